"""What SUBSET-026 and SUBSET-040 ask of the RBC, in whole runs."""

from pathlib import Path

import pytest

from klarsignal.messages.radio import RadioData
from klarsignal.messages.routes import Assistance, Help
from klarsignal.messages.train import BrakeOrder, Mode, Purpose
from klarsignal.rbc import Rbc
from outcomes import modes
from runs import KMH, Played

SILENCE = ("radio.link_timeout=1000 s", "radio.outages=[{from: lto + 5 s, for: 75 s}]")
FORK = """
format: 1
name: A line that forks after the RE group
tracks:
  west: {length: 3 km, speed: 80 km/h, from: open West, to: 901 tip}
  away: {length: 3 km, speed: 80 km/h, from: 901 reverse, to: open Away}
  line: {length: 3 km, speed: 80 km/h, from: 901 normal, to: open East}
sections:
  B1: [west@0..3000, away@0..3000, line@0..500]
  EA: [line@500..2500]
  S1: [line@2500..3000]
lines:
  M: {system: M, sections: [B1, EA]}
signals:
  21: {at: line@2500 up}
balises:
  RE: {at: west@1000 up, roles: [RE]}
  A: {at: away@500 up}
  TAF: {at: line@100 up, roles: [LTA, aTAF]}
  LTO: {at: line@2000 up, roles: [LTO]}
"""


@pytest.mark.parametrize("example", ["h-line-2a", "h-line-2b", "h-station-2", "m", "e1"])
def test_a_train_that_has_entered_brakes_when_the_rbc_has_been_silent_for_t_nvcontact(example):
    run = Played(example, *SILENCE, "plant.national_values.t_nvcontact=40 s", "plant.rbc.section_timer=90 s")
    braked_s = next(at_s for at_s, order in run.all(BrakeOrder) if order.target.purpose is Purpose.NO_RADIO)
    assert 30 < braked_s - run.at["lto"] <= 45.5
    assert run.hazards == []


def test_an_rbc_that_gives_no_national_values_is_a_hazard_in_a_silence(monkeypatch):
    monkeypatch.setattr("klarsignal.rbc.session.RbcSession.national_values", ())
    run = Played("h-line-2a", *SILENCE, rbc=Rbc)
    assert "was never given the plant's T_NVCONTACT" in run.hazards[0].text


@pytest.mark.req("0629-7.1g")
@pytest.mark.parametrize(("prompts", "outcome"), [([], "clean"), (["plant.rbc.position_prompts_ma=false"], "tripped")])
def test_a_session_that_opens_past_the_taf_group_still_brings_an_ma(prompts, outcome):
    run = Played("h-line-2a", "radio.setup=35 s", "expect={}", *prompts)
    assert run.at["session"] > run.at["taf"]
    assert (run.crossing.outcome == "tripped", run.hazards) == (outcome == "tripped", [])


def test_a_train_that_finds_its_position_in_sr_is_given_an_ma_unasked():
    run = Played("h-line-2a-out", "trains.8422.at=east@4800 down")
    placed_s = next(at_s for at_s, report in run.radio(136) if report.packet(0)["NID_LRBG"] != (1 << 24) - 1)
    assert 0 < run.authorities()[0][0] - placed_s < 2
    assert [at_s for at_s, _ in run.radio(132) if placed_s <= at_s <= run.authorities()[0][0]] == []


def test_a_train_with_no_group_before_its_marker_board_is_let_past_it_and_arrives():
    run = Played("h-line-2a", "trains.8421={at: 1@300 up, to: East, misses: [P1, LTA_1]}", "expect={}")
    assert [each.help for _, each in run.all(Assistance)].count(Help.PASS_BOARD) == 1
    assert (run.trains["8421"].arrived, run.hazards, Mode.TR in modes(run)) == (True, [], False)


