"""Speed and distance monitoring (3.13.10): what the cab shows, and when the unit brakes."""

import math
from collections.abc import Iterable
from typing import NamedTuple

from klarsignal.messages.train import Brake, BrakeOrder, Purpose, Status, Target
from klarsignal.obu.authority import HeldAuthority, HeldRestriction
from klarsignal.obu.curves import Curves, SupervisionLimits, dv_ebi_mps, dv_sbi_mps, dv_warning_mps
from klarsignal.obu.location import LocationEstimate
from klarsignal.railway.motion.curves import Limit
from klarsignal.railway.motion.roots import TOLERANCE_MPS, reaches_speed_us

RELEASED = BrakeOrder(Brake.NONE)
_RANK = {status: rank for rank, status in enumerate(Status)}


class SupervisedLimits(NamedTuple):
    ceiling: Target
    limits: list[SupervisionLimits]


def under_authority(
    curves: Curves,
    estimate: LocationEstimate,
    held: HeldAuthority,
    temporary: Iterable[HeldRestriction],
    mode_ceiling: Target,
) -> SupervisedLimits:
    """The most restrictive speed here (3.13.7), and the targets ahead (3.13.8.2)."""
    highest_mps = mode_ceiling.speed_mps
    ceiling_mps = min(highest_mps, held.signal_mps)
    limits = []
    before = [highest_mps, *(min(highest_mps, each.speed_mps) for each in held.restrictions)]
    steps = [*zip(held.restrictions, before, strict=False), *((each, highest_mps) for each in temporary)]
    for (from_m, to_m, speed_mps, delay_m), before_mps in steps:
        if not estimate.max_safe_passed(from_m):
            if speed_mps < before_mps and from_m < held.danger_m:
                limits.append(curves.to_speed(from_m, speed_mps, Purpose.SPEED_LIMIT))
        elif to_m >= held.danger_m or not estimate.min_safe_passed(to_m + delay_m):
            ceiling_mps = min(ceiling_mps, speed_mps)
    limits.append(end_of(curves, held))
    ceiling = mode_ceiling if ceiling_mps == highest_mps else Target(0.0, ceiling_mps, Purpose.SPEED_LIMIT)
    return SupervisedLimits(ceiling, limits)


def end_of(curves: Curves, held: HeldAuthority) -> SupervisionLimits:
    if held.end_speed_mps > 0:
        return curves.to_speed(held.end_m, held.end_speed_mps, Purpose.END_OF_AUTHORITY)
    return curves.to_stop(held.end_m, held.danger_m, held.release_mps, Purpose.END_OF_AUTHORITY)


def intervention(estimate: LocationEstimate, watched: SupervisedLimits, last: BrakeOrder) -> tuple[BrakeOrder, Status]:
    """The emergency brake holds to a stand, and the service brake until the permitted speed is met again."""
    if last.brake is Brake.EMERGENCY and estimate.now.speed_mps > 0:
        return last, Status.INTERVENTION
    found = [_against_ceiling(estimate, watched.ceiling), *(_against(estimate, limits) for limits in watched.limits)]
    order, status = max(found, key=lambda each: (_RANK[each[1]], each[0].brake is Brake.EMERGENCY))
    if last.brake is Brake.SERVICE and order.brake is not Brake.EMERGENCY and _above_permitted(estimate, watched):
        return last, Status.INTERVENTION
    return order, status


def _against_ceiling(estimate: LocationEstimate, ceiling: Target) -> tuple[BrakeOrder, Status]:
    now, speed_mps = estimate.now, ceiling.speed_mps
    found = (RELEASED, Status.NORMAL)
    for margin_mps, passed in (
        (4 * TOLERANCE_MPS, (RELEASED, Status.OVERSPEED)),
        (dv_warning_mps(speed_mps), (RELEASED, Status.WARNING)),
        (dv_sbi_mps(speed_mps), (BrakeOrder(Brake.SERVICE, ceiling), Status.INTERVENTION)),
        (dv_ebi_mps(speed_mps), (BrakeOrder(Brake.EMERGENCY, ceiling), Status.INTERVENTION)),
    ):
        estimate.wake_at(reaches_speed_us(now, speed_mps + margin_mps))
        if now.speed_mps < speed_mps + margin_mps + (TOLERANCE_MPS if now.acceleration_mps2 < 0 else -TOLERANCE_MPS):
            break
        found = passed
    return found


def _against(estimate: LocationEstimate, limits: SupervisionLimits) -> tuple[BrakeOrder, Status]:
    """The limits that brake are always watched. Of the others, only those that can come next."""
    if _has_met(estimate, (limits.emergency,)):
        return BrakeOrder(Brake.EMERGENCY, limits.target), Status.INTERVENTION
    if _has_met(estimate, limits.service):
        # In release speed monitoring the only limit is the EBI, at the release speed itself (3.13.9.4.1).
        near = limits.release_from_m < math.inf and estimate.front_passed(limits.release_from_m)
        return BrakeOrder(Brake.EMERGENCY if near else Brake.SERVICE, limits.target), Status.INTERVENTION
    if not _has_met(estimate, limits.indication):
        return RELEASED, Status.NORMAL
    if _has_met(estimate, limits.warning):
        return RELEASED, Status.WARNING
    return RELEASED, Status.INDICATION if _are_cleared(estimate, limits.permitted) else Status.OVERSPEED


def _has_met(estimate: LocationEstimate, curves: tuple[Limit, ...]) -> bool:
    has_met = False
    for limit in curves:
        estimate.wake_at(limit.next_crossing_us(estimate.now))
        has_met = has_met or limit.is_reached(estimate.now)
    return has_met


def _are_cleared(estimate: LocationEstimate, curves: tuple[Limit, ...]) -> bool:
    for limit in curves:
        estimate.wake_at(limit.next_crossing_us(estimate.now))
    return all(limit.is_cleared(estimate.now) for limit in curves)


def _above_permitted(estimate: LocationEstimate, watched: SupervisedLimits) -> bool:
    now = estimate.now
    estimate.wake_at(reaches_speed_us(now, watched.ceiling.speed_mps))
    cleared = [_are_cleared(estimate, limits.permitted) for limits in watched.limits]
    return now.speed_mps > watched.ceiling.speed_mps + TOLERANCE_MPS or not all(cleared)
