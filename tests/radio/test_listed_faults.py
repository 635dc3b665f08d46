import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from msgspec.structs import replace

from klarsignal.messages.radio import DropCall, FaultKind, Handover, HangUp, RadioData, RadioLoss, Way
from klarsignal.radio import (
    PROFILES,
    Burst,
    Exponential,
    Fault,
    LogNormal,
    Measured,
    Normal,
    RadioSettings,
    TrainOverrides,
    Uniform,
    WayOverrides,
    as_listed,
    describe,
    nominal,
)
from radio.bench import TRAIN, Bench


def second_ma(kind, **value):
    return Fault(train=TRAIN, way=Way.DOWN, message=3, occurrence=2, fault=FaultKind(kind), **value)


def first(what, kind, **value):
    return Fault(train=TRAIN, fault=FaultKind(kind), **{what: 1}, **value)


@pytest.mark.parametrize(
    ("fault", "arrivals"),
    [
        (second_ma("lose"), [(21.5, 2)]),
        (second_ma("corrupt"), [(21.5, 2)]),
        (second_ma("delay", by_s=2.4), [(22.9, 1), (22.9, 2)]),
        (second_ma("delay", by_s=-9), [(20, 1), (21.5, 2)]),
        (second_ma("reorder", by_s=2), [(21.5, 2), (22.5, 1)]),
        (second_ma("duplicate"), [(20.5, 1), (20.5, 1), (21.5, 2)]),
        (second_ma("duplicate", after_s=3), [(20.5, 1), (21.5, 2), (23.5, 1)]),
        (second_ma("repeat", frame=1, times=4), [(26.5, 1), (26.5, 2)]),
        (second_ma("repeat", frame=1, times=5), []),
        (second_ma("repeat", frame=2, times=5), [(20.5, 1), (21.5, 2)]),
        (first("call", "handover", after_s=12.2, for_s=1), [(21.5, 1), (21.7, 2)]),
        (first("call", "drop_call", after_s=13.2), [(20.5, 1)]),
    ],
)
def test_a_listed_fault_befalls_what_it_names(fault, arrivals):
    bench = Bench(faults=(fault,)).call().down(10, 0).down(11, 9, message=24).down(20, 1).down(21, 2).run()
    assert bench.arrivals() == [(10.5, 0), (11.5, 9), *arrivals]


def test_the_silence_is_timed_from_the_frame_that_never_gets_through():
    faults = (second_ma("repeat", frame=1, times=2), second_ma("repeat", frame=2, times=5))
    bench = Bench(faults=faults).call().down(10).down(20, size=40).down(21).run()
    assert bench.downs() == bench.downs("rbc") == [20 + 2 * 1.5 + 7.5]
    assert bench.losses() == ["frames lost"] * 2


def test_other_traffic_does_not_move_a_messages_draws():
    def faults(bench):
        return [fault for fault in bench.call().stream(50, 5).run().faults() if fault.message == 3]

    radio = RadioSettings(loss=0.2, frame_loss=0.1, delay_s=Uniform(min_s=0, max_s=1))
    assert faults(Bench(radio)) == faults(Bench(radio).up(50).down(102, message=24)) != faults(Bench(radio, seed=1))


chances = st.sampled_from([0, 0, 0.1, 0.4, 1])
durations = st.sampled_from(
    [
        0,
        0.5,
        Uniform(min_s=0, max_s=9),
        Normal(mean_s=0.5, sd_s=2),
        LogNormal(median_s=0.7, p95_s=4),
        Exponential(min_s=0.1, mean_s=1),
        Measured(samples_s=(0, 0.5, 1, 1.5)),
    ]
)
bursts = st.sampled_from([None, Burst(good_s=10, bad_s=2), Burst(good_s=3, bad_s=3, loss=0.5)])
rates = st.sampled_from([0, 100, 1000])
WAY = dict.fromkeys(("loss", "frame_loss", "corruption", "duplication", "reordering"), chances)
WAY |= {"burst": bursts, "frame_burst": bursts, "delay_s": durations, "duplicate_after_s": st.sampled_from([0, 1.5])}
CALL = WAY | dict.fromkeys(("setup_s", "handover_break_s", "registration_s"), durations)
CALL |= dict.fromkeys(("setup_failure", "registration_failure"), st.sampled_from([0, 0.3]))
CALL |= {"drops_per_hour": rates, "handovers_per_hour": rates, "link_timeout_s": st.sampled_from([0, 3, 7.5])}


