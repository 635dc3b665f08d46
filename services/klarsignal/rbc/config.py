from msgspec import Struct

from klarsignal.messages.track import Lie
from klarsignal.railway.plant.boundaries import Entry
from klarsignal.railway.plant.model import Plant
from klarsignal.railway.routes.model import Route
from klarsignal.semantics.orders import National


class RbcConfig(Struct, frozen=True):
    plant: Plant
    routes: dict[str, Route]
    entries: tuple[Entry, ...]
    national: National
    hand_worked: dict[str, Lie]
    """The neighbour's points, which keep their position throughout a run."""
