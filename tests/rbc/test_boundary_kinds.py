"""Each kind of boundary in TDOK 2013:0629, and the traffic cases of 8.1."""

import pytest

from klarsignal.engineering.design import KINDS
from klarsignal.messages.field import Aspect, AtcKind, CoderState, LineState, SignalState
from klarsignal.messages.radio import AuthorityState
from klarsignal.messages.routes import RoutePhase, RouteState, ThroughSignal
from klarsignal.messages.train import BrakeOrder, EtcsCab, Level, Mode, TrainState
from outcomes import atc_read, packets_read, safe
from runs import KMH, Played

H_KINDS = [kind for kind in KINDS if kind.startswith("h-")]
WITH_SIGNALS = [*H_KINDS, "e1"]
NEIGHBOURS = {"m": "M", "e1": "E1", "s-main": "S", "s-simple": "S"}
CLEAR_AT_TAF = ("plant.sections.B2=line@3480..5600", "plant.sections.EA=line@5600..6000")


def line_kmh(run):
    return run.scenario.plant.tracks["1"].speeds[0][1] / KMH


@pytest.mark.parametrize("kind", [kind for kind in KINDS if kind != "s-simple"])
@pytest.mark.parametrize("way", ["", "-out"])
def test_every_kind_is_crossed_clean_at_line_speed(kind, way):
    run = safe(kind + way)
    crossing, neighbour = run.crossing, NEIGHBOURS.get(kind, "H")
    assert (crossing.from_, crossing.to) == (("E2", neighbour) if way else (neighbour, "E2"))
    assert (crossing.outcome, crossing.mode) == ("clean", "SN" if way and kind != "e1" else "FS")
    assert crossing.speed_kmh >= line_kmh(run) - 1.01
    assert all(budget.is_kept for budget in crossing.budgets.values())
    assert run.all(BrakeOrder) == []
    assert all(train.arrived for train in run.verdict.trains)
    assert ("session_end" in run.at) == bool(way)


@pytest.mark.parametrize("kind", KINDS)
def test_with_no_radio_nothing_is_unsafe_and_only_a_train_from_e1_gets_in(kind):
    crossing = safe(kind, "radio.loss=1").crossing
    assert crossing.outcome == "stopped"
    assert crossing.mode == ("FS" if kind == "e1" else None)
    leaving = safe(f"{kind}-out", "radio.loss=1").crossing
    assert (leaving.cause_kind, leaving.chain[-1].text[:23]) == ("lose/no_ma", "the train never started")


@pytest.mark.parametrize("name", [*KINDS, *(f"{kind}-dense" for kind in WITH_SIGNALS)])
def test_a_harsh_radio_causes_no_hazard(name):
    for seed in range(2 if "dense" in name else 6):
        run = safe(name, "radio.profile=harsh", seed=seed)
        assert run.first(TrainState) is not None


@pytest.mark.req("0629-8.1B")
@pytest.mark.parametrize("kind", WITH_SIGNALS)
def test_in_dense_traffic_each_train_gets_only_its_own_ma_and_through_signalling(kind):
    run = safe(f"{kind}-dense")
    assert [(train.crossings[0].mode, train.arrived) for train in run.verdict.trains] == [("FS", True)] * 3
    assert run.motion(719, "8421").is_standing
    assert run.motion(719, "8423").is_standing
    holders = [state.id for _, state in run.all(AuthorityState) if state.routes[-1:] == ("21-31",)]
    assert holders == sorted(holders)
    freed_s = [time_s for time_s, _ in run.all(RouteState, id="21-31", phase=RoutePhase.FREE)]
    for follower, free_s in zip(("8423", "8425"), freed_s, strict=False):
        assert min(t for t, state in run.all(AuthorityState, id=follower) if state.routes) > free_s
    if kind != "e1":
        answered_s = [train.crossings[0].milestones["ma_ack"] for train in run.verdict.trains]
        raised_s = [time_s for time_s, order in run.all(ThroughSignal) if order.speed_mps != 0]
        assert all(time_s > 720 and time_s > answered_s[1] for time_s in raised_s)


@pytest.mark.req("0629-8.1B")
def test_the_route_goes_to_the_train_in_front_though_the_one_behind_called_first():
    front = "trains.front={at: line@5950 up, level: 2, starts: 50 s, waits: false}"
    behind = "trains.8421.to=null", "trains.8421.passes_stop_at=[L3]", "faults=[{shows_occupied: EA}]"
    run = safe("h-line-2a", front, *behind, "commands=[{at: 500 s, set_route: 21-31}]")
    assert run.first(AuthorityState, id="8421", on_sight=True) < 500
    assert {state.id for _, state in run.all(AuthorityState) if "21-31" in state.routes} == {"front"}


