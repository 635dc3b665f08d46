"""A cause begins at the event that brought it about, and names no other."""

from pathlib import Path

import pytest

from first_events import tried
from klarsignal.engineering.design import Brief, design
from runs import Played

CASES = Path(__file__).parent / "cases"
DECOYS = ["{shows_occupied: T2, from: 20 s, for: 3 s}", "{lamp_fails: L2, from: 30 s}"]
"""Neither lies on the way of a train into track 1."""


def case(name, seed=0):
    return Played(str(CASES / f"{name}.yaml"), seed=seed)


@pytest.mark.parametrize(
    ("fault", "kind", "time_s"),
    [
        ("shows_occupied: T1, from: 10 s", "shows_occupied/no_proceed", 10),
        # The train passes the Rfsi after 3 600 m at 160 km/h, which take 81 s.
        ("restart: interlocking, from: 88 s", "restart/no_proceed", 88),
        ("restart: rbc, from: 60 s, for: 30 s", "restart/no_request", 60),
        ("restart: objects/OC, from: 70 s, for: 60 s", "restart/no_proceed", 70),
        ("no_detection: 102, from: 150 s", "no_detection/no_proceed", 150),
        ("lamp_fails: L3, from: 55 s", "lamp_fails/no_proceed", 55),
        ("cut_link: rbc, from: 70 s, for: 20 s", "cut_link/no_through_signal", 70),
        ("broken_wire: H through, from: 75 s", "broken_wire/no_through_signal", 75),
    ],
)
def test_a_fault_is_named_with_its_time_among_faults_that_do_not_matter(fault, kind, time_s):
    run = Played("h-line-2a", f"faults=[{{{fault}}}, {', '.join(DECOYS)}]")
    train = run.trains["8421"]
    assert (run.hazards, train.cause_kind, train.chain[0].time_s) == ([], kind, time_s)
    assert f" at {time_s}.0 s, so " in train.cause
    assert "T2" not in train.cause
    assert "L2" not in train.cause


@pytest.mark.parametrize(
    ("override", "kind", "words"),
    [
        ("commands=[{set_special_route: 21-31}]", "set_special_route/no_through_signal", "as a special route"),
        ("commands=[{at: 88 s, release_route: 21-31}]", "release_route", "Route 21-31 was taken back at 88.0 s"),
        ("plant.tracks.line.gradient=-10", "plant", "before the train passed the Rfsi, which lifted the target"),
        ("trains.8421.misses=[TAF]", "misses/no_request", "missed balise group TAF"),
        ("trains.8421.etcs=false", "no_etcs", "has no ETCS"),
        ("trains.8421.driver.acknowledges_after=60 s", "driver", "did not acknowledge in time"),
        ("limits.time=100 s", "run_ended", "still running at 100.0 s"),
    ],
)
def test_a_command_or_a_fact_is_named(override, kind, words):
    crossing = Played("h-line-2a", override).crossing
    assert crossing.cause_kind == kind
    assert words in crossing.cause


def test_a_train_that_waits_for_the_line_names_what_keeps_it_from_turning():
    train = Played("h-line-2a-out", "faults=[{shows_occupied: B1}]").trains["8422"]
    assert (train.outcome, train.chain[0].kind, train.chain[0].subject) == ("stopped", "shows_occupied", "B1")
    assert train.state.endswith('line H was not locked "out"')


def test_a_train_says_that_it_was_routed_elsewhere():
    train = Played("h-line-2a", "trains.8421.starts=20 s", "commands=[{set_route: 21-33}]").trains["8421"]
    assert "past 33. Route 21-33 was set by hand at 0.0 s, so the train was routed off its planned way" in train.state


def test_a_follower_names_the_train_ahead_and_what_held_that():
    follower = "trains.8423={at: line@600 up, starts: 170 s, to: East}"
    train = Played("h-line-2a", follower, "commands=[{block_signal: 21}]").trains["8423"]
    assert [link.kind for link in train.chain[:2]] == ["block_signal", "other_train"]
    assert train.outcome == "stopped"


def test_a_lost_acknowledgement_is_named_though_the_driver_also_braked_for_the_radio():
    cause = case("verdict-wrong-cause", 177).crossing.cause
    assert "the acknowledgement (message 146) was lost" in cause
    assert "orientation board" not in cause


