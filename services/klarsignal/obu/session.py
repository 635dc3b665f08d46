"""The unit's end of a communication session (3.5): the call, the opening dialogue, stamps, repeats and the close."""

from collections.abc import Callable
from enum import IntEnum, StrEnum
from typing import Final

from klarsignal.etcs import CodecError, Message, Packet, decode_message, encode_message, message, packet, values
from klarsignal.messages.addresses import RADIO
from klarsignal.messages.radio import NO_SUCH_RBC, Call, HangUp, RadioData
from klarsignal.messages.units import SECOND
from klarsignal.obu.config import ObuConfig
from klarsignal.semantics import clock, codes
from klarsignal.semantics.codes import Nid, PositionStatus
from klarsignal.service import Context, Timer

REPEAT_US: Final = 15 * SECOND
REPEATS: Final = 3
KEPT_US: Final = 300 * SECOND
"""How long a session outlives its call. These three are fixed values of A.3.1."""


class Phase(StrEnum):
    NONE = "none"
    OPENING = "opening"
    ESTABLISHED = "established"
    CLOSING = "closing"


class RadioError(IntEnum):
    """M_ERROR."""

    CONSISTENCY = 3
    SEQUENCE = 4


class Unanswered(Timer, frozen=True):
    nid: int


class SessionTimesOut(Timer, frozen=True):
    pass


