"""The aspects of dwarfs (TDOK 2013:0625 chapter 9)."""

from klarsignal.interlocking import conditions
from klarsignal.interlocking.lock import Lock
from klarsignal.interlocking.yard import Flag, Yard
from klarsignal.messages.field import Aspect
from klarsignal.messages.routes import RouteKind, RoutePhase
from klarsignal.railway.plant.objects import Dwarf, SiteKind
from klarsignal.railway.plant.path import TOLERANCE_M
from klarsignal.railway.routes.model import LocalArea


def dwarf_aspect(dwarf: Dwarf, yard: Yard) -> Aspect:
    if not yard.has("signal", dwarf.id, Flag.BLOCKED):
        for lock in yard.watchers("signal", dwarf.id):
            if aspect := _in_route(dwarf, lock, yard):
                return aspect
        if any(_is_open(area, yard) for area in yard.areas_at(("signal", dwarf.id))):
            return Aspect.SLANT_RIGHT
    return Aspect.DARK if dwarf.consent else Aspect.STOP  # 0625-9.2


def _in_route(dwarf: Dwarf, lock: Lock, yard: Yard) -> Aspect | None:
    """0625-9.1.1. One inside a train route stays clear ahead of the train, and goes to stop as it reaches its part."""
    number = next((number for number, part in lock.parts.items() if dwarf.id in part.signals), None)
    if number is None or (lock.kind is RouteKind.SHUNTING and lock.route.start != dwarf.id):
        return None
    beyond = lock.route.parts[number:]
    if lock.phase is not RoutePhase.PROCEED:
        awaits_train = lock.phase is RoutePhase.IN_USE and lock.gave_proceed and lock.has_end and number > 0
        if not awaits_train or not all(yard.clear[section] for section in beyond[0].sections):
            return None
        if conditions.obstacles((*conditions.INTACT, conditions.sites_safe), lock, yard):
            return None
    if lock.is_simplified:
        return Aspect.SLANT_RIGHT if number > 0 else None  # 0625-9.1.5
    # 9.1: where the aspect ends inside the route, the rest of the route is its front protection.
    holds_to_m = dict(lock.route.dwarfs_hold_to_m).get(dwarf.id)
    signalled = [part for part in beyond if holds_to_m is None or part.from_m < holds_to_m - TOLERANCE_M]
    protections = [flank for part in signalled for flank in part.flanks]
    protections += [lock.route.beyond.front] if holds_to_m is None else []
    is_clear = all(yard.clear[section] for part in signalled for section in part.sections)
    is_clear = is_clear and not any(conditions.occupied_in(protections, yard))
    cautions = dwarf.caution and lock.kind is not RouteKind.TRAIN  # A proceed needs vertical (0625-7.3.11.15).
    return Aspect.SHUNT if is_clear and not cautions else Aspect.SLANT_LEFT  # 0625-9.1.2, 0625-9.1.3


def _is_open(area: LocalArea, yard: Yard) -> bool:
    """0625-9.1.4. A locked area has its movables released or held (points 5 to 10), and its protection distance."""
    sites = (site for section in area.sections for site in yard.config.sites.get(section, ()))
    barriers = (site for site in sites if site.kind in (SiteKind.BRIDGE, SiteKind.GATE))
    return yard.areas[area.id] and all(site.id in yard.safe_sites for site in barriers)
