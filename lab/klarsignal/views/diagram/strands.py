"""Strands: the tracks that are drawn as one straight line, through the normal legs of their points."""

from collections import defaultdict
from dataclasses import dataclass, field
from itertools import groupby, pairwise
from typing import Final, NamedTuple

from klarsignal.railway.plant.model import Plant
from klarsignal.railway.plant.path import TOLERANCE_M
from klarsignal.views.diagram.layout import Mark
from klarsignal.views.diagram.marks import JOINT, Marked, end_mark, has_joint, turned
from klarsignal.views.diagram.pieces import DrawnPiece, PageNode, PieceEnd, TrackPort
from klarsignal.views.diagram.symbols import ABOVE

NUDGE_M: Final = 1e-6
"""Things at one place are drawn side by side, and their metres differ by this much so that the map stays a function."""


@dataclass(eq=False)
class LaneStop:
    """A point on a lane that needs room. The stops of one node move together."""

    node: PageNode
    mark: Mark | None = None
    along_m: float = 0.0
    """From its strand's left end."""
    legs: list[tuple[int, int]] = field(default_factory=list)
    """The (side, direction) of each leg that leaves the lane here."""
    offset: float = 0.0
    """From its node."""
    x: float = 0.0
    y: float = 0.0


class Course(NamedTuple):
    """A piece and its stops from left to right, both ends included, with their track metres."""

    piece: DrawnPiece
    stops: list[tuple[float, LaneStop]]


@dataclass(eq=False)
class Strand:
    courses: list[Course] = field(default_factory=list)
    stops: list[LaneStop] = field(default_factory=list)
    lane: int = 0

    @property
    def length_m(self) -> float:
        return self.stops[-1].along_m


class Pin(NamedTuple):
    strand: Strand
    stop: LaneStop


class LaneLink(NamedTuple):
    """A way between two lanes: a leg from left to right, or a turn that bulges to the right (1) or left (-1)."""

    first: Pin
    second: Pin
    bulge: int = 0
    crossover: Strand | None = None
    """The strand that is drawn on the leg itself, with no lane of its own."""


def strands_of(plant: Plant, pieces: list[DrawnPiece], marks: dict[str, list[Marked]]) -> list[Strand]:
    continues = {piece.left.node: piece for piece in pieces if _goes_on(piece.left)}
    strands = []
    for piece in pieces:
        if not _goes_on(piece.left):
            chain = [piece]
            while _goes_on(chain[-1].right):
                chain.append(continues[chain[-1].right.node])
            strands.append(_strand(plant, chain, marks))
    return strands


def link_up(strands: list[Strand]) -> tuple[list[Strand], list[LaneLink]]:
    """The strands that need a lane, and the links between them."""
    at_points = {s.node: Pin(strand, s) for strand in strands for s in strand.stops[1:-1] if s.node.kind == "points"}
    crossovers = _acyclic(strands, [strand for strand in strands if _is_crossover(strand, at_points)])
    links = []
    turns: dict[PageNode, Pin] = {}
    for strand in strands:
        left, right = Pin(strand, strand.stops[0]), Pin(strand, strand.stops[-1])
        if strand in crossovers:
            links.append(LaneLink(at_points[left.stop.node], at_points[right.stop.node], crossover=strand))
            links[-1].second.stop.node = left.stop.node
            continue
        for pin, outwards in ((left, -1), (right, 1)):
            node = pin.stop.node
            if node.kind == "points":
                links.append(LaneLink(at_points[node], pin) if pin is left else LaneLink(pin, at_points[node]))
            elif node.kind == "turn" and turns.setdefault(node, pin) is not pin:
                links.append(LaneLink(turns[node], pin, outwards))
    return [strand for strand in strands if strand not in crossovers], links


def _goes_on(edge: PieceEnd) -> bool:
    return edge.node.kind in ("points", "join") and not edge.diverges


def _strand(plant: Plant, chain: list[DrawnPiece], marks: dict[str, list[Marked]]) -> Strand:
    strand = Strand(stops=[_edge_stop(plant, chain[0], -1)])
    for piece in chain:
        start = strand.stops[-1]
        onward = [*_stops_within(plant, piece, marks[piece.track]), (piece.right.m, _edge_stop(plant, piece, 1))]
        for m, stop in onward:
            stop.along_m = start.along_m + abs(m - piece.left.m)
            strand.stops.append(stop)
        strand.courses.append(Course(piece, [(piece.left.m, start), *onward]))
    return strand


