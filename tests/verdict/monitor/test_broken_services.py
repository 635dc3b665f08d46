"""Each rule of the monitor is tripped by a service that is broken on purpose, in a run that is safe without that."""

from contextlib import ExitStack
from unittest.mock import patch

import pytest
from msgspec.structs import replace

from interlocking.plants import play
from klarsignal.etcs import encode_message, message
from klarsignal.interlocking import Interlocking, conditions, movables
from klarsignal.interlocking import automatic_release as release
from klarsignal.interlocking import manual_release as manual
from klarsignal.interlocking.routes import Routes
from klarsignal.lineblock import LineBlock
from klarsignal.messages.field import Aspect, PointsDetected, SectionDetected, ShowAspect, SignalState, ThrowPoints
from klarsignal.messages.radio import RadioData
from klarsignal.messages.track import Segment, Stretch
from klarsignal.messages.train import TrainState
from klarsignal.object_controller import ObjectController
from klarsignal.scenario.compile.load import load
from klarsignal.semantics.authority import Authority, MaSection, authority_packets
from klarsignal.verdict.monitor import Monitor, Rule
from railway.signalling.rows import row


def patched(*changes):
    """An interlocking in which each (owner, name, value) is in force."""

    def within(method):
        def call(self, *arguments):
            with ExitStack() as stack:
                for change in changes:
                    stack.enter_context(patch.object(*change))
                method(self, *arguments)

        return call

    methods = {name: within(getattr(Interlocking, name)) for name in ("receive", "expire")}
    return {"interlocking": type("Broken", (Interlocking,), methods)}


def without(*removed):
    tables = ("TO_ACCEPT", "INTACT", "TO_LOCK", "TO_PROCEED")
    return patched(*((conditions, t, tuple(c for c in getattr(conditions, t) if c not in removed)) for t in tables))


class SeesNoTrains(Interlocking):
    def receive(self, ctx, sender, message):
        super().receive(ctx, sender, replace(message, clear=True) if isinstance(message, SectionDetected) else message)


class OnlyPretendsToThrow(ObjectController):
    def receive(self, ctx, sender, message):
        pretence = PointsDetected(message.points, message.lie) if isinstance(message, ThrowPoints) else message
        super().receive(ctx, sender, pretence)


class LightsEveryLamp(ObjectController):
    def start(self, ctx):
        super().start(ctx)
        self.receive(ctx, "interlocking", ShowAspect("D61", Aspect.SHUNT))

    def receive(self, ctx, sender, message):
        super().receive(
            ctx, sender, replace(message, aspect=Aspect.SHUNT) if message == ShowAspect("D61", Aspect.STOP) else message
        )


def showing(signal, instead_of, aspect):
    """A controller that gives this aspect for one that it is ordered to."""

    class Miswired(ObjectController):
        def receive(self, ctx, sender, message):
            is_it = isinstance(message, ShowAspect) and (message.signal, message.aspect) == (signal, instead_of)
            super().receive(ctx, sender, replace(message, aspect=aspect) if is_it else message)

    return {"objects": Miswired}


class TurnsUnderTrains(LineBlock):
    def _turn(self):
        with patch.dict(self._circuits.clear, dict.fromkeys(self._circuits.clear, True)):
            super()._turn()


class KeepsItsDwarfClear(ObjectController):
    has_cleared = False

    def receive(self, ctx, sender, message):
        is_it = isinstance(message, ShowAspect) and message.signal == "D"
        if not (is_it and self.has_cleared):
            super().receive(ctx, sender, message)
        self.has_cleared |= is_it and message.aspect is Aspect.SHUNT


