"""The radio between a train and the RBC. A call is named after its train, and carries SUBSET-026 bytes."""

from enum import StrEnum

from klarsignal.messages.base import Message, Record


class Way(StrEnum):
    UP = "up"
    """From the train."""
    DOWN = "down"


class CallPhase(StrEnum):
    IDLE = "idle"
    SETTING_UP = "setting up"
    UP = "up"


class Call(Message, frozen=True):
    """On-board unit to radio: set up a call to the RBC."""

    train: str


class HangUp(Message, frozen=True):
    train: str


class CallUp(Message, frozen=True):
    """Radio to both ends."""

    train: str


class CallDown(Message, frozen=True):
    """Radio to an end that did not hang up: the call is lost, or could not be set up."""

    train: str
    reason: str


class RadioData(Message, frozen=True):
    train: str
    payload: bytes


class Outage(Message, frozen=True):
    """Director to radio: an outage begins or ends. Outages may overlap; `name` tells them apart."""

    name: str
    on: bool
    train: str | None = None
    """`None` is every train."""
    way: Way | None = None
    """`None` is both ways."""


class CallState(Record, frozen=True):
    """Keyed by train."""

    phase: CallPhase
    reason: str = ""


class RadioLoss(Record, frozen=True):
    """Keyed by train: a message that will never arrive."""

    way: Way
    payload: bytes
    reason: str


class AuthorityState(Record, frozen=True):
    """Keyed by train: the MA that the RBC last gave. `end` is a signal, a line or a track's end; empty for none."""

    end: str
    routes: tuple[str, ...] = ()
    on_sight: bool = False
    acknowledged: bool = False
