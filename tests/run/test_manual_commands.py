"""What a hand does to a train comes to the same as what a scenario does to it."""

import pytest

from klarsignal.launch.kinds import KINDS
from klarsignal.messages.radio import FaultKind, FaultNext, RadioFault, RadioLoss, Way
from klarsignal.messages.train import Odometry, TrainState
from klarsignal.run.execution import Run
from klarsignal.run.manual_commands import ManualCommands
from klarsignal.runtime.drive import drive
from klarsignal.runtime.inline import InlineHost
from klarsignal.scenario.compile.load import load
from runs import Played


class ByHand(Played):
    """`acts` has, by the second, what is done with the run's `ManualCommands`."""

    def __init__(self, name, acts, *overrides):
        self.scenario, self.events, self.replies = load(name, overrides), [], []
        self._acts, self._run = sorted(acts.items()), Run(self.scenario, 0, [self.events.append])
        self._commands = ManualCommands(self._run, self)
        with InlineHost(self.scenario.deployment, KINDS, 0, 10) as host:
            drive(self._run.scheduler, host, self)
        self.verdict = self._run.verdict()
        self.hazards, self.trains = self.verdict.hazards, {train.id: train for train in self.verdict.trains}

    def wait(self, scheduler, due_us):
        if not self._acts or self._acts[0][0] * 1e6 > due_us:
            return True
        self._at_s, act = self._acts.pop(0)
        self.replies += act(self._commands)
        return False

    def send(self, receiver, message):
        self._run.scheduler.inject(receiver, message, round(self._at_s * 1e6))
        return True


def next_one(fault, message=None, by_s=None):
    return lambda hand: hand.fault_next(FaultNext("8421", FaultKind(fault), message, by_s))


@pytest.mark.parametrize(
    ("acts", "listed"),
    [
        (
            {10: next_one("lose", 3), 11: next_one("lose", 3), 12: next_one("setup_failure")},
            [
                "lose, way: down, message: 3, occurrence: 1",
                "lose, way: down, message: 3, occurrence: 2",
                "setup_failure, call: 1",
            ],
        ),
        (
            {
                10: next_one("setup", None, 5),
                11: next_one("repeat", 132),
                12: next_one("duplicate", 8, 2),
                60: next_one("delay", 146, 9),
            },
            [
                "setup, call: 1, by: 5 s",
                "repeat, way: up, message: 132, occurrence: 1, frame: 1, times: 1",
                "duplicate, way: down, message: 8, occurrence: 1, after: 2 s",
                "delay, way: up, message: 146, occurrence: 3, by: 9 s",  # Messages 8 and 24 were acknowledged.
            ],
        ),
    ],
)
def test_a_fault_for_the_next_message_or_call_is_the_listed_one(acts, listed):
    by_hand = ByHand("h-line-2a", acts)
    scripted = Played("h-line-2a", f"radio.faults=[{', '.join(f'{{train: 8421, fault: {each}}}' for each in listed)}]")
    assert len(by_hand.all(RadioFault)) == len(listed)
    assert by_hand.all(RadioFault) == scripted.all(RadioFault)
    assert by_hand.all(TrainState) == scripted.all(TrainState)


def test_an_outage_of_one_way_outlasts_one_of_both():
    acts = {60: lambda hand: hand.cut_radio("8421", True, Way.DOWN), 61: lambda hand: hand.cut_radio("8421", True)}
    acts |= {62: lambda hand: hand.cut_radio("8421", False), 67.4: lambda hand: hand.cut_radio("8421", False, Way.DOWN)}
    lost = [(loss.way, loss.payload[0]) for at_s, loss in ByHand("h-line-2a", acts).all(RadioLoss) if at_s > 62]
    assert (Way.DOWN, 3) in lost, "the request got through at 66 s, and its answer did not"
    assert {way for way, _ in lost} == {Way.DOWN}


def test_an_odometer_that_is_set_before_the_train_appears_is_the_scenarios():
    late = "trains.8421.starts=5 s"
    by_hand = ByHand(
        "h-line-2a", {1: lambda hand: hand.set_odometer("8421", 0.1)}, late, "trains.8421.odometer_error=-15%"
    )
    scripted = Played("h-line-2a", late, "trains.8421.odometer_error=10%")
    assert by_hand.all(TrainState) == scripted.all(TrainState)
    assert by_hand.verdict.departures == scripted.verdict.departures != []


def test_an_odometer_that_is_set_on_the_way_goes_on_from_its_reading():
    run = ByHand("h-line-2a", {20: lambda hand: hand.set_odometer("8421", -0.015)}, "trains.8421.to=31", "expect={}")
    told = [
        event.body.motion for event in run.events if isinstance(event.body, Odometry) and event.receiver == "obu/8421"
    ]
    true_m = run.all(TrainState)[-1][1].motion.odometer_m
    assert told[-1].odometer_m == pytest.approx(true_m - 0.015 * (true_m - run.motion(20).odometer_m), abs=0.01)
    assert not run.hazards and not run.verdict.departures and run.trains["8421"].arrived


