"""What the radio waits for. Each timer belongs to one train."""

from klarsignal.messages.radio import Way
from klarsignal.service import Timer


class TrainTimer(Timer, frozen=True):
    train: str


class Arrival(TrainTimer, frozen=True):
    way: Way


class FramesGivenUp(TrainTimer, frozen=True):
    way: Way


class OutageTooLong(TrainTimer, frozen=True):
    way: Way


class BreakTooLong(TrainTimer, frozen=True):
    pass


class RegistrationEnds(TrainTimer, frozen=True):
    pass


class SetupEnds(TrainTimer, frozen=True):
    pass


class HandoverDue(TrainTimer, frozen=True):
    pass


class DropDue(TrainTimer, frozen=True):
    pass
