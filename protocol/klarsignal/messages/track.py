"""Places on the track and motion along it, as plain data."""

from enum import StrEnum

from msgspec import Struct

from klarsignal.messages.units import SECOND


class Lie(StrEnum):
    """The way a set of points leads."""

    NORMAL = "normal"
    REVERSE = "reverse"

    @property
    def other(self) -> "Lie":
        return Lie.REVERSE if self is Lie.NORMAL else Lie.NORMAL


class Place(Struct, frozen=True, gc=False):
    """A position on a track, and a direction. `up` is towards higher metres."""

    track: str
    m: float
    up: bool

    def turned(self) -> "Place":
        return Place(self.track, self.m, not self.up)

    def __str__(self) -> str:
        return f"{self.track}@{self.m:.0f}"


class Stretch(Struct, frozen=True, gc=False):
    """A piece of one track, run in one direction."""

    track: str
    low_m: float
    high_m: float
    up: bool = True

    @property
    def length_m(self) -> float:
        return self.high_m - self.low_m

    def place(self, along_m: float) -> Place:
        return Place(self.track, self.low_m + along_m if self.up else self.high_m - along_m, self.up)

    def along_m(self, track_m: float) -> float:
        """How far into the stretch a position on its track lies. Negative if it lies before it."""
        return track_m - self.low_m if self.up else self.high_m - track_m

    def part(self, from_m: float, to_m: float) -> "Stretch":
        if self.up:
            return Stretch(self.track, self.low_m + from_m, self.low_m + to_m, True)
        return Stretch(self.track, self.high_m - to_m, self.high_m - from_m, False)

    def overlap_m(self, other: "Stretch") -> float:
        if self.track != other.track:
            return 0.0
        high_m = self.high_m if self.high_m < other.high_m else other.high_m
        low_m = self.low_m if self.low_m > other.low_m else other.low_m
        return high_m - low_m if high_m > low_m else 0.0

    def turned(self) -> "Stretch":
        return Stretch(self.track, self.low_m, self.high_m, not self.up)


class Segment(Struct, frozen=True, gc=False):
    """Forward motion at constant acceleration, from one instant on. A braking segment ends at rest."""

    at_us: int
    odometer_m: float
    speed_mps: float
    acceleration_mps2: float

    def at(self, now_us: int) -> "Segment":
        """The same motion, as seen at another instant."""
        t = (now_us - self.at_us) / SECOND
        v, a = self.speed_mps, self.acceleration_mps2
        if a < 0 and v + a * t <= 0:
            return Segment(now_us, self.odometer_m - v * v / (2 * a), 0.0, 0.0)
        return Segment(now_us, self.odometer_m + (v + a * t / 2) * t, v + a * t, a)

    @property
    def is_standing(self) -> bool:
        return self.speed_mps == 0 and self.acceleration_mps2 == 0
