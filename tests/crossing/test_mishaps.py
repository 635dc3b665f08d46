"""What can go wrong at a boundary: wrong levels, missed groups, late drivers, and routes that are taken back."""

import pytest

from klarsignal import api
from klarsignal.messages.field import AtcKind, LineState
from klarsignal.messages.radio import Register
from klarsignal.messages.routes import ThroughSignal
from klarsignal.messages.train import (
    AtcCab,
    AtcGroupRead,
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
from klarsignal.verdict.monitor import Rule
from runs import KMH, Played

CALL_STAYS_UP = "radio.link_timeout=1000s"


def safe(name, *overrides):
    run = Played(name, *overrides)
    assert run.hazards == []
    return run


def changes(values):
    values = list(values)
    return [value for value, before in zip(values, [None, *values], strict=False) if value != before]


def levels(run):
    return changes(cab.level for _, cab in run.all(EtcsCab))


def modes(run):
    return changes(cab.mode for _, cab in run.all(EtcsCab))


def brakings(run):
    return [(order.brake, order.target.purpose) for _, order in run.all(BrakeOrder) if order.target]


@pytest.mark.req("0629-6.3")
@pytest.mark.parametrize("kind", ["h-line-2a", "m"])
def test_a_train_without_etcs_is_stopped_before_the_board_by_atcs_target(kind):
    run = safe(kind, "trains.8421.etcs=false")
    assert (run.crossing.outcome, run.crossing.mode) == ("stopped", None)
    assert 0 < run.scenario.trains["8421"].boundaries[0].signal_m - run.final().odometer_m < 30


@pytest.mark.req("0629-6.3")
def test_a_train_that_stays_in_atc_though_through_signalled_is_tripped_by_the_fixed_hsi():
    run = safe("h-line-2a", "plant.rbc.through_signal_on=route", "trains.8421.misses=[TAF, LTO]")
    (trip,) = run.crossing.interventions
    assert (trip.by, trip.place, trip.speed_kmh) == ("trip", "line@5995", 160)
    assert run.final().is_standing


@pytest.mark.req("0629-7.1n", "0629-7.1l")
def test_an_unfitted_train_enters_on_a_special_route_which_is_never_pre_signalled():
    orders = ("plant.rbc.through_signal_on=route", "trains.8421.to=null", "trains.8421.etcs=false")
    run = safe("h-line-2a", *orders, "commands=[{set_special_route: 21-31}]", "trains.8421.passes_stop_at=[21]")
    assert run.all(LineState, through=True) == []
    assert 7200 < 600 + run.final().odometer_m < 7250
    assert run.all(BrakeOrder) == []
    read_s = {read.telegram.kind: time_s for time_s, read in run.all(AtcGroupRead)}
    after_otg, after_gmo = (next(c for t, c in run.all(AtcCab) if t >= read_s[k]) for k in (AtcKind.OTG, AtcKind.GMO))
    assert [target.speed_mps for target in after_otg.targets] == [pytest.approx(40 * KMH)]
    assert after_otg.ceiling_mps == pytest.approx(40 * KMH)
    assert (after_gmo.targets, after_gmo.ceiling_mps) == ((), pytest.approx(250 * KMH))
    assert Played("h-line-2a", *orders, "commands=[{set_route: 21-31}]").all(LineState, through=True)


@pytest.mark.req("0629-7.1n")
@pytest.mark.parametrize("on", ["route", "acknowledgement"])
@pytest.mark.parametrize(("verb", "kmh"), [("set_route", None), ("set_special_route", 80)])
def test_through_signalling_ends_where_a_special_route_begins(on, verb, kmh):
    """Signal 31 is 1 250 m beyond the boundary: enough to stop in from 80 km/h, but not from 160."""
    orders = f"commands=[{{set_route: 21-31}}, {{{verb}: 31-41}}]", f"plant.rbc.through_signal_on={on}"
    run = safe("h-line-2a", "trains.8421.to=null", "limits.time=80 s", *orders)
    assert run.all(ThroughSignal)[-1][1].speed_mps == (kmh and pytest.approx(kmh * KMH))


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


def test_a_start_in_level_2_inside_the_transition_area_is_held_to_40():
    run = safe("h-line-2a", "trains.8421={at: line@3600 up, level: 2, to: East}")
    assert run.authorities()[0][1].speeds[0].speed_mps == pytest.approx(40 * KMH)


@pytest.mark.req("0629-7.2b")
@pytest.mark.parametrize(("start_up_s", "supervised"), [(10, True), (11.5, False)])
def test_atc_starts_up_at_the_lta_and_reads_the_exit_groups_before_it_takes_over(start_up_s, supervised):
    """The HT group lies 580 m, or 13.1 s, after the LTA; here it is moved to 11 s."""
    run = safe("h-line-2a-out", "plant.atc.HT.at=line@6214 down", f"trains.8422.atc.start_up={start_up_s}s")
    time_s, cab = run.all(AtcCab)[0]
    assert time_s == pytest.approx(run.at["lto"], abs=0.001)
    assert cab.ceiling_mps == pytest.approx((160 if supervised else 250) * KMH)


@pytest.mark.req("0629-7.2g")
def test_an_announcement_is_replaced_by_the_next_cancelled_by_an_ltd_and_erased_by_standby():
    def announced(run):
        return changes(report.announced or "none" for _, report in run.all(LevelReport))

    missed = "trains.8421.misses=[LTO]"
    replaced = safe(
        "h-line-2a", missed, "plant.balises.L={at: line@3400 up, roles: LTA}", "trains.8421.odometer_error=1 %"
    )
    once = safe("h-line-2a", missed, "trains.8421.odometer_error=1 %", "plant.balises.L={at: line@5000 up, roles: LTA}")
    # The level changes where the last announcement's odometer says: 1 % of 2 395 m, or of 895 m, early.
    assert (once.at["lto"] - replaced.at["lto"]) * 160 * KMH == pytest.approx(15 / 1.01, abs=0.2)

    cancelled = safe("h-line-2a", "plant.balises.X={at: line@4000 up, roles: LTD}")
    assert announced(cancelled)[:3] == ["none", Level.L2, "none"]
    assert "ack_request" not in cancelled.at or cancelled.at["ack_request"] > cancelled.at["lto"]

    standby = safe("h-line-2a-out", "trains.8422.to=32", "trains.8422.then=[{to: H}]")
    assert announced(standby)[:3] == ["none", Level.NTC, "none"]
    assert next(r for t, r in standby.all(LevelReport, mode=Mode.SB) if t > standby.at["lta"]).announced is None


@pytest.mark.req("0629-7.2i")
def test_a_train_that_starts_past_the_lta_gets_the_order_with_its_ma():
    start = ("plant.balises.P0={at: line@6250 down}", "trains.8422={at: line@6200 down, stock: {length: 80 m}}")
    run = safe("h-line-2a-out", *start, "commands=[{at: 60 s, set_route: U2-H}]")
    with_order = [time_s for time_s, ma in run.radio(3) if ma.packet(41)]
    assert with_order[0] > 60
    assert (run.crossing.mode, run.trains["8422"].arrived) == ("SN", True)
    assert "driver_ack" in run.at or len(run.all(DriverAction, input=DriverInput.ACKNOWLEDGE)) == 2
    assert not any(ma.packet(41) for _, ma in safe("h-line-2a-out").radio(3))


def test_the_same_order_by_balise_and_by_radio_gives_one_change_and_one_acknowledgement():
    run = safe("h-line-2a-out", "plant.rbc.announces_exit=true")
    assert any(ma.packet(41) for _, ma in run.radio(3))
    assert levels(run) == [Level.L2, Level.NTC]
    assert len([time_s for time_s, _ in run.all(DriverAction, input=DriverInput.ACKNOWLEDGE) if time_s > 60]) == 1
    assert run.crossing.outcome == "clean"


@pytest.mark.req("0629-7.2j")
def test_the_outbound_transition_area_is_no_faster_than_atc_will_allow():
    run = safe("h-line-2a-out", "plant.atc.HT.speed=100 km/h")
    assert run.motion(run.at["lta"]).speed_mps <= 100 * KMH
    assert run.all(BrakeOrder) == []
    assert safe("h-line-2a-out").crossing.speed_kmh == 159


@pytest.mark.req("0629-6.4")
def test_shunting_in_a_local_release_area_can_run_in_level_0():
    train = "trains.8421={at: 2@500 up, level: 0, shunting: true, to: 33}"
    run = safe("h-line-2a", "plant.areas.Yard={sections: [T2]}", "commands=[{set_area: Yard}]", train)
    assert (levels(run), modes(run), run.radio(155)) == ([Level.L0], [Mode.SB, Mode.SH], [])
    assert run.trains["8421"].arrived
    assert max(run.motion(t).speed_mps for t in range(1, int(run.verdict.simulated_s))) == pytest.approx(29 * KMH)


@pytest.mark.parametrize(("registration_s", "outcome"), [(10, "clean"), (55, "tripped")])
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


@pytest.mark.parametrize("stock", ["regional", "freight"])
@pytest.mark.parametrize("way", ["", "-out"])
def test_the_bundled_trains_cross_clean(stock, way):
    train = "8422" if way else "8421"
    place = "trains.8422.at=east@4300 down" if way else "trains.8421.at=line@700 up"
    run = safe(f"h-line-2a{way}", f"trains.{train}.stock={stock}", f"trains.{train}.speed=null", place)
    assert (run.crossing.outcome, run.all(BrakeOrder)) == ("clean", [])


def released_in_an_outage(*overrides):
    """The train has its MA and the Rfsi's word, and cannot be told. A route against it is asked for at once."""
    return Played(
        "h-line-2a",
        "radio.outages=[{from: rfsi + 35 s, for: 400 s}]",
        CALL_STAYS_UP,
        "commands=[{at: rfsi + 36 s, release_route: 21-31}, {at: rfsi + 37 s, set_route: 21-33}]",
        *overrides,
    )


def test_a_sweep_gives_the_shortest_safe_release_delay():
    to_the_route_s = 1800 / (160 / 3.6)
    delays = [0, int(to_the_route_s), int(to_the_route_s) + 1, 60]
    sweep = {"plant.routes.21-31.trial_delay": delays}
    result = api.soak("h-line-2a-released", runs=1, sweep=sweep, compare=0, shrink=0)
    assert [point.hazards for point in result.points] == [1, 1, 0, 0]
    assert Played("h-line-2a-released").hazards == []


def test_a_manual_release_during_an_outage_is_safe_with_the_standards_delay_and_not_without_it():
    assert released_in_an_outage().hazards == []
    hazards = released_in_an_outage("plant.routes.21-31.trial_delay=0 s").hazards
    assert {Rule.POINTS_MOVED, Rule.POINTS_RUN_THROUGH, Rule.OVERRUN} & {hazard.rule for hazard in hazards}
