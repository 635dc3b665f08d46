"""The plant as the rules see it: its boundaries, and the ways to each signal."""

from collections.abc import Collection, Iterator, Mapping
from functools import cached_property
from typing import Final, NamedTuple

from klarsignal.engineering.check.ways import CheckedWay, ObjectOnWay, Stop, first, last, ways_to, within
from klarsignal.inputs.schema.plant import PlantSource, read_marked_places
from klarsignal.inputs.schema.plant_file import Mounted
from klarsignal.inputs.schema.problem_list import ProblemList, known
from klarsignal.messages.field import AtcKind
from klarsignal.messages.track import Place
from klarsignal.railway.motion.stock import BUNDLED
from klarsignal.railway.plant import survey
from klarsignal.railway.plant.boundaries import entries
from klarsignal.railway.plant.objects import (
    AtcGroup,
    Auxiliary,
    BaliseGroup,
    Board,
    BufferStop,
    Dwarf,
    Line,
    Lineside,
    Role,
    Signal,
    SignalKind,
    System,
)
from klarsignal.railway.routes.derive import derive_routes
from klarsignal.railway.routes.model import Route
from klarsignal.railway.signalling.reach import Teller, tellers

Shown = Signal | Dwarf | Auxiliary | Board
_FURTHEST_M: Final = 30_000.0
_EXIT_REACH_M: Final = 5000.0
_BEYOND_M: Final = 1000.0


def is_marker(thing: Lineside) -> bool:
    return isinstance(thing, Signal) and thing.kind is SignalKind.MARKER


def is_main_light(thing: Lineside) -> bool:
    return isinstance(thing, Signal) and thing.is_main and not thing.dwarf


class WayToSignal(NamedTuple):
    """One way to a signal, which stands at its origin."""

    way: CheckedWay
    signal: ObjectOnWay[Signal]
    system: System | None = None
    """The neighbour's, at a boundary."""
    line: Line | None = None

    @property
    def previous(self) -> ObjectOnWay[Signal] | None:
        """The main light signal or marker board before it."""
        return last([s for s in self.way.signals_before() if is_main_light(s.thing) or is_marker(s.thing)])

    @property
    def last_signal(self) -> ObjectOnWay[Signal] | None:
        return last([each for each in self.way.signals_before() if each.thing.is_main])

    @property
    def tellers(self) -> list[Teller]:
        return tellers(self.way.plant, self.way.path.cut(0.0, -self.way.start_m))

    @property
    def first_to_warn(self) -> ObjectOnWay[Signal] | None:
        """The first main signal whose ATC group can be restrictive towards it."""
        return next((ObjectOnWay(-m, each.id, each) for m, each, is_in_time in self.tellers if is_in_time), None)

    @property
    def lto(self) -> ObjectOnWay[BaliseGroup] | None:
        return last(self.groups(Role.LTO))

    @property
    def taf(self) -> ObjectOnWay[BaliseGroup] | None:
        """The first."""
        return first(self.groups(Role.ATAF, Role.CTAF))

    @property
    def rfsi(self) -> ObjectOnWay[AtcGroup] | None:
        return first([each for each in self.way.atc(AtcKind.RFSI) if each.thing.signal == self.signal.name])

    def groups(self, *roles: Role) -> list[ObjectOnWay[BaliseGroup]]:
        return within(self.way.groups(*roles), self.way.start_m, 0.0)


