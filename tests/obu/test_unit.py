"""The on-board unit alone, against an RBC that the test plays."""

import pytest
from msgspec.structs import replace

from klarsignal.etcs import decode_message, encode_message, message
from klarsignal.meaning.authority import Authority, GradientStep, MaSection, SpeedStep, authority_packets
from klarsignal.meaning.orders import National
from klarsignal.messages import wire
from klarsignal.messages.control import Start
from klarsignal.messages.radio import Call, CallUp, HangUp, RadioData
from klarsignal.messages.track import Segment
from klarsignal.messages.train import Brake, DriverAction, DriverInput, EtcsCab, Level, Mode, Odometry, UnitState
from klarsignal.motion.stock import Stock
from klarsignal.obu import Obu, ObuConfig, ObuSettings, StoredPosition
from klarsignal.runtime.port import Cell

LRBG, WRAPS_AT = 16385, (1 << 32) - 1
MA = Authority((MaSection(1000),), 0, 100, 0, (SpeedStep(0, 30),), 1100, (GradientStep(0, 0),), 1100)


class Bench:
    def __init__(self, clock=0):
        national = National(11.1, 11.1, None, Brake.NONE, 12)
        position = StoredPosition(LRBG, True, 50)
        config = ObuConfig(
            "1", 7, 22, ObuSettings(clock=clock), Stock(), Stock().brakes(), national, Level.L2, position
        )
        self.cell, self.clock, self.now_us, self.wake_us, self.said = Cell("obu/1", Obu, config, 0), clock, 0, None, []
        self.give(Start(), Odometry(Segment(0, 0.0, 0.0, 0.0)), CallUp("1"))

    def give(self, *messages):
        reply = self.cell.wake(self.now_us, [("test", each) for each in messages])
        self.wake_us = reply.wake_us
        self.said += [(self.now_us / 1e6, wire.decode(payload)) for _, _, payload in reply.sent]

    def wait(self, seconds):
        until_us = self.now_us + round(seconds * 1e6)
        while self.wake_us is not None and self.wake_us <= until_us:
            self.now_us = self.wake_us
            self.give()
        self.now_us = until_us

    def tell(self, nid, *packets, age_s=0, **variables):
        self.wait(1)
        stamp = (self.clock + self.now_us // 10_000 - 100 * age_s) % WRAPS_AT
        built = message(nid, *packets, **{"T_TRAIN": stamp, "M_ACK": 0, "NID_LRBG": LRBG, **variables})
        self.give(RadioData("1", encode_message(built)))

    def start(self, acknowledged=True):
        self.tell(32, M_VERSION=33)
        if acknowledged:
            self.tell(8, T_TRAIN_REF=0)
        self.give(DriverAction(DriverInput.START))
        return self

    def offer(self, ma, **options):
        self.tell(3, *authority_packets(ma, True, LRBG), **options)
        return self.last(UnitState).end_of_authority_m

    def last(self, kind):
        return next(said for _, said in reversed(self.said) if isinstance(said, kind))

    def sent_s(self, nid):
        return [at_s for at_s, said in self.said if isinstance(said, RadioData) and said.payload[0] == nid]


def test_an_ma_with_its_description_gives_full_supervision():
    bench = Bench().start()
    assert bench.offer(MA) == 950
    assert (bench.last(EtcsCab).mode, bench.last(EtcsCab).ceiling_mps) == (Mode.FS, pytest.approx(105 / 3.6))


@pytest.mark.parametrize(
    "flaw",
    [
        {"speeds": ()},
        {"gradients": ()},
        {"speeds_end_m": 1099},
        {"gradients_end_m": 1099},
        {"speeds": (SpeedStep(200, 30),)},
        {"gradients": (GradientStep(200, 0),)},
    ],
)
def test_an_ma_is_refused_unless_speeds_and_gradients_cover_all_of_it(flaw):
    bench = Bench().start()
    assert bench.offer(replace(MA, **flaw)) is None
    assert bench.last(EtcsCab).mode is Mode.SB


def test_an_ma_is_refused_until_the_train_data_is_acknowledged():
    assert Bench().start(acknowledged=False).offer(MA) is None


def test_a_message_that_is_not_newer_than_the_last_is_not_used():
    bench = Bench().start()
    bench.offer(MA)
    shorter = replace(MA, sections=(MaSection(500),))
    assert bench.offer(shorter, age_s=1) == 950
    assert bench.offer(shorter, age_s=1) == 450


@pytest.mark.parametrize("clock", [0, WRAPS_AT - 800])
def test_a_section_timer_runs_from_the_stamp_even_as_the_clock_wraps(clock):
    bench = Bench(clock).start()
    bench.wait(10)
    assert bench.offer(replace(MA, sections=(MaSection(400), MaSection(1000, 30, 410))), age_s=8) == 950
    bench.wait(21.9)
    assert bench.last(UnitState).end_of_authority_m == 950
    bench.wait(0.2)
    assert bench.last(UnitState).end_of_authority_m == 350
    assert decode_message(bench.last(RadioData).payload)["Q_MARQSTREASON"] == 0b1000


def test_an_unanswered_message_is_repeated_three_times_at_15_s_and_then_the_unit_calls_again():
    bench = Bench()
    bench.wait(61)
    assert bench.sent_s(155) == [0, 15, 30, 45]
    assert [(at_s, type(said)) for at_s, said in bench.said if isinstance(said, Call | HangUp)] == [
        (0, Call),
        (60, HangUp),
        (60, Call),
    ]


def test_an_rbc_of_a_later_major_version_is_turned_down():
    bench = Bench()
    bench.tell(32, M_VERSION=0b011_0000)
    assert (bench.sent_s(154), bench.sent_s(159)) == ([1], [])


def test_an_emergency_stop_bars_a_new_ma_until_it_is_revoked():
    bench = Bench().start()
    bench.offer(MA)
    bench.tell(15, NID_EM=3, Q_SCALE=1, D_REF=0, Q_DIR=1, D_EMERGENCYSTOP=300)
    assert bench.offer(MA) == 250
    bench.tell(18, NID_EM=4)
    assert bench.offer(MA) == 250
    bench.tell(18, NID_EM=3)
    assert bench.offer(MA) == 950
