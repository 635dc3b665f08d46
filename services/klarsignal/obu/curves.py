"""The supervision limits of 3.13.9, for a train whose brakes are given as decelerations."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Final, NamedTuple

from klarsignal.messages.train import Purpose, Target
from klarsignal.messages.units import GRAVITY_MPS2, KMH
from klarsignal.motion.curves import Curve, Limit, braking_curve
from klarsignal.obu.config import ObuConfig
from klarsignal.obu.location import Locator

T_DRIVER_S: Final = 4.0
_ROTATING_MIN, _ROTATING_MAX = 0.02, 0.15
_A_EST2_MAX_MPS2: Final = 0.4
"""Fixed values of A.3.1, as are the margins below."""


def dv_ebi_mps(speed_mps: float) -> float:
    return _margin_mps(speed_mps, 7.5, 15.0)


def dv_sbi_mps(speed_mps: float) -> float:
    return _margin_mps(speed_mps, 5.5, 10.0)


def _margin_mps(speed_mps: float, least_kmh: float, most_kmh: float) -> float:
    """It grows evenly between 110 and 210 km/h (3.13.9.2.3)."""
    share = min(1.0, max(0.0, (speed_mps / KMH - 110) / 100))
    return (least_kmh + share * (most_kmh - least_kmh)) * KMH


def gradient_decelerations(gradients: Sequence[tuple[float, float]], length_m: float) -> list[tuple[float, float]]:
    """A_gradient by the front's position: the lowest gradient under the train, less its rotating mass (3.13.4)."""
    pieces = [(from_m, to_m + length_m, value) for (from_m, value), (to_m, _) in pairwise((*gradients, (math.inf, 0)))]
    steps = []
    for at_m in sorted({m for from_m, to_m, _ in pieces for m in (from_m, to_m) if m < math.inf}):
        lowest = min(value for from_m, to_m, value in pieces if from_m <= at_m < to_m)
        steps.append((at_m, GRAVITY_MPS2 * lowest / (1 + (_ROTATING_MAX if lowest > 0 else _ROTATING_MIN))))
    return steps


class Limits(NamedTuple):
    """For one target. A limit counts as passed when any of its curves is."""

    target: Target
    permitted: tuple[Limit, ...]
    service: tuple[Limit, ...]
    emergency: Limit


class Curves:
    """Lays the limits for the train as it is now: its confidence interval, and its acceleration."""

    def __init__(self, config: ObuConfig, locator: Locator, gradients: Sequence[tuple[float, float]]) -> None:
        stock, processing_s = config.stock, config.settings.processing_s
        self._locator = locator
        self._max_mps = stock.max_speed_mps
        self._slopes = gradient_decelerations(gradients, stock.length_m)
        self._safe = [(0.0, stock.emergency_brake_mps2 * stock.safe_braking)]
        self._expected = [(0.0, stock.service_brake_mps2)]
        self._t_traction_s, self._t_berem_s = processing_s, stock.emergency_build_up_s
        self._t_bs_s = processing_s + stock.service_build_up_s

    def to_speed(self, place_m: float, speed_mps: float, purpose: Purpose) -> Limits:
        """For a speed decrease or a limit of authority. The EBD passes it at the emergency margin (3.13.8.3.1)."""
        ebd = braking_curve(place_m, speed_mps + dv_ebi_mps(speed_mps), self._safe, self._slopes)
        permitted = self._before_ebd(ebd, self._t_bs_s + T_DRIVER_S, speed_mps, steady=True)
        return Limits(
            Target(permitted.odometer_m(speed_mps), speed_mps, purpose, 0.0, permitted.approach(self._max_mps)),
            (permitted,),
            (self._before_ebd(ebd, self._t_bs_s, speed_mps + dv_sbi_mps(speed_mps)),),
            self._before_ebd(ebd, 0.0, speed_mps + dv_ebi_mps(speed_mps)),
        )

    def to_stop(self, end_m: float, danger_m: float, release_mps: float, purpose: Purpose) -> Limits:
        """SBI1 guards the EOA with the estimated front; SBI2 and EBI guard the SvL with the max safe front."""
        sbd = braking_curve(end_m, 0.0, self._expected, self._slopes)
        ebd = braking_curve(danger_m, 0.0, self._safe, self._slopes)
        lead_s = self._t_bs_s + T_DRIVER_S
        permitted = (Limit(sbd, lead_s, release_mps), self._before_ebd(ebd, lead_s, release_mps, steady=True))
        approach = tuple(map(min, *(limit.approach(self._max_mps) for limit in permitted)))
        shown_m = min(end_m, self._locator.max_safe_at_m(danger_m))
        if release_mps > 0:
            approach = ((min(limit.odometer_m(release_mps) for limit in permitted), release_mps), *approach)
        return Limits(
            Target(shown_m, 0.0, purpose, release_mps, approach),
            permitted,
            (Limit(sbd, self._t_bs_s, release_mps), self._before_ebd(ebd, self._t_bs_s, release_mps)),
            self._before_ebd(ebd, 0.0, release_mps),
        )

    def _before_ebd(self, ebd: Curve, lead_s: float, floor_mps: float, steady: bool = False) -> Limit:
        """d_EBI = d_EBD(V_bec) - D_bec (3.13.9.3.2.10), brought forward by `lead_s` of running."""
        locator = self._locator
        a_est1 = 0.0 if steady else max(0.0, locator.motion.acceleration_mps2)
        v_delta1, v_delta2 = a_est1 * self._t_traction_s, min(a_est1, _A_EST2_MAX_MPS2) * self._t_berem_s
        gained_m = v_delta1 / 2 * self._t_traction_s + (v_delta1 + v_delta2 / 2) * self._t_berem_s
        return Limit(
            ebd,
            lead_s + self._t_traction_s + self._t_berem_s,
            floor_mps,
            v_delta1 + v_delta2,
            gained_m + locator.accuracy_m,
            locator.doubt,
            locator.last.odometer_m,
        )
