"""Which aspect a main signal shows (TDOK 2013:0625), for the interlocking and the line block alike."""

from klarsignal.messages.field import Aspect
from klarsignal.plant.objects import Signal


def main_aspect(signal: Signal, may_proceed: bool, next_proceeds: bool) -> Aspect:
    if not may_proceed:
        return Aspect.STOP
    if not signal.has_distant:
        return Aspect.PROCEED
    return Aspect.EXPECT_PROCEED if next_proceeds and not signal.always_expects_stop else Aspect.EXPECT_STOP
