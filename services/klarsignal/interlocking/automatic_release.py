"""Automatic release (0632 9.2). Each way is a function that tells whether a part may release by it."""

from collections.abc import Iterator

from klarsignal.interlocking.lock import Lock
from klarsignal.interlocking.passage import PassageControl, Seen
from klarsignal.interlocking.yard import Flag, Yard
from klarsignal.messages.routes import RouteKind, RoutePhase, TrainReport
from klarsignal.messages.units import micros
from klarsignal.railway.plant.route_exceptions import Release
from klarsignal.railway.routes.delays import END_POINT_DELAY_S
from klarsignal.service import Context, Timer


class TimedRelease(Timer, frozen=True):
    route: str
    part: int


class EndPointRelease(Timer, frozen=True):
    route: str


def arm(lock: Lock, yard: Yard) -> None:
    """The route locks now, with its passage controls reset."""
    reset_passages(lock, yard)
    lock.occupied_at_locking = {number for number in lock.parts if not is_clear(lock, number, yard)}


def reset_passages(lock: Lock, yard: Yard) -> None:
    lock.passages = [PassageControl(seen) for seen in _joints(lock, yard)]


def follow_passages(lock: Lock, yard: Yard) -> None:
    for passage, seen in zip(lock.passages, _joints(lock, yard), strict=True):
        passage.see(seen)


def is_entered(lock: Lock, yard: Yard) -> bool:
    """A passage at the start. If that control has failed, a whole passage further on shows the same.

    A route that is run on sight counts as entered only once the movement has cleared the section before it, or has
    made a true front passage: its first section may hold other vehicles. Nor is a passage beyond those its own.
    """
    first = lock.passages[0]
    if lock.route.section_before is None:
        return 0 not in lock.occupied_at_locking and bool(yard.occupied(lock.route.sections[0]))
    on_sight = lock.kind is not RouteKind.TRAIN
    if lock.phase is RoutePhase.PROCEED and not on_sight and yard.occupied(lock.route.sections[0]):
        # With the section before it in doubt there is no passage, but the wheels are most likely the train's own.
        return first.front or not yard.clear[lock.route.section_before]
    own = lock.passages[: min(lock.occupied_at_locking) + 1] if on_sight and lock.occupied_at_locking else lock.passages
    return first.front or (lock.gave_proceed and ((on_sight and first.rear) or any(p.is_passed for p in own)))


def may_release(lock: Lock, yard: Yard) -> bool:
    """Not under a proceed (0632-9.1), nor if inhibited (0632-9.2.1x), special or simplified (0632-9.2.2)."""
    return (
        lock.phase in (RoutePhase.IN_USE, RoutePhase.RELEASING)
        and lock.kind in (RouteKind.TRAIN, RouteKind.SHUNTING)
        and not yard.has("route", lock.id, Flag.INHIBITED)
        and not lock.untied
    )


def is_clear(lock: Lock, number: int, yard: Yard) -> bool:
    return all(yard.clear[section] for section in lock.route.parts[number].sections)


def passed_at_its_end(lock: Lock, number: int, yard: Yard) -> bool:
    """0632-9.2.1.1, 0632-9.2.3.1.1, 0632-9.2.3.2.5. Where the track circuits end, the vehicle has come and gone."""
    if lock.route.runs_out and number == len(lock.route.parts) - 1:
        # One flicker would look the same on a route of one part, so a train with an MA must have left the approach.
        came = lock.passages[number].front if number else lock.passages[0].rear or not lock.held
        return came and is_clear(lock, number, yard)
    return lock.passages[number + 1].is_passed and is_clear(lock, number, yard)


def rear_passed_both_ends(lock: Lock, number: int, yard: Yard) -> bool:
    """0632-9.2.3.2.6: no front passage can be seen onto track that was occupied already."""
    start, end = lock.passages[number : number + 2]
    both_occupied = lock.kind is RouteKind.SHUNTING and {number, number + 1} <= lock.occupied_at_locking
    return both_occupied and start.rear and end.rear and is_clear(lock, number, yard)


def turned_back(lock: Lock, number: int, yard: Yard) -> bool:
    """0632-9.2.1.5 and 0632-9.2.3.1.3."""
    return lock.passages[number].rear_back and is_clear(lock, number, yard)


def is_unentered(lock: Lock, number: int, yard: Yard) -> bool:
    """0632-9.2.1.4 and 0632-9.2.3.1.4."""
    allowed = Release.UNENTERED in lock.route.parts[number].ways
    return allowed and lock.passages[number].is_reset and is_clear(lock, number, yard)


def starts_its_delay(lock: Lock, number: int, yard: Yard) -> bool:
    """0632-9.2.1.2, 0632-9.2.3.1.2, 0632-9.2.3.2.7: the vehicle has come onto the part, and has not gone on."""
    start, end = lock.passages[number : number + 2]
    came = start.rear if lock.kind is RouteKind.SHUNTING and number in lock.occupied_at_locking else start.front
    is_last = number == len(lock.route.parts) - 1
    gone_on = not is_last and (end.front or end.rear) and not is_clear(lock, number + 1, yard)
    return came and not gone_on and any(yard.occupied(section) for section in lock.route.parts[number].sections)


