import pytest

from interlocking.box import Box
from interlocking.plants import text_of
from klarsignal.messages.field import FailLamp, PointsDetected, Relay, ShowAspect, SiteDetected, Wire
from railway.signalling.rows import box, row

E80, E40, E0 = "proceed, expect proceed", "proceed, expect 40", "proceed, expect stop"
P80, C80, P40, C40 = "proceed", "proceed 80, caution", "proceed 40", "proceed 40, caution"
SHORT = "proceed 40, short route"
UNBOARDED = "routes: {A-B: {speed_boards: false}}"
LIT_FORK = [f"signals.{name}.kind=main" for name in ("A", "B", "C", "G1", "G2", "AW")]


@pytest.mark.req("0625-7.3.3.1")
@pytest.mark.parametrize(("speed", "more", "aspect"), [(80, UNBOARDED, E0), (79, UNBOARDED, C40), (79, "", E0)])
def test_proceed_80_needs_80_or_speed_boards(speed, more, aspect):
    assert box("light", 900, "light", 900, speed=speed, more=more, locked=["A-B"]).aspect("A") == aspect


@pytest.mark.req("0625-7.3.3.1")
@pytest.mark.parametrize(("speed", "aspect"), [(80, P80), (79, C40)])
def test_so_does_proceed_80_with_no_distant_aspect(speed, aspect):
    assert box("plain", 900, "light", 900, speed=speed, more=UNBOARDED, locked=["A-B", "B-Z"]).aspect("A") == aspect


@pytest.mark.req("0625-7.3.3.2")
def test_a_marker_board_that_gives_an_authority_is_no_stand_in_for_a_distant():
    signals = box("plain", 900, "light", 900, changes=["signals.B.kind=marker"], locked=["A-B", "B-Z"])
    assert signals.aspect("A") == C40


@pytest.mark.req("0625-7.3.11.6", "0625-7.4x")
@pytest.mark.parametrize(
    ("per_mille", "gap_m", "aspect"),
    [
        (-5, 800, E0),
        (-20, 911, E0),
        (-20, 910, C40),
        (-20, 478, C40),
        (-20, 477, SHORT),
        (-20, 277, "stop"),
        (20, 799, C40),
    ],
)
def test_a_steep_fall_lengthens_the_tables(per_mille, gap_m, aspect):
    """Down 20 per mille, v² / 2 x (1 / 0.5038 - 1 / 0.65095) is 110.8 m from 80 km/h, and 27.7 m from 40."""
    signals = box("light", gap_m, "light", 900, changes=[f"tracks.t.gradient={per_mille} permille"], locked=["A-B"])
    assert signals.aspect("A") == aspect


@pytest.mark.req("0625-7.3.11.6")
@pytest.mark.parametrize(("gap_m", "aspect"), [(734, E40), (733, C40)])
def test_the_margin_on_a_fall_is_for_the_braking_that_the_next_aspect_asks(gap_m, aspect):
    """From 80 to 40 km/h: 650 + 110.8 - 27.7 m."""
    fall = ["tracks.t.gradient=-20 permille"]
    assert box("light", gap_m, "light", 500, "light", 900, changes=fall, locked=["B-C", "A-B"]).aspect("A") == aspect


@pytest.mark.req("0625-7.3.3.2")
def test_proceed_80_with_no_distant_aspect_needs_something_in_its_place():
    plain = ("plain", 900, "light", 900)
    assert box(*plain, locked=["A-B"]).aspect("A") == C40
    assert box(*plain, locked=["A-B", "B-Z"]).aspect("A") == P80
    for kind, at_m, aspect in (("distant", 1100, P80), ("distant", 1101, C40), ("repeating distant", 1100, C40)):
        more = f"auxiliaries: {{F: {{at: t@{at_m} up, kind: {kind}}}}}"
        assert box(*plain, more=more, locked=["A-B"]).aspect("A") == aspect
    for at_m, aspect in ((1100, P80), (1101, C40)):
        more = f"atc: {{F: {{at: t@{at_m} up, kind: Fsi}}}}"
        assert box(*plain, more=more, changes=["signals.B.kind=marker"], locked=["A-B"]).aspect("A") == aspect
    between, routes = ("plain", 500, "dwarf", 500, "light", 900), ["A-B", "B-C", "C-Z"]
    assert box(*between, locked=routes).aspect("A") == P80
    assert box(*between, locked=routes[:2]).aspect("A") == C40


