"""Linking (3.4.4, 3.16.2.3): the groups that the unit expects, one by one, each within a window."""

from collections import deque
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from klarsignal.messages.train import Brake
from klarsignal.obu.location import LocationEstimate, Locator
from klarsignal.semantics.authority import LinkedGroup


class Found(NamedTuple):
    accepted: bool
    shift_m: float = 0.0
    """How far the odometer has run ahead of the track data. Every stored location moves by this (3.6.4.3 a)."""
    reactions: tuple[Brake, ...] = ()


class Linking:
    def __init__(self, locator: Locator) -> None:
        self._locator = locator
        self._expected: deque[LinkedGroup] = deque()
        self._missed_in_a_row = 0

    def shift_m(self, groups: Iterable[LinkedGroup], reference_m: float) -> float:
        """For data that refers to an older group: the shift at the latest of these that has been passed since."""
        passed = self._locator.groups
        shifts = [
            passed[g.nid_lrbg].odometer_m - reference_m - g.at_m for g in groups if self._has_passed(g, reference_m)
        ]
        return shifts[-1] if shifts else 0.0

    def expect(self, groups: Iterable[LinkedGroup], reference_m: float, front_m: float) -> None:
        self._expected.clear()
        for group in groups:
            self._locator.linked_accuracy_m[group.nid_lrbg] = group.accuracy_m
            if self._has_passed(group, reference_m):
                self._expected.clear()
            elif reference_m + group.at_m + self._locator.doubt_m(front_m) >= front_m:
                self._expected.append(group._replace(at_m=reference_m + group.at_m))

    def clear(self) -> None:
        self._expected.clear()
        self._missed_in_a_row = 0

    def find(self, nid: int, odometer_m: float, nominal: bool) -> Found:
        """While linking is in use, a linked group that is not the one expected is not taken into account."""
        if not self._expected:
            return Found(True)
        if all(group.nid_lrbg != nid for group in self._expected):
            return Found(False)
        reactions = []
        while self._expected[0].nid_lrbg != nid:
            reactions.append(self._miss())
        shift_m = odometer_m - self._expected[0].at_m
        if abs(shift_m) > self._locator.doubt_m(odometer_m) + self._expected[0].accuracy_m:
            return Found(False, 0.0, (*reactions, self._miss()))
        if self._expected.popleft().nominal != nominal:
            return Found(False, 0.0, (*reactions, Brake.TRIP))  # Whatever its own reaction is (3.16.2.3.2).
        self._expected = deque(group._replace(at_m=group.at_m + shift_m) for group in self._expected)
        self._missed_in_a_row = 0
        return Found(True, shift_m, tuple(reactions))

    def overdue(self, estimate: LocationEstimate) -> Iterator[Brake]:
        """The reaction for each group whose window the train has run through."""
        while self._expected and estimate.min_safe_passed(self._expected[0].at_m + self._expected[0].accuracy_m):
            yield self._miss()

    def _miss(self) -> Brake:
        """Two in a row apply the service brake, whatever their own reactions are (3.16.2.7.1)."""
        reaction = self._expected.popleft().reaction
        self._missed_in_a_row += 1
        return Brake.SERVICE if reaction is Brake.NONE and self._missed_in_a_row > 1 else reaction

    def _has_passed(self, group: LinkedGroup, reference_m: float) -> bool:
        passed = self._locator.groups.get(group.nid_lrbg)
        return passed is not None and passed.odometer_m > reference_m and passed.read_m == passed.odometer_m
