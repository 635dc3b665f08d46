"""Once its faults are over, a train gets there."""

from pathlib import Path

import pytest

from klarsignal.messages.radio import AuthorityState
from klarsignal.messages.routes import Assistance, CommandReply, Help, RouteState
from klarsignal.messages.train import EtcsCab, Mode
from klarsignal.scenario.compile.load import load, load_texts
from runs import Played

CASES = Path(__file__).parent / "cases"


def helps(run):
    return [(record.help, record.route) for _, record in run.all(Assistance)]


def arrives(*scenario):
    run = Played(*scenario)
    assert run.hazards == []
    assert all(train.arrived for train in run.verdict.trains), run.verdict.trains[0].state
    return run


@pytest.mark.parametrize("path", sorted(set(CASES.glob("*")) - set(CASES.glob("*.plant.yaml"))), ids=lambda p: p.stem)
def test_a_train_arrives_and_meets_its_expectations(path):
    assert arrives(load(path)).verdict.unmet == []


@pytest.mark.parametrize("after_s", [10, 60])
def test_the_dispatcher_acts_when_the_driver_has_stood_for_the_stated_time(after_s):
    run = arrives(load(CASES / "stuck-1s-flicker.yaml", [f"trains.1.driver.calls_after={after_s} s"]))
    ((helped_s, record),) = run.all(Assistance)
    assert (record.help, record.route) == (Help.RELEASE, "21-31")
    assert run.motion(helped_s - after_s).speed_mps == 0 < run.motion(helped_s - after_s - 1).speed_mps


def test_a_train_inside_a_route_with_points_ahead_has_it_locked_again_after_a_cold_start():
    slowly = ("trains.8421.stops={21: 200 s}", "trains.8421.recovers=true")
    run = arrives("h-line-2a", "expect={}", *slowly, "faults=[{restart: interlocking, from: line@6010}]")
    assert helps(run) == [(Help.RESUME, "21-31")]


def test_a_route_that_a_person_released_is_not_locked_again():
    run = Played("h-line-2a", "expect={}", "commands=[{at: 100 s, release_route: 31-41}]")
    assert (helps(run), run.trains["8421"].arrived) == ([], False)


def test_a_train_that_only_waits_its_turn_gets_no_help():
    assert helps(arrives("h-line-2a-dense")) == []


def test_a_route_with_nothing_in_it_cannot_be_resumed():
    run = Played("station", "trains={}", "expect={}", "commands=[{at: 1 s, resume_route: 21-31}]")
    assert run.all(CommandReply)[-1][1].obstacles[0].text == "nothing stands in route 21-31"
    assert run.all(RouteState, id="21-31") == []


def test_blockings_are_put_back_though_the_word_of_the_restart_was_lost():
    faults = "faults=[{cut_link: dispatcher, from: 4 s, for: 20 s}, {restart: interlocking, from: 10 s}]"
    run = Played(
        "h-line-2a", "trains={}", "expect={}", "commands=[{block_section: T1}, {at: 900 s, set_route: 21-31}]", faults
    )
    assert run.hazards == []
    assert "blocked" in run.verdict.refusals[-1].reasons[0]


def test_a_driver_whose_unit_missed_every_group_that_calls_the_rbc_gets_in_with_leave():
    run = arrives("h-line-2a", "expect={}", "trains.8421.misses=[RE, TAF, LTA2]")
    assert helps(run) == [(Help.CALL_RBC, ""), (Help.OVERRIDE, "")]
    assert run.first(EtcsCab, mode=Mode.TR) is None


def test_a_train_keeps_to_a_restriction_that_lies_too_far_ahead_for_metres():
    plant = """
    format: 1
    tracks: {t: {length: 80 km, speed: 160 km/h, from: open West, to: open East}}
    sections: {T0: t@0..1000, T1: t@1000..78005, T2: t@78005..80000}
    signals: {A: {at: t@1000 up}, B: {at: t@78005 up}}
    balises: {P1: {at: t@700 up}, P2: {at: t@40003 up}, P3: {at: t@76000 up}}
    restrictions: {Works: {over: t@39004..39507, speed: 40 km/h}}
    """
    scenario = "format: 1\nplant: plant.yaml\ntrains: {1: {at: t@850 up, to: B}}"
    run = arrives(load_texts("long", {"plant": plant, "scenario": scenario}))
    assert {ma.packet(15)["Q_SCALE"] for _, ma in run.radio(3)} == {1, 2}
    assert 78005 - 15 < 850 + run.final().odometer_m < 78005


