"""Judges proceed aspects, through-signalling and MAs: each promises that some track is locked and clear.

A promise whose grounds have gone must be taken back within the plant's reaction time, counted from that change.
One that never had grounds is a hazard at once.
"""

from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

from msgspec import Struct

from klarsignal.etcs import CodecError, decode_message
from klarsignal.messages.routes import RouteKind
from klarsignal.messages.track import Lie, Place
from klarsignal.messages.units import micros
from klarsignal.railway.plant import survey
from klarsignal.railway.plant.objects import AtPoints, BaliseGroup, Derailer, Dwarf, Role, Signal
from klarsignal.railway.plant.path import TOLERANCE_M, Path
from klarsignal.semantics import codes
from klarsignal.semantics.authority import read_authority
from klarsignal.semantics.balise_group import read_group
from klarsignal.verdict.monitor.hazards import Hazards, Rule
from klarsignal.verdict.monitor.shunting import is_stop_lamp, stops_for_shunting
from klarsignal.verdict.monitor.truth import Truth, Vehicle

Key = tuple[str, str]
"""("MA", train), ("signal", id) or ("through-signalling", id)."""


_LEVEL_1 = "level 1 MA"
_CLEAR_OF_TRAIN_M = 1.0
_SHORT_OF_MA_M = 1000.0


class Promise(Struct):
    key: Key
    path: Path
    spans: tuple[survey.Span, ...]
    lto_m: float = 0.0
    on_sight: tuple[tuple[float, float], ...] = ()
    stops_at: str | None = None
    """Points that were moving when it was given, so that nobody can tell where it leads."""


class Flaw(NamedTuple):
    section: str | None
    text: str


