"""Tables 1 to 5 of TDOK 2013:0625: the least distance from one aspect to the next, in metres."""

import math
from enum import Enum
from typing import Final, NamedTuple

from klarsignal.messages.field import Aspect


class Note(Enum):
    DISTANT_BETWEEN = "a freestanding distant stands between"
    AREA_AT_30 = "the line speed is 30 km/h"
    TO_DWARF = "the second signal is a main dwarf"
    FROM_DWARF = "the first signal is a main dwarf"
    SEEN_FROM_300 = "the second signal is seen from 300 m"


NEVER: Final = math.inf
STEEPEST_FALL: Final = -0.005
"""On a steeper one the distances must be longer, or the speed lower (7.4, 7.5)."""


class Noted(NamedTuple):
    """A cell with a note: its distance without the note's condition, and with it."""

    otherwise_m: float
    note: Note
    then_m: float


Group = tuple[Aspect, ...]


class Table(NamedTuple):
    columns: tuple[Group, ...]
    rows: dict[Group, tuple[float | Noted, ...]]

    def least_m(self, shown: Aspect, following: Aspect, notes: frozenset[Note]) -> float:
        """A signal that gives proceed on sight, or is dark, counts as one at stop."""
        column = next((i for i, group in enumerate(self.columns) if following in group), -1)
        cell = next(cells for group, cells in self.rows.items() if shown in group)[column]
        if isinstance(cell, Noted):
            return cell.then_m if cell.note in notes else cell.otherwise_m
        return cell


_PLAIN: Final = (Aspect.PROCEED,)
_WITH_DISTANT: Final = (Aspect.EXPECT_PROCEED, Aspect.EXPECT_40, Aspect.EXPECT_STOP)
_ANY_80: Final = (*_PLAIN, *_WITH_DISTANT)
_CAUTION_80: Final = (Aspect.CAUTION_80,)
_PLAIN_40: Final = (Aspect.PROCEED_40,)
_CAUTION_40: Final = (Aspect.CAUTION_40,)
_ANY_40: Final = (*_PLAIN_40, *_CAUTION_40)
_SHORT: Final = (Aspect.SHORT_ROUTE,)
_STOP: Final = (Aspect.STOP,)

# The notes that allow a cell "with a distant between" name no distance, so that of a built-in distant holds.
_DISTANT_40: Final = Noted(NEVER, Note.DISTANT_BETWEEN, 650)
_DISTANT_STOP: Final = Noted(NEVER, Note.DISTANT_BETWEEN, 800)
_SHORT_STOP: Final = Noted(250, Note.AREA_AT_30, 175)
_SIGHTED_STOP: Final = Noted(200, Note.SEEN_FROM_300, 100)

LIGHT_TO_LIGHT: Final = Table(
    (_ANY_80, _ANY_40, _SHORT, _STOP),
    {
        _PLAIN: (100, _DISTANT_40, _DISTANT_40, _DISTANT_STOP),
        _WITH_DISTANT: (100, 650, 650, 800),
        _CAUTION_40: (100, 100, 200, 450),
        _SHORT: (NEVER, NEVER, NEVER, _SHORT_STOP),
    },
)
"""Table 1 (0625-7.4.t1)."""

LIGHT_TO_DWARF: Final = Table(
    (_PLAIN, _CAUTION_80, _ANY_40, _STOP),
    {
        _PLAIN: (100, NEVER, NEVER, NEVER),
        (Aspect.EXPECT_PROCEED,): (100, NEVER, NEVER, NEVER),
        (Aspect.EXPECT_40, Aspect.EXPECT_STOP): (100, 100, NEVER, NEVER),
        _CAUTION_40: (100, 100, 100, 450),
        _SHORT: (NEVER, 100, 100, _SHORT_STOP),
    },
)
"""Table 2 (0625-7.4.t2). Its last column also holds for a stop lamp and a buffer stop."""

TWO_LIGHT: Final = Table(
    ((*_PLAIN_40, *_ANY_80, *_CAUTION_80), (*_CAUTION_40, *_SHORT), _STOP),
    {
        _PLAIN_40: (100, Noted(200, Note.TO_DWARF, 100), Noted(NEVER, Note.DISTANT_BETWEEN, 450)),
        _CAUTION_40: (100, 100, Noted(250, Note.FROM_DWARF, 100)),
    },
)
"""Table 3 (0625-7.4.t3). Where two-light signalling ends, the next aspect counts as the two-light one most like it."""

DWARF_TO_LIGHT: Final = Table(
    (_ANY_80, (*_ANY_40, *_SHORT), _STOP),
    {
        _PLAIN: (100, _DISTANT_40, _DISTANT_STOP),
        _CAUTION_80: (100, 100, _SIGHTED_STOP),
        _PLAIN_40: (100, 100, NEVER),
        _CAUTION_40: (100, 100, _SIGHTED_STOP),
    },
)
"""Table 4 (0625-7.5.t4)."""

DWARF_TO_DWARF: Final = Table(
    (_PLAIN, _CAUTION_80, _ANY_40, _STOP),
    {
        _PLAIN: (100, NEVER, NEVER, NEVER),
        _CAUTION_80: (100, 100, NEVER, NEVER),
        _PLAIN_40: (100, 100, 100, NEVER),
        _CAUTION_40: (100, 100, 100, _SIGHTED_STOP),
    },
)
"""Table 5 (0625-7.5.t5). Its last column also holds for a stop lamp and a buffer stop."""
