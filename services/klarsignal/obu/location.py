"""Where the unit believes that it is: an odometer reading, and a confidence interval from the last group (3.6.4).

Every stored location is an odometer reading. Only linking shifts it when a later group is passed (3.6.4.3).
"""

from collections import deque
from typing import NamedTuple

from msgspec import Struct

from klarsignal.messages.track import Segment
from klarsignal.obu.config import ObuConfig
from klarsignal.railway.motion.roots import reaches_place_us
from klarsignal.railway.plant.path import TOLERANCE_M
from klarsignal.semantics.codes import UNKNOWN_LRBG
from klarsignal.semantics.orders import DEFAULT_NATIONAL

_REMEMBERED = 8
"""Groups that the RBC may refer to (3.6.2.2.2 c)."""


class PassedGroup(NamedTuple):
    odometer_m: float
    nominal: bool
    read_m: float
    """The reading when it was passed. After a change of ends the group lies at another."""


_AT_THE_START = PassedGroup(0.0, True, 0.0)


class Confidence(Struct, frozen=True, gc=False):
    """The confidence interval: the last group's accuracy, and a share of the distance run since it was read."""

    accuracy_m: float
    doubt: float
    read_m: float

    def doubt_m(self, odometer_m: float) -> float:
        """How far the true front may be from the estimated one, either way."""
        return self.accuracy_m + self.doubt * (odometer_m - self.read_m)

    def max_safe_at_m(self, place_m: float) -> float:
        """The odometer reading at which the max safe front end is at this place."""
        return (place_m - self.accuracy_m + self.doubt * self.read_m) / (1 + self.doubt)

    def min_safe_at_m(self, place_m: float) -> float:
        return (place_m + self.accuracy_m - self.doubt * self.read_m) / (1 - self.doubt)


class Locator:
    def __init__(self, config: ObuConfig) -> None:
        self.motion = Segment(0, 0.0, 0.0, 0.0)
        self._doubt = config.settings.doubt
        self.lrbg = UNKNOWN_LRBG
        self.groups: dict[int, PassedGroup] = {}
        self._reported: deque[int] = deque(maxlen=_REMEMBERED)
        self.linked_accuracy_m: dict[int, float] = {}
        self.default_accuracy_m = DEFAULT_NATIONAL.accuracy_m
        if stored := config.position:
            self.pass_group(stored.lrbg, PassedGroup(-stored.behind_m, stored.nominal, -stored.behind_m))

    def pass_group(self, nid: int, group: PassedGroup) -> None:
        self.lrbg = nid
        self.groups.pop(nid, None)
        self.groups[nid] = group
        older = list(self.groups)[:-_REMEMBERED]
        self.groups = {each: at for each, at in self.groups.items() if each not in older or each in self._reported}

    def report(self) -> int:
        """The LRBG, which the RBC may refer to from now on."""
        if self.lrbg not in self._reported:
            self._reported.append(self.lrbg)
        return self.lrbg

    def reference(self, nid: int) -> PassedGroup | None:
        return self.groups.get(nid) if nid in self._reported else None

    def shift(self, by_m: float) -> None:
        """So that what the RBC refers to an earlier group is placed by the linked distance, too (3.6.4.3 a)."""
        self.groups = {
            nid: PassedGroup(group.odometer_m + by_m, group.nominal, group.read_m + by_m)
            for nid, group in self.groups.items()
        }

    def turn(self, front_m: float, length_m: float) -> None:
        """The rear becomes the front, and the odometer goes on counting."""
        self.groups = {
            nid: PassedGroup(2 * front_m - length_m - group.odometer_m, not group.nominal, group.read_m)
            for nid, group in self.groups.items()
        }

    @property
    def last(self) -> PassedGroup:
        return self.groups.get(self.lrbg, _AT_THE_START)

    @property
    def confidence(self) -> Confidence:
        return Confidence(self.linked_accuracy_m.get(self.lrbg, self.default_accuracy_m), self._doubt, self.last.read_m)

    def doubt_m(self, odometer_m: float) -> float:
        return self.confidence.doubt_m(odometer_m)


class LocationEstimate:
    """One look at the train's state. Whatever is asked about and has not happened yet sets the time of the next."""

    def __init__(self, locator: Locator, now_us: int) -> None:
        self.locator = locator
        self.now = locator.motion.at(now_us)
        self.due_us: int | None = None

    def wake_at(self, due_us: int | None) -> None:
        if due_us is not None and (self.due_us is None or due_us < self.due_us):
            self.due_us = due_us

    def is_time(self, at_us: int) -> bool:
        if at_us > self.now.at_us:
            self.wake_at(at_us)
        return at_us <= self.now.at_us

    def front_passed(self, place_m: float) -> bool:
        if self.now.odometer_m >= place_m - TOLERANCE_M:
            return True
        self.wake_at(reaches_place_us(self.now, place_m))
        return False

    def max_safe_passed(self, place_m: float) -> bool:
        return self.front_passed(self.locator.confidence.max_safe_at_m(place_m))

    def min_safe_passed(self, place_m: float) -> bool:
        return self.front_passed(self.locator.confidence.min_safe_at_m(place_m))