class UnitSession:
    def __init__(self, config: ObuConfig, position: Callable[[int], Packet]) -> None:
        self.train, self.phase = config.train, Phase.NONE
        self.call_up = False
        self.data_acknowledged = False
        self._config, self._position = config, position
        self._sent: int | None = None
        self._received: int | None = None
        self._repeats: dict[int, int] = {}
        self._starts_mission = False
        self._rbc: int | None = None
        self._is_wrong_number = False
        self.takes_unknown_lrbg = False
        """It has reported an unknown position, and the RBC has named no group since (3.6.2.2.2.3)."""

    @property
    def is_established(self) -> bool:
        return self.phase is Phase.ESTABLISHED

    @property
    def is_calling_in_vain(self) -> bool:
        return self.phase is Phase.OPENING and self._is_wrong_number

    def order(self, ctx: Context, rbc: int | None) -> None:
        """An order to call another RBC ends what there is with this one (3.5.3.5.2)."""
        if rbc is not None and self._rbc not in (None, rbc):
            if self.is_established:
                self.send(ctx, Nid.TERMINATE_SESSION)
            self._end(ctx)
        self._rbc = self._rbc if rbc is None else rbc
        self.open(ctx)

    def call_by_hand(self, ctx: Context) -> None:
        """The driver uses the short number."""
        self._end(ctx)
        self._rbc, self._is_wrong_number = None, False
        self.open(ctx)

    def open(self, ctx: Context, start_of_mission: bool = False) -> None:
        self._starts_mission |= start_of_mission
        self.answered(ctx, Nid.POSITION_REPORT)
        if self.phase is Phase.CLOSING or start_of_mission:
            self._end(ctx)
        if self.phase is Phase.NONE:
            self.phase = Phase.OPENING
            ctx.send(RADIO, Call(self._config.train, self._rbc))

    def close(self, ctx: Context) -> None:
        if self.is_established and self.call_up:
            self._forget_repeats(ctx)
            self.phase = Phase.CLOSING
            self.ask(ctx, Nid.TERMINATE_SESSION)
        elif self.phase is not Phase.CLOSING:
            self._end(ctx)

    def end_mission(self, ctx: Context) -> None:
        if self.is_established and self.call_up:
            self.ask(ctx, Nid.END_OF_MISSION)
        else:
            self._end(ctx)

    def report_exit(self, ctx: Context) -> None:
        """It is repeated until the RBC orders the session to end. If it never does, the unit ends it (3.5.5.1 e)."""
        if self.is_established:
            self.ask(ctx, Nid.POSITION_REPORT)

    def answered(self, ctx: Context, nid: Nid) -> bool:
        """Ends a message's repeats. Returns whether it was waiting for an answer."""
        ctx.cancel_timer(Unanswered(int(nid)))
        return self._repeats.pop(nid, None) is not None

    def connected(self, ctx: Context) -> None:
        self.call_up = self.phase is not Phase.NONE
        ctx.cancel_timer(SessionTimesOut())
        if self.phase is Phase.OPENING:
            self.ask(ctx, Nid.INITIATE_SESSION)
        elif self.is_established:
            for nid in list(self._repeats):
                self.ask(ctx, Nid(nid))

    def disconnected(self, ctx: Context, reason: str) -> None:
        """The unit calls again at once, and keeps its session meanwhile (3.5.3.7 a, 3.5.4)."""
        if self.is_established and self.call_up:
            ctx.set_timer(SessionTimesOut(), ctx.now_us + KEPT_US)
        self.call_up, self._is_wrong_number = False, reason == NO_SUCH_RBC
        for nid in self._repeats:
            ctx.cancel_timer(Unanswered(int(nid)))
        if self.phase is Phase.CLOSING or Nid.END_OF_MISSION in self._repeats:
            self._end(ctx)
        elif self.phase is not Phase.NONE:
            ctx.send(RADIO, Call(self._config.train, self._rbc))

    def expire(self, ctx: Context, timer: Unanswered | SessionTimesOut) -> None:
        if isinstance(timer, Unanswered) and self._repeats[timer.nid] < REPEATS:
            self.ask(ctx, Nid(timer.nid), self._repeats[timer.nid] + 1)
            return
        if Nid.POSITION_REPORT in self._repeats:
            self.close(ctx)
            return
        wanted = self.phase is not Phase.CLOSING and Nid.END_OF_MISSION not in self._repeats
        self._end(ctx)
        if wanted:
            self.open(ctx)

    def receive(self, ctx: Context, payload: bytes) -> Message | None:
        """Does the session's own part. Returns the message if the rest of the unit may use it."""
        try:
            received = decode_message(payload)
        except CodecError:
            self.report_error(ctx, RadioError.CONSISTENCY)
            return None
        if "M_ACK" not in received or not self._is_fresh(received["T_TRAIN"]):
            self.report_error(ctx, RadioError.SEQUENCE if "M_ACK" in received else RadioError.CONSISTENCY)
            return None
        if self.phase is Phase.CLOSING:
            if received.nid == Nid.TERMINATION_ACKNOWLEDGED:
                self._end(ctx)
            return None
        if received.nid == Nid.SYSTEM_VERSION and self.phase is not Phase.NONE:
            self._establish(ctx, received["M_VERSION"])
        if not self.is_established:
            return None
        if received["M_ACK"]:
            self.send(ctx, Nid.ACKNOWLEDGEMENT, T_TRAIN_REF=received["T_TRAIN"])
        return received

    def train_data_taken(self, ctx: Context) -> None:
        self.data_acknowledged, self._starts_mission = True, False
        self.answered(ctx, Nid.TRAIN_DATA)

    def send(self, ctx: Context, nid: Nid, *packets: Packet, **variables: int) -> None:
        """A message that falls in a break of the call counts as sent (3.5.4.5)."""
        if self.call_up:
            self._sent = clock.next_stamp(self._clock(ctx.now_us), self._sent)
            built = message(nid, *packets, T_TRAIN=self._sent, NID_ENGINE=self._config.nid_engine, **variables)
            ctx.send(RADIO, RadioData(self._config.train, encode_message(built)))

    def report(self, ctx: Context, nid: Nid, *packets: Packet, **variables: int) -> None:
        """Sends a message that begins with a position report."""
        if self.is_established:
            position = self._position(ctx.now_us)
            self.takes_unknown_lrbg |= position["NID_LRBG"] == codes.UNKNOWN_LRBG
            self.send(ctx, nid, position, *packets, **variables)

    def report_error(self, ctx: Context, error: RadioError) -> None:
        """3.16.3.1.1.2."""
        self.report(ctx, Nid.POSITION_REPORT, packet(4, M_ERROR=error))

    def stamped_us(self, now_us: int, stamp: int) -> int:
        """The instant at which the unit's clock showed this stamp, or now if that is yet to come."""
        if stamp == clock.UNKNOWN:
            return now_us
        return min(now_us, (now_us // clock.TICK_US - clock.ticks_between(stamp, self._clock(now_us))) * clock.TICK_US)

    def _clock(self, now_us: int) -> int:
        return clock.later(self._config.settings.clock, now_us // clock.TICK_US)

    def _is_fresh(self, stamp: int) -> bool:
        """A message that is not newer than the last one is not used (3.16.3.3)."""
        if stamp == clock.UNKNOWN:
            return self.phase is Phase.OPENING
        fresh = clock.is_newer(stamp, self._received)
        if fresh:
            self._received = stamp
        return fresh

    def _establish(self, ctx: Context, version: int) -> None:
        """Also when the RBC asks again, as it does if it has missed the answer (3.5.3.8)."""
        self.answered(ctx, Nid.INITIATE_SESSION)
        self.phase = Phase.ESTABLISHED
        if version >> 4 not in (1, 2):
            # The session counts as established all the same, so it is ended like any other (3.5.3.7, 3.5.5.2).
            self.send(ctx, Nid.NO_COMPATIBLE_VERSION)
            self.close(ctx)
            return
        versions = packet(2, M_VERSION=codes.VERSION, further=[values(M_VERSION=codes.VERSIONS["1.1"])])
        self.send(ctx, Nid.SESSION_ESTABLISHED, *([versions] if version >= codes.VERSION else []))
        if self._starts_mission:
            is_lost = self._position(ctx.now_us)["NID_LRBG"] == codes.UNKNOWN_LRBG
            self.report(ctx, Nid.START_OF_MISSION, Q_STATUS=PositionStatus.UNKNOWN if is_lost else PositionStatus.VALID)
        self.ask(ctx, Nid.TRAIN_DATA)

    def ask(self, ctx: Context, nid: Nid, repeat: int = 0) -> None:
        """Sends a message, and repeats it until it is answered."""
        self._repeats[nid] = repeat
        ctx.set_timer(Unanswered(int(nid)), ctx.now_us + REPEAT_US)
        if nid is Nid.TRAIN_DATA:
            self.report(ctx, nid, _train_data(self._config))
        elif nid in (Nid.SH_REQUEST, Nid.END_OF_MISSION, Nid.POSITION_REPORT):
            self.report(ctx, nid)
        else:
            self.send(ctx, nid)

    def _forget_repeats(self, ctx: Context) -> None:
        for nid in self._repeats:
            ctx.cancel_timer(Unanswered(int(nid)))
        self._repeats.clear()

    def _end(self, ctx: Context) -> None:
        if self.phase is not Phase.NONE:
            ctx.send(RADIO, HangUp(self._config.train))
        self.phase, self.call_up, self.data_acknowledged, self._received = Phase.NONE, False, False, None
        self._forget_repeats(ctx)
        ctx.cancel_timer(SessionTimesOut())


def _train_data(config: ObuConfig) -> Packet:
    """Only the length and the speed are modelled. The rest describes an ordinary passenger train."""
    return packet(
        11,
        NC_CDTRAIN=2,
        NC_TRAIN=0b100,
        L_TRAIN=codes.up(config.stock.length_m),
        V_MAXTRAIN=codes.speed_code(config.stock.max_speed_mps),
        M_LOADINGGAUGE=1,
        M_AXLELOADCAT=1,
        M_AIRTIGHT=0,
        N_AXLE=1023,
        ntcs=[values(NID_NTC=config.nid_ntc)],
    )
