"""One train's radio: its calls, from dialling to their end."""

from collections.abc import Collection
from itertools import count
from typing import Final

from msgspec import Struct

from klarsignal.messages import addresses
from klarsignal.messages.radio import (
    NO_SUCH_RBC,
    CallDown,
    CallPhase,
    CallState,
    CallUp,
    Coverage,
    FaultKind,
    FaultNext,
    Outage,
    RadioLoss,
    Way,
)
from klarsignal.messages.units import SECOND, micros
from klarsignal.radio import timers
from klarsignal.radio.channel import Channel
from klarsignal.radio.connection import Connection
from klarsignal.radio.distributions import with_lost
from klarsignal.radio.draws import DrawKey, RadioDraws, Varying
from klarsignal.radio.faults import Fault, as_numbered
from klarsignal.radio.interruptions import Interruptions
from klarsignal.radio.registration import Registration
from klarsignal.radio.settings import RadioSettings
from klarsignal.service import Context

GUARD_US: Final = SECOND
"""No set-up ends sooner than this after the last call or attempt did. So redialling is never a busy loop, and what an
end sent before it heard that the call was lost finds no new call to travel in."""


class _AwaitingRegistration(Struct):
    pass


class _SettingUp(Struct):
    failure: str | None


class Mobile:
    def __init__(self, train: str, settings: RadioSettings, outages: Collection[Outage]) -> None:
        self._train, self._unit = train, addresses.obu(train)
        self._settings = own = settings.in_force(train)
        self._draws = draws = RadioDraws(train, settings.faults)
        self._channels = {way: Channel(draws, way, settings.in_force(train, way)) for way in Way}
        self._registration = Registration(draws, own)
        self._setup, self._break = Varying(own.setup_s), Varying(own.handover_break_s)
        self._silent = self._silenced_by(outages)
        self._call: _AwaitingRegistration | _SettingUp | Connection | None = None
        self._is_reachable = True
        self._calls = self._ordered_handovers = self._guard_ends_us = 0

    def add(self, fault: Fault) -> None:
        self._draws.add(fault)

    def fault_next(self, order: FaultNext) -> None:
        so_far = self.sent(order.way).get(order.message or 0, 0) if order.way else self._calls
        faults = (as_numbered(order, number) for number in count(so_far + 1))
        self.add(next(fault for fault in faults if not self._draws.has_one_like(fault)))

    def sent(self, way: Way) -> dict[int, int]:
        return self._channels[way].sent

    def cover(self, coverage: Coverage) -> None:
        for channel in self._channels.values():
            channel.cover(coverage)

    def register(self, ctx: Context) -> None:
        self._registration.begin(ctx)

    def dial(self, ctx: Context, is_reachable: bool) -> None:
        self._is_reachable = is_reachable
        if isinstance(self._call, Connection):
            # Only a unit that has lost its state calls while its call is up.
            self.end(ctx, "called again", by=self._unit)
        if self._call is None:
            self._call = _AwaitingRegistration()
            self._registration.begin(ctx)
            self._set_up_if_registered(ctx)

    def hang_up(self, ctx: Context, sender: str) -> None:
        # The RBC knows nothing of a call that is not up, so it can only mean the one before.
        if sender != addresses.RBC or isinstance(self._call, Connection):
            self.end(ctx, "hung up", by=sender)
        if sender == addresses.DIRECTOR:
            self._registration.abandon(ctx)

    def end(self, ctx: Context, reason: str, by: str | None = None) -> None:
        """Ends the call or the attempt, and tells each end that knew of it, except `by`."""
        call, self._call = self._call, None
        if call is None:
            return
        self._guard_ends_us = ctx.now_us + GUARD_US
        ends = [self._unit]
        if isinstance(call, Connection):
            call.close(ctx, reason)
            ends.append(addresses.RBC)
        else:
            ctx.cancel_timer(timers.SetupEnds(self._train))
        ctx.publish(CallState(self._train, CallPhase.IDLE, reason))
        for end in ends:
            if end != by:
                ctx.send(end, CallDown(self._train, reason))

    def carry(self, ctx: Context, way: Way, payload: bytes) -> None:
        if isinstance(self._call, Connection) and way not in self._silent:
            self._call.in_transit[way].send(ctx, payload)
        else:
            # An outside unit with no call has nowhere to write. If ours were counted then, the two would draw apart.
            if way is Way.DOWN or isinstance(self._call, Connection):
                self._channels[way].count(payload)
            ctx.report(RadioLoss(self._train, way, payload, "outage" if way in self._silent else "no call"))

    def follow(self, ctx: Context, outages: Collection[Outage]) -> None:
        self._silent = self._silenced_by(outages)
        if isinstance(self._call, Connection):
            for way in Way:
                self._call.follow_outage(ctx, way, way in self._silent)
        elif isinstance(self._call, _SettingUp) and self._silent:
            self._call.failure = "outage"

    def hand_over(self, ctx: Context, break_us: int | None) -> None:
        self._ordered_handovers += 1
        if isinstance(self._call, Connection):
            if break_us is None:
                key = DrawKey(occurrence=self._ordered_handovers)
                break_us = self._draws.time_us(ctx, FaultKind.HANDOVER_BREAK, key, self._break)
            self._call.hand_over(ctx, break_us)

    def expire(self, ctx: Context, timer: timers.TrainTimer) -> None:
        match timer, self._call:
            case timers.Arrival(way=way), Connection() as call:
                call.in_transit[way].deliver(ctx)
            case timers.RegistrationEnds(), _:
                self._registration.expire(ctx)
                self._set_up_if_registered(ctx)
            case timers.SetupEnds(), _SettingUp(failure):
                self._finish_setup(ctx, failure)
            case timers.HandoverDue(), Connection() as call:
                for break_us in call.interruptions.handovers(ctx):
                    call.hand_over(ctx, break_us)
            case timers.DropDue(), Connection() as call:
                call.interruptions.report_drop(ctx)
                self.end(ctx, "dropped by the network")
            case timers.OutageTooLong(), Connection():
                self.end(ctx, "outage")
            case timers.FramesGivenUp(), Connection():
                self.end(ctx, "frames lost")
            case timers.BreakTooLong(), Connection():
                self.end(ctx, "handover failed")
            case _:
                raise AssertionError(f"{timer} has outlived its call")

    def _set_up_if_registered(self, ctx: Context) -> None:
        if not isinstance(self._call, _AwaitingRegistration):
            return
        if not self._registration.done:
            ctx.publish(CallState(self._train, CallPhase.SETTING_UP, "registering"))
            return
        ctx.publish(CallState(self._train, CallPhase.SETTING_UP))
        self._calls += 1
        key = DrawKey(call=self._calls)
        ends_us = max(ctx.now_us + self._draws.time_us(ctx, FaultKind.SETUP, key, self._setup), self._guard_ends_us)
        chance = with_lost(self._settings.setup_failure, self._settings.setup_s)
        fails = self._draws.happens(ctx, FaultKind.SETUP_FAILURE, key, chance)
        self._call = _SettingUp("outage" if self._silent else "set-up failed" if fails else None)
        ctx.set_timer(timers.SetupEnds(self._train), ends_us)

    def _finish_setup(self, ctx: Context, failure: str | None) -> None:
        if failure is not None or not self._is_reachable:
            self.end(ctx, failure or NO_SUCH_RBC)
            return
        interruptions = Interruptions(ctx, self._draws, self._calls, self._settings)
        self._call = Connection(self._train, self._channels, interruptions, micros(self._settings.link_timeout_s))
        ctx.publish(CallState(self._train, CallPhase.UP))
        for end in (self._unit, addresses.RBC):
            ctx.send(end, CallUp(self._train))

    def _silenced_by(self, outages: Collection[Outage]) -> list[Way]:
        own = [outage for outage in outages if outage.train in (None, self._train)]
        return [way for way in Way if any(outage.way in (None, way) for outage in own)]
