"""The entry and exit dialogues of TDOK 2013:0629 figure 3, from end to end.

In `h-line-2a` the train starts at 600 m, so its odometer reads 600 m less than the track. The TAF group is at
3 500 m, the Rfsi at 4 200 m, the LTO at 5 880 m and the first marker board at 6 000 m.
"""

import math
from itertools import pairwise

import pytest

from klarsignal.messages.field import Aspect, AtcKind, CoderState, LineState, Relay, SignalState, Wire
from klarsignal.messages.routes import RoutePhase, RouteState, ThroughSignal
from klarsignal.messages.train import AtcCab, AtcGroupRead, BrakeOrder, EtcsCab, Level, Mode, UnitState
from runs import KMH, Played

START_M, TAF_M, RFSI_M, LTO_M, MARKER_M = 600, 3500, 4200, 5830, 6000
LINE_MPS = 160 * KMH
CALL_STAYS_UP = "radio.link_timeout=1000s"
NO_ROUTE = "trains.8421.to=null"
BY_REQUEST_ONLY, ASKS_ONCE = "plant.rbc.position_prompts_ma=false", "trains.8421.obu.repeats_ma_request=false"


def inbound(*overrides):
    run = Played("h-line-2a", *overrides)
    assert run.hazards == []
    return run


def outage(start, length_s, way="null"):
    return f"radio.outages=[{{from: {start}, for: {length_s}, way: {way}}}]"


@pytest.fixture(scope="module")
def clean():
    return inbound()


@pytest.mark.req("0629-8.1A", "0629-8.1c")
def test_a_train_crosses_at_line_speed_and_nothing_brakes(clean):
    crossing = clean.crossing
    assert (crossing.from_, crossing.to, crossing.outcome, crossing.mode) == ("H", "E2", "clean", "FS")
    assert crossing.speed_kmh == 160
    assert clean.all(BrakeOrder) == []
    assert clean.final().speed_mps == pytest.approx(LINE_MPS)
    assert clean.at["lto"] - clean.at["taf"] == pytest.approx((LTO_M - TAF_M) / LINE_MPS, abs=0.002)
    assert clean.all(EtcsCab, level=Level.L2)[0][1].ceiling_mps == pytest.approx(LINE_MPS)


@pytest.mark.req("0629-8.1c")
@pytest.mark.parametrize(
    ("path", "through_kmh"),
    [
        # 80 km/h begins 300 m past the board: 8 s + (v² - 22.2²) / 1.4 fits 300 m at 91 km/h, so the step is 80.
        ("trains.8421.via=[33]", 80),
        # The MA ends 1 250 m past the board, which is the advance distance for 132 km/h.
        ("trains.8421.to=31", 80),
    ],
)
def test_a_short_or_slow_route_is_through_signalled_at_a_speed_that_the_unit_accepts(path, through_kmh):
    run = inbound(path)
    assert run.all(ThroughSignal)[0][1].speed_mps == pytest.approx(through_kmh * KMH)
    assert run.all(BrakeOrder) == []
    assert run.trains["8421"].arrived


@pytest.mark.req("0629-8.1c")
def test_the_unit_would_brake_at_the_change_if_the_transition_speed_reached_the_lto():
    run = inbound("plant.rbc.transition_speed_ends=0m")
    assert run.crossing.outcome == "tripped"


@pytest.mark.req("0629-6.1a")
def test_the_ma_is_stored_unseen_until_the_change_of_level(clean):
    before = [
        state
        for time_s, state in clean.all(UnitState)
        if clean.at["ma_received"] - 0.01 < time_s < clean.at["lto"] - 0.01
    ]
    assert [state.buffered for state in before] == [1, 2, 3]
    assert {state.end_of_authority_m for state in before} == {None}
    assert all(cab.ceiling_mps is None and cab.targets == () for _, cab in clean.all(EtcsCab, level=Level.NTC))
    time_s, after = clean.all(UnitState, level=Level.L2)[0]
    assert time_s == pytest.approx(clean.at["lto"], abs=0.001)
    assert (after.mode, after.buffered) == (Mode.FS, 0)
    assert after.end_of_authority_m > MARKER_M


