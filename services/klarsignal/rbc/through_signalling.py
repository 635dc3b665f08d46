"""Through-signalling: how fast a train may be let up to the first marker board (TDOK 2013:0629 chapter 6)."""

from itertools import pairwise

from klarsignal.messages.addresses import INTERLOCKING
from klarsignal.messages.routes import RouteKind, ThroughSignal
from klarsignal.railway.plant import survey
from klarsignal.railway.plant.boundaries import Entry
from klarsignal.railway.plant.model import Plant
from klarsignal.railway.plant.objects import Steps, System
from klarsignal.railway.plant.path import Path
from klarsignal.railway.routes.level_1 import level_1_reach_m
from klarsignal.railway.signalling.advance import approach_speed_mps
from klarsignal.rbc.area import RbcArea
from klarsignal.rbc.journey import end_of_m
from klarsignal.service import Context


def follows_routes(plant: Plant, entry: Entry) -> bool:
    """With no dialogue: by the alternative solution (0629-6.2a), and always towards E1 (0629-10.1a)."""
    return plant.rbc.through_signal_on == "route" or bool(entry.line and plant.lines[entry.line].system is System.E1)


def through_speed_mps(plant: Plant, marker: str, ahead: Path, end_m: float) -> float | None:
    """The highest speed on the relay interface from which all that lies ahead can be met. `None` is line speed."""
    line_mps = survey.speed_mps(plant, plant.signals[marker].place.turned())
    limits = survey.speed_limits(plant, ahead)
    targets = [step for (_, before_mps), step in pairwise(((0.0, line_mps), *limits)) if step[1] < before_mps]
    allowed_mps = min(
        approach_speed_mps(plant.distances, at_m, speed_mps, survey.mean_gradient(plant, ahead.cut(0.0, at_m)))
        for at_m, speed_mps in [*targets, (end_m, 0.0)]
    )
    offered = [speed for speed in (line_mps, *plant.rbc.through_speeds) if speed <= min(allowed_mps, line_mps)]
    if end_m < plant.rbc.clear_ahead_m:
        offered = [speed for speed in offered if speed < line_mps]
    if _is_from_e1(plant, marker):
        offered = [speed for speed in offered if _suits_level_1(plant, marker, speed, limits, end_m)]
    return None if line_mps in offered else max(offered, default=0.0)


def _is_from_e1(plant: Plant, marker: str) -> bool:
    behind = plant.section_behind(plant.signals[marker].place)
    return bool(behind and behind.line and plant.lines[behind.line].system is System.E1)


def _suits_level_1(plant: Plant, marker: str, speed_mps: float, limits: Steps, end_m: float) -> bool:
    """A coder knows only this speed. Its MA allows it for as far as a stop takes (0629-10.1a)."""
    reach_m = level_1_reach_m(plant, marker, speed_mps)
    return reach_m <= end_m and all(limit_mps >= speed_mps for from_m, limit_mps in limits if from_m < reach_m)


class ByRoutes:
    def __init__(self, area: RbcArea) -> None:
        self._area = area
        entries = (entry for entry in area.entry_at.values() if follows_routes(area.plant, entry))
        self._signalled_mps: dict[str, float | None] = {entry.marker: 0.0 for entry in entries}

    def lapsed(self) -> None:
        self._signalled_mps = dict.fromkeys(self._signalled_mps, 0.0)

    def review(self, ctx: Context) -> None:
        for marker, before_mps in self._signalled_mps.items():
            speed_mps = self._signalled_mps[marker] = self._speed_mps(marker)
            if speed_mps != before_mps:
                ctx.send(INTERLOCKING, ThroughSignal(marker, speed_mps))

    def _speed_mps(self, marker: str) -> float | None:
        """A special train route is never pre-signalled (0629-7.1n)."""
        area, path, end = self._area, Path(()), marker
        while path.length_m < area.plant.rbc.longest_ma_m and (route := area.signalled(end, RouteKind.TRAIN)):
            path, end = path + route.stretches, route.end
        return through_speed_mps(area.plant, marker, path, end_of_m(area.plant, path, end)) if path.stretches else 0.0
