"""A finished diagram as plain geometry, in pixels with y downwards."""

from bisect import bisect_right
from typing import Any, NamedTuple

from msgspec import Struct

from klarsignal.messages.track import Place, Stretch
from klarsignal.views.diagram.symbols import LINE_PX, SYMBOLS, text_width

Point = tuple[float, float]


class Knot(NamedTuple):
    m: float
    x: float
    y: float


Run = tuple[Knot, ...]
"""A polyline by rising metres. Between two knots, metres map linearly."""


class Box(NamedTuple):
    left: float
    top: float
    right: float
    bottom: float


class Mark(Struct, frozen=True):
    """A symbol and its label, at a point on the track."""

    kind: str
    id: str
    symbol: str
    lines: tuple[str, ...] = ()
    facing: int = 1
    """1 is right and -1 is left."""
    side: int = 0
    """-1 is above the track, 1 below, and 0 on it with the label straight ahead."""
    x: float = 0.0
    y: float = 0.0
    angle: float = 0.0
    """Of the track under a joint, or of the upper track at a crossing. Clockwise, in degrees."""

    @property
    def label_box(self) -> Box:
        symbol = SYMBOLS[self.symbol]
        width, height = max(map(text_width, self.lines), default=0.0), LINE_PX * len(self.lines)
        if self.side:
            x = self.x + self.facing * (symbol.front - symbol.back) / 2
            y = self.y + self.side * (symbol.height + 1 + height / 2)
        else:
            x, y = self.x + self.facing * (symbol.front + 4 + width / 2), self.y
        return Box(x - width / 2, y - height / 2, x + width / 2, y + height / 2)

    @property
    def box(self) -> Box:
        """Around symbol and label, without the stem that ties them to the track."""
        symbol = SYMBOLS[self.symbol]
        xs = [self.x - self.facing * symbol.back, self.x + self.facing * symbol.front]
        ys = [self.y + (7 * self.side or -symbol.height), self.y + (self.side or 1) * symbol.height]
        if self.lines:
            label = self.label_box
            xs += label.left, label.right
            ys += label.top, label.bottom
        return Box(min(xs), min(ys), max(xs), max(ys))


class DiagramLayout(Struct, frozen=True):
    width: float
    height: float
    tracks: dict[str, tuple[Run, ...]]
    """Each track from 0 m to its length: one run, and one more for each time that it wraps to another row."""
    marks: tuple[Mark, ...]

    def point(self, place: Place) -> Point:
        """Where a place is drawn. One beyond its track's end is held there."""
        runs = self.tracks[place.track]
        return _at(next((run for run in runs if place.m <= run[-1].m), runs[-1]), place.m)

    def polylines(self, stretch: Stretch) -> list[list[Point]]:
        """A stretch in its direction of travel, as one polyline per row."""
        found = []
        for run in self.tracks[stretch.track]:
            low_m, high_m = max(stretch.low_m, run[0].m), min(stretch.high_m, run[-1].m)
            if low_m <= high_m:
                inner = run[_after(run, low_m) : _after(run, high_m)]
                found.append([_at(run, low_m), *((x, y) for m, x, y in inner if m < high_m), _at(run, high_m)])
        return found if stretch.up else [line[::-1] for line in reversed(found)]

    def path(self, *stretches: Stretch) -> str:
        """The `d` of an SVG path over these stretches."""
        steps, last = [], ""
        for line in (line for stretch in stretches for line in self.polylines(stretch)):
            for index, (x, y) in enumerate(line):
                if (here := f"{pixels(x)} {pixels(y)}") != last:
                    steps.append(("L" if index else "M") + here)
                last = here
        return "".join(steps)

    def to_json(self) -> dict[str, Any]:
        """For a browser script: the size, and for each track its runs of `[metres, x, y]`."""
        tracks = {
            track: [[[m, round(x, 1), round(y, 1)] for m, x, y in run] for run in runs]
            for track, runs in self.tracks.items()
        }
        return {"width": self.width, "height": self.height, "tracks": tracks}


def pixels(value: float) -> str:
    return f"{value:.1f}".removesuffix(".0")


def _after(run: Run, m: float) -> int:
    return bisect_right(run, m, key=lambda knot: knot.m)


def _at(run: Run, m: float) -> Point:
    index = _after(run, m)
    if index in (0, len(run)):
        end = run[-1] if index else run[0]
        return end.x, end.y
    before, after = run[index - 1], run[index]
    share = (m - before.m) / (after.m - before.m)
    return before.x + share * (after.x - before.x), before.y + share * (after.y - before.y)
