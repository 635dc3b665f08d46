"""The conditions for locking a route (0632 7.1 to 7.5) and for signalling it. Each yields what stands in the way.

A request (7.1.1) is what brings a route here. It is refused unless `TO_ACCEPT` holds, and from then on it keeps
others out. It locks when `TO_LOCK` holds too, and its start gives a proceed while `TO_PROCEED` does.
"""

from collections.abc import Callable, Iterable, Iterator

from klarsignal.interlocking.lock import Lock
from klarsignal.interlocking.yard import Flag, Yard
from klarsignal.messages.routes import Obstacle, RouteKind, RoutePhase
from klarsignal.messages.track import Stretch
from klarsignal.railway.plant.objects import SiteKind
from klarsignal.railway.plant.path import TOLERANCE_M
from klarsignal.railway.routes.model import Protection
from klarsignal.railway.signalling.lamps import EVERY_PROCEED

Condition = Callable[[Lock, Yard], Iterator[Obstacle]]


def not_in_a_locked_route_or_area(lock: Lock, yard: Yard) -> Iterator[Obstacle]:
    """0632-7.1.2, 0632-7.5b, 0632-7.6.4."""
    clause, sections = _clause(lock, "7.1.2", "7.5.2"), set(lock.sections)
    for other in yard.near(lock):
        if shared := next((section for section in other.sections if section in sections), None):
            yield Obstacle(clause, shared, f"section {shared} is in route {other.id}", other.id)
    for area in yard.areas_near(lock):
        if not sections.isdisjoint(area.sections):
            yield Obstacle(clause, area.id, f"it runs through local-release area {area.id}")


def flank_area_not_in_an_area(lock: Lock, yard: Yard) -> Iterator[Obstacle]:
    """0632-7.1.3, 0625-7.3.11.7."""
    for area in yard.areas_near(lock):
        if any(section in area.sections for flank in lock.flanks for section in flank.sections):
            yield Obstacle("0632 7.1.3", area.id, f"its flank area is in local-release area {area.id}")


def keeps_off_other_flanks(lock: Lock, yard: Yard) -> Iterator[Obstacle]:
    """0632-7.1.4, 0632-7.5b."""
    for other in yard.near(lock):
        if any(_intrudes(lock, flank) for flank in other.flanks):
            text = f"it intrudes on the flank protection of route {other.id}"
            yield Obstacle(_clause(lock, "7.1.4", "7.5.3"), other.id, text, other.id)


def outside_other_protection_distances(lock: Lock, yard: Yard) -> Iterator[Obstacle]:
    """0632-7.1.5, 0632-7.5b."""
    clause = _clause(lock, "7.1.5", "7.5.4")
    for other in yard.near(lock):
        if not other.is_continued_by(lock) and meet(lock.stretches, other.protection_from(lock.kind)):
            yield Obstacle(clause, other.id, f"inside the protection distance of route {other.id}", other.id)
    for area in yard.areas_near(lock):
        if meet(lock.stretches, area.protection):
            yield Obstacle(clause, area.id, f"inside the protection distance of local-release area {area.id}")


def movables_in_position(lock: Lock, yard: Yard) -> Iterator[Obstacle]:
    """0632-7.1.6, 0625-7.3.11.9."""
    for name, wanted in lock.movables:
        if not lock.is_simplified and yard.lie(name) is not wanted:
            yield Obstacle("0632 7.1.6", name, f"{name} is not detected {wanted}")


def no_movable_in_the_wrong_position(lock: Lock, yard: Yard) -> Iterator[Obstacle]:
    """0632-7.5.5."""
    for name, wanted in lock.movables if lock.is_simplified else ():
        if name in yard.ordered:
            yield Obstacle("0632 7.5.5", name, f"{name} is being thrown")
        elif yard.lie(name) is wanted.other:
            yield Obstacle("0632 7.5.5", name, f"{name} is detected {wanted.other}")


def no_movable_released_locally(lock: Lock, yard: Yard) -> Iterator[Obstacle]:
    """0632-7.1.7."""
    for name, wanted, held_by in yard.needs(lock):
        if yard.is_local(name) and (not lock.is_simplified or yard.lie(name) is wanted.other):
            clause = _clause(lock, "7.1.7", "7.5.5") if held_by == "0632 7.6.1" else "0632 7.1.8"
            yield Obstacle(clause, name, f"{name} is released for local operation")


