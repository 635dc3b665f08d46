"""The time that a train lost, against its own run alone with no faults, and what it lost it to.

The delay is the gap between the two runs at one place. What it grows by from one setback to the next is the first
one's, since a train goes on losing time while it gets back up to speed.
"""

from bisect import bisect_right
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import Final, NamedTuple

from msgspec import Struct
from msgspec.structs import replace

from klarsignal.messages.radio import FaultKind
from klarsignal.messages.track import Segment
from klarsignal.messages.train import TrainState
from klarsignal.messages.units import SECOND, micros
from klarsignal.railway.motion.roots import reaches_place_us
from klarsignal.scenario.compile.itinerary import Itinerary
from klarsignal.scenario.direct.director import has_arrived
from klarsignal.verdict.causes.chain import CauseLink, Kind
from klarsignal.verdict.causes.inquiry import Inquiry
from klarsignal.verdict.causes.radio import out_of_touch
from klarsignal.verdict.results.result import LOST_TO, LostTo, TrainResult

_OF_THE_RADIO: Final = {*FaultKind, "outage"}
_OF_THE_TRAIN: Final = {Kind.MISSES, Kind.ODOMETER, Kind.DRIVER, Kind.UNIT, Kind.DISCARDED}
_NO_FAULT: Final = set(Kind) - _OF_THE_TRAIN
_SET_UP_S: Final = 1.0
"""Among other trains, one is offered to the dispatcher before it appears. So short a wait is the bench's own."""


class Passage(Struct, frozen=True):
    """A train's motion from its start to its arrival."""

    starts_us: int
    motions: tuple[Segment, ...]
    arrived_us: int

    @property
    def appeared_us(self) -> int:
        return self.motions[0].at_us

    def reached_us(self, odometer_m: float) -> int:
        index = max(0, bisect_right(self.motions, odometer_m - 1e-6, key=lambda motion: motion.odometer_m) - 1)
        until_us = self.motions[index + 1].at_us if index + 1 < len(self.motions) else self.arrived_us
        at_us = reaches_place_us(self.motions[index], odometer_m) if odometer_m > 0 else self.appeared_us
        return until_us if at_us is None else min(at_us, until_us)


def passage_of(train: Itinerary, states: Iterable[tuple[int, TrainState]]) -> Passage | None:
    """`None` if the train had not arrived by the last of its states."""
    motions: list[Segment] = []
    arrived_us = None
    for at_us, state in states:
        if not motions or motions[-1] != state.motion:
            motions.append(state.motion)
        arrived_us = (arrived_us or at_us) if has_arrived(train, state) else None
    return None if arrived_us is None else Passage(micros(train.entry.starts_s), tuple(motions), arrived_us)


class _Share(NamedTuple):
    to: LostTo
    train: str = ""


def with_lost_time(result: TrainResult, inquiry: Inquiry, alone: Passage | None) -> TrainResult:
    states = inquiry.journal.states
    own = passage_of(inquiry.train, zip(states.times_us, states.values, strict=True))
    if own is None or alone is None or not result.arrived:
        return result

    def delay_s(own_us: int, alone_us: int) -> float:
        return (own_us - own.starts_us - alone_us + alone.starts_us) / SECOND

    waited_s, total_s = delay_s(own.appeared_us, alone.appeared_us), delay_s(own.arrived_us, alone.arrived_us)
    excused_s = min(waited_s, max(total_s, 0.0)) if 0 < waited_s < _SET_UP_S else 0.0
    lost_s = round(total_s - excused_s, 1) + 0.0
    if lost_s <= 0:
        return replace(result, lost_s=lost_s, lost_to=dict.fromkeys(LOST_TO, 0.0))
    marks: list[tuple[float, int, Sequence[CauseLink]]] = [(excused_s, own.starts_us, ())]
    for each in result.disturbances:
        at_us, front_m = micros(each.time_s), inquiry.front_m(micros(each.time_s))
        is_before = at_us < own.appeared_us - SECOND
        grown_s = excused_s if is_before else delay_s(own.reached_us(front_m), alone.reached_us(front_m))
        marks.append((grown_s, at_us, each.chain))
    parts: dict[_Share, float] = {}
    for (from_s, from_us, chain), (to_s, to_us, _) in pairwise((*marks, (total_s, own.arrived_us, ()))):
        if to_s - from_s > 0.01:
            share = _share(chain) if chain else _unexplained(inquiry, from_us, to_us)
            parts[share] = parts.get(share, 0.0) + to_s - from_s
    # A timetable's slack wins time back, from each cause in proportion.
    scale = lost_s / (sum(parts.values()) or 1.0)
    lost_to = {to: round(scale * sum(s for share, s in parts.items() if share.to == to), 1) for to in LOST_TO}
    most = max(LOST_TO, key=lost_to.__getitem__)
    lost_to[most] = round(lost_to[most] + lost_s - sum(lost_to.values()), 1)
    held_by = {share.train: round(scale * s, 1) for share, s in parts.items() if share.train and scale * s >= 0.05}
    return replace(result, lost_s=lost_s, lost_to=lost_to, held_by=held_by)


def _share(chain: Sequence[CauseLink]) -> _Share:
    """A delay that is passed on by another train is that train's, whatever began it."""
    if other := next((link for link in reversed(chain) if link.kind in (Kind.OTHER_TRAIN, Kind.DEADLOCK)), None):
        return _Share("train_ahead", other.subject)
    if chain[0].kind in _OF_THE_RADIO:
        return _Share("radio")
    return _Share("boundary" if chain[0].kind in _NO_FAULT else "fault")


def _unexplained(inquiry: Inquiry, from_us: int, to_us: int) -> _Share:
    """Time that went with no braking, as in a late start: it is put down to what differed from the run alone."""
    if next(out_of_touch(inquiry, from_us, to_us), None):
        return _Share("radio")
    entry, spells = inquiry.train.entry, inquiry.spells.all
    is_faulty = entry.misses or inquiry.journal.missed.values or inquiry.journal.odometer_error(to_us)
    if is_faulty or any(s.from_us <= to_us and s.key not in _OF_THE_RADIO for s in spells):
        return _Share("fault")
    others = [
        (journal.states.times_us[0], name)
        for name, journal in inquiry.records.journals.items()
        if journal is not inquiry.journal and (journal.place(from_us) or any(journal.states.between(from_us, to_us)))
        if any(one.overlap_m(each) for one in (*journal.train.body, *journal.train.way) for each in inquiry.train.way)
    ]
    earlier = [each for each in others if each[0] <= inquiry.appeared_us]
    if others:
        return _Share("train_ahead", (max(earlier) if earlier else min(others))[1])
    return _Share("radio" if inquiry.journal.radio.calls.values else "boundary")