@pytest.mark.req("0629-6.1b")
def test_nothing_is_through_signalled_until_the_ma_is_acknowledged(clean):
    assert clean.first(RouteState, id="21-31", phase=RoutePhase.PROCEED) < clean.at["re"]
    assert clean.at["ma_ack"] < clean.first(Relay, wire=Wire.THROUGH, energised=True)

    unanswered = inbound(CALL_STAYS_UP, outage("ma_sent", 1000, "up"))
    assert "ma_received" in unanswered.at
    assert unanswered.all(Relay, wire=Wire.THROUGH) == []
    assert (unanswered.crossing.outcome, unanswered.crossing.mode) == ("slowed", "FS")
    assert "never acknowledged" in unanswered.crossing.cause


@pytest.mark.req("0629-6.1b")
def test_the_plant_can_raise_the_aspects_on_the_request():
    run = inbound("plant.rbc.through_signal_on=request")
    assert run.at["through_signal"] - run.at["ma_request"] == pytest.approx(0.3 + 0.3 + 0.15 + 0.5, abs=0.002)


@pytest.mark.req("0629-6.1c")
def test_with_no_route_the_ma_covers_the_entry_area_and_the_train_stops_at_the_board(clean):
    run = inbound(NO_ROUTE)
    assert run.authorities()[0][1].end_m == MARKER_M - TAF_M
    assert run.at["ma_sent"] - run.at["ma_request"] == pytest.approx(0.3, abs=0.001)
    assert clean.authorities()[0][1].end_m > 12_500 - TAF_M
    assert (run.crossing.outcome, run.crossing.mode) == ("stopped", "FS")
    assert "no route was set from marker board 21" in run.crossing.cause
    assert run.final().is_standing
    assert MARKER_M - 30 < START_M + run.final().odometer_m < MARKER_M
    assert run.all(BrakeOrder) == []


@pytest.mark.req("0629-6.1c")
def test_a_route_that_is_set_later_extends_the_ma():
    run = inbound(NO_ROUTE, "commands=[{at: lto + 60 s, set_route: 21-31}]")
    assert run.authorities()[-1][1].end_m + LTO_M == 6300 + 950
    assert START_M + run.final().odometer_m > 7200


@pytest.mark.req("0629-6.1d")
def test_a_train_with_a_session_but_no_ma_is_tripped_at_the_lto():
    run = inbound(CALL_STAYS_UP, outage("taf", 1000))
    assert "session" in run.at
    assert "ma_received" not in run.at
    assert (run.crossing.outcome, run.crossing.mode) == ("tripped", "TR")
    trip = run.crossing.interventions[-1]
    assert (trip.by, trip.time_s) == ("trip", pytest.approx(run.at["lto"] + 0.5, abs=0.002))
    assert run.final().is_standing
    assert "no MA request reached the RBC" in run.crossing.cause


@pytest.mark.req("0629-6.2b")
def test_with_no_radio_the_driver_stops_before_the_lto():
    run = inbound("radio.loss=1")
    assert run.all(LineState, through=True) == []
    assert (run.crossing.outcome, run.crossing.mode) == ("stopped", None)
    assert "lto" not in run.at
    assert LTO_M - 30 < START_M + run.final().odometer_m < LTO_M
    assert "orientation board" in run.crossing.cause


@pytest.mark.req("0629-6.2b")
def test_a_driver_who_ignores_the_orientation_board_is_tripped():
    run = inbound("radio.loss=1", "trains.8421.driver.heeds_orientation_board=false")
    assert run.crossing.outcome == "tripped"
    assert run.crossing.interventions[-1].target == "no authority"


@pytest.mark.req("0629-7.1o")
def test_the_ma_holds_40_in_the_transition_area_and_ends_it_with_no_length_delay(clean):
    slow, line, *_ = clean.authorities()[0][1].speeds
    assert (slow.from_m, slow.speed_mps, slow.length_delay) == (0, pytest.approx(40 * KMH), False)
    assert 50 <= LTO_M - TAF_M - line.from_m <= 100
    assert (line.speed_mps, line.length_delay) == (pytest.approx(LINE_MPS), True)


