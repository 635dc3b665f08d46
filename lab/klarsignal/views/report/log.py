"""Folds events into the messages that a signalling engineer reads: who told whom what, with each field decoded."""

from collections.abc import Callable, Iterator
from functools import lru_cache
from itertools import pairwise
from typing import Final

from msgspec import Struct

from klarsignal.etcs import CodecError, explain, message_fields, message_name, packet_name, telegram_fields
from klarsignal.messages.addresses import DIRECTOR, OUTSIDE, RADIO, RBC, RUNTIME, WORLD, id_of, kind_of
from klarsignal.messages.control import SetLink, Start, Stop
from klarsignal.messages.field import AtcTelegram, BreakWire, ShowAspect, StickRelay
from klarsignal.messages.radio import (
    Call,
    CallDown,
    CallUp,
    Discard,
    DropCall,
    FaultNext,
    FromOutsideRbc,
    Handover,
    Outage,
    RadioData,
    RadioLoss,
    Way,
)
from klarsignal.messages.routes import Command, CommandReply, Instruct, Instruction, StopTrain
from klarsignal.messages.train import (
    AtcGroupMissed,
    AtcGroupRead,
    BalisesRead,
    Brake,
    BrakeOrder,
    DriverAction,
    DriverInput,
    EtcsCab,
    Level,
    MissGroup,
    Mode,
    SetOdometer,
)
from klarsignal.messages.units import KMH, seconds
from klarsignal.railway.plant.model import Plant
from klarsignal.runtime.event import Event
from klarsignal.semantics.codes import Nid
from klarsignal.verdict.causes.odometer import odometer_text
from klarsignal.views.report.obstacle_words import in_words
from klarsignal.views.report.scene import FAULTS, describe_next

Field = tuple[str, int | str, str]
"""A variable's name, its raw value, and what that means."""

TRACK, TRAIN, CENTRE, DISPATCHING = "track", "train", "RBC", "dispatcher"
INSTRUCTIONS: Final = {
    Instruction.RECOVER: "acknowledge the trip and go on",
    Instruction.PASS: "pass the next signal at stop",
    Instruction.TURN: "change ends at the next stand that is not on a line",
}
_ROUTINE_PACKETS: Final = (0, 1, 254, 255)
_ROUTINE_MESSAGES: Final = (Nid.POSITION_REPORT, Nid.GENERAL)
_Q_DIR_REVERSE, _Q_DIR_NOMINAL = 0, 1
_NOBODY: Final = "nobody was there"
_MOST_IN_THE_AIR: Final = 10_000


class LogEntry(Struct, omit_defaults=True):
    time_s: float
    sender: str
    receiver: str
    """Empty for something that befalls the sender."""
    text: str
    train: str | None = None
    detail: str = ""
    fields: tuple[Field, ...] = ()
    sent_s: float | None = None
    lost: bool = False
    mishap: bool = False
    routine: bool = False
    unwanted: bool = False
    """It was lost only because its train had ended the call, or had left."""
    by_hand: bool = False
    tag: str = ""
    """The budget that it begins or ends."""
    kind: str = ""
    """In the panel, which filters by it."""


def kind_of_entry(entry: LogEntry) -> str:
    if entry.mishap or (entry.lost and not entry.unwanted):
        return "mishap"
    if entry.routine:
        return "routine"
    if entry.by_hand or DISPATCHING in (entry.sender, entry.receiver) or entry.sender in ("fault", RADIO):
        return "order"
    return "radio" if CENTRE in (entry.sender, entry.receiver) else "train"


