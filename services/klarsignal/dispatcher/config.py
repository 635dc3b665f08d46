from msgspec import Struct

from klarsignal.railway.routes.model import Route


class DispatcherConfig(Struct, frozen=True):
    routes: dict[str, Route]
    route_setting_m: float
    """How far beyond a train's present route others are set for it."""
