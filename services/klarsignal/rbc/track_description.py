"""Writes a journey out as an MA with its track description, from the train's last balise group."""

from collections.abc import Iterator
from typing import Final

from klarsignal.etcs import Packet
from klarsignal.messages.field import AtcKind
from klarsignal.messages.train import Brake
from klarsignal.railway.plant import survey
from klarsignal.railway.plant.boundaries import EXIT_ANNOUNCERS, EXIT_LEVELS, announcement
from klarsignal.railway.plant.model import Plant
from klarsignal.railway.plant.objects import BALISE_ACCURACY_M, AtcGroup, BaliseGroup, BufferStop, System
from klarsignal.railway.plant.path import TOLERANCE_M
from klarsignal.railway.routes.beyond import danger_distance_m, least_danger_distance_m
from klarsignal.rbc.journey import Journey
from klarsignal.semantics import codes
from klarsignal.semantics.authority import Authority, GradientStep, LinkedGroup, MaSection, OnSight, SpeedStep, capped
from klarsignal.semantics.orders import LevelOrder, Temporary, level_order_packet

ACKNOWLEDGE_ON_SIGHT_M: Final = 300.0
_DESCRIBED_BEYOND_M: Final = 2.0
"""So that rounding never leaves the supervised location outside the description."""


def describe(plant: Plant, journey: Journey, on_sight_from_m: float = 0.0, up_to_m: float | None = None) -> Authority:
    """`up_to_m` gives the MA as it would be if it ended there.

    Towards system M or S it ends at line speed, not at a stop (0629-7.2a, 0629-11.1).
    """
    fix, settings = journey.fix, plant.rbc
    path = journey.path.cut(fix.reference_m, journey.path.length_m if up_to_m is None else up_to_m)
    overlap_m = _overlap_m(plant, journey, journey.path.length_m if up_to_m is None else up_to_m)
    longest_m = 10 * codes.LONGEST - overlap_m - 2 * _DESCRIBED_BEYOND_M
    end_m = min((journey.end_m if up_to_m is None else up_to_m) - fix.reference_m, longest_m)
    overlap = plant.path(path.end, overlap_m)
    ends_at_buffer = isinstance(plant.end_ahead(overlap.end), BufferStop)
    danger_m = 0.0 if journey.halted else overlap.length_m if ends_at_buffer else overlap_m
    described_m = end_m + danger_m + _DESCRIBED_BEYOND_M
    passed = list(survey.lineside(plant, path))
    speeds = _under_atc(passed, tuple(SpeedStep(*step) for step in survey.speeds(plant, path) if step[0] <= end_m))
    unsignalled = up_to_m is None and journey.line is not None and journey.line.system in (System.M, System.S)
    slopes = survey.gradients(plant, path + overlap.stretches)
    return Authority(
        (MaSection(end_m),),
        speeds[-1].speed_mps if unsignalled else 0.0,
        danger_m,
        0.0 if journey.halted else settings.release_speed_mps,
        speeds,
        described_m,
        tuple(GradientStep(*step) for step in slopes if step[0] < described_m),
        described_m,
        tuple(_on_sight(journey, on_sight_from_m, end_m)),
        tuple(
            LinkedGroup(distance_m, thing.nid_lrbg, facing, BALISE_ACCURACY_M, Brake(settings.link_reaction))
            for distance_m, thing, facing in passed
            if isinstance(thing, BaliseGroup) and 0 < distance_m < end_m and thing.nid_lrbg != fix.lrbg
        ),
    )


def restrictions(plant: Plant, journey: Journey) -> list[Temporary]:
    """0-126 are the ids of balises, and 255 cannot be replaced (7.5.1.99)."""
    path = journey.path.cut(journey.fix.reference_m, journey.path.length_m)
    return [
        Temporary(127 + each.number, each.from_m, each.to_m, each.speed_mps)
        for each in survey.restrictions(plant, path)
    ]


def exit_order(plant: Plant, journey: Journey) -> Iterator[Packet]:
    """The change of level, if no LTA announces it (0629-7.2i)."""
    fix = journey.fix
    announced = False
    for distance_m, thing, facing in survey.lineside(plant, journey.path) if journey.line else ():
        if facing and isinstance(thing, BaliseGroup):
            announced |= distance_m > journey.started_m and not EXIT_ANNOUNCERS.isdisjoint(thing.roles)
            level = next((EXIT_LEVELS[role] for role in thing.roles if role in EXIT_LEVELS), None)
            if level and distance_m > fix.front_m and (plant.rbc.announces_exit or not announced):
                way = journey.path.cut(fix.reference_m, distance_m)
                yield level_order_packet(LevelOrder(level, *announcement(plant, way)), plant.rbc.nid_ntc, fix.nominal)


def _overlap_m(plant: Plant, journey: Journey, end_m: float) -> float:
    """Of the route that the MA ends in. A train that has none yet may be on any that leads to its first signal."""
    routes = [leg.route.id for leg in journey.legs if abs(leg.end_m - end_m) < TOLERANCE_M]
    if not routes and end_m < journey.first_signal_m + TOLERANCE_M:
        return least_danger_distance_m(plant, journey.first_signal)
    return danger_distance_m(plant, routes[0] if routes else None)


def _under_atc(passed: list[survey.Passed], speeds: tuple[SpeedStep, ...]) -> tuple[SpeedStep, ...]:
    """From the announcement of the exit, no faster than ATC will allow when it takes over (0629-7.2j)."""
    facing = [(distance_m, thing) for distance_m, thing, is_facing in passed if is_facing]
    from_m = next((m for m, g in facing if isinstance(g, BaliseGroup) and EXIT_ANNOUNCERS.intersection(g.roles)), 0.0)
    ht = next((g for m, g in facing if m >= from_m and isinstance(g, AtcGroup) and g.kind is AtcKind.HT), None)
    return speeds if ht is None or ht.speed_mps is None else capped(speeds, from_m, ht.speed_mps)


def _on_sight(journey: Journey, from_m: float, end_m: float) -> Iterator[OnSight]:
    areas = [(leg.start_m, leg.end_m) for leg in journey.legs if leg.on_sight]
    if journey.on_sight:
        areas.insert(0, (from_m, journey.onward[0].end_m if journey.onward else journey.first_signal_m))
    joined: list[tuple[float, float]] = []
    for low_m, high_m in areas:
        joined.append((joined.pop()[0], high_m) if joined and low_m <= joined[-1][1] else (low_m, high_m))
    for low_m, high_m in joined:
        start_m, stop_m = max(0.0, low_m - journey.fix.reference_m), min(end_m, high_m - journey.fix.reference_m)
        if stop_m > start_m:
            yield OnSight(start_m, stop_m, None, ACKNOWLEDGE_ON_SIGHT_M)