@pytest.mark.req("0629-8.1B")
def test_a_route_that_one_train_holds_is_not_given_to_the_train_behind_it():
    """The first stands at the board with 21-31 in its MA. The second gets a full-supervision MA up to the board."""
    first = "trains.first={at: line@5950 up, level: 2, to: 31, driver: {acknowledges_after: 1 h}, waits: false}"
    second = "trains.8421.to=null", "trains.8421.passes_stop_at=[L3]", "limits.idle=400 s"
    run = Played("h-line-2a", first, *second, "faults=[{shows_clear: EA}, {shows_occupied: B2}]")
    assert run.first(AuthorityState, id="first", routes=("21-31",)) < run.first(
        AuthorityState, id="8421", on_sight=False
    )
    assert {state.routes for _, state in run.all(AuthorityState, id="8421")} == {()}


@pytest.mark.req("0629-8.1C", "0629-10.1e")
@pytest.mark.parametrize("kind", WITH_SIGNALS)
def test_a_train_that_passed_the_last_signal_at_stop_comes_in_on_sight(kind):
    run = safe(f"{kind}-stop-passed")
    leader, follower = (train.crossings[0] for train in run.verdict.trains)
    assert (leader.mode, follower.mode) == ("FS", "OS")
    assert run.authorities("8423")[0][1].on_sight
    assert follower.speed_kmh <= 40
    assert run.trains["8423"].arrived
    assert run.radio(149, "8423"), "the driver confirms that the track is free, and only then gets full supervision"


@pytest.mark.req("0629-8.1C")
def test_alternative_2_gives_full_supervision_after_a_stop_passage_if_the_entry_area_is_clear():
    run = safe("h-line-2a", "faults=[{shows_occupied: B2}]", "trains.8421.passes_stop_at=[L3]")
    assert run.crossing.mode == "FS"


def test_the_rbcs_check_cannot_see_a_silent_train_before_the_joint():
    """The follower gets full supervision, but is still on sight in level NTC, and stops behind it."""
    silent = "trains.silent={at: line@4000 up, parked: true, etcs: false, waits: false}"
    run = safe("h-line-2a", silent, "trains.8421.passes_stop_at=[L3]")
    assert run.authorities()[0][1].on_sight == ()
    assert run.first(LineState, through=True) is not None
    assert 4000 - 160 - 30 < 600 + run.final("8421").odometer_m < 4000 - 160


@pytest.mark.req("0629-8.1m")
def test_in_2b_the_last_signal_normally_expects_proceed_and_the_rfsi_is_the_fallback():
    normal = safe("h-line-2b")
    assert normal.all(SignalState, id="L1", aspect=Aspect.EXPECT_PROCEED)
    assert atc_read(normal, AtcKind.HSI)[-2].target_speed_mps is None

    late = safe("h-line-2b", "trains.8421.misses=[cTAF]")
    assert atc_read(late, AtcKind.HSI)[-2].target_speed_mps == 0
    assert atc_read(late, AtcKind.RFSI)[0].target_speed_mps is None
    assert late.crossing.outcome == "clean"

    # The cTAF is the proof of a clear entry area, so the RBC does not look again when the request arrives.
    flicker = safe("h-line-2b", "faults=[{from: taf, for: 3 s, shows_occupied: EA}]")
    assert flicker.authorities()[0][1].on_sight == ()


@pytest.mark.req("0629-8.1n")
def test_in_2c_a_fixed_fsi_gives_expect_stop_and_the_rfsi_lifts_it():
    run = safe("h-line-2c")
    assert {state.aspect for _, state in run.all(SignalState, id="L1")} == {Aspect.STOP, Aspect.PROCEED}
    assert atc_read(run, AtcKind.HSI)[-2].target_speed_mps is None
    assert atc_read(run, AtcKind.FSI)[0].target_speed_mps == 0
    assert atc_read(run, AtcKind.RFSI)[0].target_speed_mps is None
    assert safe("h-line-2c", "radio.delay=5s").crossing.outcome == "slowed"


