"""The conditions for locking a route (0632 7.1) and for signalling it. Each yields what stands in the way."""

from collections.abc import Callable, Iterable, Iterator

from klarsignal.interlocking.yard import Yard
from klarsignal.messages.field import Wire
from klarsignal.messages.routes import Obstacle
from klarsignal.messages.track import Stretch
from klarsignal.routes.model import Route

Condition = Callable[[Route, Yard], Iterator[Obstacle]]


def not_in_another_route(route: Route, yard: Yard) -> Iterator[Obstacle]:
    sections = {part.section for part in route.parts}
    for lock in yard.locks.values():
        for part in lock.parts:
            if part.section in sections:
                yield Obstacle("0632 7.1.2", part.section, f"section {part.section} is in route {lock.route.id}")
                break


def points_can_be_had(route: Route, yard: Yard) -> Iterator[Obstacle]:
    for points, wanted in route.positions:
        for lock, lie in yard.held(points):
            if lie is not wanted:
                yield Obstacle("0632 7.6.1", points, f"points {points} are held {lie} by route {lock.route.id}")


def keeps_off_other_flanks(route: Route, yard: Yard) -> Iterator[Obstacle]:
    for lock in yard.others(route):
        if _breaks_flank(route, (part.flank.signals for part in lock.parts)):
            yield Obstacle("0632 7.1.4", route.start, f"{route.start} protects the flank of route {lock.route.id}")


def outside_other_protection_distances(route: Route, yard: Yard) -> Iterator[Obstacle]:
    for lock in yard.others(route):
        if route.start not in lock.route.successors and _meet(route.stretches, lock.route.protection):
            yield Obstacle("0632 7.1.5", lock.route.id, f"inside the protection distance of route {lock.route.id}")


def has_flank_protection(route: Route, yard: Yard) -> Iterator[Obstacle]:
    for part in route.parts:
        for edge in part.flank.open_at:
            yield Obstacle("0632 7.1.8", edge, f"nothing protects its flank from {edge}")
    for lock in yard.others(route):
        if lock.released == 0 and _breaks_flank(lock.route, (part.flank.signals for part in route.parts)):
            start = lock.route.start
            yield Obstacle("0632 7.1.8", start, f"its flank needs {start}, which starts route {lock.route.id}")


def has_protection_distance(route: Route, yard: Yard) -> Iterator[Obstacle]:
    for lock in yard.others(route):
        if lock.route.start not in route.successors and _meet(lock.stretches, route.protection):
            yield Obstacle("0632 7.1.9", lock.route.id, f"route {lock.route.id} is inside its protection distance")


def points_in_position(route: Route, yard: Yard) -> Iterator[Obstacle]:
    for points, wanted in route.positions:
        if yard.detected[points] is not wanted:
            yield Obstacle("0632 7.1.6", points, f"points {points} are not detected {wanted}")


def line_locked_out(route: Route, yard: Yard) -> Iterator[Obstacle]:
    if route.line and (route.line, Wire.LOCKED_OUT) not in yard.indications:
        yield Obstacle("0629 8.2", route.line, f'line {route.line} is not locked "out"')


def track_clear(route: Route, yard: Yard) -> Iterator[Obstacle]:
    line = yard.config.lines.get(route.end)
    for section in (*(part.section for part in route.parts), *(line.first_block if line else ())):
        if not yard.clear[section]:
            yield Obstacle("", section, f"section {section} is occupied")


TO_ACCEPT: tuple[Condition, ...] = (
    not_in_another_route,
    points_can_be_had,
    keeps_off_other_flanks,
    outside_other_protection_distances,
    has_flank_protection,
    has_protection_distance,
)
TO_LOCK: tuple[Condition, ...] = (points_in_position, line_locked_out)
TO_PROCEED: tuple[Condition, ...] = (*TO_LOCK, track_clear)


def obstacles(conditions: Iterable[Condition], route: Route, yard: Yard) -> Iterator[Obstacle]:
    for condition in conditions:
        yield from condition(route, yard)


def _breaks_flank(route: Route, protecting: Iterable[tuple[str, ...]]) -> bool:
    return any(route.start in signals for signals in protecting)


def _meet(some: Iterable[Stretch], others: tuple[Stretch, ...]) -> bool:
    return any(one.overlap_m(other) > 0 for one in some for other in others)
