"""Where a scenario's train starts, where it goes, and what it will meet."""

from collections.abc import Iterator, Mapping, Sequence

from msgspec import Struct
from msgspec.structs import replace

from klarsignal.inputs.schema.places import Places
from klarsignal.inputs.schema.problem_list import known
from klarsignal.inputs.schema.train_file import MovementEntry, TrainEntry
from klarsignal.messages.field import Direction
from klarsignal.messages.track import Place, Stretch
from klarsignal.messages.train import Level
from klarsignal.messages.units import KMH
from klarsignal.obu import StoredPosition
from klarsignal.railway.motion.stock import BUNDLED, Stock
from klarsignal.railway.plant import survey
from klarsignal.railway.plant.boundaries import heading_on
from klarsignal.railway.plant.model import Plant
from klarsignal.railway.plant.objects import BaliseGroup, OpenEnd, Signal, SignalKind, Site, System
from klarsignal.railway.plant.path import TOLERANCE_M, Path
from klarsignal.railway.plant.shunting import ending_boards
from klarsignal.railway.routes.model import Route
from klarsignal.railway.signalling.advance import approach_speed_mps, warning_distance_m
from klarsignal.railway.signalling.aspect_meanings import FAST_MPS
from klarsignal.railway.signalling.reach import told_too_late
from klarsignal.scenario.compile.boundaries import Boundary, boundaries_on
from klarsignal.scenario.compile.hand_over import Approach
from klarsignal.scenario.compile.lineside import warning_m
from klarsignal.scenario.compile.movements import plan_movements
from klarsignal.world import Movement
from klarsignal.world.brakes import Brakes
from klarsignal.world.config import HandOver
from klarsignal.world.driving import BRAKE_SHARE


class Entrance(Struct, frozen=True):
    """What must be clear for a train to appear."""

    sections: tuple[str, ...]
    signal: str | None
    line: str | None
    direction: Direction | None
    further: tuple[str, ...] = ()
    """On short blocks: the signals beyond the first that a train at speed would already have been warned of."""
    under: tuple[str, ...] = ()
    """The sections that the train is on as it appears."""


class Itinerary(Struct, frozen=True):
    id: str
    entry: TrainEntry
    stock: Stock
    body: tuple[Stretch, ...]
    speed_mps: float
    level: Level
    position: StoredPosition | None
    movements: tuple[Movement, ...]
    way: tuple[Stretch, ...]
    """From its front at the start, as far as its routes or the points lead."""
    route_starts_m: tuple[float, ...]
    """How far along that way each route of each movement starts."""
    entrance: Entrance
    boundaries: tuple[Boundary, ...]
    hand_overs: tuple[HandOver, ...] = ()

    @property
    def destination_m(self) -> float | None:
        """Where its last movement ends, if that is inside the plant."""
        return self.movements[-1].end_m


def plan_train(plant: Plant, routes: Mapping[str, Route], name: str, entry: TrainEntry, places: Places) -> Itinerary:
    """Raises `ValueError`."""
    front = places.place(entry.at, f"train {name}")
    stock = BUNDLED[entry.stock] if isinstance(entry.stock, str) else entry.stock
    body = _body(plant, name, front, stock.length_m)
    level = entry.level or _level_at(plant, front, entry.etcs)
    if not entry.etcs and entry.external:
        raise ValueError(f"train {name} has no ETCS, so it has no unit to replace. Choose another train.")
    if not entry.etcs and level is not Level.NTC:
        raise ValueError(f'train {name} has no ETCS, so it runs on ATC alone. Remove its "level".')
    speed_mps = _speed_mps(plant, name, entry, body, stock, level)
    for signal in entry.passes_stop_at:
        known(signal, [*plant.signals, *plant.dwarfs, *ending_boards(plant)], "signal")
    for group in entry.misses:
        known(group, {**plant.balises, **plant.atc}, "balise group or ATC group")
    first = MovementEntry(to=entry.to, via=entry.via, stops=entry.stops, shunting=entry.shunting)
    movements, way, starts_m = plan_movements(
        plant, routes, name, [first, *entry.then], front, stock.length_m, entry.driver.stops_short_m, places
    )
    boundaries = () if entry.parked else tuple(boundaries_on(plant, way, level))
    hand_overs = tuple(_hand_overs(plant, entry, stock, way, level, boundaries))
    _require_crossings_closed(plant, name, entry, body, way)
    entrance = _entrance(plant, body, front, speed_mps)
    targets = [(stop.target_m - entry.driver.stops_short_m, 0.0) for stop in movements[0].stops[:1]]
    targets += [(each.lto_m, each.speeds[-1].steady_mps) for each in hand_overs[:1]]
    speed_mps = min(speed_mps, _arrival_mps(plant, entry, stock, body, way, [*targets, *_unwarned(plant, front)]))
    return Itinerary(
        name,
        entry,
        stock,
        body.stretches,
        speed_mps,
        level,
        _stored_position(plant, front) if level.has_authorities else None,
        movements,
        way.stretches,
        starts_m,
        entrance,
        boundaries,
        hand_overs,
    )


