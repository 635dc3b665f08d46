"""Whole runs: the lamps, the line block, the coders and the driver."""

import random
from itertools import accumulate

import pytest

from interlocking.plants import play
from klarsignal.messages.field import CoderState, LampAlarm, SignalState
from klarsignal.messages.routes import RouteState
from klarsignal.messages.train import TrainState
from railway.signalling.rows import FIRST_M, FORMS, row
from runs import KMH, Played

NO_ATC = "etcs: false, atc: {in_service: false}"
PARKED = "trains: {P: {at: t@300 up, etcs: false, parked: true}}\n"


def state(run, name, at_s, kind=SignalState):
    return next((each for time_s, each in reversed(run.all(kind, id=name)) if time_s <= at_s), None)


def shown(run, name, *times_s):
    return [each.aspect if (each := state(run, name, at_s)) else "dark" for at_s in times_s]


def commands(*given):
    return f"commands: [{', '.join(f'{{at: {at_s} s, {what}}}' for at_s, what in given)}]\n"


def passing(run, odometer_m, train=None):
    """(seconds, km/h) where the front reaches a place, or `None`."""
    low_s, high_s = run.all(TrainState, **({"id": train} if train else {}))[0][0], run.verdict.simulated_s
    if run.final(train).odometer_m < odometer_m:
        return None
    while high_s - low_s > 0.01:
        middle_s = (low_s + high_s) / 2
        low_s, high_s = (middle_s, high_s) if run.motion(middle_s, train).odometer_m < odometer_m else (low_s, middle_s)
    return low_s, run.motion(low_s, train).speed_mps / KMH


@pytest.fixture(scope="module")
def example():
    return Played("station-h")


@pytest.mark.req("0625-6.3")
def test_the_example_has_routes_at_three_speeds_and_a_short_one(example):
    assert not example.hazards
    assert all(train.arrived for train in example.verdict.trains)
    assert [passing(example, 3900, train)[1] for train in "135"] == pytest.approx([119, 79, 39], abs=1)
    assert passing(example, 2000, "5")[1] == pytest.approx(79, abs=1)
    assert {each.telegram.speed_mps for _, each in example.all(CoderState, id="H_21")} == {0, 40 * KMH, 80 * KMH, None}
    assert {each.lamps for _, each in example.all(SignalState, id="35")} == {
        ("red",),
        ("green 1", "green 2", "green 3"),
    }
    assert not [each for _, each in example.all(TrainState) if each.braking and each.braking.by != "driver"]


@pytest.mark.req("0625-6.3")
@pytest.mark.parametrize(("train", "kmh"), [(NO_ATC, 79), ("etcs: false", 119)])
def test_a_train_starts_on_the_lineside_aspect_and_then_goes_by_its_cab_if_it_has_one(train, kmh):
    run = play("station-h", f"trains: {{1: {{at: 1@1000 up, speed: 0 km/h, {train}, to: E, stops: {{31: 90 s}}}}}}")
    assert passing(run, 250)[0] > run.first(SignalState, id="31", aspect="proceed, expect proceed") > 90
    assert passing(run, 4500)[1] == pytest.approx(kmh, abs=1)


@pytest.mark.req("0625-8.2", "0625-10.3a", "0625-10.6.1", "0625-10.6.3")
def test_the_signals_that_follow_a_main_signal():
    kinds = {"F": "distant", "G": "repeating distant", "R": "repeater", "D": "departure", "I": "direction"}
    more = ", ".join(f"{name}: {{at: t@100 up, kind: {kind}}}" for name, kind in kinds.items())
    plant = row("light", 500, "light", 900, more=f"auxiliaries: {{{more}}}")
    given = commands((10, "set_route: A-B"), (20, "set_route: B-Z"), (30, "block_signal: A"), (50, "block_signal: B"))
    run = play(plant, PARKED + given)
    for distant in "FG":
        assert shown(run, distant, 9, 19, 29, 32) == ["expect stop", "expect 40", "expect proceed", "expect stop"]
    assert shown(run, "R", 9, 19, 29, 32) == ["dark", "next shows proceed", "next shows proceed", "dark"]
    assert [state(run, "I", at_s).legend for at_s in (9, 19, 32)] == ["", "B", ""]
    assert shown(run, "D", 9, 19) == ["dark", "depart"]


