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
        """The chance of losing what is sent at `at_us`. The independent loss applies in bad spells too.

        That a spell begins and that it lasts are draws of their own, so that a study can lean on either.
        """
        burst = self._burst
        if burst is None:
            return self._loss
        # A two-state Markov chain nears its long-run shares at the rate 1/good + 1/bad.
        since_s = math.inf if self._seen_us is None else max(0, at_us - self._seen_us) / SECOND
        forgotten = -math.expm1(-since_s / burst.good_s - since_s / burst.bad_s)
        bad_share = burst.bad_s / (burst.good_s + burst.bad_s)
        if self._bad:
            self._bad = self._draws.is_drawn(ctx, 1 - forgotten * (1 - bad_share), key, "lasts", attempt)
        else:
            self._bad = self._draws.is_drawn(ctx, forgotten * bad_share, key, "spell", attempt)
        self._seen_us = at_us
        return 1 - (1 - self._loss) * (1 - burst.loss) if self._bad else self._loss