def _require_crossings_closed(plant: Plant, name: str, entry: TrainEntry, body: Path, way: Path) -> None:
    """A level crossing on the line knows nothing of a train that has yet to appear."""
    section = plant.section_behind(body.end)
    for at_m, site, _ in survey.lineside(plant, body + way.stretches) if plant.line_crossings else ():
        if isinstance(site, Site) and site.id in plant.line_crossings:
            least_m = warning_m(plant, site) if section and section.line and not entry.parked else 0.0
            if at_m - body.length_m <= least_m:
                raise ValueError(
                    f"train {name} starts too near {site.kind} {site.id} for that to close in time. "
                    f"Start it at least {least_m:.0f} m before it, or beyond it."
                )


def _hand_overs(
    plant: Plant, entry: TrainEntry, stock: Stock, way: Path, level: Level, boundaries: Sequence[Boundary]
) -> Iterator[HandOver]:
    for each in boundaries if entry.etcs else ():
        if each.inbound and each.level and level in (Level.NTC, Level.L1):
            approach = Approach(plant, way, each.lto_m, each.signal_m, stock, entry.obu)
            is_told = each.neighbour == System.H and entry.atc.in_service
            yield approach.from_level_1() if level is Level.L1 else approach.hand_over(is_told)
        level = each.level or level


def _near_signals(plant: Plant, front: Place) -> list[tuple[Signal, float]]:
    """The first block signal, and those that it tells of too late, each with its distance."""
    found = survey.find(plant, front, Signal)
    if found is None or found[0].kind is not SignalKind.BLOCK:
        return []
    signal, coming = found
    further = told_too_late(plant, coming, signal)
    return [(signal, coming.length_m), *((each, coming.length_m + way.length_m) for each, way in further)]


def _unwarned(plant: Plant, front: Place) -> Iterator[tuple[float, float]]:
    """A signal that clears only for a train that is there, and that this one first hears of at its first signal."""
    near = _near_signals(plant, front)
    return ((at_m - near[0][1], 0.0) for signal, at_m in near if signal.kind is not SignalKind.BLOCK)


def _body(plant: Plant, name: str, front: Place, length_m: float) -> Path:
    behind = plant.path(front.turned(), length_m)
    if behind.length_m < length_m - TOLERANCE_M and not isinstance(plant.end_ahead(behind.end), OpenEnd):
        raise ValueError(f"train {name} is {length_m:.0f} m long, and does not fit behind {plant.shown(front)}.")
    body = Path(stretch.turned() for stretch in reversed(behind.stretches))
    for _, points, lie in survey.points(plant, body):
        if plant.points[points].lie is not lie:
            raise ValueError(f"train {name} stands over points {points}, which lie the other way. Set them {lie}.")
    return body


def _level_at(plant: Plant, front: Place, etcs: bool) -> Level:
    section = plant.section_behind(front)
    if section is None or not etcs:
        return Level.NTC
    if section.line:
        return Level.L1 if plant.lines[section.line].system is System.E1 else Level.NTC
    found = survey.find(plant, front, Signal)
    return Level.NTC if found and found[0].kind is SignalKind.MAIN else Level(plant.rbc.level)