@pytest.mark.parametrize(
    ("name", "outcome", "kind", "words"),
    [
        ("missed-lto", "tripped", "misses/level", "missed balise group LTO"),
        ("rbc-restart", "slowed", "restart/no_through_signal", "The RBC restarted at 68.2 s"),
        ("verdict-omits-trip", "tripped", "shows_occupied/no_proceed", "west@2711"),
        ("verdict-false-headline", "slowed", "outage/silence", "T_NVCONTACT"),
        ("tripped-arrives", "tripped", "misses/linking", "missed balise group P4"),
        ("short-route", "stranded", "short_route/no_proceed", "Route 21-31, of 60 m, is too short"),
        ("steep-start", "stranded", "steep_gradient", "30 per mille is too steep"),
        ("conditional-order", "slowed", "stray_order/level", "group C2 orders level NTC"),
        ("stray-order", "slowed", "stray_order/level", "group C2 orders level NTC"),
    ],
)
def test_a_case(name, outcome, kind, words):
    run = case(name)
    (train,) = run.verdict.trains
    assert (run.verdict.unmet, train.outcome, train.cause_kind) == ([], outcome, kind)
    assert words in train.cause


@pytest.mark.parametrize(
    ("scenario", "fault", "kind"),
    [
        (
            "m",
            "radio.faults=[{train: 8421, way: down, message: 3, occurrence: 1, fault: delay, by: 14.2 s}]",
            "delay/no_ma",
        ),
        ("h-station-1", "faults=[{lamp_fails: L1 white, for: 2 min}]", "lamp_fails/no_through_signal"),
    ],
)
def test_an_ma_just_after_the_lto_and_a_lamp_that_cannot_show_the_raised_aspect_are_causes(scenario, fault, kind):
    assert Played(scenario, fault).trains["8421"].cause_kind == kind


def test_a_broken_wire_that_hides_the_lines_answer_is_a_cause():
    train = Played("h-line-2a-out", "faults=[{broken_wire: H locked out, for: 200 s}]", "expect={}").trains["8422"]
    assert (train.outcome, train.cause_kind) == ("slowed", "broken_wire/no_proceed")


@pytest.mark.parametrize("fault", ["stuck_relay: HU clear", "shows_clear: UB5"])
def test_a_train_that_comes_unseen_counts_as_a_vehicle_in_its_own_route(fault):
    alone = "trains={421: {at: U@100+850 up, speed: 200 km/h, stock: x2, to: North U}}"
    train = Played("double-track", "expect={}", alone, f"faults=[{{{fault}}}]").trains["421"]
    assert (train.outcome, train.cause_kind) == ("tripped", f"{fault.partition(':')[0]}/no_proceed")


@pytest.mark.parametrize("seed", range(12))
def test_without_its_first_event_a_disturbance_is_gone_or_has_another_cause(seed):
    found = list(tried(seed))
    assert [each for each in found if each[0] == "same cause" or "not known" in each[1]] == []


def test_that_check_takes_an_event_out():
    assert any(standing == "gone" for seed in range(3) for standing, _ in tried(seed))


def test_a_release_is_named_though_its_reply_was_lost_on_a_cut_link():
    release = ("commands=[{at: 60 s, release_route: 21-31}]", "faults=[{cut_link: dispatcher, from: 60.3 s, for: 1 s}]")
    run = Played("h-line-2a", "expect={}", *release)
    assert [
        event.lost for event in run.events if "RELEASE_ROUTE" in str(event.body) and event.sender == "interlocking"
    ] == [True]
    assert run.trains["8421"].cause_kind.startswith("release_route")


def test_a_flicker_that_the_lamps_show_late_is_named_and_a_release_that_the_train_refused_is_not():
    refused = "commands=[{at: 235 s, release_route: 32-U2}]"
    run = Played(
        "m-atc-out",
        "expect={}",
        refused,
        "plant.restrictions.W0={over: east@4050..4100, speed: 40 km/h}",
        "faults=[{cut_link: lineblock/M, from: 254.7 s, for: 1 s}]",
    )
    assert [refusal.command for refusal in run.verdict.refusals] == ["release_route 32-U2"]
    assert run.trains["8422"].cause_kind == "cut_link/no_ma"


def test_a_trip_by_an_ma_that_a_cut_off_rbc_took_back_behind_the_train_is_laid_to_the_link():
    run = Played("h-station-2", "expect={}", "faults=[{cut_link: rbc, from: east@2190, for: 90 s}]")
    assert (run.trains["8421"].outcome, run.trains["8421"].cause_kind) == ("tripped", "cut_link/no_ma")


def designed(folder, kind, speed_kmh, suffix="", **more):
    laid_out = design(Brief(kind, speed_kmh / 3.6, **more))
    (folder / "plant.yaml").write_text(laid_out.plant)
    (folder / "scenario.yaml").write_text(laid_out.scenarios[suffix])
    return str(folder / "scenario.yaml")


