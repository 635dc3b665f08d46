"""Where a dwarf's aspect ends (0625 9.1): for the routes, the lamps, the driver and the monitor."""

import random
from itertools import pairwise
from unittest.mock import patch

import pytest

from interlocking.box import Box
from interlocking.plants import plant_of, play
from klarsignal.engineering.check import check
from klarsignal.inputs.yaml import InputError
from klarsignal.messages.routes import RouteState
from klarsignal.messages.train import TrainState
from klarsignal.railway.routes import beyond, ways
from klarsignal.railway.routes.derive import derive_routes
from klarsignal.verdict.monitor import Rule
from klarsignal.world import way_ahead
from runs import KMH

SEEDS = range(25)
OBJECTS = {
    "main signal": [("signals", "", ", kind: main")],
    "main dwarf": [("signals", "", ", kind: main, dwarf: true")],
    "marker board": [("signals", "", "")],
    "dwarf-end board": [("boards", "", ", kind: dwarf end")],
    "shunting limit": [("boards", "", ", kind: shunting limit")],
    "dwarf": [("dwarfs", "", "")],
    "signal with dwarf": [("signals", "s", ", kind: main"), ("dwarfs", "", "")],
    "marker with dwarf": [("signals", "s", ""), ("dwarfs", "", "")],
    "signal with consent": [("signals", "", ", kind: main"), ("boards", "b", ", kind: shunting consent")],
    "stop lamp": [("signals", "", ", kind: stop lamp")],
}
STOPS = list(OBJECTS)[:5]
PASSED = list(OBJECTS)[8:]
START_M, DWARF_M, GAP_M = 200, 300, 400
X_M = DWARF_M + GAP_M
LOCOMOTIVES = {"etcs": "level: 2", "unfitted": "etcs: false, atc: {in_service: false}"}


def yard(*objects, more=""):
    """Dwarf D, then each object 400 m after the one before: X, X1, X2 and so on. The buffer stop is Z."""
    joints = [0, *(DWARF_M + GAP_M * n for n in range(len(objects) + 2))]
    rows = {"signals": [], "boards": [], "dwarfs": [f"D: {{at: t@{DWARF_M} up}}"]}
    for n, what in enumerate(objects):
        for key, suffix, keys in OBJECTS[what]:
            rows[key].append(f"X{n or ''}{suffix}: {{at: t@{joints[n + 2]} up{keys}}}")
    rows["sections"] = [f"T{n}: t@{low}..{high}" for n, (low, high) in enumerate(pairwise(joints))]
    rows["tracks"] = [f"t: {{length: {joints[-1]}, speed: 100 km/h, from: buffer W, to: buffer Z}}"]
    return "".join(f"{key}: {{{', '.join(items)}}}\n" for key, items in rows.items()) + more


def shunt(plant, *given, keys="", fitted="etcs", changes=()):
    commands = ", ".join(f"{{at: {at_s} s, {what}}}" for at_s, what in given)
    train = f"at: t@{START_M} up, stock: {{length: 20 m}}, shunting: true, {LOCOMOTIVES[fitted]}, {keys}"
    return play(plant, f"trains: {{L: {{{train}}}}}\ncommands: [{commands}]", *changes)


def stands_before(run, at_m):
    return run.final().is_standing and at_m - 50 < START_M + run.final().odometer_m < at_m


def shunting_routes(plant, *changes):
    return {r.id: r.length_m for r in derive_routes(plant_of(plant, *changes)).values() if r.kind == "shunting"}


def rules(run):
    return {hazard.rule for hazard in run.hazards}


@pytest.mark.req("0625-9.1.1")
@pytest.mark.parametrize("fitted", LOCOMOTIVES)
@pytest.mark.parametrize("what", STOPS)
def test_a_shunting_route_and_its_movement_end_at_the_nearest_object(what, fitted):
    plant = yard(what, "dwarf")
    assert shunting_routes(plant) == {"D-X": GAP_M, "X1-Z": GAP_M}
    run = shunt(plant, (1, "set_route: D-X"), (1, "set_route: X1-Z"), fitted=fitted)
    assert (run.hazards, stands_before(run, X_M)) == ([], True)
    assert max(state.motion.speed_mps for _, state in run.all(TrainState)) <= 30 * KMH


@pytest.mark.req("0625-9.1.1")
@pytest.mark.parametrize("what", STOPS)
def test_an_object_that_faces_the_other_way_ends_nothing(what):
    run = shunt(yard(what).replace(f"t@{X_M} up", f"t@{X_M} down"), keys="to: Z")
    assert (run.hazards, stands_before(run, X_M + GAP_M)) == ([], True)


