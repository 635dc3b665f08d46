"""The time that all but a very few runs keep. The threshold is raised in steps, and the mixture tuned to each."""

import math
from collections.abc import Callable, Iterator
from typing import Final

import numpy as np
from msgspec import Struct

from klarsignal.studies.rate.estimate import LEAST_EFFECTIVE, Estimate, Interval
from klarsignal.studies.rate.estimator import tune
from klarsignal.studies.rate.tuning import Ask, Tuner, Tuning

PLAIN_RUNS: Final = 200
_STEP: Final = 0.01
"""Each threshold is passed this much more seldom than the last."""
_MOST_STEPS: Final = 30
_MOST_ROUNDS, _MOST_VARIED = 6, 3
_SEEN_UNAIDED: Final = 5e-4
"""Ways that are this common turn up in the rounds, and need not be looked for."""
_BLOCK, _MOST_RUNS = 200, 2000
_NEVER_S: Final = 1e9
_TICK_S: Final = 0.0005
"""Half of what a time is rounded to."""


class Needed(Struct, frozen=True):
    time_s: float
    """Infinite if too many never end."""
    doubt: str | None = None


class Tail:
    def __init__(self, seed: int, ask: Ask, watcher: Callable[[], None], tuning_runs: float = math.inf) -> None:
        """`watcher` is called now and then. The tuning for a share begins no new round after `tuning_runs`."""
        self._tuning_runs = self._last_run = tuning_runs
        self.tuner, self._watcher = Tuner(Tuning(seed), ask), watcher
        answers = self.tuner.sample(-1.0, PLAIN_RUNS)
        self.plain_s = sorted(each.outcome.value for each in answers)
        self._kept_over_s = _finite(self.plain_s[PLAIN_RUNS * 9 // 10]) - _TICK_S
        self._threshold_s = self._kept_over_s
        self.tuner.keep(answers, self._kept_over_s)
        self.tuner.scout(self._kept_over_s)

    def needed(self, share: float, confidence: float) -> Needed:
        """The time that at most this share of runs exceeds. Smaller shares are asked for later."""
        state = self.tuner.state
        if not state.classes:
            return Needed(self.plain_s[-1])
        self._last_run = state.runs + self._tuning_runs
        self._climb(share)
        if share < _SEEN_UNAIDED:
            self.tuner.follow_near_misses(self._threshold_s)
        self.tuner.shrink_scouts(self._threshold_s, most=8)
        if self._threshold_s > (longest_s := self._longest_s()):
            return Needed(longest_s)
        is_tuned = self._tune(share)
        estimate, blocks = Estimate(), []
        while True:
            blocks.append(self.tuner.sample(self._kept_over_s, _BLOCK))
            estimate.add(blocks[-1], self._threshold_s, state)
            self._watcher()
            time_s, deciding = self._read(estimate, share, confidence)
            is_far_under = deciding.effective >= 10 and deciding.high < share / 10
            is_settled = is_far_under or (
                deciding.is_steady and (is_tuned or deciding.effective >= 2 * LEAST_EFFECTIVE)
            )
            is_hopeless = estimate.runs >= _MOST_RUNS / 3 and deciding.effective < 3 and state.runs > self._last_run
            if is_settled or is_hopeless or estimate.runs >= _MOST_RUNS:
                break
        for answers in blocks:
            self.tuner.keep(answers, self._kept_over_s)
        if is_settled:
            return Needed(time_s)
        effective = f"{deciding.effective:.0f} effective runs, of which one carries {100 * deciding.largest:.0f} %"
        return Needed(time_s, f"it rests on {effective}")

    def curve(self, down_to: float) -> Iterator[tuple[float, float]]:
        """(The share that is longer, a time), three for each factor of ten. These are estimates, not bounds."""
        for step in range(1, math.floor(-3 * math.log10(down_to) + 1e-6) + 1):
            share = 10 ** (-step / 3)
            plain_s = self.plain_s[math.ceil((1 - share) * PLAIN_RUNS) - 1]
            yield share, plain_s if share > 0.09 else self._quantile_s(share)

    def _climb(self, share: float) -> None:
        """Many runs may take the very same time, so a threshold that would stay is put just above that."""
        tuner = self.tuner
        for _ in range(_MOST_STEPS):
            over = tuner.weighted(self._threshold_s)[1].sum()
            if over < 2 * share or tuner.state.runs > self._last_run:
                break
            aim = max(2 * share, _STEP * over)
            next_s = self._passed_by(aim)
            is_there = aim == 2 * share and next_s > self._threshold_s
            next_s = next_s if next_s > self._threshold_s else next_s + 2 * _TICK_S
            if not self._threshold_s < next_s < min(self._longest_s(), _NEVER_S):
                break
            self._threshold_s = next_s
            tuner.shrink_scouts(next_s, most=8)
            tuner.round(self._kept_over_s)
            tuner.learn(next_s)
            self._watcher()
            if is_there and tuner.weighted(next_s)[1].sum() < 10 * share:
                break
        self._threshold_s = self._aimed(share)

    def _aimed(self, share: float) -> float:
        """Just under the answer. If far more runs take exactly that time, those over it have to be counted."""
        under_s = self._passed_by(2 * share)
        is_a_step = self.tuner.weighted(under_s)[1].sum() > 20 * share and under_s + 2 * _TICK_S < _NEVER_S
        return under_s + 2 * _TICK_S if is_a_step else under_s

    def _tune(self, share: float) -> bool:
        """A way that is found now may show the threshold to be too low."""
        for turn in range(_MOST_ROUNDS):
            if self.tuner.state.runs > self._last_run:
                break
            varied = int(turn < _MOST_VARIED and share < _SEEN_UNAIDED)
            is_good, before_s = tune(self.tuner, self._threshold_s, self._kept_over_s, varied), self._threshold_s
            self._watcher()
            over = self.tuner.weighted(before_s)[1].sum()
            if not 1.3 * share < over < 6 * share:
                self._threshold_s = self._aimed(share)
            if self._threshold_s != before_s:
                self.tuner.shrink_scouts(self._threshold_s, most=4)
            elif is_good or (turn and over < share / 100):
                return True
        return False

    def _longest_s(self) -> float:
        state = self.tuner.state
        return max(hit.value for hit in (*state.scouts, *(hit for each in state.rounds for hit in each.hits)))

    def _passed_by(self, share: float) -> float:
        """The highest threshold that at least this share is over."""
        return max(self._kept_over_s, _finite(self._quantile_s(share)) - _TICK_S)

    def _quantile_s(self, share: float) -> float:
        hits, weights, _ = self.tuner.weighted(self._kept_over_s)
        values = np.array([hit.value for hit in hits])
        order = np.argsort(-values, kind="stable")
        return float(values[order[min(int(np.searchsorted(np.cumsum(weights[order]), share)), len(order) - 1)]])

    def _read(self, estimate: Estimate, share: float, confidence: float) -> tuple[float, Interval]:
        """The first time that is shown to be enough, and the runs that show a shorter one not to be."""
        one_sided, longest_s = 2 * confidence - 1, max((*estimate.values, self._longest_s()))
        heaviest = max(estimate.weights, default=1.0)
        for time_s in (round(self._threshold_s - _TICK_S, 3), *sorted(set(estimate.values)), longest_s):
            over = estimate.over(time_s, max(one_sided, 0.0))
            # Where few runs are longer, a few more that weigh as much as any may be unseen.
            high = over.high if over.effective >= 10 else over.rate + 3 * heaviest / estimate.runs
            if high <= share or time_s == longest_s:
                break
        return time_s, estimate.over(_finite(time_s) - _TICK_S, confidence)


def _finite(time_s: float) -> float:
    return min(time_s, _NEVER_S)
