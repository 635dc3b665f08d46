"""A chart as SVG: a frame, two scales and a few marks. `page.css` gives the classes their look."""

import math
from collections.abc import Iterable, Iterator
from html import escape
from typing import NamedTuple

from markupsafe import Markup

from klarsignal.views.diagram.symbols import text_width

Point = tuple[float, float]


class Scale(NamedTuple):
    low: float
    high: float
    from_px: float
    to_px: float

    def __call__(self, value: float) -> float:
        return self.from_px + (value - self.low) / (self.high - self.low) * (self.to_px - self.from_px)

    def held(self, value: float) -> float:
        return self(min(self.high, max(self.low, value)))


def ticks(low: float, high: float, most: int) -> list[float]:
    """Round values, at steps of 1, 2 or 5 times a power of ten."""
    least = (high - low) / most
    power = 10.0 ** math.floor(math.log10(least))
    step = next(power * factor for factor in (1, 2, 5, 10) if power * factor >= least)
    return [round(step * n, 9) for n in range(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1)]


def number(value: float) -> str:
    """With a true minus sign, and thin spaces between the thousands."""
    return f"{value + 0:,.10g}".replace(",", "\u202f").replace("-", "\u2212")


def label_px(text: str) -> float:
    return 1.05 * text_width(text)


class Plot:
    def __init__(self, title: str, width: float, x: Scale, y: Scale) -> None:
        self.x, self.y, self._title, self._width = x, y, title, width
        self._parts: list[str] = []

    def axes(
        self,
        xs: Iterable[tuple[float, str]],
        ys: Iterable[tuple[float, str]],
        x_name: str,
        y_name: str,
        grid: bool = True,
    ) -> None:
        x, y = self.x, self.y
        for value, text in ys:
            self.line("grid", (x.from_px, y(value)), (x.to_px, y(value)))
            self.text("tick end", x.from_px - 7, y(value) + 4, text)
        for value, text in xs:
            self.line("grid", (x(value), y.from_px + 4), (x(value), y.to_px if grid else y.from_px))
            self.text("tick", x(value), y.from_px + 17, text)
        self.line("axis", (x.from_px, y.from_px), (x.to_px, y.from_px))
        self.text("unit", (x.from_px + x.to_px) / 2, y.from_px + 34, x_name)
        middle = (y.from_px + y.to_px) / 2
        self._parts.append(
            f'<text class="unit" transform="translate(12 {middle:.0f}) rotate(-90)">{escape(y_name)}</text>'
        )

    def line(self, classes: str, *points: Point) -> None:
        self.path(classes, _d(points))

    def curve(self, classes: str, values: Iterable[Point]) -> None:
        """In the scales' units. It is cut at the frame, and broken where a value is infinite."""
        self.path(classes, "".join(map(_d, self._inside(values))))

    def path(self, classes: str, d: str, at: Point | None = None, title: str = "") -> None:
        moved = f' transform="translate({at[0]:.1f} {at[1]:.1f})"' if at else ""
        tip = f"<title>{escape(title)}</title>" if title else ""
        if d:
            self._parts.append(f'<path class="{classes}" d="{d}"{moved}>{tip}</path>')

    def box(self, classes: str, left: float, top: float, right: float, bottom: float, title: str = "") -> None:
        self.path(classes, f"M{left:.1f} {top:.1f}H{right:.1f}V{bottom:.1f}H{left:.1f}Z", title=title)

    def text(self, classes: str, x: float, y: float, text: str) -> None:
        self._parts.append(f'<text class="{classes}" x="{x:.1f}" y="{y:.1f}">{escape(text)}</text>')

    def svg(self, height: float) -> Markup:
        head = (
            f'<svg class="plot" viewBox="0 0 {self._width:g} {height:g}" role="img" aria-label="{escape(self._title)}">'
        )
        return Markup(f"{head}{''.join(self._parts)}</svg>")

    def _inside(self, values: Iterable[Point]) -> Iterator[list[Point]]:
        run: list[Point] = []
        before = None
        for point in values:
            piece = before and math.isfinite(before[1] + point[1]) and self._clipped(before, point)
            before = point
            if piece:
                start, end = ((round(self.x(x), 1), round(self.y(y), 1)) for x, y in piece)
                if run and run[-1] != start:
                    yield run
                    run = []
                run += [end] * (end != run[-1]) if run else [start, end]
        yield run

    def _clipped(self, start: Point, end: Point) -> tuple[Point, Point] | None:
        enters, leaves = 0.0, 1.0
        for scale, a, b in zip((self.x, self.y), start, end, strict=True):
            if a != b:
                first, last = sorted(((scale.low - a) / (b - a), (scale.high - a) / (b - a)))
                enters, leaves = max(enters, first), min(leaves, last)
            elif not scale.low <= a <= scale.high:
                return None
        if enters > leaves:
            return None
        (x, y), dx, dy = start, end[0] - start[0], end[1] - start[1]
        return (x + enters * dx, y + enters * dy), (x + leaves * dx, y + leaves * dy)


def _d(points: Iterable[Point]) -> str:
    return "".join(f"{'L' if index else 'M'}{x:.1f} {y:.1f}" for index, (x, y) in enumerate(points))
