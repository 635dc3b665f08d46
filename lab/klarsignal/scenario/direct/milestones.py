"""Recognises the steps of each crossing, for the director and for the results.

It uses only the world's records and what passes a unit's or the RBC's interfaces, so it holds for a foreign unit.
"""

from collections.abc import Iterable, Iterator
from functools import lru_cache

from klarsignal.etcs import CodecError, Message, decode_message
from klarsignal.messages.addresses import RADIO, RBC, id_of
from klarsignal.messages.field import CoderState
from klarsignal.messages.radio import RadioData
from klarsignal.messages.train import AtcGroupRead, BalisesRead, DriverAction, DriverInput, EtcsCab, Level, Mode
from klarsignal.runtime.event import Event
from klarsignal.scenario.compile.boundaries import Boundary, Milestone
from klarsignal.scenario.compile.itinerary import Itinerary
from klarsignal.semantics import codes
from klarsignal.semantics.balise_group import read_group
from klarsignal.semantics.codes import Nid
from klarsignal.semantics.orders import read_level_order

_AT_THE_TRAIN: dict[int, Milestone] = {
    Nid.TRAIN_DATA_ACKNOWLEDGED.value: Milestone.SESSION,
    **dict.fromkeys(codes.AUTHORITIES, Milestone.MA_RECEIVED),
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


_TELLING = frozenset((RadioData, BalisesRead, AtcGroupRead, EtcsCab, DriverAction, CoderState))


class Recogniser:
    def __init__(self, trains: Iterable[Itinerary]) -> None:
        self.crossings = {
            train.id: [Progress(train.id, boundary) for boundary in train.boundaries or (None,)] for train in trains
        }
        self._index = dict.fromkeys(self.crossings, 0)
        self._approaching: dict[str, Progress] = {}
        """By ATC group: the last train to be sent an MA for the boundary that it signals."""
        self._levels: dict[str, Level] = {}

    def index(self, train: str) -> int:
        """Which of its crossings the train is at."""
        return self._index[train]

    def current(self, train: str) -> Progress:
        return self.crossings[train][self._index[train]]

    def observe(self, event: Event) -> list[Reached]:
        """The milestones that this event reaches for the first time."""
        body = event.body
        if type(body) not in _TELLING:
            return []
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
        milestones, inbound = _group_says(read.telegrams)
        progress = self.current(train)
        boundary, is_last = progress.boundary, progress is self.crossings[train][-1]
        is_done = boundary is not None and (Milestone.LTO in progress.reached_us or boundary.level is None)
        if boundary and is_done and not is_last and inbound not in (None, boundary.inbound):
            self._index[train] += 1
            progress = self.current(train)
        if progress.boundary is None or inbound in (None, progress.boundary.inbound):
            yield from ((progress, milestone) for milestone in milestones)

    def _by_radio(self, event: Event, data: RadioData) -> Iterator[Reached]:
        nid = data.payload[0] if data.payload else 0
        progress = self.current(data.train)
        if event.sender == RBC:
            if nid in codes.AUTHORITIES and Milestone.MA_ACK not in progress.reached_us:
                if not progress.ma_stamps and progress.boundary:
                    self._approaching.update(dict.fromkeys(progress.boundary.lifted_by, progress))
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
            case EtcsCab():
                yield from self._by_cab(self.current(id_of(event.sender)), body)
            case DriverAction(DriverInput.ACKNOWLEDGE):
                progress = self.current(id_of(event.receiver))
                if Milestone.ACK_REQUEST in progress.reached_us:
                    yield progress, Milestone.DRIVER_ACK
            case CoderState(group, telegram) if telegram.speed_mps != 0 and telegram.target_speed_mps != 0:
                waiting = self._approaching.get(group)
                if waiting and Milestone.LTO not in waiting.reached_us:
                    yield waiting, Milestone.THROUGH_SIGNAL

    def _by_cab(self, progress: Progress, cab: EtcsCab) -> Iterator[Reached]:
        """A unit that misses the LTO changes level where the LTA said."""
        before, self._levels[progress.train] = self._levels.get(progress.train, cab.level), cab.level
        reached = progress.reached_us
        if cab.level is not before and progress.boundary and cab.level is progress.boundary.level:
            yield progress, Milestone.LTO
        is_announced = (Milestone.LTA in reached) != (Milestone.LTO in reached)
        if cab.asks is DriverInput.ACKNOWLEDGE and cab.mode not in (Mode.SB, Mode.PT) and is_announced:
            yield progress, Milestone.ACK_REQUEST


def decoded(payload: bytes) -> Message | None:
    try:
        return decode_message(payload)
    except CodecError:
        return None


def _variable(payload: bytes, name: str) -> int:
    message = decoded(payload)
    return -1 if message is None else message[name]


@lru_cache(maxsize=1024)
def _group_says(telegrams: tuple[bytes, ...]) -> tuple[tuple[Milestone, ...], bool | None]:
    """The milestones that reading this group is, and whether it leads into the RBC's area or out of it."""
    group = read_group(telegrams)
    packets = {packet.nid: packet for packet in group.packets} if group else {}
    milestones, inbound = [], None
    if 42 in packets and packets[42]["Q_RBC"]:
        milestones.append(Milestone.RE)
        inbound = True
    if 41 in packets and (order := read_level_order(packets[41])):
        milestones.append(Milestone.LTO if order.distance_m is None else Milestone.LTA)
        inbound = order.level.by_radio
    if 90 in packets:
        milestones.append(Milestone.TAF)
    return tuple(milestones), inbound
