from math import comb

import pytest

from klarsignal.studies.soak.summary import at_least, at_most, per_cent
from klarsignal.studies.statistics import Histogram, rate, runs_needed, spare_runs, upper_bound


def chance_of_at_most(count, runs, share):
    return sum(comb(runs, k) * share**k * (1 - share) ** (runs - k) for k in range(count + 1))


@pytest.mark.parametrize(("count", "runs"), [(1, 10), (5, 10), (41, 300)])
def test_an_interval_leaves_two_and_a_half_per_cent_in_each_binomial_tail(count, runs):
    found = rate(count, runs, 0.95)
    assert chance_of_at_most(count, runs, found.high) == pytest.approx(0.025)
    assert 1 - chance_of_at_most(count - 1, runs, found.low) == pytest.approx(0.025)
    assert chance_of_at_most(count, runs, found.at_most) == pytest.approx(0.05)


def test_nothing_seen_is_a_bound_and_not_zero():
    assert upper_bound(0, 10_000, 0.95) == pytest.approx(1 - 0.05 ** (1 / 10_000))
    assert (rate(0, 7, 0.95).low, rate(7, 7, 0.95).high) == (0, 1)
    assert [per_cent(share) for share in (3e-8, 0.0003, 0.5, 0.9997)] == [
        "0.0000030 %",
        "0.030 %",
        "50.0 %",
        "99.970 %",
    ]


def test_wilks_numbers_of_runs():
    assert [runs_needed(success, 0.95) for success in (0.95, 0.99, 0.999)] == [59, 299, 2995]
    assert [spare_runs(runs, 0.95, 0.95) for runs in (58, 59, 92, 93, 123, 124)] == [-1, 0, 0, 1, 1, 2]
    assert (runs_needed(0.5, 0.75), spare_runs(2, 0.5, 0.75)) == (2, 0)


def test_a_time_that_never_ends_is_the_longest_and_times_round_up():
    histogram = Histogram()
    for time_s in (1.0, 2.001, 123.41, None):
        histogram.add(time_s)
    assert [histogram.quantile_s(share) for share in (0.25, 0.5, 0.75, 0.76)] == [1.0, 2.01, 123.5, None]


def test_a_bound_is_shown_rounded_outwards():
    """1 - 0.05^(1/300) is 0.9936 %."""
    assert at_most(rate(0, 300, 0.95).at_most) == "at most 1.00 %"
    assert at_least(rate(300, 300, 0.95).at_least) == "at least 99.00 %"
    assert (at_least(0.25), at_most(0.25)) == ("at least 25.0 %", "at most 25.0 %")
