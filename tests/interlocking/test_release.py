"""Chapters 8 to 10 of TDOK 2013:0632: passage control, release and approach locking."""

import pytest

from interlocking.box import Box
from interlocking.plants import plant_of, play
from klarsignal.inputs.yaml import InputError
from klarsignal.interlocking.passage import PassageControl
from klarsignal.messages.control import LinkDown, LinkUp
from klarsignal.messages.routes import MissionEnded, RevokeReply, RevokeRoute, RouteState
from klarsignal.railway.routes.derive import derive_routes

WHOLE = ["W3", "S101", "S105", "T1"]
INTO_TRACK_1 = ("W2", *WHOLE)


def control(states):
    """Each state tells which of A and B are occupied; `?` is nothing known of B."""
    seen = [("A" in state, None if "?" in state else "B" in state) for state in states.split()]
    passage = PassageControl(seen[0])
    for each in seen[1:]:
        passage.see(each)
    return passage


@pytest.mark.req("0632-8.1", "0632-8.3a")
@pytest.mark.parametrize(
    ("states", "passed"),
    [("A AB", True), ("- A A AB", True), ("B AB", False), ("- AB", False), ("A - AB", False), ("A A? AB", False)],
)
def test_a_front_passage_is_a_alone_and_then_both(states, passed):
    assert control(states).front is passed


@pytest.mark.req("0632-8.2", "0632-8.3a")
@pytest.mark.parametrize(("states", "passed"), [("AB B", True), ("AB A", False), ("A B", False), ("AB A - B", False)])
def test_a_rear_passage_is_both_and_then_b_alone(states, passed):
    assert control(states).rear is passed


@pytest.mark.req("0632-8.1", "0632-8.2")
def test_a_passage_counts_only_under_the_locking(station):
    station.occupy("W1", "W2").lock("11-21").clear("W1").run("W2", "W3")
    assert station.held("11-21") == ["W2"]


def test_a_lost_link_makes_no_passage(station):
    station.lock("21-31").occupy("W2").tell(LinkDown("objects/West")).tell(LinkUp("objects/West"))
    station.occupy("W2").clear(*WHOLE)
    assert (station.phase("21-31"), station.held("21-31")) == ("locked", WHOLE)


@pytest.mark.req("0632-9.1")
def test_nothing_releases_until_the_start_has_ceased_to_give_a_proceed(diamond):
    diamond.lock("A1-SL").do("release_route", "A1-SL")
    assert diamond.aspect("A1") == "stop"
    assert diamond.after(2).held("A1-SL") == ["SX", "M1"]
    assert diamond.after(1).phase("A1-SL") == "free"
    station = Box("station", "routes.21-31={end_point: 30 m}").lock("21-31")
    assert station.report("21-31", 1240, rear_m=1100, on_sight=True).after(11).held("21-31") == WHOLE


@pytest.mark.req("0632-9.2a", "0632-9.2.1.1")
def test_each_part_releases_as_the_train_leaves_it(station):
    station.lock("21-31").run("W2", "W3")
    for number, (behind, ahead) in enumerate(zip(WHOLE, [*WHOLE[1:], "S102"], strict=True)):
        assert station.occupy(ahead).held("21-31") == WHOLE[number:]
        assert station.clear(behind).held("21-31") == WHOLE[number + 1 :]
    assert station.phase("21-31") == "free"


@pytest.mark.req("0632-9.2.1.1")
def test_a_part_that_goes_clear_with_no_passage_stays_locked(station):
    assert station.lock("21-31").run("W2", "W3", "S101").clear("S101").after(600).held("21-31") == WHOLE[1:]


@pytest.mark.req("0632-9.2.1.1", "0632-9.2.3.1.1")
@pytest.mark.parametrize("route", ["D1-D2", "S1-S2"])
def test_a_part_needs_both_passages_at_its_end_and_to_be_clear(route):
    signals = "signals={S1: {at: t@300 up, kind: main}, S2: {at: t@600 up, kind: main}}"

    def entered(*parts):
        given = f"routes={{{route}: {{parts: [{', '.join(parts)}], release: {{A: [passage]}}}}}}"
        return Box("sidings", signals, given).lock(route).run("O", "A")

    assert entered("B").clear("A").after(600).held(route) == ["A", "B", "C"]
    # A wagon is left in A, the first of the part's two sections.
    assert entered("C").run("B", "C").held(route) == ["A", "B", "C"]
    # B is occupied before A, so the only passage at their joint is a rear one.
    box = entered("B").clear("A").after(11).occupy("B", "A")
    assert box.clear("A").held(route) == ["A", "B", "C"]


