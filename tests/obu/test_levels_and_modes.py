"""What the unit takes, keeps and asks for as its level and mode change (SUBSET-026 4.6, 4.8, 4.10 and 5.10)."""

import pytest
from msgspec.structs import replace

from klarsignal.messages.radio import CallDown, CallUp
from klarsignal.messages.train import DriverAction, DriverInput, EtcsCab, Level, LevelReport, Mode, UnitState
from klarsignal.semantics.authority import MaSection, authority_packets
from klarsignal.semantics.orders import (
    LevelOrder,
    Temporary,
    level_order_packet,
    national_values_packet,
    session_packet,
    temporary_packet,
)
from obu.bench import LRBG, MA, Bench

KMH = 1 / 3.6
CONDITIONAL_STOP = {"NID_EM": 3, "Q_SCALE": 1, "D_REF": 0, "Q_DIR": 1, "D_EMERGENCYSTOP": 300}
LEVEL_1_MA = authority_packets(replace(MA, signal_mps=30), True, LRBG)


def order(level, distance_m=None):
    return level_order_packet(LevelOrder(level, distance_m), 22)


def in_full_supervision():
    bench = Bench().start()
    bench.offer(MA)
    return bench


def connect(bench):
    bench.tell(32, M_VERSION=33)
    bench.tell(8, T_TRAIN_REF=0)


def approaching(level, *packets, **options):
    """In a session, with level 2 announced at 500 m."""
    bench = Bench(level=level, **options)
    bench.give(DriverAction(DriverInput.START), DriverAction(DriverInput.ACKNOWLEDGE))
    values = national_values_packet(bench.national, 1)
    bench.read(2, 0.0, order(Level.L2, 500), session_packet(True, 1, 1), values, *packets)
    bench.give(CallUp("1"))
    connect(bench)
    return bench


@pytest.mark.parametrize(("level", "asks"), [(Level.NTC, DriverInput.ACKNOWLEDGE), (Level.L0, None)])
def test_entering_level_2_is_acknowledged_from_ntc_but_not_from_level_0(level, asks):
    bench = approaching(level)
    bench.offer(MA)
    bench.move(500.0)
    assert (bench.last(EtcsCab).mode, bench.last(EtcsCab).asks) == (Mode.FS, asks)


@pytest.mark.parametrize(("break_s", "mode"), [(299, Mode.FS), (301, Mode.TR)])
def test_a_buffered_ma_ends_with_its_session_after_5_minutes_without_a_call(break_s, mode):
    bench = approaching(Level.NTC)
    bench.offer(MA)
    bench.give(CallDown("1", "lost"))
    bench.wait(break_s)
    bench.move(500.0)
    assert bench.last(EtcsCab).mode is mode


@pytest.mark.parametrize(("in_session", "left_s"), [(True, 10), (False, 60)])
def test_t_nvcontact_runs_from_the_change_of_level_only_if_there_is_no_session(in_session, left_s):
    bench = approaching(Level.L1, *LEVEL_1_MA, contact_s=60)
    if not in_session:
        bench.give(CallDown("1", "lost"))
        bench.read(3, 100.0, session_packet(False, 1, 1))
    bench.wait(50)
    bench.move(500.0)
    bench.wait(left_s - 0.1)
    assert (bench.last(EtcsCab).level, bench.last(EtcsCab).mode) == (Level.L2, Mode.FS)
    bench.wait(0.2)
    assert bench.last(EtcsCab).mode is Mode.TR


def test_a_train_in_level_1_rejects_a_proposal_to_shorten_and_does_not_answer():
    bench = approaching(Level.L1, *LEVEL_1_MA)
    bench.tell(9, authority_packets(replace(MA, sections=(MaSection(800),)), True, LRBG)[0])
    assert (bench.last(UnitState).end_of_authority_m, bench.sent_s(137), bench.sent_s(138)) == (1000, [], [])


@pytest.mark.parametrize(("level", "mode"), [(Level.NTC, Mode.SN), (Level.L0, Mode.UN), (Level.L1, Mode.PT)])
def test_the_mode_after_a_trip_goes_by_the_level_where_the_train_stops(level, mode):
    bench = in_full_supervision()
    bench.tell(16, NID_EM=1)
    bench.read(2, 100.0, order(level))
    assert bench.last(EtcsCab).mode is Mode.TR
    bench.give(DriverAction(DriverInput.ACKNOWLEDGE_TRIP))
    assert bench.last(EtcsCab).mode is mode


def test_a_tripped_train_takes_a_revocation_only_after_message_6_and_cannot_start_before():
    bench = in_full_supervision()
    bench.tell(16, NID_EM=1)
    bench.tell(18, NID_EM=1)
    bench.give(DriverAction(DriverInput.ACKNOWLEDGE_TRIP))
    bench.tell(18, NID_EM=1)
    bench.tell(6)
    assert (bench.last(EtcsCab).asks, bench.offer(MA)) == (None, None)
    bench.tell(18, NID_EM=1)
    assert (bench.last(EtcsCab).asks, bench.offer(MA)) == (DriverInput.START, 950)


def test_a_conditional_stop_is_rejected_in_standby():
    bench = Bench().start()
    bench.tell(15, **CONDITIONAL_STOP)
    assert (bench.sent_s(147), bench.offer(MA)) == ([], 950)


def test_a_train_that_leaves_for_ntc_forgets_its_emergency_stop_and_restrictions():
    bench = in_full_supervision()
    bench.tell(24, temporary_packet(Temporary(127, 0, 900, 40 * KMH), True))
    bench.tell(15, **CONDITIONAL_STOP)
    bench.read(2, 100.0, order(Level.NTC))
    bench.read(3, 150.0, order(Level.L2, 50))
    bench.offer(MA)
    bench.move(200.0)
    assert (bench.last(EtcsCab).mode, bench.last(EtcsCab).ceiling_mps) == (Mode.FS, pytest.approx(105 * KMH))


def test_an_emergency_stop_does_not_bar_a_level_1_ma():
    bench = in_full_supervision()
    bench.tell(15, **CONDITIONAL_STOP)
    bench.read(2, 100.0, order(Level.L1), *LEVEL_1_MA)
    assert bench.last(UnitState).end_of_authority_m == 1100


def test_an_override_deletes_the_announcement_and_holds_the_train_to_30_while_it_lasts():
    bench = in_full_supervision()
    bench.read(2, 0.0, order(Level.NTC, 500))
    bench.give(DriverAction(DriverInput.OVERRIDE))
    assert (bench.last(LevelReport).announced, bench.last(EtcsCab).ceiling_mps) == (None, pytest.approx(30 * KMH))
    bench.move(200.0)
    assert bench.last(EtcsCab).ceiling_mps == pytest.approx(40 * KMH)


def test_an_exit_report_is_repeated_three_times_at_15_s_and_then_the_unit_ends_the_session():
    bench = in_full_supervision()
    bench.read(2, 100.0, order(Level.NTC))
    bench.wait(10)
    left_s = bench.now_us / 1e6
    bench.move(400.0)
    bench.wait(61)
    assert [at_s - left_s for at_s in bench.sent_s(136) if at_s >= left_s] == [0, 15, 30, 45]
    assert bench.sent_s(156) == [left_s + 60]
