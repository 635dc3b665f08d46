"""Designs the boundaries of a user's plant, or says why a kind does not fit one."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from functools import partial
from typing import Final, NamedTuple

from msgspec import Struct
from msgspec.structs import replace

from klarsignal.engineering.check.checked_plant import CheckedPlant, WayToSignal, is_marker
from klarsignal.engineering.check.checker import examine
from klarsignal.engineering.check.ways import ways_to
from klarsignal.engineering.design.brief import Brief, Kind, tens
from klarsignal.engineering.site.draft import Draft
from klarsignal.engineering.site.layout import Layout, solved
from klarsignal.engineering.site.mending import Mended, mend
from klarsignal.engineering.site.placement import Conflict
from klarsignal.engineering.site.trains import starts_out
from klarsignal.engineering.site.way_in import WayIn
from klarsignal.engineering.site.way_out import coded_group, lay_way_out
from klarsignal.inputs.schema.plant import PlantSource
from klarsignal.inputs.schema.problem_list import known
from klarsignal.inputs.yaml import InputError, Problem
from klarsignal.messages.units import KMH
from klarsignal.railway.plant.boundaries import EXIT_ANNOUNCERS
from klarsignal.railway.plant.objects import BaliseGroup, Line, Role, Signal, SignalKind, System

KINDS_OF: Final[dict[System, tuple[Kind, ...]]] = {
    System.H: ("h-line-2a", "h-line-2c", "h-line-2b", "h-line-1", "h-station-2", "h-station-1"),
    System.M: ("m",),
    System.E1: ("e1",),
    System.S: ("s-main", "s-simple"),
}
"""Those with the least equipment first."""
_SAME_OBJECTS: Final[dict[Kind, Kind]] = {"h-station-1": "h-line-1", "h-station-2": "h-line-2a"}


class Misfit(Struct, frozen=True):
    at: str
    """The first marker board."""
    kind: str
    rules: list[str]
    """Those that cannot all hold."""
    missing_m: int | None = None
    kinds_that_fit: list[str] = []
    speed_kmh: int | None = None
    """The highest line speed at which this kind fits."""

    @property
    def why(self) -> str:
        missing = f"{self.missing_m} m are missing: " if self.missing_m else ""
        return f"At {self.at}, {missing}{'; '.join(self.rules)}."


class NoDesignError(Exception):
    def __init__(self, misfits: list[Misfit]) -> None:
        super().__init__(" ".join(each.why for each in misfits))
        self.misfits = misfits


class Designed(NamedTuple):
    mended: Mended
    kinds: dict[str, Kind]
    """By first marker board."""


def boundaries(draft: Draft, at: Sequence[str] = ()) -> dict[str, Line]:
    """By first marker board. Raises `InputError`."""
    checked = CheckedPlant(draft.source)
    found = {name: line for name, line in checked.entry_signals.items() if is_marker(checked.plant.signals[name])}
    if not found:
        text = 'no marker board stands where a line meets the station. List the neighbour\'s sections under "lines".'
        raise InputError(Problem(draft.name, None, text))
    try:
        return {known(name, found, "first marker board"): found[name] for name in at} or found
    except ValueError as error:
        raise InputError(Problem("--at", None, str(error))) from None


def kinds_for(draft: Draft, lines: Mapping[str, Line], kind: Kind) -> dict[str, Kind]:
    """A boundary to another system gets the first of its own kinds that fits, if this kind has one to go to."""
    if all(kind not in KINDS_OF[line.system] for line in lines.values()):
        return dict.fromkeys(lines, kind)
    return {
        name: kind if kind in (own := KINDS_OF[line.system]) else next(fitting(draft, name, line), own[0])
        for name, line in lines.items()
    }


def design_site(draft: Draft, lines: Mapping[str, Line], kinds: Mapping[str, Kind], advise: bool = True) -> Designed:
    """Raises `NoDesignError`. With `advise`, that tells what would fit."""
    draft, misfits = draft.copy(), []
    for name, line in lines.items():
        tried = draft.copy()
        if misfit := _design(tried, name, line, kinds[name]):
            if advise:
                speed_kmh = _highest_speed_kmh(draft.source, line, kinds[name]) if misfit.missing_m else None
                misfit = replace(misfit, kinds_that_fit=list(fitting(draft, name, line)), speed_kmh=speed_kmh)
            misfits.append(misfit)
        else:
            draft = tried
    if misfits:
        raise NoDesignError(misfits)
    _share_exits(draft, lines)
    return Designed(mend(draft, [line.id for line in lines.values()], own_only=True), dict(kinds))


def _share_exits(draft: Draft, lines: Mapping[str, Line]) -> None:
    """A train that is told of one exit may be sent over a crossover to another, which must then order the change."""
    others = [name for name, line in draft.source.plant.lines.items() if line not in lines.values()]
    for to in CheckedPlant(draft.source, others).outbound:
        checked = CheckedPlant(draft.source, others)
        is_told = any(draft.is_added("balises", each.name) for each in to.way.groups(*EXIT_ANNOUNCERS))
        if is_told and isinstance(found := solved(checked, partial(_lay_exit, signal=to.signal.name)), Layout):
            found.write(draft)


def fitting(draft: Draft, name: str, line: Line) -> Iterator[Kind]:
    checked = CheckedPlant(draft.source, [line.id])
    return (kind for kind in offered(checked, line) if _design(draft.copy(), name, line, kind) is None)


def offered(checked: CheckedPlant, line: Line) -> list[Kind]:
    """Chapter 9 is for a neighbour with points, or with an entry signal just outside."""
    has_points = any(checked.line_at(points.tip) == line for points in checked.plant.points.values())
    other = _SAME_OBJECTS.values() if has_points or checked.neighbours_entry(line) else _SAME_OBJECTS.keys()
    return [kind for kind in KINDS_OF[line.system] if kind not in other]


def complete(draft: Draft) -> None:
    """Adds what each boundary lacks, as the kind that it has begun to be."""
    with suppress(InputError):
        for name, line in boundaries(draft).items():
            checked = CheckedPlant(draft.source, [line.id])
            ways = checked.inbound if examine(draft.source, checked)[0].verdict == "fail" else []
            begun = next(filter(None, map(_kind_of, ways)), None)
            kind = begun or (next(fitting(draft, name, line), None) if ways else None)
            if kind and _design(tried := draft.copy(), name, line, kind, with_positions=not begun) is None:
                draft.edits = tried.edits


def _kind_of(to: WayToSignal) -> Kind | None:
    if to.system is not System.H:
        return KINDS_OF[to.system][0] if to.system and to.lto else None
    if to.groups(Role.CTAF):
        return "h-line-2b" if to.rfsi else "h-line-1"
    if to.rfsi:
        return "h-line-2c" if to.last_signal and not to.last_signal.thing.has_distant else "h-line-2a"
    return None


def _design(draft: Draft, name: str, line: Line, kind: Kind, with_positions: bool = True) -> Misfit | None:
    """No rule asks for position groups, but a train that starts in level 2 needs one."""
    checked = CheckedPlant(draft.source, [line.id])
    if kind not in KINDS_OF[line.system]:
        return Misfit(name, kind, [f"line {line.id} is of system {line.system}"])
    begun = next(filter(None, map(_kind_of, checked.inbound)), None)
    if begun and begun != _SAME_OBJECTS.get(kind, kind):
        return Misfit(name, kind, [f"it has the objects of {begun} already. Take them out first"])
    if begun and examine(draft.source, checked)[0].verdict == "pass":
        return None
    if (kind == "s-simple") == bool(checked.outbound):
        needs = "a marker board out, and no exit signal (11.2)" if checked.outbound else "an exit signal (7.2)"
        if kind == "s-simple" or line.system is System.S:
            return Misfit(name, kind, [f"0629: the way out to line {line.id} needs {needs}"])
    ways = checked.ways_in(name, line)
    if line.system in (System.H, System.E1) and not all(each.last_signal for each in ways):
        return Misfit(name, kind, [f"0629 8.1: every way to {name} needs a block signal on the plan"])
    steps = [partial(_lay_exit, signal=signal) for signal in dict.fromkeys(e.signal.name for e in checked.outbound)]
    steps += [partial(_lay_entry, name=name, line=line, kind=kind), partial(_lay_line, line=line)]
    steps += [partial(_lay_positions, line=line)] * with_positions
    for step in steps:
        found = solved(CheckedPlant(draft.source, [line.id]), step)
        if isinstance(found, Conflict):
            return Misfit(name, kind, found.rules, found.missing_m)
        found.write(draft)
    return _finish(draft, name, line, kind)


def _lay_exit(layout: Layout, signal: str) -> None:
    for to in layout.checked.outbound:
        if to.signal.name == signal:
            lay_way_out(layout, to)


def _lay_entry(layout: Layout, name: str, line: Line, kind: Kind) -> None:
    for to in layout.checked.ways_in(name, line):
        if kind != "s-simple":
            WayIn(layout, to, kind).lay()
        elif not to.way.all(BaliseGroup):
            for stem, before_m in (("P0", 500), ("P", 100)):
                slot = layout.slot(to.way, "balises", f"{stem}_{name}", {}, "0629 11.2: gives a train its position")
                layout.between(slot, 0.0, before_m / 5, before_m, 1000, f"0629 11.2: {slot.name} lies before {name}")


def _lay_line(layout: Layout, line: Line) -> None:
    """The group of each block signal that has none."""
    checked, plant = layout.checked, layout.checked.plant
    coded = {each.signal for each in plant.balises.values() if Role.MA in each.roles}
    coded |= {each.signal for each in plant.atc.values()}
    for signal in plant.signals.values():
        is_ours = signal.kind is SignalKind.BLOCK and checked.line_at(signal.place) == line
        if is_ours and signal.id not in coded and (line.system is System.E1 or checked.has_atc(signal.place)):
            for way in ways_to(plant, signal.place, 100.0, onward_m=50.0):
                coded_group(layout, way, signal, line.system)


def _lay_positions(layout: Layout, line: Line) -> None:
    """A group that gives each outbound train its position."""
    checked, plant = layout.checked, layout.checked.plant
    for signal in dict.fromkeys(start.signal for start in starts_out(checked, line)):
        for way in ways_to(plant, signal.place, 2000.0, onward_m=50.0)[:1]:
            if not any(each.m < -50 for facing in (True, False) for each in way.all(BaliseGroup, facing)):
                slot = layout.slot(way, "balises", f"P_{signal.id}", {}, "0629 7.2: gives a train its position")
                layout.between(slot, 0.0, 55, 150, 2000, f"a position group lies before {signal.id}")


def _finish(draft: Draft, name: str, line: Line, kind: Kind) -> Misfit | None:
    """The plates, and routes that are set far enough ahead for an MA to outreach a train's braking distance."""
    try:
        checked = CheckedPlant(draft.source, [line.id])
    except InputError as error:
        return Misfit(name, kind, [each.text.rstrip(".") for each in error.problems])
    plant = checked.plant
    plates = {name: f"E{plant.rbc.level}"} | {each.signal.name: str(line.system) for each in checked.outbound}
    if kind == "s-simple":
        beside = checked.ways_in(name, line)[0].way.all(Signal, facing=False)
        plates |= {each.name: "S" for each in beside if abs(each.m) <= checked.just_m}
    for signal, plate in plates.items():
        if plant.signals[signal].plate != plate:
            draft.set(("signals", signal, "plate"), plate, "0625 11.4: the system that begins here")
    trains = tuple(each for each in checked.file.trains if isinstance(each, str))
    for way in (each.way for each in checked.inbound):
        brief = Brief(kind, way.top_speed_mps(-1.0, 0.0), way.gradient(0.0, 1000.0), trains=trains)
        if (needed_m := max(brief.advance_m(), brief.unit_m()) + 500) > draft.source.plant.distances.route_setting_m:
            draft.set(("distances", "route_setting"), f"{tens(needed_m):g} m", "0629 8.1: beyond the braking distance")
    return None


def _highest_speed_kmh(source: PlantSource, line: Line, kind: Kind) -> int | None:
    """With that as the highest speed of every track."""

    def fits(kmh: int) -> bool:
        tracks = {
            name: replace(track, speeds=tuple((m, min(mps, kmh * KMH)) for m, mps in track.speeds))
            for name, track in source.plant.tracks.items()
        }
        checked = CheckedPlant(replace(source, plant=replace(source.plant, tracks=tracks)), [line.id])
        steps = [partial(_lay_exit, signal=each) for each in {each.signal.name for each in checked.outbound}]
        steps += (partial(_lay_entry, name=name, line=line, kind=kind) for name in checked.entry_signals)
        return all(isinstance(solved(checked, step, explain=False), Layout) for step in steps)

    low, high = 3, round(max(mps for track in source.plant.tracks.values() for _, mps in track.speeds) / KMH / 5)
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if fits(5 * middle) else (low, middle)
    return 5 * low if low > 3 else None
