"""The on-board unit's odometer, which reads a little high or low, and goes on counting when the train turns."""

from msgspec.structs import replace

from klarsignal.messages.track import Segment
from klarsignal.messages.train import BrakeOrder, EtcsCab, Target


class Odometer:
    def __init__(self, error: float) -> None:
        self._scale, self._offset_m = 1 + error, 0.0

    def reading_m(self, true_m: float) -> float:
        return true_m * self._scale + self._offset_m

    def jump(self, from_m: float, to_m: float) -> None:
        """The true distance is counted anew, and the reading does not notice."""
        self._offset_m = self.reading_m(from_m) - to_m * self._scale

    def change(self, error: float, at_m: float) -> "Odometer":
        """The reading goes on from where it is. Returns an odometer that reads as the old truth did."""
        scale, offset_m, shift = self._scale, self._offset_m, Odometer(0.0)
        self._scale, self._offset_m = 1 + error, self.reading_m(at_m) - at_m * (1 + error)
        shift._scale, shift._offset_m = self._scale / scale, (self._offset_m - offset_m) / scale
        return shift

    def measure(self, motion: Segment) -> Segment:
        scale = self._scale
        return Segment(
            motion.at_us, self.reading_m(motion.odometer_m), motion.speed_mps * scale, motion.acceleration_mps2 * scale
        )

    def true_cab(self, cab: EtcsCab) -> EtcsCab:
        """The driver goes by the unit's speedometer and distances, so their errors are the driver's too."""
        if (self._scale, self._offset_m) == (1, 0):
            return cab
        ceiling_mps = None if cab.ceiling_mps is None else cab.ceiling_mps / self._scale
        return replace(cab, ceiling_mps=ceiling_mps, targets=tuple(map(self._true_target, cab.targets)))

    def true_order(self, order: BrakeOrder) -> BrakeOrder:
        has_place = order.target is not None and order.target.odometer_m != 0
        return replace(order, target=self._true_target(order.target)) if order.target and has_place else order

    def _true_target(self, target: Target) -> Target:
        scale, offset_m = self._scale, self._offset_m
        return replace(
            target,
            odometer_m=(target.odometer_m - offset_m) / scale,
            place_m=None if target.place_m is None else (target.place_m - offset_m) / scale,
            speed_mps=target.speed_mps / scale,
            release_mps=target.release_mps / scale,
            approach=tuple(((at_m - offset_m) / scale, speed_mps / scale) for at_m, speed_mps in target.approach),
        )
