"""What a driver knows: signals, boards and the cab display, each after a reaction time, and the line's speeds."""

import math
from collections import deque

from msgspec import Struct
from msgspec.structs import replace

from klarsignal.messages.track import Segment
from klarsignal.messages.train import AtcCab, EtcsCab, Mode, Purpose, Target
from klarsignal.messages.units import micros
from klarsignal.railway.plant.path import TOLERANCE_M
from klarsignal.world.config import DriverSettings, HandOver

_SAME_TARGET_M = 50.0
"""Targets this close are one to a driver: a signal and its ATC group, or an end of authority that was measured anew."""
_POWER_OFF_M = 10.0
"""How far before a change of level a driver shuts off the power, if it would bring the unit's limits too near."""


class View(Struct, frozen=True, gc=False):
    ceiling: Target
    targets: tuple[Target, ...]
    lineside: bool = True
    """The cab does not show the line's speeds, so the driver goes by knowledge of the line."""


class SignalInSight(Struct, frozen=True, gc=False):
    odometer_m: float
    at_stop: bool


class Sight(Struct, frozen=True, gc=False):
    """What the driver sees outside the cab, and knows from the working."""

    signal: SignalInSight | None
    targets: tuple[Target, ...] = ()
    ceiling: Target | None = None
    hand_over: HandOver | None = None


class Driver:
    def __init__(self, settings: DriverSettings, speed_mps: float) -> None:
        self.settings = settings
        self.etcs: EtcsCab | None = None
        self.atc = AtcCab()
        self._stop_for_radio_m: float | None = None
        self._eased: tuple[float, float, float] = (math.inf, math.inf, math.inf)
        """From where and to where the train is not sped up beyond a speed, until the cab's curve has been taken in."""
        self._may_enter = False
        """The dispatcher has said that the train has its MA into level 2, or has given leave to go without."""
        self._seen = self._acted_on = View(_ceiling(speed_mps), ())
        self._sinking_in: deque[tuple[int, View]] = deque()
        self._shown: tuple[object, ...] = ()
        """All that the last view was made from."""

    def pass_orientation_board(self, lto_m: float) -> None:
        """With no radio here, a driver stops before the change of level (0629-6.2b).

        The radio's return is not enough to go on: the unit may still have no MA, which the driver cannot see.
        """
        if self.settings.heeds_orientation_board and not (self.etcs and self.etcs.radio):
            self._stop_for_radio_m = lto_m

    def get_leave_to_enter(self) -> None:
        self._may_enter = True
        self._shown = ()

    def waits_to_enter(self, now: Segment) -> bool:
        return self._stop_for_radio_m is not None and self._stop_for_radio_m - now.odometer_m < _SAME_TARGET_M

    def look(self, now_us: int, sight: Sight) -> None:
        shown = (sight, self.etcs, self.atc, self._stop_for_radio_m)
        if shown != self._shown and (view := self._view(sight)) != self._seen:
            self._seen = view
            self._sinking_in.append((now_us + micros(self.settings.reaction_s), view))
        self._shown = (sight, self.etcs, self.atc, self._stop_for_radio_m)
        while self._sinking_in and self._sinking_in[0][0] <= now_us:
            self._acted_on = self._sinking_in.popleft()[1]

    def change_ends(self) -> None:
        self._seen = self._acted_on = View(_ceiling(0.0), ())
        self._sinking_in.clear()
        self._shown = ()
        self._stop_for_radio_m = None

    @property
    def goes_by_cab(self) -> bool:
        """The cab shows the line's speeds, and the driver has taken that in."""
        return not (self._seen.lineside or self._acted_on.lineside)

    def next_reaction_us(self) -> int | None:
        return self._sinking_in[0][0] if self._sinking_in else None

    def mind(self, braking: bool) -> View:
        """What the driver acts on. Nobody begins to brake for a target that has just gone from the display."""
        view = self._acted_on
        if braking or view is self._seen:
            return view
        kept = [target for target in view.targets if self._still_shown(target)]
        # A signal that comes into sight at proceed leaves the unit's curve as it is, down to the release speed.
        curves = () if view.lineside else [each.approach for each in view.targets if each.approach and each not in kept]
        return replace(view, targets=(*kept, *(each for each in self._seen.targets if each.approach in curves)))

    def may_speed_up_to_mps(self, front_m: float) -> float:
        """It takes no reaction time to leave the controller alone."""
        reach_m = front_m + self.settings.stops_short_m
        reached = (target.speed_mps for target in self._seen.targets if target.odometer_m <= reach_m)
        on_curves = (speed for target in self._seen.targets for at_m, speed in target.approach if at_m <= front_m)
        from_m, to_m, eased_mps = self._eased
        is_eased = from_m - TOLERANCE_M <= front_m < to_m and not self.goes_by_cab
        return min((self._seen.ceiling.speed_mps, eased_mps if is_eased else math.inf, *reached, *on_curves))

    def eases_from_m(self, beyond_m: float) -> float:
        return self._eased[0] if self._eased[0] > beyond_m else math.inf

    def _prepare_for(self, hand_over: HandOver, shown: tuple[Target, ...]) -> list[Target]:
        """The ETCS curve takes over at the LTO, and may lie well before that of ATC or level 1 (0629-8.1c)."""
        lto_m, marker_m = hand_over.lto_m, hand_over.marker_m
        signals = (each for each in shown if each.purpose in (Purpose.SIGNAL, Purpose.END_OF_AUTHORITY))
        told = next((each for each in signals if abs(each.meant_m - marker_m) < _SAME_TARGET_M), None)
        entry = [each for each in hand_over.speeds if told is None or each.told_mps < told.speed_mps + 0.01][-1]
        self._eased = (lto_m - _POWER_OFF_M if entry.powered_mps < math.inf else math.inf, marker_m, entry.powered_mps)
        if entry.steady_mps == math.inf:
            return []
        if told and not told.speed_mps:
            return [replace(told, approach=((lto_m, entry.steady_mps),))]
        return [Target(lto_m, entry.steady_mps, Purpose.SIGNAL if told else Purpose.SPEED_LIMIT)]

    def _still_shown(self, target: Target) -> bool:
        return any(
            shown.speed_mps <= target.speed_mps and shown.odometer_m <= target.odometer_m + _SAME_TARGET_M
            for shown in self._seen.targets
            if shown.purpose is not Purpose.TIMETABLE or shown == target
        )

    def _view(self, sight: Sight) -> View:
        etcs, signal = self.etcs, sight.signal
        if etcs is None:
            return self._seen
        if (etcs.radio and self._may_enter) or etcs.level.by_radio:
            self._stop_for_radio_m = None
        self._may_enter &= not etcs.level.by_radio
        cab = etcs if etcs.ceiling_mps is not None else self.atc
        targets = [
            *(each for target in cab.targets for each in _crept_to(target) if etcs.level.by_radio),
            *(_released(target, signal) for target in cab.targets if not etcs.level.by_radio),
            *sight.targets,
            *(self._prepare_for(sight.hand_over, cab.targets) if sight.hand_over else ()),
        ]
        if signal and signal.at_stop:
            targets.append(Target(signal.odometer_m, 0.0, Purpose.SIGNAL))
        if self._stop_for_radio_m is not None:
            targets.append(Target(self._stop_for_radio_m, 0.0, Purpose.NO_RADIO))
        ceiling = _ceiling(math.inf if cab.ceiling_mps is None else cab.ceiling_mps)
        if etcs.mode is Mode.OS:
            ceiling = replace(ceiling, purpose=Purpose.ON_SIGHT)
        if sight.ceiling and sight.ceiling.speed_mps < ceiling.speed_mps:
            ceiling = sight.ceiling
        return View(ceiling, tuple(targets), etcs.mode not in (Mode.FS, Mode.OS))