@pytest.mark.req("0625-9.1.1", "0625-11.6")
@pytest.mark.parametrize("what", PASSED)
def test_the_aspect_holds_past_a_consent_board_and_a_dark_stop_lamp(what):
    assert shunting_routes(yard(what)) == {"D-Z": 2 * GAP_M}
    run = shunt(yard(what), keys="to: Z")
    assert (run.hazards, stands_before(run, X_M + GAP_M)) == ([], True)


@pytest.mark.req("0625-9.1.1")
@pytest.mark.parametrize(("sections", "stops_m"), [("T0, T1", X_M), ("T0, T1, T2", X_M + GAP_M)])
def test_a_stop_lamp_ends_the_aspect_only_while_it_is_lit(sections, stops_m):
    run = shunt(yard("stop lamp", more=f"areas: {{Y: {{sections: [{sections}]}}}}"), (1, "set_area: Y"))
    assert (run.hazards, stands_before(run, stops_m)) == ([], True)


@pytest.mark.req("0625-9.1.1")
@pytest.mark.parametrize("before_m", [0, 20])
@pytest.mark.parametrize("what", ["signal with dwarf", "marker with dwarf"])
def test_a_dwarf_beside_a_signal_lets_the_movement_past_it(what, before_m):
    moved = [f"plant.dwarfs.X.at=t@{X_M - before_m} up"]
    run = shunt(yard(what), keys="to: Z", changes=moved)
    assert {state.id for _, state in run.all(RouteState, phase="in use")} == {"D-X", "X-Z"}
    assert (run.hazards, stands_before(run, X_M + GAP_M)) == ([], True)
    assert stands_before(shunt(yard(what), keys="to: Xs", changes=moved), X_M - before_m)


@pytest.mark.req("0625-9.1.1")
@pytest.mark.parametrize(("what", "stops_m"), [("main signal", X_M + GAP_M), ("marker board", X_M)])
def test_a_train_route_lets_a_shunting_movement_on_only_where_a_lamp_shows_it(what, stops_m):
    run = shunt(yard(what, "main signal"), (1, "set_route: D-X"), (1, "set_route: X-X1"))
    assert run.first(RouteState, id="X-X1", phase="proceed")
    assert (run.hazards, stands_before(run, stops_m)) == ([], True)


@pytest.mark.parametrize("what", STOPS)
def test_with_leave_the_driver_passes_and_stops_at_the_next(what):
    run = shunt(yard(what, "marker board"), (1, "set_route: D-X"), keys="passes_stop_at: [X]")
    assert (run.hazards, stands_before(run, X_M + GAP_M)) == ([], True)


@pytest.mark.req("0625-9.1.1", "0629-11.2a")
@pytest.mark.parametrize("what", ["dwarf-end board", "marker board"])
def test_into_sidings_the_movement_goes_on_past_the_routes_end(what):
    run = shunt(yard(what, more="lines: {S: {system: S, sections: [T2]}}"), keys="to: Z")
    assert run.first(RouteState, id="D-X", phase="in use")
    assert (run.hazards, run.trains["L"].arrived, stands_before(run, X_M + GAP_M)) == ([], True, True)


def test_routes_begin_again_beyond_track_with_no_sections():
    run = shunt(yard("dwarf-end board", "dwarf").replace("T2: t@700..1100", "T2: t@1099..1100"), keys="to: Z")
    assert {state.id for _, state in run.all(RouteState, phase="in use")} == {"D-X", "X1-Z"}
    assert stands_before(run, X_M + 2 * GAP_M)


@pytest.mark.parametrize("what", STOPS)
def test_a_movement_is_planned_to_such_an_object_and_never_past_it(what):
    assert shunt(yard(what), keys="to: X").trains["L"].arrived
    with pytest.raises(InputError, match=r"shunting ends at X \(0625 9.1\)"):
        shunt(yard(what), keys="to: Z")


def test_boards_that_cannot_work_are_refused():
    with pytest.raises(InputError, match='also called "Z"'):
        plant_of(yard("dwarf-end board").replace("X:", "Z:"))
    with pytest.raises(InputError, match="no main light signal"):
        plant_of(yard("signal with consent"), "signals.X.dwarf=true")
    with pytest.raises(InputError, match="only a shunting movement ends"):
        play(yard("shunting limit"), "trains: {1: {at: t@200 up, to: X}}")


@pytest.mark.req("0625-9.1.2", "0625-9.1.3")
@pytest.mark.parametrize("what", STOPS)
def test_vertical_needs_clear_track_only_as_far_as_the_aspect_holds(what):
    assert Box(yard(what)).occupy("T2").lock("D-X").aspect("D") == "movement allowed"
    assert Box(yard(what)).occupy("T1").lock("D-X").aspect("D") == "movement allowed, obstructed"


