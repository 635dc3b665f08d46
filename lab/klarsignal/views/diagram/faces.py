"""What a signal's head shows: only its lit lamps, each kind with a shape of its own.

Red is a bar, green a disc, white a ring and yellow a diamond. Rays mean that a lamp flashes. A dwarf's two white lamps
are joined, so that its picture reads as level, upright or slanting.
"""

from collections.abc import Sequence
from html import escape
from typing import Final

from klarsignal.railway.signalling.lamps import FLASHING
from klarsignal.views.diagram.layout import pixels
from klarsignal.views.diagram.symbols import SYMBOLS

_HEAD_Y: Final = -14
_LAMP_PITCH: Final = 8.4
_DWARF_LAMPS: Final = {
    "upper left": "8.5-15",
    "upper right": "14.5-15",
    "lower left": "8.5-8.5",
    "lower right": "14.5-8.5",
}
_SIDES: Final = {"left": -7, "right": 7}
"""Of a main dwarf's two green lamps."""
_UPRIGHT_DWARF: Final = "M11-15.5L11-8"
_SHAPES: Final = {
    "red": '<rect class="red" x="{left}" y="-2.4" width="{width}" height="4.8"/>',
    "green": '<circle class="green" r="3.3"/>',
    "white": '<circle class="white" r="2.7"/>',
    "yellow": '<path class="yellow" d="M0-4L4 0L0 4L-4 0Z"/>',
}
_RAYS: Final = '<path class="rays" d="M0-7V-10M-2.4-7L-3.6-9.6M2.4-7L3.6-9.6"/>'


def face(symbol: str, lamps: Sequence[str], facing: int = 1, legend: str = "") -> str:
    """SVG for the inside of a symbol's `.face`. `lamps` are named as in a `SignalState`."""
    if symbol == "dwarf":
        ends = [_DWARF_LAMPS[lamp] for lamp in lamps if lamp in _DWARF_LAMPS]
        line = _UPRIGHT_DWARF if all(lamp.endswith("right") for lamp in lamps) else "M" + "L".join(ends)
        return f'<path class="pair" d="{line}"/>' if ends else ""
    middle = SYMBOLS[symbol].head
    parts = []
    for index, lamp in enumerate(lamps):
        x = middle + _LAMP_PITCH * (index - (len(lamps) - 1) / 2)
        x += _SIDES.get(lamp.removesuffix(FLASHING).rpartition(" ")[2], 0)
        shape = _lamp(lamp.split()[0], 17 if symbol.startswith("signal/") and middle > 16 else 8, facing, legend)
        parts.append(f'<g transform="translate({pixels(x)} {_HEAD_Y})">{shape}{_RAYS * lamp.endswith(FLASHING)}</g>')
    return "".join(parts)


def _lamp(colour: str, bar_px: int, facing: int, legend: str) -> str:
    letters = legend if 0 < len(legend) <= 3 else colour if len(colour) == 1 else ""
    if letters:
        upright = ' transform="rotate(180)"' if facing < 0 else ""
        return f'<text class="letters" y="3"{upright}>{escape(letters)}</text>'
    shape = _SHAPES.get("yellow" if colour == "orange" else colour, _SHAPES["white"])
    return shape.format(left=pixels(-bar_px / 2), width=bar_px)
