"""Flank protection: on each branch, the nearest points, signal or buffer stop. Our assumption for TDOK 2013:0623."""

from klarsignal.messages.track import Lie, Stretch
from klarsignal.plant import survey
from klarsignal.plant.model import Plant
from klarsignal.plant.objects import AtPoints, OpenEnd, Signal
from klarsignal.plant.path import Path
from klarsignal.routes.model import Flank, Positions


def flank_of(plant: Plant, positions: Positions, in_route: set[str]) -> Flank:
    """The protection for some of a route's points. `in_route` names all of them, which cannot also protect it."""
    points: list[tuple[str, Lie]] = []
    signals: list[str] = []
    area: list[Stretch] = []
    open_at: list[str] = []
    branches = [plant.points[name].leg(lie.other) for name, lie in positions]
    seen = set(branches)
    while branches:
        stretch = plant.rest_of_track(branches.pop(0))
        towards_us = (
            p for p in survey.lineside(plant, Path([stretch])) if isinstance(p.thing, Signal) and not p.facing
        )
        if nearest := next(towards_us, None):
            signals.append(nearest.thing.id)
            area.append(stretch.part(0.0, nearest.distance_m).turned())
            continue
        area.append(stretch.turned())
        match plant.end_ahead(stretch):
            case OpenEnd(name):
                open_at.append(name)
            case AtPoints(name) if name in in_route:
                pass
            case AtPoints(name, Lie() as leg):
                points.append((name, leg.other))
            case _:
                branches.extend(place for place in plant.onward(stretch) if place not in seen)
                seen.update(branches)
    return Flank(tuple(points), tuple(signals), tuple(area), tuple(open_at))