DEPARTURE = row("light", 900, "light", 900, more="auxiliaries: {D: {at: t@700 up, kind: departure}}")


@pytest.mark.req("0625-10.6.1")
def test_the_a_outlasts_by_10_s_a_proceed_that_its_train_has_used():
    run = play(DEPARTURE, "trains: {1: {at: t@650 up, speed: 0 km/h, etcs: false, to: Z}}")
    stop_s = run.all(SignalState, id="A", aspect="stop")[-1][0]
    assert shown(run, "D", stop_s + 9.9, stop_s + 10.1) == ["depart", "dark"]
    assert not run.all(SignalState, id="D", aspect="stop")


@pytest.mark.req("0625-10.6.1", "0625-6.4")
def test_a_departure_signal_flashes_red_while_a_proceed_is_withdrawn():
    given = commands((1, "block_signal: A"), (2, "set_route: A-B"), (10, "unblock_signal: A"), (20, "block_signal: A"))
    given = given.replace("]", ", {at: 40 s, unblock_signal: A}, {at: 70 s, release_route: A-B}]")
    run = play(DEPARTURE, PARKED + given + "faults: [{lamp_fails: D A, from: 50 s, for: 10 s}]")
    assert shown(run, "D", 9, 19, 21, 39, 49, 59, 69) == ["dark", "depart", "stop", "stop", "depart", "dark", "depart"]
    assert state(run, "D", 21).lamps == ("red flashing",)
    free_s = run.first(RouteState, id="A-B", phase="free")
    assert shown(run, "D", 71, free_s, free_s + 1) == ["stop", "stop", "dark"]


@pytest.mark.req("0625-8.2")
def test_a_distant_never_tells_of_a_main_dwarf():
    plant = row("dwarf", 500, "light", 900, more="auxiliaries: {F: {at: t@100 up, kind: distant}}")
    run = play(plant, PARKED + commands((1, "set_route: A-B"), (10, "set_route: B-Z"), (20, "block_signal: A")))
    assert shown(run, "A", 9) + shown(run, "F", 9, 19) == ["proceed 80, caution", "expect stop", "expect proceed"]


@pytest.mark.req("0625-7.3.11.15")
@pytest.mark.parametrize(
    ("route", "aspect"), [("A-B", "stop"), ("B-C", "movement allowed"), ("D-C", "movement allowed")]
)
def test_a_dwarf_just_before_a_signal_clears_with_the_route_from_that_signal(route, aspect):
    plant = row("light", 900, "light", 900, "light", 900, more="dwarfs: {D: {at: t@1895 up}}")
    run = play(plant, commands((1, f"set_route: {route}"), (20, "block_section: T1")))
    assert (run.hazards, shown(run, "D", 19)) == ([], [aspect])


def site(kind, *signals):
    listed = ", ".join(f"S{n}: {{at: t@{2400 - 900 * n} up, kind: {each}, of: V}}" for n, each in enumerate(signals))
    more = f"sites: {{V: {{at: t@2430, kind: {kind}, secures: 20 s}}}}\nauxiliaries: {{{listed}}}"
    return row("light", 2000, "light", 900, more=more)


@pytest.mark.req("0625-10.4", "0625-10.5a")
@pytest.mark.parametrize("signals", [("level crossing", "level crossing distant"), ("bridge",)])
def test_a_crossing_or_bridge_signal_gives_pass_only_while_it_is_secured(signals):
    given = commands((10, "set_route: A-B"), (60, "block_signal: B")) + "faults: [{site_fails: V, from: 40 s}]"
    run = play(site(signals[0], *signals), PARKED + given)
    assert shown(run, "S0", 9, 30, 32, 42) == ["stop", "stop", "pass", "stop"]
    assert shown(run, "A", 30, 32, 42) == ["stop", "proceed, expect stop", "stop"]
    if signals[1:]:
        assert shown(run, "S1", 30, 32, 42) == ["expect stop", "pass", "expect stop"]


