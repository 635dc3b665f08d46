"""Faults on the double track, where a stop is told two blocks ahead and a train passes another."""

import pytest

from klarsignal.verdict.monitor.hazards import Rule
from runs import Played

X2_ALONE = ("expect={}", "trains={421: {at: U@100+850 up, stock: x2, to: North U}}")
PASSES_LU5_S = (104_250 - 100_850) / (200 / 3.6)
BLIND = "trains.421.misses=[H_LU5]"


@pytest.mark.parametrize(("before_s", "rules"), [(5.5, [Rule.DANGER_POINT]), (4.5, [])])
def test_a_train_was_told_in_time_only_if_the_signal_was_at_stop_as_it_passed_one_far_enough_out(before_s, rules):
    """LU1 is 3 000 m beyond LU5 and 1 500 m beyond LU3, and the X2 cannot stop in 1 500 m. Its ATC misses LU5."""
    fault = f"faults=[{{shows_occupied: UB5, from: {PASSES_LU5_S - before_s} s}}]"
    run = Played("double-track", *X2_ALONE, BLIND, fault, "limits.time=200 s")
    assert [hazard.rule for hazard in run.verdict.hazards] == rules
    assert run.trains["421"].outcome == "tripped"


@pytest.mark.parametrize(
    ("kmh", "per_mille", "rules"),
    [(150, 0, []), (150, 10, [Rule.DANGER_POINT]), (140, 0, [Rule.DANGER_POINT]), (140, -10, [])],
)
def test_the_gradient_decides_whether_one_block_is_warning_enough(kmh, per_mille, rules):
    """LU1 falls to stop between LU5 and LU3, whose ATC group is missed. The block from LU3 is 1 500 m long.

    8 s and 0.7 m/s² take 1 573 m from 150 km/h, or 1 421 m on the rise; and 1 391 m from 140, or 1 567 m on the fall.
    """
    train = f"trains={{421: {{at: U@102+850 up, stock: {{max_speed: {kmh} km/h}}, misses: [H_LU3], to: North U}}}}"
    fault = "faults=[{shows_occupied: UB5, from: U@105+000}]"
    run = Played(
        "double-track", "expect={}", train, fault, f"plant.tracks.U.gradient={per_mille} ‰", "limits.time=150 s"
    )
    assert [hazard.rule for hazard in run.hazards] == rules
    assert run.final().odometer_m > 107_250 + 200 - 102_850


def test_a_restarted_rbc_does_not_take_a_train_for_the_one_that_it_is_passing():
    """Route 21-33 is still in use under the freight, but has released the points, which now lead to track 1."""
    run = Played("double-track", "faults=[{restart: rbc, from: 527.45 s}]", "limits.time=600 s", "expect={}")
    assert (run.verdict.hazards, run.trains["421"].outcome) == ([], "clean")


@pytest.mark.parametrize(
    ("fault", "train", "outcome", "kind"),
    [
        ("commands=[{release_route: 21-31, at: 448 s}]", "4711", "stopped", "release_route/no_proceed"),
        ("faults=[{shows_clear: NE2, from: 106 s, for: 120 s}]", "4712", "stopped", "shows_clear/no_ma"),
        ("faults=[{shows_clear: UB0, for: 120 s}]", "421", "clean", None),
    ],
)
def test_a_fault_that_holds_one_train_up_is_named_for_the_next_and_strands_none(fault, train, outcome, kind):
    result = Played("double-track", fault, "expect={}").trains[train]
    assert (result.outcome, result.cause_kind) == (outcome, kind)
