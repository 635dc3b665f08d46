"""All that the unit holds about the way ahead, and the emergency stops that bar a new MA from the RBC (3.10)."""

from msgspec.structs import replace

from klarsignal.obu.authority import HeldAuthority, HeldRestriction, hold
from klarsignal.obu.config import ObuConfig
from klarsignal.obu.linking import Linking
from klarsignal.obu.location import Locator
from klarsignal.obu.transition import Received
from klarsignal.semantics.codes import StopAnswer
from klarsignal.semantics.orders import Temporary

_NOT_REVOCABLE = 255


class TrackDescription:
    def __init__(self, config: ObuConfig, locator: Locator) -> None:
        self.held: HeldAuthority | None = None
        self.linking = Linking(locator)
        self.emergencies: set[int] = set()
        self.deleted = False
        """Part of it has been deleted, and the RBC is to be asked for more (3.8.2.7.3)."""
        self._length_m, self._locator = config.stock.length_m, locator
        self._temporary: list[Temporary] = []

    @property
    def temporary(self) -> list[HeldRestriction]:
        delay_m = self._length_m
        return [
            HeldRestriction(t.from_m, t.to_m, t.speed_mps, delay_m if t.length_delay else 0.0) for t in self._temporary
        ]

    def prepared(self, received: Received, front_m: float, national_release_mps: float) -> HeldAuthority | None:
        """The MA as it would be held. `None` if it has to be refused (3.7.2.3, 3.10.2.4)."""
        new, reference_m, stamped_us = received
        reference_m += self.linking.shift_m(new.linking, reference_m)
        held = hold(new, reference_m, stamped_us, self.held, self._length_m, national_release_mps)
        is_barred = bool(self.emergencies) and new.signal_mps is None
        return held if held.covers(front_m + self._locator.doubt_m(front_m)) and not is_barred else None

    def take(self, held: HeldAuthority, received: Received, front_m: float) -> None:
        self.held = held
        if linking := received.authority.linking:
            self.linking.expect(linking, held.end_m - received.authority.end_m, front_m)

    def restrict(self, restriction: Temporary, front_m: float) -> None:
        """It replaces the one with the same id (3.11.5.9). Those that the train has left are forgotten."""
        self.revoke(restriction.nid)
        rear_m = front_m - self._locator.doubt_m(front_m) - self._length_m
        self._temporary = [each for each in self._temporary if each.to_m >= rear_m]
        self._temporary.append(restriction)

    def revoke(self, nid: int) -> None:
        self._temporary = [each for each in self._temporary if each.nid != nid or nid == _NOT_REVOCABLE]

    def shift(self, by_m: float) -> None:
        if self.held:
            self.held = self.held.shifted(by_m)
        self._temporary = [replace(t, from_m=t.from_m + by_m, to_m=t.to_m + by_m) for t in self._temporary]

    def stop_at(self, nid: int, place_m: float, front_m: float) -> StopAnswer:
        """A conditional emergency stop (3.10.2.2)."""
        if front_m - self._locator.doubt_m(front_m) > place_m:
            return StopAnswer.PASSED
        self.emergencies.add(nid)
        if self.held is None or self.held.end_m <= place_m:
            return StopAnswer.NOT_NEEDED
        self.held = self.held.withdrawn_to(place_m, place_m, 0.0)
        return StopAnswer.SHORTENED

    def cut_to(self, front_m: float) -> None:
        if self.held and self.held.end_m > front_m:
            self.held = self.held.withdrawn_to(front_m, front_m + self._locator.doubt_m(front_m), 0.0)
            self.deleted = True
        self.linking.clear()

    def delete(self) -> None:
        self.held = None
        self.linking.clear()

    def forget(self) -> None:
        """At the end of a mission, and when the national system takes over."""
        self.delete()
        self._temporary.clear()
        self.emergencies.clear()
