"""When a constant-acceleration segment gets somewhere. Times are rounded up, so the mark has been reached by then."""

import math
from typing import Final

from klarsignal.messages.track import Segment
from klarsignal.messages.units import SECOND

TOLERANCE_MPS: Final = 1e-6
"""Speeds are equal if they differ by less."""
_HORIZON_S: Final = 1e9


def quadratic_roots(a: float, b: float, c: float) -> tuple[float, ...]:
    """The real roots of a t² + b t + c, in rising order, in the form that does not cancel."""
    if a == 0:
        return (-c / b,) if b else ()
    discriminant = b * b - 4 * a * c
    if discriminant < 0:
        return ()
    q = -(b + math.sqrt(discriminant)) / 2 if b >= 0 else -(b - math.sqrt(discriminant)) / 2
    if q == 0:
        return (0.0,)
    one, other = q / a, c / q
    return (one, other) if one < other else (other, one)


def instant_us(motion: Segment, after_s: float) -> int | None:
    """The instant that long after the segment's start. `None` if that is never, in practice."""
    return motion.at_us + math.ceil(after_s * SECOND) if after_s < _HORIZON_S else None


def reaches_place_us(motion: Segment, odometer_m: float) -> int | None:
    distance_m = odometer_m - motion.odometer_m
    if distance_m <= 0:
        return motion.at_us
    v = motion.speed_mps
    squared = v * v + 2 * motion.acceleration_mps2 * distance_m
    if squared < 0 or motion.is_standing:
        return None
    return instant_us(motion, 2 * distance_m / (v + math.sqrt(squared)))


def reaches_speed_us(motion: Segment, speed_mps: float) -> int | None:
    """When the speed passes this value, up or down, later than the segment's start."""
    change_mps = speed_mps - motion.speed_mps
    if change_mps * motion.acceleration_mps2 <= 0 or speed_mps < 0:
        return None
    return instant_us(motion, change_mps / motion.acceleration_mps2)


def earliest(*instants_us: int | None) -> int | None:
    first_us = None
    for at_us in instants_us:
        if at_us is not None and (first_us is None or at_us < first_us):
            first_us = at_us
    return first_us
