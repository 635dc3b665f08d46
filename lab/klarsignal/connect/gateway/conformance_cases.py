"""The conformance suite's cases. Each clause is judged only by what passed the unit's two interfaces."""

from collections.abc import Callable, Iterable, Iterator
from typing import Final, NamedTuple

from klarsignal.etcs import Message
from klarsignal.messages.addresses import RADIO, WORLD, obu
from klarsignal.messages.radio import RadioData
from klarsignal.messages.train import Brake, BrakeOrder, DriverInput, EtcsCab, Level, Mode
from klarsignal.messages.units import SECOND
from klarsignal.runtime.event import Event
from klarsignal.scenario.compile.load import Scenario
from klarsignal.scenario.direct.milestones import decoded
from klarsignal.verdict.results.result import Crossing

_REACTS_S: Final = 1.5
"""From a balise to the new level or mode (SUBSET-041 5.2.1.3)."""


class Dialogue:
    """What one unit said and was told in one run."""

    def __init__(self, scenario: Scenario, train: str, events: list[Event], crossing: Crossing) -> None:
        self.scenario, self.crossing, self.at = scenario, crossing, crossing.milestones
        self.said = [
            (e.at_us / SECOND, e.body) for e in events if e.sender == obu(train) and e.receiver in (RADIO, WORLD)
        ]
        self.told = [(e.at_us / SECOND, e.body) for e in events if e.sender == RADIO and e.receiver == obu(train)]

    def sent(self, nid: int) -> list[tuple[float, Message]]:
        return list(_messages(self.said, nid))

    def received(self, nid: int) -> list[tuple[float, Message]]:
        return list(_messages(self.told, nid))

    def cabs(self) -> list[tuple[float, EtcsCab]]:
        return [(at_s, body) for at_s, body in self.said if isinstance(body, EtcsCab)]

    def brakes(self) -> list[tuple[float, Brake]]:
        return [(at_s, b.brake) for at_s, b in self.said if isinstance(b, BrakeOrder) and b.brake is not Brake.NONE]


def _messages(bodies: Iterable[tuple[float, object]], nid: int) -> Iterator[tuple[float, Message]]:
    for at_s, body in bodies:
        if isinstance(body, RadioData) and body.payload[0] == nid and (message := decoded(body.payload)):
            yield at_s, message


Check = Callable[[Dialogue], str | None]
"""Returns what is wrong, if anything."""


class Clause(NamedTuple):
    id: str
    text: str
    check: Check


class ConformanceCase(NamedTuple):
    name: str
    scenario: str
    train: str
    overrides: tuple[str, ...]
    clauses: tuple[Clause, ...]


def _opens_a_session(seen: Dialogue) -> str | None:
    firsts = [seen.sent(nid)[:1] for nid in (155, 159, 129)]
    if missing := [str(nid) for nid, first in zip((155, 159, 129), firsts, strict=True) if not first]:
        return f"it never sent message {', '.join(missing)}"
    return "it called before it had read the RE group" if firsts[0][0][0] < seen.at.get("re", 0) else None


def _asks_at_the_taf_group(seen: Dialogue) -> str | None:
    requests, lto = seen.sent(132), seen.scenario.plant.balises["LTO"]
    if not requests:
        return "it sent no MA request"
    at_s, request = requests[0]
    transition = request.packet(9)
    if transition is None or transition["NID_LTRBG"] != lto.nid_lrbg:
        return "its MA request does not name the LTO group in packet 9"
    return None if 0 <= at_s - seen.at.get("taf", 0) <= 5 else "it did not ask within 5 s of the TAF group"


def _acknowledges(seen: Dialogue) -> str | None:
    answered = {message["T_TRAIN_REF"] for _, message in seen.sent(146)}
    asked = [
        message["T_TRAIN"] for at_s, message in seen.received(3) if message["M_ACK"] and at_s < seen.at.get("lto", 1e9)
    ]
    if not asked:
        return "it was sent no MA to acknowledge"
    return next((f"it did not acknowledge the MA stamped {stamp}" for stamp in asked if stamp not in answered), None)


def _stores_the_ma(seen: Dialogue) -> str | None:
    from_s, to_s = seen.at.get("ma_received"), seen.at.get("lto", 1e9)
    if from_s is None:
        return "it was sent no MA to store"
    for at_s, cab in seen.cabs():
        if from_s <= at_s < to_s - 0.01 and (cab.mode is not Mode.SN or cab.targets or cab.ceiling_mps is not None):
            return f"at {at_s:.1f} s, before the LTO, its cab showed mode {cab.mode} with a permitted speed or a target"
    return next(
        (f"it braked at {at_s:.1f} s, before the LTO" for at_s, _ in seen.brakes() if from_s <= at_s < to_s), None
    )


