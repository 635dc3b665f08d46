"""How each kind of thing is drawn, and how much room it takes.

A shape is drawn for a train going right, with the origin on the track and y downwards. For the other direction it is
turned half round, so signals stay on the driver's left.
"""

from typing import Final, NamedTuple
from unicodedata import east_asian_width

FONT_PX: Final = 10
LINE_PX: Final = 11
ABOVE: Final = -1
BELOW: Final = 1


class Symbol(NamedTuple):
    legend: str
    shape: str
    side: int = 0
    """Of the track. 0 is on it."""
    back: float = 2
    front: float = 2
    height: float = 6
    head: float = 0
    """The x of the middle of its lamps."""


_MAST = '<path d="M0-2V-14H7"/>'
_MARKER = f'{_MAST}<rect class="plate" x="7" y="-21" width="14" height="14"/><path class="arrow" d="M9-19H19L14-9Z"/>'


def _head(outline: str, *lamps_x: float) -> str:
    """A live page replaces what is in `.face` with the lamps that are lit."""
    lamps = "".join(f'<circle cx="{x:g}" cy="-14" r="3"/>' for x in lamps_x)
    return f'{_MAST}{outline}<g class="face">{lamps}</g>'


_LAMPS = _head('<rect x="7" y="-20" width="28" height="12" rx="6"/>', 16, 26)
_SQUARE = _head('<rect x="7" y="-20" width="18" height="12"/>', 16)
_DISTANT = _head('<path class="open" d="M7-14L12-20H31V-8H12Z"/>', 21)
_DWARF = '<path d="M0-2V-9H5"/><path class="open" d="M5-5V-19H12L19-11V-5Z"/><g class="face"></g>'

SYMBOLS: Final = {
    "signal/marker": Symbol("Marker board", _MARKER, ABOVE, 2, 22, 23),
    "signal/block": Symbol("Block signal", _LAMPS, ABOVE, 2, 36, 24, 21),
    "signal/exit block": Symbol("Exit block signal", f'{_LAMPS}<path d="M3.5-19V-9"/>', ABOVE, 2, 36, 24, 21),
    "signal/main": Symbol("Main signal", f'{_LAMPS}<path d="M2-18V-10M5-18V-10"/>', ABOVE, 2, 36, 24, 21),
    "signal/stop lamp": Symbol("Stop lamp", _head('<path class="open" d="M7-20H19V-8H7Z"/>', 13), ABOVE, 2, 20, 22, 13),
    "dwarf": Symbol("Dwarf signal", _DWARF, ABOVE, 2, 20, 20),
    "auxiliary/distant": Symbol("Distant", _DISTANT, ABOVE, 2, 32, 24, 21),
    "auxiliary": Symbol("Auxiliary signal", _SQUARE, ABOVE, 2, 26, 24, 16),
    "site": Symbol("Level crossing, bridge, gate or landslide", '<path d="M-4-6V12M4-6V12"/>', BELOW, 5, 5, 13),
    "derailer": Symbol("Derailer", '<path class="solid" d="M-5 0L0 10L5 0Z"/>', BELOW, 6, 6, 11),
    "diamond": Symbol(
        "Diamond crossing with the track of the same mark", '<path d="M-6-7L6 7M-6 7L6-7"/>', BELOW, 7, 7, 8
    ),
    "signal": Symbol("Other signal", _head('<circle cx="13" cy="-14" r="6"/>'), ABOVE, 2, 20, 24, 13),
    "balise": Symbol("Balise group", '<path d="M0 2V11"/><path class="etcs" d="M-5 7L8 13L-5 19Z"/>', BELOW, 6, 9, 20),
    "atc": Symbol("ATC group", '<path d="M0 2V9"/><path class="open" d="M-7 9H4L9 13L4 17H-7Z"/>', BELOW, 8, 10, 20),
    "board/radio orientation": Symbol(
        "Radio orientation board",
        f'{_MAST}<path class="etcs" d="M7-21H21V-7H7Z"/><path d="M10-11L13-17L15-11L18-17"/>',
        ABOVE,
        2,
        22,
        22,
    ),
    "board": Symbol("Board", f'{_MAST}<rect x="7" y="-20" width="12" height="12"/>', ABOVE, 2, 20, 22),
    "other": Symbol("Other object", f'{_MAST}<path class="open" d="M7-14L14-21L21-14L14-7Z"/>', ABOVE, 2, 22, 22),
    "boundary": Symbol("Boundary between two systems", '<path class="limit" d="M0-7V26"/>', BELOW, 2, 2, 27),
    "joint": Symbol("Track circuit joint", '<path d="M0-6V6"/>'),
    "buffer stop": Symbol("Buffer stop", '<path class="heavy" d="M5-7H0V7H5"/>', 0, 2, 7, 8),
    "open end": Symbol("Edge of the plant", '<path d="M2-5L7 0L2 5M7-5L12 0L7 5"/>', 0, 2, 13, 8),
    "continuation": Symbol("Continues at the same number", '<path class="solid" d="M0-5L8 0L0 5Z"/>', 0, 2, 9, 8),
    "crossing": Symbol("Tracks cross, unconnected", '<path class="gap" d="M-9-4H9M-9 4H9"/>'),
    "points": Symbol("Points", "", ABOVE, height=7),
    "section": Symbol("Track circuit", "", ABOVE, height=7),
}


def symbol_for(kind: str, variety: str) -> str:
    """The key of the most exact symbol that there is."""
    variety = "distant" if variety.endswith("distant") else variety
    return next(key for key in (f"{kind}/{variety}", kind, "other") if key in SYMBOLS)


def text_width(text: str) -> float:
    """An upper estimate for the usual sans-serif fonts, since the reader's font is not known."""
    return FONT_PX * sum(map(_width_em, text))


def _width_em(letter: str) -> float:
    if letter in "MWmw@%&<>=+#~ÆŒæœ—" or east_asian_width(letter) in "WF":
        return 1.05
    if letter in "fijlrtI .,:;/-|!'()":
        return 0.42
    return 0.78 if letter.isupper() else 0.65