@pytest.mark.req("0625-10.2")
def test_a_slide_lights_its_signals_and_the_driver_stops():
    plant = site("landslide", "landslide", "landslide distant")
    train = "trains: {1: {at: t@800 up, speed: 0 km/h, etcs: false, to: Z}}\n"
    assert passing(play(plant, train), 1700)
    run = play(plant, train + "faults: [{site_fails: V, from: t@1100}, {lamp_fails: S1 yellow, from: 1 s, for: 2 s}]")
    assert shown(run, "S0", 5, 999) + shown(run, "S1", 5, 999) == ["dark", "stop", "dark", "expect stop"]
    assert 1500 < run.final().odometer_m < 1600
    assert [each.raised for _, each in run.all(LampAlarm, id="S1")] == [True, False]


@pytest.mark.req("0625-10.6.2")
def test_a_brake_test_signal_needs_no_interlocking():
    plant = row("light", 900, more="auxiliaries: {B1: {at: t@500 up, kind: brake test}}")
    letters = ", ".join(f"{{brake_test: B1 {letter}, from: {10 * n} s, for: 9 s}}" for n, letter in enumerate("TLK", 1))
    run = play(plant, f"{PARKED}{commands((50, 'block_signal: A'))}faults: [{{cut_link: objects/OC}}, {letters}]")
    assert [state(run, "B1", at_s).lamps for at_s in (15, 25, 35, 45)] == [("T",), ("L",), ("K",), ()]


STANDING = "trains: {P: {at: bay@200 up, stock: {length: 20 m}, etcs: false, parked: true}}\n"


@pytest.mark.req("0625-7.3.11x", "0625-6.4", "0625-7.3.11.2")
def test_a_block_signal_needs_the_lines_consent_and_falls_back_with_its_lamps():
    faults = "faults: [{lamp_fails: WL1 white, from: 10 s}, {shows_occupied: W1, from: 20 s, for: 10 s}]"
    run = play("station-h", STANDING + commands((40, "hold_line: W"), (50, "block_signal: 21")) + faults)
    warned = "proceed, expect stop"
    assert shown(run, "WL1", 9, 19, 29, 39, 49) == ["proceed, expect proceed", warned, "stop", warned, "stop"]
    assert shown(run, "WL2", 39, 49) == ["stop", "proceed, expect proceed"]


@pytest.mark.req("0625-7.3.12a", "0625-7.3.12b")
def test_a_block_signal_too_goes_to_stop_rather_than_to_a_lesser_proceed():
    faults = "faults: [{shows_occupied: E2, from: 10 s}]"
    nearer = ("sections.E1=east@2600..3100", "sections.E0=east@3100..5200", "signals.EL2.at=east@3100 down")
    changes = [f"plant.{each}" for each in (*nearer, "signals.EL3.at=east@3100 up", "atc={}")]
    run = play("station-h", STANDING + commands((120, "block_signal: 21")) + faults, *changes)
    over_s = 10.5 + 20 + (800 + 500) * 3.6 / 70
    expected = ["proceed, expect proceed", "stop", "stop", "proceed 40, caution"]
    assert shown(run, "EL2", 9, 11, over_s - 0.1, over_s + 0.1) == expected


@pytest.mark.req("0625-7.3.9a")
def test_an_exit_signal_proves_the_points_of_a_line_place_before_the_first_block_signal():
    plant = """
tracks:
  s: {length: 3 km, speed: 100 km/h, from: buffer B, to: P tip}
  e: {length: 3 km, speed: 100 km/h, from: P normal, to: open East}
  x: {length: 100 m, speed: 30 km/h, from: P reverse, to: buffer X}
sections: {T: s@0..1000, S: s@1000..1100, L: [s@1100..3000, e, x]}
lines: {E: {sections: [L]}}
signals: {U: {at: s@1000 up, kind: exit block}}
"""
    faults = "faults: [{no_detection: P, from: 10 s, for: 10 s}]"
    run = play(plant, commands((1, "set_route: U-E"), (30, "block_signal: U")) + faults)
    assert [aspect == "stop" for aspect in shown(run, "U", 9, 19, 29)] == [False, True, False]