@pytest.mark.req("0632-9.2b")
def test_a_part_whose_passage_control_failed_releases_with_the_next(station):
    station.lock("21-31").run("W2", "W3").clear("W3").after(11).occupy("S101")
    assert station.held("21-31") == WHOLE
    assert station.run("S101", "S105").held("21-31") == WHOLE[2:]


@pytest.mark.req("0632-9.2c")
def test_the_plant_chooses_the_parts_and_their_ways():
    box = Box("station", "routes.21-31={parts: [S105]}").lock("21-31")
    assert box.run("W2", "W3", "S101").held("21-31") == WHOLE
    assert box.run("S101", "S105").held("21-31") == WHOLE[2:]
    box = Box("station", "routes.11-21={release: {W2: [turned back]}}").lock("11-21")
    assert box.run("W1", "W2", "W3").held("11-21") == ["W2"]
    box = Box("station", "routes.11-21={release: {W2: [passage]}}").lock("11-21")
    assert box.run("W1", "W2", "W1").held("11-21") == ["W2"]


@pytest.mark.req("0632-9.2.1.2", "0632-9.2.4a")
def test_outside_level_2_the_last_part_releases_by_time(diamond):
    assert diamond.lock("A1-SL").run("M0", "SX", "M1").frees_after("A1-SL", 800 * 3.6 / 25)


@pytest.mark.req("0632-9.2.1.2")
def test_in_level_2_nothing_releases_by_time(station):
    assert station.lock("21-31").run(*INTO_TRACK_1).after(3600).held("21-31") == ["T1"]
    with pytest.raises(InputError, match="in level 2 may not release by time"):
        plant_of("station", "routes.21-31={release: {T1: [timed]}}")


@pytest.mark.req("0632-9.2.1.3")
@pytest.mark.parametrize(
    ("front_m", "standing", "phase"), [(900, True, "free"), (899, True, "in use"), (900, False, "in use")]
)
def test_a_standstill_in_the_stated_area_releases_the_part(front_m, standing, phase):
    box = Box("station", "routes.21-31={standstill: [900 m, 1000 m]}").lock("21-31").run(*INTO_TRACK_1)
    assert box.report("21-31", front_m, standing).phase("21-31") == phase


@pytest.mark.req("0632-9.2.1.4")
@pytest.mark.parametrize(("ways", "left"), [("unentered", []), ("passage", ["T1"])])
def test_the_parts_beyond_a_stopped_train_release_with_its_own(ways, left):
    box = Box("station", f"routes.21-31={{standstill: [100 m, 240 m], release: {{T1: [{ways}]}}}}")
    box.lock("21-31").run("W2", "W3").report("21-31", 200)
    assert (box.phase("21-31"), box.held("21-31")) == ("releasing", WHOLE)
    assert box.after(5.1).held("21-31") == left


@pytest.mark.req("0632-9.2.1.4")
def test_a_part_beyond_a_stopped_train_stays_locked_if_it_is_occupied():
    box = Box("station", "routes.21-31={standstill: [100 m, 240 m], release: {T1: [unentered]}}")
    box.lock("21-31").run("W2", "W3").occupy("T1").report("21-31", 200)
    assert box.after(5.1).held("21-31") == ["T1"]


@pytest.mark.req("0632-9.2.1.4")
def test_a_part_beyond_stays_locked_if_a_passage_has_been_made_onto_it():
    box = Box("station", "routes.21-31={standstill: [100 m, 240 m]}").lock("21-31").run("W2", "W3")
    box.occupy("S101").clear("S101").report("21-31", 200)
    assert box.after(5.1).held("21-31") == WHOLE[1:]


@pytest.mark.req("0632-9.2.3.1.4")
def test_a_shunting_part_beyond_stays_locked_if_it_is_occupied(sidings):
    assert sidings.occupy("C").lock("D1-D2").run("O", "A").after(60).held("D1-D2") == ["C"]


@pytest.mark.req("0632-9.2.1.5", "0632-9.2.3.1.3")
def test_a_movement_that_turns_back_frees_no_part_in_which_it_has_left_a_vehicle():
    box = Box("sidings", "routes={D1-D2: {parts: [C], release: {A: [turned back]}}}").lock("D1-D2")
    assert box.run("O", "A").occupy("B").run("A", "O").held("D1-D2") == ["A", "B", "C"]
    assert box.clear("B").after(11).phase("D1-D2") == "free"