@pytest.mark.req("0625-7.3.3.3", "0625-7.3.3.4", "0625-7.3.3.5", "0625-7.3.11.6")
@pytest.mark.parametrize(
    ("gap_m", "aspect"), [(800, E0), (799, C40), (450, C40), (449, SHORT), (250, SHORT), (249, "stop")]
)
def test_the_distance_to_a_stop_decides(gap_m, aspect):
    assert box("light", gap_m, "light", 900, locked=["A-B"]).aspect("A") == aspect


@pytest.mark.req("0625-8.3")
def test_a_built_in_distant_tells_of_the_next_main_light_signal():
    signals = box("light", 900, "light", 500, "light", 900, locked=["A-B"])
    assert [signals.aspect("A"), signals.lock("B-C").aspect("A"), signals.lock("C-Z").aspect("A")] == [E0, E40, E80]
    past_a_dwarf = box("light", 500, "dwarf", 500, "light", 900, locked=["A-B", "B-C"])
    assert (past_a_dwarf.aspect("A"), past_a_dwarf.aspect("B")) == (E0, C80)


@pytest.mark.req("0625-7.3.4.1", "0625-7.3.4.2", "0625-7.3.8")
@pytest.mark.parametrize("form", ["two", "two dwarf"])
def test_two_light_signals_give_40(form):
    signals = box(form, 900, form, 900, form, 900)
    assert [signals.aspect("A"), signals.lock("A-B").aspect("A"), signals.lock("B-C").aspect("A")] == ["stop", C40, P40]
    # Table 3 would allow this distance to a stop with a distant between, but the clause does not.
    distant = "auxiliaries: {F: {at: t@1100 up, kind: distant}}"
    assert box(form, 900, "light", 900, more=distant, locked=["A-B"]).aspect("A") == C40


@pytest.mark.req("0625-7.3.4.3", "0625-7.3.8", "0625-6.4", "0625-7.3.11.2")
@pytest.mark.parametrize(
    ("form", "aspect"), [("two", "proceed on sight"), ("two dwarf", "proceed on sight"), ("light", "stop")]
)
def test_proceed_on_sight_needs_the_acknowledgement(form, aspect):
    signals = box(form, 900, form, 900).occupy("T1")
    assert signals.command("acknowledge_route", "A-B") == {"0625 7.3.9"}
    assert signals.do("set_special_route", "A-B").aspect("A") == "stop"
    assert signals.do("acknowledge_route", "A-B").aspect("A") == aspect


@pytest.mark.req("0625-7.3.7.1", "0625-7.3.7.2", "0625-7.3.7.3", "0625-7.3.7.4")
@pytest.mark.parametrize(
    ("following", "speed", "aspects"),
    [("light", 80, [C80, C80, P80]), ("light", 79, [C40, P40, P40]), ("dwarf", 80, [C40, C80, P80])],
)
def test_a_main_dwarf(following, speed, aspects):
    signals = box("dwarf", 500, following, 500, "light", 900, speed=speed, more=UNBOARDED)
    assert signals.aspect("A") == "stop"
    assert [signals.lock(route).aspect("A") for route in ("A-B", "B-C", "C-Z")] == aspects