@pytest.mark.parametrize(
    ("kind", "suffix", "more", "words"),
    [
        ("e1", "", {}, "a level 1 MA ends an advance distance past 21"),
        ("h-station-1", "-out", {"direct_exit": True}, "ends at L2, whatever that shows"),
    ],
)
def test_a_late_change_of_level_meets_the_curve_of_the_longest_ma_that_can_be_given(
    tmp_path, kind, suffix, more, words
):
    scenario, name = designed(tmp_path, kind, 200, suffix, **more), "8422" if suffix else "8421"
    worst = ("odometer_error=-2.9%", "obu.doubt=5%", "obu.processing=1s", "obu.level_change=1.5s")
    train = Played(scenario, *(f"trains.{name}.{each}" for each in worst)).trains[name]
    assert (train.outcome, train.cause_kind) == ("slowed", "hand_over")
    assert words in train.cause


@pytest.mark.parametrize(("verb", "target"), [("block_signal", "31"), ("set_special_route", "31-41")])
def test_a_low_through_speed_from_e1_is_laid_to_what_lowered_it(verb, target):
    """31 stands 1 270 m past the first marker board, and a stop from 160 km/h takes more."""
    first = Played("e1", f"commands=[{{at: 0 s, {verb}: {target}}}]").trains["8421"].disturbances[0]
    assert first.cause_kind == f"{verb}/no_through_signal"


@pytest.mark.parametrize("silent_s", [30, 200])
def test_a_stop_that_is_heard_of_far_beyond_its_marker_board_is_laid_there(silent_s):
    blocked, outage = "{at: line@6000, block_signal: 31}", f"{{from: line@5990, for: {silent_s} s}}"
    train = Played("h-line-2a", f"commands=[{blocked}]", f"radio.outages=[{outage}]").trains["8421"]
    assert train.cause_kind == "block_signal/no_proceed"
    assert train.interventions[-1].target == "stop at 31 (end of authority)"


@pytest.mark.parametrize(("groups", "outcome"), [("G_L3", "slowed"), ("G_L3, G_L1", "tripped")])
def test_a_missed_level_1_ma_is_not_taken_for_the_start_of_the_run(groups, outcome):
    """The MA from L5 reaches two blocks, to L1."""
    train = Played("e1", f"trains.8421.misses=[{groups}]").trains["8421"]
    assert (train.outcome, train.cause_kind, train.chain[0].subject) == (outcome, "misses", groups[-4:])


def test_an_emergency_stop_that_waited_out_an_outage_is_laid_to_the_release_that_brought_it():
    outage = "radio.outages=[{from: east@2250, for: 35 s}]"
    run = Played("h-line-2a", "expect={}", outage, "commands=[{at: east@2300, release_route: 31-41}]")
    assert run.trains["8421"].cause_kind == "release_route/emergency_stop"


def test_level_1_blocks_that_are_shorter_than_a_braking_distance_are_named(tmp_path):
    """From 249 km/h at 0.6 m/s2 a stop takes 4 km, and a block is 3 km at most."""
    train = Played(designed(tmp_path, "e1", 250, "-out")).trains["8422"]
    assert {each.cause_kind for each in train.disturbances} == {"plant"}
    assert "the 3000 m from L2 to L4 are too few to stop in" in train.cause


def test_a_train_that_waits_to_appear_behind_one_that_may_not_is_stopped_too_and_not_stranded():
    run = Played("h-line-1-dense", "expect={}", "faults=[{cut_link: lineblock/H, from: 4.8 s, for: 20 s}]")
    assert [train.outcome for train in run.verdict.trains] == ["tripped", "stopped", "stopped"]
    assert run.trains["8425"].cause_kind.startswith("cut_link")


def test_a_train_whose_route_cannot_be_resumed_over_a_blocking_is_not_stranded():
    """The trip carries it past marker board 31, into a route over the blocked section."""
    faults = "faults=[{restart: interlocking, from: 1@760}]"
    blocking = "commands=[{at: 1@740, block_section: E1}]"
    (train,) = Played("m", "expect={}", "trains.8421.recovers=true", faults, blocking).verdict.trains
    assert (train.arrived, train.outcome, "section E1 is blocked" in train.state) == (False, "tripped", True)


def test_a_signal_that_one_fault_closed_and_a_blocking_keeps_closed_strands_no_train():
    lamp, blocked = "faults=[{lamp_fails: L5, from: 0.2 s, for: 120 s}]", "commands=[{at: 1 s, block_line: E1}]"
    train = Played("e1", "expect={}", lamp, blocked).trains["8421"]
    assert (train.outcome, train.chain[0].kind) == ("stopped", "block_line")


def test_a_refusal_from_a_lockout_that_is_over_is_not_why_a_train_waits_for_its_line():
    restart, blocked = (
        "faults=[{restart: interlocking, from: 63.4 s, for: 120 s}]",
        "commands=[{at: 33.53 s, block_line: H}]",
    )
    train = Played("h-line-2a-out", "expect={}", restart, blocked).trains["8422"]
    assert train.outcome == "stopped"
    assert "Line H was blocked" in train.state
