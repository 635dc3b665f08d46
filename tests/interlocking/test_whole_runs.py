"""Whole runs: the examples, faults in the lineside, the line block, and layouts that are hard on a simulator."""

import pytest

from interlocking import corridors
from interlocking.plants import play, text_of
from klarsignal.messages.field import LineState, PointsState, SignalState
from klarsignal.messages.routes import RouteState
from klarsignal.messages.train import TrainState
from klarsignal.run.execution import Run, execute, host_for
from klarsignal.scenario.compile.load import load
from runs import Played

EASTWARDS = "trains: {1: {at: west@400 up, to: East, via: [33]}}\n"
OUTWARDS = "trains: {1: {at: 1@900 down, to: H}}\n"


def all_arrive(run):
    assert not run.hazards
    assert [train.state for train in run.trains.values() if not train.arrived] == []


@pytest.mark.parametrize("example", ["station", "corridor"])
def test_an_example_passes(example):
    run = Played(example)
    assert run.verdict.passed
    all_arrive(run)


@pytest.mark.parametrize("example", ["station", "corridor"])
def test_an_examples_first_minutes_give_one_trace_in_both_modes(example):
    runs = {mode: Run(load(example, ["limits.time=7 min"]), 0) for mode in ("inline", "processes")}
    inline, processes = (execute(run, host_for(run, mode, {}, 30.0), mode) for mode, run in runs.items())
    assert (inline.error, processes.error) == (None, None)
    assert inline.trace_sha256 == processes.trace_sha256


def test_the_corridor_is_the_generated_one():
    assert text_of("corridor") == corridors.plant(10)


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


@pytest.mark.parametrize(("signal", "beyond_m"), [("U2", 1100), ("L4", 3720)])
def test_a_signal_with_a_failed_lamp_shows_stop(signal, beyond_m):
    run = play("h-line-2a", f"{OUTWARDS}faults: [{{lamp_fails: {signal}, from: 1 s}}]")
    assert run.all(SignalState, id=signal)[-1][1].aspect == "stop"
    assert run.final().odometer_m < beyond_m
    all_arrive(play("h-line-2a", f"{OUTWARDS}faults: [{{lamp_fails: {signal}, from: 1 s, for: 200 s}}]"))


def test_a_restarted_controller_puts_its_signals_to_stop_and_recovers():
    run = play("h-line-2a", f"{OUTWARDS}faults: [{{restart: objects/OC, from: 8 s}}]")
    assert [state.aspect == "stop" for at_s, state in run.all(SignalState, id="U2") if 8 < at_s < 12] == [True, False]
    all_arrive(run)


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


def directions(run):
    found = [state.direction for _, state in run.all(LineState)]
    return [direction for index, direction in enumerate(found) if index == 0 or direction != found[index - 1]]


@pytest.mark.parametrize(("start", "turns"), [("in", ["in", "out"]), ("out", ["out", "in", "out"])])
def test_requests_for_the_line_from_both_ends_at_once_are_served_in_turn(start, turns):
    trains = "trains: {1: {at: 2@900 down, to: H}, 2: {at: line@600 up, to: East}}"
    run = play("h-line-2a", trains, f"plant.lines.H.direction={start}")
    all_arrive(run)
    assert directions(run) in (turns, ["out", "in"])


@pytest.mark.parametrize("wire", ["want out", "locked out", "clear", "line open"])
def test_a_broken_wire_keeps_the_exit_signal_at_stop(wire):
    run = play("h-line-2a", f"{OUTWARDS}faults: [{{broken_wire: H {wire}, for: 100 s}}]")
    assert min(at_s for at_s, state in run.all(SignalState, id="U2") if state.aspect != "stop") > 100
    all_arrive(run)


@pytest.mark.req("0632-6.4")
def test_a_blocked_line_takes_no_train_from_the_neighbour():
    run = play(
        "h-line-2a",
        "trains: {1: {at: line@600 up, to: East, starts: 10 s}}\n"
        "commands: [{block_line: H}, {at: 100 s, unblock_line: H}]",
    )
    assert run.first(TrainState) > 100
    all_arrive(run)


@pytest.mark.req("0632-6.4", "0632-7.6.5")
@pytest.mark.parametrize("wire", ["line open", "consent in"])
def test_the_neighbour_turns_the_line_only_if_it_is_open_and_the_interlocking_consents(wire):
    train = f"trains: {{1: {{at: line@600 up, to: East, starts: 5 s}}}}\nfaults: [{{broken_wire: H {wire}, for: 50 s}}]"
    run = play("h-line-2a", train, "plant.lines.H.direction=out", "limits.time=60 s")
    assert 50 < run.first(LineState, direction="in") < 51


def test_two_trains_that_want_one_single_line_from_opposite_ends_both_get_through():
    trains = "trains: {1: {at: S1.1@900 up, to: S3.31, via: [S2.31]}, 2: {at: S3.2@300 down, to: S1.34, via: [S2.34]}}"
    all_arrive(play(corridors.plant(3), trains))


def test_trains_that_follow_each_other_do_not_fill_the_loops_and_jam():
    trains = corridors.scenario(3, 3, headway_min=1).split("plant: corridor")[1]
    all_arrive(play(corridors.plant(3), trains))


def test_a_timetable_holds_the_route_back():
    run = play("station", "trains: {1: {at: west@400 up, to: East, stops: {31: 5 min}}}")
    assert 300 < run.first(RouteState, id="31-41") < 301
    all_arrive(run)


def test_a_train_reverses_while_it_stands_over_a_signal():
    """Its rear is beyond signal 42 when it turns, so it has no route up to the plant's edge."""
    train = "{at: west@1150 up, to: 21, stock: {length: 1600 m}, then: [{turn: true}]}"
    run = play("station", f"trains: {{1: {train}}}", "plant.tracks.west.speed=60 km/h")
    assert not run.hazards
    assert run.all(TrainState)[-1][1].turns == 1
    assert run.all(RouteState, id="11-21")[-1][1].phase == "free"


def test_a_train_reverses_over_a_signal_and_takes_the_route_from_the_next():
    train = "{at: west@400 up, to: 41, stock: {length: 1600 m}, then: [{turn: true, to: West}]}"
    all_arrive(play("station", f"trains: {{1: {train}}}\ncommands: [{{at: 8 min, set_route: 42-West}}]"))


def test_a_train_longer_than_its_routes_releases_them_all():
    run = play(
        "station", "trains: {1: {at: west@400 up, to: East, stock: {length: 3 km}}}\ncommands: [{mark_section: YA}]"
    )
    all_arrive(run)
    assert {state.id: state.phase for _, state in run.all(RouteState)} == dict.fromkeys(
        ("11-21", "21-31", "31-41", "41-East"), "free"
    )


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
