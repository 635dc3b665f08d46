"""The `radio` service."""

from typing import ClassVar

from msgspec import Struct

from klarsignal.messages import addresses
from klarsignal.messages.base import Message
from klarsignal.messages.radio import (
    Call,
    Coverage,
    DropCall,
    FaultNext,
    Handover,
    HangUp,
    Outage,
    RadioData,
    Register,
    Way,
)
from klarsignal.radio.faults import Fault
from klarsignal.radio.mobile import Mobile
from klarsignal.radio.settings import RadioSettings
from klarsignal.radio.timers import TrainTimer
from klarsignal.service import Context, Timer


class RadioConfig(RadioSettings, frozen=True, kw_only=True):
    rbc: int | None = None
    """The only RBC that the network has. `None` answers to any number."""


class Radio:
    """Carries bytes between each train and the RBC, as well or as badly as its settings say."""

    Config: ClassVar[type[Struct]] = RadioConfig

    def __init__(self, config: RadioSettings) -> None:
        self._settings = config
        self._rbc = config.rbc if isinstance(config, RadioConfig) else None
        self._mobiles: dict[str, Mobile] = {}
        self._added: list[Fault] = []
        self._outages: dict[tuple[str, str | None, Way | None], Outage] = {}

    def add(self, fault: Fault) -> None:
        """Lists one more fault, for a branch of the run. What it befalls must be yet to come."""
        self._added.append(fault)
        for mobile in self._mobiles.values():
            mobile.add(fault)

    def sent(self) -> dict[tuple[str, Way, int], int]:
        """How many messages have been numbered, by train, way and NID_MESSAGE."""
        ways = ((train, way, mobile.sent(way)) for train, mobile in self._mobiles.items() for way in Way)
        return {(train, way, message): count for train, way, sent in ways for message, count in sent.items()}

    def future(self) -> object:
        """Apart from the faults that are listed."""
        return self._mobiles, self._outages

    def start(self, ctx: Context) -> None:
        """A train's radio is made when it is first heard of."""

    def receive(self, ctx: Context, sender: str, message: Message) -> None:
        match message:
            case RadioData(train, payload):
                self._mobile(train).carry(ctx, Way.DOWN if sender == addresses.RBC else Way.UP, payload)
            case Call(train, rbc):
                self._mobile(train).dial(ctx, is_reachable=rbc is None or self._rbc in (None, rbc))
            case HangUp(train):
                self._mobile(train).hang_up(ctx, sender)
            case Register(train):
                self._mobile(train).register(ctx)
            case Handover(train, break_us):
                self._mobile(train).hand_over(ctx, break_us)
            case DropCall(train):
                self._mobile(train).end(ctx, "dropped by the network")
            case Coverage(train):
                self._mobile(train).cover(message)
            case FaultNext(train):
                self._mobile(train).fault_next(message)
            case Outage():
                self._switch(ctx, message)

    def expire(self, ctx: Context, timer: Timer) -> None:
        assert isinstance(timer, TrainTimer)
        self._mobiles[timer.train].expire(ctx, timer)

    def _mobile(self, train: str) -> Mobile:
        mobile = self._mobiles.get(train)
        if mobile is None:
            mobile = self._mobiles[train] = Mobile(train, self._settings, self._outages.values())
            for fault in self._added:
                mobile.add(fault)
        return mobile

    def _switch(self, ctx: Context, outage: Outage) -> None:
        """One name may cover several trains, as a place does. Its end applies to the train and way that it gives."""
        if outage.on:
            self._outages[outage.name, outage.train, outage.way] = outage
        else:
            self._outages = {key: begun for key, begun in self._outages.items() if not _ends(outage, begun)}
        for mobile in self._mobiles.values():
            mobile.follow(ctx, self._outages.values())


def _ends(end: Outage, begun: Outage) -> bool:
    return end.name == begun.name and end.train in (None, begun.train) and end.way in (None, begun.way)