class Log:
    def __init__(self, plant: Plant, add: Callable[[LogEntry], None]) -> None:
        self._plant, self._add = plant, add
        self._sent_s: dict[tuple[str, bytes], float] = {}
        self._cabs: dict[str, tuple[Level, Mode, DriverInput | None]] = {}

    def observe(self, event: Event) -> None:
        on_board = "obu" in (kind_of(event.sender), kind_of(event.receiver))
        if (event.sender == OUTSIDE and on_board) or isinstance(event.body, FromOutsideRbc):
            return  # An outside program's word is passed on from its address, and is told then.
        ordered = event.sender in (DIRECTOR, OUTSIDE)
        if entry := self._order(event) if ordered else self._radio(event) or self._on_board(event):
            entry.by_hand = event.sender == OUTSIDE
            self._add(entry)

    def _radio(self, event: Event) -> LogEntry | None:
        now_s = seconds(event.at_us)
        match event.body:
            case RadioData(train, payload) if event.receiver == RADIO:
                self._sent_s[train, payload] = seconds(event.sent_us)
                if len(self._sent_s) > _MOST_IN_THE_AIR:
                    del self._sent_s[next(iter(self._sent_s))]
            case RadioData(train, payload):
                return self._message(now_s, train, event.receiver == RBC, payload, _NOBODY if event.lost else None)
            case RadioLoss(train, way, payload, reason):
                return self._message(now_s, train, way is Way.UP, payload, reason)
            case Discard(train, by, way, payload, reason, _, is_message):
                what = f"{payload[0]} {message_name(payload[0])}" if payload and is_message else "a frame"
                text, detail = f"the {by} discards {what}", f"{reason}. Its bytes: {payload.hex() or 'not kept'}"
                return LogEntry(now_s, TRAIN, "", text, train, detail=detail, mishap=True)
            case Call(train):
                return LogEntry(now_s, TRAIN, "", "calls the RBC", train)
            case CallUp(train) if event.receiver != RBC:
                return LogEntry(now_s, TRAIN, "", "the call is up", train)
            case CallDown(train, reason) if event.receiver != RBC and not event.lost:
                return LogEntry(now_s, TRAIN, "", f"no call: {reason}", train, mishap=True)
            case CommandReply(command, obstacles) if event.receiver == DIRECTOR:
                text = f"{'refused' if obstacles else 'accepted'}: {_command_text(command)}"
                reasons = "; ".join(in_words(each, self._plant) for each in obstacles)
                return LogEntry(now_s, "interlocking", DISPATCHING, text, detail=reasons, mishap=bool(obstacles))
        return None

    def _message(self, now_s: float, train: str, up: bool, payload: bytes, loss: str | None) -> LogEntry:
        try:
            fields = _explained(message_fields(payload), not up)
            text, packets = f"{payload[0]} {message_name(payload[0])}", _packets(fields)
        except CodecError as error:
            fields, text, packets = (("bytes", payload.hex(), ""),), "unreadable message", str(error)
        sender, receiver = (TRAIN, CENTRE) if up else (CENTRE, TRAIN)
        routine = loss is None and not packets and payload[0] in _ROUTINE_MESSAGES
        detail = packets if loss is None else "lost" if loss == "lost" else f"lost: {loss}"
        sent_s = self._sent_s.pop((train, payload), None)
        entry = LogEntry(
            now_s, sender, receiver, text, train, detail, fields, sent_s, loss is not None, routine=routine
        )
        if loss in (_NOBODY, "hung up"):
            entry.unwanted, entry.detail = True, "not needed: the train had hung up, or left"
        return entry

    def _on_board(self, event: Event) -> LogEntry | None:
        now_s, train = seconds(event.at_us), id_of(event.sender if event.receiver == WORLD else event.receiver)
        match event.body:
            case BalisesRead(telegrams):
                return self._group(now_s, train, telegrams)
            case AtcGroupRead(telegram):
                return LogEntry(now_s, TRACK, TRAIN, f"ATC {telegram.kind}", train, ", ".join(_atc_says(telegram)))
            case AtcGroupMissed(whose, group):
                return LogEntry(now_s, TRACK, TRAIN, f"ATC group {group}", whose, "missed", lost=True, mishap=True)
            case DriverAction(action) if kind_of(event.receiver) == "obu":
                return LogEntry(now_s, TRAIN, "", f"driver: {action}", train)
            case EtcsCab(level, mode, asks=asks):
                before, self._cabs[train] = self._cabs.get(train), (level, mode, asks)
                asked = f"cab asks: {asks}" if asks and (before is None or before[2] is not asks) else ""
                if before is None or before[:2] != (level, mode):
                    return LogEntry(now_s, TRAIN, "", f"level {level}, mode {mode}", train, asked)
                return LogEntry(now_s, TRAIN, "", asked, train) if asked else None
            case BrakeOrder(brake, target) if brake is not Brake.NONE:
                who = "ATC" if kind_of(event.sender) == "atc" else "ETCS"
                return LogEntry(
                    now_s, TRAIN, "", f"{who}: {brake}", train, target.purpose if target else "", mishap=True
                )
        return None

    def _group(self, now_s: float, train: str, telegrams: tuple[bytes, ...]) -> LogEntry:
        try:
            fields = _group_fields(telegrams)
        except CodecError as error:
            return LogEntry(now_s, TRACK, TRAIN, "unreadable balise group", train, str(error), mishap=True)
        head = {name: int(raw) for name, raw, _ in reversed(fields)}
        group = self._plant.balise_by_nid.get(head["NID_C"] << 14 | head["NID_BG"])
        packets, others = _packets(_for_this_direction(fields)), _packets(fields)
        text = f"Group {group.id if group else head['NID_BG']}"
        detail = packets or (others and f"{others}, for the other direction")
        return LogEntry(now_s, TRACK, TRAIN, text, train, detail, fields, routine=not packets)

    def _order(self, event: Event) -> LogEntry | None:
        """A command or a fault, from the scenario or given by hand."""
        now_s, body = seconds(event.at_us), event.body
        match body:
            case Command():
                return LogEntry(now_s, DISPATCHING, "interlocking", _command_text(body), lost=event.lost)
            case Outage(_, on, train, way):
                text = f"radio outage {'begins' if on else 'ends'}{f', {way}link' if way else ''}"
                return LogEntry(now_s, RADIO, "", text, train, mishap=on)
            case Instruct(train, instruction):
                return LogEntry(now_s, DISPATCHING, "driver", INSTRUCTIONS[instruction], train)
            case StopTrain(train, dwell_s):
                return LogEntry(now_s, DISPATCHING, "driver", f"stop, and stand for {dwell_s:g} s", train)
            case ShowAspect(signal, aspect):
                return LogEntry(now_s, "yard", "", f"brake test signal {signal}: {aspect}")
            case MissGroup(train, group, missed):
                text = f"the train will {'miss' if missed else 'read'} group {group}"
                return LogEntry(now_s, "fault", "", text, train, mishap=missed)
            case SetOdometer(train, error):
                return LogEntry(
                    now_s, "fault", "", f"the odometer reads {odometer_text(error)}", train, mishap=bool(error)
                )
            case FaultNext(train):
                return LogEntry(now_s, RADIO, "", f"the radio will {describe_next(body)}", train, mishap=True)
            case DropCall(train) | Handover(train):
                what = "handover" if isinstance(body, Handover) else "the network drops the call"
                return LogEntry(now_s, RADIO, "", what, train, mishap=True)
            case SetLink(_, peer, up) if event.receiver == RUNTIME:
                return LogEntry(now_s, "fault", "", f"link to {peer} {'mended' if up else 'cut'}", mishap=not up)
            case Start() | Stop() if kind_of(event.receiver) not in ("obu", "atc"):
                text = f"{event.receiver} {'restarts' if isinstance(body, Start) else 'stops'}"
                return LogEntry(now_s, "fault", "", text, mishap=True)
            case BreakWire(wire, failed):
                text = f'wire "{wire}" of {id_of(event.receiver)} {"broken" if failed else "mended"}'
                return LogEntry(now_s, "fault", "", text, mishap=failed)
            case StickRelay(wire, failed, of):
                relay = f'relay "{wire}{of and " "}{of}" of {id_of(event.receiver)}'
                return LogEntry(now_s, "fault", "", f"{relay} {'sticks' if failed else 'mended'}", mishap=failed)
            case _ if type(body) in FAULTS:
                (fault, kind), failed = FAULTS[type(body)], getattr(body, "failed", False)
                text = f"{kind} {getattr(body, kind)}: {'' if failed else 'end of '}{_words(fault)}"
                return LogEntry(now_s, "fault", "", text, mishap=failed)
        return None