class AutomaticRelease:
    def __init__(self, yard: Yard) -> None:
        self._yard = yard

    def follow(self, ctx: Context, lock: Lock) -> Iterator[Lock]:
        """Releases what the track circuits allow (0632-9.2a). Yields each shunting route that goes with it."""
        yard = self._yard
        allowed = lock.entered and may_release(lock, yard)
        for number, part in list(lock.parts.items()) if allowed else ():
            if Release.PASSAGE in part.ways and (
                passed_at_its_end(lock, number, yard) or rear_passed_both_ends(lock, number, yard)
            ):
                self._behind(lock, number)
            elif number in lock.parts and Release.TURNED_BACK in part.ways and turned_back(lock, number, yard):
                yield from self.stopped_in(lock, number)
        for number, part in enumerate(lock.route.parts):
            counts = allowed and number in lock.parts and Release.TIMED in part.ways
            counts = counts and starts_its_delay(lock, number, yard)
            if counts and number not in lock.counting:
                lock.counting.add(number)
                ctx.set_timer(TimedRelease(lock.id, number), ctx.now_us + micros(part.timed.seconds))
            elif not counts and number in lock.counting:
                lock.counting.remove(number)  # 0632-9.2.4b
                ctx.cancel_timer(TimedRelease(lock.id, number))

    def stopped_in(self, lock: Lock, number: int) -> Iterator[Lock]:
        """The movement has ended in this part, so it releases with the clear ones before and after it."""
        yard = self._yard
        yard.touch("route", lock.id)
        lock.parts.pop(number, None)
        for earlier in [each for each in lock.parts if each < number]:
            if is_clear(lock, earlier, yard):
                del lock.parts[earlier]
        for later in range(number + 1, len(lock.route.parts)):
            if later in lock.parts and not is_unentered(lock, later, yard):
                return
            lock.parts.pop(later, None)
        seen = {lock.id}
        while lock.kind is RouteKind.SHUNTING and (following := self._unused_after(lock)) and following.id not in seen:
            lock = following
            seen.add(lock.id)
            yield lock

    def report(self, ctx: Context, lock: Lock, report: TrainReport) -> int | None:
        """Follows a train's own word. Returns the part in whose stated area it stands (0632-9.2.1.3), if any."""
        route = lock.route
        if not may_release(lock, self._yard):
            return None
        for number, part in list(lock.parts.items()):
            if report.on_sight and Release.POSITION in part.ways and report.rear_m >= part.to_m:
                del lock.parts[number]  # 0632-9.2.1y
                self._yard.touch("route", lock.id)
        short_m = route.length_m - report.front_m
        stands = report.standing and route.end_point_m is not None and abs(short_m) <= route.end_point_m
        if stands and not lock.stands:
            ctx.set_timer(EndPointRelease(lock.id), ctx.now_us + micros(END_POINT_DELAY_S))
        elif not stands:
            ctx.cancel_timer(EndPointRelease(lock.id))
        lock.stands = stands
        if report.standing and route.standstill and route.standstill[0] <= report.front_m <= route.standstill[1]:
            inside = (n for n, part in lock.parts.items() if part.from_m <= report.front_m <= part.to_m)
            return next((n for n in inside if Release.STANDSTILL in route.parts[n].ways), None)
        return None

    def at_end_point(self, lock: Lock) -> None:
        """0632-9.2.6a. If the section that must be clear (0632-9.2.6b) is not, the next report restarts the 10 s."""
        lock.stands = False
        if lock.route.end_point_clear is None or self._yard.clear[lock.route.end_point_clear]:
            self.at_its_end(lock)

    def at_its_end(self, lock: Lock) -> None:
        """A train that has been given a route onward may have started since its report, and keeps the last part."""
        yard, route = self._yard, lock.route
        if may_release(lock, yard) and not any(onward.gave_proceed for onward in yard.from_signal(route.end)):
            list(self.stopped_in(lock, len(route.parts) - 1))

    def at_end_of_mission(self, lock: Lock) -> bool:
        """0632-9.2.6c: whether the route releases, now that the train which had it has closed its cab."""
        inhibited = self._yard.has("route", lock.id, Flag.INHIBITED)
        return lock.route.end_of_mission and lock.kind is RouteKind.TRAIN and not inhibited

    def forget(self, ctx: Context, lock: Lock) -> None:
        ctx.cancel_timer(EndPointRelease(lock.id))
        for number in (*lock.counting, *(() if lock.halted_in is None else (lock.halted_in,))):
            ctx.cancel_timer(TimedRelease(lock.id, number))

    def _behind(self, lock: Lock, number: int) -> None:
        """An earlier part whose passage control failed releases too (0632-9.2b), but none ahead of a vehicle."""
        earlier = [each for each in lock.parts if each < number]
        others_stay = lock.kind is RouteKind.SHUNTING
        if all(
            is_clear(lock, each, self._yard) or (others_stay and each in lock.occupied_at_locking) for each in earlier
        ):
            for each in (*earlier, number):
                lock.parts.pop(each, None)

    def _unused_after(self, lock: Lock) -> Lock | None:
        yard = self._yard
        for other in yard.from_signal(lock.route.end):
            is_unused = not other.entered and all(is_clear(other, number, yard) for number in other.parts)
            if other.kind is RouteKind.SHUNTING and is_unused and not yard.has("route", other.id, Flag.INHIBITED):
                return other
        return None


def _joints(lock: Lock, yard: Yard) -> Iterator[Seen]:
    route = lock.route
    before = route.section_before
    for part in route.parts:
        yield yard.occupied(before), yard.occupied(part.sections[0])
        before = part.sections[-1]
    yield yard.occupied(before), yard.occupied(route.section_after)
