"""What the RBC holds a train to be: four small state machines, in one table. What it does not list changes nothing.

| Machine | Asks | Kept by |
| --- | --- | --- |
| `RadioLink` | Can the train be reached? | `session.py` |
| `SessionPhase` | Has it a communication session (SUBSET-026 3.5)? | `session.py` |
| `Responsibility` | Is it the RBC's to authorise? | `train.py` |
| `MaPhase` | What has become of its MA? | `journey.py` |
"""

from collections.abc import Mapping
from enum import Enum, auto
from typing import Final, TypeVar


class Happening(Enum):
    CALL_UP = auto()
    CALL_DOWN = auto()
    MESSAGE = auto()
    SESSION_CONFIRMED = auto()
    SESSION_OVER = auto()
    REPORTS_OUR_LEVEL = auto()
    REPORTS_OTHER_LEVEL = auto()
    CUT_BACK_TO_TRAIN = auto()


class RadioLink(Enum):
    NEW = auto()
    """Nothing has come on this call yet, so it may be from a unit that has been restarted."""
    UP = auto()
    DOWN = auto()


class SessionPhase(Enum):
    OPENING = auto()
    ESTABLISHED = auto()
    ENDED = auto()


class Responsibility(Enum):
    APPROACHING = auto()
    """It has not yet reported level 2 or 3."""
    SUPERVISED = auto()
    LEAVING = auto()


class MaPhase(Enum):
    OPEN = auto()
    """It grows as routes are locked."""
    HALTED = auto()
    """It ends where the train is, and is not extended again."""


State = TypeVar("State", RadioLink, SessionPhase, Responsibility, MaPhase)

TRANSITIONS: Final[Mapping[tuple[Enum, Happening], Enum]] = {
    (RadioLink.NEW, Happening.MESSAGE): RadioLink.UP,
    (RadioLink.NEW, Happening.CALL_DOWN): RadioLink.DOWN,
    (RadioLink.UP, Happening.CALL_DOWN): RadioLink.DOWN,
    (RadioLink.UP, Happening.CALL_UP): RadioLink.NEW,
    (RadioLink.DOWN, Happening.CALL_UP): RadioLink.NEW,
    (SessionPhase.OPENING, Happening.SESSION_CONFIRMED): SessionPhase.ESTABLISHED,
    (SessionPhase.OPENING, Happening.SESSION_OVER): SessionPhase.ENDED,
    (SessionPhase.ESTABLISHED, Happening.SESSION_OVER): SessionPhase.ENDED,
    (Responsibility.APPROACHING, Happening.REPORTS_OUR_LEVEL): Responsibility.SUPERVISED,
    (Responsibility.SUPERVISED, Happening.REPORTS_OTHER_LEVEL): Responsibility.LEAVING,
    (Responsibility.LEAVING, Happening.REPORTS_OUR_LEVEL): Responsibility.SUPERVISED,
    (MaPhase.OPEN, Happening.CUT_BACK_TO_TRAIN): MaPhase.HALTED,
}


def after(state: State, happening: Happening) -> State:
    following = TRANSITIONS.get((state, happening), state)
    assert isinstance(following, type(state))
    return following
