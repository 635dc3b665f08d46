"""Rates that can be worked out by hand. `python tests/closed_forms.py` counts the intervals that hold them.

T_RE is late if the call takes longer than the plain one by more than the margin that a plain run leaves.
"""

import argparse
import math
import sys
from functools import cache
from statistics import NormalDist

from klarsignal import api

SETUP_S = 8.0


def t_re(*overrides):
    return api.run(api.load("h-line-2a", overrides)).trains[0].crossings[0].budgets["T_RE"]


@cache
def longest_call_s():
    return SETUP_S + t_re().margin_s


@cache
def redial_s():
    return t_re("radio.faults=[{train: 8421, call: 1, fault: setup_failure}]").used_s - t_re().used_s - SETUP_S


def beyond(z):
    return NormalDist().cdf(-z)


def three_failed_set_ups():
    assert 2 * (SETUP_S + redial_s()) + SETUP_S < longest_call_s() < 3 * (SETUP_S + redial_s()) + SETUP_S
    return ["radio.setup_failure=0.1 %"], 0.001**3


def one_long_set_up():
    sigma = math.log(12 / 8) / NormalDist().inv_cdf(0.95)
    return ["radio.setup={distribution: lognormal, median: 8 s, p95: 12 s}"], beyond(
        math.log(longest_call_s() / 8) / sigma
    )


def failed_set_ups_or_an_rbc_that_is_down():
    down = "draws.faults=[{chance: 0.001 %, fault: {restart: rbc, from: 30 s, for: 1 min}}]"
    return ["radio.setup_failure=2 %", down], 1 - (1 - 0.02**3) * (1 - 1e-5)


def failed_and_long_set_ups():
    """After k failures, the k + 1 set-ups add up to one normal time."""
    chance, spread_s = 0.02, 1.5

    def late_after(failures):
        room_s = longest_call_s() - (failures + 1) * SETUP_S - failures * redial_s()
        return beyond(room_s / (spread_s * math.sqrt(failures + 1)))

    overrides = ["radio.setup_failure=2 %", "radio.setup={distribution: normal, mean: 8 s, sd: 1.5 s}"]
    return overrides, sum(chance**failures * (1 - chance) * late_after(failures) for failures in range(10))


def a_bad_spell_that_lasts():
    """Messages 32 and 8 are one frame each, a round trip apart, and two losses between them are too many."""
    good_s, bad_s, repeat_s, round_trip_s = 20_000, 2, 10, 0.45 + 0.5 + 0.45 + 0.3
    assert repeat_s < t_re().margin_s < 2 * repeat_s
    bad, rate = bad_s / (good_s + bad_s), 1 / good_s + 1 / bad_s
    lasts, begins = bad + (1 - bad) * math.exp(-rate * repeat_s), bad * (1 - math.exp(-rate * round_trip_s))
    overrides = [f"radio.down={{frame_burst: {{good: {good_s} s, bad: {bad_s} s}}}}", "radio.link_timeout=100 s"]
    exact = bad * lasts + bad * (1 - lasts) * begins + (1 - bad) * begins * lasts
    return [*overrides, f"radio.frame_repeat={repeat_s} s"], exact


CASES = (
    failed_and_long_set_ups,
    failed_set_ups_or_an_rbc_that_is_down,
    a_bad_spell_that_lasts,
    one_long_set_up,
    three_failed_set_ups,
)


def main():
    options = argparse.ArgumentParser(description=__doc__)
    options.add_argument("--seeds", type=int, default=25)
    seeds, all_held = options.parse_args().seeds, 0
    for case in CASES:
        overrides, exact = case()
        found = [
            api.rate("h-line-2a", of="late_t_re", overrides=overrides, precision=0.4, seed=n) for n in range(seeds)
        ]
        held = sum(each.reliable and each.low <= exact <= each.high for each in found)
        mean, runs = sum(each.rate for each in found) / seeds, sum(each.runs for each in found) / seeds
        print(f"{case.__name__}: {held} of {seeds} hold {exact:.3g}. Mean {mean:.3g}, of {runs:.0f} runs", flush=True)
        all_held += held
    return int(all_held < 0.88 * seeds * len(CASES))


if __name__ == "__main__":
    sys.exit(main())
