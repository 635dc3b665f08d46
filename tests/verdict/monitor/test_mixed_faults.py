import pytest

from klarsignal.launch import KINDS
from klarsignal.run.execution import Run
from mixed_faults import compiled, problems
from runs import Played


@pytest.mark.parametrize("seed", range(60))
def test_right_side_faults_give_no_hazard_and_no_exception(seed):
    """`python tests/mixed_faults.py --show SEED` prints the scenario."""
    assert problems(seed) == []


def test_a_standing_train_that_sets_off_as_its_ma_is_cut_to_its_front_was_not_told_in_time():
    """The MA reaches the unit 0.1 s before the driver, who has not seen it yet, applies power."""
    releases = ((122.1, "22-32"), (126.7, "22-32"), (127.5, "42-22"), (199.6, "22-32"))
    commands = ", ".join(f"{{at: {at_s} s, release_route: {route}}}" for at_s, route in releases)
    run = Played(
        "h-line-2a-out",
        "expect={}",
        "trains.8422.recovers=true",
        "trains.8422.at=east@4450 down",
        f"commands=[{commands}]",
    )
    assert 0 < run.motion(205).odometer_m - run.motion(199).odometer_m < 1
    assert run.hazards == []


def test_an_emergency_stop_that_comes_just_after_the_exit_is_not_owed_a_trip():
    slow = ("trains.8422.stock={max_speed: 60 km/h}", "commands=[{at: line@6970, release_route: U2-H}]")
    run = Played("h-line-1-out", "expect={}", *slow)
    arrives_s = run.radio(16)[0][0] + 0.5
    assert run.at["lto"] < arrives_s < run.at["lto"] + 0.5  # The cab has yet to show the new level.
    assert (run.hazards, run.trains["8422"].arrived) == ([], True)


def test_nor_is_one_that_comes_while_a_slow_unit_has_yet_to_show_the_exit():
    slow = ("trains.8422.stock={max_speed: 60 km/h}", "trains.8422.obu.level_change=1.5 s")
    run = Played("h-line-1-out", "expect={}", *slow, "commands=[{at: line@6962, release_route: U2-H}]")
    assert run.at["lto"] < run.radio(16)[0][0] + 0.5 < run.at["lto"] + 1.5
    assert (run.hazards, run.trains["8422"].outcome) == ([], "clean")


def test_a_shorter_ma_that_comes_just_after_the_exit_does_not_bind_the_train():
    run = Played("h-line-2a-out", "faults=[{shows_occupied: B1, from: 184.5 s, for: 10 s}]")
    assert run.at["lto"] - 1 < run.radio(3)[-1][0] < run.at["lto"]
    assert (run.hazards, run.trains["8422"].outcome) == ([], "clean")


@pytest.mark.parametrize("seed", [20_061, 20_066, 20_348, 20_612, 23_906])
def test_mixed_faults_with_stops_and_every_kind_of_train(seed):
    """A route freed during a dwell, a brake at a stand, a stand 0.2 m past a board, a late route, and a flicker."""
    assert problems(seed) == []


def test_a_train_that_was_sent_past_another_by_hand_goes_first():
    """Routes by hand take 8423 through the loop, while 8421 has been promised the line beyond."""
    trains = Run(compiled(23_631), 23_631).inline(KINDS).trains
    assert [(train.arrived, train.outcome) for train in trains] == [(True, "stopped")] * 3


def test_a_driver_on_sight_allows_for_an_ma_that_ends_at_the_first_marker_board():
    """Past a signal at stop, ATC tells nothing of 21. The ore train's unit allows 20 km/h at the LTO."""
    train = Run(compiled(24_039), 24_039).inline(KINDS).trains[1]
    assert [(each.mode, each.speed_kmh <= 20) for each in train.crossings] == [("OS", True)]
    assert {each.by for each in (*train.interventions, *train.crossings[0].interventions)} <= {"driver"}
