"""Who may still hold a route. Train 8422 runs out of `h-line-2a` with an MA over all its routes."""

import pytest

from klarsignal.messages.routes import RevokeReply, RouteState
from klarsignal.messages.train import Level, UnitState
from runs import Played


def play(*overrides, scenario="h-line-2a-out"):
    run = Played(scenario, "expect={}", *overrides)
    assert run.hazards == []
    return run


def freed_s(run, route):
    return run.first(RouteState, id=route, phase="free")


@pytest.mark.req("0632-9.3.1e")
def test_a_route_that_no_train_has_had_is_freed_at_once_and_one_in_a_lost_ma_is_not():
    commands = "commands=[{at: 116 s, release_route: 22-32}, {at: 148 s, release_route: 32-U2}]"
    assert freed_s(play("trains={}", "commands=[{set_route: 32-U2}, {at: 148 s, release_route: 32-U2}]"), "32-U2") < 149
    assert freed_s(play(commands, "radio.outages=[{from: 115 s, for: 200 s}]"), "32-U2") > 115 + 60


@pytest.mark.parametrize("restart_s", [59.9, 60.3, 60.5])
def test_a_restarted_rbc_agrees_to_nothing_before_it_has_heard_the_train(restart_s):
    run = play("commands=[{at: 60 s, release_route: 42-22}]", f"faults=[{{restart: rbc, from: {restart_s} s}}]")
    assert all(time_s > run.radio(159)[-1][0] for time_s, reply in run.all(RevokeReply) if reply.granted)


def test_an_rbc_that_restarts_while_it_is_cut_off_inherits_the_routes_all_the_same():
    faults = "faults=[{cut_link: rbc, from: 100 s, for: 10 s}, {restart: rbc, from: 101 s}]"
    run = play(faults, "radio.outages=[{from: 99 s, for: 300 s}]", "commands=[{at: 112 s, release_route: 22-32}]")
    assert freed_s(run, "22-32") > 99 + 60


def test_silence_ends_no_claim_where_it_brings_no_brake():
    slow = ("trains.8422.stock={max_speed: 30 km/h}", "limits.time=400 s")
    late = ("radio.outages=[{from: 25 s}]", "commands=[{at: 26 s, release_route: 22-32}]")
    assert freed_s(play(*late, *slow), "22-32") < 200
    assert freed_s(play(*late, *slow, "plant.national_values.m_nvcontact=none"), "22-32") is None


def test_a_route_in_use_waits_for_an_rbc_that_is_cut_off():
    slow = "trains.8422.stock={max_speed: 20 km/h}"
    run = play(
        slow,
        "faults=[{cut_link: rbc, from: east@4300, for: 900 s}]",
        "commands=[{at: east@4250, release_route: 44-42}]",
    )
    assert run.motion(freed_s(run, "44-42")).odometer_m > 4450 - 2200 - 150


@pytest.mark.req("0632-9.3.1e")
@pytest.mark.parametrize(("before_m", "is_read"), [(1, True), (150, False)])
def test_a_route_is_held_for_a_train_that_may_be_reading_its_level_1_ma(before_m, is_read):
    """The last signal has its group at line@4625, and marker board 31 lies 3 km after it."""
    run = play(f"commands=[{{at: line@{4625 - before_m}, train: 8421, release_route: 31-41}}]", scenario="e1")
    reaches_m = max(state.end_of_authority_m or 0 for at_s, state in run.all(UnitState) if state.level is Level.L1)
    assert (600 + reaches_m > 6610 + 1500) is is_read
    assert freed_s(run, "31-41") is not None


def test_a_route_is_freed_at_once_before_the_train_is_in_the_block_of_that_group():
    run = play("commands=[{at: 40 s, release_route: 31-41}]", scenario="e1")
    assert freed_s(run, "31-41") < 41


@pytest.mark.parametrize(("scenario", "restart_s"), [("e1", 144.115), ("h-line-1", None)])
def test_a_restarted_rbc_takes_back_an_ma_that_waits_in_the_buffer_past_a_controlled_taf_group(scenario, restart_s):
    restart_s = restart_s or play(scenario=scenario).radio(3)[0][0] + 3
    release = f"commands=[{{at: {restart_s + 0.25} s, release_route: 21-31}}]"
    run = play(f"faults=[{{restart: rbc, from: {restart_s} s}}]", release, scenario=scenario)
    assert any(restart_s + 1 < at_s < restart_s + 10 for at_s, _ in run.radio(3))


def test_a_level_1_claim_ends_when_its_train_stands_at_the_marker_board_on_our_ma():
    faults = (
        "faults=[{broken_wire: E1 clear, from: 0.001 s, for: 120 s}, {shows_occupied: S1, from: 0.051 s, for: 1 s}]"
    )
    assert play(faults, scenario="e1").trains["8421"].arrived


def test_an_ma_of_an_earlier_session_does_not_count_for_a_unit_that_is_opening_the_next():
    held = "radio.faults=[{train: 8421, way: down, message: 8, occurrence: 1, fault: delay, by: 132.694 s}]"
    run = play(held, "faults=[{restart: objects/OC, from: 180.321 s}]", scenario="e1")
    assert any(run.radio(155)[-1][0] < at_s < run.radio(32)[-1][0] for at_s, _ in run.radio(3))


def test_a_restarted_rbc_stops_a_train_on_a_route_that_is_being_released_with_points_ahead():
    restart = "faults=[{restart: rbc, from: 179.058 s}]"
    assert play(restart, "commands=[{at: 179.059 s, release_route: 21-31}]", scenario="e1").radio(16)
    assert play(restart, scenario="e1").radio(16) == []
