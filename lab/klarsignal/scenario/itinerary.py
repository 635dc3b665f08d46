"""Where a scenario's train starts, which routes it takes, and which boundaries it will meet."""

import heapq
from collections.abc import Iterator, Mapping

from msgspec import Struct

from klarsignal.formats.findings import known
from klarsignal.formats.train_file import TrainEntry
from klarsignal.messages.field import Direction
from klarsignal.messages.track import Lie, Place, Stretch
from klarsignal.messages.train import Level
from klarsignal.messages.units import KMH
from klarsignal.obu import StoredPosition
from klarsignal.plant import survey
from klarsignal.plant.boundaries import heading_on
from klarsignal.plant.model import Plant
from klarsignal.plant.objects import AtcGroup, BaliseGroup, Board, OpenEnd, Role, Signal, SignalKind
from klarsignal.plant.path import TOLERANCE_M, Path
from klarsignal.routes.model import Route
from klarsignal.signalling.coders import coder_of


class Boundary(Struct, frozen=True):
    """One crossing ahead of a train. Distances are readings of its odometer."""

    level: Level
    """The one that it changes to."""
    neighbour: str
    """The system on the other side from E2."""
    lto_m: float
    signal: str
    """The first marker board inbound, and the exit signal outbound."""
    signal_m: float
    board_m: float | None = None
    """The radio orientation board."""
    lifted_at: str | None = None
    """The ATC group by which the through-signalling must have come."""
    lifted_m: float | None = None


class Entrance(Struct, frozen=True):
    """What must be clear for a train to appear."""

    sections: tuple[str, ...]
    signal: str | None
    line: str | None
    direction: Direction | None


class Itinerary(Struct, frozen=True):
    id: str
    entry: TrainEntry
    body: tuple[Stretch, ...]
    speed_mps: float
    level: Level
    position: StoredPosition | None
    routes: tuple[str, ...]
    way: tuple[Stretch, ...]
    """From its front at the start, as far as its routes or the points lead."""
    destination_m: float | None
    """Where its routes end, if they do inside the plant."""
    entrance: Entrance
    boundaries: tuple[Boundary, ...]


def plan_train(plant: Plant, routes: Mapping[str, Route], name: str, entry: TrainEntry, front: Place) -> Itinerary:
    """Raises `ValueError`."""
    behind = plant.path(front.turned(), entry.stock.length_m)
    if behind.length_m < entry.stock.length_m - TOLERANCE_M and not isinstance(plant.end_ahead(behind.end), OpenEnd):
        raise ValueError(f"train {name} is {entry.stock.length_m:.0f} m long, and does not fit behind {front}.")
    body = Path(stretch.turned() for stretch in reversed(behind.stretches))
    for _, points, lie in survey.points(plant, body):
        if plant.points[points].lie is not lie:
            raise ValueError(f"train {name} stands over points {points}, which lie the other way. Set them {lie}.")
    section = plant.section_behind(front)
    level = entry.level or (Level.L2 if section and section.controller else Level.NTC)
    allowed_mps = min(entry.stock.max_speed_mps, *(speed for _, speed in survey.speeds(plant, body)))
    speed_mps = (allowed_mps if level is Level.NTC else 0.0) if entry.speed_mps is None else entry.speed_mps
    if level is Level.L2 and speed_mps > 0:
        raise ValueError(f'train {name} starts in level 2, so it starts its mission at a stand. Remove its "speed".')
    if speed_mps > allowed_mps + 1e-9:
        raise ValueError(f"train {name} starts faster than the {allowed_mps / KMH:.0f} km/h that it may run there.")
    chosen = _routes_to(plant, routes, name, entry, front)
    lies = {points: lie for route in chosen for part in route.parts for points, lie in part.points}
    way = _way(plant, front, chosen, lies)
    end = plant.signals.get(chosen[-1].end) if chosen else None
    stops = chosen and chosen[-1].end not in plant.lines and (end or not isinstance(plant.end_ahead(way.end), OpenEnd))
    return Itinerary(
        name,
        entry,
        body.stretches,
        speed_mps,
        level,
        _stored_position(plant, name, front) if level is Level.L2 else None,
        tuple(route.id for route in chosen),
        way.stretches,
        (way.distance_m(end.place) if end else way.length_m) if stops else None,
        _entrance(plant, body, front, speed_mps),
        tuple(_boundaries(plant, way, level)),
    )


