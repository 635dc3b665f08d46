import pytest

from klarsignal.messages.radio import CallPhase, CallState, DropCall, FaultKind, Handover, HangUp, Outage, Register, Way
from klarsignal.radio import Fault
from klarsignal.runtime.port import ServicePort
from radio.bench import TRAIN, UNIT, Bench


def test_a_radio_with_no_faults_draws_nothing_and_wakes_only_to_deliver(monkeypatch):
    monkeypatch.delattr(ServicePort, "draw")
    bench = Bench().call().up(10).down(20).run()
    assert bench.ups() == bench.ups("rbc") == [8]
    assert (bench.arrivals("rbc"), bench.arrivals()) == ([(10.5, 0)], [(20.5, 0)])
    assert (bench.wakes, bench.wake_us, bench.faults()) == (6, None, [])


@pytest.mark.parametrize("delay_s", [0, 0.000001, 2, 30])
def test_a_constant_delay_adds_exactly_that_whatever_the_size(delay_s):
    bench = Bench(delay_s=delay_s).call().down(10, 0, size=1000).down(10, 1).run()
    assert bench.arrivals() == [(10 + delay_s, 0), (10 + delay_s, 1)]


def test_total_loss_leaves_the_call_up():
    bench = Bench(loss=1).call().stream(20, 5).up(50).run()
    assert (bench.ups(), bench.downs(), bench.arrivals(), bench.arrivals("rbc")) == ([8], [], [], [])
    assert bench.losses() == ["lost"] * 21


@pytest.mark.parametrize(("sender", "unit", "rbc"), [(UNIT, [], [20]), ("rbc", [20], []), ("director", [20], [20])])
def test_an_end_that_did_not_hang_up_is_told(sender, unit, rbc):
    bench = Bench().call().down(19.9).tell(20, HangUp(TRAIN), sender).run()
    assert (bench.downs(), bench.downs("rbc"), bench.losses()) == (unit, rbc, ["hung up"])
    phases = [body.phase for _, _, body in bench.log if isinstance(body, CallState)]
    assert phases == [CallPhase.SETTING_UP, CallPhase.UP, CallPhase.IDLE]


@pytest.mark.parametrize(("sender", "ups"), [(UNIT, []), ("rbc", [8])])
def test_only_the_caller_can_give_up_a_set_up(sender, ups):
    bench = Bench().call().tell(4, HangUp(TRAIN), sender).run()
    assert (bench.ups(), bench.downs(), bench.downs("rbc")) == (ups, [], [])


def test_calling_again_changes_nothing_during_set_up_and_replaces_a_call_that_is_up():
    bench = Bench().call().call(4).call(20).run()
    assert (bench.ups(), bench.downs(), bench.downs("rbc")) == ([8, 28], [], [20])


def test_messages_of_a_dropped_call_never_reach_the_next():
    bench = Bench(setup_s=0, delay_s=5, redial=True).call().down(9, 0).tell(10, DropCall(TRAIN))
    bench.down(10.3, 1).down(12, 2).run()
    assert bench.arrivals() == [(17, 2)]
    assert bench.losses() == ["dropped by the network", "no call"]


def test_a_failed_set_up_is_told_to_the_caller_alone_after_the_set_up_time():
    bench = Bench(setup_failure=1).call().run()
    assert (bench.downs(), bench.downs("rbc"), bench.ups()) == ([8], [], [])


@pytest.mark.parametrize("values", [{"setup_failure": 1}, {"registration_failure": 1}, {}])
def test_failing_at_once_is_no_busy_loop(values):
    bench = Bench(setup_s=0, delay_s=0, redial=True, **values)
    if not values:
        bench.outage(0, 1000)
    assert bench.call().run(100).wakes < 210
    assert bench.ups() == []


@pytest.mark.parametrize(
    ("sent_s", "arrives"), [(19.499999, True), (19.5, False), (19.9, False), (20.099999, False), (20.100001, True)]
)
def test_nothing_in_the_air_at_any_moment_of_an_outage_gets_through(sent_s, arrives):
    bench = Bench().call().outage(20, 20.1).down(sent_s).run()
    assert (len(bench.arrivals()), bench.losses(), bench.downs()) == ((1, [], []) if arrives else (0, ["outage"], []))


@pytest.mark.parametrize(("to_s", "downs"), [(27.499999, []), (27.5, [27.5]), (60, [27.5])])
def test_an_outage_drops_the_call_once_it_has_lasted_the_link_timeout(to_s, downs):
    bench = Bench().call().outage(20, to_s).run()
    assert bench.downs() == bench.downs("rbc") == downs


@pytest.mark.parametrize(("second_s", "downs"), [(24, [27.5]), (25, [27.5]), (25.000001, [])])
def test_outages_that_overlap_or_touch_are_one_silence(second_s, downs):
    assert Bench().call().outage(20, 25, "a").outage(second_s, 30, "b").run().downs() == downs


def test_no_call_is_set_up_during_an_outage():
    assert Bench().call().outage(3, 4).run().downs() == [8]
    bench = Bench(redial=True).outage(0, 20).call(1).run()
    assert bench.downs() == pytest.approx([9, 17, 25], abs=1e-5)
    assert bench.ups() == pytest.approx([33], abs=1e-5)


def test_an_outage_may_be_for_one_train_and_one_way():
    bench = Bench().call().call(train="2").outage(20, 25, train=TRAIN, way=Way.DOWN)
    bench.down(21).up(21).down(21, train="2").run()
    assert (bench.arrivals(), bench.arrivals("rbc"), bench.arrivals("obu/2")) == ([], [(21.5, 0)], [(21.5, 0)])


def test_one_train_leaving_a_tunnel_does_not_end_anothers_outage():
    bench = Bench().call().call(train="2").outage(20, 22, train=TRAIN).tell(21, Outage("tunnel", True, "2")).run()
    assert (bench.downs(), bench.downs("obu/2")) == ([], [28.5])


def test_frames_wait_through_a_handover():
    bench = Bench().call().down(19.8, 0).tell(20, Handover(TRAIN)).down(20.1, 1).down(21, 2).run()
    assert bench.arrivals() == [(20.6, 0), (20.8, 1), (21.5, 2)]


@pytest.mark.parametrize(("break_us", "downs"), [(7_499_999, []), (7_500_000, [27.5])])
def test_a_break_as_long_as_the_link_timeout_drops_the_call(break_us, downs):
    bench = Bench().call().down(19.9).tell(20, Handover(TRAIN, break_us)).run()
    assert (bench.downs(), len(bench.arrivals())) == (downs, 1 - len(downs))


def test_overlapping_handovers_are_one_break():
    bench = Bench().call().down(19.9).tell(20, Handover(TRAIN, 2_000_000)).tell(21, Handover(TRAIN, 2_000_000)).run()
    assert bench.arrivals() == [(23.4, 0)]


@pytest.mark.parametrize(("call_s", "up_s"), [(10, 38), (50, 58)])
def test_a_call_waits_for_registration(call_s, up_s):
    assert Bench(registration_s=30).tell(0, Register(TRAIN)).call(call_s).run().ups() == [up_s]


def test_registration_begins_at_the_first_call_and_is_tried_again():
    fault = Fault(train=TRAIN, occurrence=1, fault=FaultKind.REGISTRATION_FAILURE)
    assert Bench(registration_s=30, faults=(fault,)).call(5).run().ups() == [73]


def test_a_train_that_has_left_stops_trying_to_register():
    assert Bench(registration_failure=1).call().tell(5, HangUp(TRAIN)).run(100).wake_us is None
