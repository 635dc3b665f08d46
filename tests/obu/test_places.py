"""Where the unit places what it is told, and what it does near the end of its MA. Its last group lies at -50 m."""

import pytest
from msgspec.structs import replace

from klarsignal.messages.train import Brake, BrakeOrder, EtcsCab, Level, Mode, UnitState
from klarsignal.semantics.authority import LinkedGroup, MaSection, authority_packets
from klarsignal.semantics.orders import LevelOrder, Temporary, level_order_packet, temporary_packet
from obu.bench import LRBG, MA, Bench

KMH = 1 / 3.6
LINKED = replace(MA, linking=(LinkedGroup(550, LRBG + 1, True, 1),))


def under(ma):
    bench = Bench().start()
    bench.offer(ma)
    return bench


@pytest.mark.parametrize(("nominal", "mode"), [(True, Mode.FS), (False, Mode.TR)])
def test_a_linked_group_that_is_passed_the_wrong_way_trips_the_train(nominal, mode):
    bench = under(LINKED)
    bench.read(2, 500.0, nominal=nominal)
    assert bench.last(EtcsCab).mode is mode


def test_linking_relocates_a_temporary_restriction_and_an_announced_border():
    """The group is found 20 m late. The restriction begins 200 m after it, and the border lies 300 m after it."""
    bench = under(LINKED)
    restriction = temporary_packet(Temporary(127, 750, 950, 40 * KMH), True)
    bench.tell(24, restriction, level_order_packet(LevelOrder(Level.L1, 850), 22))
    bench.read(2, 520.0)
    # The max safe front end leads by 1 m and 2 %, so it is there after 199 m / 1.02 = 195.1 m.
    for odometer_m, ceiling_kmh, level in [(715, 105, "L2"), (716, 40, "L2"), (819, 40, "L2"), (820, 40, "L1")]:
        bench.move(float(odometer_m))
        cab = bench.last(EtcsCab)
        assert (round(cab.ceiling_mps / KMH), cab.level.name) == (ceiling_kmh, level)


def test_a_stop_that_refers_to_the_group_before_is_placed_by_the_linked_distance():
    bench = under(LINKED)
    bench.read(2, 520.0)
    bench.tell(15, NID_EM=1, Q_SCALE=1, D_REF=0, Q_DIR=1, D_EMERGENCYSTOP=750)
    assert bench.last(UnitState).end_of_authority_m == 520 + 200


@pytest.mark.parametrize(("odometer_m", "brake"), [(920.0, Brake.SERVICE), (921.5, Brake.EMERGENCY)])
def test_above_the_release_speed_the_emergency_brake_comes_where_its_monitoring_begins(odometer_m, brake):
    """That is SBI1 for 20 km/h: 15.4 m of braking and 2.5 s before the EOA at 950 m, or at 920.7 m."""
    bench = under(replace(MA, release_mps=20 * KMH))
    bench.move(odometer_m, 22 * KMH)
    assert bench.last(BrakeOrder).brake is brake


@pytest.mark.parametrize(("odometer_m", "answer"), [(322.0, 137), (328.0, 138)])
def test_a_train_below_the_release_speed_gives_up_track_only_before_its_indication_limit(odometer_m, answer):
    """At 10 m/s it lies 50 m of braking and 2.5 s + 4 s + 5 s before the proposed end at 500 m: at 335 m.

    The train runs 10 m more until the proposal comes.
    """
    bench = under(MA)
    bench.move(odometer_m, 10.0)
    bench.tell(9, authority_packets(replace(MA, sections=(MaSection(550),), release_mps=40 * KMH), True, LRBG)[0])
    assert [nid for nid in (137, 138) if bench.sent_s(nid)] == [answer]
