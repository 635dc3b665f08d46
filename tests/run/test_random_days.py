"""Seeded days at every kind of boundary: mixed traffic both ways, with radio faults, equipment faults and releases."""

import os
import random
from importlib.resources import files

import yaml

from interlocking.plants import play
from klarsignal.scenario.compile.load import load

DAYS = int(os.environ.get("KLARSIGNAL_DAYS", "45"))
KINDS = (
    "m",
    "h-line-1",
    "h-line-2a",
    "h-line-2b",
    "h-line-2c",
    "h-station-1",
    "h-station-2",
    "e1",
    "s-main",
    "s-simple",
)
RADIOS = (
    {},
    {"profile": "harsh"},
    {"loss": 0.2},
    {"duplication": 0.3, "duplicate_after": "12 s", "reordering": 0.3, "reorder_by": "9 s"},
)


def bundled_train(example):
    scenario = yaml.safe_load((files("klarsignal.inputs.examples") / "scenarios" / f"{example}.yaml").read_text())
    (train,) = scenario["trains"].values()
    return {key: value for key, value in train.items() if key != "speed"}


def traffic(draws, kind):
    trains = {}
    for number in range(draws.randint(1, 3)):
        train = bundled_train(draws.choice((kind, kind, f"{kind}-out")))
        train |= {"starts": f"{draws.choice((0, draws.randint(0, 500)))} s", "recovers": True}
        train |= {"stock": draws.choice(("express", "regional", "freight"))}
        train |= {"odometer_error": draws.choice((0, 0, -0.018, 0.018))}
        if train["to"] == "East":
            train["via"] = [draws.choice(("31", "33"))]
        trains[f"t{number}"] = train
    return {"trains": trains}


def mishaps(draws, kind):
    scenario = load(kind)
    routes = sorted(next(each.config for each in scenario.deployment.placements if each.kind == "rbc").routes)

    def when():
        return draws.choice(("{} s", "re + {} s", "taf + {} s", "lto + {} s")).format(draws.randint(0, 120))

    def spell():
        return {"from": when(), "for": f"{draws.randint(1, 90)} s"}

    faults = (
        {"shows_occupied": draws.choice(sorted(scenario.plant.sections)), **spell()},
        {"no_detection": draws.choice(("101", "102")), **spell()},
        {"cut_link": draws.choice(("rbc", "objects/OC")), **spell()},
        {"restart": draws.choice(("rbc", "interlocking", "objects/OC")), "from": when()},
    )
    return {
        "radio": draws.choice((*RADIOS, {"outages": [spell()]}, {"outages": [spell()], "link_timeout": "500 s"})),
        "faults": draws.sample(faults, draws.randint(0, 2)),
        "commands": [{"at": when(), verb: draws.choice(routes)} for verb in ("release_route", "set_route")][
            : draws.randint(0, 2)
        ],
    }


def test_no_day_has_a_hazard_and_on_a_calm_one_every_train_arrives():
    """Every third day is calm. KLARSIGNAL_DAYS asks for more days."""
    arrived = tripped = 0
    for day in range(DAYS):
        draws, kind, is_calm = random.Random(day), KINDS[day % len(KINDS)], day % 3 == 0
        text = yaml.safe_dump(traffic(draws, kind) | ({} if is_calm else mishaps(draws, kind)))
        run = play(kind, text)
        assert run.hazards == [], f"day {day}, {kind}:\n{text}"
        assert not is_calm or all(train.arrived for train in run.verdict.trains), f"day {day}, {kind}:\n{text}"
        arrived += sum(train.arrived for train in run.verdict.trains)
        tripped += sum(each.outcome == "tripped" for train in run.verdict.trains for each in train.crossings)
    print(f"{DAYS} days: {arrived} trains arrived, and {tripped} were tripped")
    assert arrived > DAYS
    assert tripped > 0
