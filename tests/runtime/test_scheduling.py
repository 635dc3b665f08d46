"""The scheduler, ports and links, driven by the inline host."""

import time

import pytest
from msgspec import Struct

from klarsignal.messages.control import LinkDown, LinkUp, SetLink, Start, Stop
from klarsignal.messages.radio import Call, CallPhase, CallState
from klarsignal.runtime.deployment import Deployment, Link, Placement
from klarsignal.runtime.drive import WallClock, drive
from klarsignal.runtime.errors import HostError, ServiceError
from klarsignal.runtime.inline import InlineHost
from klarsignal.runtime.port import draw
from klarsignal.runtime.scheduler import Scheduler
from runtime.toys import TOYS, Script, Tick, deployment, run

GO = Call("go")
SUPERVISED = (Link("a", "b", 10, 100), Link("b", "a", 10, 200))


class Nothing(Struct, frozen=True):
    pass


class Bench:
    """Services `b` and `a`, and `late`, which waits to be started. Each does its deed when it is told to go."""

    def __init__(self, *orders, links=(), director=None, **deeds):
        self.heard = {"b": [], "a": [], "late": []}
        plan = Deployment(tuple(Placement(a, a, Nothing(), a != "late") for a in self.heard), links)
        self.host = InlineHost(plan, {a: puppet(self.heard[a], deeds.get(a)) for a in self.heard}, 0)
        self.director = director or Script(*orders)
        self.scheduler = Scheduler(plan, 0, self.director)

    def run(self, pace=None):
        drive(self.scheduler, self.host, pace)
        return self

    def events(self, kind):
        return [event for event in self.director.events if isinstance(event.body, kind)]


def puppet(heard, deed):
    class Puppet:
        Config = Nothing

        def __init__(self, config):
            pass

        def start(self, ctx):
            if ctx.now_us:
                heard.append((ctx.now_us, Start()))

        def receive(self, ctx, sender, message):
            if message == GO:
                deed(ctx)
            else:
                heard.append((ctx.now_us, message))

        def expire(self, ctx, timer):
            heard.append((ctx.now_us, timer))

    return Puppet


def link(at_us, up):
    return (at_us, "runtime", SetLink("a", "b", up))


def test_an_instant_traces_messages_by_sender_and_sequence_then_records():
    def deed(ctx):
        ctx.report(CallState("x", CallPhase.UP))
        ctx.send("director", Call("1"))
        ctx.send("director", Call("2"))

    bench = Bench((5, "b", GO), (5, "a", GO), a=deed, b=deed).run()
    assert [(e.at_us, e.sender, e.sequence) for e in bench.director.events if e.at_us] == [
        *[(5, "director", 1), (5, "director", 2), (5, "a", 1), (5, "b", 1)],
        *[(6, "a", 2), (6, "a", 3), (6, "b", 2), (6, "b", 3)],
    ]


def test_nothing_overtakes_the_first_start():
    assert Bench((0, "a", Call("first"))).run().heard["a"] == [(1, Call("first"))]


def test_everything_takes_at_least_a_microsecond_and_a_link_its_latency():
    def deed(ctx):
        ctx.set_timer(Tick(), 0)
        ctx.send("a", Call("self"))
        ctx.send("b", Call("later"), 7)
        ctx.send("b", Call("past"), -7)

    heard = Bench((5, "a", GO), a=deed, links=SUPERVISED).run().heard
    assert heard["a"] == [(6, Call("self")), (6, Tick())]
    assert heard["b"] == [(15, Call("past")), (22, Call("later"))]


def test_timers_are_replaced_cancelled_and_come_after_messages_in_the_order_set():
    def deed(ctx):
        for n, at_us in [(1, 20), (3, 50), (2, 30), (1, 50), (4, 90), (4, 40)]:
            ctx.set_timer(Tick(n), at_us)
        ctx.cancel_timer(Tick(2))
        ctx.cancel_timer(Tick(9))

    bench = Bench((5, "a", GO), (50, "a", Call("x")), a=deed).run()
    assert bench.heard["a"] == [(40, Tick(4)), (50, Call("x")), (50, Tick(3)), (50, Tick(1))]
    assert bench.scheduler.now_us == 50


def test_a_state_is_published_when_it_changes_and_a_report_always():
    def deed(ctx):
        for phase in (CallPhase.UP, CallPhase.UP, CallPhase.IDLE):
            ctx.publish(CallState("state", phase))
            ctx.report(CallState("report", CallPhase.UP))

    ids = [event.body.id for event in Bench((5, "a", GO), a=deed).run().events(CallState)]
    assert (ids.count("state"), ids.count("report")) == (2, 3)


def test_a_cut_link_drops_messages_and_tells_each_end_after_its_supervision_time():
    sends = [(at_us, "a", GO) for at_us in (45, 60, 495, 600)]
    bench = Bench(link(50, False), link(500, True), *sends, links=SUPERVISED, a=lambda ctx: ctx.send("b", Call("x")))
    bench.run()
    assert bench.heard["b"] == [(150, LinkDown("a")), (501, LinkUp("a")), (610, Call("x"))]
    assert bench.heard["a"] == [(250, LinkDown("b")), (501, LinkUp("b"))]
    assert [event.lost for event in bench.events(Call) if event.sender == "a"] == [True, True, True, False]


