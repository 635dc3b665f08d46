"""How drivers drive trains that the examples do not have: none may invent a hazard, a braking or a wait."""

import pytest

from interlocking.plants import play
from klarsignal.inputs.yaml import InputError
from klarsignal.messages.routes import RouteState
from klarsignal.messages.train import BrakeOrder, EtcsCab, TrainState
from outcomes import all_arrive
from runs import Played


@pytest.mark.parametrize("gradient", [-15, 0, 10])
def test_a_freight_makes_a_planned_stop_with_no_intervention(gradient):
    freight = ("trains.8421.stock=freight", "trains.8421.speed=100", "trains.8421.to=41")
    run = Played("h-line-2a", *freight, *(f"plant.tracks.{track}.gradient={gradient}" for track in ("1", "east")))
    assert (run.crossing.outcome, run.trains["8421"].arrived) == ("clean", True)


def test_a_freight_does_not_speed_up_into_its_own_limits():
    assert Played("s-simple-out", "trains.8422.stock=freight").all(BrakeOrder) == []


@pytest.mark.parametrize("etcs", ["true", "false"])
def test_a_driver_who_starts_from_a_stand_expects_the_first_signal_at_stop(etcs):
    run = play("station-h", f"trains: {{1: {{at: 1@1200 down, speed: 0 km/h, etcs: {etcs}}}}}")
    assert run.trains["1"].state.startswith(
        "stands at 1@260, and waits for an authority past 32. The train has no dest"
    )


def test_a_train_with_no_etcs_passes_no_marker_board():
    run = Played("h-line-2a-out", "trains.8422.etcs=false")
    assert run.hazards == []
    assert run.trains["8422"].state.startswith(
        "stands at east@4410, and waits for an authority past 44. The train has no ETCS"
    )
    with pytest.raises(InputError, match="starts at a stand"):
        Played("h-line-2a-out", "trains.8422.etcs=false", "trains.8422.speed=100")


def test_a_driver_with_no_atc_who_cannot_stop_for_a_fallen_signal_stays_where_the_train_stops():
    train = "trains: {1: {at: west@400 up, etcs: false, atc: {in_service: false}, to: 31}}\n"
    run = play("station-h", train + "faults: [{from: west@4100, no_detection: 101}]")
    assert run.hazards == []
    assert run.trains["1"].state.endswith("having passed 21 at stop")
    assert 4200 < 400 + run.final().odometer_m < 4600


@pytest.mark.parametrize("error", [-0.018, 0.018])
def test_a_driver_stops_before_the_marker_board_whatever_the_odometer_says(error):
    """The last group is 1 850 m before board 43, so an odometer that reads low puts the MA's end 33 m beyond it."""
    run = Played("m", "trains.8421.to=43", f"trains.8421.odometer_error={error}")
    assert -60 < run.final().odometer_m - (3900 + 1200 + 4200 - 600) < 0


def test_a_driver_who_sees_a_level_1_signal_clear_keeps_under_the_release_speed_up_to_it():
    freight = "{at: east@4250 down, stock: freight, to: E1, driver: {reaction: 3.6 s}}"
    run = play("e1", f"trains: {{1: {freight}, 2: {freight}}}")
    assert any(cab.targets and cab.targets[-1].release_mps for _, cab in run.all(EtcsCab, level="1"))
    assert (run.all(BrakeOrder), run.trains["2"].arrived) == ([], True)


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


LOOP = """
tracks:
  w: {length: 3 km, speed: 120 km/h, gradient: -12, from: open West, to: 1 tip}
  a: {length: 800 m, speed: 120 km/h, from: 1 normal, to: open East}
  b: {length: 800 m, speed: 40 km/h, from: 1 reverse, to: open South}
sections: {W0: w@0..1000, W1: w@1000..2700, S1: [w@2700..3000, a@0..80, b@0..80],
           A: a@80..720, B: b@80..720, EA: a@720..800, EB: b@720..800}
signals:
  11: {at: w@1000 up}
  21: {at: w@2700 up}
  31: {at: a@720 up}
  33: {at: b@720 up}
  32: {at: a@80 down}
  34: {at: b@80 down}
  12: {at: w@1000 down}
balises: {P0: {at: w@700 up}, P1: {at: w@2500 up}, P3: {at: b@400 up}}
restrictions: {Bridge: {over: w@1500..1520, speed: 30 km/h}}
"""


def test_a_train_whose_rear_clears_a_joint_just_as_it_stops_does_come_to_stand():
    """It is 630 m long, and stops 10 m short of b@720."""
    run = play(LOOP, "trains: {1: {at: w@850 up, stock: freight, to: 33}}")
    assert run.final().is_standing
    all_arrive(run)


@pytest.mark.parametrize("length_m", [627, 630, 640])
def test_a_train_that_turns_with_its_rear_near_a_marker_board_goes_on(length_m):
    """It then stands 3 m before 34, at it, or 10 m past it."""
    turns = "to: 33, then: [{turn: true, to: West}]"
    run = play(LOOP, f"trains: {{1: {{at: w@850 up, stock: {{length: {length_m} m}}, {turns}}}}}")
    all_arrive(run)
    assert run.trains["1"].cause is None


def test_a_route_with_an_open_flank_is_named_as_the_cause():
    train = play(LOOP.replace("32: {at: a@80 down}", ""), "trains: {1: {at: w@850 up, to: 33}}").trains["1"]
    assert (train.outcome, train.cause_kind) == ("stranded", "plant/no_proceed")
    assert "nothing protects its flank at 1 from East" in train.cause


def test_a_train_that_starts_exactly_at_a_marker_board_gets_its_route():
    all_arrive(play(LOOP, "trains: {1: {at: b@80 down, to: West}}"))


def test_a_start_in_staff_responsible_just_before_facing_points_is_no_disturbance():
    run = play(LOOP, "trains: {1: {at: w@2800 up, to: East}}")
    all_arrive(run)
    assert run.trains["1"].cause is None
