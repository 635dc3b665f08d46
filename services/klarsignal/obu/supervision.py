"""Speed and distance monitoring (3.13.10): what the cab shows, and when the unit brakes."""

from typing import NamedTuple

from klarsignal.messages.train import Brake, BrakeOrder, Purpose, Target
from klarsignal.motion.roots import TOLERANCE_MPS, reaches_speed_us
from klarsignal.obu.authority import Held
from klarsignal.obu.config import ObuConfig
from klarsignal.obu.curves import Curves, Limits, dv_ebi_mps, dv_sbi_mps
from klarsignal.obu.location import Outlook

RELEASED = BrakeOrder(Brake.NONE)


class Supervised(NamedTuple):
    ceiling: Target
    limits: list[Limits]


def supervised(
    config: ObuConfig, outlook: Outlook, held: Held, on_sight_mps: float | None, stop_for_on_sight_m: float | None
) -> Supervised:
    """The most restrictive speed here (3.13.7), and the targets ahead (3.13.8.2)."""
    curves = Curves(config, outlook.locator, held.gradients)
    ceiling_mps = before_mps = config.stock.max_speed_mps
    limits = []
    for from_m, to_m, speed_mps, delay_m in held.restrictions:
        if not outlook.max_safe_passed(from_m):
            if speed_mps < before_mps and from_m < held.danger_m:
                limits.append(curves.to_speed(from_m, speed_mps, Purpose.SPEED_LIMIT))
        elif to_m >= held.danger_m or not outlook.min_safe_passed(to_m + delay_m):
            ceiling_mps = min(ceiling_mps, speed_mps)
        before_mps = min(speed_mps, config.stock.max_speed_mps)
    if held.end_speed_mps > 0:
        limits.append(curves.to_speed(held.end_m, held.end_speed_mps, Purpose.END_OF_AUTHORITY))
    else:
        limits.append(curves.to_stop(held.end_m, held.danger_m, held.release_mps, Purpose.END_OF_AUTHORITY))
    if stop_for_on_sight_m is not None:
        limits.append(curves.to_stop(stop_for_on_sight_m, held.danger_m, 0.0, Purpose.ON_SIGHT))
    if on_sight_mps is not None and on_sight_mps <= ceiling_mps:
        return Supervised(Target(0.0, on_sight_mps, Purpose.ON_SIGHT), limits)
    return Supervised(Target(0.0, ceiling_mps, Purpose.SPEED_LIMIT), limits)


def intervention(outlook: Outlook, watched: Supervised, last: BrakeOrder) -> BrakeOrder:
    """The emergency brake holds to a stand, and the service brake until the permitted speed is met again."""
    now, (ceiling, all_limits) = outlook.now, watched
    if last.brake is Brake.EMERGENCY and now.speed_mps > 0:
        return last
    if _exceeds(outlook, ceiling.speed_mps + dv_ebi_mps(ceiling.speed_mps)):
        return BrakeOrder(Brake.EMERGENCY, ceiling)
    order = RELEASED
    if _exceeds(outlook, ceiling.speed_mps + dv_sbi_mps(ceiling.speed_mps)):
        order = BrakeOrder(Brake.SERVICE, ceiling)
    for limits in all_limits:
        for limit in (limits.emergency, *limits.service):
            outlook.wake_at(limit.next_crossing_us(now))
        if limits.emergency.is_reached(now):
            return BrakeOrder(Brake.EMERGENCY, limits.target)
        if any(limit.is_reached(now) for limit in limits.service):
            order = BrakeOrder(Brake.SERVICE, limits.target)
    if last.brake is Brake.SERVICE:
        return last if order is not RELEASED or _above_permitted(outlook, watched) else RELEASED
    return order


def _exceeds(outlook: Outlook, speed_mps: float) -> bool:
    outlook.wake_at(reaches_speed_us(outlook.now, speed_mps))
    return outlook.now.speed_mps >= speed_mps - TOLERANCE_MPS


def _above_permitted(outlook: Outlook, watched: Supervised) -> bool:
    now = outlook.now
    outlook.wake_at(reaches_speed_us(now, watched.ceiling.speed_mps))
    above = now.speed_mps > watched.ceiling.speed_mps + TOLERANCE_MPS
    for limits in watched.limits:
        for limit in limits.permitted:
            outlook.wake_at(limit.next_crossing_us(now))
            above |= not limit.is_cleared(now)
    return above
