"""The interlocking's side of a boundary: the relay interface and the through-signalling."""

import math
from collections import defaultdict

from klarsignal.interlocking.config import LineEnd
from klarsignal.interlocking.outputs import PeerOutputs
from klarsignal.interlocking.yard import Flag, Key, Yard
from klarsignal.messages.addresses import DISPATCHER, RBC
from klarsignal.messages.field import LINE_SPEED, Aspect, Relay, Wire
from klarsignal.messages.routes import EntryAreaStatus, ExitStatus, LineStatus, ThroughSignal
from klarsignal.messages.units import KMH
from klarsignal.railway.plant.boundaries import Entry
from klarsignal.service import Context
from klarsignal.service.sets import include


class Boundaries:
    def __init__(self, yard: Yard, peers: PeerOutputs) -> None:
        self._yard, self._tell = yard, peers.tell
        self._through: dict[str, ThroughSignal] = {}
        self._through_wires: dict[str, str] = {}
        self._wanted: set[str] = set()
        self._entered_by = {end.entry_signal: end for end in yard.config.lines.values() if end.entry_signal}
        self._entries: defaultdict[Key, list[Entry]] = defaultdict(list)
        """By each object that they depend on."""
        for entry in yard.config.entries:
            for key in (
                ("signal", entry.marker),
                *(
                    ("section", each)
                    for each in dict.fromkeys((*entry.sections, *entry.last_block, *entry.block_before))
                ),
            ):
                self._entries[key].append(entry)
        self._stations: dict[Key, str] = {}
        """The lines that are a neighbouring station, by each object that its entry signal is followed through."""
        for line, end in yard.config.lines.items():
            if end.past_entry:
                self._stations["line", line] = line
                self._stations.update({("section", name): line for name in (*end.first_block, end.past_entry)})

    def through_signal(self, order: ThroughSignal) -> None:
        self._through[order.marker] = order
        self._yard.touch("signal", order.marker)

    def lose_rbc(self) -> None:
        """What it ordered no longer holds."""
        for marker in self._through:
            self._yard.touch("signal", marker)
        self._through.clear()

    def update(self, ctx: Context, key: Key) -> None:
        """This object may have changed."""
        if key[0] == "line":
            self._hold_direction(ctx, key[1], self._yard.config.lines[key[1]])
        for entry in self._entries.get(key, ()):
            self._update_entry(ctx, entry)
        if line := self._stations.get(key):
            self._follow_neighbour(ctx, line, self._yard.config.lines[line])

    def follow_entry_signal(self, ctx: Context, signal: str, passing_mps: float) -> None:
        """The last block signal learns of an entry signal as it does of a marker board."""
        if end := self._entered_by.get(signal):
            self._signal_through(ctx, end, ThroughSignal(signal, None if passing_mps == math.inf else passing_mps))

    def _update_entry(self, ctx: Context, entry: Entry) -> None:
        yard = self._yard
        clear = bool(entry.sections) and all(yard.clear[section] for section in entry.sections)
        approached = not all(yard.clear[section] for section in entry.last_block)
        neared = not all(yard.clear[section] for section in entry.block_before)
        self._tell(ctx, RBC, entry.marker, EntryAreaStatus(entry.marker, clear, approached, neared))
        if not yard.shows_proceed(entry.marker):
            self._through.pop(entry.marker, None)
        if entry.line:
            self._signal_through(ctx, yard.config.lines[entry.line], self._through.get(entry.marker))

    def _follow_neighbour(self, ctx: Context, line: str, end: LineEnd) -> None:
        """An MA reaches to the neighbour's entry signal, and past it while that gives a proceed (0629-9.2).

        A signal that a train is passing is told as stop. It has not been taken back from that train.
        """
        clear = self._yard.clear
        is_passed = not all(clear[name] for name in end.first_block) and not clear[end.past_entry or ""]
        proceeds = (line, Wire.NEXT_PROCEED) in self._yard.indications
        aspect = Aspect.STOP if is_passed else Aspect.EXPECT_PROCEED if proceeds else Aspect.EXPECT_STOP
        for marker in end.last_markers:
            self._tell(ctx, RBC, f"exit {marker}", ExitStatus(marker, aspect, self._yard.further_clear(line)))

    def _hold_direction(self, ctx: Context, line: str, end: LineEnd) -> None:
        """A route towards the line keeps it from turning to "in" (0632-7.6.5). A blocked line does not turn at all.

        Once let go, the line is not asked for again until it has answered: its old answer could still be standing.
        """
        yard = self._yard
        blocked = yard.has("line", line, Flag.BLOCKED)
        held = bool(yard.watchers("line", line)) or line in yard.exit_holds or yard.has("line", line, Flag.HELD)
        answers = (line, Wire.LOCKED_OUT) in yard.indications
        if not answers:
            yard.letting_go.discard(line)
        wanted = held and line not in yard.letting_go and (line in self._wanted or not blocked)
        if answers and not wanted:
            yard.letting_go.add(line)
        include(self._wanted, line, wanted)
        closed = blocked or yard.locked_out
        self._tell(ctx, end.address, Wire.WANT_OUT, Relay(Wire.WANT_OUT, wanted))
        self._tell(ctx, end.address, Wire.CONSENT_IN, Relay(Wire.CONSENT_IN, not held and not closed))
        self._tell(ctx, end.address, Wire.LINE_OPEN, Relay(Wire.LINE_OPEN, not blocked))
        self._tell(ctx, DISPATCHER, line, LineStatus(line, yard.is_locked_out(line)))

    def _signal_through(self, ctx: Context, end: LineEnd, order: ThroughSignal | None) -> None:
        """The neighbour gets a speed that the MA allows, so that nothing brakes at the change (0629-8.1c)."""
        wire = ""
        if order and order.speed_mps != 0:
            wire = LINE_SPEED if order.speed_mps is None else str(round(order.speed_mps / KMH))
        before = self._through_wires.get(end.address, "")
        self._through_wires[end.address] = wire
        if wire:
            self._tell(ctx, end.address, wire, Relay(Wire.THROUGH, True, wire))
        if before and before != wire:
            self._tell(ctx, end.address, before, Relay(Wire.THROUGH, False, before))