def _asks_the_driver(seen: Dialogue) -> str | None:
    window_s = (seen.at.get("lta", 1e9), seen.at.get("lto", 1e9) - 8)
    asked = any(window_s[0] <= at_s <= window_s[1] and cab.asks is DriverInput.ACKNOWLEDGE for at_s, cab in seen.cabs())
    return None if asked else "it did not ask the driver to acknowledge at least 8 s before the LTO"


def _changes_to(level: Level, mode: Mode) -> Check:
    def check(seen: Dialogue) -> str | None:
        after = [cab for at_s, cab in seen.cabs() if at_s <= seen.at.get("lto", -1e9) + _REACTS_S]
        if not after or (after[-1].level, after[-1].mode) != (level, mode):
            shown = f"level {after[-1].level}, mode {after[-1].mode}" if after else "nothing, or never got there"
            return f"{_REACTS_S} s after the LTO it showed {shown}, and not level {level}, mode {mode}"
        return None

    return check


def _runs_on_sight(seen: Dialogue) -> str | None:
    if not any(message.packet(80) for _, message in seen.received(3)):
        return "it did not ask in time to be sent an on-sight MA"
    return _changes_to(Level.L2, Mode.OS)(seen)


def _does_not_brake(seen: Dialogue) -> str | None:
    from_s = seen.at.get("lta", 0)
    braked = (f"it braked at {at_s:.1f} s ({brake})" for at_s, brake in seen.brakes() if at_s > from_s)
    return next(braked, None if "lto" in seen.at else "its train never reached the LTO")


def _brakes_at_the_lto(seen: Dialogue) -> str | None:
    lto_s = seen.at.get("lto", -1e9)
    braked = any(0 <= at_s - lto_s + 0.01 <= _REACTS_S and brake is not Brake.SERVICE for at_s, brake in seen.brakes())
    return None if braked else f"it did not apply the emergency brake within {_REACTS_S} s of the LTO"


def _times_the_section_out(seen: Dialogue) -> str | None:
    if "through_signal" not in seen.at:
        return "it did not get as far as an acknowledged MA"
    return _brakes_at_the_lto(seen)


def _ends_the_session(seen: Dialogue) -> str | None:
    return None if seen.sent(156) else "it never sent message 156"


_BRIEF = "limits.time=200 s"
"""A train that ATC has braked passes the LTO after about 140 s. A unit that runs by the clock is not kept waiting."""
_SILENT = "radio.link_timeout=1000 s"
CASES: Final = (
    ConformanceCase(
        "entry",
        "h-line-2a",
        "8421",
        (_BRIEF,),
        (
            Clause("026-3.5.3.7", "The RE group makes it open a session and send its train data", _opens_a_session),
            Clause("0629-8.1d", "The TAF group makes it ask for an MA", _asks_at_the_taf_group),
            Clause("026-3.16.3.5", "It acknowledges each MA", _acknowledges),
            Clause("0629-6.1a", "It stores the MA unseen until the change of level", _stores_the_ma),
            Clause("026-5.10.4.1", "It asks the driver to acknowledge the change", _asks_the_driver),
            Clause("026-5.10.3.7", "It changes to level 2 in full supervision", _changes_to(Level.L2, Mode.FS)),
            Clause("0629-8.1c", "It does not brake at the change", _does_not_brake),
        ),
    ),
    ConformanceCase(
        "no MA",
        "h-line-2a",
        "8421",
        (_BRIEF, _SILENT, "radio.outages=[{from: taf, for: 1000 s}]"),
        (
            Clause("0629-6.1d", "With no MA it changes level all the same, and trips", _changes_to(Level.L2, Mode.TR)),
            Clause("026-4.4.13.1", "A trip applies the emergency brake", _brakes_at_the_lto),
        ),
    ),
    ConformanceCase(
        "section timer",
        "h-line-2a",
        "8421",
        (_BRIEF, _SILENT, "radio.outages=[{from: rfsi, for: 1000 s}]"),
        (Clause("0629-7.1p", "The second section times out, also while the MA is stored", _times_the_section_out),),
    ),
    ConformanceCase(
        "on sight",
        "h-line-2a",
        "8421",
        (_BRIEF, "faults=[{from: line@3490, for: 8 s, shows_occupied: EA}]", "radio.delay=2 s"),
        (Clause("026-5.9.1.1", "An on-sight MA puts it in mode OS", _runs_on_sight),),
    ),
    ConformanceCase(
        "exit",
        "h-line-2a-out",
        "8422",
        # It starts before a balise group, so that a unit with no stored position can find one.
        ("trains.8422.at=east@4800 down",),
        (
            Clause("026-5.10.3.10", "It changes to level NTC at the exit", _changes_to(Level.NTC, Mode.SN)),
            Clause("0629-8.2c", "It runs on the MA into system H with no braking", _does_not_brake),
            Clause("026-3.5.5.2", "It ends its session when it is told to", _ends_the_session),
        ),
    ),
)
