"""Chapters 6 and 7 of TDOK 2013:0632: blocking and locking."""

import pytest

from interlocking.box import Box
from interlocking.plants import play
from klarsignal.messages.control import LinkDown
from klarsignal.messages.field import PointsDetected, Relay, ThrowPoints, Wire
from klarsignal.messages.radio import AuthorityState
from klarsignal.messages.routes import CommandReply, RouteStatus
from klarsignal.messages.track import Lie
from klarsignal.messages.train import EtcsCab, Mode

FAR_FLANK = "routes={A-B: {flank: {P: {signals: [G2]}}}}"
FRONT_POINTS = "routes={21-31: {front: {points: {102: reverse}}}}"


@pytest.mark.req("0632-6.1a", "0632-7.1.11", "0632-7.1.12")
@pytest.mark.parametrize("section", ["T2", "S105", "S104"], ids=["path", "flank area", "front protection area"])
@pytest.mark.parametrize(("verb", "clause"), [("block_section", "7.1.11"), ("mark_section", "7.1.12")])
def test_a_blocked_or_marked_section_bars_the_routes_that_need_it(station, section, verb, clause):
    station.do(verb, section)
    assert station.command("set_route", "21-33") == {clause}
    station.lock("41-East")
    station.do(f"un{verb}", section).lock("21-33")


@pytest.mark.req("0632-6.1b")
def test_only_a_section_that_bars_something_can_be_blocked(boundary):
    assert boundary.command("block_section", "B0") == {"6.1"}
    assert not boundary.command("block_section", "S1")


@pytest.mark.req("0632-6.1c")
def test_a_locked_or_occupied_section_can_be_blocked(station):
    station.lock("21-31").occupy("T2").do("block_section", "T1").do("block_section", "T2")
    assert station.phase("21-31") == "proceed"
    assert "7.1.11" in station.command("set_route", "24-34")


@pytest.mark.req("0632-6.1a")
def test_a_blocked_section_bars_a_local_release_area(station):
    assert station.do("block_section", "YA").command("set_area", "Yard") == {"6.1"}


@pytest.mark.req("0632-6.1a")
def test_a_blocking_that_comes_while_the_points_move_stops_the_locking(station):
    assert not station.command("set_route", "21-33")
    assert station.do("block_section", "T2").after(6).phase("21-33") == "setting"


@pytest.mark.req("0632-6.2")
@pytest.mark.parametrize(("plant", "route", "behind"), [("diamond", "A1-SL", "M0"), ("sidings", "D1-D2", "O")])
def test_a_blocked_signal_goes_to_stop_and_stays_there(plant, route, behind):
    box, signal = Box(plant).lock(route).occupy(behind), route[:2]
    assert box.aspect(signal) != "stop"
    assert box.do("block_signal", signal).aspect(signal) == "stop"
    assert box.do("set_route", route).aspect(signal) == "stop"
    assert box.do("unblock_signal", signal).aspect(signal) != "stop"


@pytest.mark.req("0632-6.2")
def test_a_dwarf_in_a_local_release_area_can_be_blocked(station):
    assert station.do("set_area", "Yard").aspect("D61") != "stop"
    assert station.do("block_signal", "D61").aspect("D61") == "stop"


@pytest.mark.req("0632-6.3")
def test_blocking_a_marker_board_shortens_the_ma():
    run = play("station", "trains: {1: {at: west@400 up, to: East}}\ncommands: [{at: 40 s, block_signal: 31}]")
    ends = [state.end for _, state in run.all(AuthorityState) if state.end]
    assert "East" in ends
    assert ends[-1] == "31"
    assert not run.hazards


@pytest.mark.req("0632-6.3")
def test_a_blocked_dwarf_beside_a_marker_board_stays_at_stop(station):
    station.lock("D35-D61")
    assert station.aspect("D35") == "movement allowed"
    assert station.do("block_signal", "35").aspect("D35") == "stop"


@pytest.mark.req("0632-6.4")
def test_a_line_can_be_blocked_with_a_route_towards_it(boundary):
    boundary.lock("U2-H").occupy("B0").do("block_line", "H")
    assert (boundary.aspect("U2"), boundary.is_up("line open")) == ("stop", False)
    assert boundary.command("set_route", "32-U2") == {"6.4"}
    assert boundary.do("unblock_line", "H").aspect("U2") != "stop"


