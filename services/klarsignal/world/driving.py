"""How a driver drives: as fast as allowed, and braking as late as a planned braking lets each target be met."""

import math
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from itertools import pairwise

from msgspec import Struct

from klarsignal.messages.track import Segment
from klarsignal.messages.train import Purpose, Target
from klarsignal.messages.units import GRAVITY_MPS2
from klarsignal.railway.motion.roots import TOLERANCE_MPS, instant_us, quadratic_roots
from klarsignal.railway.motion.stock import BrakeModel
from klarsignal.railway.plant.path import TOLERANCE_M
from klarsignal.world.config import DriverSettings

BRAKE_SHARE = 0.8
"""The most of the full brake that a driver plans to use."""
_EASE_OFF = 0.5
"""A driver who is braking goes on, more gently, while a target still needs this share of a planned braking."""
_LATEST_S = 2.0
"""How far beyond the cab's permitted curve a driver may plan to be. The service brake comes at 4 s."""
_CLEAR_M = 0.5
"""A front that stood on the joint at a signal would occupy the route beyond, which could then never be set."""
_FAST_MPS, _BARELY_HARDER = 15.0, 1.25
"""At speed, a curve that is hardly steeper than a planned braking is also one of slow brakes."""
_FLAT_MPS2, _GAINED_MPS, _LONGEST_COAST_S = 0.2, 5.0, 120.0
"""On so flat a curve, as a freight has on a steep fall, the speed that a unit adds for power is a long way."""
_COAST_S = 15.0
"""With slow brakes, the power is shut off this long before a braking: a unit's limits come nearer while it is on."""
_GAIN_MPS2, _UNNOTICED_S = 0.4, 1.0
"""A unit takes the train to go on speeding up, by at most this, until the emergency brake acts (SUBSET-026 A.3.1)."""


class Waypoint(Struct, frozen=True, gc=False):
    odometer_m: float
    speed_mps: float
    target: Target
    hardest_mps2: float = math.inf
    """A braking that is planned any harder would begin too late for the cab's curve that leads here."""
    gentlest_mps2: float = math.inf
    """The least such limit anywhere on that curve."""
    power_lead_s: float = 0.0
    """How much sooner the train meets that curve while the power is on."""


class Move(Struct, frozen=True, gc=False):
    """What the driver does until the speed is `until_mps`."""

    acceleration_mps2: float
    until_mps: float
    target: Target | None = None


class Powers(Struct, frozen=True, gc=False):
    """What the train can do here, at this speed."""

    traction_mps2: float
    traction_until_mps: float
    full_brake_mps2: float
    gradient: float


def power_lead_s(brakes: BrakeModel) -> float:
    """The time that it takes to brake away the speed which a unit adds for the power."""
    gained_mps = _GAIN_MPS2 * brakes.emergency_build_up_s * brakes.safe_time
    lead_s = gained_mps / (min(mps2 for _, mps2 in brakes.emergency) * brakes.safe_share)
    return lead_s if lead_s > _UNNOTICED_S else 0.0


@lru_cache(maxsize=256)
def waypoints(driver: DriverSettings, targets: tuple[Target, ...], lead_s: float) -> tuple[Waypoint, ...]:
    return tuple(_waypoints(driver, targets, lead_s))


def _waypoints(driver: DriverSettings, targets: Iterable[Target], lead_s: float) -> Iterator[Waypoint]:
    for target in targets:
        curve = target.approach
        if target.speed_mps > 0:
            curve = ((target.odometer_m, target.speed_mps), *curve)
        else:
            yield Waypoint(target.odometer_m - max(_CLEAR_M, driver.stops_short_m), 0.0, target)
        limits = [*(_hardest_mps2(*pair) for pair in pairwise(curve)), math.inf]
        gentlest_mps2, own_lead_s = min(limits), lead_s if target.approach else 0.0
        for (odometer_m, speed_mps), hardest_mps2 in zip(curve, limits, strict=False):
            yield Waypoint(odometer_m, _aim_mps(driver, speed_mps), target, hardest_mps2, gentlest_mps2, own_lead_s)


def _hardest_mps2(point: tuple[float, float], before: tuple[float, float]) -> float:
    """Between two points (odometer, speed) of a curve. With slow brakes it is much gentler than a planned braking."""
    braking_m = point[0] - before[0] - _LATEST_S * before[1]
    squares = before[1] * before[1] - point[1] * point[1]
    return squares / (2 * braking_m) if braking_m > 0 and squares > 0 else math.inf


def planned_braking_mps2(driver: DriverSettings, powers: Powers) -> float:
    """A slope helps or hinders it. A train with weak brakes is braked more gently, to keep something in reserve."""
    return min(max(0.1, driver.braking_mps2 + GRAVITY_MPS2 * powers.gradient), BRAKE_SHARE * powers.full_brake_mps2)


