"""The estimator on small models with known answers, where a run costs next to nothing."""

import math
from statistics import NormalDist

import numpy as np
import pytest
from msgspec.msgpack import decode, encode

from klarsignal.runtime.draws import KeyedDraws
from klarsignal.studies.rate.draws import Lean, Tilt, TiltedDraws
from klarsignal.studies.rate.estimate import interval
from klarsignal.studies.rate.estimator import Estimator, State
from klarsignal.studies.rate.orders import Outcome, answer
from klarsignal.studies.rate.tail import Tail
from klarsignal.studies.rate.tuning import Tuning
from klarsignal.studies.rate.weights import Runs

NORMAL = NormalDist()


def estimated(fails, seed):
    class Model:
        def run(self, draws):
            strain = fails(draws)
            return Outcome(
                float(strain >= 1),
                strain=strain,
                spans={"drop_call": 4e-3 if fails is a_drop_or_a_spell_on_any_frame else 1e-5},
            )

    estimator = Estimator(State(Tuning(seed)), lambda order, count: [answer(Model(), order, n) for n in range(count)])
    while not estimator.is_done(0.3) and estimator.state.tuning.runs < 10_000:
        estimator.step()
        if not seed:
            assert decode(encode(estimator.state), type=State) == estimator.state
    return estimator.interval


def any_three_of_twelve(draws):
    return sum(draws.happens(0.001, ("radio", "1", "up", 136, n, "lose")) for n in range(12)) >= 3


def a_sum_of_four(draws):
    return sum(NORMAL.inv_cdf(draws.draw(("radio", "1", "up", 136, n, "delay"))) for n in range(4)) > 11


def a_drop_in_a_short_while(draws):
    return 2e-6 < draws.draw(("radio", "1", 1, "drop_call")) < 3e-6


def a_drop_and_then_a_failed_set_up(draws):
    """Or, far more seldom, seven failed set-ups. A drop alone comes half-way."""
    failures = next(n for n in range(8) if n == 7 or not draws.happens(0.01, ("radio", "1", n + 1, "setup_failure")))
    if failures or not a_drop_in_a_short_while(draws):
        return failures / 7
    return 0.5 + draws.happens(0.01, ("radio", "1", 9, "setup_failure"))


def a_drop_or_a_spell_on_any_frame(draws):
    """No one frame's spell matters beside the drop, but together they are half of the rate."""
    for message in range(20):
        frame = ("radio", "1", "up", message, 1, 1)
        if draws.happens(2e-4, (*frame, "spell", 1)) and all(draws.happens(0.2, (*frame, "memory", n)) for n in (2, 3)):
            return True
    return 0.003 < draws.draw(("radio", "1", 1, "drop_call")) < 0.00316


def a_drop_and_then_five_failed_set_ups(draws):
    """Or, far more seldom, twelve failed set-ups. Until the last of them, nothing shows that failing is near."""
    first = 100 if a_drop_in_a_short_while(draws) else 0
    calls = range(first, first + (5 if first else 12))
    return all(draws.happens(0.01, ("radio", "1", call, "setup_failure")) for call in calls) or 0.1 * bool(first)


def either_end(draws):
    return not 1e-7 < draws.draw(("value", "length")) < 1 - 2e-7


@pytest.mark.parametrize(
    ("model", "exact"),
    [
        (any_three_of_twelve, sum(math.comb(12, n) * 0.001**n * 0.999 ** (12 - n) for n in range(3, 13))),
        (a_sum_of_four, NORMAL.cdf(-11 / 2)),
        (a_drop_in_a_short_while, 1e-6),
        (a_drop_and_then_a_failed_set_up, 0.99 * 1e-6 * 0.01),
        (a_drop_or_a_spell_on_any_frame, 1 - (1 - 2e-4 * 0.2**2) ** 20 * (1 - 1.6e-4)),
        (a_drop_and_then_five_failed_set_ups, 1e-6 * 0.01**5),
        (either_end, 3e-7),
    ],
)
def test_most_intervals_hold_the_exact_rate(model, exact):
    found = [estimated(model, seed) for seed in range(10)]
    assert sum(each is not None and each.low <= exact <= each.high for each in found) >= 8


def test_the_time_that_is_needed_bounds_the_quantile_of_an_exponential_tail():
    class Model:
        def run(self, draws):
            return Outcome(round(-math.log(1 - draws.draw(("radio", "1", 1, "setup"))), 3))

    tail = Tail(0, lambda order, count: [answer(Model(), order, n) for n in range(count)], lambda: None)
    for share in (1e-5, 1e-9):
        needed = tail.needed(share, 0.99)
        assert (needed.time_s, needed.doubt) == (pytest.approx(0.4 - math.log(share), abs=0.4), None)


def test_the_weights_of_a_tilt_average_one():
    tilt = Tilt(2, {"lose": Lean(0.3), "delay": Lean(0.5, 1.0, 0.8)})
    logs = []
    for seed in range(3000):
        draws = TiltedDraws(seed, tilt)
        draws.happens(0.05, ("radio", "1", "up", 3, 1, "lose"))
        draws.draw(("radio", "1", "up", 3, 1, "delay"))
        logs.append(draws.log)
    assert np.mean(1 / Runs(logs).ratios([tilt])) == pytest.approx(1, abs=0.04)


def test_with_no_lean_the_draws_are_those_of_the_plain_seed():
    key = ("radio", "1", 1, "setup")
    assert TiltedDraws(7, Tilt(0, {})).draw(key) == pytest.approx(KeyedDraws(7).draw(key), abs=1e-12)


def test_an_estimate_that_one_run_carries_is_not_steady():
    even = np.full(200, 1e-6)
    assert interval(even, 1000, 0.95).is_steady
    assert not interval(np.append(even, 1e-4), 1000, 0.95).is_steady
    assert not interval(even[:30], 1000, 0.95).is_steady