@pytest.mark.req("0625-9.1.2")
@pytest.mark.parametrize("what", ["dwarf", "dwarf-end board"])
def test_in_a_special_route_a_dwarf_tells_only_of_its_own_section(what):
    plant = yard(what).replace("signals: {}", f"signals: {{A: {{at: t@{DWARF_M} up}}}}")
    assert Box(plant).occupy("T2").do("set_special_route", "A-Z").aspect("D") == "movement allowed"
    assert Box(plant).occupy("T1").do("set_special_route", "A-Z").aspect("D") == "movement allowed, obstructed"


def with_an_area_beyond(what):
    return yard(what, more="areas: {Y: {sections: [T2]}}")


@pytest.mark.req("0625-9.1.1")
@pytest.mark.parametrize("what", STOPS)
def test_the_protection_distance_runs_from_that_object(what):
    assert Box(with_an_area_beyond(what)).lock("D-X").command("set_area", "Y")
    assert Box(with_an_area_beyond(what)).do("set_area", "Y").command("set_route", "D-X") == {"7.1.5", "7.1.9"}


def test_at_a_marker_board_the_movement_goes_on_as_a_train_that_starts_on_sight():
    train = "at: a@100 down, stock: {length: 20 m}, shunting: true, to: 42, then: [{to: West}]"
    run = play("station", f"trains: {{1: {{{train}}}}}")
    assert run.first(RouteState, id="D36-42", phase="in use")
    assert (run.hazards, run.trains["1"].arrived) == ([], True)
    assert [bool(ma.on_sight) for _, ma in run.authorities()] == [True, False]


def test_shunting_up_to_the_exit_block_signal_leaves_the_line_alone():
    """It stands 100 m inside the station limit, which is the protection distance (0629 7.1)."""
    routes = derive_routes(plant_of("station-h"))
    assert (routes["D36-U2"].line, routes["36-U2"].line) == (None, "W")


@pytest.mark.parametrize("what", STOPS)
def test_the_monitor_sees_a_protection_distance_that_is_not_kept(what):
    given = (1, "set_route: D-X"), (2, "set_area: Y")
    assert shunt(with_an_area_beyond(what), *given).hazards == []
    with patch.object(beyond, "fan", lambda *_: ()):
        assert Rule.PROTECTION_DISTANCE in rules(shunt(with_an_area_beyond(what), *given))


@pytest.mark.parametrize("what", STOPS)
def test_the_monitor_sees_a_driver_who_goes_on_with_no_route(what):
    """The movement starts after the dwarf, so the track up to X is its own with no route."""
    start = ["trains.L.at=t@400 up"]
    assert shunt(yard(what), changes=start).hazards == []
    with patch.object(way_ahead, "ends_aspect", lambda plant, thing: False):
        assert rules(shunt(yard(what), changes=start)) == {Rule.OVERRUN}


@pytest.mark.parametrize("what", PASSED)
def test_the_monitor_sees_a_route_that_is_shorter_than_its_dwarfs_aspect(what):
    with patch.object(ways, "ends_route", lambda plant, thing: thing.id == "X"):
        assert Rule.FALSE_ASPECT in rules(shunt(yard(what), (1, "set_route: D-X")))


@pytest.mark.req("0625-9.1.1")
def test_in_any_row_the_movement_stops_at_the_first_object_that_does_not_let_it_on():
    stopped_at = set()
    for seed in SEEDS:
        draws = random.Random(seed)
        objects = draws.choices(list(OBJECTS), (1, 1, 1, 1, 1, 3, 3, 3, 2, 2), k=5)
        routes = [route for route in shunting_routes(yard(*objects)) if route[0] == "D" or draws.random() < 0.8]
        starts = {route.partition("-")[0] for route in routes}
        held = [n for n, what in enumerate(objects) if what not in PASSED and f"X{n or ''}" not in starts]
        given = [(draws.randrange(1, 90), f"set_route: {route}") for route in routes]
        run = shunt(yard(*objects), *given, fitted=draws.choice(list(LOCOMOTIVES)))
        assert (run.hazards, stands_before(run, X_M + GAP_M * min(held, default=5))) == ([], True), seed
        stopped_at.add(min(held, default=5))
    assert len(stopped_at) > 3


@pytest.mark.req("0625-11.6")
def test_the_check_takes_a_consent_board_as_part_of_its_signal_which_then_ends_no_section():
    def faulted(plant):
        return [each.text for each in check(shunt(plant).scenario.source).findings if each.severity == "error"]

    plant = yard("signal with consent").replace("buffer Z", "open Z")
    assert [text.startswith("The section from D") for text in faulted(plant)] == [True]
    assert faulted(yard("main signal").replace("buffer Z", "open Z")) == []