def test_a_unit_that_its_odometer_has_misled_says_so():
    by_hand = ByHand("h-line-2a", {197: lambda hand: hand.set_odometer("8421", 0.17)})
    assert by_hand.trains["8421"].cause.startswith("The odometer began to read 17 % too high at 197.0 s")
    for error, words in (("12%", "12 % too high"), ("-19%", "19 % too low")):
        assert (
            Played("m", f"trains.8421.odometer_error={error}")
            .trains["8421"]
            .cause.startswith(f"The odometer read {words}")
        )


def test_a_train_that_its_odometer_has_led_past_its_authority_is_stranded_and_says_so():
    run = Played("s-main", "trains.8421.odometer_error=-9%")
    train = run.trains["8421"]
    assert run.hazards[0].rule == "end of authority passed"
    assert (train.outcome, train.cause_kind) == ("stranded", "odometer/overrun")
    assert "passed the end of its MA at 31" in train.cause and "waits for" not in train.state


def stop_for(dwell_s):
    return lambda hand: hand.to_train("8421", "stop", dwell_s)


def test_a_stop_by_hand_is_an_ordinary_braking_and_a_dwell_and_leaves_the_timetable_as_it_was():
    timetable = ("clock='07:00'", "trains.8421.stops={east@1500: {departs: '07:10'}}", "expect={}")
    run = ByHand("h-line-2a", {70: stop_for(40), 560: stop_for(100)}, *timetable)
    train, speed_mps = run.trains["8421"], run.motion(70).speed_mps
    first, planned, longer = train.stops
    assert first.arrived_s == pytest.approx(70 + 3 + speed_mps / 0.6, abs=0.5), "to react, and to brake at 0.6 m/s2"
    assert first.departed_s - first.arrived_s == pytest.approx(40, abs=3.1) and first.late_s is None
    assert longer.arrived_s == 600 and planned.late_s == pytest.approx(100, abs=3.1)
    assert not run.hazards and train.arrived and train.outcome == "clean"


def test_a_run_that_ends_during_a_stop_strands_no_train():
    run = ByHand("h-line-2a", {5: stop_for(600)}, "limits.time=200 s", "expect={}")
    assert run.trains["8421"].state.startswith("is making a stop") and run.trains["8421"].outcome != "stranded"


def test_a_train_with_no_destination_changes_ends_at_its_next_stand_and_runs_back():
    routes = ((1, "11-21"), (2, "21-Bay"), (600, "38-42"), (601, "42-West"))
    commands = ", ".join(f"{{at: {at_s} s, set_route: {name}}}" for at_s, name in routes)
    given = ("trains={5: {at: west@400 up}}", f"commands=[{commands}]", "expect={}")
    run = ByHand("station", {150: lambda hand: hand.to_train("5", "turn")}, *given)
    states = run.all(TrainState)
    turned_s, after = next(each for each in states if each[1].turns)
    before = [state for at_s, state in states if at_s < turned_s][-1]
    assert before.path[-1].track == "4" and before.motion.is_standing
    assert turned_s == pytest.approx(before.motion.at_us / 1e6 + 60)
    assert after.path[0].up is not before.path[-1].up
    assert not run.hazards and not run.verdict.departures and run.trains["5"].state == "left the plant"


def test_a_train_changes_ends_only_off_the_line_and_may_then_leave_level_2_again():
    routes = ((1, "21-31"), (400, "32-U2"), (401, "U2-H"))
    commands = ", ".join(f"{{at: {at_s} s, set_route: {name}}}" for at_s, name in routes)
    acts = {5: stop_for(10), 6: lambda hand: hand.to_train("8421", "turn")}
    run = ByHand("h-line-2a", acts, "trains.8421.to=null", f"commands=[{commands}]", "expect={}")
    turned = next(state for _, state in run.all(TrainState) if state.turns)
    train = run.trains["8421"]
    assert turned.path[0].track == "1" and train.state == "left the plant"
    assert not run.hazards and not train.back_in_ntc


def test_what_no_scenario_could_say_is_refused():
    acts = [
        next_one("delay", 3),
        next_one("lose"),
        next_one("setup", 3, 1),
        lambda hand: hand.set_odometer("8421", 0.21),
        lambda hand: hand.to_train("8421", "turn"),
    ]
    run = ByHand("h-line-2a", dict(enumerate(acts, 1)), "limits.time=10 s", "expect={}")
    expected = ('needs "by"', "fault of a call", "fault of a message", "20 %", "has a destination")
    for reply, words in zip(run.replies, expected, strict=True):
        assert words in reply
