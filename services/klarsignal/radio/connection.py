"""A call that is up: its two directions, and the silences that would end it."""

from typing import NamedTuple

from klarsignal.messages.radio import Way
from klarsignal.radio.channel import Channel
from klarsignal.radio.interruptions import Interruptions
from klarsignal.radio.timers import BreakTooLong, OutageTooLong
from klarsignal.radio.transit import MessagesInTransit
from klarsignal.service import Context


class _Silence(NamedTuple):
    from_us: int
    to_us: int | None


class Connection:
    def __init__(self, train: str, channels: dict[Way, Channel], interruptions: Interruptions, timeout_us: int) -> None:
        self._train, self._timeout_us = train, timeout_us
        self.in_transit = {way: MessagesInTransit(train, way, channel, timeout_us) for way, channel in channels.items()}
        self.interruptions = interruptions
        self._outages: dict[Way, _Silence] = {}
        self._break_from_us = self._break_to_us = 0

    def follow_outage(self, ctx: Context, way: Way, on: bool) -> None:
        """Outages that overlap or touch are one silence."""
        timer, last = OutageTooLong(self._train, way), self._outages.get(way)
        if on and (last is None or last.to_us is not None):
            from_us = last.from_us if last is not None and last.to_us == ctx.now_us else ctx.now_us
            self._outages[way] = _Silence(from_us, None)
            self.in_transit[way].empty(ctx, "outage")
            ctx.set_timer(timer, from_us + self._timeout_us)
        elif not on and last is not None and last.to_us is None:
            self._outages[way] = _Silence(last.from_us, ctx.now_us)
            # An outage that ends at the very instant of the timeout has lasted long enough: its timer stays.
            if ctx.now_us - last.from_us < self._timeout_us:
                ctx.cancel_timer(timer)

    def hand_over(self, ctx: Context, break_us: int) -> None:
        """Breaks that overlap are one silence."""
        if ctx.now_us > self._break_to_us:
            self._break_from_us = self._break_to_us = ctx.now_us
        added_us = ctx.now_us + break_us - self._break_to_us
        if added_us <= 0:
            return
        self._break_to_us += added_us
        for messages in self.in_transit.values():
            messages.pause(ctx, added_us)
        if self._break_to_us - self._break_from_us >= self._timeout_us:
            ctx.set_timer(BreakTooLong(self._train), self._break_from_us + self._timeout_us)

    def close(self, ctx: Context, reason: str) -> None:
        self.interruptions.cancel(ctx)
        ctx.cancel_timer(BreakTooLong(self._train))
        for way, messages in self.in_transit.items():
            messages.close(ctx, reason)
            ctx.cancel_timer(OutageTooLong(self._train, way))