def stops_at_board(cab: EtcsCab, board_m: float) -> list[Target]:
    """An odometer that reads low puts the end of authority beyond its marker board. The driver goes by the board."""
    return [
        Target(board_m, 0.0, target.purpose)
        for target in cab.targets
        if (target.speed_mps == 0 and TOLERANCE_M < target.odometer_m - board_m < _SAME_TARGET_M)
        or (_is_in_doubt(target) and target.odometer_m < board_m < target.meant_m)
    ]


def _is_in_doubt(target: Target) -> bool:
    """Far from its last balise group, the unit's curve ends long before the end of authority."""
    return not target.speed_mps and target.release_mps > 0 and target.meant_m - target.odometer_m > 2 * _SAME_TARGET_M


def _crept_to(target: Target) -> tuple[Target, ...]:
    """The driver then goes on at the release speed."""
    if not _is_in_doubt(target):
        return (target,)
    return replace(target, speed_mps=target.release_mps), Target(target.meant_m, 0.0, target.purpose)


def _ceiling(speed_mps: float) -> Target:
    return Target(0.0, speed_mps, Purpose.SPEED_LIMIT)


def _released(target: Target, signal: SignalInSight | None) -> Target:
    """A train learns only at a signal that it has cleared. A driver who sees it goes on at the release speed."""
    # An odometer that reads high puts the target well short of its signal.
    cleared = signal and not signal.at_stop and target.odometer_m - signal.odometer_m < _SAME_TARGET_M
    if cleared and target.release_mps > target.speed_mps:
        return replace(target, speed_mps=target.release_mps)
    return target