def _edge_stop(plant: Plant, piece: DrawnPiece, outwards: int) -> LaneStop:
    node, _, diverges = piece.right if outwards > 0 else piece.left
    port = TrackPort(piece.track, piece.rightward == (outwards > 0))
    if node.kind == "end":
        return LaneStop(node, end_mark(plant, port, outwards))
    if node.kind == "points" and not diverges:
        return LaneStop(node, Mark("points", node.id, "points", (node.id,), side=ABOVE))
    return LaneStop(node, JOINT if node.kind == "join" and has_joint(plant, port) else None)


def _stops_within(plant: Plant, piece: DrawnPiece, marks: list[Marked]) -> list[tuple[float, LaneStop]]:
    low_m, high_m = sorted((piece.left.m, piece.right.m))
    length_m = plant.tracks[piece.track].length_m
    held = [(_snapped(m, length_m), _precedence(mark), number, mark) for number, (m, mark) in enumerate(marks)]
    found = []
    for m, same_place in groupby(sorted(held), key=lambda entry: entry[0]):
        if not (low_m <= m < high_m or m == high_m == length_m):
            continue
        group = list(same_place)
        exact = min(range(len(group)), key=lambda index: abs(group[index][1]))
        exact = -1 if m == low_m else len(group) if m == high_m else exact
        for index, (_, _, number, mark) in enumerate(group):
            stop = LaneStop(PageNode("stop", piece.track, number), mark if piece.rightward else turned(mark))
            found.append((min(high_m, max(low_m, m + (index - exact) * NUDGE_M)), stop))
    return found if piece.rightward else found[::-1]


def _snapped(m: float, length_m: float) -> float:
    return 0.0 if m < TOLERANCE_M else length_m if m > length_m - TOLERANCE_M else round(m, 3)


def _precedence(mark: Mark) -> int:
    """At one place, a train meets the groups, then its signal, then the joint."""
    return 0 if mark.kind in ("joint", "boundary") else -mark.facing * (1 if mark.kind == "signal" else 2)


def _is_crossover(strand: Strand, at_points: dict[PageNode, Pin]) -> bool:
    """It joins two other strands, and has no more on it than fits on a leg."""
    left, *inner, right = strand.stops
    return (
        left.node.kind == right.node.kind == "points"
        and at_points[left.node].strand is not at_points[right.node].strand
        and len(inner) <= 3
        and all(stop.mark in (None, JOINT) for stop in inner)
    )


def _acyclic(strands: list[Strand], crossovers: list[Strand]) -> set[Strand]:
    """Those crossovers whose two points can move as one. Both of a pair of scissors cannot: each waits on the other."""
    kept = set(crossovers)
    crossover_at = {stop.node: strand for strand in crossovers for stop in (strand.stops[0], strand.stops[-1])}
    onward: defaultdict[PageNode, list[PageNode]] = defaultdict(list)
    awaited: dict[PageNode, int] = {}
    for strand in (strand for strand in strands if strand not in kept):
        for before, after in pairwise(stop.node for stop in strand.stops):
            onward[before].append(after)
            awaited.setdefault(before, 0)
            awaited[after] = awaited.get(after, 0) + 1
    ready = [node for node, count in awaited.items() if count == 0]
    halves: dict[Strand, PageNode] = {}
    while ready or halves:
        if ready:
            passed = [ready.pop()]
            if (crossover := crossover_at.get(passed[0])) in kept:
                assert crossover is not None
                if crossover not in halves:
                    halves[crossover] = passed[0]
                    continue
                passed.append(halves.pop(crossover))
        else:
            crossover = next(half for half in reversed(halves) if halves[half] == half.stops[0].node)
            kept.remove(crossover)
            passed = [halves.pop(crossover)]
        for after in (after for node in passed for after in onward[node]):
            awaited[after] -= 1
            if awaited[after] == 0:
                ready.append(after)
    return kept
