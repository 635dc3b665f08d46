import pytest

from klarsignal import api
from klarsignal.studies.budget import budget
from klarsignal.studies.plan import plan_for
from klarsignal.studies.workers.pools import open_pool


def needed(*overrides, scenario="h-line-2a", success=0.5, horizon_s=120.0, **options):
    with open_pool(1, None) as pool:
        return budget(plan_for(scenario, overrides), pool, success, 0.95, horizon_s=horizon_s, **options)


def test_the_answer_is_not_cut_off_by_the_plant():
    """The plant gives 31 s and 16 s. A session holds a set-up and four delays, and the dialogue three delays."""
    quick = api.run("h-line-2a").trains[0].crossings[0].budgets
    slow = needed("radio.delay=10.5 s", "radio.setup=58 s")
    assert slow.t_re.needed_s == pytest.approx(quick["T_RE"].used_s + 50 + 4 * 10, abs=0.11)
    assert slow.t_taf.needed_s == pytest.approx(quick["T_TAF"].used_s + 3 * 10, abs=0.11)
    assert slow.t_taf.distance_m == pytest.approx(slow.t_taf.needed_s * 160 / 3.6, abs=1)
    assert (slow.runs, slow.t_taf.within_design.count) == (5, 0)


def test_more_runs_give_a_closer_bound_on_a_known_distribution():
    """With a set-up uniform from 8 to 18 s, the median T_RE is 5 s above that of the fault-free radio."""
    median_s = api.run("h-line-2a").trains[0].crossings[0].budgets["T_RE"].used_s + 5
    result = needed("radio.setup={distribution: uniform, min: 8 s, max: 18 s}", runs=60)
    assert result.rank == 24  # P(X <= 23) = 0.046 and P(X <= 24) = 0.078 for X ~ Bin(60, 0.5).
    assert median_s < result.t_re.needed_s < median_s + 2.5


def test_it_says_when_no_time_is_enough():
    result = needed("radio.faults=[]", "radio.outages=[{from: taf}]")
    assert result.t_re.needed_s is not None
    assert (result.t_taf.needed_s, result.t_taf.never) == (None, 5)


def test_what_cannot_be_answered_is_refused():
    with pytest.raises(api.InputError, match="at least 59 runs"):
        needed(success=0.95, runs=58)
    with pytest.raises(api.InputError, match="below 1"):
        needed(success=1.0)
    for scenario in ("h-line-2a-out", "s-simple"):
        with pytest.raises(api.InputError, match="no train changes into level 2"):
            needed(scenario=scenario)