def test_supervision_starts_again_at_each_cut():
    bench = Bench(link(50, False), link(60, True), link(70, False), link(80, False), links=SUPERVISED).run()
    assert bench.heard["b"] == [(61, LinkUp("a")), (170, LinkDown("a"))]


def test_a_restart_forgets_timers_and_states_and_asks_the_peers_for_theirs():
    def deed(ctx):
        ctx.publish(CallState("x", CallPhase.UP))
        ctx.set_timer(Tick(ctx.now_us), ctx.now_us + 50)

    bench = Bench((5, "a", GO), (10, "a", Start()), (20, "a", GO), a=deed, links=SUPERVISED).run()
    assert bench.heard["a"] == [(10, Start()), (70, Tick(20))]
    assert bench.heard["b"] == [(11, LinkUp("a"))]
    assert len(bench.events(CallState)) == 2


def test_a_restart_does_not_mend_a_cut_link():
    heard = Bench(link(50, False), (400, "a", Start()), links=SUPERVISED).run().heard
    assert heard["b"] == [(150, LinkDown("a"))]
    assert heard["a"][-1] == (600, LinkDown("b"))


def test_a_stopped_service_is_missed_by_those_who_supervise_it():
    heard = Bench((50, "a", Stop()), (400, "a", Start()), links=SUPERVISED).run().heard
    assert heard["b"] == [(150, LinkDown("a")), (401, LinkUp("a"))]


def test_a_service_exists_only_between_its_start_and_its_stop():
    calls = [(at_us, "late", Call("x")) for at_us in (5, 15, 25)]
    bench = Bench(*calls, (10, "late", Start()), (20, "late", Stop()), (30, "nobody", Start())).run()
    assert bench.heard["late"] == [(10, Start()), (15, Call("x"))]
    assert [event.at_us for event in bench.director.events if event.lost] == [5, 25, 30]


def test_what_was_sent_just_before_a_stop_still_goes_out():
    bench = Bench((5, "a", GO), (5, "a", Stop()), a=lambda ctx: ctx.send("b", Call("last"))).run()
    assert bench.heard["b"] == [(6, Call("last"))]


def test_an_outside_input_is_stamped_later_than_the_last_instant():
    bench = Bench((50, "b", Call("x"))).run()
    bench.scheduler.inject("a", Call("old"), 10)
    bench.scheduler.inject("a", Call("new"), 70)
    assert bench.run().heard["a"] == [(51, Call("old")), (70, Call("new"))]
    assert bench.events(Call)[-1].sender == "outside"


def test_an_input_during_a_wait_runs_before_the_instant_waited_for():
    class Panel:
        pressed = False

        def wait(self, scheduler, due_us):
            if due_us == 50 and not self.pressed:
                self.pressed = True
                scheduler.inject("a", Call("early"), 20)
            return True

    assert Bench((50, "a", Call("x"))).run(Panel()).heard["a"] == [(20, Call("early")), (50, Call("x"))]


def test_the_director_can_act_on_its_own_record_and_end_the_run():
    class Reacting(Script):
        def start(self, ctx):
            ctx.report(CallState("x", CallPhase.UP))
            ctx.send("a", Call("never"), 99)

        def observe(self, ctx, event):
            if event.sender == "director":
                ctx.set_timer(Tick(), 30)

        def expire(self, ctx, timer):
            self.finished = True

    bench = Bench(director=Reacting()).run()
    assert (bench.scheduler.now_us, bench.heard["a"]) == (30, [])


@pytest.mark.parametrize(
    "deed",
    [
        lambda ctx: 1 / 0,
        lambda ctx: ctx.set_timer(Tick(), 10.5),
        lambda ctx: ctx.send("b", GO, 1.0),
        lambda ctx: ctx.send("", GO),
        lambda ctx: ctx.send("b", Call(8421)),
        lambda ctx: ctx.report(CallState("x", "no phase")),
    ],
)
def test_a_faulty_service_is_named(deed):
    with pytest.raises(ServiceError, match=r"service a failed at 2\.000 s"):
        Bench((2_000_000, "a", GO), a=deed).run()


def test_a_config_of_the_wrong_shape_is_named():
    with pytest.raises(HostError, match="service rbc cannot read its config"):
        InlineHost(Deployment((Placement("rbc", "rbc", Nothing()),)), TOYS, 0)


def test_a_draw_depends_on_the_seed_and_the_key_alone():
    draws = [draw(1, ("train", n)) for n in range(2000)]
    assert all(0 <= value < 1 for value in draws)
    assert sum(draws) / len(draws) == pytest.approx(0.5, abs=0.03)
    assert draw(1, ("train", 5)) == draws[5] != draw(2, ("train", 5))
    assert draw(1, ("ab", "c")) != draw(1, ("a", "bc"))


def test_one_seed_gives_one_trace_paced_or_not():
    plan = deployment()
    first, paced, other = (
        run(InlineHost(plan, TOYS, seed), plan, pace=pace) for seed, pace in [(1, None), (1, WallClock()), (2, None)]
    )
    assert first == paced != other


def test_pacing_follows_the_clock_and_checks_the_host_meanwhile():
    bench, checks = Bench((4_000_000, "a", Call("x"))), []
    bench.host.check = lambda: checks.append(True)
    started_s = time.monotonic()
    bench.run(WallClock(speed=10))
    assert time.monotonic() - started_s >= 0.39
    assert checks
