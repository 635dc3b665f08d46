"""Braking curves: chains of parabolas that end in a target, and the supervision limits that lie before them."""

import math
from collections.abc import Sequence
from typing import Final

from msgspec import Struct

from klarsignal.messages.track import Segment
from klarsignal.messages.train import BrakeCurve
from klarsignal.railway.motion.roots import TOLERANCE_MPS, earliest, instant_us, quadratic_roots, reaches_speed_us
from klarsignal.railway.plant.path import TOLERANCE_M

LEAST_DECELERATION_MPS2: Final = 0.01
"""Stands in where a slope outweighs the brakes, so that a curve stays a curve."""
DIAL_STEPS_MPS: Final = (3.0, 6.0, 9.0, 12.0, 16.0, 22.0, 30.0, 40.0, 50.0, 60.0, 70.0, 85.0)
"""The speeds at which a cab shows where its permitted speed will be."""


class Parabola(Struct, frozen=True, gc=False):
    """Valid from `low_mps`, which it has at `foot_m`, up to `high_mps`."""

    low_mps: float
    high_mps: float
    foot_m: float
    deceleration_mps2: float

    def place_m(self, speed_mps: float) -> float:
        return self.foot_m - (speed_mps * speed_mps - self.low_mps * self.low_mps) / (2 * self.deceleration_mps2)


Curve = tuple[Parabola, ...]
"""By rising speed: from the target backwards."""


def braking_curve(
    target_m: float,
    target_mps: float,
    by_speed: Sequence[tuple[float, float]],
    by_place: Sequence[tuple[float, float]] = (),
) -> Curve:
    """The curve of a deceleration that is the sum of two step functions, each a list of (from, m/s²).

    The first step of `by_place` also holds before its start.
    """
    parabolas = []
    place_m, speed_mps = target_m, target_mps
    speed_step = max(0, sum(from_mps <= speed_mps for from_mps, _ in by_speed) - 1)
    place_step = max(0, sum(from_m < place_m for from_m, _ in by_place) - 1)
    while True:
        deceleration = by_speed[speed_step][1] + (by_place[place_step][1] if by_place else 0.0)
        deceleration = max(deceleration, LEAST_DECELERATION_MPS2)
        at_speed_step = by_speed[speed_step + 1][0] if speed_step + 1 < len(by_speed) else math.inf
        at_place_step = math.inf
        if place_step > 0:
            run_m = max(0.0, place_m - by_place[place_step][0])
            at_place_step = math.sqrt(speed_mps * speed_mps + 2 * deceleration * run_m)
        parabola = Parabola(speed_mps, min(at_speed_step, at_place_step), place_m, deceleration)
        parabolas.append(parabola)
        if parabola.high_mps == math.inf:
            return tuple(parabolas)
        if at_speed_step < at_place_step:
            speed_step += 1
        else:
            place_step -= 1
        place_m, speed_mps = parabola.place_m(parabola.high_mps), parabola.high_mps


class Limit(Struct, frozen=True, gc=False):
    """A supervision limit: at speed v it lies at `curve(v + gain) - v * lead - setback`, on the odometer.

    It is compared with a front that runs ahead of the odometer by `doubt` of each metre beyond `origin_m`, and it
    applies only above `floor_mps`.
    """

    curve: Curve
    lead_s: float = 0.0
    floor_mps: float = 0.0
    gain_mps: float = 0.0
    setback_m: float = 0.0
    doubt: float = 0.0
    origin_m: float = 0.0

    def odometer_m(self, speed_mps: float) -> float:
        """The odometer reading at which a train of this speed meets the limit."""
        speed_on_curve = speed_mps + self.gain_mps
        for parabola in self.curve:
            if speed_on_curve <= parabola.high_mps:
                break
        place_m = parabola.place_m(max(speed_on_curve, parabola.low_mps)) - speed_mps * self.lead_s - self.setback_m
        return (place_m + self.doubt * self.origin_m) / (1 + self.doubt)

    def is_reached(self, motion: Segment) -> bool:
        speed_mps = motion.speed_mps
        above = speed_mps > self.floor_mps + (-TOLERANCE_MPS if motion.acceleration_mps2 > 0 else TOLERANCE_MPS)
        return above and motion.odometer_m >= self.odometer_m(speed_mps) - TOLERANCE_M

    def is_cleared(self, motion: Segment) -> bool:
        """The train is back on or under it."""
        slow = motion.speed_mps <= self.floor_mps + TOLERANCE_MPS
        return slow or motion.odometer_m <= self.odometer_m(motion.speed_mps) + TOLERANCE_M

    def next_crossing_us(self, motion: Segment) -> int | None:
        """The next instant at which the train can pass from one side to the other."""
        x, v, a = motion.odometer_m, motion.speed_mps, motion.acceleration_mps2
        soonest = reaches_speed_us(motion, self.floor_mps)
        scale, w = 1 + self.doubt, v + self.gain_mps
        for parabola in self.curve:
            # front(t) - limit(v(t)) = 0, with front(t) = scale * x(t) - doubt * origin
            d = parabola.deceleration_mps2
            constant = scale * x - self.doubt * self.origin_m - parabola.place_m(w) + v * self.lead_s + self.setback_m
            for t in quadratic_roots(a * (scale + a / d) / 2, scale * v + a * (w / d + self.lead_s), constant):
                on_parabola = parabola.low_mps - TOLERANCE_MPS <= w + a * t <= parabola.high_mps + TOLERANCE_MPS
                if t > 0 and on_parabola and v + a * t > self.floor_mps:
                    soonest = earliest(soonest, instant_us(motion, t))
        return soonest

    def approach(self, ceiling_mps: float) -> tuple[tuple[float, float], ...]:
        """Points (odometer, speed) of the limit, between its floor and a ceiling, for a cab to show."""
        speeds = [v for v in DIAL_STEPS_MPS if self.floor_mps < v < ceiling_mps]
        return tuple([(self.odometer_m(v), v) for v in (*speeds, ceiling_mps) if v > self.floor_mps])

    def drawn(self, ceiling_mps: float) -> BrakeCurve:
        """From its floor up to a ceiling."""
        return BrakeCurve(((self.odometer_m(self.floor_mps), self.floor_mps), *self.approach(ceiling_mps)))
