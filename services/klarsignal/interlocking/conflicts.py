"""Which routes cannot be locked together, found by asking the locking conditions themselves."""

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
