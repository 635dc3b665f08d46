"""What the track tells the unit, by balise and by radio, and what it does with each."""

import math
from collections.abc import Mapping

from klarsignal.etcs import CodecError, Message, Packet, Telegram, decode_telegram
from klarsignal.messages.addresses import RADIO
from klarsignal.messages.radio import Register
from klarsignal.messages.train import BalisesRead, Mode, Purpose, Target
from klarsignal.obu.kernel import Kernel
from klarsignal.obu.location import LocationEstimate, Locator, PassedGroup
from klarsignal.obu.mission import Mission, TrackWindow
from klarsignal.obu.reports import Reports
from klarsignal.obu.session import UnitSession
from klarsignal.obu.transition import Received
from klarsignal.semantics import codes, orders
from klarsignal.semantics.authority import read_authority
from klarsignal.semantics.codes import Nid, RequestReason, StopAnswer
from klarsignal.service import Context

_INFINITE = 32767


class TrackMessages:
    def __init__(
        self, train: str, kernel: Kernel, session: UnitSession, reports: Reports, mission: Mission, locator: Locator
    ) -> None:
        self._train, self._kernel, self._session = train, kernel, session
        self._reports, self._mission, self._locator = reports, mission, locator
        self._network: int | None = None

    def balises(self, ctx: Context, read: BalisesRead) -> bool:
        """Returns whether the RBC has yet to hear of a new last group. One balise alone gives no direction (3.4.2)."""
        try:
            telegrams = [decode_telegram(telegram) for telegram in read.telegrams]
        except CodecError:
            return False
        kernel, first = self._kernel, telegrams[0]
        nid, nominal = first["NID_C"] << 14 | first["NID_BG"], first["N_PIG"] < telegrams[-1]["N_PIG"]
        is_reference = len(telegrams) > 1 and first["Q_LINK"] == 1
        if is_reference and not self._locate(nid, PassedGroup(read.odometer_m, nominal, read.odometer_m)):
            return False
        packets = {n: p for telegram in telegrams for n, p in codes.valid(telegram, nominal).items()}
        if len(telegrams) == 1:
            packets = {n: p for n, p in packets.items() if p["Q_DIR"] == codes.BOTH_WAYS}
        if kernel.mode is Mode.SH:
            return False
        self._obey(ctx, packets, read.odometer_m)
        for telegram in telegrams:
            self._restrict(telegram, nominal, read.odometer_m)
        if 46 in packets and 41 not in packets:
            kernel.transition.check(orders.read_conditional_order(packets[46]), read.odometer_m, kernel.level)
        if authority := read_authority(packets, nid):
            kernel.offer(Received(authority, read.odometer_m, ctx.now_us), ctx.now_us)
        announced = kernel.transition.announced
        if 90 in packets and announced and announced.level.by_radio:  # 0629-8.1d
            group = orders.read_track_ahead_free(packets[90], first["NID_C"])
            self._reports.request(ctx, RequestReason.TRACK_AHEAD_FREE, group)
            return False
        return is_reference

    def radio(self, ctx: Context, received: Message) -> None:
        kernel = self._kernel
        stamped_us = kernel.contact_us = self._session.stamped_us(ctx.now_us, received["T_TRAIN"])
        group = self._locator.groups.get(received["NID_LRBG"])
        if group is None:
            both_ways = codes.valid(received, True).items()
            self._obey(ctx, {n: p for n, p in both_ways if p["Q_DIR"] == codes.BOTH_WAYS and n != 41}, 0.0)
            self._command(ctx, received, None)
            return
        packets = codes.valid(received, group.nominal)
        reference_m = group.odometer_m + codes.shift_of(received, group.nominal)
        self._obey(ctx, packets, reference_m)
        self._restrict(received, group.nominal, reference_m)
        self._command(ctx, received, reference_m)
        authority = read_authority(packets, received["NID_LRBG"])
        if authority is None or not self._mission.takes_authority:
            return
        offered = Received(authority, reference_m, stamped_us)
        if received.nid != Nid.SHORTEN_MA:
            if kernel.offer(offered, ctx.now_us):
                self._reports.stop_requesting(ctx)
        elif kernel.is_under_rbc:
            granted = kernel.shorten(offered, LocationEstimate(self._locator, ctx.now_us))
            answer = Nid.SHORTENING_GRANTED if granted else Nid.SHORTENING_REJECTED
            self._session.report(ctx, answer, T_TRAIN_REF=received["T_TRAIN"])

    def _locate(self, nid: int, group: PassedGroup) -> bool:
        description = self._kernel.description
        found = description.linking.find(nid, group.odometer_m, group.nominal)
        for reaction in found.reactions:
            self._kernel.react(reaction, Purpose.LINKING)
        if found.shift_m:
            for stored in (self._locator, description, self._kernel.transition):
                stored.shift(found.shift_m)
        if found.accepted:
            self._locator.pass_group(nid, group)
        return found.accepted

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
        if 45 in packets and packets[45]["NID_MN"] != self._network:
            self._network = packets[45]["NID_MN"]
            ctx.send(RADIO, Register(self._train))
        if 42 in packets and packets[42]["Q_RBC"]:
            self._session.open(ctx)
        elif 42 in packets:
            self._session.close(ctx)

    def _restrict(self, carrier: Message | Telegram, nominal: bool, reference_m: float) -> None:
        """A message may hold several of these (8.4.1.4)."""
        for each in carrier.packets:
            if each.nid == 65 and each["Q_DIR"] in (codes.BOTH_WAYS, int(nominal)):
                self._kernel.description.restrict(orders.read_temporary(each, reference_m))
            elif each.nid == 66 and each["Q_DIR"] in (codes.BOTH_WAYS, int(nominal)):
                self._kernel.description.revoke(each["NID_TSR"])

    def _command(self, ctx: Context, received: Message, reference_m: float | None) -> None:
        """The messages that are an order in themselves, each in the levels and modes that take it (4.8.3, 4.8.4)."""
        kernel, mission = self._kernel, self._mission
        front_m = self._locator.motion.at(ctx.now_us).odometer_m
        match received.nid:
            case Nid.SR_AUTHORISATION if mission.takes_authority:
                distance = received["D_SR"]
                mission.authorise_staff(
                    math.inf if distance == _INFINITE else front_m + distance * codes.scale_m(received)
                )
                self._reports.stop_requesting(ctx)
            case Nid.TRIP_EXIT_RECOGNISED:
                mission.trip_recognised = kernel.mode is Mode.PT
            case Nid.SH_AUTHORISED | Nid.SH_REFUSED:
                mission.answer_shunting(ctx, received.nid == Nid.SH_AUTHORISED)
            case Nid.UNCONDITIONAL_STOP if kernel.level.by_radio and kernel.mode not in (Mode.SH, Mode.TR, Mode.PT):
                kernel.description.emergencies.add(received["NID_EM"])
                kernel.trip(Target(0.0, 0.0, Purpose.EMERGENCY_STOP))
                self._acknowledge_stop(ctx, received, StopAnswer.UNCONDITIONAL)
            case Nid.CONDITIONAL_STOP if kernel.is_under_rbc and reference_m is not None:
                place_m = reference_m + received["D_EMERGENCYSTOP"] * codes.scale_m(received)
                self._acknowledge_stop(ctx, received, kernel.description.stop_at(received["NID_EM"], place_m, front_m))
            case Nid.STOP_REVOKED if kernel.is_under_rbc or (kernel.mode is Mode.PT and mission.trip_recognised):
                kernel.description.emergencies.discard(received["NID_EM"])
            case Nid.TRACK_AHEAD_FREE_REQUEST if kernel.level.by_radio and reference_m is not None:
                from_m = reference_m + received["D_TAFDISPLAY"] * codes.scale_m(received)
                mission.track_ahead = TrackWindow(from_m, from_m + received["L_TAFDISPLAY"] * codes.scale_m(received))

    def _acknowledge_stop(self, ctx: Context, order: Message, answer: StopAnswer) -> None:
        self._session.report(ctx, Nid.STOP_ACKNOWLEDGED, NID_EM=order["NID_EM"], Q_EMERGENCYSTOP=answer)