@pytest.mark.req("0632-9.2.1.5")
def test_a_train_that_turns_back_out_of_a_part_releases_it(station):
    assert station.lock("21-31").run("W2", "W3").occupy("W2").held("21-31") == WHOLE
    assert station.clear("W3").phase("21-31") == "free"
    assert station.lock("21-31").occupy("W3").clear("W3").held("21-31") == WHOLE


@pytest.mark.req("0632-9.2.1x")
def test_an_inhibited_route_does_not_release_by_itself(station):
    station.lock("21-31").do("inhibit_release", "21-31").run(*INTO_TRACK_1)
    assert station.report("21-31", 1240).after(11).tell(MissionEnded("1", ("21-31",))).held("21-31") == WHOLE
    assert station.do("allow_release", "21-31").held("21-31") == ["T1"]


@pytest.mark.req("0632-9.2.1y")
@pytest.mark.parametrize(
    ("rear_m", "on_sight", "left"), [(250, True, WHOLE[1:]), (249, True, WHOLE), (250, False, WHOLE)]
)
def test_on_sight_a_position_report_releases_the_part_behind(station, rear_m, on_sight, left):
    station.lock("21-31").run("W2", "W3").occupy("S101")
    assert station.report("21-31", 300, False, rear_m, on_sight).held("21-31") == left


@pytest.mark.req("0632-9.2.2")
@pytest.mark.parametrize("verb", ["set_special_route", "set_simplified_route"])
def test_special_and_simplified_routes_release_only_by_hand(station, verb):
    station.do(verb, "21-31").run(*INTO_TRACK_1, "S102").tell(MissionEnded("1", ("21-31",)))
    assert station.after(3600).held("21-31") == WHOLE
    assert station.do("release_route", "21-31").after(181).phase("21-31") == "free"


@pytest.mark.req("0632-9.2.3.1.1")
def test_a_shunting_part_releases_behind_the_movement(sidings):
    assert sidings.lock("D1-D2").run("O", "A").occupy("B").held("D1-D2") == ["A", "B", "C"]
    assert sidings.clear("A").held("D1-D2") == ["B", "C"]


@pytest.mark.req("0632-9.2.3.1.2", "0632-9.2.3.1.4", "0632-9.2.4a")
def test_a_movement_that_stops_frees_its_part_and_all_that_is_clear_beyond(sidings):
    sidings.lock("D1-D2", "D2-D3", "D3-E").occupy("F").run("O", "A", "B")
    assert sidings.frees_after("D1-D2", 200 * 3.6 / 20)
    assert sidings.aspect("D2") == "stop"
    assert [sidings.after(3).phase(route) for route in ("D2-D3", "D3-E")] == ["free", "proceed"]


@pytest.mark.req("0632-9.2.3.1.3")
def test_a_movement_that_turns_back_frees_its_part_and_the_routes_beyond(sidings):
    sidings.lock("D1-D2", "D2-D3").run("O", "A", "B").occupy("A")
    assert sidings.held("D1-D2") == ["B", "C"]
    assert [sidings.clear("B").after(3).phase(route) for route in ("D1-D2", "D2-D3")] == ["free", "free"]


@pytest.mark.req("0632-9.2.3.2.5")
def test_an_occupied_shunting_part_releases_on_a_whole_passage_at_its_end(sidings):
    assert sidings.occupy("B").lock("D1-D2").run("O", "A").clear("A").occupy("C").held("D1-D2") == ["A", "B", "C"]
    assert sidings.clear("B").held("D1-D2") == ["C"]


@pytest.mark.req("0632-9.2.3.2.6")
def test_between_occupied_parts_two_rear_passages_will_do(sidings):
    sidings.occupy("A", "B", "O").lock("D1-D2").clear("O")
    assert sidings.held("D1-D2") == ["A", "B", "C"]
    assert sidings.clear("A").held("D1-D2") == ["B", "C"]


@pytest.mark.req("0632-9.2.3.2.6")
def test_a_rear_passage_at_its_end_alone_will_not(sidings):
    sidings.occupy("O", "A", "B", "C").lock("D1-D2").clear("O")
    assert sidings.clear("B").held("D1-D2") == ["A", "B", "C"]


