"""Whole runs: faults in the lineside, and layouts that are hard on a simulator."""

import pytest

from interlocking.plants import play
from klarsignal.messages.field import PointsState
from klarsignal.messages.routes import RouteState
from outcomes import all_arrive

EASTWARDS = "trains: {1: {at: west@400 up, to: East, via: [33]}}\n"
BALLOON = """
tracks:
  stem: {length: 2 km, speed: 80 km/h, from: open W, to: P tip}
  loop: {length: 2 km, speed: 60 km/h, from: P normal, to: P reverse}
sections: {A: stem@0..1000, B: stem@1000..1900, SP: [stem@1900..2000, loop@0..100, loop@1900..2000], L: loop@100..1700,
  M: loop@1700..1900}
signals: {1: {at: stem@1900 up}, 3: {at: loop@1700 up}, 2: {at: stem@1000 down}, 4: {at: loop@100 down}}
balises: {P1: {at: stem@1100 up}, P2: {at: loop@1600 up}}
"""
EDGES = """
tracks:
  a: {length: 1 km, speed: 80 km/h, from: open W, to: J}
  tiny: {length: 9 cm, speed: 80 km/h, from: J, to: P tip}
  b: {length: 1 km, speed: 80 km/h, from: P normal, to: K}
  c: {length: 1 km, speed: 80 km/h, from: P reverse, to: buffer C}
  d: {length: 1 km, speed: 80 km/h, from: K, to: open E}
sections: {A: a, SP: [tiny, b@0..100, c@0..100], B: b@100..1000, SC: c@100..1000, D: d}
signals: {1: {at: a@1000 up}, 3: {at: d@0 up}, 2: {at: b@100 down}, 4: {at: c@100 down}}
balises: {P1: {at: a@300 up}, P2: {at: b@900 up}, P3: {at: c@900 up}}
"""
LEGS_ONLY = "plant.sections.SP=[b@0..100, c@0..100]"


@pytest.mark.parametrize(
    "fault",
    ["points_stick: 101", "no_detection: 103", "shows_occupied: T2", "cut_link: objects/West", "cut_link: dispatcher"],
)
def test_a_fault_holds_the_train_until_it_is_mended(fault):
    assert play("station", f"{EASTWARDS}faults: [{{{fault}}}]").final().odometer_m < 2300
    all_arrive(play("station", f"{EASTWARDS}faults: [{{{fault}, for: 200 s}}]"))


def test_points_that_lose_detection_under_a_moving_train_stop_it():
    run = play("station", f"{EASTWARDS}faults: [{{no_detection: 103, from: west@2750}}]")
    assert not run.hazards
    assert run.final().odometer_m < 3500


@pytest.mark.parametrize(("seconds", "signalled"), [(11, False), (13, True)])
def test_a_track_circuit_may_drop_a_standing_train_for_a_moment(seconds, signalled):
    """The relay takes 1.5 s, and the interlocking doubts a train that vanishes for 10 s more."""
    run = play(
        "station",
        "trains: {1: {at: 1@800 up, parked: true}}\ncommands: [{at: 5 s, set_route: 21-31}]\n"
        f"faults: [{{shows_clear: T1, from: 20 s, for: {seconds} s}}]",
    )
    assert (run.first(RouteState, phase="proceed") is not None) is signalled


def test_a_restarted_interlocking_waits_and_gets_its_blockings_back():
    run = play(
        "station",
        f"{EASTWARDS}commands: [{{at: 1 s, block_signal: 33}}]\nfaults: [{{restart: interlocking, from: 8 s}}]\n"
        "limits: {idle: 10 min}",
    )
    longest_s = max(route.manual.occupied.seconds for route in run.scenario.routes.values())
    assert all(at_s > 8 + longest_s for at_s, _ in run.all(RouteState) + run.all(PointsState, lie=None) if at_s > 8)
    assert 3400 < run.final().odometer_m < 3550
    assert not run.hazards


def test_a_train_longer_than_its_routes_releases_them_all():
    run = play(
        "station", "trains: {1: {at: west@400 up, to: East, stock: {length: 3 km}}}\ncommands: [{mark_section: YA}]"
    )
    all_arrive(run)
    assert {state.id: state.phase for _, state in run.all(RouteState)} == dict.fromkeys(
        ("11-21", "21-31", "31-41", "41-East"), "free"
    )


@pytest.mark.parametrize(
    ("plant", "train", "overrides"),
    [
        (BALLOON, "at: stem@1300 up, to: W", ()),
        (EDGES, "at: a@500 up, to: E", ()),
        (EDGES, "at: a@500 up, to: C", ("plant.signals.1.at=tiny@0.09 up", "plant.sections.A=[a, tiny]", LEGS_ONLY)),
        (EDGES, "at: a@500 up, to: E", (LEGS_ONLY, "plant.sections.ST=tiny")),
        ("slip", "at: b@600 up, to: C", ()),
    ],
    ids=["balloon loop", "signals at track ends", "signal at the points", "section of 9 cm", "double slip"],
)
def test_an_awkward_layout_can_be_run(plant, train, overrides):
    run = play(plant, f"trains: {{1: {{{train}}}}}\ncommands: [{{at: 0 s, unblock_signal: 1}}]", *overrides)
    all_arrive(run)
    last = {state.id: state for _, state in run.all(RouteState)}
    assert last
    assert all(state.phase == "free" or state.id.endswith("-C") for state in last.values())
