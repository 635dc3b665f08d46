"""Trains and faults that the examples do not have: none may invent a hazard, a braking or a wait."""

import pytest

from interlocking.plants import play
from klarsignal.inputs.yaml import InputError
from klarsignal.messages.field import LampAlarm, LineState, SignalState
from klarsignal.messages.train import BrakeOrder, EtcsCab, TrainState, UnitState
from runs import Played


@pytest.mark.parametrize("gradient", [-15, 0, 10])
def test_a_freight_makes_a_planned_stop_with_no_intervention(gradient):
    freight = ("trains.8421.stock=freight", "trains.8421.speed=100", "trains.8421.to=41")
    run = Played("h-line-2a", *freight, *(f"plant.tracks.{track}.gradient={gradient}" for track in ("1", "east")))
    assert (run.crossing.outcome, run.trains["8421"].arrived) == ("clean", True)


def test_a_freight_does_not_speed_up_into_its_own_limits():
    assert Played("s-simple-out", "trains.8422.stock=freight").all(BrakeOrder) == []


def test_the_atc_of_a_train_that_turns_forgets_the_signal_behind_it():
    run = play("station-h", "trains: {1: {at: west@400 up, etcs: false, to: 31, then: [{turn: true, to: W}]}}")
    assert (run.hazards, run.trains["1"].arrived) == ([], True)


@pytest.mark.parametrize("etcs", ["true", "false"])
def test_a_driver_who_starts_from_a_stand_expects_the_first_signal_at_stop(etcs):
    run = play("station-h", f"trains: {{1: {{at: 1@1200 down, speed: 0 km/h, etcs: {etcs}}}}}")
    assert run.trains["1"].state == "stands at 1@260, and waits for an authority past 32"


def test_a_train_with_no_etcs_passes_no_marker_board():
    run = Played("h-line-2a-out", "trains.8422.etcs=false")
    assert run.hazards == []
    assert run.trains["8422"].state.startswith(
        "stands at east@4410, and waits for an authority past 44. It has no ETCS"
    )
    with pytest.raises(InputError, match="starts at a stand"):
        Played("h-line-2a-out", "trains.8422.etcs=false", "trains.8422.speed=100")


@pytest.mark.parametrize("heading", ["up", "down"])
def test_a_train_does_not_appear_in_the_authority_of_another(heading):
    """Train 1 needs over 100 s to get there, and has the route in its MA long before."""
    run = play(
        "station", f"trains: {{1: {{at: west@400 up, to: East}}, 2: {{at: east@2400 {heading}, starts: 150 s}}}}"
    )
    assert (run.hazards, run.trains["1"].arrived, run.trains["1"].interventions) == ([], True, [])
    assert run.first(TrainState, id="2") > run.first(TrainState, id="1", path=()) - 30


def test_an_interlocking_that_restarts_takes_its_through_signalling_back():
    run = Played("h-line-2a", "faults=[{restart: interlocking, from: 75 s}]")
    assert run.hazards == []
    assert [state.through for time_s, state in run.all(LineState) if time_s < 76][-2:] == [True, False]


@pytest.mark.parametrize("overrides", [[], ["plant.rbc.through_signal_on=route"]])
def test_through_signalling_comes_back_after_a_short_break_in_the_rbcs_link(overrides):
    run = Played("h-line-1", "faults=[{cut_link: rbc, from: ma_ack + 3 s, for: 0.5 s}]", *overrides)
    assert (run.hazards, run.crossing.outcome) == ([], "clean")


def test_a_neighbours_signal_that_the_points_do_not_lead_to_shows_stop_and_can_fail():
    run = Played("h-station-2", "faults=[{lamp_fails: B1 red, from: 10 s, for: 10 s}]")
    assert [state.aspect for _, state in run.all(SignalState, id="B1")] == ["stop", "dark", "stop"]
    assert [alarm.raised for _, alarm in run.all(LampAlarm)] == [True, False]


def test_routes_are_set_again_for_a_train_that_was_let_in_on_a_special_route():
    run = Played("h-line-2a", "commands=[{set_special_route: 21-31}, {at: 300 s, release_route: 21-31}]")
    assert (run.hazards, run.trains["8421"].arrived) == ([], True)


@pytest.mark.parametrize(
    "mishap", ["faults=[{from: 300 s, restart: interlocking}]", "commands=[{at: 300 s, release_route: 31-41}]"]
)
def test_a_standing_train_whose_ma_was_cut_back_goes_on_when_its_signal_has_a_route(mishap):
    run = Played("h-line-2a", "trains.8421.stops={41: 400 s}", mishap)
    assert (run.hazards, run.trains["8421"].arrived) == ([], True)
    assert next(ma.on_sight for time_s, ma in run.authorities() if time_s > 400)