@pytest.mark.req("0632-6.5", "0632-7.1x")
def test_blocked_points_stay_as_they_lie_and_serve_the_route_that_wants_that(station):
    station.do("block_points", "101")
    for verb, target in (("throw_reverse", "101"), ("release_points", "101"), ("set_route", "21-33")):
        assert station.command(verb, target) == {"6.5"}
    station.lock("21-31")
    assert not station.all(ThrowPoints, points="101")


@pytest.mark.req("0632-7a")
def test_successive_routes_lock_and_release_each_by_itself(station):
    station.do("block_section", "E2").lock("11-21", "21-31")
    assert station.command("set_route", "31-41") == {"7.1.11"}
    station.run("W1", "W2", "W3")
    assert [station.phase(route) for route in ("11-21", "21-31")] == ["free", "in use"]


@pytest.mark.req("0632-7b")
def test_a_route_locks_as_a_whole_and_releases_by_parts(station):
    station.stuck.add("105")
    assert station.do("set_route", "21-35").phase("21-35") == "setting"
    station.stuck.clear()
    station.after(10).lock("21-35").run("W2", "W3", "S101")
    assert station.held("21-35") == ["S101", "S105", "T3"]


@pytest.mark.req("0632-7.1.1")
def test_nothing_locks_without_a_request(station):
    station.run("W1", "W2").after(600)
    assert not station.all(RouteStatus)
    assert station.lock("21-31").phase("21-31") == "proceed"


@pytest.mark.req("0632-7.1.2", "0632-7.6.4")
def test_a_route_keeps_out_of_locked_routes_and_areas(station):
    station.lock("21-33")
    assert "7.1.2" in station.command("set_route", "24-34")
    station.do("set_area", "Yard")
    assert "7.1.2" in station.command("set_route", "D61-A")


@pytest.mark.req("0632-7.6.4")
def test_an_area_keeps_out_of_locked_routes(station):
    station.lock("D61-A")
    assert "7.6.4" in station.command("set_area", "Yard")
    station.do("release_route", "D61-A").after(31).do("set_area", "Yard")
    assert station.aspect("D61") == "movement allowed, check the points"
    assert station.do("throw_locally", "109").lies["109"] is Lie.REVERSE


@pytest.mark.req("0632-7.6.4", "0632-7.1.2", "0632-7.1.3", "0632-7.1.5", "0632-7.1.9")
@pytest.mark.parametrize(
    ("plant", "route", "sections", "protection_m", "clause", "said"),
    [
        (["sidings"], "D1-D2", "B", 0, "7.1.2", "runs through it"),
        (["fork"], "A-B", "S1", 0, "7.1.3", "has its flank area in it"),
        (["fork"], "A-B", "E2", 0, "7.1.9", "has its protection distance in it"),
        (["sidings"], "D1-D2", "Y", 101, "7.1.5", "is inside its protection distance"),
    ],
)
def test_a_route_and_an_area_keep_each_other_out(plant, route, sections, protection_m, clause, said):
    plant = (*plant, f"areas={{L: {{sections: [{sections}]}}}}", f"distances.shunting_protection={protection_m} m")
    assert Box(*plant).do("set_area", "L").command("set_route", route) == {clause}
    box = Box(*plant).lock(route)
    assert box.command("set_area", "L") == {"7.6.4"}
    assert [each.text for each in box.last(CommandReply).obstacles] == [f"route {route} {said}"]


@pytest.mark.req("0632-7.5b")
def test_a_simplified_route_keeps_out_of_areas():
    box = Box("fork", "areas={L: {sections: [E1]}}", "distances.shunting_protection=0 m").do("set_area", "L")
    assert box.command("set_simplified_route", "A-B") == {"7.5.2"}


@pytest.mark.req("0632-7.6.4")
def test_an_area_that_has_allowed_movement_keeps_routes_out_for_30_s_even_if_its_derailer_has_failed(station):
    station.do("set_area", "Yard").tell(PointsDetected("Sp1", None)).do("release_area", "Yard")
    assert station.after(29.9).command("set_route", "D61-A")
    station.after(0.2).lock("D61-A")


def test_two_areas_may_not_want_one_derailer_both_ways():
    areas = "areas={In: {sections: [B]}, Out: {sections: [A]}}"
    for first, second in (("In", "Out"), ("Out", "In")):
        box = Box("sidings", areas, "derailers={Sp: {at: t@450}}").do("set_area", first)
        assert box.command("set_area", second) == {"7.6.2"}


