"""What each aspect of a main signal or a distant means to a driver (TDOK 2013:0625 6.3, 7.3, 8)."""

from typing import Final, NamedTuple

from klarsignal.messages.field import Aspect
from klarsignal.messages.units import KMH

SLOW_MPS: Final = 40 * KMH
FAST_MPS: Final = 80 * KMH
"""The most that the lineside gives a train with no cab signalling."""


class AspectMeaning(NamedTuple):
    speed_mps: float
    """From the signal on."""
    next_light_mps: float = FAST_MPS
    """At the next main light signal."""
    next_mps: float = FAST_MPS
    """At the nearest main signal or lit stop lamp."""


MEANINGS: Final = {
    Aspect.PROCEED: AspectMeaning(FAST_MPS),
    Aspect.EXPECT_PROCEED: AspectMeaning(FAST_MPS),
    Aspect.EXPECT_40: AspectMeaning(FAST_MPS, next_light_mps=SLOW_MPS),
    Aspect.EXPECT_STOP: AspectMeaning(FAST_MPS, next_light_mps=0.0),
    Aspect.CAUTION_80: AspectMeaning(FAST_MPS, next_light_mps=0.0),
    Aspect.PROCEED_40: AspectMeaning(SLOW_MPS, next_mps=SLOW_MPS),
    Aspect.CAUTION_40: AspectMeaning(SLOW_MPS, next_mps=0.0),
    Aspect.SHORT_ROUTE: AspectMeaning(SLOW_MPS, next_mps=0.0),
    Aspect.ON_SIGHT: AspectMeaning(SLOW_MPS, next_mps=0.0),
}
"""Every other aspect of a main signal means stop."""

WARNINGS_MPS: Final = {Aspect.DISTANT_80: FAST_MPS, Aspect.DISTANT_40: SLOW_MPS}
"""Every other aspect of a distant means expect stop."""


def speed_mps(aspect: Aspect) -> float:
    return MEANINGS[aspect].speed_mps if aspect in MEANINGS else 0.0


def announced_mps(aspect: Aspect) -> float:
    """What a signal in rear may tell of this one. A train stops before it goes on sight."""
    return 0.0 if aspect is Aspect.ON_SIGHT else speed_mps(aspect)


def aspect_at(through_mps: float) -> Aspect:
    """What a signal beyond a relay interface counts as. Of the two aspects for 40, it may have the shorter route."""
    if through_mps >= FAST_MPS - 1e-6:
        return Aspect.PROCEED
    return Aspect.SHORT_ROUTE if through_mps > 0 else Aspect.STOP