@pytest.mark.req("0632-9.2.3.2.7")
def test_an_occupied_shunting_part_releases_by_time_from_a_rear_passage(sidings):
    sidings.occupy("D", "C").lock("D2-D3").after(600)
    assert sidings.clear("C").frees_after("D2-D3", 200 * 3.6 / 20)


@pytest.mark.req("0632-9.2.4b")
def test_the_countdown_starts_again_if_the_occupation_disappears(diamond):
    diamond.lock("A1-SL").run("M0", "SX", "M1").after(100).clear("M1").after(500)
    assert diamond.held("A1-SL") == ["M1"]
    assert diamond.occupy("M1").frees_after("A1-SL", 800 * 3.6 / 25)


@pytest.mark.req("0632-9.2.4c")
def test_the_last_part_may_release_at_once_only_far_from_points_and_other_routes():
    at_once = "{last_part_at_once: true}"
    assert Box("diamond", f"routes={{A3-B: {at_once}}}").lock("A3-B").occupy("M2", "M3").phase("A3-B") == "free"
    with pytest.raises(InputError, match="points or a crossing in its last part or within 750 m"):
        plant_of("diamond", f"routes={{A1-SL: {at_once}}}")
    with pytest.raises(InputError, match="can lock inside the protection distance"):
        plant_of("station", f"routes.11-21={at_once}", "distances.protection=400 m", "signals.42.at=west@2950 down")


@pytest.mark.req("0632-9.2.4c")
def test_the_longest_train_must_also_be_clear_of_what_lies_before_the_routes_start():
    """The crossing lies 1 400 m before signal A3, and points P 1 000 m before B."""
    for plant, route, metres in (("diamond", "A3-B", 1400), ("fork", "B-E", 1000)):
        at_once = f"routes={{{route}: {{last_part_at_once: true}}}}"
        plant_of(plant, at_once, f"distances.train_length={metres - 1} m")
        with pytest.raises(InputError, match=f"within {metres + 1} m"):
            plant_of(plant, at_once, f"distances.train_length={metres + 1} m")


@pytest.mark.req("0632-9.2.5a")
def test_a_flank_object_is_freed_with_the_part_that_needed_it():
    box = Box("crossover").lock("A-B").run("W1", "SP").occupy("E1")
    assert box.command("throw_reverse", "Q") == {"7.6.2"}
    assert not box.clear("SP").command("throw_reverse", "Q")


@pytest.mark.req("0632-9.2.5b")
def test_a_front_object_is_freed_with_the_last_part_or_by_the_route_onward():
    front = "routes={21-31: {front: {points: {102: reverse}}}}"
    box = Box("station", front).lock("21-31").run(*INTO_TRACK_1)
    assert box.command("throw_normal", "102") == {"7.6.2"}
    assert not box.report("21-31", 1240).after(11).command("throw_normal", "102")
    assert Box("station", front).lock("21-31", "31-41").phase("21-31") == "proceed"


@pytest.mark.req("0632-9.2.6a")
def test_end_point_release_comes_10_s_after_a_standstill_within_30_m(station):
    station.lock("21-31").run(*INTO_TRACK_1)
    assert station.report("21-31", 1219).after(60).report("21-31", 1240, False).after(60).held("21-31") == ["T1"]
    assert station.report("21-31", 1240).after(9).report("21-31", 1241, False).after(60).held("21-31") == ["T1"]
    assert station.report("21-31", 1220).frees_after("21-31", 10)
    assert station.routes["11-21"].end_point_m is None


@pytest.mark.req("0632-9.2.6a")
def test_a_train_that_may_have_started_keeps_the_last_part(station):
    station.lock("21-31").run(*INTO_TRACK_1).report("21-31", 1240)
    assert station.lock("31-41").after(60).held("21-31") == ["T1"]


@pytest.mark.req("0632-9.2.6b")
def test_end_point_release_can_need_a_clear_section():
    box = Box("station", "routes.21-31={end_point_clear: S105}").lock("21-31").run(*INTO_TRACK_1[:-1]).occupy("T1")
    assert box.report("21-31", 1240).after(60).held("21-31") == ["S105", "T1"]
    assert box.clear("S105").report("21-31", 1240).frees_after("21-31", 10)


