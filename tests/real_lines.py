"""Seeded designs and trains with no fault. Wherever `check` passes, no unit brakes, and nothing is overrun or unsafe.

`python tests/real_lines.py --runs 3000` runs many, and `--show SEED` prints one as a plant and a scenario.
"""

import argparse
import gc
import random
import re
import sys
from collections import Counter
from functools import lru_cache

import yaml

from klarsignal.engineering.check import check
from klarsignal.engineering.design import CannotFit, design
from klarsignal.engineering.design.brief import AT_A_STATION, ATC_IS_OPTIONAL, KINDS, Brief
from klarsignal.launch import KINDS as SERVICES
from klarsignal.railway.motion.stock import BUNDLED
from klarsignal.railway.plant import survey
from klarsignal.railway.plant.objects import Signal
from klarsignal.railway.plant.path import Path
from klarsignal.run.execution import Run
from klarsignal.scenario.compile.load import load_texts

RUNS_PER_PLANT = 5
SPEEDS_KMH = (40, 60, 80, 100, 120, 130, 140, 160, 160, 180, 200, 200)


@lru_cache(maxsize=1)
def plant(number):
    """Its text, its scenarios' texts, the trains that may use it, and what refuses it, if anything does."""
    rng = random.Random(f"plant {number}")
    kind, trains = rng.choice(KINDS), tuple(rng.sample(list(BUNDLED), 3))
    has_blocks, is_told = kind.startswith(("h-", "e1")), rng.random() < 0.6
    blocks = (None, None, *(rng.randrange(900 if kind != "e1" else 2000, 3000, 50) for _ in range(4)))
    brief = Brief(
        kind,
        rng.choice(SPEEDS_KMH) / 3.6,
        rng.choice((0, -20, 20, rng.randint(-20, 20), rng.randint(-20, 20))) / 1000,
        max(BUNDLED[name].length_m for name in trains),
        rng.choice(blocks) if kind in ("h-line-1", "h-station-1") else None,
        rng.choice(blocks) if has_blocks else None,
        atc=kind in ATC_IS_OPTIONAL and rng.random() < 0.5,
        direct_exit=kind in AT_A_STATION and rng.random() < 0.3,
        trains=trains if is_told else (),
    )
    try:
        made = design(brief)
    except CannotFit as error:
        return None, None, trains, f"design: {error}"
    document = yaml.load(made.plant, yaml.BaseLoader)
    if rng.random() < 0.4:  # The slope goes on through the station, which the designer leaves level.
        for track in document["tracks"].values():
            track["gradient"] = f"{brief.gradient * 1000:g} permille"
    text = yaml.safe_dump(document, default_flow_style=None, width=120, sort_keys=False)
    report = check(load_texts("line", {"plant": text, "scenario": made.scenarios[""]}).source)
    errors = [f"check: {each.requirement} {each.text}" for each in report.findings if each.severity == "error"]
    return text, made.scenarios, trains, next(iter(errors), None)


def files(seed):
    text, scenarios, trains, _ = plant(seed // RUNS_PER_PLANT)
    rng = random.Random(seed)
    document = yaml.load(scenarios[rng.choice(("", "", "", "-out"))], yaml.BaseLoader)
    ((name, train),) = document["trains"].items()
    train["stock"] = rng.choice(trains)
    if "then" not in train:
        if train["to"] == "East" and rng.random() < 0.25:
            train["via"] = ["33"]
        scenario = load_texts("line", {"plant": text, "scenario": yaml.safe_dump(document)})
        train["stops"] = dict(stop(rng, scenario, scenario.trains[name]) for _ in range(rng.choice((0, 1, 1, 2))))
        if rng.random() < 0.3:
            train["stops"] = halt_before_a_stop(rng, scenario, scenario.trains[name])
    return {"plant": text, "scenario": yaml.safe_dump(document, default_flow_style=None)}


def stop(rng, scenario, train):
    """At a signal or a place, and often near the boundary."""
    way, boundary = Path(train.way).cut(0.0, (train.destination_m or 1e9) - 1), next(iter(train.boundaries), None)
    signals = [p.thing.id for p in survey.lineside(scenario.plant, way) if p.facing and isinstance(p.thing, Signal)]
    dwell = {"dwell": f"{rng.choice((0, 20, 45, 150))} s"}
    if rng.random() < 0.55 and signals:
        name = (
            boundary.signal if boundary and boundary.signal in signals and rng.random() < 0.4 else rng.choice(signals)
        )
        return name, rng.choice((dwell, f"{rng.randrange(100, 600)} s", "12 min"))
    near_m = boundary.lto_m + rng.choice((rng.uniform(-2500, 500), rng.uniform(-150, 100))) if boundary else 0
    at_m = near_m if rng.random() < 0.7 else rng.uniform(0, way.length_m)
    return str(way.place(min(max(at_m, 50), way.length_m - 50))), dwell


def halt_before_a_stop(rng, scenario, train):
    """The train sets off again, and meets a braking curve while it is still speeding up."""
    way = Path(train.way).cut(0.0, (train.destination_m or 1e9) - 1)
    passed = survey.lineside(scenario.plant, way)
    signals = [(p.distance_m, p.thing.id) for p in passed if p.facing and isinstance(p.thing, Signal)]
    at_m, signal = rng.choice(signals)
    return {str(way.place(max(50, at_m - rng.randrange(100, 1500)))): {"dwell": "20 s"}, signal: "20 min"}


def problems(seed):
    """`None` if the design or `check` refuses its plant."""
    if plant(seed // RUNS_PER_PLANT)[3]:
        return None
    verdict = Run(load_texts(f"line-{seed}", files(seed)), seed).inline(SERVICES)
    found = [f"{hazard.rule}: {hazard.text}" for hazard in verdict.hazards]
    for train in verdict.trains:
        braked = (*train.interventions, *(each for crossing in train.crossings for each in crossing.interventions))
        found += [
            f"{each.by} at {each.place}, {each.speed_kmh} km/h: {each.target}" for each in braked if each.by != "driver"
        ]
        found += [f"overrun: {each.cause}" for each in train.disturbances if each.overrun_m]
        found += [f"unknown: {each.cause}" for each in train.disturbances if "unknown" in each.cause_kind]
        if not train.arrived and "steep_gradient" not in train.cause_kind:
            found.append(f"{train.outcome}: {train.cause}")
    return found


def main():
    options = argparse.ArgumentParser(description=__doc__)
    for name, default in (("--runs", 300), ("--first", 0), ("--show", None)):
        options.add_argument(name, type=int, default=default)
    asked = options.parse_args()
    if asked.show is not None:
        print(*files(asked.show).values(), sep="---\n")
        return 0
    gc.set_threshold(100_000)
    kinds, passed, failed = Counter(), 0, 0
    for seed in range(asked.first, asked.first + asked.runs):
        found = problems(seed)
        passed, failed = passed + (found is not None), failed + bool(found)
        for text in [plant(seed // RUNS_PER_PLANT)[3]] if found is None else found[:1]:
            kind = re.sub(r"\S*\d\S*", "_", text)
            kinds[kind] += 1
            if found and kinds[kind] <= 5:
                print(f"seed {seed}: {text}", flush=True)
    print(*(f"{count:6}  {kind}" for kind, count in kinds.most_common()), sep="\n")
    print(f"{passed} of {asked.runs} passed check, and {failed} of those failed")
    return int(failed > 0)


if __name__ == "__main__":
    sys.exit(main())
