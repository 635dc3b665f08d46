from msgspec import Struct

from klarsignal.plant.boundaries import Entry
from klarsignal.plant.objects import Signal
from klarsignal.plant.settings import Equipment
from klarsignal.routes.model import LocalArea, Route


class LineEnd(Struct, frozen=True):
    """What the interlocking knows of a line."""

    address: str
    exit_signal: Signal | None
    first_block: tuple[str, ...]
    """The line's track circuits up to its first outbound block signal."""
    exit_approach: tuple[str, ...] = ()
    """The track circuits of the routes that end at the exit block signal (0632 10.3)."""


class Movable(Struct, frozen=True):
    """A set of points, or a derailer."""

    owner: str
    sections: tuple[str, ...]
    """The track circuits that must be clear for it to move."""
    group: tuple[str, ...]
    """Itself, and all that it is coupled to."""
    throw_s: float


class InterlockingConfig(Struct, frozen=True):
    routes: dict[str, Route]
    areas: dict[str, LocalArea]
    section_owners: dict[str, str]
    """The address that reports each track circuit."""
    neighbours: dict[str, tuple[str, ...]]
    """The track circuits that adjoin each one that a train can leave only onto another."""
    movables: dict[str, Movable]
    signal_owners: dict[str, str]
    """Of its own signals and dwarfs."""
    lamps: dict[str, Signal]
    """Its main signals and stop lamps."""
    dwarfs: tuple[str, ...]
    lines: dict[str, LineEnd]
    entries: tuple[Entry, ...]
    equipment: Equipment
