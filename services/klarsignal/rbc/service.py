from typing import ClassVar

from msgspec import Struct

from klarsignal.etcs import CodecError, decode_message
from klarsignal.messages.addresses import INTERLOCKING
from klarsignal.messages.base import Message
from klarsignal.messages.control import LinkDown, LinkUp
from klarsignal.messages.radio import CallDown, CallUp, Discard, RadioData, Way
from klarsignal.messages.routes import (
    DriverCall,
    EntryAreaStatus,
    ExitStatus,
    RevokeRoute,
    RouteHeld,
    RoutePhase,
    RouteStatus,
    Untied,
)
from klarsignal.rbc.area import RbcArea
from klarsignal.rbc.claims import ClaimLapses
from klarsignal.rbc.config import RbcConfig
from klarsignal.rbc.foreign_authorities import ForeignAuthorities, OfferLapses
from klarsignal.rbc.grant import RepeatMa
from klarsignal.rbc.session import KeepAlive, Resend, SessionExpires
from klarsignal.rbc.states import SessionPhase
from klarsignal.rbc.through_signalling import ByRoutes
from klarsignal.rbc.train import SupervisedTrain
from klarsignal.semantics.codes import Nid
from klarsignal.service import Context, Timer

_NAME = "RBC"


class Review(Timer, frozen=True):
    """All that the interlocking said at one instant has arrived."""


class Rbc:
    """Gives movement authorities over the routes that the interlocking has locked."""

    Config: ClassVar[type[Struct]] = RbcConfig

    def __init__(self, config: RbcConfig) -> None:
        self._config = config
        self._area = RbcArea(config)
        self._by_routes = ByRoutes(self._area)
        self._foreign = ForeignAuthorities(self._area)
        self._trains: dict[str, SupervisedTrain] = {}
        self._unheard: set[str] = set()
        """The routes that the interlocking has not yet spoken of since a restart."""

    def start(self, ctx: Context) -> None:
        if ctx.now_us > 0:
            self._unheard = set(self._config.routes)

    def receive(self, ctx: Context, sender: str, message: Message) -> None:
        match message:
            case RadioData(train, payload):
                self._hear(ctx, train, payload)
            case CallUp(train) if train in self._trains:
                self._trains[train].reconnected(ctx)
            case CallDown(train) if train in self._trains:
                self._trains[train].session.disconnected(ctx)
            case DriverCall(train, front) if train in self._trains:
                self._trains[train].stands_at(front)
            case EntryAreaStatus(marker, clear, approached, neared):
                self._area.entry_clear[marker] = clear
                self._foreign.approach(ctx, marker, approached, neared)
                self._foreign.review(ctx)
            case RouteStatus():
                self._follow(ctx, message)
            case ExitStatus(signal, aspect, further):
                self._area.exit_aspects[signal], self._area.further_clear[signal] = aspect, further
                ctx.set_timer(Review(), ctx.now_us)
            case RevokeRoute(route):
                self._revoke(ctx, route)
            case LinkDown(peer) if peer == INTERLOCKING:
                self._area.forget()
                ctx.set_timer(Review(), ctx.now_us)
            case LinkUp(peer) if peer == INTERLOCKING:
                self._area.is_cut_off = False
                self._through_signalling_lapsed()
                self._area.claims.repeat(ctx)

    def expire(self, ctx: Context, timer: Timer) -> None:
        match timer:
            case Review():
                for train in self._trains.values():
                    train.review(ctx)
                self._by_routes.review(ctx)
                self._foreign.review(ctx)
            case OfferLapses():
                self._foreign.review(ctx)
            case ClaimLapses(holder):
                self._area.claims.lapse(ctx, holder)
            case RepeatMa(name) if grant := self._trains[name].grant:
                grant.repeat(ctx)
            case Resend(name, topic):
                self._trains[name].session.resend(ctx, topic)
            case KeepAlive(name):
                self._trains[name].session.send(ctx, Nid.GENERAL)
            case SessionExpires(name):
                self._trains.pop(name).abandon(ctx)

    def _follow(self, ctx: Context, status: RouteStatus) -> None:
        area, route = self._area, status.route
        if area.is_entered_by_a_stranger(status) and route not in self._unheard:
            ctx.send(INTERLOCKING, Untied(route))
        area.follow(status)
        if route in self._unheard and area.is_locked(route):
            area.inherited.add(route)
            self._foreign.inherit(ctx, route)
        self._unheard.discard(route)
        if status.phase is RoutePhase.RELEASING and status.locked_parts:
            ctx.send(INTERLOCKING, RouteHeld(route, area.claims.is_held(route)))  # It may have missed the last word.
        ctx.set_timer(Review(), ctx.now_us)

    def _through_signalling_lapsed(self) -> None:
        """The interlocking drops it however briefly the link was down. So it has to be ordered anew."""
        for train in self._trains.values():
            if train.grant:
                train.grant.through_signalling_lapsed()
        self._by_routes.lapsed()

    def _revoke(self, ctx: Context, route: str) -> None:
        area = self._area
        holder = self._trains.get(area.given_to.get(route, ""))
        if holder and holder.grant:
            holder.grant.revoke(ctx, route)
        elif route not in self._unheard:
            area.revoked.add(route)
            area.claims.agree_when_clear(ctx, route)
            if route in self._foreign.routes:
                ctx.set_timer(Review(), ctx.now_us)  # So that no balise goes on offering it.

    def _hear(self, ctx: Context, name: str, payload: bytes) -> None:
        """A train is known by its call, whatever id it gives."""
        try:
            received = decode_message(payload)
        except CodecError as error:
            ctx.report(Discard(name, _NAME, Way.UP, payload, str(error)))
            return
        if "NID_ENGINE" not in received:
            ctx.report(Discard(name, _NAME, Way.UP, payload, "only an RBC sends this message"))
            return
        if name not in self._trains:
            self._trains[name] = SupervisedTrain(name, self._config, self._area, self._foreign)
        train = self._trains[name]
        train.receive(ctx, received)
        reason, train.session.ignored = train.session.ignored, None
        if reason:
            ctx.report(Discard(name, _NAME, Way.UP, payload, reason))
        if train.session.phase is SessionPhase.ENDED:
            del self._trains[name]
