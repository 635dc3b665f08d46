"""How far a level 1 MA reaches past the first marker board (0629-10.1a). The coders and the RBC both go by this."""

from typing import Final

from klarsignal.railway.plant import survey
from klarsignal.railway.plant.model import Plant
from klarsignal.railway.routes.ways import branches
from klarsignal.railway.signalling.advance import warning_distance_m

_CHANGES_WITHIN_M: Final = 500.0
"""Before the marker board. The MA must not have a train brake here, just before the change of level."""


def level_1_reach_m(plant: Plant, marker: str, speed_mps: float) -> float:
    """A stop from the through-signalled speed, on the worst fall that a train may meet. A rise is not counted on."""
    rules, place = plant.distances, plant.signals[marker].place
    if not any(rise for track in plant.tracks.values() for _, rise in track.gradients):
        return warning_distance_m(rules, speed_mps, 0.0)
    level_m = warning_distance_m(rules, survey.speed_mps(plant, place.turned()), 0.0)
    before = (0.0 - rise for _, rise in survey.gradients(plant, plant.path(place.turned(), _CHANGES_WITHIN_M)))
    beyond = (survey.mean_gradient(plant, way) for way in branches(plant, place, level_m))
    return warning_distance_m(rules, speed_mps, min(0.0, *before, *beyond))
