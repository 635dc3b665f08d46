from functools import cache
from pathlib import Path

import pytest

from klarsignal.messages.routes import RoutePhase, RouteState
from klarsignal.scenario.compile.load import load, load_texts
from klarsignal.verdict.monitor import Rule
from runs import Played
from verdict.monitor import gross_defects
from verdict.monitor.defects import CASES, DEFECTS, table
from verdict.monitor.test_broken_services import CASES as OF_THE_LOCKS


@cache
def sound(scenario):
    return Played(scenario()).hazards


@pytest.mark.parametrize(
    ("defect", "size"),
    [pytest.param(each, size, id=f"{each.where}: {each.what.format(size)}") for each in DEFECTS for size in each.sizes],
)
def test_a_planted_defect_is_caught_by_its_rule(defect, size):
    assert sound(defect.scenario) == []
    assert defect.rule in {hazard.rule for hazard in defect.play(size).hazards}


@pytest.mark.parametrize("broken", gross_defects.Broken.__subclasses__(), ids=lambda broken: broken.__name__)
def test_a_grossly_broken_service_gives_a_hazard_where_the_sound_one_gives_none(broken):
    scenario = load(CASES / f"{broken.scenario}.yaml")
    assert Played(scenario).hazards == []
    assert Played(scenario, **{broken.kind: broken}).hazards


@pytest.mark.parametrize("path", sorted(CASES.glob("*hazard-*.yaml")), ids=lambda path: path.stem)
def test_a_release_by_hand_is_safe_whatever_the_train_has_heard(path):
    assert Played(load(path)).hazards == []


def test_a_route_that_releases_by_time_under_a_slow_train_is_no_overrun():
    """Its 1 km has 144 s (0632 9.2.4), and takes 400 s at 9 km/h."""
    plant = """
    format: 1
    tracks: {t: {length: 3 km, speed: 80 km/h, from: open West, to: open East}}
    sections: {A: t@0..1000, B: t@1000..2000, C: t@2000..3000}
    signals: {21: {at: t@1000 up, kind: main}, 31: {at: t@2000 up, kind: main}}
    restrictions: {Works: {over: t@1000..2000, speed: 10 km/h}}
    """
    scenario = "format: 1\nplant: plant.yaml\ntrains: {1: {at: t@600 up, to: East}}"
    run = Played(load_texts("slow", {"plant": plant, "scenario": scenario}, ()))
    freed_s, _ = run.all(RouteState, id="21-31", phase=RoutePhase.FREE)[-1]
    assert run.motion(freed_s).odometer_m < 1000
    assert run.hazards == []


def test_every_rule_catches_some_defect():
    caught = {defect.rule for defect in DEFECTS}.union(*(rules for *_, rules in OF_THE_LOCKS.values()))
    assert caught == set(Rule)


def test_the_manual_has_the_table():
    assert table() in (Path(__file__).parents[3] / "docs" / "monitor.md").read_text(encoding="utf-8")
