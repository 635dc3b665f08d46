"""The interlocking's side of a boundary: the relay interface, the exit block signal and the through-signalling."""

from klarsignal.interlocking.config import LineEnd
from klarsignal.interlocking.yard import Yard
from klarsignal.messages.addresses import RBC
from klarsignal.messages.base import Message
from klarsignal.messages.field import LINE_SPEED, Relay, ShowAspect, Wire
from klarsignal.messages.routes import EntryAreaStatus, ExitStatus, RoutePhase, ThroughSignal
from klarsignal.messages.units import KMH
from klarsignal.service import Context
from klarsignal.signalling.aspects import main_aspect


class Boundaries:
    def __init__(self, yard: Yard) -> None:
        self._yard = yard
        self._through: dict[str, ThroughSignal] = {}
        self._through_wires: dict[str, str] = {}
        self._sent: dict[tuple[str, str, str], Message] = {}

    def through_signal(self, order: ThroughSignal) -> None:
        self._through[order.marker] = order

    def forget(self, peer: str) -> None:
        """The peer has to be told everything again, and what it ordered no longer holds."""
        self._sent = {key: message for key, message in self._sent.items() if key[0] != peer}
        if peer == RBC:
            self._through.clear()

    def update(self, ctx: Context) -> None:
        yard = self._yard
        proceeding = {lock.route.start for lock in yard.locks.values() if lock.phase is RoutePhase.PROCEED}
        for line, end in yard.config.lines.items():
            self._hold_direction(ctx, line, end)
            if signal := end.exit_signal:
                aspect = main_aspect(signal, signal.id in proceeding, (line, Wire.NEXT_PROCEED) in yard.indications)
                self._tell(ctx, yard.config.signal_owners[signal.id], signal.id, ShowAspect(signal.id, aspect))
                self._tell(ctx, RBC, signal.id, ExitStatus(signal.id, aspect))
        for entry in yard.config.entries:
            clear = bool(entry.sections) and all(yard.clear[section] for section in entry.sections)
            self._tell(ctx, RBC, entry.marker, EntryAreaStatus(entry.marker, clear))
            if entry.marker not in proceeding:
                self._through.pop(entry.marker, None)
            if entry.line:
                self._signal_through(ctx, yard.config.lines[entry.line], self._through.get(entry.marker))

    def _hold_direction(self, ctx: Context, line: str, end: LineEnd) -> None:
        """A route towards the line keeps it from turning to "in" (0632 7.6.5)."""
        wanted = any(lock.route.line == line for lock in self._yard.locks.values())
        self._tell(ctx, end.address, Wire.WANT_OUT, Relay(Wire.WANT_OUT, wanted))
        self._tell(ctx, end.address, Wire.CONSENT_IN, Relay(Wire.CONSENT_IN, not wanted))

    def _signal_through(self, ctx: Context, end: LineEnd, order: ThroughSignal | None) -> None:
        wire = ""
        if order and order.speed_mps != 0:
            wire = LINE_SPEED if order.speed_mps is None else str(round(order.speed_mps / KMH))
        before = self._through_wires.get(end.address, "")
        self._through_wires[end.address] = wire
        if wire:
            self._tell(ctx, end.address, wire, Relay(Wire.THROUGH, True, wire))
        if before and before != wire:
            self._tell(ctx, end.address, before, Relay(Wire.THROUGH, False, before))

    def _tell(self, ctx: Context, receiver: str, subject: str, message: Message) -> None:
        key = (receiver, type(message).__name__, subject)
        if self._sent.get(key) != message:
            self._sent[key] = message
            ctx.send(receiver, message)
