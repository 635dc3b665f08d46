"""The links of a cause, their kinds, and the sentence that is written from them."""

from collections.abc import Iterable
from enum import StrEnum
from typing import Final

from msgspec import Struct

from klarsignal.messages.units import seconds
from klarsignal.verdict.history.spells import GivenSpell


class Kind(StrEnum):
    """Of a link. A fault or a command has the key that a scenario gives it by instead, such as `restart`."""

    MISSES = "misses"
    OTHER_TRAIN = "other_train"
    DEADLOCK = "deadlock"
    TIMETABLE = "timetable"
    DESTINATION = "destination"
    START = "start"
    NO_DESTINATION = "no_destination"
    NO_ETCS = "no_etcs"
    DRIVER = "driver"
    ODOMETER = "odometer"
    PLANT = "plant"
    LITTLE_TIME = "little_time"
    SHORT_ROUTE = "short_route"
    STEEP_GRADIENT = "steep_gradient"
    HAND_OVER = "hand_over"
    STRAY_ORDER = "stray_order"
    UNIT = "unit"
    RBC = "rbc"
    DISCARDED = "discarded"
    RUN_ENDED = "run_ended"
    UNKNOWN = "unknown"

    NO_PROCEED = "no_proceed"
    OFF_ITS_WAY = "off_its_way"
    NO_CALL = "no_call"
    NO_SESSION = "no_session"
    NO_REQUEST = "no_request"
    NO_MA = "no_ma"
    NO_ACKNOWLEDGEMENT = "no_acknowledgement"
    NO_THROUGH_SIGNAL = "no_through_signal"
    SECTION_TIMER = "section_timer"
    SILENCE = "silence"
    LINKING = "linking"
    EMERGENCY_STOP = "emergency_stop"
    ON_SIGHT = "on_sight"
    LEVEL = "level"
    OVERRUN = "overrun"
    HELD = "held"
    """The last link: the braking, or the stand."""


PLANNED: Final = (Kind.TIMETABLE, Kind.DESTINATION, Kind.START)
"""A braking or a stand that comes of one of these alone is no disturbance."""


class CauseLink(Struct, frozen=True):
    kind: str
    text: str
    time_s: float | None = None
    """`None` is a fact rather than an event: it lies in the plant or the train, or it is what failed to happen."""
    subject: str = ""
    """The object, the address or the train that a fault or a command was given for."""
    lasts: bool = False
    """It was still in force when the run ended."""


Chain = tuple[CauseLink, ...]


def event(kind: str, text: str, at_us: int, subject: str = "", lasts: bool = False) -> CauseLink:
    return CauseLink(str(kind), f"{text} at {seconds(at_us):.1f} s", seconds(at_us), subject, lasts)


def fact(kind: Kind, text: str, subject: str = "", lasts: bool = False) -> CauseLink:
    return CauseLink(kind.value, text, None, subject, lasts)


def given(spell: GivenSpell) -> Chain:
    return (event(spell.key, spell.text, spell.from_us, spell.subject, spell.to_us is None),)


def barring(trains: Iterable[str]) -> CauseLink:
    *names, last = sorted(trains)
    return fact(Kind.DEADLOCK, f"trains {', '.join(names)} and {last} bar each other, whichever goes first")


def then(chains: Iterable[Chain], *links: CauseLink) -> Iterable[Chain]:
    return ((*chain, *links) for chain in chains)


OFF_ITS_WAY: Final = fact(Kind.OFF_ITS_WAY, "the train was routed off its planned way")
UNKNOWN: Final = fact(Kind.UNKNOWN, "the cause is not known")


def is_by_another_train(chain: Chain) -> bool:
    return any(link.kind == Kind.OTHER_TRAIN for link in chain)


def kind_of(chain: Chain) -> str:
    """What began it, and what that last led to before the train was held: `lose/no_acknowledgement`."""
    kinds = [link.kind for link in chain if link.kind != Kind.HELD]
    return "/".join(dict.fromkeys((kinds[0], kinds[-1])))


def sentence(chain: Chain) -> str:
    first, *rest = (link.text for link in chain)
    effects = ", and ".join(filter(None, (", ".join(rest[:-1]), *rest[-1:])))
    joint = "" if not rest else ", but " if chain[0].kind == Kind.UNKNOWN else ", so "
    return f"{first[0].upper()}{first[1:]}{joint}{effects}."


def duration(duration_us: int) -> str:
    return f"{seconds(duration_us):.1f} s"