def _routes_to(plant: Plant, routes: Mapping[str, Route], name: str, entry: TrainEntry, front: Place) -> list[Route]:
    """The shortest way, with normal legs preferred."""
    if entry.to is None:
        return []
    known(
        entry.to, dict.fromkeys(route.end for route in routes.values()), "signal, line or track end at a route's end,"
    )
    for waypoint in entry.via:
        known(waypoint, [*plant.signals, *routes], "signal or route")
    starting: dict[str, list[Route]] = {}
    for route in routes.values():
        starting.setdefault(route.start, []).append(route)
    first = survey.find(plant, front, Signal, lambda signal: signal.id in starting)
    queue: list[tuple[float, tuple[str, ...], str, int]] = [(0.0, (), first[0].id, 0)] if first else []
    done = set()
    while queue:
        cost_m, taken, at, passed = heapq.heappop(queue)
        passed += entry.via[passed : passed + 1] == (at,)
        if at == entry.to and passed == len(entry.via) and (taken or at == (first and first[0].id)):
            return [routes[route] for route in taken]
        if (at, passed) not in done:
            done.add((at, passed))
            for route in starting.get(at, ()):
                turnouts = sum(lie is Lie.REVERSE for part in route.parts for _, lie in part.points)
                onward_m = cost_m + sum(stretch.length_m for stretch in route.stretches) + 100.0 * turnouts
                named = entry.via[passed : passed + 1] == (route.id,)
                heapq.heappush(queue, (onward_m, (*taken, route.id), route.end, passed + named))
    via = f" by way of {', '.join(entry.via)}" if entry.via else ""
    raise ValueError(f"no routes lead train {name} from {front} to {entry.to}{via}. Check its direction.")


def _way(plant: Plant, front: Place, routes: list[Route], lies: Mapping[str, Lie]) -> Path:
    if not routes:
        return Path(plant.walk(front))
    first = survey.find(plant, front, Signal, lambda signal: signal.id == routes[0].start)
    assert first is not None
    way = first[1] + (stretch for route in routes for stretch in route.stretches)
    return way + plant.walk(way.end)


def _stored_position(plant: Plant, name: str, front: Place) -> StoredPosition:
    behind = Path(plant.walk(front.turned()))
    for distance_m, thing, facing in survey.lineside(plant, behind):
        if isinstance(thing, BaliseGroup):
            between = behind.cut(0.0, distance_m).stretches
            if all(len(plant.onward(stretch.turned())) < 2 for stretch in between[1:]):
                return StoredPosition(thing.nid_lrbg, not facing, distance_m)
            break
    raise ValueError(
        f"train {name} starts in level 2, so it needs a balise group behind its front with no facing points between. "
        "Move the train, or add a group."
    )


def _entrance(plant: Plant, body: Path, front: Place, speed_mps: float) -> Entrance:
    found = survey.find(plant, front, Signal)
    ahead = found[1].stretches if found and speed_mps > 0 else ()
    sections = tuple(span.section.id for span in survey.sections(plant, body + ahead))
    signal = found[0].id if found and speed_mps > 0 and found[0].kind is not SignalKind.MARKER else None
    section = plant.section_behind(front)
    line = section.line if section else None
    return Entrance(sections, signal, line, heading_on(plant, plant.lines[line], front) if line else None)


def _boundaries(plant: Plant, way: Path, level: Level) -> Iterator[Boundary]:
    things = [(distance_m, thing) for distance_m, thing, facing in survey.lineside(plant, way) if facing]
    signals = [(distance_m, thing) for distance_m, thing in things if isinstance(thing, Signal)]
    since_m = 0.0
    for lto_m, group in things:
        inbound = level is Level.NTC
        if not isinstance(group, BaliseGroup) or (Role.LTO if inbound else Role.LTO_STM) not in group.roles:
            continue
        level = Level.L2 if inbound else Level.NTC
        beside = [each for each in signals if (each[0] >= lto_m) == inbound]
        signal_m, signal = (beside[0] if inbound else beside[-1]) if beside else (lto_m, group)
        outside = way.cut(since_m, lto_m) if inbound else way.cut(lto_m, way.length_m)
        neighbour = "H" if any(span.section.line for span in survey.sections(plant, outside)) else "M"
        approach = [(m, thing) for m, thing in things if inbound and since_m <= m <= lto_m]
        board_m = next((m for m, thing in reversed(approach) if isinstance(thing, Board)), None)
        taf_m = next((m for m, g in approach if isinstance(g, BaliseGroup) and Role.ATAF in g.roles), lto_m)
        coded = [(m, g) for m, g in approach if m > taf_m and isinstance(g, AtcGroup) and g.signal is not None]
        lifted_m, lifted_at = next(
            ((m, g.id) for m, g in coded if coder_of(plant, g).target == signal.id), (None, None)
        )
        yield Boundary(level, neighbour, lto_m, signal.id, signal_m, board_m, lifted_at, lifted_m)
        since_m = lto_m