@pytest.mark.req("0629-7.1p")
def test_the_ma_has_two_sections_and_the_second_is_valid_for_30_s(clean):
    entry_area, routes = clean.authorities()[0][1].sections
    assert (entry_area.end_m, entry_area.timeout_s) == (MARKER_M - TAF_M, None)
    assert routes.timeout_s == 30
    assert 0 < routes.timer_stop_m - entry_area.end_m <= 30


@pytest.mark.req("0629-7.1q")
def test_the_ma_is_repeated_every_10_s_until_the_train_reports_that_it_is_past_the_board(clean):
    times_s = [time_s for time_s, _ in clean.authorities()]
    assert [round(b - a, 3) for a, b in pairwise(times_s)] == [10.0] * (len(times_s) - 1)
    past_board_s = clean.at["lto"] + (MARKER_M + 50 - LTO_M) / LINE_MPS
    assert past_board_s - 10 < times_s[-1] < past_board_s + 2
    stamps = [ma["T_TRAIN"] for _, ma in clean.radio(3)]
    assert stamps == sorted(set(stamps))
    assert all(ma["T_TRAIN"] <= time_s * 100 for time_s, ma in clean.radio(3))


@pytest.mark.req("0629-7.1p", "0629-7.1q")
@pytest.mark.parametrize(("repeats_lost", "outcome"), [(1, "clean"), (2, "clean"), (3, "tripped")])
def test_the_second_section_outlives_two_lost_repeats_but_not_three(clean, repeats_lost, outcome):
    sent_s = [time_s for time_s, _ in clean.authorities() if time_s < clean.at["lto"]]
    # The timer stops 4 s after the LTO. The last stamp is then 6.5 s old, and 10 s more for each repeat that is lost.
    assert clean.at["lto"] - sent_s[-1] == pytest.approx(2.55 - 50 / (160 * KMH), abs=0.01)
    run = inbound(CALL_STAYS_UP, outage(sent_s[-repeats_lost] - 1, 10 * repeats_lost))
    assert run.crossing.outcome == outcome


def test_silence_for_31_s_before_the_lto_lets_the_second_section_expire(clean):
    run = inbound(CALL_STAYS_UP, outage(clean.at["lto"] - 31, 120))
    crossing = run.crossing
    assert (crossing.outcome, crossing.mode) == ("tripped", "FS")
    assert [each.by for each in crossing.interventions] == ["emergency brake", "trip"]
    assert "second section timed out" in crossing.cause
    # 0.5 s in the unit and 1.5 s of build-up at line speed, then 1.2 m/s².
    assert crossing.overrun_m == pytest.approx(2 * LINE_MPS + LINE_MPS**2 / 2.4 - (MARKER_M - LTO_M), abs=0.2)


@pytest.mark.req("0629-8.1d")
def test_the_taf_group_makes_the_unit_report_its_position_and_ask_for_an_ma(clean):
    ((time_s, request),) = clean.radio(132)
    balises = clean.scenario.plant.balises
    assert time_s == pytest.approx(clean.at["taf"], abs=0.001)
    assert request["Q_MARQSTREASON"] == 0b10000
    assert (request.packet(0)["NID_LRBG"], request.packet(0)["D_LRBG"]) == (balises["TAF"].nid_lrbg, 0)
    assert request.packet(9)["NID_LTRBG"] == balises["LTO"].nid_lrbg
    assert inbound("plant.balises.TAF.roles=[LTA]").radio(132) == []
    assert inbound("plant.balises.TAF.roles=[aTAF]").radio(132) == []


@pytest.mark.req("0629-8.1d")
def test_a_session_that_comes_after_the_taf_group_asks_for_nothing_unless_the_plant_takes_a_report_for_it():
    late = inbound("radio.setup=35s", BY_REQUEST_ONLY)
    assert late.radio(132) == []
    assert late.crossing.outcome == "tripped"
    assert "after the TAF group" in late.crossing.cause
    assert inbound("radio.setup=35s").crossing.mode == "FS"


