from msgspec import Struct

from klarsignal.railway.routes.model import Route


class Step(Struct, frozen=True):
    """From one place where a train can be held to the next. It names claims: sections, locks and lines' directions."""

    route: str
    """Empty for the first step, which is to appear and run up to the first signal."""
    takes: tuple[str, ...]
    """What the train has, from when it is given the step until it has made it."""
    needs: tuple[str, ...]
    """What no other train may have when the step is given."""
    clear: tuple[str, ...]
    """What else no other train may stand on when the step is made."""
    berth: tuple[str, ...]
    """What the train has while it stands at the step's end. Nothing, if it has left the plant."""


class TrainPath(Struct, frozen=True):
    """A train's whole way, through all its movements."""

    body: tuple[str, ...]
    """What it has as it appears."""
    steps: tuple[Step, ...]
    first_steps: tuple[int, ...]
    """The step that each movement's routes begin with."""
    first_signal: str
    """Empty if it needs no route."""
    is_offered: bool
    """It appears only once the dispatcher has accepted it."""
    follows: str = ""
    """The train that is offered at the same place before it."""


class DispatcherConfig(Struct, frozen=True):
    routes: dict[str, Route]
    route_setting_m: float
    """How far beyond a train's present route others are set for it."""
    timetable: dict[str, TrainPath] = {}
    """The trains that could be in each other's way, in the order that they are due."""
