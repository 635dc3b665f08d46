"""Follows one train through a run, and keeps what its result will need."""

from typing import Final, NamedTuple

from msgspec import Struct, field
from msgspec.structs import replace

from klarsignal.messages.routes import Assistance, Deadlock, HeldBack
from klarsignal.messages.track import Place, Segment
from klarsignal.messages.train import Brake, Braking, Dwell, EtcsCab, Level, Mode, Purpose, Target, TrainState
from klarsignal.messages.units import micros
from klarsignal.railway.motion.roots import reaches_place_us
from klarsignal.railway.plant import survey
from klarsignal.railway.plant.model import Plant
from klarsignal.railway.plant.objects import AtcGroup, BaliseGroup
from klarsignal.railway.plant.path import Path
from klarsignal.scenario.compile.boundaries import Milestone
from klarsignal.scenario.compile.itinerary import Itinerary
from klarsignal.scenario.direct.director import has_arrived
from klarsignal.scenario.direct.milestones import Progress
from klarsignal.verdict.history.radio import RadioLog
from klarsignal.verdict.history.series import Series

AT_THE_SIGNAL_M: Final = 60.0
"""A stop target this close before or after a signal is that signal's."""
_BEYOND_THE_BOUNDARY_M: Final = 700.0
"""After the change of level, a braking that begins further past the boundary's signal is not the crossing's."""
_STOPS: Final = (Purpose.SIGNAL, Purpose.END_OF_AUTHORITY, Purpose.NO_RADIO)
_CAUTIONS: Final = (Purpose.ON_SIGHT, Purpose.VEHICLE)


class Braked(NamedTuple):
    motion: Segment
    place: Place
    braking: Braking


class Episode(Struct, eq=False):
    """One thing that held a train back: its brakings for one target, a long stand, or a fall back to level NTC."""

    at_us: int
    place: Place
    brakings: list[Braked] = field(default_factory=list)
    stood: Segment | None = None
    called_us: int | None = None
    """When the driver last called the dispatcher from that stand."""
    until_us: int | None = None
    """When the train was last held by it. `None` while it still is."""
    overran: bool = False
    """The driver came to stand past a signal at stop."""
    falls_back: bool = False
    crossing: "CrossingLog | None" = None

    @property
    def gravest(self) -> Braked | None:
        return max(
            self.brakings,
            key=lambda each: (list(Brake).index(each.braking.brake), each.braking.by != "driver"),
            default=None,
        )


class CrossingLog:
    """What befell one train at one boundary."""

    def __init__(self, progress: Progress) -> None:
        self.progress, self.boundary = progress, progress.boundary
        self.brakings: list[Braked] = []
        self.stood: Segment | None = None
        self.changed: tuple[Segment, Mode] | None = None
        """Just after the change of level."""
        self.shown_us = 0
        """When the cab showed that change."""
        self.was_in_fs = False
        """Since that change."""
        self.board_us: int | None = None
        self.radio_us: int | None = None
        """When the cab first showed a radio connection."""
        self.was_lifted = False
        """The ATC group that must have been through-signalled let the train go on past the boundary's signal."""

    def is_under_way(self, front_m: float) -> bool:
        boundary = self.boundary
        if boundary is None or front_m < boundary.begins_m:
            return False
        return self.changed is None or front_m < max(boundary.lto_m, boundary.signal_m) + _BEYOND_THE_BOUNDARY_M


