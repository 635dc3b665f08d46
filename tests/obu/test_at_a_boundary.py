"""The on-board unit in whole runs: wrong levels, missed groups, late drivers and a silent radio."""

import pytest

from klarsignal.messages.radio import Register
from klarsignal.messages.train import (
    Brake,
    BrakeOrder,
    DriverAction,
    DriverInput,
    EtcsCab,
    Level,
    LevelReport,
    Mode,
    Purpose,
)
from outcomes import CALL_STAYS_UP, brakings, changes, levels, modes, safe
from runs import KMH


def test_a_train_that_misses_the_lto_changes_level_where_the_lta_said():
    run = safe("h-line-2a", "trains.8421.misses=[LTO]")
    assert (run.crossing.outcome, levels(run)) == ("clean", [Level.NTC, Level.L2])


@pytest.mark.parametrize(("after_s", "braked"), [(17, False), (18.5, True)])
def test_a_driver_who_has_not_acknowledged_5_s_after_the_change_is_braked(after_s, braked):
    """The question comes 12 s, and 1.1 s for a confidence interval of 47 m, before the LTO. It shows 0.5 s later."""
    run = safe("h-line-2a", f"trains.8421.driver.acknowledges_after={after_s}s")
    assert brakings(run) == [(Brake.SERVICE, Purpose.NO_ACKNOWLEDGEMENT)] * braked


@pytest.mark.req("0629-8.1q")
def test_a_conditional_order_stops_a_train_that_started_in_the_wrong_level():
    in_h = safe("h-line-2c", "trains.8421={at: line@1500 up, level: 2}")
    assert levels(in_h)[:2] == [Level.L2, Level.NTC]
    assert (Brake.SERVICE, Purpose.NOT_READY) in brakings(in_h)
    in_e2 = safe("h-line-2c-out", "trains.8422.level=NTC", "trains.8422.speed=20", "trains.8422.to=H")
    assert (levels(in_e2), modes(in_e2)) == ([Level.NTC, Level.L2], [Mode.SN, Mode.TR])


def test_a_conditional_order_just_inside_the_boundary_does_not_send_the_train_back():
    inside = safe("h-line-2a", "plant.balises.C={at: line@5890 up, roles: check}")
    assert levels(inside) == [Level.NTC, Level.L2]
    outside = safe("h-line-2a-out", "plant.balises.C={at: line@6040 up, roles: check_stm}")
    assert levels(outside) == [Level.L2, Level.NTC]


@pytest.mark.req("0629-7.2g")
def test_an_announcement_is_replaced_by_the_next_cancelled_by_an_ltd_and_erased_by_standby():
    def announced(run):
        return changes(report.announced or "none" for _, report in run.all(LevelReport))

    missed = "trains.8421.misses=[LTA2, LTO]"
    replaced = safe(
        "h-line-2a", missed, "plant.balises.L={at: line@3400 up, roles: LTA}", "trains.8421.odometer_error=1 %"
    )
    once = safe("h-line-2a", missed, "trains.8421.odometer_error=1 %", "plant.balises.L={at: line@5000 up, roles: LTA}")
    # The level changes where the last announcement's odometer says: 1 % of 2 345 m, or of 845 m, early.
    assert (once.at["lto"] - replaced.at["lto"]) * 160 * KMH == pytest.approx(15 / 1.01, abs=0.2)

    cancelled = safe("h-line-2a", "plant.balises.X={at: line@4000 up, roles: LTD}", "trains.8421.misses=[LTA2]")
    assert announced(cancelled)[:3] == ["none", Level.L2, "none"]
    assert "ack_request" not in cancelled.at or cancelled.at["ack_request"] > cancelled.at["lto"]

    standby = safe("h-line-2a-out", "trains.8422.to=32", "trains.8422.then=[{to: H}]")
    assert announced(standby)[:3] == ["none", Level.NTC, "none"]
    assert next(r for t, r in standby.all(LevelReport, mode=Mode.SB) if t > standby.at["lta"]).announced is None


def test_the_same_order_by_balise_and_by_radio_gives_one_change_and_one_acknowledgement():
    run = safe("h-line-2a-out", "plant.rbc.announces_exit=true")
    assert any(ma.packet(41) for _, ma in run.radio(3))
    assert levels(run) == [Level.L2, Level.NTC]
    assert len([time_s for time_s, _ in run.all(DriverAction, input=DriverInput.ACKNOWLEDGE) if time_s > 60]) == 1
    assert run.crossing.outcome == "clean"


