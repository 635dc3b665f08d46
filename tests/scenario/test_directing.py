"""When a train appears, when a run ends, and what a bad command or fault is told."""

import pytest

from interlocking.plants import play
from klarsignal.inputs.yaml import InputError
from klarsignal.messages.train import TrainState
from runs import Played


@pytest.mark.parametrize("heading", ["up", "down"])
def test_a_train_does_not_appear_in_the_authority_of_another(heading):
    """Train 1 needs over 100 s to get there, and has the route in its MA long before."""
    run = play(
        "station", f"trains: {{1: {{at: west@400 up, to: East}}, 2: {{at: east@2400 {heading}, starts: 150 s}}}}"
    )
    assert (run.hazards, run.trains["1"].arrived, run.trains["1"].interventions) == ([], True, [])
    assert run.first(TrainState, id="2") > run.first(TrainState, id="1", path=()) - 30


def test_a_run_outlasts_the_lockout_of_a_cold_start():
    run = Played("h-line-2a", "trains.8421.starts=20 s", "faults=[{restart: interlocking, from: 10 s}]")
    assert run.trains["8421"].arrived


def test_a_slow_start_of_mission_is_not_taken_for_idleness():
    """The driver presses start 116 s into the run, and the train moves only after the idle limit of 120 s."""
    assert Played("h-line-2a-out", "radio.setup=112 s").trains["8422"].arrived
    assert Played("h-line-2a-out", "radio.setup=200 s").verdict.ending == "nothing moves, and nothing is scripted"


@pytest.mark.parametrize(
    ("scenario", "text"),
    [
        ("commands: [{block_points: 1011}]", 'Did you mean "101"'),
        ("commands: [{set_route: 21-31, block_line: H}]", "exactly one of"),
        ("faults: [{lamp_fails: 21}]", 'no signal with lamps "21"'),
        ("faults: [{broken_wire: H want}]", 'no line and wire "H want"'),
        ("faults: [{restart: dispatcher, for: 5 s}]", "no interlocking, RBC, object controller or line block"),
    ],
)
def test_a_bad_command_or_fault_is_told_what_is_wrong(scenario, text):
    with pytest.raises(InputError, match=text):
        play("h-line-2a", scenario)


def test_a_run_outlasts_a_message_that_is_held_up_for_longer_than_the_idle_time():
    held = "radio.faults=[{train: 8421, way: down, message: 3, occurrence: 7, fault: delay, by: 200 s}]"
    run = Played("h-line-2a", "expect={}", "faults=[{restart: rbc, from: 122.35 s, for: 120 s}]", held)
    assert run.trains["8421"].arrived
