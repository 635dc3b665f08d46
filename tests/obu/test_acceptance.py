"""What the unit takes, keeps for later or rejects (SUBSET-026 3.6.2.2.2, 4.8 and A.3.2)."""

import pytest

from klarsignal.etcs import decode_message
from klarsignal.messages.radio import CallUp, RadioData
from klarsignal.messages.train import Brake, DriverAction, DriverInput, EtcsCab, Level, Mode, UnitState
from klarsignal.semantics.authority import authority_packets
from klarsignal.semantics.orders import (
    LevelOrder,
    National,
    Temporary,
    level_order_packet,
    national_values_packet,
    session_packet,
    temporary_packet,
)
from obu.bench import MA, Bench

UNKNOWN = (1 << 24) - 1
SILENCE_TRIPS = national_values_packet(National(11.1, 11.1, 20, Brake.TRIP, 12), 1)


def outside(*packets):
    """In level NTC with a session, past an RE group that also holds these packets."""
    bench = Bench(level=Level.NTC)
    bench.read(2, 0, session_packet(True, 1, 1), *packets)
    bench.give(CallUp("1"))
    bench.tell(32, M_VERSION=33)
    bench.tell(8, T_TRAIN_REF=0)
    return bench


def announce(bench):
    bench.read(3, 10, level_order_packet(LevelOrder(Level.L2, 100), 22))
    bench.wait(1)


def offer(bench, *packets):
    bench.tell(3, *authority_packets(MA, True, bench.lrbg), *packets)


def enter(bench):
    bench.read(4, 110, level_order_packet(LevelOrder(Level.L2, None), 22))
    bench.give(DriverAction(DriverInput.ACKNOWLEDGE))
    bench.wait(1)
    return bench.last(EtcsCab)


def after_silence(bench):
    assert enter(bench).mode is Mode.FS
    bench.wait(300)
    return bench.last(EtcsCab).mode


def test_silence_is_not_supervised_until_national_values_say_so():
    bench = outside()
    announce(bench)
    offer(bench)
    assert after_silence(bench) is Mode.FS


def test_a_balises_national_values_count_in_any_level():
    bench = outside(SILENCE_TRIPS)
    announce(bench)
    offer(bench)
    assert after_silence(bench) is Mode.TR


def test_the_rbcs_national_values_are_rejected_before_level_2_is_announced():
    bench = outside()
    bench.tell(24, SILENCE_TRIPS)
    announce(bench)
    offer(bench)
    assert after_silence(bench) is Mode.FS


@pytest.mark.parametrize(("repeats", "mode"), [(2, Mode.TR), (3, Mode.FS)])
def test_once_it_is_announced_they_wait_in_a_buffer_of_three_messages(repeats, mode):
    bench = outside()
    announce(bench)
    bench.tell(24, SILENCE_TRIPS)
    for _ in range(repeats):
        offer(bench)
    assert after_silence(bench) is mode


@pytest.mark.parametrize(("is_announced", "ceiling_mps"), [(False, 30), (True, 12.5)])
def test_a_restriction_waits_in_the_buffer_too(is_announced, ceiling_mps):
    bench = outside()
    if is_announced:
        announce(bench)
    bench.tell(24, temporary_packet(Temporary(1, 0, 900, 12.5), True))
    announce(bench)
    offer(bench)
    assert enter(bench).ceiling_mps == pytest.approx(ceiling_mps, abs=1)


def test_an_unconditional_stop_that_waited_in_the_buffer_trips_the_train_as_it_changes_level():
    bench = outside()
    announce(bench)
    offer(bench)
    bench.tell(16, NID_EM=1)
    assert bench.last(EtcsCab).mode is Mode.SN
    assert enter(bench).mode is Mode.TR


@pytest.mark.parametrize("lrbg", [UNKNOWN, 16385 + 77])
def test_a_message_that_refers_to_no_reported_group_is_rejected_and_reported(lrbg):
    bench = outside()
    announce(bench)
    bench.tell(24, SILENCE_TRIPS, NID_LRBG=lrbg)
    offer(bench)
    sent = [decode_message(said.payload) for _, said in bench.said if isinstance(said, RadioData)]
    assert [each.packet(4)["M_ERROR"] for each in sent if each.packet(4)] == [3]
    assert after_silence(bench) is Mode.FS


def test_in_level_2_an_ma_is_rejected_until_the_train_data_are_acknowledged():
    bench = Bench().start(acknowledged=False)
    bench.offer(MA)
    assert bench.last(UnitState).end_of_authority_m is None
    bench.tell(8, T_TRAIN_REF=0)
    assert bench.offer(MA) is not None


def test_a_second_press_on_the_trips_acknowledgement_does_not_undo_the_rbcs_recognition():
    bench = Bench().start()
    bench.offer(MA)
    bench.tell(16, NID_EM=1)
    bench.give(DriverAction(DriverInput.ACKNOWLEDGE_TRIP))
    bench.tell(6)
    bench.give(DriverAction(DriverInput.ACKNOWLEDGE_TRIP))
    bench.tell(18, NID_EM=1)
    assert (bench.last(EtcsCab).mode, bench.last(EtcsCab).asks) == (Mode.PT, DriverInput.START)
