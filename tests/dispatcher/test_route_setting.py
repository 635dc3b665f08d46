"""The automatic dispatcher gets every train through, on single lines too."""

import pytest

from interlocking import corridors
from interlocking.plants import play
from klarsignal.messages.routes import RouteState
from klarsignal.messages.train import TrainState
from outcomes import all_arrive
from runs import Played


def test_routes_are_set_again_for_a_train_that_was_let_in_on_a_special_route():
    run = Played("h-line-2a", "commands=[{set_special_route: 21-31}, {at: 300 s, release_route: 21-31}]")
    assert (run.hazards, run.trains["8421"].arrived) == ([], True)


@pytest.mark.parametrize("plant", ["h-line-2a", "e1"])
@pytest.mark.parametrize("late_s", [-100, 0, 100])
def test_a_train_waits_outside_for_an_oncoming_one_that_it_has_nowhere_to_pass(plant, late_s):
    trains = f"""trains:
      in: {{at: line@600 up, to: East, starts: {100 + late_s} s}}
      out: {{at: east@4250 down, to: {"E1" if plant == "e1" else "H"}, starts: 100 s}}"""
    run = play(plant, trains)
    assert (run.hazards, [train.arrived for train in run.verdict.trains]) == ([], [True, True])


def test_trains_that_can_pass_in_the_station_are_both_let_in():
    run = play("h-line-2a", "trains: {in: {at: line@600 up, to: East, via: [33]}, out: {at: east@4450 down, to: H}}")
    assert max(run.first(TrainState, id=train) for train in run.trains) < 1
    assert (run.hazards, [train.arrived for train in run.verdict.trains]) == ([], [True, True])


def test_a_train_that_is_kept_out_says_by_whom():
    run = play(
        "h-line-2a", "trains: {out: {at: east@4450 down, to: H, stops: {32: 5 h}}, in: {at: line@600 up, to: East}}"
    )
    assert run.trains["in"].state.startswith("never appeared: train out, which waited for its timetable, was let go")


def test_a_train_that_shunts_out_of_the_plant_leaves_no_claim_behind():
    back = "trains.back={at: line@600 up, level: 2, shunting: true, to: 21, then: [{to: East}]}"
    assert Played("s-simple-out", back).trains["back"].arrived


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
