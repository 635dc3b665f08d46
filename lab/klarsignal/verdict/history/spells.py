"""The faults and the commands that a scenario or a hand gave, each from its beginning to its end."""

from collections.abc import Iterator
from typing import Final

from msgspec import Struct

from klarsignal.messages.addresses import INTERLOCKING, RBC, id_of, kind_of
from klarsignal.messages.control import SetLink, Start, Stop
from klarsignal.messages.field import (
    BreakWire,
    FailLamp,
    FailSection,
    FailSite,
    LoseDetection,
    LoseShunt,
    StickPoints,
    StickRelay,
)
from klarsignal.messages.radio import DropCall, Handover, Outage
from klarsignal.messages.routes import Command, RoutePhase, RouteState, Verb
from klarsignal.runtime.event import Event

_LINESIDE: Final = ("objects", "lineblock")
_RESTARTED: Final = (INTERLOCKING, RBC, *_LINESIDE)
_SETTING: Final = (Verb.SET_ROUTE, Verb.SET_SPECIAL_ROUTE, Verb.SET_SIMPLIFIED_ROUTE)
_ENDS: Final = {
    Verb.ALLOW_RELEASE: Verb.INHIBIT_RELEASE,
    Verb.UNBLOCK_SECTION: Verb.BLOCK_SECTION,
    Verb.UNMARK_SECTION: Verb.MARK_SECTION,
    Verb.UNBLOCK_SIGNAL: Verb.BLOCK_SIGNAL,
    Verb.UNBLOCK_LINE: Verb.BLOCK_LINE,
    Verb.LEAVE_LINE: Verb.HOLD_LINE,
    Verb.UNBLOCK_POINTS: Verb.BLOCK_POINTS,
    Verb.TAKE_BACK_POINTS: Verb.RELEASE_POINTS,
    Verb.RELEASE_AREA: Verb.SET_AREA,
}
_DONE: Final = {
    Verb.SET_ROUTE: "route {} was set by hand",
    Verb.SET_SPECIAL_ROUTE: "route {} was set by hand as a special route",
    Verb.SET_SIMPLIFIED_ROUTE: "route {} was set by hand as a simplified route",
    Verb.RELEASE_ROUTE: "route {} was taken back",
    Verb.INHIBIT_RELEASE: "the release of route {} was inhibited",
    Verb.BLOCK_SECTION: "section {} was blocked",
    Verb.MARK_SECTION: "section {} was marked",
    Verb.BLOCK_SIGNAL: "signal {} was blocked",
    Verb.BLOCK_LINE: "line {} was blocked",
    Verb.HOLD_LINE: 'line {} was held "out"',
    Verb.BLOCK_POINTS: "points {} were blocked",
    Verb.RELEASE_POINTS: "points {} were released for local operation",
    Verb.SET_AREA: "local-release area {} was set",
}


class GivenSpell(Struct):
    key: str
    """The word that a scenario gives it by, such as `shows_occupied` or `release_route`."""
    subject: str
    """An object, an address, or a train. Empty is every train."""
    text: str
    from_us: int
    to_us: int | None = None
    detail: str = ""
    """Tells apart those of one key and subject: a lamp, a wire or an outage's name."""

    def meets(self, from_us: int, to_us: int) -> bool:
        return self.from_us <= to_us and (self.to_us is None or self.to_us >= from_us)


