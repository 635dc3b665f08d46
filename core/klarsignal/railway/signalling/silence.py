"""How long a train may go on with an authority that nobody can take back from it."""

from typing import Final

from klarsignal.railway.plant.model import Plant
from klarsignal.railway.signalling.advance import advance_braking_mps2

BUILD_UP_S: Final = 10.0
"""From a brake order to full braking, in the slowest train. Assumed."""


def weakest_braking_mps2(plant: Plant) -> float:
    steepest = max(abs(gradient) for track in plant.tracks.values() for _, gradient in track.gradients)
    return advance_braking_mps2(plant.distances, -steepest)


def longest_braking_s(plant: Plant) -> float:
    fastest_mps = max(speed for track in plant.tracks.values() for _, speed in track.speeds)
    return BUILD_UP_S + fastest_mps / weakest_braking_mps2(plant)


def silence_s(plant: Plant) -> float | None:
    """From the RBC's last word until every train stands. `None` if silence stops no train."""
    national = plant.national_values
    return None if national.m_nvcontact == "none" else national.t_nvcontact_s + longest_braking_s(plant)
