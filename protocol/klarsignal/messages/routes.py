"""Routes: the dispatcher's commands, and what the interlocking and the RBC tell each other."""

from enum import StrEnum

from msgspec import Struct

from klarsignal.messages.base import Message, Record
from klarsignal.messages.field import Aspect
from klarsignal.messages.track import Stretch


class Verb(StrEnum):
    SET_ROUTE = "set_route"
    RELEASE_ROUTE = "release_route"


class RoutePhase(StrEnum):
    FREE = "free"
    SETTING = "setting"
    """Accepted. It waits for its points or its line."""
    LOCKED = "locked"
    """Locked, but no authority may be given over it."""
    PROCEED = "proceed"
    """Locked and clear: an authority may be given from its start."""
    IN_USE = "in use"
    """A train has passed its start."""
    RELEASING = "releasing"
    """Released by hand, and waiting out its delay."""


class Obstacle(Struct, frozen=True, gc=False):
    """Why something cannot be done now."""

    clause: str
    object: str
    text: str

    def __str__(self) -> str:
        return f"{self.clause}: {self.text}" if self.clause else self.text


class Command(Message, frozen=True):
    """To the interlocking, through the dispatcher."""

    verb: Verb
    target: str
    reference: str = ""
    """Comes back in the reply."""


class CommandReply(Message, frozen=True):
    """The command was accepted if there are no obstacles."""

    command: Command
    obstacles: tuple[Obstacle, ...] = ()


class PlanTrain(Message, frozen=True):
    """To the dispatcher: set these routes for this train, in this order."""

    train: str
    routes: tuple[str, ...]


class RouteStatus(Message, frozen=True):
    """Interlocking to RBC and dispatcher."""

    route: str
    phase: RoutePhase
    locked_parts: int = 0


class EntryAreaStatus(Message, frozen=True):
    """Interlocking to RBC: whether the track circuits of the entry area before this marker board are clear."""

    marker: str
    clear: bool


class ExitStatus(Message, frozen=True):
    """Interlocking to RBC: the aspect of an exit block signal, which sets how far an MA reaches into system H."""

    signal: str
    aspect: Aspect


class ThroughSignal(Message, frozen=True):
    """RBC to interlocking: the approaching train's MA lets it pass this marker board at this speed."""

    marker: str
    speed_mps: float | None
    """`None` is line speed, and 0 takes it back."""


class RouteState(Record, frozen=True):
    """The interlocking's claim: this track is locked for the route, in its direction."""

    phase: RoutePhase
    start: str
    locked: tuple[Stretch, ...] = ()
