"""The permitted speed and the intervention speed at a place, between the points that a cab and its unit give."""

import math
from itertools import pairwise
from typing import NamedTuple

from klarsignal.messages.addresses import kind_of
from klarsignal.messages.track import Segment
from klarsignal.messages.train import AtcCab, EtcsCab, InterventionLimits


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

    def show(self, cab: EtcsCab | AtcCab) -> None:
        curves = (
            Curve(((each.odometer_m, each.speed_mps), *each.approach), max(each.speed_mps, each.release_mps))
            for each in cab.targets
        )
        self.permitted = SpeedLimit(math.inf if cab.ceiling_mps is None else cab.ceiling_mps, tuple(curves))

    def follow(self, limits: InterventionLimits) -> None:
        curves = tuple(Curve(each.points, each.points[0][1]) for each in limits.curves)
        self.intervention = SpeedLimit(math.inf if limits.ceiling_mps is None else limits.ceiling_mps, curves)


class Cabs:
    """Both units of a train. Whichever is the more restrictive holds."""

    def __init__(self) -> None:
        self.etcs, self.atc = Supervisor(), Supervisor()

    def forget(self) -> None:
        self.etcs, self.atc = Supervisor(), Supervisor()

    def at(self, address: str) -> Supervisor:
        return self.atc if kind_of(address) == "atc" else self.etcs

    def show(self, cab: EtcsCab | AtcCab) -> None:
        (self.etcs if isinstance(cab, EtcsCab) else self.atc).show(cab)

    def speeds_mps(self, now_us: int) -> tuple[float, float]:
        """Permitted, and intervention. They are infinite while nothing supervises."""
        etcs, atc = self.etcs, self.atc
        etcs_m, atc_m = etcs.reading_m(now_us), atc.reading_m(now_us)
        return (
            min(etcs.permitted.speed_mps(etcs_m), atc.permitted.speed_mps(atc_m)),
            min(etcs.intervention.speed_mps(etcs_m), atc.intervention.speed_mps(atc_m)),
        )