@pytest.mark.req("0632-9.2.6c")
@pytest.mark.parametrize(("chosen", "phase"), [("true", "free"), ("false", "in use")])
def test_a_route_releases_when_its_train_ends_its_mission(chosen, phase):
    box = Box("station", f"routes.21-31={{end_of_mission: {chosen}}}").lock("21-31", "31-41").run(*INTO_TRACK_1)
    assert box.tell(MissionEnded("1", ("21-31", "31-41"))).phase("21-31") == phase
    assert box.phase("31-41") == "free"


@pytest.mark.req("0632-9.3a", "0632-9.3.1a", "0632-9.3.1c")
@pytest.mark.parametrize(
    ("override", "seconds"),
    [
        ("name=x", 20 + (1200 + 200) * 3.6 / 70),
        ("atc.FA1.at=m@2900 up", 60),
        ("atc.FA1.linked=false", 20 + (2005 + 200) * 3.6 / 70),
        ("routes={A1-SL: {mean_speed: 40 km/h}}", 20 + (1200 + 200) * 3.6 / 40),
        ("routes={A1-SL: {release_delay: 100 s}}", 100),
    ],
)
def test_manual_release_waits_by_the_distance_from_the_last_atc_group(override, seconds):
    assert (
        Box("diamond", override).lock("A1-SL").occupy("M0").do("release_route", "A1-SL").frees_after("A1-SL", seconds)
    )


@pytest.mark.req("0632-9.3.1a")
@pytest.mark.parametrize(
    ("override", "distance_m"), [("name=x", 2000), ("auxiliaries={F: {at: m@2100 up, kind: distant}}", 900)]
)
def test_with_no_atc_the_distance_is_from_the_distant_or_the_signal_before(override, distance_m):
    box = Box("diamond", "atc={}", override).lock("A1-SL").do("release_route", "A1-SL")
    assert box.frees_after("A1-SL", 20 + (distance_m + 200) * 3.6 / 70)


@pytest.mark.req("0632-9.3b")
@pytest.mark.parametrize("occupied_after_s", [0, 50])
def test_an_occupied_route_waits_the_longest_delay(diamond, occupied_after_s):
    diamond.lock("A1-SL").do("inhibit_release", "A1-SL").occupy("M0").do("release_route", "A1-SL")
    assert diamond.after(occupied_after_s).occupy("SX").frees_after("A1-SL", 1000 * 3.6 / 25 - occupied_after_s)


@pytest.mark.req("0632-9.3.1b", "0632-9.3.1c")
@pytest.mark.parametrize(
    ("override", "seconds"),
    [
        ("name=x", 30 + 2330 * 3.6 / 70 + 60),
        ("balises.TAF.at=line@5000 up", 180),
        ("routes={21-31: {mean_speed: 50 km/h, emergency_braking: 90 s}}", 30 + 2330 * 3.6 / 50 + 90),
    ],
)
def test_a_route_that_is_signalled_in_h_waits_by_the_boundary_formula(override, seconds):
    box = Box("h-line-2a", override).lock("21-31").occupy("EA").do("release_route", "21-31")
    assert box.frees_after("21-31", seconds)
    assert not box.all(RevokeRoute)


@pytest.mark.req("0632-9.3.1d")
def test_there_is_no_delay_with_an_idle_approach_or_with_no_proceed_given(diamond):
    assert diamond.lock("A1-SL").do("release_route", "A1-SL").after(3).phase("A1-SL") == "free"
    diamond.do("block_signal", "A1").occupy("M0").lock("A1-SL")
    assert diamond.do("release_route", "A1-SL").phase("A1-SL") == "free"
    always = Box("diamond", "routes={A1-SL: {approach: []}}").lock("A1-SL")
    assert always.do("release_route", "A1-SL").frees_after("A1-SL", 92)


@pytest.mark.req("0632-9.3.1e")
def test_in_level_2_the_train_is_asked(station):
    station.lock("21-31").do("release_route", "21-31")
    assert station.all(RevokeRoute) == [RevokeRoute("21-31")]
    assert station.tell(RevokeReply("21-31", False)).after(600).phase("21-31") == "proceed"
    assert station.do("release_route", "21-31").tell(RevokeReply("21-31", True)).phase("21-31") == "free"
    assert station.lock("21-31").do("release_route", "21-31").frees_after("21-31", 30 + 60 + 60)