def _command_text(command: Command) -> str:
    how = command.verb.partition("throw_")[2]
    return f"throw {command.target} {how}" if how else f"{_words(command.verb)} {command.target}"


def _words(name: str) -> str:
    return name.replace("_", " ")


@lru_cache(maxsize=1024)
def _group_fields(telegrams: tuple[bytes, ...]) -> tuple[Field, ...]:
    return _explained([pair for telegram in telegrams for pair in telegram_fields(telegram)], True)


def _explained(fields: list[tuple[str, int]], to_train: bool) -> tuple[Field, ...]:
    return tuple([_field(name, raw, to_train) for name, raw in fields])


@lru_cache(maxsize=512)
def _field(name: str, raw: int, to_train: bool) -> Field:
    """A browser's numbers hold 53 bits, so a longer value goes as text."""
    meaning = packet_name(raw, to_train) if name == "NID_PACKET" else explain(name, raw)
    return name, raw if raw < 1 << 53 else str(raw), meaning


def _for_this_direction(fields: tuple[Field, ...]) -> tuple[Field, ...]:
    """Without the NID_PACKET of those that do not hold for a train that read the balises in this order."""
    order = [int(raw) for name, raw, _ in fields if name == "N_PIG"]
    opposite = _Q_DIR_REVERSE if order[0] <= order[-1] else _Q_DIR_NOMINAL
    return tuple(field for field, after in pairwise(fields) if after[:2] != ("Q_DIR", opposite))


def _packets(fields: tuple[Field, ...]) -> str:
    found = dict.fromkeys(str(raw) for name, raw, _ in fields if name == "NID_PACKET" and raw not in _ROUTINE_PACKETS)
    return f"packet{'s' * (len(found) > 1)} {', '.join(found)}" if found else ""


def _atc_says(telegram: AtcTelegram) -> Iterator[str]:
    def speed(speed_mps: float) -> str:
        return f"{speed_mps / KMH:.0f} km/h" if speed_mps else "stop"

    if telegram.speed_mps is not None:
        yield speed(telegram.speed_mps)
    if telegram.target_speed_mps is not None:
        yield f"{speed(telegram.target_speed_mps)} in {telegram.target_distance_m:.0f} m"
    elif telegram.speed_mps is None:
        yield "end of the ATC area" if telegram.kind == "GMO" else "no restriction"
