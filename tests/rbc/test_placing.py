"""A train's last balise group lies before the facing points of the station, so its reports fit several tracks."""

import pytest

from klarsignal.messages.radio import AuthorityState
from klarsignal.messages.routes import Assistance, Help
from runs import Played

UNCONDITIONAL_STOP = 16
AT_THE_PLATFORM = "1: {at: west@400 up, to: East, via: [31], misses: [P1W, P1E], stops: {31: 6 min}}"
PASSING = "3: {at: west@400 up, starts: 2 min, to: North, via: [33]}"
THROUGH = "trains={1: {at: west@400 up, to: East, via: [31], misses: [P1W]}}"


def ends_of_mas(run, after_s):
    return {ma.end for time_s, ma in run.all(AuthorityState, id="1") if time_s > after_s and ma.end}


@pytest.mark.parametrize("trains", [f"{AT_THE_PLATFORM}, {PASSING}", AT_THE_PLATFORM], ids=["passed", "alone"])
def test_after_a_restart_a_standing_train_is_placed_by_its_drivers_word_and_not_by_anothers_route(trains):
    """Its route to track 1 has been released. Train 3's to track 2 is in use, and ends at 33."""
    run = Played("station", "expect={}", f"trains={{{trains}}}", "faults=[{restart: rbc, from: 280 s}]")
    told_s = run.first(Assistance, id="1", help=Help.PLACE)
    assert not [time_s for time_s, _ in run.radio(3, "1") if 280 < time_s < told_s]
    assert ends_of_mas(run, 280) == {"31", "East"}
    assert (run.hazards, run.trains["1"].arrived) == ([], True)


@pytest.mark.parametrize(("restart_s", "is_at_once"), [(152, True), (160, False)])
def test_locked_points_tell_the_way_only_while_they_are_under_the_train(restart_s, is_at_once):
    """The train is 160 m long. From its start it is 2 700 m to points 105, and 3 450 m to its next group, P1E."""
    run = Played("station", "expect={}", THROUGH, f"faults=[{{restart: rbc, from: {restart_s} s}}]")
    placed_m = run.motion(next(time_s for time_s, _ in run.radio(3) if time_s > restart_s)).odometer_m
    assert placed_m < 2700 + 160 + 50 if is_at_once else placed_m > 3450
    assert (run.hazards, run.trains["1"].outcome) == ([], "clean")


@pytest.mark.parametrize(
    ("fault", "is_stopped"), [("shows_occupied: E2", True), ("cut_link: rbc", True), ("shows_occupied: N2", False)]
)
def test_a_train_that_is_not_placed_is_stopped_if_its_old_ma_may_have_lost_a_route(fault, is_stopped):
    faults = f"faults=[{{restart: rbc, from: 160 s}}, {{{fault}, from: 168 s}}]"
    run = Played("station", "expect={}", THROUGH, faults, "limits.time=200 s")
    assert (run.hazards, bool(run.radio(UNCONDITIONAL_STOP))) == ([], is_stopped)


def test_a_train_that_is_led_another_way_in_staff_responsible_is_not_placed_on_the_route_that_was_taken_back():
    train = (
        "1: {at: west@400 up, to: East, via: [31], passes_stop_at: [21], stops: {west@2650: 6 min}, misses: [P2W, P2E]}"
    )
    commands = "commands=[{release_route: 21-31, at: 20 s}, {set_simplified_route: 21-33, at: 300 s}]"
    run = Played("station", "expect={}", f"trains={{{train}}}", commands)
    assert (run.hazards, ends_of_mas(run, 300)) == ([], {"33"})
