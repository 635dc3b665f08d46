"""The conversion models of SUBSET-026 3.4.0: brakes from a brake percentage (A.3.7) and a position (A.3.8, A.3.9)."""

import math
from typing import Final, Literal

from klarsignal.messages.units import KMH

BrakePosition = Literal["passenger P", "freight P", "freight G"]
BySpeed = tuple[tuple[float, float], ...]
"""(from m/s, m/s²), rising from 0."""

KV_INT: Final = 0.7
KR_INT: Final = 0.9
KT_INT: Final = 1.1
"""The default correction factors of A.3.2."""

_STEPS: Final = (
    (100, (-6.30e-07, 6.10e-05, 4.72e-03, 0.0663)),
    (120, (2.73e-07, -4.54e-06, 5.14e-03, 0.1300)),
    (150, (5.58e-08, -6.76e-06, 5.81e-03, 0.0479)),
    (180, (3.00e-08, -3.85e-06, 5.52e-03, 0.0480)),
    (math.inf, (3.23e-09, 1.66e-06, 5.06e-03, 0.0559)),
)
"""(up to km/h, the polynomial's coefficients from the third power down)."""


def basic_deceleration(percentage: int) -> BySpeed:
    # Rounded at once: a power's last digits differ between processors.
    from_kmh = round(16.85 * math.pow(percentage, 0.428), 3)
    steps = [(0.0, 0.0075 * percentage + 0.076)]
    for to_kmh, (a3, a2, a1, a0) in _STEPS:
        if from_kmh < to_kmh:
            steps.append((from_kmh * KMH, ((a3 * percentage + a2) * percentage + a1) * percentage + a0))
            from_kmh = to_kmh
    return tuple(steps)


def emergency_build_up_s(position: BrakePosition, length_m: float) -> float:
    if length_m > 900:
        return _by_length(-0.40, 1.60, 0.03, length_m)
    if position == "freight G":
        return _by_length(12.00, 0.00, 0.05, length_m)
    return _by_length(2.30, 0.00, 0.17, max(400.0, length_m))


def service_build_up_s(position: BrakePosition, length_m: float) -> float:
    if position == "passenger P":
        return _by_length(3.00, 1.50, 0.10, length_m)
    if length_m > 900:
        return _by_length(10.50, 0.32, 0.18, length_m)
    return _by_length(3.00, 2.77, 0.00, max(400.0, length_m) if position == "freight G" else length_m)


def kto(position: BrakePosition) -> float:
    return 1.16 if position == "freight G" else 1.20


def _by_length(a: float, b: float, c: float, length_m: float) -> float:
    hundreds = length_m / 100
    return a + (b + c * hundreds) * hundreds
