"""What a driver makes of the lamps along the way (TDOK 2013:0625 6.3).

Every driver stops for a level crossing, bridge or landslide signal. Only one with no cab signalling takes speeds and
warnings from the main signals and their distants. A signal that should be lit and is dark means its worst.
"""

import math
from collections.abc import Mapping, Sequence

from klarsignal.messages.field import Aspect
from klarsignal.messages.train import Purpose, Target
from klarsignal.railway.plant.objects import SITE_OF, Auxiliary, AuxiliaryKind, Dwarf, Signal, SignalKind
from klarsignal.railway.plant.path import TOLERANCE_M
from klarsignal.railway.signalling.aspect_meanings import FAST_MPS, MEANINGS, WARNINGS_MPS, speed_mps
from klarsignal.world.way_ahead import Light

_SITE_DISTANTS = (AuxiliaryKind.LEVEL_CROSSING_DISTANT, AuxiliaryKind.LANDSLIDE_DISTANT)
_DISTANTS = (AuxiliaryKind.DISTANT, AuxiliaryKind.REPEATING_DISTANT)


def means_stop(signal: Signal | Dwarf | Auxiliary, aspect: Aspect) -> bool:
    if aspect is not Aspect.DARK:
        return aspect in (Aspect.STOP, Aspect.DISTANT_STOP)
    unlit = (SignalKind.STOP_LAMP, AuxiliaryKind.LANDSLIDE, AuxiliaryKind.LANDSLIDE_DISTANT)
    return isinstance(signal, Dwarf) or signal.kind not in unlit


class LampReading:
    def __init__(self) -> None:
        self.ceiling_mps = FAST_MPS
        """By the last main signal passed."""
        self._expected_mps: dict[str, float] = {}

    @staticmethod
    def heeded(lights: Sequence[Light], by_lineside: bool) -> list[Light]:
        """Only a driver with no cab signalling goes by the lineside's speeds (0625-6.3)."""
        return [light for light in lights if by_lineside or light.signal.kind in SITE_OF]

    def pass_signal(self, signal: Signal, aspect: Aspect) -> None:
        if signal.is_main:
            self.ceiling_mps = speed_mps(aspect) or self.ceiling_mps

    def targets(self, lights: Sequence[Light], front_m: float, aspects: Mapping[str, Aspect]) -> list[Target]:
        """Reads those that are in sight. A warning is remembered until its signal is."""
        if not lights:
            self._expected_mps = {}
            return []
        ahead = [light for light in lights if light.at_m > front_m + TOLERANCE_M]
        for index, (_, seen_from_m, signal) in enumerate(ahead):
            if front_m > seen_from_m - TOLERANCE_M:
                self._read(signal, aspects.get(signal.id, Aspect.DARK), [each.signal for each in ahead[index + 1 :]])
        self._expected_mps = {each.signal.id: self._expected_mps.get(each.signal.id, math.inf) for each in ahead}
        return [
            Target(at_m, self._expected_mps[signal.id], Purpose.SIGNAL)
            for at_m, _, signal in ahead
            if self._expected_mps[signal.id] < FAST_MPS
        ]

    def _read(self, signal: Signal | Auxiliary, aspect: Aspect, beyond: list[Signal | Auxiliary]) -> None:
        expected, open_mps = self._expected_mps, 0.0 if means_stop(signal, aspect) else math.inf
        if isinstance(signal, Signal):
            expected[signal.id] = speed_mps(aspect) if signal.is_main else open_mps
            if meaning := MEANINGS.get(aspect):
                mains = [each for each in beyond if isinstance(each, Signal)]
                if light := next((each for each in mains if each.is_main and not each.dwarf), None):
                    is_told = meaning.next_light_mps < FAST_MPS or aspect is Aspect.EXPECT_PROCEED
                    # A main dwarf's caution does not take back what a distant has said.
                    if is_told and not (signal.dwarf and expected.get(light.id, math.inf) < FAST_MPS):
                        expected[light.id] = meaning.next_light_mps
                for each in mains if meaning.next_mps < FAST_MPS else ():
                    expected[each.id] = meaning.next_mps
                    if each.is_main:
                        break
        elif signal.kind in _DISTANTS and signal.of:
            expected[signal.of] = WARNINGS_MPS.get(aspect, 0.0)
        elif signal.kind in _SITE_DISTANTS:
            expected.update((e.id, open_mps) for e in beyond if isinstance(e, Auxiliary) and e.of == signal.of)
        elif signal.kind in SITE_OF:
            expected[signal.id] = open_mps
