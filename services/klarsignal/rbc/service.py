from typing import ClassVar

from msgspec import Struct

from klarsignal.etcs import CodecError, decode_message
from klarsignal.meaning.codes import Nid
from klarsignal.messages.addresses import INTERLOCKING
from klarsignal.messages.base import Message
from klarsignal.messages.control import LinkDown
from klarsignal.messages.radio import CallDown, CallUp, RadioData
from klarsignal.messages.routes import EntryAreaStatus, ExitStatus, RouteStatus
from klarsignal.rbc.config import RbcConfig
from klarsignal.rbc.layout import Layout
from klarsignal.rbc.session import KeepAlive, Resend, SessionExpires
from klarsignal.rbc.train import RepeatMa, Train
from klarsignal.service import Context, Timer


class Review(Timer, frozen=True):
    """All that the interlocking said at one instant has arrived."""


class Rbc:
    """Gives movement authorities over the routes that the interlocking has locked."""

    Config: ClassVar[type[Struct]] = RbcConfig

    def __init__(self, config: RbcConfig) -> None:
        self._config = config
        self._layout = Layout(config)
        self._trains: dict[str, Train] = {}

    def start(self, ctx: Context) -> None:
        pass

    def receive(self, ctx: Context, sender: str, message: Message) -> None:
        match message:
            case RadioData(train, payload):
                self._hear(ctx, train, payload)
            case CallUp(train) if train in self._trains:
                self._trains[train].reconnected(ctx)
            case CallDown(train) if train in self._trains:
                self._trains[train].session.disconnected(ctx)
            case EntryAreaStatus(marker, clear):
                self._layout.entry_clear[marker] = clear
            case RouteStatus():
                self._layout.follow(message)
                ctx.set_timer(Review(), ctx.now_us)
            case ExitStatus(signal, aspect):
                self._layout.exit_aspects[signal] = aspect
                ctx.set_timer(Review(), ctx.now_us)
            case LinkDown(peer) if peer == INTERLOCKING:
                self._layout.forget()
                ctx.set_timer(Review(), ctx.now_us)

    def expire(self, ctx: Context, timer: Timer) -> None:
        match timer:
            case Review():
                for train in self._trains.values():
                    train.review(ctx)
            case RepeatMa(name):
                self._trains[name].repeat_authority(ctx)
            case Resend(name, topic):
                self._trains[name].session.resend(ctx, topic)
            case KeepAlive(name):
                self._trains[name].session.send(ctx, Nid.GENERAL)
            case SessionExpires(name):
                self._trains.pop(name).drop(ctx)

    def _hear(self, ctx: Context, name: str, payload: bytes) -> None:
        """A train is known by its call, whatever id it gives."""
        try:
            received = decode_message(payload)
        except CodecError:
            return
        if "NID_ENGINE" in received:
            if name not in self._trains:
                self._trains[name] = Train(name, self._config, self._layout)
            self._trains[name].receive(ctx, received)
