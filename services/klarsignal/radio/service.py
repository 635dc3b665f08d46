"""The `radio` service."""

from typing import ClassVar

from msgspec import Struct

from klarsignal.messages import addresses
from klarsignal.messages.base import Message
from klarsignal.messages.radio import Call, DropCall, Handover, HangUp, Outage, RadioData, Register, Way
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
        self._outages: dict[tuple[str, str | None, Way | None], Outage] = {}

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
            case Outage():
                self._switch(ctx, message)

    def expire(self, ctx: Context, timer: Timer) -> None:
        assert isinstance(timer, TrainTimer)
        self._mobiles[timer.train].expire(ctx, timer)

    def _mobile(self, train: str) -> Mobile:
        mobile = self._mobiles.get(train)
        if mobile is None:
            mobile = self._mobiles[train] = Mobile(train, self._settings, self._outages.values())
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