def movables_can_be_had(lock: Lock, yard: Yard) -> Iterator[Obstacle]:
    """One that is blocked, or held by another route, will do if it already lies right (0632-7.1x)."""
    for name, wanted, _ in yard.needs(lock):
        lie = yard.lie(name)
        if yard.has("points", name, Flag.BLOCKED) and (lie is wanted.other or (lie is None and not lock.is_simplified)):
            yield Obstacle(_clause(lock, "6.5", "7.5.5"), name, f"{name} is blocked, and is not detected {wanted}")
        if yard.config.movables[name].local and lie is wanted.other:
            yield Obstacle(_clause(lock, "7.1.6", "7.5.5"), name, f"{name} must first be thrown {wanted} on the spot")
        for other, held, clause in yard.holders(name):
            takes_over = other.route.end == lock.route.start and (name, held) not in (
                *other.movables,
                *other.flank_movables,
            )
            if other is not lock and held is not wanted and not takes_over:
                yield Obstacle(clause, name, f"{name} is held {held} by route {other.id}", other.id)
        for area, held in yard.guarded_areas(name):
            if held is not wanted:
                yield Obstacle("0632 7.6.2", name, f"{name} is held {held} by local-release area {area.id}")


def has_flank_protection(lock: Lock, yard: Yard) -> Iterator[Obstacle]:
    """0632-7.1.8, 0625-7.3.11.7."""
    for flank in lock.flanks:
        yield from flank_is_unbroken(flank, lock, yard)


def flank_is_unbroken(flank: Protection, lock: Lock, yard: Yard) -> Iterator[Obstacle]:
    for edge in flank.open_at:
        yield Obstacle("0632 7.1.8", edge, f"nothing protects its flank at {flank.at} from {edge}")
    for other in yard.near(lock):
        if _leads_towards(other, flank):
            yield Obstacle("0632 7.1.8", other.id, f"route {other.id} leads into its flank at {flank.at}", other.id)


def flank_in_position(lock: Lock, yard: Yard) -> Iterator[Obstacle]:
    """While a substitute is being thrown, the object that it will relieve still protects."""
    for part in () if lock.is_simplified else lock.parts.values():
        for name, wanted in (each for flank in part.flanks for each in flank.points):
            for each, lie in lock.route.substitute(name).points if lock.exchanged.get(name) else ((name, wanted),):
                if yard.lie(each) is not lie:
                    yield Obstacle("0632 7.1.8", each, f"{each}, in its flank, is not detected {lie}")


def has_overlap_and_protection_distance(lock: Lock, yard: Yard) -> Iterator[Obstacle]:
    """0632-7.1.9, 0632-7.5b, 0625-7.3.11.1."""
    clause = _clause(lock, "7.1.9", "7.5.6")
    for other in yard.near(lock):
        if not lock.is_continued_by(other) and meet(other.stretches, lock.protection_from(other.kind)):
            yield Obstacle(clause, other.id, f"route {other.id} is inside its protection distance", other.id)
    for area in yard.areas_near(lock):
        if meet(area.stretches, lock.protection_from(RouteKind.SHUNTING)):
            yield Obstacle(clause, area.id, f"local-release area {area.id} is inside its protection distance")


def has_front_protection(lock: Lock, yard: Yard) -> Iterator[Obstacle]:
    """0632-7.1.9, 0632-7.6.3, 0625-7.3.11.1."""
    for other in yard.near(lock):
        if lock.front and (signal := next((s for s in other.signals if s in lock.front.signals), None)):
            yield Obstacle("0632 7.1.9", signal, f"its front needs {signal}, which is in route {other.id}", other.id)
        if other.front and (signal := next((s for s in lock.signals if s in other.front.signals), None)):
            yield Obstacle("0632 7.6.3", signal, f"{signal} protects the front of route {other.id}", other.id)


def front_in_position(lock: Lock, yard: Yard) -> Iterator[Obstacle]:
    """0632-7.1.9."""
    for name, wanted in yard.front_movables(lock):
        if yard.lie(name) is not wanted:
            yield Obstacle("0632 7.1.9", name, f"{name}, in front of it, is not detected {wanted}")


def passage_controls_reset(lock: Lock, yard: Yard) -> Iterator[Obstacle]:
    """0632-7.1.10."""
    earlier = yard.locks.get(lock.id)
    if earlier and earlier is not lock and not all(passage.is_reset for passage in earlier.passages):
        yield Obstacle("0632 7.1.10", lock.id, f"the passage controls of route {lock.id} are not reset", lock.id)


def no_section_blocked(lock: Lock, yard: Yard) -> Iterator[Obstacle]:
    """0632-7.1.11. Blocking bars a simplified route too: 0632-6.1a speaks of all routes."""
    for section in _with_protection(lock):
        if yard.has("section", section, Flag.BLOCKED):
            yield Obstacle(_clause(lock, "7.1.11", "6.1"), section, f"section {section} is blocked")


def no_section_marked(lock: Lock, yard: Yard) -> Iterator[Obstacle]:
    """0632-7.1.12."""
    for section in () if lock.is_simplified else _with_protection(lock):
        if yard.has("section", section, Flag.MARKED):
            yield Obstacle("0632 7.1.12", section, f"section {section} is externally marked")