class Spells:
    def __init__(self) -> None:
        self.all: list[GivenSpell] = []
        self._open: dict[tuple[str, str, str], GivenSpell] = {}
        self._owners: dict[tuple[str, str, str], str] = {}

    def on(self, subject: str, from_us: int, to_us: int, *keys: str) -> Iterator[GivenSpell]:
        """Those in force at some time in between, the latest first. By default of any key."""
        for spell in reversed(self.all):
            if spell.subject == subject and (not keys or spell.key in keys) and spell.meets(from_us, to_us):
                yield spell

    def give(self, event: Event) -> None:
        """A message from the director or from outside."""
        known = len(self.all)
        self._follow(event)
        if len(self.all) > known and kind_of(event.receiver) in _LINESIDE and (spell := self.all[-1]).key != "restart":
            self._owners[spell.key, spell.subject, spell.detail] = event.receiver

    def _follow(self, event: Event) -> None:
        at_us, address = event.sent_us, event.receiver
        if event.lost:
            return
        match event.body:
            case FailSection(name, failed):
                self._turn(
                    at_us, failed, "shows_occupied", name, f"section {name} began to show occupied with no train"
                )
            case LoseShunt(name, failed):
                self._turn(at_us, failed, "shows_clear", name, f"section {name} began to show clear whatever was on it")
            case StickPoints(name, failed):
                self._turn(at_us, failed, "points_stick", name, f"points {name} stuck")
            case LoseDetection(name, failed):
                self._turn(at_us, failed, "no_detection", name, f"points {name} lost their detection")
            case FailLamp(name, failed, lamp):
                self._turn(at_us, failed, "lamp_fails", name, f"a lamp of signal {name} failed", lamp)
            case FailSite(name, failed):
                self._turn(at_us, failed, "site_fails", name, f"site {name} failed")
            case BreakWire(wire, failed):
                line = id_of(address)
                self._turn(at_us, failed, "broken_wire", line, f'the wire "{wire}" of line {line} broke', wire)
            case StickRelay(wire, failed, of):
                line, relay = id_of(address), f"{wire} {of}".strip()
                self._turn(at_us, failed, "stuck_relay", line, f'the relay "{relay}" of line {line} stuck up', relay)
            case SetLink(_, peer, up):
                self._turn(at_us, not up, "cut_link", peer, f"the interlocking's link to {service_name(peer)} was cut")
            case Stop() | Start() if kind_of(address) in _RESTARTED:
                for key in [key for key, owner in self._owners.items() if owner == address]:
                    self._turn(at_us, False, key[0], key[1], "", key[2])  # It has lost its faults with its state.
                self._turn(at_us, True, "restart", address, f"{service_name(address)} restarted")
                self._turn(at_us, isinstance(event.body, Stop), "restart", address, "")
            case Outage(name, on, train):
                self._turn(at_us, on, "outage", train or "", "a radio outage began", name)
            case DropCall(train):
                self.all.append(GivenSpell("drop_call", train, "the network dropped the call", at_us, at_us))
            case Handover(train, break_us):
                self.all.append(GivenSpell("handover", train, "the train changed cell", at_us, at_us + (break_us or 0)))

    def carry_out(self, at_us: int, command: Command) -> None:
        """The interlocking has accepted a person's command, which was given at that time."""
        verb, target = command.verb, command.target
        if verb in _ENDS:
            self._turn(at_us, False, _ENDS[verb], target, "")
        elif verb in _DONE:
            self._turn(at_us, True, verb.value, target, _DONE[verb].format(target))

    def keep_route(self, at_us: int, route: str) -> None:
        """Its release has been refused after all, since the train could not stop before it."""
        self._turn(at_us, False, Verb.RELEASE_ROUTE, route, "")

    def follow_route(self, at_us: int, state: RouteState, was_free: bool) -> None:
        if self._open and state.phase is RoutePhase.FREE:
            for verb in _SETTING:
                self._turn(at_us, False, verb, state.id, "")
        elif self._open and was_free:
            self._turn(at_us, False, Verb.RELEASE_ROUTE, state.id, "")

    def _turn(self, at_us: int, on: bool, key: str, subject: str, text: str, detail: str = "") -> None:
        if on and (key, subject, detail) not in self._open:
            spell = self._open[key, subject, detail] = GivenSpell(key, subject, text, at_us, None, detail)
            self.all.append(spell)
        elif not on and (ended := self._open.pop((key, subject, detail), None)):
            ended.to_us = at_us


def service_name(address: str) -> str:
    names = {RBC: "the RBC", "objects": "object controller {}", "lineblock": "the line block of {}"}
    return names.get(kind_of(address), f"the {address}").format(id_of(address))