def test_a_lost_request_is_repeated_at_the_rbcs_cycle_unless_the_unit_asks_only_once():
    lost = outage("taf", 2, "up")
    run = inbound(lost, BY_REQUEST_ONLY)
    assert [round(time_s - run.at["taf"], 2) for time_s, _ in run.radio(132)] == [0, 5]
    assert run.crossing.outcome == "clean"
    assert inbound(lost, ASKS_ONCE, BY_REQUEST_ONLY).crossing.outcome == "tripped"
    assert inbound(lost, ASKS_ONCE).crossing.mode == "FS", "its next position report does instead"


@pytest.mark.req("0629-8.1f")
def test_the_entry_area_is_checked_once(clean):
    assert all(ma.on_sight == () for _, ma in clean.authorities())
    assert clean.authorities()[-1][0] > clean.at["rfsi"] + 10, "repeats go on while the train itself is in the area"

    # Its own signal has been passed by then, and the circuit is well again long before the LTO.
    run = inbound("faults=[{from: line@3490, for: 5 s, shows_occupied: EA}]")
    (area,) = run.authorities()[0][1].on_sight
    assert area.from_m == math.floor(0.95 * (LTO_M - TAF_M) - 5), "where the worst odometer would change level"
    assert area.to_m >= MARKER_M - TAF_M
    assert (run.crossing.outcome, run.crossing.mode) == ("slowed", "OS")
    assert run.all(ThroughSignal) == []
    assert run.trains["8421"].arrived
    assert [cab.mode for _, cab in run.all(EtcsCab)][-1] is Mode.FS


@pytest.mark.req("0629-8.1f")
def test_a_request_that_comes_after_the_train_has_occupied_the_entry_circuit_gets_on_sight():
    run = inbound(outage("taf", 20), BY_REQUEST_ONLY)
    assert run.at["ma_request"] > run.at["rfsi"] + 2
    assert (run.crossing.outcome, run.crossing.mode) == ("slowed", "OS")
    assert run.crossing.cause_kind == "outage/no_request"


@pytest.mark.req("0629-8.1g")
@pytest.mark.parametrize("delay_s", [0, 0.5, 1.5, 2.5, 4])
def test_t_taf_is_three_radio_trips_and_the_equipments_times(delay_s):
    run = inbound(f"radio.delay={delay_s}s")
    at, unit_s, rbc_s = run.at, 0.5, 0.3
    steps = ["taf", "ma_request", "ma_sent", "ma_received", "ma_ack", "through_signal"]
    to_coder_s = rbc_s + 0.3 + 0.15 + 0.5
    expected = [unit_s + delay_s, rbc_s, delay_s, unit_s + delay_s, to_coder_s]
    assert [at[b] - at[a] for a, b in pairwise(steps)] == pytest.approx(expected, abs=0.002)
    budgets = run.crossing.budgets
    assert budgets["T_TAF"].used_s == pytest.approx(sum(expected), abs=0.002)
    assert budgets["T_TAF"].allowed_s == pytest.approx((RFSI_M - TAF_M) / LINE_MPS, abs=0.002)
    assert budgets["T_RE"].used_s == pytest.approx(8 + 4 * delay_s + 3 * unit_s + 2 * rbc_s, abs=0.002)
    assert budgets["T_RE"].allowed_s == pytest.approx((TAF_M - 2100) / LINE_MPS, abs=0.002)


@pytest.mark.req("0629-8.1g", "0629-8.1A")
@pytest.mark.parametrize(("delay_s", "outcome"), [(4.35, "clean"), (4.45, "slowed"), (5.85, "slowed")])
def test_through_signalling_after_the_rfsi_slows_the_train(delay_s, outcome):
    """The track gives 15.75 s, and the dialogue takes 2.55 s and three delays."""
    crossing = inbound(f"radio.delay={delay_s}s").crossing
    assert (crossing.outcome, crossing.mode) == (outcome, "FS")
    assert crossing.budgets["T_TAF"].is_kept == (outcome == "clean")
    if delay_s == 5.85:
        assert crossing.cause_kind == "little_time/no_acknowledgement"
        assert "the MA was acknowledged 3.1 s after the train passed the Rfsi" in crossing.cause
        assert [(each.by, each.target) for each in crossing.interventions] == [("driver", "stop at 21 (signal)")]