@pytest.mark.req("0625-7.3.9a", "0625-7.3.9b")
def test_an_exit_signal_needs_k15_for_each_proceed():
    station = Box("station-h", "signals.U2.line_block=false")
    assert station.command("acknowledge_route", "U2-W")
    assert station.occupy("W2").lock("U2-W").command("acknowledge_route", "U2-W") == {"0625 7.3.9"}
    station.clear("W2")
    assert station.lock("U2-W").aspect("U2") == "stop"
    for spoil, mend in (
        (lambda: station.occupy("W2"), lambda: station.clear("W2")),
        (lambda: station.do("block_signal", "U2"), lambda: station.do("unblock_signal", "U2")),
        (lambda: station.tell(FailLamp("U2", True, "green 1")), lambda: station.tell(FailLamp("U2", False, "green 1"))),
        (lambda: station.do("release_route", "U2-W"), lambda: station.after(300).lock("U2-W")),
    ):
        assert station.do("acknowledge_route", "U2-W").aspect("U2") == E0
        assert spoil().aspect("U2") == "stop"
        assert mend().aspect("U2") == "stop"
    station.do("acknowledge_route", "U2-W").run("S3", "S1", "W2", "W1").after(30)
    assert station.lock("U2-W").aspect("U2") == "stop"


@pytest.mark.req("0625-7.3.11.11")
def test_an_exit_block_signal_needs_its_route_and_the_lines_consent():
    station = Box("station-h").lock("32-U2")
    assert station.aspect("U2") == "stop"
    assert station.lock("U2-W").aspect("U2") == E0
    assert station.tell(Relay(Wire.NEXT_PROCEED, True), "lineblock/W").aspect("U2") == E80
    assert station.tell(Relay(Wire.LOCKED_OUT, False), "lineblock/W").aspect("U2") == "stop"
    assert Box("station-h").lock("U2-W").do("release_route", "U2-W").aspect("U2") == "stop"


@pytest.mark.req("0625-7.3.11.1")
def test_a_proceed_needs_front_protection_and_its_protection_distance():
    station = Box("station-h", "routes.21-31={front: {points: {104: normal}}}").lock("21-31")
    assert station.aspect("21") == E0
    assert station.tell(PointsDetected("104", None)).aspect("21") == "stop"
    station = Box("station-h", "distances.protection=300 m").lock("22-34")
    assert "7.1.9" in station.command("set_route", "21-31")
    assert station.aspect("21") == "stop"
    fork = Box("fork", *LIT_FORK, "distances.protection=450 m").lock("G2-G1")
    assert (fork.command("set_route", "A-B"), fork.aspect("A")) == ({"7.1.5"}, "stop")


@pytest.mark.req("0625-7.3.11.2")
@pytest.mark.parametrize(("section", "aspect"), [("E1", "stop"), ("S1", "stop"), ("E2", "stop"), ("S2", E0)])
def test_a_proceed_needs_the_section_the_flank_area_and_the_front_area_clear(section, aspect):
    assert Box("fork", *LIT_FORK).occupy(section).lock("A-B").aspect("A") == aspect


DOUBLE_TRACK = """
tracks:
  w: {length: 1 km, speed: 80 km/h, from: open W, to: P tip}
  e: {length: 2 km, speed: 80 km/h, from: P normal, to: open E}
  x: {length: 100 m, speed: 40 km/h, from: P reverse, to: Q reverse}
  m: {length: 1 km, speed: 80 km/h, from: open M, to: Q normal}
  n: {length: 2 km, speed: 80 km/h, from: Q tip, to: open N}
sections: {W: w@0..900, SP: [w@900..1000, e@0..100, x@0..50], E: e@100..2000, M: m@0..900,
  SQ: [m@900..1000, n@0..100, x@50..100], N: n@100..2000}
signals: {A: {at: w@900 up, kind: main}, B: {at: m@900 up, kind: main}}
dwarfs: {D: {at: w@900 up}}
"""


