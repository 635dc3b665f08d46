"""The key under a diagram: the symbols that it uses, and on a live page the states too."""

from typing import Final

from klarsignal.diagram.layout import Layout, pixels
from klarsignal.diagram.rows import MARGIN
from klarsignal.diagram.symbols import SYMBOLS, text_width

ROW: Final = 28
SAMPLE: Final = 40
LEAST_WIDTH: Final = 480

_RAIL = '<path class="section" d="M0 0H32"/>'
_DRAWN = {
    "points": f'{_RAIL}<path class="section" d="M8 0L19-11"/><path class="wedge" d="M8 0H21L17-9Z"/>',
    "section": f'<g transform="translate(0 5)">{_RAIL}</g><g class="section-name"><text x="16" y="-1">name</text></g>',
    "crossing": f'{_RAIL}<g transform="translate(16 0) rotate(45)">{SYMBOLS["crossing"].shape}'
    '<path class="section" d="M-12 0H12"/></g>',
}
_TRACK_STATES = {
    "section occupied": "Occupied",
    "section failed": "Failed",
    "route": "Locked route",
    "ma": "Movement authority",
    "train": "Train",
}
_ASPECTS = {
    "stop": ("signal/block", "Stop"),
    "expect-stop": ("signal/block", "Proceed, expect stop"),
    "expect-proceed": ("signal/block", "Proceed, expect proceed"),
    "proceed": ("signal/marker", "Route may be used"),
}


def legend(layout: Layout, width: float, *, undetected: bool, states: bool) -> tuple[str, float]:
    """The legend, placed under the layout, and the height of the two together."""
    used = {mark.symbol for mark in layout.marks}
    entries = [(_sample(key), symbol.legend) for key, symbol in SYMBOLS.items() if key in used]
    if undetected:
        entries.append(('<path class="track" d="M0 0H32"/>', "No track circuit"))
    if states:
        entries += [(f'{_RAIL}<path class="{name}" d="M0 0H32"/>', text) for name, text in _TRACK_STATES.items()]
        entries += [(f'<g class="{name}">{_sample(key)}</g>', text) for name, (key, text) in _ASPECTS.items()]
    entries.append(("", "Not to scale. Symbols point the way of the trains that they apply to."))
    parts = [f'<path class="rule" d="M{pixels(MARGIN)} {pixels(layout.height)}H{pixels(width - MARGIN)}"/>']
    x, y = MARGIN, layout.height + ROW * 0.75
    for sample, caption in entries:
        indent = SAMPLE if sample else 0
        room = indent + text_width(caption)
        if x > MARGIN and x + room > width - MARGIN:
            x, y = MARGIN, y + ROW
        text = f'<text class="caption note" x="{indent}" y="3.5">{caption}</text>'
        parts.append(f'<g transform="translate({pixels(x)} {pixels(y)})">{sample}{text}</g>')
        x += room + 12
    return f'<g class="legend">{"".join(parts)}</g>', y + ROW * 0.75


def _sample(key: str) -> str:
    if key in _DRAWN:
        return _DRAWN[key]
    symbol = SYMBOLS[key]
    if symbol.side:
        return f'<g transform="translate({32 - symbol.front} {-12 * symbol.side})">{symbol.shape}</g>'
    rail = _RAIL if key == "joint" else '<path class="section" d="M0 0H18"/>'
    return f'{rail}<g transform="translate(18 0)">{symbol.shape}</g>'