@pytest.mark.req("0629-8.1l")
def test_the_last_signal_always_expects_stop_and_the_rfsi_lifts_the_target(clean):
    assert {state.aspect for _, state in clean.all(SignalState, id="L3")} == {Aspect.STOP, Aspect.EXPECT_STOP}
    lifted_s = clean.at["rfsi"]
    before, after = [cab for time_s, cab in clean.all(AtcCab) if clean.at["taf"] - 1 < time_s < lifted_s + 1]
    assert [(round(target.odometer_m), target.speed_mps) for target in before.targets] == [(5995 - START_M, 0)]
    assert after.targets == ()

    # With the aTAF far enough before it, the way is through-signalled while that signal still shows proceed.
    early = ("plant.balises.RE.at=line@700 up", "plant.balises.TAF.at=line@2500 up")
    for expect, target_mps in (("stop", 0.0), ("null", None)):
        run = inbound(*early, f"plant.signals.L3.expect={expect}")
        hsi = [read for _, read in run.all(AtcGroupRead) if read.telegram.kind is AtcKind.HSI][1]
        assert hsi.telegram.target_speed_mps == target_mps


def test_the_through_signalling_falls_behind_the_train(clean):
    assert clean.all(CoderState, id="Rfsi")[-1][1].telegram.target_speed_mps == 0


@pytest.mark.parametrize(("lto_m", "outcome"), [(5900, "clean"), (5910, "tripped")])
def test_atc_needs_2_s_to_switch_off_before_the_fixed_hsi(lto_m, outcome):
    """2 s at 160 km/h is 88.9 m, and the group is at 5 995 m."""
    run = inbound(f"plant.balises.LTO.at=line@{lto_m} up")
    assert run.crossing.outcome == outcome


@pytest.mark.req("0629-8.2a")
def test_the_exit_signal_clears_only_after_the_line_is_locked_out():
    run = Played("h-line-2a-out")
    asked_s = run.first(Relay, wire=Wire.WANT_OUT, energised=True)
    locked_s = run.first(LineState, locked_out=True)
    assert locked_s - asked_s == pytest.approx(0.15, abs=0.001)
    assert locked_s < run.first(SignalState, id="U2", aspect=Aspect.EXPECT_PROCEED)

    # The line cannot turn while a block far out shows occupied, though the first block is clear.
    held = Played("h-line-2a-out", "faults=[{for: 400 s, shows_occupied: B0}]")
    cleared_s = min(time_s for time_s, state in held.all(SignalState, id="U2") if state.aspect is not Aspect.STOP)
    assert 400 < held.first(LineState, locked_out=True) < cleared_s
    assert held.hazards == []
    assert held.trains["8422"].arrived

    # Automatic route setting waits for the line by itself. By hand, the interlocking has to.
    by_hand = Played(
        "h-line-2a-out", "faults=[{for: 60 s, shows_occupied: B0}]", "commands=[{at: 1 s, set_route: U2-H}]"
    )
    assert min(t for t, state in by_hand.all(SignalState, id="U2") if state.aspect is not Aspect.STOP) > 60


def test_a_train_leaves_at_line_speed_and_ends_its_session():
    run = Played("h-line-2a-out")
    crossing = run.crossing
    assert run.hazards == []
    assert (crossing.from_, crossing.to, crossing.outcome, crossing.mode) == ("E2", "H", "clean", "SN")
    assert crossing.speed_kmh == 159
    assert run.all(BrakeOrder) == []
    rear_out_s = run.at["lto"] + 160 / (159 * KMH)
    assert rear_out_s < run.radio(156)[0][0] < run.at["session_end"] < rear_out_s + 5


def test_a_train_comes_in_after_another_has_gone_out():
    run = Played("h-line-2a-out", "trains.8421={at: line@600 up, starts: 100 s, to: East}")
    assert run.hazards == []
    assert [train.crossings[0].outcome for train in run.verdict.trains] == ["clean", "clean"]
    assert all(train.arrived for train in run.verdict.trains)
