"""The mode transitions of 4.6, for the modes that are modelled."""

from enum import Enum, auto
from typing import Final

from klarsignal.messages.train import Mode

SB, SN, UN, SR, SH, OS, FS, TR, PT = (Mode[name] for name in ("SB", "SN", "UN", "SR", "SH", "OS", "FS", "TR", "PT"))


class Cause(Enum):
    AUTHORITY = auto()
    """It has an MA, and no mode profile applies."""
    ON_SIGHT = auto()
    """It is inside an on-sight area, or the driver has acknowledged the one ahead."""
    STAFF_RESPONSIBLE = auto()
    """The driver has overridden, or has acknowledged a start with no MA."""
    SHUNTING = auto()
    LEVEL_NTC = auto()
    LEVEL_0 = auto()
    TRIP = auto()
    TRIP_ACKNOWLEDGED = auto()
    TRIP_ACKNOWLEDGED_IN_NTC = auto()
    TRIP_ACKNOWLEDGED_IN_0 = auto()
    DESK_CLOSED = auto()


TRANSITIONS: Final = {
    Cause.AUTHORITY: ({SB, SN, UN, SR, OS, PT}, FS),
    Cause.ON_SIGHT: ({SB, SN, UN, SR, FS, PT}, OS),
    Cause.STAFF_RESPONSIBLE: ({SB, SN, UN, OS, FS, PT}, SR),
    Cause.SHUNTING: ({SB, SN, UN, SR, OS, FS, PT}, SH),
    Cause.LEVEL_NTC: ({SB, UN, SR, OS, FS}, SN),
    Cause.LEVEL_0: ({SB, SN, SR, OS, FS}, UN),
    Cause.TRIP: ({SB, SN, UN, SR, SH, OS, FS}, TR),
    Cause.TRIP_ACKNOWLEDGED: ({TR}, PT),
    Cause.TRIP_ACKNOWLEDGED_IN_NTC: ({TR}, SN),
    Cause.TRIP_ACKNOWLEDGED_IN_0: ({TR}, UN),
    Cause.DESK_CLOSED: ({SN, UN, SR, SH, OS, FS, PT}, SB),
}
"""For each cause: the modes that it leads from, and the mode that it leads to."""


def after(mode: Mode, cause: Cause) -> Mode:
    sources, destination = TRANSITIONS[cause]
    return destination if mode in sources else mode