def some(cls, fields):
    return st.fixed_dictionaries({}, optional=fields).map(lambda values: cls(**values))


CALL |= dict.fromkeys(("up", "down"), some(WayOverrides, WAY))
LISTED = (second_ma("delay", by_s=1.0), first("call", "handover", after_s=4.0, for_s=1.0))
radios = st.sampled_from(list(PROFILES.values())) | some(
    RadioSettings,
    CALL | {"trains": st.fixed_dictionaries({"2": some(TrainOverrides, CALL)}), "faults": st.just(LISTED)},
)
halves = st.integers(0, 120).map(lambda half: half / 2)
orders = st.lists(st.tuples(halves, st.sampled_from([Handover, Handover, DropCall, HangUp, None])), max_size=5)


def play(radio, seed, orders):
    bench = Bench(radio, seed=seed, redial=True)
    for train in (TRAIN, "2"):
        bench.call(train=train)
        for number in range(60):
            bench.down(number, number, train, size=10 + number).up(number + 0.5, 100 + number, train)
        bench.tell(100, HangUp(train), f"obu/{train}")
    for at_s, order in orders:
        if order is None:
            bench.outage(at_s, at_s + 4, name=str(at_s))
        else:
            bench.tell(at_s, order(TRAIN))
    return bench.run(100)


@settings(max_examples=150)
@given(radios, st.integers(0, 1 << 32), orders)
def test_the_recorded_faults_on_the_nominal_radio_give_the_same_run(radio, seed, orders):
    drawn = play(radio, seed, orders)
    listed = replace(nominal(radio), faults=tuple(map(as_listed, drawn.faults())))
    assert play(listed, seed + 1, orders).log == drawn.log
    assert play(nominal(radio), seed, orders).faults() == []


@given(radios, st.integers(0, 1 << 32), orders)
def test_each_message_either_arrives_or_is_reported_lost_once(radio, seed, orders):
    log = [body for _, _, body in play(radio, seed, orders).log]
    arrived = {(body.train, body.payload) for body in log if isinstance(body, RadioData)}
    lost = [(body.id, body.payload) for body in log if isinstance(body, RadioLoss)]
    assert len(arrived | set(lost)) == len(arrived) + len(lost) == 240


WORDS = {
    "drop the second MA": second_ma("lose"),
    "drop the 112th message 15": replace(second_ma("lose"), message=15, occurrence=112),
    "corrupt the 22nd MA": replace(second_ma("corrupt"), occurrence=22),
    "delay the second MA by 2.4 s": second_ma("delay", by_s=2.4),
    "speed up the second MA by 0.1 s": second_ma("delay", by_s=-0.1),
    "lose frame 1 of the second MA twice": second_ma("repeat", frame=1, times=2),
    "hold back the second MA by 2 s while others pass": second_ma("reorder", by_s=2),
    "deliver the second MA twice": second_ma("duplicate"),
    "lengthen the set-up of the first call by 3 s": first("call", "setup", by_s=3),
    "fail the set-up of the first call": first("call", "setup_failure"),
    "drop the first call after 40 s": first("call", "drop_call", after_s=40),
    "change cell 4 s into the first call, with a break of 1 s": first("call", "handover", after_s=4, for_s=1),
    "shorten the first ordered handover by 0.1 s": first("occurrence", "handover_break", by_s=-0.1),
    "lengthen the first attempt to register by 5 s": first("occurrence", "registration", by_s=5),
    "fail the first attempt to register": first("occurrence", "registration_failure"),
}


def test_every_kind_of_fault_has_its_words():
    assert [describe(fault) for fault in WORDS.values()] == list(WORDS)
    assert {fault.fault for fault in WORDS.values()} == set(FaultKind)
