"""Limits on a plant and a scenario, well above real use. Each is checked before the work that it bounds."""

from collections import Counter
from typing import Final

from klarsignal.inputs.schema.problem_list import ProblemList
from klarsignal.railway.plant.model import Plant
from klarsignal.railway.routes.approach import LOOK_BACK_M
from klarsignal.railway.routes.ways import TooManyWaysError, branches, ways_from

MOST_OBJECTS: Final = 10_000
"""Under any one key, such as `signals`."""
MOST_ON_A_TRACK: Final = 1000
MOST_TRAINS: Final = 5000


def check_counts(problems: ProblemList) -> None:
    """On the file as it was parsed, since converting a huge one takes long."""
    for key, count in problems.document.sizes().items():
        most = MOST_TRAINS if key == "trains" else MOST_OBJECTS
        if count > most:
            problems.add((key,), f"there are {count} {key}, and the limit is {most}. Divide the file.")
    problems.raise_any()


def check_crowding(plant: Plant, problems: ProblemList) -> None:
    counts = Counter({track: len(things) for track, things in plant.lineside_on.items()})
    counts.update({track: len(pieces) for track, pieces in plant.sections_on.items()})
    for track, count in counts.items():
        if count > MOST_ON_A_TRACK:
            text = f"track {track} has {count} sections and objects, and the limit is {MOST_ON_A_TRACK}."
            problems.add(("tracks", track), f"{text} Divide it into tracks that join.")
    problems.raise_any()


def check_ways(plant: Plant, problems: ProblemList) -> None:
    """Each set of points with no signal after it can double the ways."""
    for key, starts in (("signals", plant.signals), ("dwarfs", plant.dwarfs)):
        for start in starts.values():
            try:
                list(ways_from(plant, start))
                list(branches(plant, start.place, plant.distances.protection_m))
                list(branches(plant, start.place.turned(), LOOK_BACK_M))
            except TooManyWaysError as error:
                problems.add((key, start.id), f"at {start.id}, {error}")
                problems.raise_any()
