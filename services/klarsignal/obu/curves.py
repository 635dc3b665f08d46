"""The supervision limits of 3.13.9."""

import math
from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise
from typing import Final, NamedTuple

from msgspec import Struct
from msgspec.structs import replace

from klarsignal.messages.train import BrakeCurve, Purpose, Target
from klarsignal.messages.units import GRAVITY_MPS2, KMH
from klarsignal.obu.config import ObuConfig
from klarsignal.obu.location import Confidence, Locator
from klarsignal.railway.motion.curves import Curve, Limit, braking_curve
from klarsignal.railway.motion.stock import BrakeModel

T_DRIVER_S: Final = 4.0
T_WARNING_S: Final = 2.0
_ROTATING_MIN, _ROTATING_MAX = 0.02, 0.15
_A_EST2_MAX_MPS2: Final = 0.4
"""Fixed values of A.3.1, as are the margins below."""
_REMEMBERED: Final = 256


def dv_ebi_mps(speed_mps: float) -> float:
    return _margin_mps(speed_mps, 7.5, 15.0, 210)


def dv_sbi_mps(speed_mps: float) -> float:
    return _margin_mps(speed_mps, 5.5, 10.0, 210)


def dv_warning_mps(speed_mps: float) -> float:
    return _margin_mps(speed_mps, 4.0, 5.0, 140)


def _margin_mps(speed_mps: float, least_kmh: float, most_kmh: float, most_at_kmh: float) -> float:
    """It grows evenly from 110 km/h (3.13.9.2.3)."""
    share = min(1.0, max(0.0, (speed_mps / KMH - 110) / (most_at_kmh - 110)))
    return (least_kmh + share * (most_kmh - least_kmh)) * KMH


def gradient_decelerations(
    gradients: Sequence[tuple[float, float]], length_m: float, rotating_mass: float | None
) -> list[tuple[float, float]]:
    """A_gradient by the front's position: the lowest gradient under the train, less its rotating mass (3.13.4)."""
    pieces = [(from_m, to_m + length_m, value) for (from_m, value), (to_m, _) in pairwise((*gradients, (math.inf, 0)))]
    uphill, downhill = (_ROTATING_MAX, _ROTATING_MIN) if rotating_mass is None else (rotating_mass, rotating_mass)
    steps = []
    for at_m in sorted({m for from_m, to_m, _ in pieces for m in (from_m, to_m) if m < math.inf}):
        lowest = min(value for from_m, to_m, value in pieces if from_m <= at_m < to_m)
        steps.append((at_m, GRAVITY_MPS2 * lowest / (1 + (uphill if lowest > 0 else downhill))))
    return steps


class SupervisionLimits(NamedTuple):
    """For one target, in the order that a train meets them. A limit is passed when any of its curves is."""

    target: Target
    indication: tuple[Limit, ...]
    permitted: tuple[Limit, ...]
    warning: tuple[Limit, ...]
    service: tuple[Limit, ...]
    emergency: Limit
    drawn: tuple[BrakeCurve, ...]
    """The service limits, for the trace."""
    release_from_m: float = math.inf
    """Where release speed monitoring begins (3.13.9.4.6)."""


