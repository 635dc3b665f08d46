"""The radio between a train and the RBC. A call is named after its train, and carries SUBSET-026 bytes."""

from enum import StrEnum
from typing import Final

from klarsignal.messages.base import Message, Record

NO_SUCH_RBC: Final = "no RBC has that number"
"""A reason for `CallDown`."""


class Way(StrEnum):
    UP = "up"
    """From the train."""
    DOWN = "down"


class CallPhase(StrEnum):
    IDLE = "idle"
    SETTING_UP = "setting up"
    UP = "up"


class FaultKind(StrEnum):
    LOSE = "lose"
    CORRUPT = "corrupt"
    DELAY = "delay"
    REPEAT = "repeat"
    """A frame is lost, and sent again by the link layer."""
    REORDER = "reorder"
    DUPLICATE = "duplicate"
    SETUP = "setup"
    SETUP_FAILURE = "setup_failure"
    DROP_CALL = "drop_call"
    HANDOVER = "handover"
    HANDOVER_BREAK = "handover_break"
    """The length of a handover that the director ordered."""
    REGISTRATION = "registration"
    REGISTRATION_FAILURE = "registration_failure"


class Call(Message, frozen=True):
    """On-board unit to radio: set up a call to an RBC."""

    train: str
    rbc: int | None = None
    """NID_C * 16384 + NID_RBC. `None` is the short number, which reaches the RBC of the place."""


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


class FromOutsideRbc(Message, frozen=True):
    """An input to an outside RBC's address. It is wrapped, so that nothing counts it before it is passed on."""

    encoded: bytes


class Outage(Message, frozen=True):
    """Director to radio: an outage begins or ends. Outages may overlap; `name` tells them apart."""

    name: str
    on: bool
    train: str | None = None
    """`None` is every train."""
    way: Way | None = None
    """`None` is both ways."""


class Handover(Message, frozen=True):
    """Director to radio: the train changes cell. It does nothing unless a call is up."""

    train: str
    break_us: int | None = None
    """`None` is the radio's own `handover_break`."""


class DropCall(Message, frozen=True):
    """Director to radio: the network drops the train's call, or the attempt to set one up."""

    train: str


class FaultNext(Message, frozen=True):
    """A person at the panel to the radio: a listed fault, for the next such message or call that has none."""

    train: str
    fault: FaultKind
    message: int | None = None
    """NID_MESSAGE. `None` is a call."""
    by_s: float | None = None
    """For the faults that take a time. For `duplicate` it is how much later the copy comes."""

    @property
    def way(self) -> Way | None:
        """A train's messages are numbered from 128."""
        return None if self.message is None else Way.UP if self.message >= 128 else Way.DOWN


class Coverage(Message, frozen=True):
    """Director to radio: the train has come to a stretch where these were measured. With neither, it has left those."""

    train: str
    delays_s: tuple[float, ...] = ()
    lost: int = 0
    """How many more pings got no answer."""


class Register(Message, frozen=True):
    """Director to radio: the train begins to register with the network. Otherwise it begins at its first call."""

    train: str


class CallState(Record, frozen=True):
    """Keyed by train."""

    phase: CallPhase
    reason: str = ""


class RadioLoss(Record, frozen=True):
    """Keyed by train: a message that will never arrive."""

    way: Way
    payload: bytes
    reason: str


class Discard(Record, frozen=True):
    """Keyed by train: a message or a frame that the gateway or the RBC refused or ignored."""

    by: str
    way: Way
    payload: bytes
    reason: str
    clause: str = ""
    """What its sender broke, if the message never entered the run and so cannot be judged there."""
    is_message: bool = True
    """Otherwise `payload` is a frame's header or body, or empty where that could hold a nonce."""


class RadioFault(Record, frozen=True, omit_defaults=True):
    """Keyed by train: a departure from the nominal radio, drawn or listed. The fields are a listed fault's."""

    fault: FaultKind
    way: Way | None = None
    message: int | None = None
    call: int | None = None
    occurrence: int | None = None
    frame: int | None = None
    times: int | None = None
    by_s: float | None = None
    after_s: float | None = None
    for_s: float | None = None


class AuthorityState(Record, frozen=True):
    """Keyed by train: the MA that the RBC last gave. `end` is a signal, a line or a track's end; empty for none."""

    end: str
    routes: tuple[str, ...] = ()
    on_sight: bool = False
    acknowledged: bool = False
