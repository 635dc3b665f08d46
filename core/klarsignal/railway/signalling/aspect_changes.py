"""A proceed never changes to a more restrictive one (TDOK 2013:0625 7.3.12).

A built-in distant's aspect is no part of the proceed: 7.3.1 tells the two apart.
"""

from typing import Final

from klarsignal.messages.field import Aspect
from klarsignal.messages.units import micros
from klarsignal.railway.plant.objects import Signal
from klarsignal.service import Context, Timer

_RANKS: Final = {
    Aspect.ON_SIGHT: 1,
    Aspect.SHORT_ROUTE: 2,
    Aspect.CAUTION_40: 3,
    Aspect.PROCEED_40: 4,
    Aspect.CAUTION_80: 5,
    **dict.fromkeys((Aspect.PROCEED, Aspect.EXPECT_STOP, Aspect.EXPECT_40, Aspect.EXPECT_PROCEED), 6),
}
_SAME_LAMP: Final = ((Aspect.PROCEED, Aspect.CAUTION_80), (Aspect.PROCEED_40, Aspect.CAUTION_40))


class StopIsOver(Timer, frozen=True):
    signal: str


class AspectChanges:
    def __init__(self) -> None:
        self._shown: dict[str, Aspect] = {}
        self._held: dict[str, int] = {}
        """The signals that this rule holds at stop, and the rank of what each showed before."""

    def allow(self, ctx: Context, signal: Signal, wanted: Aspect, release_s: float) -> Aspect:
        """What it may show (0625-7.3.12a). `release_s` is the time of a manual release (0625-7.3.12b)."""
        before, rank = self._shown.get(signal.id, Aspect.STOP), _RANKS.get(wanted, 0)
        if 0 < rank < _RANKS.get(before, 0) and not (signal.dwarf and (before, wanted) in _SAME_LAMP):
            self._held[signal.id] = _RANKS[before]
            ctx.set_timer(StopIsOver(signal.id), ctx.now_us + micros(release_s))
        if rank < self._held.get(signal.id, 0):
            wanted = Aspect.STOP
        else:
            self.lift(ctx, signal.id)
        self._shown[signal.id] = wanted
        return wanted

    def lift(self, ctx: Context, signal: str) -> None:
        """Its time is over, or its route has been taken back."""
        if self._held.pop(signal, None):
            ctx.cancel_timer(StopIsOver(signal))
