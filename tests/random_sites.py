"""Random sites for `design --plant` and `check --fix`. CI takes a few: `python tests/random_sites.py sites 0 150`.

- `sites`: a passing design with its placed objects taken out must get a design that passes and runs clean.
- `uneven`: the same, with gradients that change along the line and go on through the station, and speeds that drop.
- `short`: a site that is too short must name the metres that take its conflict away.
- `shaken`: a passing design with some objects moved must be mended.
"""

import random
import re
import sys

from klarsignal import api
from klarsignal.engineering.check import check
from klarsignal.engineering.design import KINDS, Brief, CannotFit, design
from klarsignal.engineering.site.boundaries import NoDesignError, boundaries, complete, design_site, kinds_for
from klarsignal.engineering.site.draft import Draft
from klarsignal.engineering.site.mending import mend
from klarsignal.engineering.site.trains import scenarios
from klarsignal.inputs.yaml import InputError
from klarsignal.scenario.compile.load import load_texts


def bare(text):
    """Without the groups that have a role, the boundary's ATC groups, boards and plates, and what a signal expects."""
    kept, part = [], ""
    for line in text.splitlines():
        part = line.partition(":")[0] if re.match(r"\w", line) else part
        is_placed = line.startswith(" ") and (
            (part == "balises" and "roles" in line)
            or (part == "atc" and "Hsi, signal" not in line)
            or (part == "boards" and not re.search(r"(signal|place) orientation}", line))
        )
        kept += [] if is_placed else [re.sub(r", (plate: \w+|expect: stop)", "", line)]
    return "\n".join(kept) + "\n"


def mirrored(text):
    """The same level railway with every track turned, so that trains come in against falling kilometres."""
    lengths = {name: float(m) for name, m in re.findall(r"(?m)^  (\w+): \{length: ([\d.]+) m", text)}

    def turn(found):
        track, one, other, way = found.groups()
        far = lengths[track]
        if other:
            return f"{track}@{far - float(other):g}..{far - float(one):g}"
        return f"{track}@{far - float(one):g} {'down' if way == 'up' else 'up'}"

    text = re.sub(r"from: ([^,]+), to: ([^}]+)}", r"from: \2, to: \1, km: 80+000, km_runs: falling}", text)
    return re.sub(r"(\w+)@(\d+)(?:\.\.(\d+)| (up|down))", turn, text)


def passing_design(draw):
    while True:
        kind = draw.choice([kind for kind in KINDS if kind != "s-simple"])
        kmh = draw.randrange(40, 90, 10) if kind == "s-main" else draw.randrange(80, 210, 10)
        gradient = draw.choice([0, 0, draw.randint(-10, 10) / 1000])
        blocks = (
            {}
            if kind in ("m", "s-main")
            else {key: draw.choice([None, draw.randrange(1000, 4500, 10)]) for key in ("last_block_m", "block_m")}
        )
        options = {"atc": kind == "m" and draw.random() < 0.5, "direct_exit": "station" in kind and draw.random() < 0.5}
        try:
            text = design(Brief(kind, kmh / 3.6, gradient, **blocks, **options)).plant
        except CannotFit:
            continue
        text = mirrored(text) if not gradient and draw.random() < 0.5 else text
        if check(Draft(text, "plant.yaml").source).verdict == "pass":
            return kind, text


def designed(text, kind, advise=False):
    draft = Draft(text, "plant.yaml")
    lines = boundaries(draft)
    made = design_site(draft, lines, kinds_for(draft, lines, kind), advise).mended.draft
    return made, scenarios(made, lines)


def errors(draft):
    return [f"{each.requirement}: {each.text}" for each in check(draft.source).findings if each.severity == "error"]


def unclean(draft, texts):
    for name, text in texts.items():
        result = api.run(load_texts(name, {"plant": draft.text, "scenario": text}))
        yield from [f"{name}: {result.verdict}"] * (result.verdict != "pass")
        for train in result.trains:
            if train.outcome != "clean" or len(train.crossings) != 1:
                yield f"{name}: {train.outcome}: {train.cause}"


