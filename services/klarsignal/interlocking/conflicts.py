"""Which routes cannot be locked together, found by asking the locking conditions themselves."""

from collections.abc import Iterable

from klarsignal.interlocking.conditions import TO_ACCEPT, obstacles
from klarsignal.interlocking.config import InterlockingConfig
from klarsignal.interlocking.lock import Lock
from klarsignal.interlocking.yard import Yard


def conflicts(config: InterlockingConfig) -> dict[str, list[str]]:
    """For each route, those that are refused while it is locked."""
    everything, alone = Yard(config), Yard(config)
    locks = [Lock(route, route.kind) for route in config.routes.values()]
    for lock in locks:
        everything.add(lock)
    found = {}
    for lock in locks:
        alone.add(lock)
        found[lock.id] = sorted(
            other.id
            for other in everything.near(lock)
            if any(obstacle.route == lock.id for obstacle in obstacles(TO_ACCEPT, other, alone))
        )
        alone.remove(lock)
    return found


def refusing_parts(config: InterlockingConfig, routes: Iterable[str]) -> dict[str, list[tuple[str, int]]]:
    """For each of these routes, the parts of the others that refuse it while locked, though they share no section."""
    everything, alone = Yard(config), Yard(config)
    locks = [Lock(config.routes[name], config.routes[name].kind) for name in routes]
    for lock in locks:
        everything.add(lock)
    found: dict[str, list[tuple[str, int]]] = {lock.id: [] for lock in locks}
    for whole in locks:
        lock, near = Lock(whole.route, whole.kind), everything.near(whole)
        alone.add(lock)
        for number, part in enumerate(lock.route.parts):
            lock.parts = {number: part}
            for other in (each for each in near if set(part.sections).isdisjoint(each.sections)):
                if any(obstacle.route == lock.id for obstacle in obstacles(TO_ACCEPT, other, alone)):
                    found[other.id].append((lock.id, number))
        alone.remove(lock)
    return found
