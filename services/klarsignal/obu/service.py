from collections.abc import Mapping
from typing import ClassVar

from msgspec import Struct

from klarsignal.etcs import CodecError, Packet, decode_telegram
from klarsignal.etcs import Message as EtcsMessage
from klarsignal.meaning import codes, orders
from klarsignal.meaning.authority import read_authority
from klarsignal.meaning.codes import RequestReason
from klarsignal.meaning.position import Position, position_packet
from klarsignal.messages import addresses
from klarsignal.messages.base import Message
from klarsignal.messages.radio import CallDown, CallUp, RadioData
from klarsignal.messages.train import (
    BalisesRead,
    DriverAction,
    DriverInput,
    EtcsCab,
    Level,
    LevelReport,
    Mode,
    Odometry,
    UnitState,
)
from klarsignal.obu.config import ObuConfig
from klarsignal.obu.kernel import Kernel
from klarsignal.obu.location import Locator, Outlook, PassedGroup
from klarsignal.obu.reports import ReportDue, Reports, RequestDue
from klarsignal.obu.session import Session, SessionExpires, Unanswered
from klarsignal.obu.supervision import RELEASED
from klarsignal.obu.transition import Received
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
        self._session = Session(config, self._position)
        self._reports = Reports(self._session, config.settings.repeats_ma_request)
        self._started = False
        self._reported = (self._kernel.level, self._kernel.mode, True)
        self._told: dict[type[Message], Message] = {type(RELEASED): RELEASED}

    def start(self, ctx: Context) -> None:
        if self._config.level is Level.L2:
            self._session.open(ctx)
        self._look(ctx)

    def receive(self, ctx: Context, sender: str, message: Message) -> None:
        report = False
        match message:
            case Odometry(motion):
                self._locator.motion = motion
            case BalisesRead():
                report = self._read_group(ctx, message) and self._reports.at_each_group
            case CallUp():
                self._session.connected(ctx)
                report = True
            case CallDown():
                self._session.disconnected(ctx)
            case RadioData(_, payload):
                if received := self._session.receive(ctx, payload):
                    self._read_radio(ctx, received)
            case DriverAction(DriverInput.ACKNOWLEDGE):
                self._kernel.acknowledge()
            case DriverAction(DriverInput.START):
                self._started = True
                self._reports.request(ctx, RequestReason.START)
        self._look(ctx, report)

    def expire(self, ctx: Context, timer: Timer) -> None:
        match timer:
            case Unanswered() | SessionExpires():
                self._session.expire(ctx, timer)
            case ReportDue() | RequestDue():
                self._reports.expire(ctx, timer)
                return
        self._look(ctx)

    def _read_group(self, ctx: Context, read: BalisesRead) -> bool:
        """Returns whether the RBC has yet to hear of a new last group. One balise alone gives no direction (3.4.2)."""
        try:
            telegrams = [decode_telegram(telegram) for telegram in read.telegrams]
        except CodecError:
            return False
        first = telegrams[0]
        nominal = first["N_PIG"] < telegrams[-1]["N_PIG"]
        packets = {nid: p for telegram in telegrams for nid, p in codes.valid(telegram, nominal).items()}
        is_reference = len(telegrams) > 1 and first["Q_LINK"] == 1
        if len(telegrams) == 1:
            packets = {nid: p for nid, p in packets.items() if p["Q_DIR"] == codes.BOTH_WAYS}
        elif is_reference:
            self._locator.pass_group(first["NID_C"] << 14 | first["NID_BG"], PassedGroup(read.odometer_m, nominal))
        self._obey(ctx, packets, read.odometer_m)
        announced = self._kernel.transition.announced
        if 90 in packets and announced and announced.level is Level.L2:
            group = orders.read_track_ahead_free(packets[90], first["NID_C"])
            self._reports.request(ctx, RequestReason.TRACK_AHEAD_FREE, group)
            return False
        return is_reference

    def _read_radio(self, ctx: Context, received: EtcsMessage) -> None:
        stamped_us = self._kernel.contact_us = self._session.stamped_us(ctx.now_us, received["T_TRAIN"])
        group = self._locator.groups.get(received["NID_LRBG"])
        packets = codes.valid(received, group is None or group.nominal)
        if group is None:
            packets = {nid: p for nid, p in packets.items() if p["Q_DIR"] == codes.BOTH_WAYS and nid not in (15, 41)}
        self._obey(ctx, packets, group.odometer_m if group else 0.0)
        authority = read_authority(packets, received["NID_LRBG"])
        if authority and group and self._session.data_acknowledged:
            taken = self._kernel.offer(Received(authority, group.odometer_m, stamped_us), ctx.now_us)
            if taken:
                self._reports.stop_requesting(ctx)

    def _obey(self, ctx: Context, packets: Mapping[int, Packet], reference_m: float) -> None:
        """The packets that a balise and the RBC can both give."""
        kernel = self._kernel
        if 3 in packets:
            kernel.national = orders.read_national_values(packets[3])
            self._locator.default_accuracy_m = kernel.national.accuracy_m
        if 57 in packets:
            self._reports.set_request_cycle(ctx, packets[57])
        if 58 in packets:
            self._reports.set_report_cycle(ctx, packets[58])
        if 41 in packets and (order := orders.read_level_order(packets[41])):
            kernel.transition.order(order, reference_m, kernel.level)
        if 42 in packets and packets[42]["Q_RBC"]:
            self._session.open(ctx)
        elif 42 in packets:
            self._session.close(ctx)
            kernel.transition.buffer.clear()

    def _look(self, ctx: Context, report: bool = False) -> None:
        kernel, session = self._kernel, self._session
        outlook = Outlook(self._locator, ctx.now_us)
        verdict = kernel.look(outlook)
        self._report(ctx, outlook, report)
        self._started &= session.data_acknowledged
        asks = DriverInput.ACKNOWLEDGE if kernel.questions else None
        if kernel.mode is Mode.SB and session.data_acknowledged and not self._started:
            asks = DriverInput.START
        radio = session.is_established and session.call_up
        announced = kernel.transition.announced
        self._tell(ctx, addresses.WORLD, verdict.order)
        self._tell(ctx, addresses.WORLD, EtcsCab(kernel.level, kernel.mode, radio, *verdict[1:], asks))
        self._tell(ctx, addresses.atc(self._config.train), LevelReport(kernel.level, announced and announced.level))
        end_m = kernel.held.end_m if kernel.held else None
        buffered = len(kernel.transition.buffer)
        ctx.publish(UnitState(self._config.train, kernel.level, kernel.mode, session.phase.value, end_m, buffered))
        if outlook.due_us is None:
            ctx.cancel_timer(Look())
        else:
            ctx.set_timer(Look(), outlook.due_us)

    def _report(self, ctx: Context, outlook: Outlook, wanted: bool) -> None:
        """On a change of level or mode, at a stand, and when the rear has left level 2 (3.6.5.1.4)."""
        kernel = self._kernel
        level, mode, stood = self._reported
        standing = outlook.now.is_standing
        self._reported = (kernel.level, kernel.mode, standing)
        if kernel.exit_border_m is not None and outlook.min_safe_passed(kernel.exit_border_m + self._rear_m):
            kernel.exit_border_m, wanted = None, True
        if kernel.mode is Mode.TR or (kernel.level is not level and kernel.level is Level.NTC):
            self._reports.stop_requesting(ctx)
        if kernel.description_deleted and kernel.mode is not Mode.TR:
            self._reports.request(ctx, RequestReason.DESCRIPTION_DELETED)
        elif wanted or (kernel.level, kernel.mode) != (level, mode) or (standing and not stood):
            self._reports.position(ctx)
        kernel.description_deleted = False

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
            locator.lrbg, locator.last.nominal, ahead_m, doubt_m, doubt_m, now.speed_mps, kernel.level, kernel.mode
        )
        return position_packet(position, self._config.nid_ntc)

    def _tell(self, ctx: Context, receiver: str, message: Message) -> None:
        if self._told.get(type(message)) != message:
            self._told[type(message)] = message
            ctx.send(receiver, message)