@pytest.mark.req("0632-9.3.1e")
@pytest.mark.parametrize(("place", "answer"), [("west@600", 137), ("west@2500", 138)])
def test_the_train_gives_a_route_up_only_if_it_can_stop(place, answer):
    run = play(
        "station", f"trains: {{1: {{at: west@400 up, to: East}}}}\ncommands: [{{at: {place}, release_route: 21-31}}]"
    )
    assert (len(run.radio(9)), len(run.radio(answer))) == (1, 1)
    assert (run.trains["1"].arrived, bool(run.verdict.refusals)) == (answer == 138, answer == 138)
    assert run.first(RouteState, id="21-31", phase="free") is not None
    assert not run.hazards


@pytest.mark.req("0632-9.3.2")
def test_a_shunting_route_waits_30_s(sidings):
    assert sidings.lock("D1-D2").occupy("Y").do("release_route", "D1-D2").frees_after("D1-D2", 30)


@pytest.mark.req("0632-9.3.3")
def test_after_a_cold_start_commands_wait_for_the_longest_delay(sidings):
    """That is the time to run D3-E, 400 m, at 20 km/h."""
    sidings.after(5).restart()
    assert sidings.after(71.9).command("set_route", "D1-D2") == {"9.3.3"}
    sidings.after(0.2).lock("D1-D2")


@pytest.mark.req("0632-10")
def test_approach_locking_holds_once_it_is_active(diamond):
    diamond.lock("A1-SL").occupy("M0").clear("M0").after(60)
    assert diamond.do("release_route", "A1-SL").frees_after("A1-SL", 92)
    assert diamond.lock("A1-SL").do("release_route", "A1-SL").after(3).phase("A1-SL") == "free"


@pytest.mark.req("0632-10")
def test_a_train_that_comes_while_the_signal_is_going_to_stop_activates_it(diamond):
    assert diamond.lock("A1-SL").do("release_route", "A1-SL").after(1).occupy("M0").frees_after("A1-SL", 92 - 1)


@pytest.mark.req("0632-10.1c")
@pytest.mark.parametrize(("before", "phase"), [((), "free"), (("A0-A1",), "releasing")])
def test_the_approach_before_a_signal_at_stop_is_switched_out(diamond, before, phase):
    assert diamond.lock(*before, "A1-SL").occupy("MB").do("release_route", "A1-SL").after(3).phase("A1-SL") == phase


def test_an_approach_begins_before_the_first_information(diamond):
    """140 m before signal A0 lies in MB, and the TAF group of h-line-2a lies 20 m into B2."""
    assert [each.section for each in diamond.routes["A1-SL"].manual.approach] == ["M0", "MB"]
    approach = derive_routes(plant_of("h-line-2a"))["21-31"].manual.approach
    assert [each.section for each in approach] == ["EA", "B2", "B1"]


@pytest.mark.req("0632-10.3a")
def test_the_line_stays_held_20_s_after_an_occupied_exit_route_is_released(boundary):
    assert boundary.lock("32-U2").do("release_route", "32-U2").tell(RevokeReply("32-U2", True)).is_up("consent in")
    boundary.lock("32-U2").run("T1", "S101").do("release_route", "32-U2")
    assert boundary.frees_after("32-U2", 120)
    assert not boundary.after(19.8).is_up("consent in")
    assert boundary.after(0.2).is_up("consent in")


@pytest.mark.req("0632-10.3b")
@pytest.mark.parametrize(("occupied", "seconds"), [("S101", 20), ("T1", 2.95)])
def test_an_exit_block_signal_that_is_taken_back_holds_the_line(boundary, occupied, seconds):
    boundary.lock("U2-H").occupy(occupied).do("release_route", "U2-H").tell(RevokeReply("U2-H", True))
    assert (boundary.aspect("U2"), boundary.is_up("consent in")) == ("stop", False)
    assert boundary.frees_after("U2-H", seconds)
    assert boundary.is_up("consent in")


@pytest.mark.req("0632-9.1", "0632-9.2.3.2.5")
def test_a_vehicle_that_leaves_a_shunting_route_at_its_end_does_not_release_it_ahead_of_the_movement(sidings):
    sidings.occupy("O", "C").lock("D1-D2").run("C", "D")
    assert (sidings.phase("D1-D2"), sidings.held("D1-D2")) == ("proceed", ["A", "B", "C"])
    assert sidings.run("O", "A").held("D1-D2") == ["A", "B", "C"]
    assert sidings.run("A", "B").held("D1-D2") == ["B", "C"]