class Promises:
    def __init__(self, truth: Truth, hazards: Hazards) -> None:
        self._truth, self._hazards = truth, hazards
        self._reaction_us = micros(truth.plant.equipment.reaction_s)
        self._promises: dict[Key, Promise] = {}
        self._over: dict[str, dict[Key, Promise]] = {section: {} for section in truth.plant.sections}
        self._changed_us: dict[str, int] = {}
        self.deadlines_us: dict[Key, int] = {}

    def signal(self, now_us: int, key: Key, signal: Signal, on_sight: bool = False) -> None:
        """A proceed holds as far as the next signal.

        A signal may stand just before its joint, and stays at proceed while its own train covers that gap.
        """
        truth = self._truth
        found = survey.next_signal(truth.plant, signal, truth.lie_of)
        path = found[1] if found else Path(truth.plant.walk(signal.place, truth.lie_of))
        protected = truth.plant.section_protected_by(signal)
        gap_m = next((span.from_m for span in survey.sections(truth.plant, path) if span.section is protected), 0.0)
        self._make(now_us, key, path, on_sight=((0.0, path.length_m if on_sight else gap_m),))

    def dwarf(self, now_us: int, dwarf: Dwarf, check_points: bool = False) -> None:
        """It promises a locked way as far as its aspect holds (0625 9.1), but not a clear one.

        Only a train route may end at a stop lamp. In a local-release area or a simplified route it proves nothing.
        """
        truth, plant = self._truth, self._truth.plant
        section = plant.section_protected_by(dwarf)
        start = self._start_of(dwarf)
        ahead = plant.path(start, 1.0, truth.lie_of).stretches
        kinds = {state.kind for each in ahead for state, locked in truth.locks_over(each) if locked.up == each.up}
        if check_points and RouteKind.SIMPLIFIED in kinds:
            self.withdraw(("signal", dwarf.id))
        elif section is None or section.id not in truth.in_areas:
            ways = (way for end, way in stops_for_shunting(truth, start) if end != dwarf and not is_stop_lamp(end))
            path = next(ways, None) or Path(plant.walk(start, truth.lie_of))
            if kinds - {RouteKind.SHUNTING}:
                signals = (
                    p.distance_m for p in survey.lineside(plant, path) if p.facing and isinstance(p.thing, Signal)
                )
                path = path.cut(0.0, next((m for m in signals if m > plant.distances.just_m), path.length_m))
            self._make(now_us, ("signal", dwarf.id), path, on_sight=((0.0, path.length_m),))

    def _start_of(self, dwarf: Dwarf) -> Place:
        """One that stands just before a signal speaks for the track from there."""
        plant = self._truth.plant
        found = survey.find(plant, dwarf.place, Signal, lie_of=self._truth.lie_of)
        return found[0].place if found and found[1].length_m <= plant.distances.just_m else dwarf.place

    def authority(self, now_us: int, train: str, payload: bytes) -> None:
        plant, key = self._truth.plant, ("MA", train)
        try:
            message = decode_message(payload)
        except CodecError:
            return
        group, ma = plant.balise_by_nid.get(message["NID_LRBG"]), message.packet(15)
        if group is None or ma is None:
            text = f"the MA for train {train} refers to a balise group that is not in the plant"
            self._hazards.add(Rule.FALSE_AUTHORITY, now_us, (train,), text)
            return
        nominal = ma["Q_DIR"] != 0
        authority = read_authority(codes.valid(message, nominal), group.nid_lrbg)
        if authority is None:
            return
        start = group.place if nominal else group.place.turned()
        if shift_m := codes.shift_of(message, nominal):
            shifted = plant.path(start if shift_m > 0 else start.turned(), abs(shift_m), self._truth.lie_of).end
            start = shifted if shift_m > 0 else shifted.turned()
        path = self._way(self._truth.trains[train], start, authority.end_m, now_us)
        groups = (p for p in survey.lineside(plant, path) if p.facing and isinstance(p.thing, BaliseGroup))
        lto_m = next(
            (p.distance_m for p in groups if isinstance(p.thing, BaliseGroup) and Role.LTO in p.thing.roles), 0.0
        )
        on_sight = tuple((area.from_m, area.to_m) for area in authority.on_sight)
        self._make(now_us, key, path, lto_m, on_sight, authority.end_m)

    def level_1_authority(self, now_us: int, train: Vehicle, telegrams: tuple[bytes, ...]) -> None:
        """A balise cannot take its MA back, so that is judged only as it is read."""
        end_m = _level_1_end_m(telegrams)
        if end_m > _CLEAR_OF_TRAIN_M:
            key, way = (_LEVEL_1, train.id), self._truth.plant.path(train.front(now_us), end_m, self._truth.lie_of)
            self._make(now_us, key, way.cut(_CLEAR_OF_TRAIN_M, end_m), length_m=end_m - _CLEAR_OF_TRAIN_M)
            self.withdraw(key)

    def withdraw(self, key: Key) -> None:
        self.deadlines_us.pop(key, None)
        self._forget(key)

    def changed(self, now_us: int, sections: Iterable[str]) -> None:
        affected: dict[Key, Promise] = {}
        for section in sections:
            self._changed_us[section] = now_us
            affected.update(self._over[section])
        for key in affected:
            self.judge(now_us, key)

    def judge(self, now_us: int, key: Key) -> None:
        flaw = self._flaw(now_us, self._promises[key])
        deadline_us = self.deadlines_us.pop(key, None)
        if flaw is None:
            return
        if deadline_us is None:
            changed_us = self._changed_us.get(flaw.section or "")
            deadline_us = now_us if changed_us is None else changed_us + self._reaction_us
        if now_us < deadline_us:
            self.deadlines_us[key] = deadline_us
        elif key[0] in ("MA", _LEVEL_1):
            self._hazards.add(Rule.FALSE_AUTHORITY, now_us, (key[1],), f"train {key[1]} has an MA, but {flaw.text}")
        else:
            what = f"signal {key[1]} shows proceed" if key[0] == "signal" else f"{key[1]} is through-signalled"
            self._hazards.add(Rule.FALSE_ASPECT, now_us, (key[1],), f"{what}, but {flaw.text}")

    def _way(self, train: Vehicle, start: Place, length_m: float, now_us: int) -> Path:
        """Points that the train has passed may have moved since, so those are taken the way that it went."""
        truth, front = self._truth, train.front(now_us)
        as_it_went = truth.plant.path(start, length_m, lambda points: train.went.get(points) or truth.lies[points])
        front_m = as_it_went.distance_m(front)
        if front_m is None:
            return truth.plant.path(start, length_m, truth.lie_of)
        return as_it_went.cut(0.0, front_m) + truth.plant.path(front, length_m - front_m, truth.lie_of).stretches

    def _make(
        self,
        now_us: int,
        key: Key,
        path: Path,
        lto_m: float = 0.0,
        on_sight: tuple[tuple[float, float], ...] = (),
        length_m: float = float("inf"),
    ) -> None:
        plant = self._truth.plant
        self._forget(key)
        end = plant.end_ahead(path.end)
        cut_short = path.length_m < length_m - TOLERANCE_M and plant.rest_of_track(path.end).length_m < TOLERANCE_M
        stops_at = (
            end.points if cut_short and isinstance(end, AtPoints) and self._truth.lies[end.points] is None else None
        )
        promise = self._promises[key] = Promise(key, path, survey.sections(plant, path), lto_m, on_sight, stops_at)
        for span in promise.spans:
            self._over[span.section.id][key] = promise
        self.judge(now_us, key)

    def _forget(self, key: Key) -> None:
        promise = self._promises.pop(key, None)
        for span in promise.spans if promise else ():
            self._over[span.section.id].pop(key, None)

    def _flaw(self, now_us: int, promise: Promise) -> Flaw | None:
        """An MA is judged over the part that its train can still use: ahead of it, and after the LTO."""
        truth, path = self._truth, promise.path
        holder = truth.trains.get(promise.key[1]) if promise.key[0] == "MA" else None
        from_m = locked_from_m = 0.0
        if promise.key[0] == "MA":
            front_m = self._front_m(holder, path, now_us) if holder else None
            if holder is None or front_m is None:
                return None
            from_m = max(front_m, 0.0 if holder.level and holder.level.by_radio else promise.lto_m)
            locked_from_m = max(from_m, front_m + holder.berth_m - holder.state.motion.at(now_us).odometer_m)
        if promise.stops_at:
            return Flaw(None, f"points {promise.stops_at} are moving")
        if unlocked := truth.first_unlocked(path, promise.spans, locked_from_m):
            return Flaw(unlocked[1], f"section {unlocked[1]} is not locked for it")
        for distance_m, points, lie in survey.points(truth.plant, path):
            if distance_m > from_m and truth.lies[points] is not lie:
                section = truth.plant.section_ahead(truth.plant.points[points].tip)
                return Flaw(section.id if section else None, f"points {points} do not lie {lie}")
        for distance_m, thing, _ in survey.lineside(truth.plant, path) if truth.plant.derailers else ():
            if isinstance(thing, Derailer) and distance_m > from_m and truth.lies[thing.id] is not Lie.REVERSE:
                return Flaw(truth.plant.sections_at(thing.id)[0], f"derailer {thing.id} is not off the rail")
        for span in promise.spans:
            if span.to_m > from_m + TOLERANCE_M and (flaw := self._span_flaw(now_us, promise, span, from_m)):
                return flaw
        return None

    def _front_m(self, train: Vehicle, path: Path, now_us: int) -> float | None:
        """Along an MA. It starts from where the unit believes that it is, which may lie ahead of the true front."""
        front = train.front(now_us)
        if (front_m := path.distance_m(front)) is not None:
            return front_m
        short_m = self._truth.plant.path(front, _SHORT_OF_MA_M, self._truth.lie_of).distance_m(path.place(0.0))
        return None if short_m is None else -short_m

    def _span_flaw(self, now_us: int, promise: Promise, span: survey.Span, from_m: float) -> Flaw | None:
        truth, section = self._truth, span.section
        if (
            section.line
            and truth.heading(section.line, promise.path.place(span.to_m)) is not truth.directions[section.line]
        ):
            return Flaw(section.id, f'the direction of line {section.line} is "{truth.directions[section.line]}"')
        for other in truth.in_section[section.id].values():
            if ("MA", other.id) == promise.key:
                continue
            body = other.body(now_us).stretches
            for start_m, end_m in _outside(max(from_m, span.from_m), span.to_m, promise.on_sight):
                if any(a.overlap_m(b) > 0 for a in promise.path.cut(start_m, end_m).stretches for b in body):
                    return Flaw(section.id, f"train {other.id} is in section {section.id}")
        return None


def _outside(from_m: float, to_m: float, areas: tuple[tuple[float, float], ...]) -> Iterable[tuple[float, float]]:
    for low_m, high_m in areas:
        if min(low_m, to_m) > from_m:
            yield from_m, min(low_m, to_m)
        from_m = max(from_m, high_m)
    if to_m > from_m:
        yield from_m, to_m


@lru_cache(maxsize=256)
def _level_1_end_m(telegrams: tuple[bytes, ...]) -> float:
    """0 if the group gives this train no MA."""
    group = read_group(telegrams)
    authority = read_authority({packet.nid: packet for packet in group.packets}, 0) if group else None
    return authority.end_m if authority and authority.signal_mps else 0.0