class Curves(Struct, frozen=True):
    """Lays the limits for the train as it is now: its confidence interval, and its acceleration.

    These seldom change from one look to the next, so the limits for each target are remembered.
    """

    brakes: BrakeModel
    length_m: float
    max_mps: float
    processing_s: float
    gradients: tuple[tuple[float, float], ...]
    confidence: Confidence
    a_est1_mps2: float

    @classmethod
    def of(cls, config: ObuConfig, locator: Locator, gradients: Sequence[tuple[float, float]]) -> "Curves":
        stock, speeding_up_mps2 = config.stock, max(0.0, locator.motion.acceleration_mps2)
        train = (config.brakes, stock.length_m, stock.max_speed_mps, config.settings.processing_s)
        return cls(*train, tuple(gradients), locator.confidence, speeding_up_mps2)

    @lru_cache(maxsize=_REMEMBERED)  # noqa: B019 (it is a plain value, and the cache is bounded)
    def to_speed(self, place_m: float, speed_mps: float, purpose: Purpose) -> SupervisionLimits:
        """For a speed decrease or a limit of authority. The EBD passes it at the emergency margin (3.13.8.3.1)."""
        factor = self.brakes.to_speed_time if speed_mps > 0 else 1.0
        ebd = self._ebd(place_m, speed_mps + dv_ebi_mps(speed_mps))
        t_bs_s = self.processing_s + self.brakes.service_build_up_s * factor
        emergency = self._ebi(ebd, speed_mps + dv_ebi_mps(speed_mps), factor)
        service = _earlier(emergency, t_bs_s, speed_mps + dv_sbi_mps(speed_mps))
        permitted = _earlier(self._ebi(ebd, speed_mps, factor, steady=True), t_bs_s + T_DRIVER_S)
        return SupervisionLimits(
            Target(permitted.odometer_m(speed_mps), speed_mps, purpose, 0.0, permitted.approach(self.max_mps), place_m),
            (_earlier(service, T_DRIVER_S + _t_indication_s(t_bs_s), speed_mps),),
            (permitted,),
            (_earlier(service, T_WARNING_S, speed_mps + dv_warning_mps(speed_mps)),),
            (service,),
            emergency,
            (service.drawn(self._fastest_mps),),
        )

    @lru_cache(maxsize=_REMEMBERED)  # noqa: B019
    def to_stop(self, end_m: float, danger_m: float, release_mps: float, purpose: Purpose) -> SupervisionLimits:
        """SBI1 guards the EOA with the estimated front; SBI2 and EBI guard the SvL with the max safe front."""
        sbd = braking_curve(end_m, 0.0, self.brakes.service, self._by_gradient)
        ebd = self._ebd(danger_m, 0.0)
        t_bs_s = self.processing_s + self.brakes.service_build_up_s
        emergency = self._ebi(ebd, release_mps, 1.0)
        service = (Limit(sbd, t_bs_s, release_mps), _earlier(emergency, t_bs_s))
        steady = _earlier(self._ebi(ebd, release_mps, 1.0, steady=True), t_bs_s)
        permitted = (_earlier(service[0], T_DRIVER_S), _earlier(steady, T_DRIVER_S))
        approach = tuple(map(min, *(limit.approach(self.max_mps) for limit in permitted)))
        if release_mps > 0:
            approach = ((min(limit.odometer_m(release_mps) for limit in permitted), release_mps), *approach)
        return SupervisionLimits(
            Target(min(end_m, self.confidence.max_safe_at_m(danger_m)), 0.0, purpose, release_mps, approach, end_m),
            tuple(_earlier(limit, T_DRIVER_S + _t_indication_s(t_bs_s)) for limit in service),
            permitted,
            tuple(_earlier(limit, T_WARNING_S) for limit in service),
            service,
            emergency,
            tuple(limit.drawn(self._fastest_mps) for limit in service),
            min(service[0].odometer_m(release_mps), steady.odometer_m(release_mps)) if release_mps > 0 else math.inf,
        )

    @property
    def _fastest_mps(self) -> float:
        return self.max_mps + dv_sbi_mps(self.max_mps)

    @property
    def _by_gradient(self) -> list[tuple[float, float]]:
        return gradient_decelerations(self.gradients, self.length_m, self.brakes.rotating_mass)

    def _ebd(self, place_m: float, speed_mps: float) -> Curve:
        safe = [(from_mps, value * self.brakes.safe_share) for from_mps, value in self.brakes.emergency]
        return braking_curve(place_m, speed_mps, safe, self._by_gradient)

    def _ebi(self, ebd: Curve, floor_mps: float, factor: float, steady: bool = False) -> Limit:
        """d_EBI = d_EBD(V_bec) - D_bec (3.13.9.3.2.12). Traction is cut as the unit's order reaches the train."""
        confidence, brakes = self.confidence, self.brakes
        t_traction_s, t_be_s = self.processing_s, brakes.emergency_build_up_s * brakes.safe_time * factor
        t_berem_s = max(t_be_s - t_traction_s, 0.0)  # 3.13.9.3.2.6
        a_est1 = 0.0 if steady else self.a_est1_mps2
        v_delta1, v_delta2 = a_est1 * t_traction_s, min(a_est1, _A_EST2_MAX_MPS2) * t_berem_s
        gained_m = v_delta1 / 2 * t_traction_s + (v_delta1 + v_delta2 / 2) * t_berem_s
        setback_m = gained_m + confidence.accuracy_m
        lead_s, gain_mps = t_traction_s + t_berem_s, v_delta1 + v_delta2
        return Limit(ebd, lead_s, floor_mps, gain_mps, setback_m, confidence.doubt, confidence.read_m)


def _earlier(limit: Limit, by_s: float, floor_mps: float | None = None) -> Limit:
    return replace(limit, lead_s=limit.lead_s + by_s, floor_mps=limit.floor_mps if floor_mps is None else floor_mps)


def _t_indication_s(t_bs_s: float) -> float:
    """3.13.9.3.6.2, as version 3.4.0 has it."""
    return max(0.8 * t_bs_s, 5.0)
