"""Follows one train through a run, and keeps what its result will need."""

from typing import NamedTuple

from msgspec.structs import replace

from klarsignal.messages.track import Place, Segment
from klarsignal.messages.train import Brake, Braking, EtcsCab, Mode, Purpose, TrainState
from klarsignal.railway.motion.roots import reaches_place_us
from klarsignal.railway.plant.path import Path
from klarsignal.scenario.compile.boundaries import Milestone
from klarsignal.scenario.compile.itinerary import Itinerary
from klarsignal.scenario.direct.milestones import Progress

_AT_THE_SIGNAL_M = 60.0
"""A stop target this close before or after a boundary's signal is that signal's."""


class Braked(NamedTuple):
    motion: Segment
    place: Place
    braking: Braking


class CrossingLog:
    """What befell one train at one boundary."""

    def __init__(self, progress: Progress) -> None:
        self.progress, self.boundary = progress, progress.boundary
        self.brakings: list[Braked] = []
        self.stood: Segment | None = None
        self.changed: tuple[Segment, Mode] | None = None
        """Just after the change of level."""
        self.was_in_fs = False
        """Since that change."""
        self.board_us: int | None = None
        self.route: str | None = None
        self.route_us: int | None = None
        """Since when the way past the boundary's signal has been set."""
        self.radio_us: int | None = None
        """When the cab first showed a radio connection."""
        self.given_routes = False
        """The RBC's last MA reached past the boundary's signal."""
        self.holds_routes = False
        """So did the last that reached the train."""
        self.expired = False
        """Yet the train was braked for an end of authority at that signal."""
        self.was_lifted = False
        """The ATC group that must have been through-signalled let the train go on past the boundary's signal."""
        self.lost = 0
        self.dropped = 0


class Journal:
    def __init__(self, train: Itinerary, crossings: list[Progress]) -> None:
        self.train = train
        self.stories = [CrossingLog(progress) for progress in crossings]
        self.state: TrainState | None = None
        self.cab: EtcsCab | None = None
        self.has_moved = False
        self.overran_m: float | None = None
        """Where the signal is that the driver could not stop for."""
        self.was_tripped = False
        """And has not been in full supervision or on sight since."""
        self.refused: str | None = None
        """Why the last route that was asked for it is not set."""
        self._last: Braking | None = None
        self._on_account = False

    @property
    def waits_for_radio(self) -> bool:
        targets = (braked.braking.target for story in self.stories for braked in story.brakings[-1:])
        return any(target and target.purpose is Purpose.NO_RADIO for target in targets)

    def place(self, now_us: int) -> Place | None:
        state = self.state
        if state is None or not state.path:
            return None
        return Path(state.path).place(state.motion.at(now_us).odometer_m - state.path_from_m)

    def move(self, now_us: int, state: TrainState, story: CrossingLog) -> None:
        self.pass_marks(now_us, story)
        self.state = state
        now, braking = state.motion.at(now_us), state.braking
        self.has_moved |= not now.is_standing
        place = self.place(now_us)
        target = self._last.target if self._last else None
        if not now.is_standing:
            self.overran_m = None
        elif (
            target and target.purpose is Purpose.SIGNAL and not target.speed_mps and target.odometer_m < now.odometer_m
        ):
            self.overran_m = target.odometer_m
        if braking and place and not _same(braking, self._last):
            self._on_account = braking.by != "driver" or _is_for(braking, story)
            if self._on_account and (now.speed_mps > 0 or braking.brake is Brake.TRIP):
                story.brakings.append(Braked(now, place, braking))
                at_end = braking.target is not None and braking.target.purpose is Purpose.END_OF_AUTHORITY
                story.expired |= (
                    at_end and story.changed is not None and story.holds_routes and story.route_us is not None
                )
        if now.is_standing and self._on_account and self.has_moved:
            story.stood = now
        self._on_account &= braking is not None
        self._last = braking

    def pass_marks(self, now_us: int, story: CrossingLog) -> None:
        """The places that no event marks: the orientation board, and a boundary with no change of level."""
        boundary, state = story.boundary, self.state
        if state is None or boundary is None:
            return

        def passed_us(place_m: float | None) -> int | None:
            at_us = None if place_m is None else reaches_place_us(state.motion, place_m)
            return at_us if at_us is not None and at_us <= now_us else None

        story.board_us = story.board_us or passed_us(boundary.board_m)
        if boundary.level is None and story.changed is None and self.cab and (at_us := passed_us(boundary.signal_m)):
            story.changed = (state.motion.at(at_us), self.cab.mode)

    def show(self, sent_us: int, now_us: int, cab: EtcsCab, story: CrossingLog) -> None:
        before = self.cab.level if self.cab else self.train.level
        self.pass_marks(now_us, story)
        self.cab = replace(cab, targets=())  # They are not needed, and would be kept for every train that has left.
        self.was_tripped = cab.mode is Mode.TR or (self.was_tripped and cab.mode not in (Mode.FS, Mode.OS, Mode.SN))
        if cab.radio and story.radio_us is None:
            story.radio_us = now_us
        story.was_in_fs |= story.changed is not None and cab.mode is Mode.FS
        if (
            cab.level is not before
            and story.boundary
            and cab.level is story.boundary.level
            and self.state
            and not story.changed
        ):
            story.changed = (self.state.motion.at(max(sent_us, self.state.motion.at_us)), cab.mode)


def _same(one: Braking, other: Braking | None) -> bool:
    """One braking, though its target may have been measured anew."""
    if other is None or (one.by, one.brake) != (other.by, other.brake):
        return False
    if one.target is None or other.target is None:
        return one.target is other.target
    near = abs(one.target.odometer_m - other.target.odometer_m) < _AT_THE_SIGNAL_M
    return near and one.target.speed_mps == other.target.speed_mps


def _is_for(braking: Braking, story: CrossingLog) -> bool:
    """Whether a driver brakes on account of the boundary, rather than for a speed limit or a stop elsewhere."""
    target, boundary = braking.target, story.boundary
    if boundary is None or target is None:
        return False
    if target.purpose is Purpose.NO_RADIO:
        return True
    if target.purpose in (Purpose.ON_SIGHT, Purpose.VEHICLE):
        return boundary.inbound and story.changed is not None and story.changed[1] is Mode.OS and not story.was_in_fs
    if story.changed and boundary.inbound and Milestone.MA_RECEIVED not in story.progress.reached_us:
        return target.purpose is Purpose.END_OF_AUTHORITY
    return target.speed_mps == 0 and abs(target.odometer_m - boundary.signal_m) < _AT_THE_SIGNAL_M