@pytest.mark.req("0625-7.3.11.2")
@pytest.mark.parametrize("routes", [("A-E", "B-N"), ("B-N", "A-E")])
def test_a_train_on_the_other_track_of_a_crossover_leaves_the_proceed_alone(routes):
    """The flank area of A-E reaches into SQ, which B-N runs through."""
    signals = Box(DOUBLE_TRACK).lock(*routes).run("M", "SQ", "N")
    shown = [order.aspect for order in signals.all(ShowAspect, signal="A")]
    assert (shown, signals.aspect("D")) == (["stop", E80], "movement allowed")
    assert Box(DOUBLE_TRACK).lock(*routes).occupy("SQ").aspect("A") == "stop"
    standing = Box(DOUBLE_TRACK).lock(*routes).run("M", "SQ").do("release_route", "B-N")
    assert (standing.aspect("A"), standing.aspect("D")) == (E80, "movement allowed")
    assert (standing.after(400).phase("B-N"), standing.aspect("A")) == ("free", "stop")


@pytest.mark.req("0625-7.3.11.2")
def test_a_train_that_has_gone_on_holds_the_proceed_back_while_it_is_in_the_front_area():
    signals = box("light", 900, "light", 900, "light", 900, locked=["B-C"]).run("T1", "T2")
    assert (signals.lock("A-B").aspect("A"), signals.run("T2", "T3").aspect("A")) == ("stop", E0)


@pytest.mark.req("0625-7.3.11.4")
@pytest.mark.parametrize("kind", ["level crossing", "platform crossing", "bridge"])
def test_a_proceed_needs_its_crossings_protected(kind):
    signals = box("light", 900, "light", 900, more=f"sites: {{V: {{at: t@1500, kind: {kind}}}}}", locked=["A-B"])
    shown = [signals.aspect("A"), *(signals.tell(SiteDetected("V", safe)).aspect("A") for safe in (True, False))]
    assert shown == ["stop", E0, "stop"]


@pytest.mark.req("0625-7.3.11.7")
def test_a_proceed_needs_flank_protection_outside_any_area():
    station = Box("station-h", "routes.21-31={flank: {101: {points: {104: normal}}}}").lock("21-31")
    assert (station.aspect("21"), station.tell(PointsDetected("104", None)).aspect("21")) == (E0, "stop")
    fork = Box("fork", *LIT_FORK, "areas={Y: {sections: [S1]}}", "distances.shunting_protection=0 m").do(
        "set_area", "Y"
    )
    assert (fork.command("set_route", "A-B"), fork.aspect("A")) == ({"7.1.3"}, "stop")


@pytest.mark.req("0625-7.3.11.9", "0625-7.3.11.14")
def test_a_proceed_needs_a_locked_train_route_detected_points_and_no_blocking():
    assert Box("station-h").do("set_special_route", "21-31").aspect("21") == "stop"
    for spoil in (
        lambda station: station.tell(PointsDetected("101", None)),
        lambda station: station.do("block_signal", "21"),
        lambda station: station.occupy("W2").do("release_route", "21-31"),
    ):
        station = Box("station-h").lock("21-31")
        assert (station.aspect("21"), spoil(station).aspect("21")) == (E0, "stop")


@pytest.mark.req("0625-7.3.11.15")
def test_the_dwarfs_along_a_train_route_show_vertical():
    signals = box("light", 900, "light", 900, more="dwarfs: {D: {at: t@1000 up}}")
    assert (signals.aspect("D"), signals.lock("A-B").aspect("D")) == ("stop", "movement allowed")
    assert signals.do("block_signal", "D").aspect("A") == "stop"
    cautious = box("light", 900, "light", 900, more="dwarfs: {D: {at: t@1000 up, caution: true}}", locked=["A-B"])
    assert (cautious.aspect("A"), cautious.aspect("D")) == (E0, "movement allowed")


