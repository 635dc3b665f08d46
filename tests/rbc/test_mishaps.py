"""The RBC when routes are taken back, links break, and trains start or turn in odd places."""

import pytest

from klarsignal.messages.routes import ThroughSignal
from klarsignal.messages.train import (
    Brake,
    BrakeOrder,
    DriverAction,
    DriverInput,
    Mode,
    Purpose,
    UnitState,
)
from outcomes import brakings, modes, safe
from runs import KMH, Played


@pytest.mark.req("0629-7.1n")
@pytest.mark.parametrize("on", ["route", "acknowledgement"])
@pytest.mark.parametrize(("verb", "kmh"), [("set_route", None), ("set_special_route", 80)])
def test_through_signalling_ends_where_a_special_route_begins(on, verb, kmh):
    """Signal 31 is 1 250 m beyond the boundary: enough to stop in from 80 km/h, but not from 160."""
    orders = f"commands=[{{set_route: 21-31}}, {{{verb}: 31-41}}]", f"plant.rbc.through_signal_on={on}"
    run = safe("h-line-2a", "trains.8421.to=null", "limits.time=80 s", *orders)
    assert run.all(ThroughSignal)[-1][1].speed_mps == (kmh and pytest.approx(kmh * KMH))


def test_a_start_in_level_2_inside_the_transition_area_is_held_to_40():
    run = safe("h-line-2a", "trains.8421={at: line@3600 up, level: 2, to: East}")
    assert run.authorities()[0][1].speeds[0].speed_mps == pytest.approx(40 * KMH)


@pytest.mark.req("0629-7.2i")
def test_a_train_that_starts_past_the_lta_gets_the_order_with_its_ma():
    start = ("plant.balises.P0={at: line@6250 down}", "trains.8422={at: line@6200 down, stock: {length: 80 m}}")
    run = safe("h-line-2a-out", *start, "commands=[{at: 60 s, set_route: U2-H}]")
    with_order = [time_s for time_s, ma in run.radio(3) if ma.packet(41)]
    assert with_order[0] > 60
    assert (run.crossing.mode, run.trains["8422"].arrived) == ("SN", True)
    assert "driver_ack" in run.at or len(run.all(DriverAction, input=DriverInput.ACKNOWLEDGE)) == 2
    assert not any(ma.packet(41) for _, ma in safe("h-line-2a-out").radio(3))


@pytest.mark.req("0629-7.2j")
def test_the_outbound_transition_area_is_no_faster_than_atc_will_allow():
    run = safe("h-line-2a-out", "plant.atc.HT.speed=100 km/h")
    assert run.motion(run.at["lta"]).speed_mps <= 100 * KMH
    assert run.all(BrakeOrder) == []
    assert safe("h-line-2a-out").crossing.speed_kmh == 159


def test_a_route_ahead_that_shows_occupied_gives_an_emergency_stop_which_is_then_revoked():
    run = safe("h-line-2a", "faults=[{from: lto + 15 s, for: 150 s, shows_occupied: E2}]")
    (_, stop), (_, answer), (_, revocation) = (run.radio(nid)[0] for nid in (15, 147, 18))
    assert (answer["Q_EMERGENCYSTOP"], revocation["NID_EM"]) == (0, stop["NID_EM"])
    assert 600 + run.motion(run.at["lto"] + 160).odometer_m == pytest.approx(9690, abs=40)
    assert run.trains["8421"].arrived


def test_points_that_lose_detection_ahead_in_the_trains_own_route_give_an_unconditional_stop():
    run = safe("h-line-2a", "faults=[{from: 1@1000, no_detection: 102}]")
    assert run.radio(16)
    assert brakings(run) == [(Brake.TRIP, Purpose.EMERGENCY_STOP)]


@pytest.mark.parametrize(("asked_at", "answer"), [("lto + 10 s", 137), ("east@1200", 138)])
def test_a_train_gives_up_a_route_only_if_it_can_still_stop_before_it(asked_at, answer):
    run = safe("h-line-2a", f"commands=[{{at: {asked_at}, release_route: 41-East}}]")
    assert [nid for nid in (137, 138) if run.radio(nid)] == [answer]
    assert run.trains["8421"].arrived == (answer == 138)
    assert run.all(BrakeOrder) == []


def test_after_its_own_restart_the_rbc_picks_the_train_up_again():
    run = safe("h-line-2a", "faults=[{from: lto + 10 s, restart: rbc}]", "trains.8421.stops={41: 200 s}")
    assert len(run.radio(32)) >= 2
    assert run.trains["8421"].arrived
    assert Mode.TR not in modes(run)


def test_a_train_turns_in_the_station_and_gets_its_ma_from_a_shifted_reference():
    run = safe("h-line-2a", "trains.8421={at: line@600 up, to: 31, stock: regional, then: [{turn: true, to: H}]}")
    assert [(each.from_, each.to, each.outcome) for each in run.trains["8421"].crossings] == [
        ("H", "E2", "clean"),
        ("E2", "H", "clean"),
    ]
    assert run.radio(150)
    assert run.radio(157)
    long = safe(
        "h-line-2a", "plant.balises.P1.at=1@500 up", "trains.8421.to=31", "trains.8421.then=[{turn: true, to: H}]"
    )
    assert long.radio(33)
    assert long.trains["8421"].arrived


@pytest.mark.parametrize("overrides", [[], ["plant.rbc.through_signal_on=route"]])
def test_through_signalling_comes_back_after_a_short_break_in_the_rbcs_link(overrides):
    run = Played("h-line-1", "faults=[{cut_link: rbc, from: ma_ack + 3 s, for: 0.5 s}]", *overrides)
    assert (run.hazards, run.crossing.outcome) == ([], "clean")


@pytest.mark.parametrize(
    "mishap", ["faults=[{from: 300 s, restart: interlocking}]", "commands=[{at: 300 s, release_route: 31-41}]"]
)
def test_a_standing_train_whose_ma_was_cut_back_goes_on_when_its_signal_has_a_route(mishap):
    run = Played("h-line-2a", "trains.8421.stops={41: 400 s}", mishap)
    assert (run.hazards, run.trains["8421"].arrived) == ([], True)
    assert next(ma.on_sight for time_s, ma in run.authorities() if time_s > 400)


def test_a_train_that_overran_its_authority_gets_no_leave_by_asking_twice():
    late = "commands=[{at: line@3250, release_route: 21-31}]"
    run = Played("m", late, "faults=[{no_detection: 101, from: line@3300, for: 1 s}]", "trains.8421.recovers=true")
    assert len([time_s for time_s, _ in run.radio(132) if time_s > run.first(UnitState, mode="PT")]) > 1
    assert run.radio(2) == []
    assert (run.trains["8421"].arrived, run.trains["8421"].cause_kind) == (False, "release_route")


def test_a_train_that_changes_level_early_is_on_sight_behind_one_that_reaches_past_the_lto():
    """An odometer that reads 2 % high makes the change 50 m early, and the train ahead ends 40 m before the LTO."""
    run = Played(
        "h-line-2b-stop-passed", "trains.8423.odometer_error=2 %", "trains.8423.driver.acknowledges_after=30 s"
    )
    assert (run.hazards, run.trains["8423"].crossings[0].mode) == ([], "OS")