def test_24_restrictions_and_40_groups_go_into_messages_within_the_limits_and_none_is_exceeded():
    works = [
        f"plant.restrictions.W{n}={{over: east@{1000 + 140 * n}..{1060 + 140 * n}, speed: {150 - 5 * n} km/h}}"
        for n in range(24)
    ]
    groups = [f"plant.balises.X{n}={{at: east@{130 + 100 * n} up}}" for n in range(40)]
    run = Played("h-line-2a", *works, *groups, "expect={}")
    mas = [ma for _, ma in run.radio(3)]
    assert max(len(data.payload) for _, data in run.all(RadioData)) <= 500
    assert max(sum(each.nid == 65 for each in ma.packets) for ma in mas) == 10
    assert 20 < max(len(ma.linking) for _, ma in run.authorities()) <= 30
    assert (run.hazards, run.trains["8421"].arrived) == ([], True)
    assert min(run.motion(at_s).speed_mps for at_s in range(200, int(run.verdict.simulated_s))) <= 35 * KMH


def test_a_call_to_another_rbc_brings_no_session():
    run = Played(str(Path(__file__).parents[1] / "verdict/causes/cases/verdict-other-rbc.yaml"))
    assert (run.verdict.unmet, run.hazards) == ([], [])
    assert (run.crossing.outcome, run.crossing.cause_kind) == ("stopped", "plant/no_session")
    assert run.radio(32)[0][0] > run.first(Assistance, help=Help.CALL_RBC)


@pytest.mark.parametrize(("to", "orders"), [("Away", 1), ("East", 0)])
def test_a_train_that_turns_off_after_the_re_group_is_told_to_end_its_session(tmp_path, to, orders):
    (tmp_path / "fork.plant.yaml").write_text(FORK + "points: {901: {lie: reverse}}" * (to == "Away"))
    (tmp_path / "fork.yaml").write_text(
        f"format: 1\nplant: fork.plant.yaml\ntrains: {{1: {{at: west@300 up, to: {to}}}}}"
    )
    run = Played(str(tmp_path / "fork.yaml"))
    assert len([general for _, general in run.radio(24) if general.packet(42)]) == len(run.radio(156)) == orders
    assert (run.hazards, run.trains["1"].arrived) == ([], True)


@pytest.mark.parametrize("at_s", [150, 200, 258])
def test_a_restart_does_not_lose_a_train_whose_way_passes_one_set_of_points_twice(at_s):
    loop = Path(__file__).parents[1] / "dispatcher/traffic/balloon-loop.yaml"
    run = Played(str(loop), f"faults=[{{restart: interlocking, from: {at_s} s}}]", "trains.1.recovers=true")
    assert (run.hazards, run.verdict.unmet) == ([], [])


def test_a_train_that_is_stopped_with_its_front_beyond_the_plant_goes_on_though_the_rbc_has_forgotten_it():
    silence = ("radio.outages=[{from: east@2400, for: 200 s}]", "faults=[{restart: rbc, from: east@2500}]")
    run = Played("h-line-2a", *silence, "plant.national_values.t_nvcontact=40 s")
    train = run.trains["8421"]
    assert ([each.help for _, each in run.all(Assistance)], train.arrived) == ([Help.GO_ON_SIGHT], True)
    assert train.cause_kind == "outage/silence"  # The restart alone brakes no train.


def test_an_rbc_that_has_restarted_stops_a_train_whose_route_the_interlocking_has_lost():
    faults = "faults=[{restart: interlocking, from: east@400, for: 8 s}, {restart: rbc, from: east@500, for: 12 s}]"
    run = Played(
        "h-line-2a", "expect={}", faults, "trains.8421.stock={max_speed: 100 km/h}", "trains.8421.speed=100 km/h"
    )
    assert (run.hazards, Mode.TR in modes(run)) == ([], True)


def test_a_train_that_is_tripped_past_a_direct_exits_route_goes_on_to_the_neighbours_signal():
    flicker = "faults=[{shows_occupied: S1, from: 162.1 s, for: 1 s}]"
    run = Played("h-station-1-direct-out", "expect={}", flicker, "trains.8422.recovers=true")
    assert (run.hazards, Mode.TR in modes(run), run.trains["8422"].arrived) == ([], True, True)


def test_after_a_restart_the_route_goes_to_the_train_in_front_though_the_one_behind_reports_first():
    slow = "plant.restrictions.W0={over: west@194..199, speed: 40 km/h}"
    run = Played("h-station-2-stop-passed", "expect={}", slow, "faults=[{restart: rbc, from: 670.8 s, for: 90 s}]")
    assert (run.hazards, [train.arrived for train in run.verdict.trains]) == ([], [True, True])
