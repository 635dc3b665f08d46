"""Automatic release (0632 9.2): part by part, behind the train."""

from klarsignal.interlocking.passage import Passage
from klarsignal.interlocking.yard import Lock, Yard


def follow_passages(lock: Lock, yard: Yard) -> None:
    route = lock.route
    sections = [route.approach, *(part.section for part in route.parts), route.beyond]
    occupied = [section is not None and not yard.clear[section] for section in sections]
    before = lock.passages or [Passage.RESET] * (len(sections) - 1)
    lock.passages = [passage.after(occupied[i], occupied[i + 1]) for i, passage in enumerate(before)]


def is_entered(lock: Lock, yard: Yard) -> bool:
    """A front passage at the route's start. Where no track circuit lies before it, any occupation is a train."""
    if lock.route.approach is None:
        return not yard.clear[lock.route.parts[0].section]
    return lock.passages[0] in (Passage.FRONT, Passage.REAR)


def parts_passed(lock: Lock, yard: Yard) -> int:
    """How many parts, from the start, may be released.

    A part releases on a front and rear passage at its end while it is clear (9.2.1.1). One whose passage control
    failed releases with the next (9.2).
    """
    route = lock.route
    passed = lock.released
    for index in range(lock.released, len(route.parts)):
        if not yard.clear[route.parts[index].section]:
            break
        leaves_the_plant = index == len(route.parts) - 1 and route.beyond is None
        if lock.passages[index if leaves_the_plant else index + 1] is Passage.REAR or (leaves_the_plant and index == 0):
            passed = index + 1
    return passed