def choose(
    driver: DriverSettings, motion: Segment, powers: Powers, ceiling: Target, ahead: Sequence[Waypoint], braking: bool
) -> Move:
    """`ceiling` is the speed allowed here. A waypoint that has been passed limits the speed from then on."""
    x, v = motion.odometer_m, motion.speed_mps
    planned = planned_braking_mps2(driver, powers)
    cruise_mps = _aim_mps(driver, ceiling.speed_mps)
    need, move = 0.0, Move(0.0, v)
    share = _EASE_OFF if braking else 1 - 1e-6
    is_due = v > ceiling.speed_mps + TOLERANCE_MPS
    if is_due:
        need, move = planned, Move(-planned, cruise_mps, ceiling)
    for waypoint in ahead:
        distance_m = waypoint.odometer_m - x
        passed = distance_m <= TOLERANCE_M
        if passed:
            cruise_mps = min(cruise_mps, waypoint.speed_mps)
        if v > (max(waypoint.speed_mps, waypoint.target.speed_mps) if passed else waypoint.speed_mps) + TOLERANCE_MPS:
            needed = math.inf if passed else (v * v - waypoint.speed_mps * waypoint.speed_mps) / (2 * distance_m)
            is_due |= needed >= share * min(planned, waypoint.hardest_mps2)
            if needed > need:
                need, move = needed, Move(-min(needed, powers.full_brake_mps2), waypoint.speed_mps, waypoint.target)
    if is_due:
        return move
    if v < cruise_mps - TOLERANCE_MPS and powers.traction_mps2 > 0 and not _coasts(motion, planned, ahead):
        return Move(powers.traction_mps2, min(cruise_mps, powers.traction_until_mps))
    return Move(0.0, v)


def releases_at_mps(driver: DriverSettings, target: Target | None) -> float:
    """A braking for a speed board ends at that speed. It does not run on into one for a signal far off."""
    if target is None or target.purpose is not Purpose.SPEED_LIMIT:
        return -math.inf
    return _aim_mps(driver, target.speed_mps) + TOLERANCE_MPS


def held_to(driver: DriverSettings, motion: Segment, speeding_up: Move, permitted_mps: float) -> Move:
    aim_mps = _aim_mps(driver, permitted_mps)
    if motion.speed_mps >= aim_mps - TOLERANCE_MPS:
        return Move(0.0, motion.speed_mps)
    return Move(speeding_up.acceleration_mps2, min(speeding_up.until_mps, aim_mps))


def next_braking_us(motion: Segment, planned_mps2: float, ahead: Sequence[Waypoint]) -> int | None:
    """When a train that is not braking meets the planned braking curve of a waypoint, or passes one."""
    v, a = motion.speed_mps, motion.acceleration_mps2
    soonest_s = math.inf
    for waypoint in ahead:
        if waypoint.odometer_m - motion.odometer_m > TOLERANCE_M:
            # x(t) + lead * v(t) + (v(t)² - w²) / 2b = the waypoint
            lead_s = _coast_s(planned_mps2, waypoint) if a > 0 else 0.0
            braking_mps2 = planned_mps2 if planned_mps2 < waypoint.hardest_mps2 else waypoint.hardest_mps2
            growth, short_m = 1 + a / braking_mps2, _short_m(motion, braking_mps2, waypoint, lead_s)
            for t in quadratic_roots(a * growth / 2, v * growth + a * lead_s, short_m):
                if 0 < t < soonest_s:
                    soonest_s = t
    return instant_us(motion, soonest_s)


def _coasts(motion: Segment, planned_mps2: float, ahead: Sequence[Waypoint]) -> bool:
    return motion.speed_mps > 0 and any(
        _short_m(motion, min(planned_mps2, waypoint.hardest_mps2), waypoint, lead_s) > -TOLERANCE_M
        for waypoint in ahead
        if (lead_s := _coast_s(planned_mps2, waypoint)) and waypoint.odometer_m - motion.odometer_m > TOLERANCE_M
    )


def _coast_s(planned_mps2: float, waypoint: Waypoint) -> float:
    """How long the train coasts before it brakes for it. Every curve to a stop is gentle at its very end."""
    if waypoint.gentlest_mps2 < _FLAT_MPS2:
        return min(_GAINED_MPS / waypoint.gentlest_mps2, _LONGEST_COAST_S)
    if waypoint.speed_mps >= _FAST_MPS and waypoint.hardest_mps2 < planned_mps2 * _BARELY_HARDER:
        return _COAST_S
    share = 1.0 if waypoint.target.speed_mps else _EASE_OFF
    return _COAST_S if waypoint.gentlest_mps2 < planned_mps2 * share else waypoint.power_lead_s


def _short_m(motion: Segment, braking_mps2: float, waypoint: Waypoint, lead_s: float) -> float:
    """How far beyond the waypoint a braking would end, if it began after that time."""
    v, w = motion.speed_mps, waypoint.speed_mps
    braking_m = (v * v - w * w) / (2 * braking_mps2)
    return motion.odometer_m + v * lead_s + braking_m - waypoint.odometer_m


def _aim_mps(driver: DriverSettings, permitted_mps: float) -> float:
    return max(permitted_mps - driver.margin_mps, permitted_mps / 2)