class CheckedPlant:
    """Raises `InputError` for a key that only the rules read, and that names nothing.

    With `lines`, only the boundaries to those count.
    """

    def __init__(self, source: PlantSource, lines: Collection[str] | None = None) -> None:
        self.lines = [line for line in source.plant.lines.values() if lines is None or line.id in lines]
        self._is_whole = len(self.lines) == len(source.plant.lines)
        self.plant, self.file, self.document = source.plant, source.file, source.document
        self.just_m = self.plant.distances.just_m
        self.trains = {
            each if isinstance(each, str) else f"train {number}": BUNDLED[each] if isinstance(each, str) else each
            for number, each in enumerate(self.file.trains, 1)
        }
        self._kinds = {signal.kind for signal in self.plant.signals.values()}
        findings = ProblemList(self.document)
        self.halts, self.keep_clear = read_marked_places(self.file, findings)
        ends = (end for track in self.plant.tracks.values() for end in (track.low_end, track.high_end))
        self.buffer_stops = [end.name for end in ends if isinstance(end, BufferStop)]
        for index, name in enumerate(self.file.lit_buffer_stops):
            with findings.at("lit_buffer_stops", index):
                known(name, self.buffer_stops, "buffer stop")
        findings.raise_any()

    @cached_property
    def routes(self) -> Mapping[str, Route]:
        return derive_routes(self.plant)

    @cached_property
    def shown(self) -> list[Shown]:
        plant = self.plant
        return [*plant.signals.values(), *plant.dwarfs.values(), *plant.auxiliaries.values(), *plant.boards.values()]

    def mounting(self, thing: Shown) -> Mounted:
        file = self.file
        entries = {Signal: file.signals, Dwarf: file.dwarfs, Auxiliary: file.auxiliaries, Board: file.boards}
        found: Mounted = entries[type(thing)][thing.id]  # type: ignore[index]
        return found

    def line_at(self, place: Place) -> Line | None:
        section = self.plant.section_ahead(place)
        return self.plant.lines[section.line] if section and section.line else None

    def in_level_2(self, place: Place) -> bool:
        """Whether the track just ahead is signalled by marker boards."""
        if self.line_at(place) or SignalKind.MARKER not in self._kinds:
            return False
        if SignalKind.MAIN not in self._kinds:
            return True
        behind = survey.find(self.plant, place.turned(), Signal)
        ahead = survey.find(self.plant, place, Signal)
        return all(is_marker(found[0]) or found[0].kind is SignalKind.EXIT_BLOCK for found in (behind, ahead) if found)

    def has_atc(self, place: Place) -> bool:
        if line := self.line_at(place):
            given = self.file.lines[line.id].atc
            return line.system is System.H if given is None else given
        return bool(self.plant.atc) and not self.in_level_2(place)

    def entry_signal(self, line: Line) -> Signal | None:
        """The one that stands at the station limit, facing in."""
        near = ways_to(self.plant, line.edge, self.just_m, onward_m=self.just_m)[0].all(Signal)
        return next((each.thing for each in near if each.thing.kind in (SignalKind.MAIN, SignalKind.MARKER)), None)

    @cached_property
    def entry_signals(self) -> dict[str, Line]:
        return {signal.id: line for line in self.lines if (signal := self.entry_signal(line))}

    @cached_property
    def inbound(self) -> list[WayToSignal]:
        """Every way to a first marker board, apart from that of a simplified boundary to system S."""
        plant, with_lto = self.plant, {entry.marker for entry in entries(self.plant)}
        found: list[WayToSignal] = []
        for marker in filter(is_marker, plant.signals.values()):
            line = self.entry_signals.get(marker.id)
            if (marker.id in with_lto and (line or self._is_whole)) or (line and line.system is not System.S):
                found += self.ways_in(marker.id, line)
        return found

    def ways_in(self, marker: str, line: Line | None) -> list[WayToSignal]:
        system = line.system if line else System.H
        return list(self._approaches(self.plant.signals[marker], system, line, _FURTHEST_M, is_marker))

    def ways_out(self, signal: Signal, line: Line) -> list[WayToSignal]:
        return list(self._approaches(signal, line.system, line, _EXIT_REACH_M, lambda _: False))

    @cached_property
    def outbound(self) -> list[WayToSignal]:
        """Every way to an exit signal out of level 2."""
        found: list[WayToSignal] = []
        for route in self.routes.values():
            signal, line = self.plant.signals.get(route.start), self.plant.lines.get(route.end)
            is_exit = signal and signal.kind is SignalKind.EXIT_BLOCK and self.in_level_2(signal.place.turned())
            if line and signal and is_exit and line in self.lines:
                found += self.ways_out(signal, line)
        for line in self.lines:
            if signal := self.neighbours_entry(line):
                found += self.ways_out(signal, line)
        return found

    def neighbours_entry(self, line: Line) -> Signal | None:
        """The entry signal of a station in system H, where routes lead there with no exit block signal (0629 9.2)."""
        starts = (self.plant.signals[route.start] for route in self.routes.values() if route.end == line.id)
        found = survey.find(self.plant, line.edge.turned(), Signal)
        is_direct = line.system is System.H and any(map(is_marker, starts))
        return found[0] if is_direct and found and found[1].length_m <= _BEYOND_M else None

    @cached_property
    def lights(self) -> list[WayToSignal]:
        """Every way to a main light signal, from the one before it or from a marker board."""

        def is_previous(thing: Lineside) -> bool:
            return is_main_light(thing) or is_marker(thing)

        lights = filter(is_main_light, self.plant.signals.values())
        return [each for signal in lights for each in self._approaches(signal, None, None, _FURTHEST_M, is_previous)]

    def _approaches(
        self, signal: Signal, system: System | None, line: Line | None, length_m: float, stop: Stop
    ) -> Iterator[WayToSignal]:
        onward_m = _BEYOND_M if system else 0.0
        for way in ways_to(self.plant, signal.place, length_m, lambda t: t is not signal and stop(t), onward_m):
            yield WayToSignal(way, ObjectOnWay(0.0, signal.id, signal), system, line)
