"""One on-board unit, with the track and the RBC played by a test."""

from klarsignal.etcs import decode_message, encode_message, encode_telegram, message, telegram
from klarsignal.messages import wire
from klarsignal.messages.control import Start
from klarsignal.messages.radio import CallUp, RadioData
from klarsignal.messages.track import Segment
from klarsignal.messages.train import BalisesRead, Brake, DriverAction, DriverInput, Level, Odometry, UnitState
from klarsignal.obu import Obu, ObuConfig, ObuSettings, StoredPosition
from klarsignal.railway.motion.stock import Stock
from klarsignal.runtime.port import HostedService
from klarsignal.semantics.authority import Authority, GradientStep, MaSection, SpeedStep, authority_packets
from klarsignal.semantics.orders import National, national_values_packet

LRBG, WRAPS_AT = 16385, (1 << 32) - 1
MA = Authority((MaSection(1000),), 0, 100, 0, (SpeedStep(0, 30),), 1100, (GradientStep(0, 0),), 1100)


class Bench:
    def __init__(self, clock=0, level=Level.L2, contact_s=None):
        self.national = National(11.1, 11.1, contact_s, Brake.TRIP, 12)
        position = StoredPosition(LRBG, True, 50)
        config = ObuConfig("1", 7, 22, ObuSettings(clock=clock), Stock(), Stock().brakes(), level, position)
        self.cell, self.clock, self.now_us, self.wake_us, self.said = (
            HostedService("obu/1", Obu, config, 0),
            clock,
            0,
            None,
            [],
        )
        self.follows, self.lrbg = level is not Level.L2, LRBG
        """What the RBC refers to: the stored group, or for a train from outside the last that it has reported."""
        self.give(Start(), Odometry(Segment(0, 0.0, 0.0, 0.0)), CallUp("1"))

    def give(self, *messages):
        reply = self.cell.wake(self.now_us, [("test", each) for each in messages])
        self.wake_us = reply.wake_us
        self.said += [(self.now_us / 1e6, wire.decode(payload)) for _, _, payload in reply.sent]
        for _, said in self.said[len(self.said) - len(reply.sent) :]:
            if isinstance(said, RadioData) and self.follows and (report := decode_message(said.payload).packet(0)):
                self.lrbg = report["NID_LRBG"]

    def wait(self, seconds):
        until_us = self.now_us + round(seconds * 1e6)
        while self.wake_us is not None and self.wake_us <= until_us:
            self.now_us = self.wake_us
            self.give()
        self.now_us = until_us

    def tell(self, nid, *packets, age_s=0, **variables):
        self.wait(1)
        self.give(RadioData("1", self._stamped(nid, *packets, age_s=age_s, **variables)))

    def _stamped(self, nid, *packets, age_s, **variables):
        stamp = (self.clock + self.now_us // 10_000 - round(100 * age_s)) % WRAPS_AT
        return encode_message(
            message(nid, *packets, **{"T_TRAIN": stamp, "M_ACK": 0, "NID_LRBG": self.lrbg, **variables})
        )

    def start(self, acknowledged=True):
        self.tell(32, M_VERSION=33)
        if acknowledged:
            self.tell(8, T_TRAIN_REF=0)
        self.give(RadioData("1", self._stamped(24, national_values_packet(self.national, 1), age_s=-0.01)))
        self.give(DriverAction(DriverInput.START))
        return self

    def offer(self, ma, **options):
        self.tell(3, *authority_packets(ma, True, LRBG), **options)
        return self.last(UnitState).end_of_authority_m

    def move(self, odometer_m, speed_mps=0.0):
        self.give(Odometry(Segment(self.now_us, odometer_m, speed_mps, 0.0)))

    def read(self, nid_bg, odometer_m, *packets, nominal=True):
        header = {"Q_UPDOWN": 1, "M_VERSION": 32, "Q_MEDIA": 0, "N_TOTAL": 1, "M_DUP": 0, "M_MCOUNT": 255, "Q_LINK": 1}
        group = tuple(
            encode_telegram(telegram(*share, N_PIG=position, NID_C=1, NID_BG=nid_bg, **header))
            for position, share in enumerate((packets, ()))
        )
        there = Odometry(Segment(self.now_us, odometer_m, 0.0, 0.0))
        self.give(BalisesRead(group if nominal else group[::-1], odometer_m), there)

    def last(self, kind):
        return next(said for _, said in reversed(self.said) if isinstance(said, kind))

    def sent_s(self, nid):
        return [at_s for at_s, said in self.said if isinstance(said, RadioData) and said.payload[0] == nid]
