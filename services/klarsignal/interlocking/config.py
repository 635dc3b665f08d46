from msgspec import Struct

from klarsignal.plant.boundaries import Entry
from klarsignal.plant.objects import Signal
from klarsignal.routes.model import Route


class LineEnd(Struct, frozen=True):
    """What the interlocking knows of a line."""

    address: str
    exit_signal: Signal | None
    first_block: tuple[str, ...]
    """The line's track circuits up to its first outbound block signal."""


class InterlockingConfig(Struct, frozen=True):
    routes: dict[str, Route]
    section_owners: dict[str, str]
    """The address that reports each track circuit."""
    points_owners: dict[str, str]
    signal_owners: dict[str, str]
    points_sections: dict[str, tuple[str, ...]]
    """The track circuits that must be clear for each set of points to move."""
    lines: dict[str, LineEnd]
    entries: tuple[Entry, ...]
