"""A driver's watch on the way ahead: what is in sight, what has been passed, and where there will be more to see."""

import math
from collections.abc import Callable, Iterable
from typing import Final

from msgspec.structs import replace

from klarsignal.messages.field import Aspect
from klarsignal.messages.track import Segment, Stretch
from klarsignal.messages.train import EtcsCab, Level, Mode, Purpose, Target
from klarsignal.railway.plant.objects import Dwarf, Signal, SignalKind
from klarsignal.railway.plant.path import TOLERANCE_M, Path
from klarsignal.world.config import TrainSetup
from klarsignal.world.driver import Sight, SignalInSight, stops_at_board
from klarsignal.world.footprint import Footprint
from klarsignal.world.lamp_reading import LampReading, means_stop
from klarsignal.world.trackside import Trackside
from klarsignal.world.way_ahead import HORIZON_M, KnownLimit, Light, WayAhead, look_out, nearest_vehicle_m
from klarsignal.world.working import Working

_GLANCE_US: Final = 2_000_000
_ON_SIGHT_MODES: Final = (Mode.OS, Mode.SR)

OthersUnder = Callable[[int], list[Iterable[Stretch]]]
"""The track under each other train at an instant."""


class DriverSighting:
    def __init__(self, setup: TrainSetup, trackside: Trackside, working: Working, others_under: OthersUnder) -> None:
        self.way_ahead = WayAhead([], None)
        self.is_stale = True
        """The way ahead, or its next signal, has changed since `way_ahead` was made."""
        self.glance_us: int | None = None
        self._setup, self._trackside, self._working, self._others_under = setup, trackside, working, others_under
        self._reading = LampReading()
        self._heeded: list[Light] = []
        self._overrun: Target | None = None
        """A signal that the driver could not stop for. The train stays where it then stops, even with no ATC."""
        self._unannounced = setup.speed_mps == 0
        """It began at a stand, so nothing has told the driver or ATC what the first signal shows."""
        self.doubts_atc = False
        """Since a timetabled stop, no group has told of the next signal. Its route may have been taken back meanwhile:
        the delay of a manual release allows only for a train that keeps running (0632 9.3.1)."""
        self._by_cab_from_m: float | None = None
        """Where the driver began to go by the cab's speeds."""

    def is_on(self, signal: str) -> bool:
        return signal == self.way_ahead.signal or any(light.signal.id == signal for light in self._heeded)

    def note_aspect(self, signal: str) -> None:
        """The points beyond the next signal may have moved, so that it now warns of another one."""
        self.is_stale |= signal == self.way_ahead.signal and not self._setup.atc

    def begin_movement(self) -> None:
        self.is_stale = self._unannounced = True
        self._overrun = None

    def change_ends(self) -> None:
        self._reading = LampReading()

    def pass_signal(self, at_m: float, signal: Signal | Dwarf, cab: EtcsCab | None) -> None:
        aspect, working = self._trackside.aspects.get(signal.id, Aspect.STOP), self._working
        obeyed = cab and cab.mode is Mode.SN and self.way_ahead.has_lamps and signal.id != working.passing
        if obeyed and means_stop(signal, aspect):
            self._overrun = Target(at_m, 0.0, Purpose.SIGNAL)
        self.pass_end(signal.id)
        working.on_sight |= aspect is Aspect.ON_SIGHT
        if isinstance(signal, Signal):
            self._reading.pass_signal(signal, aspect)

    def pass_end(self, name: str) -> None:
        """The front passes the signal, or the board, that the movement has been running towards."""
        self._working.pass_signal(name)
        self._unannounced, self.doubts_atc, self.is_stale = False, False, True

    def limits(self, front_m: float, by_cab: bool) -> list[KnownLimit]:
        """The speed limits that the driver sees to, and that the train's rear has yet to leave.

        An MA tells nothing of the track behind its balise group, and little of the track beyond an exit.
        """
        limits = (limit for limit in self.way_ahead.limits if limit.until_m > front_m + TOLERANCE_M)
        if not by_cab:
            self._by_cab_from_m = None
            return [limit for limit in limits if self._working.passing or not limit.is_past_board]
        if self._by_cab_from_m is None:
            self._by_cab_from_m = front_m
        left_by_m = self._by_cab_from_m + self._setup.stock.length_m
        return [limit for limit in limits if limit.is_past_exit or limit.until_m <= left_by_m]

    def next_change_m(self, beyond_m: float, known: list[KnownLimit], until_m: float) -> float:
        """Where the driver next comes to see or to leave something, if that is before `until_m`."""
        watched_m = [self.way_ahead.seen_from_m]
        for limit in known:
            watched_m.append(limit.until_m)
        for light in self._heeded:
            watched_m += (light.at_m, light.seen_from_m)
        for at_m in watched_m:
            if beyond_m < at_m < until_m:
                until_m = at_m
        return until_m

    def sight(self, now: Segment, footprint: Footprint, cab: EtcsCab | None) -> Sight:
        trackside, working = self._trackside, self._working
        shunting, mode = working.movement.shunting, cab.mode if cab else None
        if self.is_stale:
            self._look_out(now, footprint)
        way_ahead = self.way_ahead
        targets = [] if working.stop_m is None else [Target(working.stop_m, 0.0, Purpose.DESTINATION)]
        if working.next_stop_m is not None:
            targets.append(Target(working.next_stop_m, 0.0, Purpose.TIMETABLE))
        targets += [self._overrun] if self._overrun else []
        self.glance_us = None
        if shunting or working.on_sight or mode in _ON_SIGHT_MODES or (cab and cab.asks is not None):
            targets += self._vehicle_ahead(now, footprint)
        by_lineside = not self._setup.atc and mode is Mode.SN and not shunting
        self._heeded = self._reading.heeded(way_ahead.lights, by_lineside)
        obeyed = self._heeded and [light for light in self._heeded if light.signal.id != working.passing]
        targets += self._reading.targets(obeyed, now.odometer_m, trackside.aspects)
        signal = self._signal_in_sight(now, cab)
        if cab and not way_ahead.has_lamps and now.odometer_m >= way_ahead.seen_from_m - TOLERANCE_M:
            targets += stops_at_board(cab, way_ahead.signal_m)
        is_to_be_seen = way_ahead.signal and (way_ahead.has_lamps or not self._setup.etcs)
        if self._unannounced and mode is Mode.SN and signal is None and is_to_be_seen:
            targets.append(Target(way_ahead.signal_m, 0.0, Purpose.SIGNAL))
        coming = (each for each in self._setup.hand_overs if now.odometer_m < each.marker_m and not working.by_hand)
        hand_over = next(coming, None) if cab and (mode is Mode.SN or cab.level is Level.L1) else None
        self.doubts_atc |= working.dwells_until_us is not None
        if (self.doubts_atc or working.on_sight) and mode is Mode.SN and not shunting:
            following = trackside.plant.signals.get(way_ahead.signal or "")
            if following and following.kind is SignalKind.MARKER and hand_over:
                hand_over = replace(hand_over, speeds=hand_over.speeds[:1])
            elif following and following.kind is not SignalKind.BLOCK and self.doubts_atc and signal is None:
                targets.append(Target(way_ahead.signal_m, 0.0, Purpose.TIMETABLE))
        return Sight(signal, tuple(targets), self._ceiling(by_lineside, mode), hand_over)

    def _look_out(self, now: Segment, footprint: Footprint) -> None:
        plant, last, shunting = self._trackside.plant, footprint.path[-1], self._working.movement.shunting
        path = (
            Path(footprint.path) + plant.path(last.place(last.length_m), HORIZON_M, self._trackside.way_taken).stretches
        )
        self.way_ahead = look_out(
            plant, path, footprint.path_from_m, now.odometer_m, self._setup.stock.length_m, shunting
        )
        self.is_stale = False

    def _ceiling(self, by_lineside: bool, mode: Mode | None) -> Target | None:
        setup, working = self._setup, self._working
        if setup.parked or working.is_paused:
            return Target(0.0, 0.0, Purpose.DESTINATION)
        # The driver knows the country's speeds, also while the unit still has its defaults.
        values = self._trackside.plant.national_values
        by_mode = {Mode.SR: values.v_nvstff_mps, Mode.SH: values.v_nvshunt_mps, Mode.UN: values.v_nvunfit_mps}
        highest_mps = by_mode.get(Mode.SH if working.movement.shunting and not setup.etcs else mode or Mode.SB)
        if working.on_sight:
            return Target(0.0, min(setup.driver.on_sight_mps, highest_mps or math.inf), Purpose.ON_SIGHT)
        if highest_mps is not None:
            return Target(0.0, highest_mps, Purpose.SPEED_LIMIT)
        return Target(0.0, self._reading.ceiling_mps, Purpose.SPEED_LIMIT) if by_lineside else None

    def _signal_in_sight(self, now: Segment, cab: EtcsCab | None) -> SignalInSight | None:
        """A marker board means stop to a driver who has no authority in the cab, as one who shunts never has."""
        _, name, signal_m, seen_from_m, has_lamps, *_ = self.way_ahead
        trackside, working = self._trackside, self._working
        if name is None or now.odometer_m < seen_from_m - TOLERANCE_M:
            return None
        if name == working.passing:
            return SignalInSight(signal_m, False)
        if has_lamps:
            signal = trackside.plant.signals.get(name) or trackside.plant.dwarfs[name]
            at_stop = means_stop(signal, trackside.aspects.get(name, Aspect.STOP))
            if at_stop and cab and cab.level.has_authorities:
                # The group would trip the train, and has its next MA.
                return SignalInSight(min(signal_m, self.way_ahead.group_m), True)
            return SignalInSight(signal_m, at_stop)
        unauthorised = cab and not cab.targets and (cab.mode is Mode.SR or working.on_sight)
        is_stop = unauthorised or not self._setup.etcs or working.movement.shunting
        return SignalInSight(signal_m, True) if is_stop else None

    def _vehicle_ahead(self, now: Segment, footprint: Footprint) -> list[Target]:
        """A driver on sight glances ahead every few seconds, for as long as there is another train to see."""
        plant, others = self._trackside.plant, self._others_under(now.at_us)
        front = Path(footprint.path).place(now.odometer_m - footprint.path_from_m)
        view = plant.path(front, plant.distances.sighting_m, self._trackside.way_taken)
        gap_m = nearest_vehicle_m(view, (stretch for under in others for stretch in under))
        if others and (gap_m is not None or now.speed_mps > 0):
            self.glance_us = now.at_us + _GLANCE_US
        return [] if gap_m is None else [Target(round(now.odometer_m + gap_m, 1), 0.0, Purpose.VEHICLE)]