@pytest.mark.req("0629-6.4")
def test_shunting_in_a_local_release_area_can_run_in_level_0():
    train = "trains.8421={at: 2@500 up, level: 0, shunting: true, to: 33}"
    run = safe("h-line-2a", "plant.areas.Yard={sections: [T2]}", "commands=[{set_area: Yard}]", train)
    assert (levels(run), modes(run), run.radio(155)) == ([Level.L0], [Mode.SB, Mode.SH], [])
    assert run.trains["8421"].arrived
    assert max(run.motion(t).speed_mps for t in range(1, int(run.verdict.simulated_s))) == pytest.approx(29 * KMH)


@pytest.mark.parametrize(("registration_s", "outcome"), [(10, "clean"), (70, "slowed")])
def test_a_change_of_radio_network_takes_its_time_before_the_call(registration_s, outcome):
    run = safe(
        "h-line-2a", "plant.balises.N={at: line@1000 up, roles: network}", f"radio.registration={registration_s}"
    )
    assert run.first(Register) == pytest.approx(0.2 + 400 / (160 * KMH) + 0.5, abs=0.01)
    assert run.crossing.outcome == outcome


def test_a_temporary_restriction_is_obeyed_until_the_rear_has_left_it():
    run = safe("h-line-2a", "plant.restrictions.Works={over: east@2500..3000, speed: 70 km/h}")
    speeds = {600 + run.motion(t / 2).odometer_m - 7500: run.motion(t / 2).speed_mps for t in range(2, 560)}
    assert max(speed for at_m, speed in speeds.items() if 2500 <= at_m <= 3000 + 160) <= 70 * KMH
    assert max(speed for at_m, speed in speeds.items() if at_m > 3300) > 70 * KMH
    assert run.all(BrakeOrder) == []


@pytest.mark.parametrize(
    ("reaction", "missed", "expected"),
    [
        ("none", "P3", []),
        ("none", "P1, P3", [(Brake.SERVICE, Purpose.LINKING)]),
        ("service brake", "P3", [(Brake.SERVICE, Purpose.LINKING)]),
        ("trip", "P3", [(Brake.TRIP, Purpose.LINKING)]),
    ],
)
def test_a_missed_linked_group_gets_its_reaction_and_two_in_a_row_always_brake(reaction, missed, expected):
    run = safe("h-line-2a", f"plant.rbc.link_reaction={reaction}", f"trains.8421.misses=[{missed}]")
    assert brakings(run) == expected
    assert run.trains["8421"].arrived == (reaction != "trip")


@pytest.mark.parametrize("error", ["-0.5 %", "0.5 %"])
def test_linking_takes_out_the_odometers_error(error):
    """The train stops 10 m short, give or take the error over the 100 m from the last group."""
    run = safe("h-line-2a", f"trains.8421.odometer_error={error}", "trains.8421.to=31")
    assert 600 + run.final().odometer_m == pytest.approx(7240, abs=0.6)


@pytest.mark.parametrize(("reaction", "brake"), [("service brake", Brake.SERVICE), ("trip", Brake.TRIP)])
@pytest.mark.parametrize(("silence_s", "reacts"), [(25, False), (60, True)])
def test_t_nvcontact(reaction, brake, silence_s, reacts):
    """The RBC speaks every 15 s, so the unit hears nothing for up to 30 s more than the outage."""
    silence = f"radio.outages=[{{from: lto + 20 s, for: {silence_s}}}]"
    run = safe("h-line-2a", CALL_STAYS_UP, silence, f"plant.national_values.m_nvcontact={reaction}")
    assert brakings(run) == [(brake, Purpose.NO_RADIO)] * reacts


def test_a_tripped_train_always_brakes_to_a_stand_and_can_then_go_on():
    tripped = ("trains.8421.recovers=true", CALL_STAYS_UP, "radio.outages=[{from: 80 s, for: 70 s}]")
    run = safe("h-line-2a", *tripped)
    assert modes(run) == [Mode.SN, Mode.FS, Mode.TR, Mode.PT, Mode.OS, Mode.FS]
    assert run.motion(run.first(EtcsCab, mode=Mode.PT)).is_standing
    assert run.radio(6)[0][0] < run.radio(132)[-1][0]
    assert run.trains["8421"].arrived
