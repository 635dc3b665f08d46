"""What ATC has read from the track, and the limits that follow from it."""

import math
from typing import NamedTuple

from klarsignal.atc.config import AtcConfig
from klarsignal.messages.field import AtcKind, AtcTelegram
from klarsignal.messages.train import Purpose, Target
from klarsignal.railway.motion.curves import Limit, braking_curve
from klarsignal.railway.signalling.advance import advance_braking_mps2


class AtcTarget(NamedTuple):
    target: Target
    limit: Limit
    """Where ATC brakes for it."""


class Restrictions:
    def __init__(self, config: AtcConfig, line_mps: float | None = None) -> None:
        self._config = config
        self._line_mps, self._signal_mps = line_mps or math.inf, math.inf
        self._targets: dict[Purpose, AtcTarget] = {}
        self.stop_passed: Target | None = None
        self._passage_until_m = -math.inf

    def allow_passage(self, odometer_m: float) -> None:
        """The driver has pressed the button for passing a signal at stop."""
        self._passage_until_m, self.stop_passed = odometer_m + self._config.settings.passage_m, None

    @property
    def ceiling_mps(self) -> float:
        return min(self._config.max_speed_mps, self._line_mps, self._signal_mps)

    @property
    def targets(self) -> list[AtcTarget]:
        return list(self._targets.values())

    def read(self, telegram: AtcTelegram, odometer_m: float) -> None:
        """A signal's group replaces the signal target, so an Rfsi with no target lifts it (0629-8.1l, 0629-8.1n)."""
        speed_mps = math.inf if telegram.speed_mps is None else telegram.speed_mps
        purpose = Purpose.SPEED_LIMIT if telegram.kind in (AtcKind.HT, AtcKind.OTG, AtcKind.GMO) else Purpose.SIGNAL
        if telegram.kind is AtcKind.HT:
            self._line_mps = speed_mps
        elif telegram.kind is AtcKind.HSI:
            if speed_mps == 0 and odometer_m <= self._passage_until_m:
                speed_mps, self._passage_until_m = self._config.settings.release_speed_mps, -math.inf
            self._signal_mps = speed_mps
            self.stop_passed = self.stop_passed or (Target(odometer_m, 0.0, purpose) if speed_mps == 0 else None)
        self._targets.pop(purpose, None)
        if telegram.target_speed_mps is not None:
            self._targets[purpose] = self._supervise(telegram, odometer_m, telegram.target_speed_mps, purpose)

    def _supervise(self, telegram: AtcTelegram, odometer_m: float, speed_mps: float, purpose: Purpose) -> AtcTarget:
        settings = self._config.settings
        target_m = odometer_m + telegram.target_distance_m
        curve = braking_curve(target_m, speed_mps, [(0.0, advance_braking_mps2(self._config.rules, telegram.gradient))])
        release_mps = settings.release_speed_mps if speed_mps == 0 else 0.0
        warning = Limit(curve, settings.warning_s, max(release_mps, speed_mps + settings.overspeed_mps))
        approach = warning.approach(self._config.max_speed_mps)
        if release_mps > 0:
            approach = ((warning.odometer_m(release_mps), release_mps), *approach)
        target = Target(target_m, speed_mps, purpose, release_mps, approach)
        return AtcTarget(target, Limit(curve, floor_mps=warning.floor_mps))