@pytest.mark.req("0632-7.1.4")
def test_a_route_that_leads_away_intrudes_if_it_starts_outside_the_flank_area():
    """The plant puts the area at S2 alone, beyond the derived one. AW stands before it, and AV at its border."""
    plant = ("fork", "routes={A-B: {flank: {P: {signals: [G2], sections: [S2]}}}}")
    assert Box(*plant).lock("A-B").command("set_route", "AW-S") == {"7.1.4"}
    Box(*plant, "signals.AV={at: s@400 up}").lock("A-B", "AV-S")


@pytest.mark.req("0632-7.1.3")
@pytest.mark.parametrize(("section", "refusal"), [("S1", {"7.1.3"}), ("S2", set())])
def test_the_flank_area_keeps_out_of_areas(section, refusal):
    box = Box("fork", f"areas={{L: {{sections: [{section}]}}}}", "distances.shunting_protection=50 m")
    assert box.do("set_area", "L").command("set_route", "A-B") == refusal


@pytest.mark.req("0632-7.1.4", "0632-7.6.3")
def test_a_route_may_not_pass_a_protecting_signal_but_may_lead_away_from_inside_the_flank_area():
    box = Box("fork", FAR_FLANK).lock("A-B")
    assert box.command("set_route", "G2-G1") == {"7.1.4"}
    box.lock("AW-S")
    Box("fork").lock("A-B", "G2-G1")


@pytest.mark.req("0632-7.1.5", "0632-7.1.9")
@pytest.mark.parametrize(("metres", "conflict"), [(150, False), (151, True)])
def test_the_protection_distance_holds_in_either_order(metres, conflict):
    """Points 102 lie 150 m beyond signal 31."""
    for first, second, clause in (("21-31", "35-41", "7.1.5"), ("35-41", "21-31", "7.1.9")):
        box = Box("station", f"distances.protection={metres} m").lock(first)
        assert box.command("set_route", second) == ({clause} if conflict else set())


@pytest.mark.req("0632-7.1.5")
def test_a_refusal_names_the_clause_and_the_object(station):
    station.lock("21-31").command("set_route", "35-41")
    assert str(station.last(CommandReply).obstacles[0]) == "0632 7.1.5: inside the protection distance of route 21-31"
    station.lock("31-41")


@pytest.mark.req("0632-7.1.5")
@pytest.mark.parametrize(("metres", "refusal"), [(400, set()), (401, {"7.1.5"})])
def test_an_area_has_a_protection_distance(metres, refusal):
    box = Box("fork", "areas={L: {sections: [S2]}}", f"distances.shunting_protection={metres} m")
    assert box.do("set_area", "L").command("set_route", "A-B") == refusal


@pytest.mark.req("0632-7.1.6")
def test_a_route_waits_for_its_points_and_loses_its_proceed_with_their_detection(station):
    assert not station.command("set_route", "21-33")
    assert (station.after(4.9).phase("21-33"), station.waits_for("21-33")) == ("setting", {"7.1.6"})
    assert station.after(0.2).phase("21-33") == "proceed"
    assert station.tell(PointsDetected("103", None)).phase("21-33") == "locked"


@pytest.mark.req("0632-7.1.6")
def test_a_detection_does_not_count_while_an_order_is_on_its_way(station):
    station.stuck.add("101")
    station.command("throw_reverse", "101")
    station.command("set_route", "21-31")
    assert station.phase("21-31") == "setting"


def test_points_are_not_thrown_under_a_vehicle_and_coupled_ones_move_together(station):
    assert station.occupy("S106").command("throw_reverse", "104")
    station.clear("S106").after(11).do("throw_reverse", "104")
    assert (station.lies["104"], station.lies["106"]) == (Lie.REVERSE, Lie.REVERSE)


@pytest.mark.req("0632-7.1.7")
def test_locally_released_points_bar_a_route(station):
    assert station.do("release_points", "105").command("set_route", "21-31") == {"7.1.7"}
    station.do("take_back_points", "105").lock("21-31")


@pytest.mark.req("0632-7.1.8")
def test_a_route_needs_its_flank_protection():
    box = Box("crossover", "points={Q: {lie: reverse}}")
    box.stuck.add("Q")
    assert (box.do("set_route", "A-B").phase("A-B"), box.waits_for("A-B")) == ("setting", {"7.1.8"})
    assert Box("fork", FAR_FLANK).lock("G2-G1").command("set_route", "A-B") == {"7.1.8"}
    assert Box("diamond", "signals.D2.at=n@1300 up").command("set_route", "A1-SL") == {"7.1.8"}


