"""Wraps long strips into rows, and stacks the rows on one page."""

from bisect import bisect_right
from collections import defaultdict
from itertools import count, pairwise
from math import ceil, inf
from typing import Final, NamedTuple

from msgspec.structs import replace

from klarsignal.views.diagram.layout import DiagramLayout, Knot, Mark, Run
from klarsignal.views.diagram.spacing import BLADE

MARGIN: Final = 20.0
CONTINUATION: Final = 36.0
"""The room for the arrow and number at a cut."""
BETWEEN_ROWS: Final = 48.0
_AT_A_BOUNDARY, _APPROACH = 150.0, 900.0
"""A boundary's groups and signals are read together, so a row is cut among them only where that saves a row."""


class Strip(NamedTuple):
    """A connected part of the plant, in one row of any width."""

    tracks: dict[str, Run]
    marks: list[Mark]


class _PageRow(NamedTuple):
    runs: list[tuple[str, list[Knot]]]
    marks: list[Mark]


def stack(strips: list[Strip], width: float | None) -> DiagramLayout:
    numbers = count(1)
    tracks: defaultdict[str, list[Run]] = defaultdict(list)
    marks: list[Mark] = []
    right, top = MARGIN, MARGIN
    for strip in strips:
        cuts = [] if width is None else _cuts(strip, max(width - 2 * (MARGIN + CONTINUATION), 100.0))
        for row in _split(strip, cuts, numbers):
            corners = [(knot.x, knot.y) for _, run in row.runs for knot in run]
            corners += [corner for mark in row.marks for corner in (mark.box[:2], mark.box[2:])]
            xs, ys = zip(*corners, strict=True)
            dx, dy = round(MARGIN - min(xs)), round(top - min(ys))
            for track, run in row.runs:
                tracks[track].append(tuple(Knot(m, x + dx, y + dy) for m, x, y in run))
            marks += (replace(mark, x=mark.x + dx, y=mark.y + dy) for mark in row.marks)
            right, top = max(right, max(xs) + dx), max(ys) + dy + BETWEEN_ROWS
    height = max(top - BETWEEN_ROWS, MARGIN) + MARGIN
    by_metres = {track: tuple(sorted(runs)) for track, runs in tracks.items()}
    return DiagramLayout(ceil(right + MARGIN), ceil(height), by_metres, tuple(marks))


def _cuts(strip: Strip, room: float) -> list[float]:
    """Cuts the fewest tracks that it can without leaving a row under half full, and aims at rows of equal width."""
    taken = [(mark.box.left - 2, mark.box.right + 2) for mark in strip.marks]
    taken += [(mark.x - BLADE, mark.x + BLADE) for mark in strip.marks if mark.kind == "points"]
    starts, ends = [], []
    for run in strip.tracks.values():
        taken += [(knot.x - 1, knot.x + 1) for knot in run]
        for a, b in pairwise(run):
            starts.append(min(a.x, b.x))
            ends.append(max(a.x, b.x))
            if a.y != b.y:
                taken.append((starts[-1] - 8, ends[-1] + 8))
    starts.sort()
    ends.sort()
    taken.sort()
    free = []
    left, edge = taken[0]
    for low, high in taken:
        if low > edge:
            free.append((low + edge) / 2)
        edge = max(edge, high)
    boundaries = [mark for mark in strip.marks if mark.kind == "boundary"]

    def cost(x: float, aim: float) -> tuple[int, int, bool, bool, float]:
        severed, beyond = bisect_right(starts, x) - bisect_right(ends, x), [(x - b.x) * b.facing for b in boundaries]
        at_one, before_one = any(abs(px) < _AT_A_BOUNDARY for px in beyond), any(-_APPROACH < px < 0 for px in beyond)
        return severed, ceil((edge - x) / room), at_one, before_one, abs(x - aim)

    cuts = []
    while edge - left > room and (first := bisect_right(free, left + room / 2)) < len(free):
        aim = left + (edge - left) / ceil((edge - left) / room)
        choices = free[first : max(first + 1, bisect_right(free, left + room))]
        _, left = min((cost(x, aim), x) for x in choices)
        cuts.append(left)
    return cuts


def _split(strip: Strip, cuts: list[float], numbers: "count[int]") -> list[_PageRow]:
    rows = [_PageRow([], []) for _ in range(len(cuts) + 1)]
    for mark in strip.marks:
        rows[bisect_right(cuts, mark.x)].marks.append(mark)
    severed: defaultdict[int, list[float]] = defaultdict(list)
    bounds = [-inf, *cuts, inf]
    for track, run in strip.tracks.items():
        row = bisect_right(cuts, run[0].x)
        rows[row].runs.append((track, [run[0]]))
        for a, b in pairwise(run):
            while not bounds[row] <= b.x < bounds[row + 1]:
                onward = row + (1 if b.x > a.x else -1)
                x = cuts[min(row, onward)]
                knot = Knot(a.m + (b.m - a.m) * (x - a.x) / (b.x - a.x), x, a.y)
                severed[min(row, onward)].append(a.y)
                rows[row].runs[-1][1].append(knot)
                rows[onward].runs.append((track, [knot]))
                row = onward
            rows[row].runs[-1][1].append(b)
    for row, x in enumerate(cuts):
        for y in sorted(severed[row]):
            number = str(next(numbers))
            mark = Mark("continuation", number, "continuation", (number,), x=x, y=y)
            rows[row].marks.append(mark)
            rows[row + 1].marks.append(replace(mark, facing=-1))
    return rows
