"""Who may turn a line's direction, and what a broken wire does."""

import pytest

from interlocking.plants import play
from klarsignal.messages.field import LampAlarm, LineState, SignalState
from klarsignal.messages.routes import RouteState
from klarsignal.messages.train import TrainState
from outcomes import all_arrive, safe
from runs import Played

NEIGHBOURS = {"m": "M", "e1": "E1", "s-main": "S", "s-simple": "S"}
OUTWARDS = "trains: {1: {at: 1@900 down, to: H}}\n"


def directions(run):
    found = [state.direction for _, state in run.all(LineState)]
    return [direction for index, direction in enumerate(found) if index == 0 or direction != found[index - 1]]


def test_a_neighbours_signal_that_the_points_do_not_lead_to_shows_stop_and_can_fail():
    run = Played("h-station-2", "faults=[{lamp_fails: B1 red, from: 10 s, for: 10 s}]")
    assert [state.aspect for _, state in run.all(SignalState, id="B1")] == ["stop", "dark", "stop"]
    assert [alarm.raised for _, alarm in run.all(LampAlarm)] == [True, False]


@pytest.mark.req("0629-9.2", "0629-10.2a")
@pytest.mark.parametrize("kind", ["h-station-1", "e1"])
def test_no_route_locks_towards_a_neighbour_that_holds_the_direction(kind):
    """The route's protection distance lies on the neighbour's track, where that train is running."""
    coming = safe(kind).scenario.trains["8421"].entry.at
    run = safe(f"{kind}-out", "trains.8422.starts=5 s", f"trains.8421={{at: {coming}, to: 33}}")
    in_s = run.trains["8421"].crossings[0].milestones["lto"]
    locked = [time_s for time_s, state in run.all(RouteState, id="32-U2") if state.locked]
    assert in_s < run.first(LineState, locked_out=True) < locked[0]
    assert run.trains["8422"].arrived


@pytest.mark.req("0629-9.2", "0629-10.2a")
@pytest.mark.parametrize("kind", ["h-station-1", "e1"])
def test_a_route_towards_a_clear_line_waits_for_the_answer_that_it_is_locked_out(kind):
    line = NEIGHBOURS.get(kind, "H")
    orders = ("trains.8422.to=null", "commands=[{at: 5 s, set_route: 32-U2}]")
    run = safe(f"{kind}-out", *orders, f"faults=[{{broken_wire: {line} want out, for: 60 s}}]")
    assert 60 < run.first(LineState, locked_out=True) < next(t for t, lock in run.all(RouteState) if lock.locked)


@pytest.mark.req("0629-9.2")
def test_a_clear_line_does_not_turn_while_the_neighbour_holds_it_for_a_train_that_has_yet_to_come():
    waiting = "faults=[{lamp_fails: L5, for: 60 s}]"
    run = safe("h-station-1", waiting, "commands=[{at: 10 s, hold_line: H}]")
    assert 60 < run.first(TrainState) < run.at["lto"] < run.first(LineState, locked_out=True)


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