@pytest.mark.req("0632-7.1.9")
def test_a_route_needs_its_overlap_and_front_protection():
    box = Box("station", "distances.protection=0 m", "distances.overlap=151 m")
    assert box.lock("35-41").command("set_route", "21-31") == {"7.1.9"}
    box = Box("station", FRONT_POINTS)
    box.stuck.add("102")
    assert (box.do("set_route", "21-31").phase("21-31"), box.waits_for("21-31")) == ("setting", {"7.1.9"})


@pytest.mark.req("0632-7.1.9")
def test_a_signal_in_a_locked_route_cannot_protect_another_routes_front():
    box = Box("diamond", "routes={A0-A1: {front: {signals: [C1]}}}").lock("C1-D")
    assert box.command("set_route", "A0-A1") == {"7.1.9"}


@pytest.mark.req("0632-7.6.3")
def test_a_signal_that_protects_the_front_stays_at_stop():
    box = Box("diamond", "routes={A0-A1: {front: {signals: [C1]}}}").lock("A0-A1")
    assert box.command("set_route", "C1-D") == {"7.6.3"}
    assert box.aspect("C1") == "stop"
    assert Box("diamond").lock("A0-A1", "A1-SL").aspect("A1") != "stop"


@pytest.mark.req("0632-7.1.10", "0632-8.3b")
def test_a_route_locks_again_only_with_its_passage_controls_reset(station):
    station.lock("11-21").run("W1", "W2")
    assert "7.1.10" in station.command("set_route", "11-21")
    station.run("W2", "W3", "S101").lock("11-21")
    assert station.after(60).phase("11-21") == "proceed"
    assert station.run("W1", "W2").held("11-21") == ["W2"]


@pytest.mark.req("0632-7.1.13")
@pytest.mark.parametrize(("section", "phase"), [("N1", "setting"), ("N2", "setting"), ("N0", "proceed")])
def test_the_flank_area_of_a_crossing_must_be_clear(diamond, section, phase):
    assert diamond.occupy(section).do("set_route", "A1-SL").phase("A1-SL") == phase


def test_the_flank_area_of_points_need_not_be_clear():
    assert Box("fork").occupy("S1").lock("A-B").phase("A-B") == "proceed"


@pytest.mark.req("0632-7.2", "0632-7.3a")
@pytest.mark.parametrize(("first", "second", "clause"), [("21-35", "D35-D61", "7.2"), ("D35-D61", "21-35", "7.3")])
def test_a_shunting_route_may_not_start_where_a_train_route_ends(station, first, second, clause):
    assert station.lock(first).command("set_route", second) == {clause}
    Box("station", "routes.21-35={meets_shunting: true}").lock(first, second)


@pytest.mark.req("0632-7.3b")
def test_a_route_to_a_stop_lamp_can_be_extended(diamond):
    assert diamond.command("set_route", "SL-A3") == {"7.3"}
    diamond.lock("A1-SL").do("block_section", "M3")
    assert diamond.command("set_route", "SL-A3") == {"7.1.11"}
    assert diamond.aspect("SL") == "stop"
    assert diamond.do("unblock_section", "M3").lock("SL-A3").aspect("SL") != "stop"


@pytest.mark.req("0632-7.4")
def test_a_special_route_meets_7_1_and_does_not_end_at_a_train_route(station):
    station.lock("31-41")
    assert station.command("set_special_route", "21-31") == {"7.4"}
    assert "7.1.2" in station.command("set_special_route", "33-41")
    assert station.occupy("W2").do("set_special_route", "11-21").phase("11-21") == "proceed"
    assert station.command("set_route", "21-31") == {"7.6.4"}


@pytest.mark.req("0632-7.5a")
def test_a_simplified_route_locks_over_undetected_points_and_occupied_track(station):
    station.stuck.add("105")
    station.tell(PointsDetected("105", None)).occupy("T1")
    station.do("set_simplified_route", "21-31").after(5)
    assert (station.phase("21-31"), station.last(RouteStatus).kind) == ("proceed", "simplified")


@pytest.mark.req("0632-7.4")
def test_a_special_route_is_not_signalled_over_track_that_nothing_is_heard_from(diamond):
    diamond.do("set_special_route", "A0-A1")
    assert diamond.occupy("M0").phase("A0-A1") == "proceed"
    assert diamond.tell(LinkDown("objects/OC")).phase("A0-A1") == "locked"


