"""The permitted speed and the intervention speed at a place, from what a cab shows.

A cab gives points of its permitted curve. The intervention curve is not traced. It lies a fixed time of running further
on: T_driver for ETCS (SUBSET-026 3.13.9.3.5), and the warning time for ATC. That holds at steady speed. ETCS brakes a
train that is gaining speed somewhat sooner.
"""

import math
from itertools import pairwise
from typing import NamedTuple

from klarsignal.atc import AtcSettings
from klarsignal.messages.track import Segment
from klarsignal.messages.train import AtcCab, EtcsCab, Target
from klarsignal.obu.curves import T_DRIVER_S, dv_sbi_mps


class Curve(NamedTuple):
    points: tuple[tuple[float, float], ...]
    """(odometer, speed), from the target backwards."""
    floor_mps: float

    def speed_mps(self, odometer_m: float) -> float:
        if odometer_m < self.points[-1][0]:
            return math.inf
        for (near_m, near_mps), (far_m, far_mps) in pairwise(self.points):
            if far_m <= odometer_m < near_m:
                share = (near_m - odometer_m) / (near_m - far_m)
                return max(self.floor_mps, math.sqrt(near_mps**2 + share * (far_mps**2 - near_mps**2)))
        return self.floor_mps


class SpeedLimit(NamedTuple):
    ceiling_mps: float = math.inf
    curves: tuple[Curve, ...] = ()

    def speed_mps(self, odometer_m: float) -> float:
        return min((self.ceiling_mps, *(curve.speed_mps(odometer_m) for curve in self.curves)))


class Supervisor:
    """One of a train's two units. Its distances are readings of its own odometer."""

    def __init__(self) -> None:
        self.permitted = self.intervention = SpeedLimit()
        self.odometry: Segment | None = None

    def reading_m(self, now_us: int) -> float:
        return self.odometry.at(now_us).odometer_m if self.odometry else 0.0

    def show_etcs(self, cab: EtcsCab) -> None:
        ceiling_mps = math.inf if cab.ceiling_mps is None else cab.ceiling_mps
        curves = []
        for target in cab.targets:
            floor_mps = target.speed_mps + dv_sbi_mps(target.speed_mps) if target.speed_mps else target.release_mps
            curves.append(Curve(_later(_permitted(target).points, T_DRIVER_S), floor_mps))
        self.permitted = SpeedLimit(ceiling_mps, tuple(map(_permitted, cab.targets)))
        self.intervention = SpeedLimit(ceiling_mps and ceiling_mps + dv_sbi_mps(ceiling_mps), tuple(curves))

    def show_atc(self, cab: AtcCab, settings: AtcSettings) -> None:
        ceiling_mps = math.inf if cab.ceiling_mps is None else cab.ceiling_mps
        curves = tuple(
            Curve(
                ((target.odometer_m, target.speed_mps), *_later(target.approach, settings.warning_s)),
                max(target.release_mps, target.speed_mps + settings.overspeed_mps),
            )
            for target in cab.targets
        )
        self.permitted = SpeedLimit(ceiling_mps, tuple(map(_permitted, cab.targets)))
        self.intervention = SpeedLimit(ceiling_mps + settings.overspeed_mps, curves)


def _permitted(target: Target) -> Curve:
    return Curve(((target.odometer_m, target.speed_mps), *target.approach), max(target.speed_mps, target.release_mps))


def _later(points: tuple[tuple[float, float], ...], by_s: float) -> tuple[tuple[float, float], ...]:
    return tuple((odometer_m + speed_mps * by_s, speed_mps) for odometer_m, speed_mps in points)


class Cabs:
    """Both units of a train. Whichever is the more restrictive holds."""

    def __init__(self, settings: AtcSettings) -> None:
        self.etcs, self.atc, self._settings = Supervisor(), Supervisor(), settings

    def forget(self) -> None:
        self.etcs, self.atc = Supervisor(), Supervisor()

    def show(self, cab: EtcsCab | AtcCab) -> None:
        self.etcs.show_etcs(cab) if isinstance(cab, EtcsCab) else self.atc.show_atc(cab, self._settings)

    def speeds_mps(self, now_us: int) -> tuple[float, float]:
        """Permitted, and intervention. They are infinite while nothing supervises."""
        etcs, atc = self.etcs, self.atc
        etcs_m, atc_m = etcs.reading_m(now_us), atc.reading_m(now_us)
        return (
            min(etcs.permitted.speed_mps(etcs_m), atc.permitted.speed_mps(atc_m)),
            min(etcs.intervention.speed_mps(etcs_m), atc.intervention.speed_mps(atc_m)),
        )
