"""Where the trains are in relation to the place where a newcomer would appear, by the world's records."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from klarsignal.messages.track import Segment
from klarsignal.railway.plant.path import Path
from klarsignal.scenario.compile.itinerary import Itinerary


class Passage(NamedTuple):
    """Of another train over the place, on that train's odometer."""

    last_signal_m: float
    """The start of its last route before the place. From there on nothing holds it back."""
    at_m: float
    is_oncoming: bool


class Whereabouts:
    def __init__(self, trains: Mapping[str, Itinerary]) -> None:
        self.motions: dict[str, Segment] = {}
        """Of the trains that are in the plant."""
        self._trains = trains
        self._passages: dict[tuple[str, str], list[Passage]] = {}

    def yet_to_pass(self, train: Itinerary, now_us: int) -> tuple[str, ...]:
        """The trains that will come to its place without passing the start of another route."""
        return tuple(dict.fromkeys(other for other, _ in self._approaching(train, now_us)))

    def is_run_at(self, train: Itinerary, now_us: int) -> bool:
        """Whether one of those comes the other way."""
        return any(passage.is_oncoming for _, passage in self._approaching(train, now_us))

    def _approaching(self, train: Itinerary, now_us: int) -> Iterator[tuple[str, Passage]]:
        for other, motion in self.motions.items():
            if (train.id, other) not in self._passages:
                self._passages[train.id, other] = list(_passages(train, self._trains[other]))
            for passage in self._passages[train.id, other]:
                if passage.last_signal_m < motion.at(now_us).odometer_m < passage.at_m:
                    yield other, passage


def _passages(newcomer: Itinerary, other: Itinerary) -> Iterator[Passage]:
    if other is newcomer or other.entry.parked or other.entry.to is None:
        return
    front, end_m = Path(newcomer.body).end, other.destination_m
    for start_m, stretch in Path(other.way):
        if stretch.track == front.track and stretch.low_m <= front.m <= stretch.high_m:
            at_m = start_m + stretch.along_m(front.m)
            if end_m is None or at_m < end_m:
                last_m = max((m for m in other.route_starts_m if m < at_m), default=float("-inf"))
                yield Passage(last_m, at_m, stretch.up != front.up)