TWO_LIGHTS = row("two", 900, "two", 900)
DWARF_BETWEEN = """
tracks: {t: {length: 3 km, speed: 80 km/h, from: open W, to: buffer Z}}
sections: {T0: t@0..1000, T1: t@1000..1500, T2: t@1500..2000, T3: t@2000..3000}
signals: {A: {at: t@1000 up, kind: main}, B: {at: t@2000 up, kind: main}}
dwarfs: {D: {at: t@1500 up}}
"""
EASTWARDS = "trains: {1: {at: west@400 up, to: East}}\n"
CASES = {
    "flank": (
        "crossover",
        "commands: [{at: 1 s, throw_reverse: Q}, {at: 10 s, set_route: A-B}]\nfaults: [{points_stick: Q, from: 9 s}]",
        without(conditions.flank_in_position),
        {Rule.OPEN_FLANK},
    ),
    "protection distance": (
        "station",
        "commands: [{at: 1 s, set_route: 21-31}, {at: 2 s, set_route: 35-41}]",
        without(conditions.outside_other_protection_distances),
        {Rule.PROTECTION_DISTANCE},
    ),
    "points locking": (
        "station",
        EASTWARDS + "commands: [{at: west@2800, throw_reverse: 105}]",
        patched((movables.Movables, "against_throwing", lambda self, name, lie: self._blocked_or_occupied(name))),
        {Rule.POINTS_MOVED},
    ),
    "passage order": (
        "station",
        EASTWARDS,
        patched(
            (release, "passed_at_its_end", release.is_clear),
            (release.AutomaticRelease, "_behind", lambda self, lock, n: lock.parts.pop(n)),
        ),
        {Rule.FALSE_AUTHORITY},
    ),
    "release delay": (
        "h-line-2a",
        "trains: {1: {at: line@600 up, to: East}}\ncommands: [{at: line@5700, release_route: 21-31}]",
        patched((manual.ManualRelease, "_delay_s", lambda self, lock, grounds: 0.0), (Routes, "hold", lambda *_: None)),
        {Rule.OVERRUN, Rule.ROUTE_FREED},
    ),
    "one route to a section": (
        "station",
        "commands: [{at: 1 s, set_route: 21-33}, {at: 2 s, set_route: 24-34}]",
        patched((conditions, "TO_ACCEPT", ())),
        {Rule.DOUBLE_LOCK},
    ),
    "crossing": (
        "diamond",
        "commands: [{at: 1 s, set_route: A1-SL}, {at: 2 s, set_route: C1-D}]",
        patched((conditions, "TO_ACCEPT", ())),
        {Rule.OPEN_FLANK},
    ),
    "area": (
        "station",
        "commands: [{at: 1 s, set_area: Yard}, {at: 2 s, set_route: D61-A}]",
        patched((conditions, "TO_ACCEPT", ())),
        {Rule.DOUBLE_LOCK},
    ),
    "train detection": (
        "station",
        "trains: {1: {at: west@400 up, to: East}, 2: {at: 1@500 up, parked: true}}",
        {"interlocking": SeesNoTrains},
        {Rule.FALSE_AUTHORITY, Rule.SHARED_TRACK, Rule.COLLISION},
    ),
    "points detection": (
        "station",
        "trains: {1: {at: 3@700 up, to: East}}",
        {"objects": OnlyPretendsToThrow},
        {Rule.POINTS_RUN_THROUGH},
    ),
    "derailer detection": (
        "station",
        "trains: {1: {at: a@100 down, stock: {length: 20 m}, shunting: true, to: D36}}",
        {"objects": OnlyPretendsToThrow},
        {Rule.DERAILED},
    ),
    "lamps": ("station", "commands: [{at: 1 s, block_signal: D61}]", {"objects": LightsEveryLamp}, {Rule.FALSE_ASPECT}),
    "proceed on sight, with no route": (
        TWO_LIGHTS,
        "commands: [{at: 1 s, block_signal: B}]",
        showing("A", Aspect.STOP, Aspect.ON_SIGHT),
        {Rule.FALSE_ASPECT},
    ),
    "proceed in place of proceed on sight": (
        TWO_LIGHTS,
        "trains: {1: {at: t@1500 up, etcs: false, parked: true}}\n"
        "commands: [{at: 1 s, set_special_route: A-B}, {at: 5 s, acknowledge_route: A-B}]",
        showing("A", Aspect.ON_SIGHT, Aspect.CAUTION_40),
        {Rule.FALSE_ASPECT},
    ),
    "a dwarf that outlasts its train route": (
        DWARF_BETWEEN,
        "commands: [{at: 1 s, set_route: A-B}, {at: 10 s, release_route: A-B}]",
        {"objects": KeepsItsDwarfClear},
        {Rule.FALSE_ASPECT},
    ),
    "a dwarf that says check the points, with no simplified route": (
        DWARF_BETWEEN,
        "commands: [{at: 1 s, block_signal: A}]",
        showing("D", Aspect.STOP, Aspect.SLANT_RIGHT),
        {Rule.FALSE_ASPECT},
    ),
    "line block": (
        "h-line-2a",
        "trains: {1: {at: line@600 up}}\ncommands: [{at: 20 s, hold_line: H}]",
        {"lineblock": TurnsUnderTrains},
        {Rule.AGAINST_BLOCK},
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_the_monitor_reports_a_service_that_lacks(case):
    plant, scenario, broken, rules = CASES[case]
    assert not play(plant, scenario).hazards
    assert {hazard.rule for hazard in play(plant, scenario, **broken).hazards} >= rules


@pytest.mark.parametrize(
    ("verb", "aspect"), [("set_route", Aspect.SHUNT), ("set_simplified_route", Aspect.SLANT_RIGHT)]
)
def test_a_dwarf_in_a_train_route_promises_nothing_beyond_the_routes_end(verb, aspect):
    run = play(DWARF_BETWEEN, f"commands: [{{at: 1 s, {verb}: A-B}}]")
    assert run.first(SignalState, id="D", aspect=aspect)
    assert not run.hazards


@pytest.mark.parametrize(("short_m", "is_judged"), [(-40, True), (40, True), (-3000, False)])
def test_an_ma_is_judged_though_it_starts_just_ahead_of_the_true_front(short_m, is_judged):
    """The MA runs for 2 km from group P3, at east@400, over track that nothing has locked. 3 km on, it is used up."""
    plant = load("h-line-2a").plant
    monitor, lrbg = Monitor(plant), plant.balises["P3"].nid_lrbg
    standing = Segment(0, 400.0 - short_m, 0.0, 0.0)
    monitor.observe(1, "world", TrainState("1", standing, 100.0, (Stretch("east", 0.0, 5000.0),), 0.0))
    packets = authority_packets(Authority((MaSection(2000.0),)), True, lrbg)
    monitor.observe(2, "rbc", RadioData("1", encode_message(message(3, *packets, T_TRAIN=1, M_ACK=0, NID_LRBG=lrbg))))
    monitor.advance(10_000_000)
    assert [hazard.rule for hazard in monitor.hazards] == [Rule.FALSE_AUTHORITY] * is_judged