@pytest.mark.req("0629-9.1b")
def test_at_a_station_alternative_2_has_a_fixed_taf_the_rbcs_check_and_an_rfsi():
    from_branch = ("plant.points.901.lie=reverse", "trains.8421={at: branch@300 up, to: East}")
    assert safe("h-station-2", *from_branch).crossing.mode == "FS"
    assert safe("h-station-2").crossing.budgets["T_TAF"].allowed_s >= 15
    assert safe("h-station-2", "faults=[{from: taf, for: 5 s, shows_occupied: EA}]").crossing.mode == "OS"


@pytest.mark.req("0629-10.1a")
def test_from_e1_the_level_1_ma_carries_a_train_with_no_radio_across():
    run = safe("e1", "radio.loss=1")
    assert run.first(LineState, through=True) < run.at["re"]
    assert (run.crossing.mode, run.crossing.speed_kmh) == ("FS", 159)
    assert {each.by for each in run.crossing.interventions} <= {"driver", "service brake"}
    assert run.final().is_standing
    (end,) = run.all(EtcsCab, level=Level.L2)[0][1].targets
    assert end.odometer_m > run.scenario.trains["8421"].boundaries[0].signal_m + 1500
    unset = safe("e1", "radio.loss=1", "trains.8421.to=null")
    assert unset.all(LineState, through=True) == []
    assert unset.final().odometer_m < run.final().odometer_m - 1500


@pytest.mark.req("0629-10.1a")
@pytest.mark.parametrize("delay_s", [0.5, 3, 6])
def test_from_e1_a_session_that_comes_after_the_ctaf_costs_no_emergency_brake(delay_s):
    """The aTAF is 3.4 s before the marker board, so the later requests arrive when the train is past it."""
    run = safe("e1", "radio.setup=35 s", f"radio.up.delay={delay_s} s")
    assert run.at["taf"] < run.at["session"] < run.at["lto"]
    assert {ma.on_sight for _, ma in run.authorities()} == {()}
    assert {each.by for each in run.crossing.interventions} <= {"driver"}
    assert run.trains["8421"].arrived


def test_from_e1_a_request_that_is_repeated_from_the_next_group_still_gets_full_supervision():
    """That group belongs to the signal for the other direction, so it is passed in reverse."""
    run = safe("e1", "radio.faults=[{train: 8421, way: up, message: 132, occurrence: 1, fault: lose}]")
    assert (run.crossing.outcome, {ma.on_sight for _, ma in run.authorities()}) == ("clean", {()})


@pytest.mark.req("0629-10.1f")
def test_a_route_releases_behind_a_train_only_if_an_ma_ties_the_train_to_it():
    assert safe("e1").first(RouteState, id="21-31", phase=RoutePhase.FREE) is not None
    untied = safe("e1", "radio.loss=1")
    lock = untied.all(RouteState, id="21-31")[-1][1]
    assert untied.final().odometer_m > untied.scenario.trains["8421"].boundaries[0].signal_m + 1250 + 160
    assert sum(stretch.length_m for stretch in lock.locked) == 1270


@pytest.mark.req("0629-10.2b")
def test_to_e1_nobody_acknowledges_and_the_lta_changes_the_level_if_the_order_is_missed():
    run = safe("e1-out")
    assert "ack_request" not in run.at
    assert packets_read(run, 12, "8422")[0][0] == pytest.approx(run.at["lto"], abs=0.001)
    missed = safe("e1-out", "trains.8422.misses=[LTO_e1]")
    assert missed.at["lto"] - run.at["lto"] == pytest.approx(15 / (159 * KMH) + 0.5, abs=0.01)
    assert (missed.crossing.outcome, missed.trains["8422"].arrived) == ("clean", True)


@pytest.mark.req("0629-8.2c", "0629-10.2d")
@pytest.mark.parametrize("kind", ["h-line-1", "e1"])
def test_the_ma_reaches_one_block_into_the_line_on_expect_stop_and_two_on_expect_proceed(kind):
    def reach_m(run):
        plant = run.scenario.plant
        _, ma = [each for each in run.authorities() if each[0] < run.at["lto"]][-1]
        sent = run.radio(3)[run.authorities().index((_, ma))][1]
        group = plant.balise_by_nid[sent["NID_LRBG"]]
        way = plant.path(group.place if sent.packet(15)["Q_DIR"] else group.place.turned(), ma.end_m)
        return way.end.m

    two = safe(f"{kind}-out")
    signals = two.scenario.plant.signals
    assert reach_m(two) == signals["L4"].place.m
    second_block = two.scenario.plant.section_ahead(signals["L2"].place).id
    one = safe(f"{kind}-out", f"faults=[{{from: east@100, for: 400 s, shows_occupied: {second_block}}}]")
    assert reach_m(one) == signals["L2"].place.m
    assert one.all(BrakeOrder) == [], "the MA is never less restrictive than what takes over"


