from msgspec import Struct

from klarsignal.meaning.orders import National
from klarsignal.messages.track import Lie
from klarsignal.plant.boundaries import Entry
from klarsignal.plant.model import Plant
from klarsignal.routes.model import Route


class RbcConfig(Struct, frozen=True):
    plant: Plant
    routes: dict[str, Route]
    entries: tuple[Entry, ...]
    national: National
    hand_worked: dict[str, Lie]
    """The neighbour's points, which keep their position throughout a run."""
