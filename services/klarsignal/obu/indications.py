"""What the unit tells the cab and ATC, which may lag behind a change of level (SUBSET-041 5.2.1.3)."""

from klarsignal.messages.train import Level
from klarsignal.messages.units import micros
from klarsignal.obu.location import LocationEstimate


class Indications:
    """The unit supervises in the new level at once, and its brake orders do not wait."""

    def __init__(self, level: Level, level_change_s: float) -> None:
        self._level, self._lag_us = level, micros(level_change_s)
        self._held_until_us = 0

    def are_due(self, estimate: LocationEstimate, level: Level) -> bool:
        """Until they are, the cab and ATC keep what they were last told."""
        if level is not self._level:
            self._level, self._held_until_us = level, estimate.now.at_us + self._lag_us
        return estimate.is_time(self._held_until_us)
