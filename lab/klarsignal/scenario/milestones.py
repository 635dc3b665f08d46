"""Recognises the steps of each crossing, for the director and for the results.

It uses only the world's records and what passes a unit's or the RBC's interfaces, so it holds for a foreign unit.
"""

from collections.abc import Iterable, Iterator
from enum import StrEnum
from functools import lru_cache

from klarsignal.etcs import CodecError, Message, decode_message, decode_telegram
from klarsignal.meaning import codes
from klarsignal.meaning.codes import Nid
from klarsignal.meaning.orders import read_level_order
from klarsignal.messages.addresses import RADIO, RBC, id_of
from klarsignal.messages.field import CoderState
from klarsignal.messages.radio import RadioData
from klarsignal.messages.train import AtcGroupRead, BalisesRead, DriverAction, DriverInput, EtcsCab, Level
from klarsignal.runtime.event import Event
from klarsignal.scenario.itinerary import Boundary, Itinerary


class Milestone(StrEnum):
    RE = "re"
    SESSION = "session"
    LTA = "lta"
    TAF = "taf"
    MA_REQUEST = "ma_request"
    MA_SENT = "ma_sent"
    MA_RECEIVED = "ma_received"
    MA_ACK = "ma_ack"
    THROUGH_SIGNAL = "through_signal"
    RFSI = "rfsi"
    ACK_REQUEST = "ack_request"
    DRIVER_ACK = "driver_ack"
    LTO = "lto"
    SESSION_END = "session_end"


_AT_THE_TRAIN = {
    Nid.TRAIN_DATA_ACKNOWLEDGED.value: Milestone.SESSION,
    Nid.MOVEMENT_AUTHORITY.value: Milestone.MA_RECEIVED,
    Nid.TERMINATION_ACKNOWLEDGED.value: Milestone.SESSION_END,
}


class Progress:
    """How far one train has come at one boundary."""

    def __init__(self, train: str, boundary: Boundary | None) -> None:
        self.train, self.boundary = train, boundary
        self.reached_us: dict[Milestone, int] = {}
        self.ma_stamps: set[int] = set()

    def is_answered_by(self, acknowledgement: bytes) -> bool:
        awaited = bool(self.ma_stamps) and Milestone.MA_ACK not in self.reached_us
        return awaited and _variable(acknowledgement, "T_TRAIN_REF") in self.ma_stamps


Reached = tuple[Progress, Milestone]


class Recogniser:
    def __init__(self, trains: Iterable[Itinerary]) -> None:
        self.crossings = {
            train.id: [Progress(train.id, boundary) for boundary in train.boundaries or (None,)] for train in trains
        }
        self._index = dict.fromkeys(self.crossings, 0)
        self._approaching: dict[str, list[Progress]] = {}
        """By ATC group: the trains that have been sent an MA, and are short of the boundary that it signals."""

    def index(self, train: str) -> int:
        """Which of its crossings the train is at."""
        return self._index[train]

    def current(self, train: str) -> Progress:
        return self.crossings[train][self._index[train]]

    def observe(self, event: Event) -> list[Reached]:
        """The milestones that this event reaches for the first time."""
        body = event.body
        if isinstance(body, RadioData):
            found = self._by_radio(event, body)
        elif isinstance(body, BalisesRead):
            found = self._by_balise(id_of(event.receiver), body)
        elif isinstance(body, AtcGroupRead | EtcsCab | DriverAction | CoderState):
            found = self._by_sight(event, body)
        else:
            return []
        reached = []
        for progress, milestone in found:
            if milestone not in progress.reached_us and not event.lost:
                progress.reached_us[milestone] = event.at_us
                reached.append((progress, milestone))
        return reached

    def _by_balise(self, train: str, read: BalisesRead) -> Iterator[Reached]:
        milestones, level = _group_says(read.telegrams)
        progress = self.current(train)
        boundary, is_last = progress.boundary, progress is self.crossings[train][-1]
        if boundary and Milestone.LTO in progress.reached_us and not is_last and level not in (None, boundary.level):
            self._index[train] += 1
            progress = self.current(train)
        if progress.boundary is None or level in (None, progress.boundary.level):
            yield from ((progress, milestone) for milestone in milestones)

    def _by_radio(self, event: Event, data: RadioData) -> Iterator[Reached]:
        nid = data.payload[0] if data.payload else 0
        progress = self.current(data.train)
        if event.sender == RBC:
            if nid == Nid.MOVEMENT_AUTHORITY and Milestone.MA_ACK not in progress.reached_us:
                if not progress.ma_stamps and progress.boundary and progress.boundary.lifted_at:
                    self._approaching.setdefault(progress.boundary.lifted_at, []).append(progress)
                progress.ma_stamps.add(_variable(data.payload, "T_TRAIN"))
                yield progress, Milestone.MA_SENT
        elif event.receiver == RBC:
            if nid == Nid.MA_REQUEST:
                yield progress, Milestone.MA_REQUEST
            elif nid == Nid.ACKNOWLEDGEMENT and progress.is_answered_by(data.payload):
                yield progress, Milestone.MA_ACK
        elif event.sender == RADIO and nid in _AT_THE_TRAIN:
            yield progress, _AT_THE_TRAIN[nid]

    def _by_sight(self, event: Event, body: AtcGroupRead | EtcsCab | DriverAction | CoderState) -> Iterator[Reached]:
        match body:
            case AtcGroupRead(_, odometer_m):
                progress = self.current(id_of(event.receiver))
                lifted_m = progress.boundary.lifted_m if progress.boundary else None
                if lifted_m is not None and abs(odometer_m - lifted_m) < 0.01:
                    yield progress, Milestone.RFSI
            case EtcsCab(asks=DriverInput.ACKNOWLEDGE):
                yield self.current(id_of(event.sender)), Milestone.ACK_REQUEST
            case DriverAction(DriverInput.ACKNOWLEDGE):
                yield self.current(id_of(event.receiver)), Milestone.DRIVER_ACK
            case CoderState(group, telegram) if telegram.speed_mps != 0 and telegram.target_speed_mps != 0:
                waiting = self._approaching.get(group, [])
                # The latest train to be sent an MA: any before it has gone past the last signal, and out of its block.
                yield from ((progress, Milestone.THROUGH_SIGNAL) for progress in waiting[-1:])
                waiting.clear()


def decoded(payload: bytes) -> Message | None:
    try:
        return decode_message(payload)
    except CodecError:
        return None


def _variable(payload: bytes, name: str) -> int:
    message = decoded(payload)
    return -1 if message is None else message[name]


@lru_cache(maxsize=1024)
def _group_says(telegrams: tuple[bytes, ...]) -> tuple[tuple[Milestone, ...], Level | None]:
    """The milestones that reading this group is, and the level that it leads towards."""
    try:
        read = [decode_telegram(telegram) for telegram in telegrams]
    except CodecError:
        return (), None
    nominal = read[0]["N_PIG"] <= read[-1]["N_PIG"]
    packets = {nid: packet for telegram in read for nid, packet in codes.valid(telegram, nominal).items()}
    milestones, level = [], None
    if 42 in packets and packets[42]["Q_RBC"]:
        milestones.append(Milestone.RE)
        level = Level.L2
    if 41 in packets and (order := read_level_order(packets[41])):
        milestones.append(Milestone.LTO if order.distance_m is None else Milestone.LTA)
        level = order.level
    if 90 in packets:
        milestones.append(Milestone.TAF)
    return tuple(milestones), level