def test_a_special_route_is_signalled_over_a_track_circuit_that_had_failed_from_the_start():
    run = Played("h-line-2a", "commands=[{set_special_route: 21-31}]", "faults=[{shows_occupied: T1}]")
    assert run.trains["8421"].state.startswith("stands at 1@940")


def test_a_driver_with_no_atc_who_cannot_stop_for_a_fallen_signal_stays_where_the_train_stops():
    train = "trains: {1: {at: west@400 up, etcs: false, atc: {in_service: false}, to: 31}}\n"
    run = play("station-h", train + "faults: [{from: west@4100, no_detection: 101}]")
    assert run.hazards == []
    assert run.trains["1"].state.endswith("having passed 21 at stop")
    assert 4200 < 400 + run.final().odometer_m < 4600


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
    assert run.trains["in"].state == "never appeared: train out is bound the other way over its track"


def test_a_train_that_shunts_out_of_the_plant_leaves_no_claim_behind():
    back = "trains.back={at: line@600 up, level: 2, shunting: true, to: 21, then: [{to: East}]}"
    assert Played("s-simple-out", back).trains["back"].arrived


@pytest.mark.parametrize("error", [-0.018, 0.018])
def test_a_driver_stops_before_the_marker_board_whatever_the_odometer_says(error):
    """The last group is 1 850 m before board 43, so an odometer that reads low puts the MA's end 33 m beyond it."""
    run = Played("m", "trains.8421.to=43", f"trains.8421.odometer_error={error}")
    assert -60 < run.final().odometer_m - (3900 + 1200 + 4200 - 600) < 0


def test_a_train_that_overran_its_authority_gets_no_leave_by_asking_twice():
    late = "commands=[{at: line@3250, release_route: 21-31}]"
    run = Played("m", late, "faults=[{no_detection: 101, from: line@3300, for: 1 s}]", "trains.8421.recovers=true")
    assert len([time_s for time_s, _ in run.radio(132) if time_s > run.first(UnitState, mode="PT")]) > 1
    assert run.radio(2) == []
    assert run.trains["8421"].state.endswith("It has had none since it was tripped")


def test_a_run_outlasts_the_lockout_of_a_cold_start():
    run = Played("h-line-2a", "trains.8421.starts=20 s", "faults=[{restart: interlocking, from: 10 s}]")
    assert run.trains["8421"].arrived


def test_a_train_says_that_its_route_was_taken_back_or_that_it_was_routed_elsewhere():
    taken = Played("h-line-2a", "commands=[{at: 10 s, release_route: 21-31}]").trains["8421"].state
    assert "past 21. Route 21-31 was taken back at 10" in taken
    elsewhere = Played("h-line-2a", "trains.8421.starts=20 s", "commands=[{set_route: 21-33}]").trains["8421"].state
    assert elsewhere.endswith("past 33. It has been routed off its planned way, so no route is set for it")


def test_a_train_that_changes_level_early_is_on_sight_behind_one_that_reaches_past_the_lto():
    """An odometer that reads 2 % high makes the change 50 m early, and the train ahead ends 40 m before the LTO."""
    run = Played(
        "h-line-2b-stop-passed", "trains.8423.odometer_error=2 %", "trains.8423.driver.acknowledges_after=30 s"
    )
    assert (run.hazards, run.trains["8423"].crossings[0].mode) == ([], "OS")


def test_a_driver_who_sees_a_level_1_signal_clear_keeps_under_the_release_speed_up_to_it():
    freight = "{at: east@4250 down, stock: freight, to: E1, driver: {reaction: 3.6 s}}"
    run = play("e1", f"trains: {{1: {freight}, 2: {freight}}}")
    assert any(cab.targets and cab.targets[-1].release_mps for _, cab in run.all(EtcsCab, level="1"))
    assert (run.all(BrakeOrder), run.trains["2"].arrived) == ([], True)


def test_a_slow_start_of_mission_is_not_taken_for_idleness():
    """The driver presses start 116 s into the run, and the train moves only after the idle limit of 120 s."""
    assert Played("h-line-2a-out", "radio.setup=112 s").trains["8422"].arrived
    assert Played("h-line-2a-out", "radio.setup=200 s").verdict.ending == "nothing moves, and nothing is scripted"