def crossing_flanks_clear(lock: Lock, yard: Yard) -> Iterator[Obstacle]:
    """0632-7.1.13."""
    for flank in lock.flanks:
        for section in flank.sections if flank.at_crossing else ():
            if not yard.clear[section]:
                yield Obstacle("0632 7.1.13", section, f"section {section}, beside crossing {flank.at}, is occupied")


def shunting_route_starts_at_no_train_routes_end(lock: Lock, yard: Yard) -> Iterator[Obstacle]:
    """0632-7.2."""
    for other in yard.near(lock):
        if other.has_end and lock.route.start in other.route.beyond.beside:
            yield Obstacle("0632 7.2", other.id, f"it starts where train route {other.id} ends", other.id)


def train_route_ends_at_no_shunting_routes_start(lock: Lock, yard: Yard) -> Iterator[Obstacle]:
    """0632-7.3a."""
    for other in yard.near(lock):
        if other.has_start and other.route.start in lock.route.beyond.beside:
            yield Obstacle("0632 7.3", other.id, f"it ends where shunting route {other.id} starts", other.id)


def extension_has_a_route_to_extend(lock: Lock, yard: Yard) -> Iterator[Obstacle]:
    """0632-7.3b. A train that stands at the stop lamp, its route released, also counts."""
    route = lock.route
    leads_there = any(other.route.end == route.start and other.has_end for other in yard.near(lock))
    if route.extends and not leads_there and not yard.occupied(route.section_before):
        yield Obstacle("0632 7.3", route.start, f"no train route ends at stop lamp {route.start}")


def special_route_ends_at_no_train_routes_start(lock: Lock, yard: Yard) -> Iterator[Obstacle]:
    """0632-7.4, in whichever order the two are asked for (0632-7.6.4)."""
    for other in yard.near(lock):
        for special, train, clause in ((lock, other, "0632 7.4"), (other, lock, "0632 7.6.4")):
            kinds_meet = special.kind is RouteKind.SPECIAL and train.kind is RouteKind.TRAIN
            if kinds_meet and special.has_end and train.has_start and special.route.end == train.route.start:
                text = f"special route {special.id} ends where train route {train.id} starts"
                yield Obstacle(clause, other.id, text, other.id)


def line_not_blocked(lock: Lock, yard: Yard) -> Iterator[Obstacle]:
    """0632-6.4."""
    if lock.route.line and yard.has("line", lock.route.line, Flag.BLOCKED):
        yield Obstacle("0632 6.4", lock.route.line, f"line {lock.route.line} is blocked")


def line_locked_out(lock: Lock, yard: Yard) -> Iterator[Obstacle]:
    """0632-7.6.5, 0629-8.2a, 0629-9.2, 0629-10.2a, 0625-7.3.11.11."""
    if lock.route.line and not yard.is_locked_out(lock.route.line):
        yield Obstacle("0632 7.6.5", lock.route.line, f'line {lock.route.line} is not locked "out"')


def line_open_beyond_the_exit_signal(lock: Lock, yard: Yard) -> Iterator[Obstacle]:
    """A route that is already locked may still be run up to the exit block signal of a blocked line."""
    if lock.route.end == lock.route.line:
        yield from line_not_blocked(lock, yard)


def start_may_clear(lock: Lock, yard: Yard) -> Iterator[Obstacle]:
    """0632-6.2, 0632-6.3. A blocked signal or dwarf in the route holds its start at stop too."""
    for signal in lock.signals:
        if yard.has("signal", signal, Flag.BLOCKED):
            has_lamps = signal in yard.config.lamps or signal in yard.config.dwarfs or lock.route.end == lock.route.line
            yield Obstacle("0632 6.2" if has_lamps else "0632 6.3", signal, f"{signal} is blocked")
    if EVERY_PROCEED in yard.failed_lamps[lock.route.start]:
        yield Obstacle("", lock.route.start, f"a lamp of {lock.route.start} has failed")


def track_clear(lock: Lock, yard: Yard) -> Iterator[Obstacle]:
    """0625-7.3.11.2. The other kinds are run on sight, but only a simplified one where nothing is heard (0632-7.5a)."""
    line = yard.config.lines.get(lock.route.end)
    for section in (*(() if lock.is_simplified else lock.sections), *(line.first_block if line else ())):
        on_sight = lock.kind is not RouteKind.TRAIN and not (line and section in line.first_block)
        if section in yard.unknown if on_sight else not yard.clear[section]:
            yield Obstacle("", section, f"section {section} is occupied")