def _speed_mps(plant: Plant, name: str, entry: TrainEntry, body: Path, stock: Stock, level: Level) -> float:
    line_mps = min(speed for _, speed in survey.speeds(plant, body))
    allowed_mps = min(stock.max_speed_mps, line_mps)
    if not entry.atc.in_service:
        allowed_mps = min(allowed_mps, FAST_MPS)
    if not entry.etcs and _level_at(plant, body.end, etcs=True).by_radio and _is_before_a_marker(plant, body.end):
        if entry.speed_mps:
            raise ValueError(f'train {name} has no ETCS, so among marker boards it starts at a stand. Remove "speed".')
        return 0.0
    stands = level is not Level.NTC or entry.shunting or entry.parked
    if stands and entry.speed_mps:
        raise ValueError(
            f'train {name} starts at a stand: only a train in level NTC can start moving. Remove its "speed".'
        )
    if entry.speed_mps and entry.speed_mps > line_mps + 1e-9:
        raise ValueError(f"train {name} starts faster than the {line_mps / KMH:.0f} km/h that it may run there.")
    if entry.speed_mps is not None:
        return min(entry.speed_mps, allowed_mps)
    return 0.0 if stands or _is_near_a_station_signal(plant, body.end, allowed_mps) else allowed_mps


def _arrival_mps(
    plant: Plant, entry: TrainEntry, stock: Stock, body: Path, way: Path, targets: Sequence[tuple[float, float]]
) -> float:
    """The most that a train can have here, if its driver has kept to the limits under it and braked for those ahead."""
    full_mps2 = Brakes(stock.brakes()).full_service_mps2(stock.max_speed_mps, 0.0)
    braking_mps2 = min(plant.distances.advance_braking_mps2, entry.driver.braking_mps2, BRAKE_SHARE * full_mps2)
    rules = replace(plant.distances, advance_braking_mps2=braking_mps2)
    ahead = (
        approach_speed_mps(rules, at_m, speed_mps, min(0.0, survey.mean_gradient(plant, way.cut(0.0, at_m))))
        for at_m, speed_mps in (*survey.speed_limits(plant, way), *targets)
        if at_m >= 0
    )
    return min((*(speed_mps for _, speed_mps in survey.speed_limits(plant, body)), *ahead))


def _is_near_a_station_signal(plant: Plant, front: Place, speed_mps: float) -> bool:
    """Too near to stop for it. It shows stop until the train is there and has been given a route."""
    found = survey.find(plant, front, Signal)
    if found is None or found[0].kind is not SignalKind.MAIN:
        return False
    return found[1].length_m < warning_distance_m(plant.distances, speed_mps, survey.mean_gradient(plant, found[1]))


def _is_before_a_marker(plant: Plant, front: Place) -> bool:
    found = survey.find(plant, front, Signal)
    return found is not None and found[0].kind is SignalKind.MARKER


def _stored_position(plant: Plant, front: Place) -> StoredPosition | None:
    """The last group behind the front, unless facing points lie between. Without one the train starts in SR."""
    behind = Path(plant.walk(front.turned()))
    for distance_m, thing, facing in survey.lineside(plant, behind):
        if isinstance(thing, BaliseGroup):
            between = behind.cut(0.0, distance_m).stretches
            is_unique = all(len(plant.onward(stretch.turned())) < 2 for stretch in between[1:])
            return StoredPosition(thing.nid_lrbg, not facing, distance_m) if is_unique else None
    return None


def _entrance(plant: Plant, body: Path, front: Place, speed_mps: float) -> Entrance:
    found = survey.find(plant, front, Signal)
    ahead = found[1].stretches if found and speed_mps > 0 else ()
    sections = tuple(span.section.id for span in survey.sections(plant, body + ahead))
    signal = found[0].id if found and speed_mps > 0 and found[0].kind is SignalKind.BLOCK else None
    section = plant.section_behind(front)
    line = section.line if section else None
    further = tuple(each.id for each, _ in _near_signals(plant, front)[1:] if signal and each.kind is SignalKind.BLOCK)
    heading = heading_on(plant, plant.lines[line], front) if line else None
    under = tuple(span.section.id for span in survey.sections(plant, body))
    return Entrance(sections, signal, line, heading, further, under)
