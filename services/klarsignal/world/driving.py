"""How a driver drives: as fast as allowed, and braking as late as a planned braking lets each target be met."""

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from klarsignal.messages.track import Segment
from klarsignal.messages.train import Target
from klarsignal.messages.units import GRAVITY_MPS2
from klarsignal.motion.roots import TOLERANCE_MPS, instant_us, quadratic_roots
from klarsignal.plant.path import TOLERANCE_M
from klarsignal.world.config import DriverSettings

_EASE_OFF = 0.5
"""A driver who is braking goes on, more gently, while a target still needs this share of a planned braking."""


class Waypoint(NamedTuple):
    odometer_m: float
    speed_mps: float
    target: Target


class Move(NamedTuple):
    """What the driver does until the speed is `until_mps`."""

    acceleration_mps2: float
    until_mps: float
    target: Target | None = None


class Powers(NamedTuple):
    """What the train can do here, at this speed."""

    traction_mps2: float
    traction_until_mps: float
    full_brake_mps2: float
    gradient: float


def waypoints(driver: DriverSettings, targets: Iterable[Target]) -> Iterator[Waypoint]:
    for target in targets:
        if target.speed_mps > 0:
            yield Waypoint(target.odometer_m, _aim_mps(driver, target.speed_mps), target)
        else:
            yield Waypoint(target.odometer_m - driver.stops_short_m, 0.0, target)
        for odometer_m, speed_mps in target.approach:
            yield Waypoint(odometer_m, _aim_mps(driver, speed_mps), target)


def planned_braking_mps2(driver: DriverSettings, powers: Powers) -> float:
    """A slope helps or hinders it. A train with weak brakes is braked more gently, to keep something in reserve."""
    return min(max(0.1, driver.braking_mps2 + GRAVITY_MPS2 * powers.gradient), 0.8 * powers.full_brake_mps2)


def choose(
    driver: DriverSettings, motion: Segment, powers: Powers, ceiling: Target, ahead: list[Waypoint], braking: bool
) -> Move:
    """`ceiling` is the speed allowed here. A waypoint that has been passed limits the speed from then on."""
    x, v = motion.odometer_m, motion.speed_mps
    planned = planned_braking_mps2(driver, powers)
    cruise_mps = _aim_mps(driver, ceiling.speed_mps)
    need, move = 0.0, Move(0.0, v)
    if v > ceiling.speed_mps + TOLERANCE_MPS:
        need, move = planned, Move(-planned, cruise_mps, ceiling)
    for waypoint in ahead:
        distance_m = waypoint.odometer_m - x
        passed = distance_m <= TOLERANCE_M
        if passed:
            cruise_mps = min(cruise_mps, waypoint.speed_mps)
        if v > (max(waypoint.speed_mps, waypoint.target.speed_mps) if passed else waypoint.speed_mps) + TOLERANCE_MPS:
            needed = math.inf if passed else (v * v - waypoint.speed_mps * waypoint.speed_mps) / (2 * distance_m)
            if needed > need:
                need, move = needed, Move(-min(needed, powers.full_brake_mps2), waypoint.speed_mps, waypoint.target)
    if need >= planned * (_EASE_OFF if braking else 1 - 1e-6):
        return move
    if v < cruise_mps - TOLERANCE_MPS and powers.traction_mps2 > 0:
        return Move(powers.traction_mps2, min(cruise_mps, powers.traction_until_mps))
    return Move(0.0, v)


def held_to(driver: DriverSettings, motion: Segment, speeding_up: Move, permitted_mps: float) -> Move:
    aim_mps = _aim_mps(driver, permitted_mps)
    if motion.speed_mps >= aim_mps - TOLERANCE_MPS:
        return Move(0.0, motion.speed_mps)
    return speeding_up._replace(until_mps=min(speeding_up.until_mps, aim_mps))


def next_braking_us(motion: Segment, planned_mps2: float, ahead: list[Waypoint]) -> int | None:
    """When a train that is not braking meets the planned braking curve of a waypoint, or passes one."""
    x, v, a = motion.odometer_m, motion.speed_mps, motion.acceleration_mps2
    soonest_s = math.inf
    for waypoint in ahead:
        if waypoint.odometer_m - x > TOLERANCE_M:
            # x(t) + (v(t)² - w²) / 2b = the waypoint
            short_m = x + (v * v - waypoint.speed_mps * waypoint.speed_mps) / (2 * planned_mps2) - waypoint.odometer_m
            growth = 1 + a / planned_mps2
            roots = quadratic_roots(a * growth / 2, v * growth, short_m)
            soonest_s = min([soonest_s, *(t for t in roots if t > 0)])
    return instant_us(motion, soonest_s)


def _aim_mps(driver: DriverSettings, permitted_mps: float) -> float:
    return max(permitted_mps - driver.margin_mps, permitted_mps / 2)