class Journal:
    def __init__(self, plant: Plant, train: Itinerary, crossings: list[Progress]) -> None:
        self.train = train
        self.crossings = [CrossingLog(progress) for progress in crossings]
        self.episodes: list[Episode] = []
        self.cautions: list[Braked] = []
        """The driver's brakings for a signal's lower speed, which may be its route's own or may come of a hindrance."""
        self.state: TrainState | None = None
        self.states: Series[TrainState] = Series()
        self.cab: EtcsCab | None = None
        self.cabs: Series[EtcsCab] = Series()
        """As its level, its mode or its radio changed."""
        self.radio = RadioLog()
        self.missed: Series[BaliseGroup | AtcGroup] = Series()
        self._misses = frozenset(train.entry.misses)
        self.odometer_errors: Series[float] = Series()
        """Those that a hand has set."""
        self.helped: Series[Assistance] = Series()
        self.dwells: Series[Dwell] = Series()
        self.held: Series[HeldBack] = Series()
        self.deadlocks: Series[Deadlock] = Series()
        self.has_moved = False
        self.overran_m: float | None = None
        """Where the signal is that the driver could not stop for."""
        self.plant, self._looked_to_m = plant, 0.0
        self._last: Braking | None = None
        self._on_account = False

    def future(self) -> object:
        """What decides its outcome. The series only explain it, apart from when it appeared."""
        now = self.state, self.cab, self.has_moved, self.overran_m, self._last, self._on_account
        return self.crossings, self.episodes, self.cautions, self.states.times_us[:1], now, self.has_arrived

    @property
    def has_arrived(self) -> bool:
        """One that has left the plant by another way than its own has not."""
        if self.state and not self.state.path and self.train.entry.to is not None:
            last = next(each.path[-1] for each in reversed(self.states.values) if each.path)
            return self.train.destination_m is None and last.track == self.train.way[-1].track
        return self.state is not None and has_arrived(self.train, self.state)

    def is_under_way(self, at_us: int) -> bool:
        """It moves, or its scenario has more for it to do later."""
        if self.state is None:
            return micros(self.train.entry.starts_s) > at_us
        is_due_away = any(due_us > at_us for movement in self.train.movements for due_us in movement.not_before_us)
        is_due_away |= self.dwell(at_us) is not None
        return bool(self.state.path) and (is_due_away or not self.state.motion.at(at_us).is_standing)

    def dwell(self, at_us: int) -> Dwell | None:
        """The stop that it is making then, until its driver has had time to set off."""
        last = self.dwells.at(at_us)
        return last if last and at_us <= last.until_us + micros(self.train.entry.driver.reaction_s) else None

    def place(self, at_us: int) -> Place | None:
        state = self.states.at(at_us)
        if state is None or not state.path:
            return None
        return Path(state.path).place(state.motion.at(at_us).odometer_m - state.path_from_m)

    def where(self, at_us: int) -> str:
        return self.plant.shown(self.place(at_us))

    def body(self, at_us: int) -> Path:
        """The track under it then."""
        state = self.states.at(at_us)
        if state is None:
            return Path(())
        front_m = state.motion.at(at_us).odometer_m - state.path_from_m
        return Path(state.path).cut(front_m - state.length_m, front_m)

    def move(self, now_us: int, state: TrainState, log: CrossingLog) -> None:
        self.pass_marks(now_us, log)
        before, self.state = self.state, state
        if before is None or (before.motion, before.path) != (state.motion, state.path):
            self.states.add(now_us, state)
        now, braking = state.motion.at(now_us), state.braking
        self.has_moved |= not now.is_standing
        target = self._last.target if self._last else None
        if not now.is_standing:
            self.overran_m = None
        elif (
            target and target.purpose is Purpose.SIGNAL and not target.speed_mps and target.odometer_m < now.odometer_m
        ):
            self.overran_m = target.odometer_m
        if braking and not _same(braking, self._last) and (place := self.place(now_us)):
            self._begin(Braked(now, place, braking), log)
        if now.is_standing and self._on_account and self.has_moved:
            log.stood = now
        if self.episodes and (episode := self.episodes[-1]).until_us is None:
            if now.is_standing:
                episode.stood, episode.overran = episode.stood or now, self.overran_m is not None
            elif braking is None:
                episode.until_us = now_us
        self._on_account &= braking is not None
        self._last = braking

    def call(self, now_us: int) -> None:
        """The driver has stood for a while, and calls the dispatcher."""
        if self.state and (place := self.place(now_us)):
            if not self.episodes or self.episodes[-1].until_us is not None:
                self.episodes.append(Episode(self.state.motion.at_us, place, stood=self.state.motion))
            self.episodes[-1].called_us = now_us

    def miss(self, now_us: int, group: str, missed: bool) -> None:
        """By hand, so it holds only for what the train has yet to pass."""
        if self.state and self.state.path:
            self._note_missed(now_us, self.state)
        self._misses = self._misses | {group} if missed else self._misses - {group}

    def odometer_error(self, until_us: int) -> float:
        """The largest, either way, that it has run with so far."""
        errors = [self.train.entry.odometer_error]
        for at_us, error in self.odometer_errors.between(0, until_us):
            has_run = self.states.times_us and self.states.times_us[0] < at_us
            errors = [*errors, error] if has_run else [error]
        return max(errors, key=abs)

    def pass_marks(self, now_us: int, log: CrossingLog) -> None:
        """The places that no event marks: missed groups, the orientation board, a boundary with no change of level."""
        boundary, state = log.boundary, self.state
        if state and state.path and self._misses:
            self._note_missed(now_us, state)
        if state is None or boundary is None:
            return

        def passed_us(place_m: float | None) -> int | None:
            at_us = None if place_m is None else reaches_place_us(state.motion, place_m)
            return at_us if at_us is not None and at_us <= now_us else None

        log.board_us = log.board_us or passed_us(boundary.board_m)
        if boundary.level is None and log.changed is None and self.cab and (at_us := passed_us(boundary.signal_m)):
            log.changed, log.shown_us = (state.motion.at(at_us), self.cab.mode), at_us

    def show(self, sent_us: int, now_us: int, cab: EtcsCab, log: CrossingLog) -> None:
        shown, before = self.cab, self.cab.level if self.cab else self.train.level
        self.pass_marks(now_us, log)
        self.cab = replace(cab, targets=())  # They are not needed, and would be kept for every train that has left.
        if shown is None or (shown.level, shown.mode, shown.radio) != (cab.level, cab.mode, cab.radio):
            self.cabs.add(now_us, self.cab)
        if cab.radio and log.radio_us is None:
            log.radio_us = now_us
        log.was_in_fs |= log.changed is not None and cab.mode is Mode.FS
        if cab.level is before or self.state is None:
            return
        now = self.state.motion.at(max(sent_us, self.state.motion.at_us))
        if log.boundary and cab.level is log.boundary.level and not log.changed:
            log.changed, log.shown_us = (now, cab.mode), now_us
        elif cab.level is Level.NTC and not self._has_exit_near(now.odometer_m) and (place := self.place(now_us)):
            self._add(Episode(now_us, place, until_us=now_us, falls_back=True))

    @property
    def was_turned_by_hand(self) -> bool:
        """The boundaries of its planned way then tell nothing of where it is."""
        return self.state is not None and self.state.turns > 0 and self.train.entry.to is None

    def _has_exit_near(self, front_m: float) -> bool:
        if self.was_turned_by_hand:
            return True
        exits = (each for each in self.train.boundaries if each.level is Level.NTC)
        return any(each.begins_m <= front_m < each.lto_m + _BEYOND_THE_BOUNDARY_M for each in exits)

    def _begin(self, braked: Braked, log: CrossingLog) -> None:
        now, _, braking = braked
        by_driver = braking.by == "driver"
        if now.speed_mps == 0 and braking.brake is not Brake.TRIP:
            return
        self._on_account = _is_for(braking, log) or (not by_driver and _is_during(braked, log))
        if self._on_account:
            log.brakings.append(braked)
        last = self.episodes[-1] if self.episodes else None
        if by_driver and not self._on_account and not _holds_back(braking.target):
            if braking.target and braking.target.purpose is Purpose.SIGNAL:
                self.cautions.append(braked)
            if last and last.until_us is None:
                last.until_us = now.at_us
            return
        last = self._continued(braking) or self._add(Episode(now.at_us, braked.place))
        last.brakings.append(braked)
        last.until_us, last.crossing = None, log if self._on_account else last.crossing

    def _continued(self, braking: Braking) -> Episode | None:
        """A driver may brake for something nearer, and then go on braking for the same as before."""
        for episode in reversed(self.episodes[-2:]):
            target = braking.target
            is_over = episode.stood and not (target and target.purpose is Purpose.VEHICLE)
            if is_over or not episode.brakings:
                return None
            if _goes_on(episode.brakings[-1].braking, braking):
                self.episodes.remove(episode)
                return self._add(episode, self.state.motion.at_us if self.state else None)
        return None

    def _add(self, episode: Episode, at_us: int | None = None) -> Episode:
        if self.episodes and self.episodes[-1].until_us is None:
            self.episodes[-1].until_us = at_us or episode.at_us
        self.episodes.append(episode)
        return episode

    def _note_missed(self, now_us: int, state: TrainState) -> None:
        from_m, self._looked_to_m = self._looked_to_m, state.motion.at(now_us).odometer_m
        passed = Path(state.path).cut(
            max(from_m, state.motion.odometer_m) - state.path_from_m, self._looked_to_m - state.path_from_m
        )
        for along_m, thing, facing in survey.lineside(self.plant, passed):
            is_read = isinstance(thing, BaliseGroup) or (facing and thing.id not in self.plant.balises)
            if isinstance(thing, BaliseGroup | AtcGroup) and is_read and thing.id in self._misses:
                at_us = reaches_place_us(state.motion, max(from_m, state.motion.odometer_m) + along_m)
                if thing not in self.missed.values[-1:] or along_m > 0:
                    self.missed.add(now_us if at_us is None else min(at_us, now_us), thing)


