"""A level transition (5.10): its announcement, the driver's acknowledgement, and what waits for it (4.8.5)."""

from collections import deque
from typing import Final, NamedTuple

from msgspec.structs import replace

from klarsignal.messages.train import Level
from klarsignal.obu.location import LocationEstimate
from klarsignal.semantics.authority import Authority
from klarsignal.semantics.orders import LevelOrder, National, Temporary

BUFFER_SIZE: Final = 3


class Received(NamedTuple):
    """An MA, as it came."""

    authority: Authority
    reference_m: float
    stamped_us: int


class EmergencyStop(NamedTuple):
    nid: int
    place_m: float | None
    """`None` is unconditional."""


class Storable(NamedTuple):
    """The part of one message that can wait for a change of level."""

    by_radio: bool
    national: National | None = None
    authority: Received | None = None
    temporary: tuple[Temporary, ...] = ()
    revoked: tuple[int, ...] = ()
    stop: EmergencyStop | None = None

    def shifted(self, by_m: float) -> "Storable":
        authority, stop = self.authority, self.stop
        return self._replace(
            authority=authority and authority._replace(reference_m=authority.reference_m + by_m),
            temporary=tuple(replace(t, from_m=t.from_m + by_m, to_m=t.to_m + by_m) for t in self.temporary),
            stop=stop._replace(place_m=stop.place_m + by_m) if stop and stop.place_m is not None else stop,
        )


class Announcement(NamedTuple):
    level: Level
    border_m: float
    ask_from_m: float


class Transition:
    def __init__(self) -> None:
        self.announced: Announcement | None = None
        self.buffer: deque[Storable] = deque(maxlen=BUFFER_SIZE)
        self._asked = False

    def order(self, order: LevelOrder, reference_m: float, level_now: Level) -> None:
        """A new order replaces the last (5.10.1.6). One for the train's present level cancels it (0629-7.2g)."""
        if self.announced is None or self.announced.level is not order.level:
            self.buffer.clear()
            self._asked = False
        border_m = reference_m + (order.distance_m or 0.0)
        announcement = Announcement(order.level, border_m, border_m - order.acknowledge_m)
        self.announced = None if order.level is level_now else announcement

    def check(self, allowed: list[Level], reference_m: float, level_now: Level) -> None:
        """A conditional order changes only a level that it does not list, and never an announced one (5.10.3.14).

        It stops a train that has started in the wrong level (0629-8.1q).
        """
        if allowed and level_now not in allowed and self.announced is None:
            self.order(LevelOrder(allowed[0], None), reference_m, level_now)

    def shift(self, by_m: float) -> None:
        if announced := self.announced:
            self.announced = Announcement(announced.level, announced.border_m + by_m, announced.ask_from_m + by_m)
            self.buffer = deque((each.shifted(by_m) for each in self.buffer), BUFFER_SIZE)

    def forget_radio(self) -> None:
        """What the RBC sent ends with its session (4.8.5.4)."""
        if self.buffer:
            self.buffer = deque((each for each in self.buffer if not each.by_radio), BUFFER_SIZE)

    def asks_now(self, estimate: LocationEstimate, level_now: Level) -> bool:
        """True once, however many orders announce the change. Into level 1, 2 or 3 only NTC asks (5.10.4.4)."""
        announced = self.announced
        if self._asked or announced is None or (announced.level.has_authorities and level_now is not Level.NTC):
            return False
        if not estimate.max_safe_passed(announced.ask_from_m):
            return False
        self._asked = True
        return True

    def take_place(self, estimate: LocationEstimate) -> Announcement | None:
        """At the order, or where it was announced if the order is missed (5.10.1.5).

        So an unreadable LTO does not prevent the change (0629-10.2b).
        """
        announced = self.announced
        if announced is None or not estimate.front_passed(announced.border_m):
            return None
        self.announced = None
        return announced
