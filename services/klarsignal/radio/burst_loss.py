"""Gilbert-Elliott loss in continuous time, looked at only when something is sent, so that it needs no timer."""

import math

from klarsignal.messages.units import SECOND
from klarsignal.radio.draws import DrawKey, RadioDraws
from klarsignal.radio.settings import Burst
from klarsignal.service import Context


class BurstLoss:
    """The loss that messages, or frames, meet in one direction."""

    def __init__(self, draws: RadioDraws, loss: float, burst: Burst | None) -> None:
        self._draws, self._loss, self._burst = draws, loss, burst
        self._bad = False
        self._seen_us: int | None = None

    def chance(self, ctx: Context, key: DrawKey, at_us: int, attempt: int = 1) -> float:
        """The chance of losing what is sent at `at_us`. The independent loss applies in bad spells too."""
        burst, draws = self._burst, self._draws
        if burst is None:
            return self._loss
        # A two-state Markov chain is the same as one that, at the rate 1/good + 1/bad, forgets its state and takes
        # a new one from the long-run shares. Only the draws that can change the state are made.
        since_s = math.inf if self._seen_us is None else max(0, at_us - self._seen_us) / SECOND
        kept = math.exp(-since_s / burst.good_s - since_s / burst.bad_s)
        share = burst.bad_s / (burst.good_s + burst.bad_s) if kept < 1 else 0.0
        if self._bad:
            self._bad = draws.outlasts(ctx, kept, key, "memory", attempt)
            self._bad = self._bad or draws.is_drawn(ctx, share, key, "spell", attempt)
        elif draws.is_drawn(ctx, share, key, "spell", attempt):
            self._bad = not draws.outlasts(ctx, kept, key, "memory", attempt)
        self._seen_us = at_us
        return 1 - (1 - self._loss) * (1 - burst.loss) if self._bad else self._loss