def _same(one: Braking, other: Braking | None) -> bool:
    """One braking, though its target may have been measured anew."""
    if other is None or (one.by, one.brake) != (other.by, other.brake):
        return False
    if one.target is None or other.target is None:
        return one.target is other.target
    near = abs(one.target.odometer_m - other.target.odometer_m) < AT_THE_SIGNAL_M
    return near and one.target.speed_mps == other.target.speed_mps


def _goes_on(before: Braking, after: Braking) -> bool:
    """Both are for one thing: a stop at one place, or running on sight."""
    one, other = before.target, after.target
    if one is None or other is None:
        return one is other
    if one.purpose in _CAUTIONS and other.purpose in _CAUTIONS:
        return True
    is_alike = one.purpose is other.purpose or {one.purpose, other.purpose} == {
        Purpose.SIGNAL,
        Purpose.END_OF_AUTHORITY,
    }
    return is_alike and abs(one.meant_m - other.meant_m) < AT_THE_SIGNAL_M


def _holds_back(target: Target | None) -> bool:
    """A driver's braking for this is more than keeping to the line's speeds, or ending the movement."""
    return target is not None and (target.purpose in _CAUTIONS or (target.purpose in _STOPS and not target.speed_mps))


def _is_during(braked: Braked, log: CrossingLog) -> bool:
    target = braked.braking.target
    is_of_the_change = log.boundary is not None and target is not None and target.purpose is Purpose.NO_AUTHORITY
    is_on_level_1_ma = log.changed and log.boundary and log.boundary.inbound and log.boundary.level is not None
    if is_on_level_1_ma and Milestone.MA_RECEIVED not in log.progress.reached_us:
        return True
    return is_of_the_change or log.is_under_way(braked.motion.odometer_m)


def _is_for(braking: Braking, log: CrossingLog) -> bool:
    """Whether it is on account of the boundary, rather than for a speed limit or a stop elsewhere."""
    target, boundary = braking.target, log.boundary
    if boundary is None or target is None or target.purpose is Purpose.TIMETABLE:
        return False
    if target.purpose is Purpose.NO_RADIO:
        return braking.by == "driver"
    if target.purpose in _CAUTIONS:
        return boundary.inbound and log.changed is not None and log.changed[1] is Mode.OS and not log.was_in_fs
    if log.changed and boundary.inbound and Milestone.MA_RECEIVED not in log.progress.reached_us:
        return target.purpose is Purpose.END_OF_AUTHORITY
    return target.speed_mps == 0 and abs(target.odometer_m - boundary.signal_m) < AT_THE_SIGNAL_M
