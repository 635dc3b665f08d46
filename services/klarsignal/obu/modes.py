"""The mode transitions of 4.6, as far as they are modelled."""

from enum import Enum, auto
from typing import Final

from klarsignal.messages.train import Mode


class Cause(Enum):
    AUTHORITY = auto()
    """In level 2 with an MA, and no mode profile applies."""
    ON_SIGHT = auto()
    """Inside an on-sight area, or the driver has acknowledged the one ahead."""
    LEVEL_NTC = auto()
    TRIP = auto()


TRANSITIONS: Final = {
    Cause.AUTHORITY: ({Mode.SB, Mode.SN, Mode.OS}, Mode.FS),
    Cause.ON_SIGHT: ({Mode.SB, Mode.SN, Mode.FS}, Mode.OS),
    Cause.LEVEL_NTC: ({Mode.FS, Mode.OS}, Mode.SN),
    Cause.TRIP: ({Mode.SB, Mode.SN, Mode.FS, Mode.OS}, Mode.TR),
}
"""For each cause: the modes that it leads from, and the mode that it leads to."""


def after(mode: Mode, cause: Cause) -> Mode:
    sources, destination = TRANSITIONS[cause]
    return destination if mode in sources else mode