@pytest.mark.req("0625-7.3.11.16")
def test_the_points_behind_a_signal_can_be_held_for_it():
    assert not Box("fork", *LIT_FORK).lock("B-E").command("throw_reverse", "P")
    fork = Box("fork", *LIT_FORK, "signals.B.holds={P: normal}").lock("B-E")
    assert fork.command("throw_reverse", "P")
    assert (fork.aspect("B"), fork.tell(PointsDetected("P", None)).aspect("B")) == (E80, "stop")


def falling():
    """A gives 80, until B is blocked and only 40 is left."""
    signals = box("light", 500, "light", 900, more="routes: {A-B: {approach: [T0]}}", locked=["A-B", "B-Z"])
    assert signals.aspect("A") == E80
    return signals.do("block_signal", "B")


@pytest.mark.req("0625-7.3.12a")
def test_a_proceed_never_changes_to_a_more_restrictive_one():
    assert falling().aspect("A") == "stop"
    for form, before, after in (("dwarf", P80, C80), ("two dwarf", P40, C40), ("two", P40, "stop"), ("light", E80, E0)):
        signals = box(form, 900, "light", 900, locked=["A-B", "B-Z"])
        assert (signals.aspect("A"), signals.do("block_signal", "B").aspect("A")) == (before, after)


@pytest.mark.req("0625-7.3.12b")
def test_it_clears_again_on_one_of_three_conditions():
    assert falling().occupy("T1").clear("T1").after(20).aspect("A") == "stop"
    assert falling().do("unblock_signal", "B").aspect("A") == E80
    assert falling().do("release_route", "A-B").after(5).lock("A-B").aspect("A") == C40
    signals = falling()
    delay_s = signals.routes["A-B"].manual.delay.seconds
    assert delay_s >= 60
    assert (signals.after(delay_s - 0.1).aspect("A"), signals.after(0.2).aspect("A")) == ("stop", C40)


@pytest.mark.req("0625-6.4")
@pytest.mark.parametrize(
    ("gap_m", "lamp", "shown", "in_rear"),
    [(900, "green 1", "stop", E0), (900, "green 2", "stop", E0), (900, "white", E0, E80), (500, "green 2", "stop", E0)],
)
def test_a_failed_lamp_never_gives_more_and_the_signal_in_rear_follows(gap_m, lamp, shown, in_rear):
    signals = box("light", 900, "light", gap_m, "light", 900, locked=["A-B", "B-C"]).tell(FailLamp("B", True, lamp))
    assert (signals.aspect("B"), signals.aspect("A")) == (shown, in_rear)


@pytest.mark.req("0625-6.4", "0625-8.3")
@pytest.mark.parametrize(("gap_m", "shown", "in_rear"), [(800, E0, E80), (799, C40, E40)])
def test_a_failed_lamp_gives_expect_stop_only_with_room_to_stop(gap_m, shown, in_rear):
    signals = box("light", 900, "light", gap_m, "light", 900).tell(FailLamp("B", True, "white"))
    assert (signals.lock("C-Z", "B-C", "A-B").aspect("B"), signals.aspect("A")) == (shown, in_rear)


@pytest.mark.req("0625-6.4", "0625-10.1.2")
@pytest.mark.parametrize("form", ["light", "lamp"])
def test_no_proceed_is_given_towards_a_red_lamp_that_is_out(form):
    signals = box("light", 500, form, 900, locked=["A-B"])
    assert (signals.aspect("A"), signals.tell(FailLamp("B", True, "red")).aspect("A")) == (C40, "stop")


