"""Writes a journey out as an MA with its track description, from the train's last balise group."""

from typing import Final

from klarsignal.meaning import codes
from klarsignal.meaning.authority import Authority, GradientStep, LinkedGroup, MaSection, SpeedStep
from klarsignal.plant import survey
from klarsignal.plant.model import Plant
from klarsignal.plant.objects import BaliseGroup, BufferStop
from klarsignal.rbc.journey import Journey

BALISE_ACCURACY_M: Final = 1.0
"""Q_LOCACC. Assumed."""
_DESCRIBED_BEYOND_M: Final = 2.0
"""So that rounding never leaves the supervised location outside the description."""


def describe(plant: Plant, journey: Journey) -> Authority:
    lrbg_m = journey.fix.lrbg_m
    path = journey.path.cut(lrbg_m, journey.path.length_m)
    end_m = min(journey.end_m - lrbg_m, codes.LONGEST - plant.distances.overlap_m - 2 * _DESCRIBED_BEYOND_M)
    overlap = plant.path(path.end, plant.distances.overlap_m)
    ends_at_buffer = isinstance(plant.end_ahead(overlap.end), BufferStop)
    danger_m = 0.0 if journey.halted else overlap.length_m if ends_at_buffer else plant.distances.overlap_m
    described_m = end_m + danger_m + _DESCRIBED_BEYOND_M
    return Authority(
        (MaSection(end_m),),
        danger_m=danger_m,
        release_mps=0.0 if journey.halted else plant.rbc.release_speed_mps,
        speeds=tuple(SpeedStep(*step) for step in survey.speeds(plant, path) if step[0] <= end_m),
        speeds_end_m=described_m,
        gradients=tuple(
            GradientStep(*s) for s in survey.gradients(plant, path + overlap.stretches) if s[0] < described_m
        ),
        gradients_end_m=described_m,
        linking=tuple(
            LinkedGroup(distance_m, thing.nid_lrbg, facing, BALISE_ACCURACY_M)
            for distance_m, thing, facing in survey.lineside(plant, path)
            if isinstance(thing, BaliseGroup) and 0 < distance_m < end_m and thing.nid_lrbg != journey.fix.lrbg
        ),
    )
