"""A restart that takes time is right-side: all falls to safe, and trains get going afterwards."""

import pytest

from klarsignal.messages.field import CoderState, LineState, SignalState
from klarsignal.messages.train import TrainState
from outcomes import all_arrive, safe


def down(service, from_s, for_s):
    return f"faults=[{{restart: {service}, from: {from_s} s, for: {for_s} s}}]"


@pytest.mark.parametrize("service", ["interlocking", "rbc", "objects/OC", "lineblock/H"])
@pytest.mark.parametrize("scenario", ["h-line-2a", "h-line-2a-out"])
def test_trains_arrive_after_any_service_has_been_down(scenario, service):
    train = "8422" if scenario.endswith("out") else "8421"
    all_arrive(safe(scenario, down(service, 3, 60), f"trains.{train}.recovers=true", f"trains.{train}.starts=10 s"))


@pytest.mark.parametrize("from_s", [20, 0.1])
def test_lamps_and_coders_fall_back_and_stay_so(from_s):
    """At 0.1 s the first orders to proceed are still on their way to the lamps."""
    run = safe("h-line-2a", down("lineblock/H", from_s, 30), "trains.8421.starts=60 s")
    before_s = from_s + 30
    assert [state.aspect for at_s, state in run.all(SignalState, id="L1") if at_s < before_s][-1] == "stop"
    assert [state.telegram.speed_mps for at_s, state in run.all(CoderState, id="H_L1") if at_s < before_s][-1] == 0
    all_arrive(run)


def test_a_line_keeps_its_direction_over_a_restart():
    run = safe("h-line-2a-out", "faults=[{restart: lineblock/H, from: lto, for: 5 s}]", "plant.lines.H.direction=in")
    directions = [state.direction for _, state in run.all(LineState)]
    assert set(directions[directions.index("out") :]) == {"out"}
    all_arrive(run)


def test_the_neighbour_asks_again_for_a_line_that_did_not_hear():
    all_arrive(safe("h-line-2a", down("lineblock/H", 1, 30), "trains.8421.starts=5 s", "plant.lines.H.direction=out"))


def test_a_blocked_line_does_not_open_as_it_restarts():
    faults = "faults=[{cut_link: lineblock/H, from: 10 s}, {restart: lineblock/H, from: 20 s}]"
    run = safe("h-line-2a", faults, "commands=[{at: 1 s, block_line: H}]", "trains.8421.starts=15 s")
    assert {state.aspect for at_s, state in run.all(SignalState, id="L1") if at_s > 5} <= {"stop"}


def test_no_train_appears_on_track_whose_circuits_are_silent():
    run = safe("h-line-2a", down("objects/OC", 1, 30), "trains.8421={at: 1@900 up, to: East, starts: 5 s}")
    assert run.first(TrainState) > 31


def test_an_ma_on_sight_is_taken_back_when_the_route_that_is_resumed_under_it_has_no_detection():
    all_arrive(safe("h-line-2a", down("objects/OC", 132.6, 200), "trains.8421.recovers=true"))


@pytest.mark.parametrize(
    ("scenario", "slow", "route", "reaction"),
    [("e1", "line@5000..5900", "21-31", "trip"), ("h-line-2a", "1@100..900", "31-41", "none")],
)
def test_a_route_is_not_freed_before_a_slow_train_whose_rbc_is_down(scenario, slow, route, reaction):
    """Neither a level 1 MA nor one with no reaction to silence runs out by itself."""
    works = f"plant.restrictions.Works={{over: {slow}, speed: 5 km/h}}"
    orders = down("rbc", 250, 900), f"commands=[{{at: 253 s, release_route: {route}}}]"
    safe(scenario, works, *orders, f"plant.national_values.m_nvcontact={reaction}", "limits.time=15 min")


def test_a_train_that_was_tripped_across_the_plants_edge_goes_on():
    silence = "plant.national_values.m_nvcontact=trip", "plant.national_values.t_nvcontact=49 s"
    run = safe("h-line-2a", "radio.outages=[{from: east@2300, for: 70 s}]", "trains.8421.recovers=true", *silence)
    fronts_m = [600 + state.motion.odometer_m - 7500 for _, state in run.all(TrainState) if state.motion.is_standing]
    assert 5010 < fronts_m[0] < 5160
    all_arrive(run)


def test_a_mission_does_not_start_while_the_rbc_is_cut_off_from_the_interlocking():
    run = safe("h-line-2a-out", down("interlocking", 0.5, 100))
    assert min(time_s for time_s, _ in run.authorities()) > 100
    all_arrive(run)
