"""One letter of the alphabet: a fault, when it strikes, and how a scenario lists it."""

import re
from collections.abc import Sequence
from enum import StrEnum
from typing import Any, Final

from msgspec import Struct
from msgspec.structs import replace

from klarsignal.inputs.schema.order_file import CommandEntry, FaultEntry
from klarsignal.inputs.schema.scenario_file import OutageEntry
from klarsignal.inputs.yaml.shapes import StructShape
from klarsignal.inputs.yaml.writing import Plain, to_plain
from klarsignal.messages.radio import FaultKind, Way
from klarsignal.messages.units import SECOND
from klarsignal.radio import Fault, describe
from klarsignal.scenario.compile.additions import Addition, MissedGroups
from klarsignal.verdict.history.spells import service_name

FOR_GOOD: Final = 1 << 62


class Kind(StrEnum):
    """Each is the word that a scenario uses."""

    LOSE = "lose"
    DELAY = "delay"
    SETUP_FAILURE = "setup_failure"
    DROP_CALL = "drop_call"
    OUTAGE = "outage"
    SHOWS_OCCUPIED = "shows_occupied"
    SHOWS_CLEAR = "shows_clear"
    POINTS_STICK = "points_stick"
    NO_DETECTION = "no_detection"
    LAMP_FAILS = "lamp_fails"
    SITE_FAILS = "site_fails"
    BROKEN_WIRE = "broken_wire"
    STUCK_RELAY = "stuck_relay"
    CUT_LINK = "cut_link"
    RESTART = "restart"
    MISSES = "misses"
    RELEASE_ROUTE = "release_route"
    BLOCK_SECTION = "block_section"
    BLOCK_SIGNAL = "block_signal"
    BLOCK_POINTS = "block_points"
    BLOCK_LINE = "block_line"


OF_A_MESSAGE: Final = (Kind.LOSE, Kind.DELAY)
BY_NUMBER: Final = (*OF_A_MESSAGE, Kind.SETUP_FAILURE, Kind.DROP_CALL)
"""A scenario names the message or the call that these befall, not a time."""
COMMANDS: Final = (Kind.RELEASE_ROUTE, Kind.BLOCK_SECTION, Kind.BLOCK_SIGNAL, Kind.BLOCK_POINTS, Kind.BLOCK_LINE)
_WORDS: Final = {
    Kind.SHOWS_OCCUPIED: "let section {} show occupied",
    Kind.SHOWS_CLEAR: "let section {} show clear",
    Kind.POINTS_STICK: "let points {} stick",
    Kind.NO_DETECTION: "take the detection from points {}",
    Kind.LAMP_FAILS: "fail the lamps of {}",
    Kind.SITE_FAILS: "fail site {}",
    Kind.BROKEN_WIRE: 'break the wire "{}"',
    Kind.STUCK_RELAY: 'stick the relay "{}"',
    Kind.CUT_LINK: "cut the interlocking's link to {}",
    Kind.RESTART: "restart {}",
    Kind.OUTAGE: "silence the radio",
    Kind.MISSES: "miss group {}",
    Kind.RELEASE_ROUTE: "release route {}",
    Kind.BLOCK_SECTION: "block section {}",
    Kind.BLOCK_SIGNAL: "block signal {}",
    Kind.BLOCK_POINTS: "block points {}",
    Kind.BLOCK_LINE: "block line {}",
}


class Strike(Struct, frozen=True, order=True, array_like=True, gc=False):
    """A list has them in this order, which begins with the time."""

    at_us: int
    kind: Kind
    subject: str = ""
    """The object, link, service or group. Of a message, its way."""
    train: str = ""
    message: int = 0
    number: int = 0
    """Which such message, or which call."""
    span_us: int = 0
    """How long it lasts, or holds its message. Of a dropped call, how long that has been up."""
    is_wrong_side: bool = False

    @property
    def needed_us(self) -> int:
        """The run first looks for it at this time, so a branch begins no later."""
        return -1 if self.kind is Kind.MISSES else self.at_us - self.span_us * (self.kind is Kind.DROP_CALL)

    @property
    def spent_us(self) -> int:
        """From then on the run has nothing of it but what it did to the state."""
        if self.kind is Kind.MISSES or (self.kind in BY_NUMBER and not self.at_us):
            return FOR_GOOD
        return self.at_us + 2 + self.span_us * (self.kind not in BY_NUMBER)

    @property
    def target(self) -> tuple[object, ...]:
        """What it befalls, whenever and for however long."""
        if self.kind in OF_A_MESSAGE:
            return self.subject, self.train, self.message, self.number
        return self.kind, self.subject, self.train, self.number

    @property
    def likeness(self) -> tuple[object, ...]:
        """Without its time, its length, and which message of its kind or which call."""
        return self.kind.value, self.subject, self.train, self.message

    def untimed(self) -> "Strike":
        """For a run in which its message or call may come at any time, or never."""
        return replace(self, at_us=0) if self.kind in BY_NUMBER else self

    def entry(self) -> Addition:
        kind, span_s, when = self.kind, self.span_us / SECOND, _time(self.at_us)
        named: dict[str, Any] = {kind.value: self.subject}
        if kind in OF_A_MESSAGE:
            way, fault = Way(self.subject), FaultKind(kind.value)
            return Fault(
                train=self.train,
                way=way,
                message=self.message,
                occurrence=self.number,
                fault=fault,
                by_s=span_s if kind is Kind.DELAY else None,
            )
        if kind in BY_NUMBER:
            after_s = span_s if kind is Kind.DROP_CALL else None
            return Fault(train=self.train, call=self.number, fault=FaultKind(kind.value), after_s=after_s)
        if kind is Kind.OUTAGE:
            return OutageEntry(from_=when, for_s=span_s, train=self.train)
        if kind is Kind.MISSES:
            return MissedGroups(self.train, (self.subject,))
        if kind in COMMANDS:
            return CommandEntry(at=when, **named)
        return FaultEntry(from_=when, for_s=span_s or None, **named)

    def as_listed(self) -> Plain:
        entry = self.entry()
        return to_plain(entry, StructShape(type(entry)))

    def what(self, name_train: bool) -> str:
        """In words, without its time and its length."""
        entry, whose = self.entry(), f" of train {self.train}" if name_train and self.train else ""
        if isinstance(entry, Fault):
            return describe(entry).partition(" after " if self.kind is Kind.DROP_CALL else " by ")[0] + whose
        subject = service_name(self.subject) if self.kind in (Kind.RESTART, Kind.CUT_LINK) else self.subject
        return _WORDS[self.kind].format(subject) + whose.replace(
            " of ", " with " if self.kind is Kind.MISSES else " of "
        )

    def any_such(self, name_train: bool) -> str:
        """Without which message of its kind, or which call."""
        return re.sub(r"the \S+ (?=\S)", "one ", self.what(name_train).replace("the set-up", "set-up"), count=1)

    def length(self) -> str:
        """To follow `what`."""
        span = {Kind.DELAY: " by {:g} s", Kind.DROP_CALL: ""}.get(self.kind, " for {:g} s" if self.span_us else "")
        return span.format(round(self.span_us / SECOND, 3))

    def in_words(self, name_train: bool) -> str:
        return f"{self.what(name_train)}{self.length()} at {self.at_us / SECOND:.3f} s"


def entries(strikes: Sequence[Strike]) -> list[Addition]:
    return [strike.entry() for strike in strikes]


def _time(at_us: int) -> str:
    return f"{at_us / SECOND:.6f}".rstrip("0").removesuffix(".") + " s"
