"""A plant's routes as a table. Two routes conflict if the interlocking's own conditions refuse one after the other."""

from collections.abc import Iterable

from msgspec import Struct
from msgspec.structs import asdict

from klarsignal.interlocking.conflicts import conflicts
from klarsignal.railway.plant.model import Plant
from klarsignal.railway.routes.derive import derive_routes
from klarsignal.railway.routes.model import Protection, Route
from klarsignal.scenario.compile.lineside import Owners, interlocking_config


class RouteRow(Struct, frozen=True):
    id: str
    kind: str
    start: str
    end: str
    length_m: float
    parts: list[str]
    points: list[str]
    flank: list[str]
    flank_area: list[str]
    front: list[str]
    overlap: list[str]
    protection: list[str]
    line: str | None
    conflicts: list[str]
    approach: list[str]
    automatic_release: list[str]
    manual_release_s: float
    manual_release: str
    if_occupied_s: float
    if_occupied: str


def route_table(plant: Plant) -> list[RouteRow]:
    routes = derive_routes(plant)
    barred = conflicts(interlocking_config(plant, Owners(plant), routes))
    return [_row(route, barred[route.id]) for route in routes.values()]


def cells(row: RouteRow) -> dict[str, str]:
    return {
        name: "; ".join(value) if isinstance(value, list) else "" if value is None else str(value)
        for name, value in asdict(row).items()
    }


def _row(route: Route, barred: list[str]) -> RouteRow:
    beyond, manual = route.beyond, route.manual
    return RouteRow(
        route.id,
        route.kind,
        route.start,
        route.end,
        round(route.length_m, 3),
        [" + ".join(part.sections) for part in route.parts],
        [f"{name} {lie}" for part in route.parts for name, lie in part.movables],
        _guards(route.flanks),
        list(dict.fromkeys(section for flank in route.flanks for section in flank.sections)),
        _guards([beyond.front]),
        list(beyond.front.sections),
        [f"{each.track}@{each.low_m:g}..{each.high_m:g}" for each in beyond.from_trains if each.length_m],
        route.line,
        barred,
        list(dict.fromkeys(approach.section for approach in manual.approach)),
        _automatic(route),
        round(manual.delay.seconds, 1),
        f"negotiated; with no answer {manual.delay.working}" if manual.negotiated else manual.delay.working,
        round(manual.occupied.seconds, 1),
        manual.occupied.working,
    )


def _guards(protections: Iterable[Protection]) -> list[str]:
    found: list[str] = []
    for protection in protections:
        found += (f"{name} {lie}" for name, lie in protection.points)
        found += (f"{signal} at stop" for signal in protection.signals)
        found += (f"OPEN towards {edge}" for edge in protection.open_at)
    return list(dict.fromkeys(found))


def _automatic(route: Route) -> list[str]:
    by_ways: dict[str, list[str]] = {}
    for part in route.parts:
        ways = (way for way in part.ways if way != "standstill" or route.standstill)
        text = ", ".join(f"timed ({part.timed.working})" if way == "timed" else way for way in ways)
        by_ways.setdefault(text, []).append(part.sections[0])
    found = [f"{', '.join(sections)}: {text}" for text, sections in by_ways.items()]
    if route.end_point_m is not None:
        found.append(f"end point (9.2.6: 10 s after a standstill within {route.end_point_m:g} m)")
    return found