def protection_areas_clear(lock: Lock, yard: Yard) -> Iterator[Obstacle]:
    """Only a lineside proceed asks for this (0625-7.3.11.2)."""
    if lock.kind is RouteKind.TRAIN and lock.route.start in yard.config.lamps:
        for section in occupied_in(lock.protections, yard):
            yield Obstacle("0625 7.3.11", section, f"section {section}, in its flank or front, is occupied")


def occupied_in(protections: Iterable[Protection], yard: Yard) -> Iterator[str]:
    """A section may reach beyond the area. A movement that has passed into it on other track is not in the area."""
    for protection in protections:
        for section in protection.sections:
            if not yard.clear[section] and not _is_passed_outside(section, protection, yard):
                yield section


def sites_safe(lock: Lock, yard: Yard) -> Iterator[Obstacle]:
    """0625-7.3.11.4. A simplified route waits only for bridges (0625-9.1.5)."""
    for section in lock.sections if yard.config.sites else ():
        for site in yard.config.sites.get(section, ()):
            if site.id not in yard.safe_sites and (not lock.is_simplified or site.kind is SiteKind.BRIDGE):
                yield Obstacle("0625 7.3.11", site.id, f"{site.kind} {site.id} is not proved safe")


def still_unblocked(lock: Lock, yard: Yard) -> Iterator[Obstacle]:
    """A blocking that came while the points were on their way."""
    if lock.phase is RoutePhase.SETTING:
        yield from obstacles((no_section_blocked, no_section_marked, line_not_blocked), lock, yard)


TO_ACCEPT: tuple[Condition, ...] = (
    not_in_a_locked_route_or_area,
    flank_area_not_in_an_area,
    keeps_off_other_flanks,
    outside_other_protection_distances,
    no_movable_released_locally,
    movables_can_be_had,
    has_flank_protection,
    has_overlap_and_protection_distance,
    has_front_protection,
    passage_controls_reset,
    no_section_blocked,
    no_section_marked,
    shunting_route_starts_at_no_train_routes_end,
    train_route_ends_at_no_shunting_routes_start,
    extension_has_a_route_to_extend,
    special_route_ends_at_no_train_routes_start,
    line_not_blocked,
)
INTACT: tuple[Condition, ...] = (
    movables_in_position,
    no_movable_in_the_wrong_position,
    flank_in_position,
)
IN_USE: tuple[Condition, ...] = (*INTACT, sites_safe)
"""A train on the route keeps its MA while these hold."""
TO_LOCK: tuple[Condition, ...] = (
    *INTACT,
    front_in_position,
    crossing_flanks_clear,
    line_locked_out,
    still_unblocked,
)
TO_PROCEED: tuple[Condition, ...] = (
    *TO_LOCK,
    start_may_clear,
    line_open_beyond_the_exit_signal,
    track_clear,
    protection_areas_clear,
    sites_safe,
)


def obstacles(conditions: Iterable[Condition], lock: Lock, yard: Yard) -> tuple[Obstacle, ...]:
    return tuple(dict.fromkeys(obstacle for condition in conditions for obstacle in condition(lock, yard)))


def meet(some: Iterable[Stretch], others: tuple[Stretch, ...]) -> bool:
    return any(one.overlap_m(other) > TOLERANCE_M for one in some for other in others)


def _clause(lock: Lock, ordinary: str, simplified: str) -> str:
    return f"0632 {simplified if lock.is_simplified else ordinary}"


def _with_protection(lock: Lock) -> Iterator[str]:
    yield from lock.sections
    yield from (section for protection in lock.protections for section in protection.sections)


def _is_passed_outside(section: str, protection: Protection, yard: Yard) -> bool:
    """A front passage proves that the section was clear until that movement came."""
    return section not in yard.unknown and any(
        other.passages[number].front and not meet(part.stretches, protection.area)
        for other in yard.watchers("section", section)
        if other.passages and not other.is_simplified
        for number, part in other.parts.items()
        if part.sections[0] == section
    )


def _leads_towards(lock: Lock, flank: Protection) -> bool:
    """It passes a protecting signal, or runs in the flank area towards the route that is protected."""
    return any(signal in flank.signals for signal in lock.signals) or any(
        stretch.up == area.up and stretch.overlap_m(area) > TOLERANCE_M
        for stretch in lock.stretches
        for area in flank.area
    )


def _intrudes(lock: Lock, flank: Protection) -> bool:
    """A route that leads away, from a start inside the flank area, does not (0632-7.1.4)."""
    first = next(stretch for stretch in lock.route.stretches if stretch.length_m > 0)
    start = first.place(0.0)
    starts_inside = any(a.track == start.track and a.low_m <= start.m <= a.high_m for a in flank.area)
    return _leads_towards(lock, flank) or (not starts_inside and meet(lock.stretches, flank.area))