@pytest.mark.req("0629-7.1g", "0629-11.1")
@pytest.mark.parametrize("kind", ["m", "s-main"])
def test_from_m_and_s_the_ma_is_on_sight_past_the_board_only_on_a_special_route(kind):
    full = safe(kind)
    assert full.authorities()[0][1].on_sight == ()
    assert full.scenario.plant.signals["U2"].plate == NEIGHBOURS[kind]
    special = safe(kind, "trains.8421.to=null", "commands=[{set_special_route: 21-31}]")
    ma = special.authorities()[0][1]
    assert [(area.from_m, area.to_m) for area in ma.on_sight] == [(ma.sections[0].end_m, ma.end_m)]
    assert (special.crossing.mode, special.all(EtcsCab)[-1][1].mode) == ("FS", Mode.OS)
    assert special.all(BrakeOrder) == []


@pytest.mark.req("0629-7.2a", "0629-11.1")
@pytest.mark.parametrize(("kind", "line_kmh"), [("m", 100), ("s-main", 40)])
def test_towards_m_and_s_the_ma_ends_past_the_lto_with_line_speed_as_its_target(kind, line_kmh):
    run = safe(f"{kind}-out")
    ma = run.authorities()[-1][1]
    assert ma.end_speed_mps == pytest.approx(line_kmh * KMH)
    plant = run.scenario.plant
    last_lrbg = plant.balise_by_nid[run.radio(3)[-1][1]["NID_LRBG"]]
    to_lto_m = plant.path(last_lrbg.place.turned(), 20_000).distance_m(plant.balises["LTO_stm"].place)
    assert ma.end_m == to_lto_m + 50 + 200, "200 m into the line, which begins 50 m after the LTO"
    assert safe("h-line-1-out").authorities()[-1][1].end_speed_mps == 0


@pytest.mark.req("0629-11.2a")
def test_out_to_simplified_s_the_train_stops_and_goes_on_in_shunting():
    run = safe("s-simple-out")
    cabs = [cab for _, cab in run.all(EtcsCab)]
    assert {cab.level for cab in cabs} == {Level.L2}
    assert (run.crossing.outcome, run.crossing.mode, cabs[-1].mode) == ("stopped", "SH", Mode.SH)
    assert run.motion(run.first(EtcsCab, mode=Mode.SH)).is_standing
    assert run.radio(130)
    assert run.trains["8422"].arrived
    assert not safe("s-simple-out", "trains.8422.then=[]").crossing.mode


@pytest.mark.req("0629-11.2b")
@pytest.mark.parametrize(
    ("overrides", "modes"),
    [
        ((), ["SB", "SH", "SB", "OS", "FS"]),
        # With no balise group behind it the train does not know where it is, and comes up in SR.
        (("trains.8421={at: line@400 up, level: 2, to: East}",), ["SB", "SR", "OS", "FS"]),
    ],
)
def test_in_from_simplified_s_the_train_comes_up_without_an_ma_and_then_gets_one(overrides, modes):
    run = safe("s-simple", *overrides)
    shown = [cab.mode for _, cab in run.all(EtcsCab)]
    assert [mode for mode, before in zip(shown, [None, *shown], strict=False) if mode != before] == modes
    assert run.trains["8421"].arrived


@pytest.mark.req("0629-6.2a")
def test_in_the_alternative_solution_the_routes_alone_raise_the_aspects():
    late_taf = "plant.balises.TAF.at=line@5200 up"
    run = safe(
        "h-line-2a",
        "plant.rbc.through_signal_on=route",
        late_taf,
        *CLEAR_AT_TAF,
    )
    assert run.first(LineState, through=True) < run.at["re"]
    assert (run.crossing.outcome, run.crossing.mode) == ("clean", "FS")
    assert safe("h-line-2a", late_taf, *CLEAR_AT_TAF).crossing.outcome == "slowed"
    unset = safe("h-line-2a", "plant.rbc.through_signal_on=route", "trains.8421.to=null")
    assert unset.all(CoderState, id="Rfsi")[-1][1].telegram.target_speed_mps == 0