@pytest.mark.req("0625-7.3.10", "0625-7.3.9a")
def test_the_points_of_a_line_place_must_be_detected():
    scenario = "trains: {P: {at: 1@900 up, parked: true}}\nfaults: [{no_detection: 901, from: 10 s, for: 10 s}]\n"
    run = play("h-station-1", scenario + commands((30, "block_signal: 21")), "plant.signals.L3.line_block=false")
    assert [aspect == "stop" for aspect in shown(run, "L3", 9, 19, 29)] == [False, True, False]


SPEEDS_KMH = {"proceed 40": 40, "proceed 40, caution": 40, "proceed 40, short route": 40, "stop": 0, "dark": 0}
LAMPS = {"light": ["green 1", "green 2", "green 3", "white"], "dwarf": ["green left", "green right"], "two": ["green"]}
LAMPS |= {"plain": LAMPS["light"], "two dwarf": ["green left"], "lamp": []}


@pytest.mark.req("0625-6.3", "0625-6.4", "0625-7.3.11.6")
@pytest.mark.parametrize("seed", [*range(60), 1393, 3294])
def test_no_aspect_promises_too_much_and_a_driver_who_obeys_is_never_surprised(seed):
    draws, names = random.Random(seed), "ABCDEF"
    forms = ["light", *draws.choices(list(FORMS), (6, 2, 3, 1, 1, 1), k=5)]
    gaps_m = [draws.choice((150, 260, 460, 660, 810, 810, 1200, 1200)) for _ in names]
    routes = [f"{start}-{end}" for start, end in zip(names, f"{names[1:]}Z", strict=True)]
    slow = [route for route in routes if draws.random() < 0.2]
    at_m = list(accumulate(gaps_m, initial=FIRST_M))
    speeds = ", ".join(f"{m}: {60 if route in slow else 100} km/h" for m, route in zip(at_m, routes, strict=False))
    unboarded = ", ".join(f"{route}: {{speed_boards: false}}" for route in slow)
    items = [item for pair in zip(forms, gaps_m, strict=True) for item in pair]
    plant = row(*items, end=draws.choice(("open", "buffer")), more=f"routes: {{{unboarded}}}")
    plant = plant.replace("speed: 100 km/h", f"speed: {{0: 100 km/h, {speeds}}}")
    locked = routes[: draws.randint(2, 6)]
    lamps = [f"{name} {lamp}" for name, form in zip(names, forms, strict=True) for lamp in ("red", *LAMPS[form])]
    faults = ", ".join(f"{{lamp_fails: {lamp}}}" for lamp in draws.sample(lamps, draws.choice((0, 1, 3))))
    train = f"trains: {{1: {{at: t@800 up, speed: 0 km/h, starts: 10 s, {NO_ATC}}}}}\nfaults: [{faults}]\n"
    run = play(plant, train + commands(*((1 + n / 10, f"set_route: {route}") for n, route in enumerate(locked))))

    assert not run.hazards
    aspects = [shown(run, name, 9.9)[0] for name in names]
    kmh = [SPEEDS_KMH.get(aspect, 80) for aspect in aspects]
    for n, aspect in enumerate(aspects):
        if kmh[n]:
            assert routes[n] in locked
            assert kmh[n] == 40 or routes[n] not in slow
        light = next((k for k in range(n + 1, 6) if forms[k] in ("light", "plain", "two")), None)
        if light and (promised := {"proceed, expect proceed": 80, "proceed, expect 40": 40}.get(aspect)):
            assert kmh[light] == promised
        if passed := passing(run, at_m[n] - 800):
            # One that 7.3.12 held at stop may have cleared since.
            (then,) = shown(run, names[n], passed[0])
            assert then == "dark" if forms[n] == "lamp" else passed[1] <= SPEEDS_KMH.get(then, 80) + 0.1
    # The driver gets as far as the first stop, and needs no more than a planned braking, 0.6 m/s².
    stops_m = [
        at_m[n]
        for n in range(6)
        if not kmh[n] and (forms[n] != "lamp" or routes[n] not in locked or aspects[n] == "stop")
    ]
    assert run.final().odometer_m + 800 > min([*stops_m, at_m[-1]]) - 30 or "red" in faults
    assert min(each.motion.acceleration_mps2 for _, each in run.all(TrainState)) > -0.61
