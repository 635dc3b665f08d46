"""The permitted speed and the intervention speed at a place, between the points that a cab and its unit give."""

import math
from collections import deque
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

    def __init__(self, processing_us: int = 1) -> None:
        self.permitted = self.intervention = SpeedLimit()
        self.odometry: Segment | None = None
        self.processing_us = processing_us
        self._coming: deque[tuple[int, InterventionLimits]] = deque()

    def reading_m(self, now_us: int) -> float:
        return self.odometry.at(now_us).odometer_m if self.odometry else 0.0

    def follow(self, now_us: int, limits: InterventionLimits) -> None:
        """They take effect after the unit's processing time, as its cab does."""
        self._coming.append((now_us + self.processing_us, limits))

    def show(self, now_us: int, cab: EtcsCab | AtcCab) -> None:
        self._catch_up(now_us)
        curves = (
            Curve(((each.odometer_m, each.speed_mps), *each.approach), max(each.speed_mps, each.release_mps))
            for each in cab.targets
        )
        self.permitted = SpeedLimit(math.inf if cab.ceiling_mps is None else cab.ceiling_mps, tuple(curves))

    def speeds_mps(self, now_us: int) -> tuple[float, float]:
        self._catch_up(now_us - 1)
        at_m = self.reading_m(now_us)
        return self.permitted.speed_mps(at_m), self.intervention.speed_mps(at_m)

    def _catch_up(self, until_us: int) -> None:
        while self._coming and self._coming[0][0] <= until_us:
            _, limits = self._coming.popleft()
            curves = tuple(Curve(each.points, each.points[0][1]) for each in limits.curves)
            self.intervention = SpeedLimit(math.inf if limits.ceiling_mps is None else limits.ceiling_mps, curves)


class Cabs:
    """Both units of a train. Whichever is the more restrictive holds."""

    def __init__(self, processing_us: int) -> None:
        self.etcs, self.atc = Supervisor(max(1, processing_us)), Supervisor()

    def forget(self) -> None:
        self.etcs, self.atc = Supervisor(self.etcs.processing_us), Supervisor()

    def at(self, address: str) -> Supervisor:
        return self.atc if kind_of(address) == "atc" else self.etcs

    def show(self, now_us: int, cab: EtcsCab | AtcCab) -> None:
        (self.etcs if isinstance(cab, EtcsCab) else self.atc).show(now_us, cab)

    def speeds_mps(self, now_us: int) -> tuple[float, float]:
        """Permitted, and intervention. They are infinite while nothing supervises."""
        etcs, atc = self.etcs.speeds_mps(now_us), self.atc.speeds_mps(now_us)
        return min(etcs[0], atc[0]), min(etcs[1], atc[1])