@pytest.mark.req("0625-10.1.2")
def test_an_end_point_stop_lamp():
    lamp = ("light", 500, "lamp", 500, "light", 900)
    signals = box(*lamp, locked=["A-B"])
    assert (signals.aspect("A"), signals.aspect("B")) == (C40, "stop")
    assert (signals.lock("B-C").aspect("A"), signals.aspect("B")) == (E0, "dark")
    signals = box(*lamp)
    assert [signals.do("block_section", section).aspect("B") for section in ("T1", "T2")] == ["stop", "dark"]
    signals = box(*lamp, locked=["A-B"])
    assert signals.do("block_section", "T1").do("block_section", "T2").aspect("B") == "stop"
    assert box(*lamp, more="areas: {Y: {sections: [T1, T2]}}").do("set_area", "Y").aspect("B") == "dark"
    assert box(*lamp, more="dwarfs: {D: {at: t@1000 up}}", locked=["D-C"]).aspect("B") == "dark"
    for guard in ("flank: {P: {signals: [G2]}}", "front: {signals: [G2]}"):
        fork = Box(text_of("fork"), "signals.G2.kind=stop lamp", f"routes={{A-B: {{{guard}}}}}")
        assert fork.do("block_section", "S2").do("block_section", "S3").aspect("G2") == "dark"
        assert fork.lock("A-B").aspect("G2") == "stop"


VERTICAL, LEFT, RIGHT = "movement allowed", "movement allowed, obstructed", "movement allowed, check the points"
GATE = "sites={G: {at: t@450, kind: gate}}"


@pytest.mark.req("0625-9.1.1", "0625-9.2")
def test_a_dwarf_allows_movement_only_in_a_route_that_is_in_order():
    assert (Box("sidings").aspect("D1"), Box("sidings", "dwarfs.D1.consent=true").aspect("D1")) == ("stop", "dark")
    assert Box("sidings").lock("D1-D2").do("block_signal", "D1").aspect("D1") == "stop"
    assert Box("sidings").lock("D1-D2").occupy("O").do("release_route", "D1-D2").aspect("D1") == "stop"
    in_an_area = Box("sidings", "areas={Yard: {sections: [O, A]}}").do("set_area", "Yard")
    assert (in_an_area.aspect("D1"), in_an_area.do("block_signal", "D1").aspect("D1")) == (RIGHT, "stop")
    gated = Box("sidings", GATE).lock("D1-D2")
    assert (gated.aspect("D1"), gated.tell(SiteDetected("G", True)).aspect("D1")) == ("stop", VERTICAL)
    station = Box("station-h").lock("D40-D36")
    assert (station.aspect("D40"), station.tell(PointsDetected("104", None)).aspect("D40")) == (VERTICAL, "stop")


@pytest.mark.req("0625-9.1.2", "0625-9.1.3")
def test_vertical_needs_clear_track_and_slant_left_does_not():
    assert Box("sidings").lock("D1-D2").aspect("D1") == VERTICAL
    assert Box("sidings").occupy("C").lock("D1-D2").aspect("D1") == LEFT
    assert Box("sidings", "dwarfs.D1.caution=true").lock("D1-D2").aspect("D1") == LEFT
    for guard in (
        "front: {sections: [T1], points: {102: normal}}",
        "flank: {104: {sections: [T1], points: {102: normal}}}",
    ):
        station = Box("station-h", f"routes.D40-D36={{{guard}}}").lock("D40-D36")
        assert (station.aspect("D40"), station.occupy("T1").aspect("D40")) == (VERTICAL, LEFT)
        assert station.tell(PointsDetected("102", None)).aspect("D40") == "stop"


@pytest.mark.req("0625-9.1.4")
def test_slant_right_at_or_in_a_local_release_area():
    area = Box("sidings", GATE, "areas={Y: {sections: [A, B, C, D]}}").do("set_area", "Y")
    assert area.aspect("D2") == "stop"
    assert [area.tell(SiteDetected("G", True)).aspect(dwarf) for dwarf in ("D1", "D2", "D3")] == [RIGHT, RIGHT, "stop"]
    assert area.do("block_signal", "D2").aspect("D2") == "stop"
    assert area.do("unblock_signal", "D2").do("release_area", "Y").aspect("D2") == "stop"


AREA = "areas={Y: {sections: [A, B, C, D]}}"


