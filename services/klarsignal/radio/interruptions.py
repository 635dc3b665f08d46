"""What the network does to a call of its own accord: cell handovers, and dropping it.

Each is timed from when the call came up, so that removing one does not move the others.
"""

from typing import Final

from klarsignal.messages.radio import FaultKind
from klarsignal.messages.units import SECOND, micros
from klarsignal.radio.distributions import LONGEST_S, sample_us, wait_us
from klarsignal.radio.draws import DrawKey, RadioDraws
from klarsignal.radio.faults import Fault, as_record
from klarsignal.radio.settings import RadioSettings
from klarsignal.radio.timers import DropDue, HandoverDue
from klarsignal.service import Context

HOUR_S: Final = 3600


class Interruptions:
    def __init__(self, ctx: Context, draws: RadioDraws, call: int, settings: RadioSettings) -> None:
        self._draws, self._key, self._settings = draws, DrawKey(call=call), settings
        self._up_us = ctx.now_us
        listed = [fault for fault in draws.faults if fault.fault == FaultKind.HANDOVER and fault.call == call]
        self._listed = sorted(listed, key=_after_us)
        self._handovers = 0
        self._drawn = self._draw_handover(ctx, 0)
        self._drop = draws.listed(FaultKind.DROP_CALL, self._key) or self._draw_drop(ctx)
        if self._drop is not None:
            ctx.set_timer(DropDue(draws.train), self._up_us + _after_us(self._drop))
        self._await_handover(ctx)

    def handovers(self, ctx: Context) -> list[int]:
        """Reports the handovers that are due, and gives the length of each break."""
        due = []
        while self._listed and self._up_us + _after_us(self._listed[0]) <= ctx.now_us:
            due.append(self._listed.pop(0))
        if self._drawn is not None and self._up_us + _after_us(self._drawn) <= ctx.now_us:
            due.append(self._drawn)
            self._drawn = self._draw_handover(ctx, _after_us(self._drawn))
        for fault in due:
            ctx.report(as_record(fault))
        self._await_handover(ctx)
        return [micros(fault.for_s or 0) for fault in due]

    def report_drop(self, ctx: Context) -> None:
        assert self._drop is not None
        ctx.report(as_record(self._drop))

    def cancel(self, ctx: Context) -> None:
        ctx.cancel_timer(DropDue(self._draws.train))
        ctx.cancel_timer(HandoverDue(self._draws.train))

    def _await_handover(self, ctx: Context) -> None:
        if coming := [_after_us(fault) for fault in (*self._listed[:1], self._drawn) if fault is not None]:
            ctx.set_timer(HandoverDue(self._draws.train), self._up_us + min(coming))

    def _draw_drop(self, ctx: Context) -> Fault | None:
        after_s = self._draw_after_s(ctx, 0, self._settings.drops_per_hour, FaultKind.DROP_CALL)
        return None if after_s is None else self._draws.fault(FaultKind.DROP_CALL, self._key, after_s=after_s)

    def _draw_handover(self, ctx: Context, last_us: int) -> Fault | None:
        self._handovers += 1
        after_s = self._draw_after_s(
            ctx, last_us, self._settings.handovers_per_hour, FaultKind.HANDOVER, self._handovers
        )
        if after_s is None:
            return None
        break_us = sample_us(
            self._settings.handover_break_s, self._draws.draw(ctx, self._key, "break", self._handovers)
        )
        return self._draws.fault(FaultKind.HANDOVER, self._key, after_s=after_s, for_s=break_us / SECOND)

    def _draw_after_s(self, ctx: Context, last_us: int, per_hour: float, *purpose: str | int) -> float | None:
        if not per_hour:
            return None
        after_s = (last_us + wait_us(HOUR_S / per_hour, self._draws.draw(ctx, self._key, *purpose))) / SECOND
        return after_s if after_s <= LONGEST_S else None


def _after_us(fault: Fault) -> int:
    return micros(fault.after_s or 0)
