from typing import ClassVar

from msgspec import Struct

from klarsignal.etcs import Packet
from klarsignal.messages import addresses
from klarsignal.messages.base import Message
from klarsignal.messages.radio import CallDown, CallUp, RadioData
from klarsignal.messages.train import (
    BalisesRead,
    DriverAction,
    EtcsCab,
    InterventionLimits,
    LevelReport,
    Mode,
    Odometry,
    SelectLevel,
    UnitState,
)
from klarsignal.obu.config import ObuConfig
from klarsignal.obu.curves import dv_sbi_mps
from klarsignal.obu.indications import Indications
from klarsignal.obu.kernel import Kernel
from klarsignal.obu.location import LocationEstimate, Locator
from klarsignal.obu.mission import Mission
from klarsignal.obu.reports import ReportDue, Reports, RequestDue
from klarsignal.obu.session import SessionTimesOut, Unanswered, UnitSession
from klarsignal.obu.supervision import RELEASED
from klarsignal.obu.track_messages import TrackMessages
from klarsignal.semantics import codes
from klarsignal.semantics.codes import Nid, RequestReason
from klarsignal.semantics.position import Position, position_packet
from klarsignal.service import Context, Timer


class Look(Timer, frozen=True):
    """The train may have reached a place, a speed or a time that matters."""


class Obu:
    """Knows only what it has read from balises, measured, and been told by radio."""

    Config: ClassVar[type[Struct]] = ObuConfig

    def __init__(self, config: ObuConfig) -> None:
        self._config = config
        self._locator = Locator(config)
        self._kernel = Kernel(config, self._locator)
        self._session = UnitSession(config, self._position)
        self._reports = Reports(self._session, config.settings.repeats_ma_request)
        self._mission = Mission(self._kernel, self._session, self._reports, self._locator, config.stock.length_m)
        self._track_messages = TrackMessages(
            config.train, self._kernel, self._session, self._reports, self._mission, self._locator
        )
        self._indications = Indications(config.level, config.settings.level_change_s)
        self._reported = (self._kernel.level, self._kernel.mode, True)
        self._told: dict[type[Message], Message] = {type(RELEASED): RELEASED}

    def start(self, ctx: Context) -> None:
        self._mission.begin(ctx)
        self._look(ctx)

    def receive(self, ctx: Context, sender: str, message: Message) -> None:
        report = False
        match message:
            case Odometry(motion):
                self._locator.motion = motion
            case BalisesRead():
                report = self._track_messages.balises(ctx, message) and self._reports.at_each_group
            case CallUp():
                self._session.connected(ctx)
                report = True
            case CallDown(_, reason):
                self._session.disconnected(ctx, reason)
            case RadioData(_, payload):
                if received := self._session.receive(ctx, payload):
                    self._track_messages.radio(ctx, received)
            case DriverAction(action):
                self._mission.hear(ctx, action)
            case SelectLevel(level):
                self._mission.select(ctx, level)
        self._look(ctx, report)

    def expire(self, ctx: Context, timer: Timer) -> None:
        match timer:
            case Unanswered() | SessionTimesOut():
                self._session.expire(ctx, timer)
            case ReportDue() | RequestDue():
                self._reports.expire(ctx, timer)
                return
        self._look(ctx)

    def _look(self, ctx: Context, report: bool = False) -> None:
        kernel, session = self._kernel, self._session
        estimate = LocationEstimate(self._locator, ctx.now_us)
        order, ceiling_mps, targets, status, curves = kernel.look(
            estimate, session.is_established, self._mission.situation
        )
        while kernel.stops_to_answer:
            nid, answer = kernel.stops_to_answer.pop(0)
            session.report(ctx, Nid.STOP_ACKNOWLEDGED, NID_EM=nid, Q_EMERGENCYSTOP=answer)
        self._report(ctx, estimate, report)
        radio, asks = session.is_established and session.call_up, self._mission.asks(estimate)
        announced, held = kernel.transition.announced, kernel.description.held
        if indicates := self._indications.are_due(estimate, kernel.level):
            cab = EtcsCab(kernel.level, kernel.mode, radio, ceiling_mps, targets, asks, status)
            self._tell(ctx, addresses.WORLD, cab)
        self._tell(ctx, addresses.WORLD, order)
        if indicates:
            to_atc = LevelReport(kernel.level, announced.level if announced else None, kernel.mode)
            self._tell(ctx, addresses.atc(self._config.train), to_atc)
        end_m, buffered = held.end_m if held else None, len(kernel.transition.buffer)
        ctx.publish(UnitState(self._config.train, kernel.level, kernel.mode, session.phase.value, end_m, buffered))
        brakes_at_mps = ceiling_mps and ceiling_mps + dv_sbi_mps(ceiling_mps)
        ctx.publish(InterventionLimits(addresses.obu(self._config.train), brakes_at_mps, curves))
        if estimate.due_us is None:
            ctx.cancel_timer(Look())
        else:
            ctx.set_timer(Look(), estimate.due_us)

    def _report(self, ctx: Context, estimate: LocationEstimate, wanted: bool) -> None:
        """On a change of level or mode, at a stand, and when the rear has left the RBC's area (3.6.5.1.4)."""
        kernel, description = self._kernel, self._kernel.description
        level, mode, stood = self._reported
        standing = estimate.now.is_standing
        self._reported = (kernel.level, kernel.mode, standing)
        if kernel.mode is Mode.TR or (level.by_radio and not kernel.level.by_radio):
            self._reports.stop_requesting(ctx)
        if kernel.exit_border_m is not None and estimate.min_safe_passed(kernel.exit_border_m + self._rear_m):
            kernel.exit_border_m = None
            self._session.report_exit(ctx)
        elif description.deleted and description.held and kernel.level.by_radio:
            self._reports.request(ctx, RequestReason.DESCRIPTION_DELETED)
        elif wanted or (kernel.level, kernel.mode) != (level, mode) or (standing and not stood):
            self._reports.position(ctx)
        description.deleted = False

    @property
    def _rear_m(self) -> float:
        """The train's length, and the 2 m that rounding the report may take from it."""
        return codes.up(self._config.stock.length_m) + 2.0

    def _position(self, now_us: int) -> Packet:
        locator, kernel = self._locator, self._kernel
        now = locator.motion.at(now_us)
        doubt_m = locator.doubt_m(now.odometer_m)
        ahead_m = now.odometer_m - locator.last.odometer_m
        position = Position(
            locator.report(), locator.last.nominal, ahead_m, doubt_m, doubt_m, now.speed_mps, kernel.level, kernel.mode
        )
        return position_packet(position, self._config.nid_ntc)

    def _tell(self, ctx: Context, receiver: str, message: Message) -> None:
        if self._told.get(type(message)) != message:
            self._told[type(message)] = message
            ctx.send(receiver, message)