@pytest.mark.req("0625-9.1.4")
def test_slant_right_needs_the_areas_derailers_off_the_rail_and_held():
    area = Box("sidings", AREA, "derailers={In: {at: t@450}, Out: {at: t@850, lie: reverse}}")
    assert not area.command("set_area", "Y")
    assert (area.after(4.9).aspect("D1"), area.after(0.2).aspect("D1")) == ("stop", RIGHT)
    assert (area.lies["In"], area.lies["Out"]) == ("reverse", "normal")
    assert area.command("throw_normal", "In") == area.command("release_points", "In") == {"7.6.2"}
    assert area.command("throw_locally", "In")
    assert area.tell(PointsDetected("In", None)).aspect("D1") == "stop"


@pytest.mark.req("0625-9.1.4")
@pytest.mark.parametrize("beyond", ["sections.F=t@1100..1200", "lines={S: {system: S, sections: [F]}}"])
def test_a_derailer_that_guards_against_a_permanent_area_is_released_with_the_area(beyond):
    area = Box("sidings", AREA, "derailers={Sp: {at: t@780}}", "dwarfs={D1: {at: t@300 up}}", beyond).do(
        "set_area", "Y"
    )
    assert (area.aspect("D1"), area.lies["Sp"]) == (RIGHT, "normal")
    assert area.command("throw_reverse", "Sp")
    assert (area.do("throw_locally", "Sp").lies["Sp"], area.aspect("D1")) == ("reverse", RIGHT)
    assert area.do("release_area", "Y").command("throw_locally", "Sp")


@pytest.mark.req("0625-9.1.4")
def test_a_local_derailer_is_released_with_its_area_and_never_thrown_centrally():
    area = Box("sidings", AREA, "derailers={Sp: {at: t@450, local: true}}")
    assert area.command("throw_reverse", "Sp")
    assert area.command("set_route", "D1-D2") == {"7.1.6"}
    assert (area.do("set_area", "Y").aspect("D1"), area.lies["Sp"]) == (RIGHT, "normal")
    assert area.do("throw_locally", "Sp").do("release_area", "Y").after(31).lock("D1-D2").aspect("D1") == VERTICAL


@pytest.mark.req("0625-9.1.4")
def test_slant_right_needs_the_areas_points_released_and_its_protection_distance():
    blocked = Box("station").do("block_points", "109")
    assert (blocked.command("set_area", "Yard"), blocked.aspect("D61")) == ({"6.5"}, "stop")
    near = Box("sidings", "areas={Y: {sections: [D]}}").lock("D3-E")
    assert (near.command("set_area", "Y"), near.aspect("D2")) == ({"7.6.4"}, "stop")


@pytest.mark.req("0625-9.1.5")
def test_slant_right_in_a_simplified_route_needs_its_protection_distance_and_no_derailer_on():
    station = Box("station", "dwarfs.D={at: 3@100 up}", "derailers.On={at: 3@400}")
    station.stuck.add("On")
    assert station.do("set_simplified_route", "21-35").after(20).aspect("D") == "stop"
    assert station.tell(PointsDetected("On", None)).after(11).aspect("D") == RIGHT
    station = Box("station", "dwarfs.D={at: 1@100 up}").lock("35-41")
    assert (station.command("set_simplified_route", "21-31"), station.aspect("D")) == ({"7.5.6"}, "stop")


@pytest.mark.req("0625-9.1.5")
def test_slant_right_inside_a_simplified_route():
    more = "dwarfs: {D0: {at: t@1000 up}, D1: {at: t@1500 up}}\nsites: {V: {at: t@1700, kind: bridge}}"
    plant = row("light", 900, "light", 900, more=more).replace("T1: t@1000..1900", "T1: t@1000..1500, U: t@1500..1900")
    signals = Box(plant).do("set_simplified_route", "A-B")
    assert signals.aspect("D1") == "stop"
    assert [signals.tell(SiteDetected("V", True)).aspect(dwarf) for dwarf in ("D0", "D1")] == ["stop", RIGHT]
    assert signals.do("block_signal", "D1").aspect("D1") == "stop"