@pytest.mark.parametrize(
    ("name", "train", "missed", "helped"),
    [
        ("e1", "8421", "G_L4, RE", Help.GO_ON_SIGHT),
        ("e1", "8421", "RE, G_L1", Help.GO_ON_SIGHT),
        ("e1-out", "8422", "P3, P1", Help.GO_ON_SIGHT),
        ("h-line-2a", "8421", "TAF, LTA2, LTO", Help.SELECT_LEVEL),
        ("m-out", "8422", "LTA_stm_1, LTO_stm", Help.SELECT_LEVEL),
    ],
)
def test_a_train_that_has_missed_two_groups_is_led_on(name, train, missed, helped):
    run = Played(name, f"trains.{train}.misses=[{missed}]", f"trains.{train}.recovers=true")
    assert (run.hazards, run.trains[train].arrived) == ([], True)
    assert (helped, "") in helps(run)


@pytest.mark.parametrize(("error", "kind"), [("0 %", None), ("-1 %", None), ("1 %", "odometer/no_ma")])
def test_40_km_from_its_last_group_a_train_creeps_up_to_its_board_unless_its_odometer_reads_high(error, kind):
    groups = "plant.balises={P1: {at: line@250 up}, P2: {at: line@900 up}}"
    case = str(Path(__file__).parent / "traffic/long-block.yaml")
    run = Played(case, groups, "trains.1.to=31", f"trains.1.odometer_error={error}")
    assert (run.hazards, run.trains["1"].arrived, run.trains["1"].cause_kind) == ([], kind is None, kind)


def test_a_link_that_comes_up_during_the_lockout_does_not_leave_routes_releasing_for_the_dispatcher():
    slowly = ("trains.8421.stops={21: 200 s}", "trains.8421.recovers=true")
    faults = "[{restart: interlocking, from: line@6010}, {cut_link: dispatcher, from: 400 s, for: 1 s}]"
    assert helps(arrives("h-line-2a", "expect={}", *slowly, f"faults={faults}")) == [(Help.RESUME, "21-31")]


def test_a_driver_gets_leave_to_enter_though_the_radio_is_down_at_every_other_call():
    """The train stands from 98 s, so its driver calls at 128 s and every 30 s."""
    outages = ", ".join(f"{{from: {at_s} s, for: 12 s}}" for at_s in range(175, 400, 60))
    run = arrives("m", "expect={}", "trains.8421.misses=[RE, TAF]", f"radio.outages=[{outages}]")
    assert run.first(Assistance, help=Help.OVERRIDE) == pytest.approx(218, abs=1)


def test_a_driver_who_would_stop_on_the_joint_does_not_bar_the_trains_own_route():
    arrives("h-line-2a", "expect={}", "trains.8421.driver.stops_short=0 m", "trains.8421.stops={31: 300 s}")


def test_a_driver_who_stops_too_far_back_to_reach_the_lto_is_named():
    run = Played("h-line-2a", "expect={}", "trains.8421.driver.stops_short=200 m", "trains.8421.stops={21: 300 s}")
    assert (run.trains["8421"].outcome, run.trains["8421"].cause_kind) == ("stranded", "driver")


def shunter_only(*more):
    train = (
        "{at: a@100 down, stock: {length: 20 m}, shunting: true, to: D36, then: [{turn: true, shunting: true, to: B}]}"
    )
    return "station", "expect={}", "trains={}", f"trains.V1={train}", *more


def test_a_shunting_route_that_released_unused_is_set_again_unless_a_person_released_it():
    run = arrives(*shunter_only("faults=[{lamp_fails: D62, from: 0.4 s, for: 120 s}]"))
    assert helps(run) == [(Help.SET_ANEW, "D62-D36")]
    run = Played(*shunter_only("commands=[{at: 10 s, release_route: D62-D36}]"))
    assert (helps(run), run.trains["V1"].outcome) == ([], "stopped")


def test_a_route_that_stays_locked_behind_a_movement_is_released_for_its_way_back():
    run = arrives(*shunter_only("faults=[{cut_link: objects/East, from: 65.5 s, for: 120 s}]"))
    assert (Help.RELEASE, "D62-D36") in helps(run)
    assert helps(arrives(*shunter_only())) == []


def test_a_route_that_stays_locked_behind_a_train_at_its_destination_is_released_for_another():
    first = "trains.5={at: west@400 up, etcs: false, to: '33'}"
    second = "trains.1={at: west@400 up, starts: 7 min, etcs: false, to: E, via: [31]}"
    unseen = "faults=[{cut_link: objects/OC, from: 162 s, for: 120 s}]"
    assert (Help.RELEASE, "21-33") in helps(arrives("station-h", "expect={}", "trains={}", first, second, unseen))


def test_a_train_gets_its_ma_though_a_shunter_has_followed_it_onto_its_track():
    run = arrives("station", "faults=[{restart: interlocking, from: 154.205 s, for: 120 s}]")
    assert not any(state.end == "D36" for _, state in run.all(AuthorityState))


def test_a_route_whose_reply_was_lost_counts_as_set_once_the_train_is_on_it():
    """Train 2 leaves its meet on that route while the link is cut, and train 3 must not be let in against it."""
    arrives("station", "faults=[{cut_link: dispatcher, from: 317.973 s, for: 120 s}]")


def test_points_that_are_on_their_way_are_not_tried_again():
    assert helps(arrives("station")) == []
