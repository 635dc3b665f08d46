"""The MA and the track description that the unit holds. Every location is an odometer reading."""

import math
from itertools import pairwise
from typing import NamedTuple

from msgspec import Struct
from msgspec.structs import replace

from klarsignal.messages.units import micros
from klarsignal.obu.location import LocationEstimate
from klarsignal.railway.plant.path import TOLERANCE_M
from klarsignal.semantics.authority import Authority, OnSight


class HeldRestriction(NamedTuple):
    from_m: float
    to_m: float
    speed_mps: float
    delay_m: float
    """The train's length, if the limit holds until its rear has left."""


class SectionTimer(NamedTuple):
    expires_us: int
    entry_m: float
    stop_m: float


class HeldAuthority(Struct, frozen=True):
    end_m: float
    end_speed_mps: float
    danger_m: float
    """The supervised location, SvL."""
    release_mps: float
    timers: tuple[SectionTimer, ...]
    restrictions: tuple[HeldRestriction, ...]
    gradients: tuple[tuple[float, float], ...]
    gradients_end_m: float
    on_sight: tuple[OnSight, ...]
    signal_mps: float = math.inf

    def shifted(self, by_m: float) -> "HeldAuthority":
        return replace(
            self,
            end_m=self.end_m + by_m,
            danger_m=self.danger_m + by_m,
            timers=tuple(t._replace(entry_m=t.entry_m + by_m, stop_m=t.stop_m + by_m) for t in self.timers),
            restrictions=tuple(r._replace(from_m=r.from_m + by_m, to_m=r.to_m + by_m) for r in self.restrictions),
            gradients=tuple((from_m + by_m, gradient) for from_m, gradient in self.gradients),
            gradients_end_m=self.gradients_end_m + by_m,
            on_sight=tuple(a._replace(from_m=a.from_m + by_m, to_m=a.to_m + by_m) for a in self.on_sight),
        )

    def covers(self, front_m: float) -> bool:
        """Whether speeds and gradients are known from the train's front to the SvL (3.7.2.3)."""
        if not self.restrictions or not self.gradients:
            return False
        begins_m = max(self.restrictions[0].from_m, self.gradients[0][0])
        ends_m = min(self.restrictions[-1].to_m, self.gradients_end_m)
        gaps = any(one.to_m < other.from_m - TOLERANCE_M for one, other in pairwise(self.restrictions))
        return begins_m <= front_m + TOLERANCE_M and ends_m >= self.danger_m - TOLERANCE_M and not gaps

    def withdrawn_to(self, end_m: float, danger_m: float, release_mps: float) -> "HeldAuthority":
        timers = tuple(timer for timer in self.timers if timer.entry_m < end_m)
        return replace(self, end_m=end_m, end_speed_mps=0.0, danger_m=danger_m, release_mps=release_mps, timers=timers)

    def with_timers_run(self, estimate: LocationEstimate, national_release_mps: float) -> "HeldAuthority":
        """A timer stops once the min safe front end passes its stop location. If it expires first, the MA is
        withdrawn to its section's entry (3.8.4.2)."""
        held = self
        for timer in self.timers:
            if estimate.min_safe_passed(timer.stop_m):
                held = replace(held, timers=tuple(other for other in held.timers if other is not timer))
            elif estimate.is_time(timer.expires_us):
                return held.withdrawn_to(timer.entry_m, timer.entry_m, national_release_mps)
        return held


def hold(
    new: Authority,
    lrbg_m: float,
    stamped_us: int,
    old: HeldAuthority | None,
    length_m: float,
    national_release_mps: float,
) -> HeldAuthority:
    """A new description replaces the old from where it starts (3.7.3.1). Timers run from the stamp (3.8.4.2.1)."""
    restrictions = [
        HeldRestriction(lrbg_m + step.from_m, lrbg_m + to_m, step.speed_mps, length_m if step.length_delay else 0.0)
        for step, to_m in zip(new.speeds, [*(step.from_m for step in new.speeds[1:]), new.speeds_end_m], strict=False)
    ]
    gradients = [(lrbg_m + from_m, gradient) for from_m, gradient in new.gradients]
    gradients_end_m = lrbg_m + new.gradients_end_m
    if old:
        rear_m = lrbg_m - 2 * length_m
        start_m = restrictions[0].from_m if restrictions else math.inf
        kept = [each for each in old.restrictions if each.from_m < start_m and each.to_m > rear_m]
        restrictions[:0] = [each._replace(to_m=min(each.to_m, start_m)) for each in kept]
        start_m = gradients[0][0] if gradients else math.inf
        gradients_end_m = gradients_end_m if gradients else old.gradients_end_m
        steps = pairwise((*old.gradients, (math.inf, 0.0)))
        gradients[:0] = [step for step, (to_m, _) in steps if step[0] < start_m and to_m > rear_m]
    entries_m = [0.0, *(section.end_m for section in new.sections)]
    return HeldAuthority(
        lrbg_m + new.end_m,
        new.end_speed_mps,
        lrbg_m + new.end_m + new.danger_m,
        national_release_mps if new.release_mps is None else new.release_mps,
        tuple(
            SectionTimer(stamped_us + micros(section.timeout_s), lrbg_m + entry_m, lrbg_m + section.timer_stop_m)
            for entry_m, section in zip(entries_m, new.sections, strict=False)
            if section.timeout_s is not None
        ),
        tuple(restrictions),
        tuple(gradients),
        gradients_end_m,
        tuple(area._replace(from_m=lrbg_m + area.from_m, to_m=lrbg_m + area.to_m) for area in new.on_sight),
        math.inf if new.signal_mps is None else new.signal_mps,
    )