@pytest.mark.req("0632-7.5a")
def test_a_train_runs_a_simplified_route_in_staff_responsible():
    run = play(
        "station",
        "trains: {1: {at: west@2650 up}}\ncommands: [{at: 1 s, set_simplified_route: 21-31}]\n"
        "faults: [{no_detection: 105}]",
    )
    assert run.first(EtcsCab, mode=Mode.SR) is not None
    assert run.final().odometer_m > 1000
    assert not run.hazards


@pytest.mark.req("0632-7.5b")
@pytest.mark.parametrize(
    ("plant", "locked", "route", "clause"),
    [
        (["station"], "24-34", "21-33", "7.5.2"),
        (["fork", FAR_FLANK], "A-B", "G2-G1", "7.5.3"),
        (["station"], "21-31", "35-41", "7.5.4"),
        (["station"], "35-41", "21-31", "7.5.6"),
    ],
)
def test_a_simplified_route_respects_other_routes(plant, locked, route, clause):
    assert clause in Box(*plant).lock(locked).command("set_simplified_route", route)
    assert not Box(*plant).command("set_simplified_route", route)


@pytest.mark.req("0632-7.5.5")
def test_a_simplified_route_does_not_lock_over_points_detected_the_wrong_way(station):
    station.stuck.add("105")
    station.do("set_simplified_route", "21-35").after(60)
    assert (station.phase("21-35"), station.waits_for("21-35")) == ("setting", {"7.5.5"})
    assert station.tell(PointsDetected("105", None)).after(11).phase("21-35") == "proceed"


@pytest.mark.req("0632-7.6.1")
def test_a_routes_points_are_locked_but_a_simplified_one_allows_local_release(station):
    station.lock("21-31").do("set_simplified_route", "33-43")
    assert station.command("throw_reverse", "105") == station.command("release_points", "105") == {"7.6.1"}
    assert station.command("throw_reverse", "104") == {"7.6.1"}
    assert not station.command("release_points", "104")


@pytest.mark.req("0632-7.6.2")
@pytest.mark.parametrize(
    ("plant", "route", "points", "verb"),
    [(["crossover"], "A-B", "Q", "throw_reverse"), (["station", FRONT_POINTS], "21-31", "102", "throw_normal")],
)
def test_protecting_objects_are_locked(plant, route, points, verb):
    box = Box(*plant).lock(route)
    assert box.command(verb, points) == box.command("release_points", points) == {"7.6.2"}


@pytest.mark.req("0632-7.6.2")
def test_another_route_cannot_have_a_protecting_object_the_other_way():
    box = Box("station", "routes.11-21={front: {points: {102: reverse}}}").lock("11-21")
    assert box.command("set_route", "31-41") == {"7.6.2"}


@pytest.mark.req("0632-7.6.5")
def test_a_route_towards_the_line_withholds_consent_to_turn_it(boundary):
    assert (boundary.is_up("consent in"), boundary.is_up("want out")) == (True, False)
    boundary.lock("32-U2")
    assert (boundary.is_up("consent in"), boundary.is_up("want out")) == (False, True)
    assert boundary.run("T1", "S101", "S1").is_up("consent in")


@pytest.mark.req("0632-7.6x", "0632-9.2.5a")
def test_a_protecting_object_is_freed_only_when_another_has_taken_over():
    box = Box("crossover").lock("A-B")
    assert not box.command("exchange_protection", "Q")
    assert box.after(4.9).command("throw_reverse", "Q") == {"7.6.2"}
    box.after(0.2).do("throw_reverse", "Q")
    assert box.command("throw_reverse", "Sp") == {"7.6.2"}
    assert {status.phase for status in box.all(RouteStatus)} == {"proceed"}


@pytest.mark.req("0632-7.6.5")
def test_a_route_towards_the_line_is_signalled_only_while_the_line_is_locked_out(boundary):
    boundary.lock("U2-H").tell(Relay(Wire.LOCKED_OUT, False), "lineblock/H")
    assert (boundary.aspect("U2"), boundary.waits_for("U2-H")) == ("stop", {"7.6.5"})


def test_a_train_route_locks_over_occupied_track_but_gives_no_proceed(station):
    assert station.occupy("T1").lock("21-31").phase("21-31") == "locked"
    assert station.run("T1", "S102").phase("21-31") == "proceed"