def sites(seed):
    kind, text = passing_design(random.Random(seed))
    try:
        made, texts = designed(bare(text), kind)
    except NoDesignError as error:
        return [f"{kind}: {error}"]
    found = [*errors(made), *unclean(made, texts), *["a scenario is missing"] * (len(texts) != 2)]
    found += ["a second design differs"] * (designed(made.text, kind)[0].text != made.text)
    return [f"{kind}: {each}" for each in found]


def uneven(seed):
    """A site that no longer fits counts as sound."""
    draw = random.Random(seed)
    kind, kmh = draw.choice([kind for kind in KINDS if kind[0] != "s"]), draw.randrange(100, 210, 20)
    try:
        text = bare(design(Brief(kind, kmh / 3.6, -0.012)).plant)
    except CannotFit:
        return []
    length_m = int(re.search(r"line: \{length: (\d+)", text)[1])
    places_m = [0, *sorted(draw.sample(range(100, length_m, 100), 4))]
    slopes = ", ".join(f"{at_m}: {draw.randint(-10, 6)} permille" for at_m in places_m)
    text = re.sub(r"(line: \{.*)gradient: \{[^}]*\}", rf"\1gradient: {{{slopes}}}", text)
    text = re.sub(r"(?m)^(  (1|2|east): \{)(?=length)", rf"\1gradient: {draw.randint(-8, 8)} permille, ", text)
    if draw.random() < 0.5:
        speeds = f"{{0: {kmh} km/h, {length_m - draw.randrange(300, 2500)}: {kmh - draw.choice([20, 40])} km/h}}"
        text = re.sub(r"(line: \{length: \d+ m, speed: )\d+ km/h", rf"\1{speeds}", text)
    try:
        made, texts = designed(text, kind)
    except NoDesignError:
        return []
    return [f"{kind}: {each}" for each in (*errors(made), *unclean(made, texts))]


def short(seed):
    draw = random.Random(seed)
    kind, kmh = draw.choice(["h-line-2a", "h-line-2b", "h-line-2c"]), draw.randrange(140, 210, 10)
    last_m, gradient = draw.randrange(1300, 1800, 10), draw.randint(-8, 4) / 1000

    def misfit(length_m):
        text = design(Brief("h-line-1", kmh / 3.6, gradient, last_block_m=length_m, block_m=2500)).plant
        try:
            designed(bare(text), kind)
        except NoDesignError as error:
            return error.misfits[0]
        return None

    def rules(found):
        return found and {re.sub(r"\d+ m", "", rule) for rule in found.rules}

    first = misfit(last_m)
    if not first or not first.missing_m:
        return [f"{kind}: no metres are missing"]
    enough, too_few = (rules(misfit(last_m + first.missing_m - less_m)) for less_m in (0, 2))
    return [f"{kind}: {first} stays"] * (enough == rules(first)) + [f"{kind}: fewer would do"] * (not too_few)


def shaken(seed):
    draw = random.Random(seed)
    kind, text = passing_design(draw)
    head, objects = text.split("\nbalises:")
    for _ in range(4):
        found = draw.choice(list(re.finditer(r"@(\d+) ", objects)))
        tried = f"{objects[: found.start()]}@{int(found[1]) + draw.randint(-400, 400)} {objects[found.end() :]}"
        try:
            Draft(f"{head}\nbalises:{tried}", "plant.yaml")
        except InputError:
            continue
        objects = tried
    return [
        f"{kind}: {each}" for each in errors(mend(Draft(f"{head}\nbalises:{objects}", "p"), complete=complete).draft)
    ]


if __name__ == "__main__":
    trial = {"sites": sites, "uneven": uneven, "short": short, "shaken": shaken}[sys.argv[1]]
    seeds, failed = range(int(sys.argv[2]), int(sys.argv[3])), 0
    for number in seeds:
        if problems := trial(number):
            failed += 1
            print(number, *problems, sep="\n  ", flush=True)
    print(f"{failed} of {len(seeds)} failed")
    sys.exit(bool(failed))
