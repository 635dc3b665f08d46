"""Each design requirement: a plant that just passes, and one that just fails. Limits are worked from the clauses."""

import pytest

from engineering.check.plants import (
    ALT_1,
    ALT_2,
    ALT_2C,
    DISTANT,
    LEVEL_1,
    LIGHTS,
    MANUAL,
    atc,
    auxiliary,
    balises,
    board,
    dwarf,
    off,
    signal,
)

req = pytest.mark.req


def limit(requirement, good, bad, named, severity="error"):
    assert [f.text for f in good.checked().findings if f.requirement == requirement] == []
    assert good.checked().requirements[requirement] != "not applicable"
    found = {(f.object, f.severity) for f in bad.checked().findings if f.requirement == requirement}
    assert (named, severity) in found
    assert severity == "error" or (named, "error") not in found


def moved(requirement, plant, name, good_m, bad_m, severity="error", named=None, along=()):
    def at(m):
        return plant(**dict.fromkeys((name, *along), m))

    limit(requirement, at(good_m), at(bad_m), named or name, severity)


def needs(requirement, plant, name, named, severity="error"):
    limit(requirement, plant, plant(**{name: None}), named, severity)


def approach(plant, route, *sections):
    return plant.given(routes={route: {"approach": list(sections)}})


@pytest.mark.parametrize(
    "plant", [ALT_1(C=balises(4975, "check_stm")), ALT_2, ALT_2C, MANUAL, LEVEL_1, LIGHTS, DISTANT]
)
def test_the_plants_that_the_cases_start_from_are_sound(plant):
    assert plant.checked().findings == []


@req("0629-7.1a")
def test_the_boundary_is_pulled_apart():
    moved("0629-7.1a", ALT_2, "U", 10100, 10099)
    moved("0629-7.1a", ALT_2, "U", 10100, 10001, "warning")


@req("0629-7.1b")
def test_the_arrival_track_circuit():
    """0.3 + 0.15 + 0.05 + 0.3 s at 40 m/s."""
    limit("0629-7.1b", MANUAL.but(joints=[9968]), MANUAL.but(joints=[9969]), "M")
    whole, gap = (MANUAL.but(joints=[9000]).given(sections={"T0": [f"t@{m}..9000"]}) for m in (7500, 7501))
    limit("0629-7.1b", whole, gap, "M", "warning")
    limit("0629-7.1b", approach(whole, "M-Z", "T9000"), approach(gap, "M-Z", "T9000"), "M")


@req("0629-7.1c")
def test_the_fixed_atc_groups_from_m():
    moved("0629-7.1c", MANUAL(Fsi2=8545), "Fsi", 8537, 8538, along=["T_Fsi"])
    limit("0629-7.1c", MANUAL(Fsi2=None, Fsi={"linked": True}), MANUAL(Fsi2=None), "Fsi")
    needs("0629-7.1c", MANUAL, "T_Fsi", "Fsi")
    moved("0629-7.1c", MANUAL, "Stop", 9970, 9969)
    moved("0629-7.1c", MANUAL, "GMO", 10040, 10041)
    limit("0629-7.1c", MANUAL, MANUAL(OTG={"speed": "45 km/h"}), "OTG")


@req("0629-7.1c")
def test_the_advance_distance_follows_the_gradient_and_the_speeds():
    """Down 10 per mille: 320 + 800 / (0.7 - 0.0981) = 1 649.1 m. At 72 km/h the least, 800 m, holds."""
    plant = MANUAL(Fsi={"linked": True}, Fsi2=None)
    moved("0629-7.1c", plant.on(gradient="-10 permille"), "Fsi", 8350, 8351, along=["T_Fsi"])
    moved("0629-7.1c", plant.on(speed={0: "144 km/h", 9200: "72 km/h"}), "Fsi", 9200, 9201, along=["T_Fsi"])
    moved("0629-7.1c", plant.on(speed={0: "144 km/h", 9201: "72 km/h"}), "Fsi", 8537, 8538, along=["T_Fsi"])


@req("0629-7.1d")
def test_the_lto_from_m():
    moved("0629-7.1d", MANUAL, "LTO", 8420, 8421)
    moved("0629-7.1d", MANUAL, "LTO", 8380, 8379, "warning")
    moved("0629-7.1d", MANUAL, "T_LTO", 8430, 8431, named="LTO")
    limit("0629-7.1d", MANUAL, MANUAL(LTO=None, TAF=None), "M")


@req("0629-7.1e")
def test_room_to_stop_before_the_lto():
    moved("0629-7.1e", MANUAL, "O1", 6937, 6938)
    needs("0629-7.1e", MANUAL, "O1", "LTO")


@req("0629-7.1f")
def test_the_ataf_from_m():
    moved("0629-7.1f", MANUAL, "TAF", 7800, 7801)
    limit("0629-7.1f", MANUAL.points(7499, True), MANUAL.points(7501, True), "TAF")
    limit("0629-7.1f", MANUAL(TAF=None, RE={"roles": ["RE", "LTA", "aTAF"]}), MANUAL(TAF=None), "LTO")


@req("0629-7.1h")
def test_the_lta():
    moved("0629-7.1h", MANUAL.given(distances={"train_length": 100}), "TAF", 7920, 7921)
    moved("0629-7.1h", MANUAL, "TAF", 7650, 7651, "warning")


@req("0629-7.1i")
def test_the_re_from_m():
    moved("0629-7.1i", MANUAL, "RE", 5700, 5701)
    moved("0629-7.1i", MANUAL(RE={"roles": ["RE", "network"]}), "RE", 4100, 4101)
    # 600 m at 20 m/s, and 300 m at each of 20 and 40 m/s, 7.5 s more.
    moved("0629-7.1i", MANUAL.on(speed={0: "72 km/h", 6600: "144 km/h"}), "RE", 6150, 6151)


@req("0629-7.1j")
def test_an_re_on_each_track_in_and_an_rt_on_each_track_away():
    needs("0629-7.1j", ALT_2.points(6000, False)(RE2=off(balises(0, "RE"), 100)), "RE2", "M")
    away = ALT_2.points(6000, True)(RT=off(balises(0, "RT"), 100))
    needs("0629-7.1j", away, "RT", "RE")
    limit("0629-7.1j", away, away(RE={"roles": ["RE", "LTA"]}), "RE", "warning")


@req("0629-7.1m")
def test_the_orientation_board_for_the_boundary():
    moved("0629-7.1m", MANUAL, "O2", 9200, 9201)
    needs("0629-7.1m", ALT_2, "O2", "M")
    limit("0629-7.1m", MANUAL, MANUAL(O2={"plates": []}), "O2")


@req("0629-7.2c")
def test_the_way_out_to_m():
    for name, good_m, bad_m in (("OTG2", 10153, 10152), ("OTG1", 10201, 10200), ("Fsi_U", 10285, 10284)):
        moved("0629-7.2c", MANUAL, name, good_m, bad_m)
    moved("0629-7.2c", MANUAL, "GMO_out", 9950, 9951)
    needs("0629-7.2c", MANUAL, "T_GMO", "GMO_out")
    needs("0629-7.2c", MANUAL, "H_U", "U")


@req("0629-7.2d")
def test_the_lto_stm():
    moved("0629-7.2d", ALT_2, "LTO_stm", 10060, 10061)
    moved("0629-7.2d", MANUAL, "LTO_stm", 10040, 10039)
    moved("0629-7.2d", ALT_2.given(distances={"about": 0.1}), "LTO_stm", 10055, 10056)


@req("0629-7.2e")
def test_the_lta_stm():
    moved("0629-7.2e", ALT_2, "LTA_stm", 10530, 10529)
    moved("0629-7.2e", MANUAL, "LTA_stm", 10690, 10689)
    limit("0629-7.2e", *(ALT_2.given(timing={"t_ack": s}) for s in ("8 s", "7.9 s")), "t_ack", "warning")
    joined = ALT_2.points(10400, True)(LTA2=off(balises(0, "LTA_stm", way="down"), 130))
    needs("0629-7.2e", joined, "LTA2", "LTO_stm")
    needs("0629-7.2e", CANCELLED, "LTD", "LTA_stm")


@req("0629-7.2f")
def test_the_margin_in_the_announcement():
    """5 m + 5 % of the 1 400 m to the Hsi, less the 55 m from there to the LTO."""
    far = ALT_2(LTA_stm=11505)
    limit("0629-7.2f", *(far.given(distances={"announce_margin": m}) for m in (20, 19)), "LTA_stm")


CANCELLED = ALT_2.points(10600, False)(
    LTD=off(balises(0, "LTD_stm", way="down"), 2950),
    S1=off(atc(0, "Hsi", "down"), 2925),
    S2=off(atc(0, "Hsi", "down"), 2920),
)


@req("0629-7.2h")
def test_an_ltd():
    """The driver is asked 480 m before the LTO, which is 70 m past the points."""
    limit("0629-7.2h", *(CANCELLED(LTD={"at": f"b@{m} down"}) for m in (2930, 2929)), "LTD")
    needs("0629-7.2h", CANCELLED, "S2", "LTD")
    crossed = CANCELLED(Extra=off(balises(0), 2600)).given(sites={"V": {"at": "b@2500", "kind": "level crossing"}})
    needs("0629-7.2h", crossed, "Extra", "LTD")


@req("0629-8.1a")
def test_approach_locking_at_a_boundary_to_h():
    good, bad = (approach(ALT_2.but(joints=[m, 8520]), "M-Z", f"T{m}", "T8520") for m in (7820, 7821))
    limit("0629-8.1a", good, bad, "M-Z")


@req("0629-8.1b")
def test_the_lto_from_h():
    moved("0629-8.1b", ALT_2, "LTO", 9915, 9916, along=["T_LTO"])
    needs("0629-8.1b", ALT_2, "Stop", "M")
    needs("0629-8.1b", ALT_2, "T_LTO", "LTO")


@req("0629-8.1h")
def test_the_first_taf():
    moved("0629-8.1h", ALT_2, "Rfsi", 8420, 8419, named="TAF")
    moved("0629-8.1h", ALT_1, "cTAF1", 7200, 7201)
    # A last signal nearer than the advance distance leaves the warning to the one before it.
    limit("0629-8.1h", *(ALT_1(L2=m, H_L2=None) for m in (8537, 8538)), "cTAF1")
    alternative = ALT_2.given(rbc={"through_signal_on": "route"})
    moved("0629-8.1h", alternative, "TAF", 9450, 9451)


@req("0629-8.1i")
def test_alternative_1():
    needs("0629-8.1i", ALT_1, "cTAF2", "L2")
    moved("0629-8.1i", ALT_1, "TAF", 9754, 9755)
    moved("0629-8.1i", ALT_1, "TAF", 9706, 9705)


@req("0629-8.1j")
def test_alternative_2():
    limit("0629-8.1j", ALT_2.but(joints=[8500]), ALT_2.but(joints=[8499]), "LTO")
    limit("0629-8.1j", ALT_2.but(joints=[9850]), ALT_2.but(joints=[9851]), "LTO")
    moved("0629-8.1j", ALT_2, "TAF", 7830, 7831)
    moved("0629-8.1j", ALT_2C, "TAF", 7890, 7891)
    limit("0629-8.1j", ALT_2C, ALT_2C(Fsi={"linked": False}), "Fsi")
    limit("0629-8.1j", ALT_2.points(7819, True), ALT_2.points(7821, True), "TAF")


@req("0629-8.1k")
def test_the_rfsi():
    moved("0629-8.1k", ALT_2, "Rfsi", 8537, 8538, along=["T_Rfsi"])
    moved("0629-8.1k", ALT_2, "Rfsi", 8420, 8419, named="TAF", along=["T_Rfsi"])
    needs("0629-8.1k", ALT_2, "T_Rfsi", "Rfsi")
    tight = ALT_2(Rfsi=8537, T_Rfsi=8537, TAF=7937)
    limit("0629-8.1k", tight(L2=7937), tight(L2=7938), "L2")
    assert "alternative 1" in next(f.remedy for f in tight(L2=7938).checked().findings if f.object == "L2")


@req("0629-8.1o")
def test_the_radio_orientation_board():
    moved("0629-8.1o", ALT_2, "O1", 8850, 8849)
    moved("0629-8.1o", ALT_2, "O1", 8850, 8851)
    moved("0629-8.1o", ALT_2.on(speed="72 km/h"), "O1", 9050, 9051)
    moved("0629-8.1o", ALT_2.given(rbc={"through_signal_on": "route"}), "O1", 8387, 8388)


@req("0629-8.1p")
def test_an_unambiguous_lta():
    apart = ALT_2(TAF={"roles": ["aTAF"]}, LTA=balises(7000, "LTA"))
    moved("0629-8.1p", apart, "LTA", 7820, 7821)
    forked = apart.points(7500, True)(LTD=off(balises(0, "LTD"), 100))
    needs("0629-8.1p", forked, "LTD", "LTA")
    limit("0629-8.1p", *(forked(LTD={"at": f"b@{m} up"}) for m in (1870, 1871)), "LTD")
    limit("0629-8.1p", ALT_1.points(6000, True), ALT_1.points(6000, True)(cTAF1=balises(4990, "LTA")), "cTAF1")


@req("0629-8.1r")
def test_conditional_orders():
    limit("0629-8.1r", ALT_2(C2=balises(7819, "check_stm")), ALT_2(C2=balises(7821, "check_stm")), "C2")
    moved("0629-8.1r", ALT_2, "C", 7810, 7811, "warning", "TAF")
    moved("0629-8.1r", ALT_2, "C", 7790, 7789, "warning", "TAF")


@req("0629-8.1s")
def test_the_re_from_h():
    moved("0629-8.1s", ALT_2, "RE", 6620, 6621)
    moved("0629-8.1s", ALT_2(O1=7000), "RE", 5800, 5801)


@req("0629-8.2b")
def test_the_exit_block_signal():
    limit("0629-8.2b", *(ALT_2(U=m, H_U=10125, HT=10130) for m in (10120, 10121)), "U", "warning")
    limit("0629-8.2b", ALT_2, ALT_2(U={"plate": "M"}), "U")
    moved("0629-8.2b", ALT_2, "HT", 10135, 10136)
    needs("0629-8.2b", ALT_2, "H_U", "U")


@req("0629-9.1c")
def test_a_train_at_the_last_signal_has_not_passed_the_ataf():
    moved("0629-9.1c", ALT_2, "TAF", 7801, 7799)


@req("0629-10.1b")
def test_the_lto_from_e1():
    moved("0629-10.1b", LEVEL_1, "LTO", 9970, 9971, along=["T_LTO"])
    moved("0629-10.1b", LEVEL_1, "LTO", 9900, 9899, along=["T_LTO"])
    needs("0629-10.1b", LEVEL_1, "T_LTO", "LTO")


@req("0629-10.1d")
def test_the_dialogue_from_e1():
    moved("0629-10.1d", LEVEL_1(L1=9600), "cTAF", 9550, 9551)
    moved("0629-10.1d", LEVEL_1, "RE", 6785, 6786)
    moved("0629-10.1d", LEVEL_1, "TAF", 9870, 9871)
    assert [(note.object, note.actual) for note in LEVEL_1.checked().notes] == [("TAF", 9.0)]


@req("0629-10.2c")
def test_the_way_out_to_e1():
    moved("0629-10.2c", LEVEL_1, "LTA_e1", 10300, 10299, "warning")
    needs("0629-10.2c", LEVEL_1, "LTA_e1", "LTO_e1")
    limit("0629-10.2c", LEVEL_1, LEVEL_1(U={"plate": "H"}), "U")


@req("0632-10.1a")
def test_the_approach_of_a_train_route():
    """A train is known 0.35 s, or 14 m, after it enters a section."""
    for plant, m in (
        (DISTANT(Fsi=atc(3700, "Fsi", signal="B")), 3686),
        (DISTANT(Fsi=atc(3500, "Fsi", signal="B")), 3346),
    ):
        limit("0632-10.1a", *(approach(plant.but(joints=[j]), "B-Z", f"T{j}") for j in (m, m + 1)), "B-Z")
    by_signal = LIGHTS(H=atc(3000, "Hsi", signal="A"))
    limit("0632-10.1a", *(approach(by_signal.but(joints=[j]), "B-Z", f"T{j}", "T3000") for j in (2846, 2847)), "B-Z")


@req("0632-10.1a")
def test_a_derived_approach_allows_for_the_sighting_of_a_distant():
    plant = DISTANT(Fsi=atc(3500, "Fsi", signal="B")).but(joints=[3400])
    assert [f.text for f in plant.checked().findings if f.requirement == "0632-10.1a"] == []


@req("0632-10.1b")
def test_the_approach_at_a_boundary():
    limit("0632-10.1b", *(approach(MANUAL.but(joints=[j]), "M-Z", f"T{j}") for j in (7486, 7487)), "M-Z")
    earlier = ALT_2(L2={"expect": None})
    good, bad = (approach(earlier.but(joints=[j, 8520]), "M-Z", f"T{j}", "T7800", "T8520") for j in (7641, 7642))
    limit("0632-10.1b", good, bad, "M-Z")


SHUNTED = LIGHTS(D1=dwarf(3500), D2=dwarf(4400), End=board(5000, "dwarf end"))


@req("0632-10.1d")
def test_the_approach_of_a_train_route_that_extends_a_shunting_route():
    limit("0632-10.1d", *(approach(SHUNTED.but(joints=[j]), "B-Z", f"T{j}") for j in (4200, 4201)), "B-Z")


@req("0632-10.2")
def test_the_approach_of_a_shunting_route():
    limit("0632-10.2", *(approach(SHUNTED.but(joints=[j]), "D1-D2", f"T{j}") for j in (3300, 3301)), "D1-D2")


@req("0625-6.1a")
def test_signals_stand_apart():
    moved("0625-6.1a", LIGHTS, "B", 3100, 3099, "warning")
    moved("0625-6.1a", ALT_2(K=signal(13000), K2=signal(13500)), "K2", 13050, 13049)


@req("0625-6.1b")
def test_a_board_stands_clear_of_light_signals():
    plant = LIGHTS(T=board(100, "repeater balises"))
    moved("0625-6.1b", plant, "T", 2950, 2951)
    moved("0625-6.1b", plant, "T", 3050, 3049)


@req("0625-6.1c")
def test_the_side_of_the_track():
    right = LIGHTS(A={"side": "right", "plates": ["square yellow"]})
    limit("0625-6.1c", right.on(adjacent="left"), right.on(adjacent="right"), "A")
    limit("0625-6.1c", right(A={"plates": ["arrow"]}).on(adjacent="both"), right.on(adjacent="both"), "A")
    limit("0625-6.1c", right.on(adjacent="none"), right(A={"dwarf": True}).on(adjacent="none"), "A")


@req("0625-6.2")
def test_sighting():
    def seen(plant, name, *sights_m, **keys):
        return (plant(**{name: {"sight": m, **keys}}) for m in sights_m)

    limit("0625-6.2", *seen(LIGHTS, "B", 300, 299), "B", "warning")
    limit("0625-6.2", *seen(ALT_2, "M", 200, 199), "M", "warning")
    limit("0625-6.2", *seen(DISTANT, "F", 245, 244), "F")
    limit("0625-6.2", *seen(DISTANT(H=atc(2995, "Hsi", signal="A")), "F", 140, 139), "F")
    limit("0625-6.2", *seen(ALT_2, "O2", 200, 99), "O2")

    def errors(plant):
        return [f.required for f in plant.checked().findings if (f.requirement, f.severity) == ("0625-6.2", "error")]

    assert [errors(plant) for plant in seen(LIGHTS, "B", 200, 199)] == [[], [200]]
    assert [errors(plant) for plant in seen(LIGHTS, "B", 50, 49, in_line_book=True)] == [[], [50]]
    assert errors(LIGHTS(B={"sight": 199}, O=board(4100, "signal orientation"))) == []


@req("0625-6.5")
def test_red_lamp_proving():
    limit("0625-6.5", *(LIGHTS(B={"red_proved": proved}) for proved in (True, False)), "B")
    limit("0625-6.5", *(ALT_2(L1={"red_proved": False, "sight": m}) for m in (300, 299)), "L1")
    limit("0625-6.5", *(ALT_2(K=signal(12000, "stop lamp", red_proved=proved)) for proved in (True, False)), "K")


@req("0625-7.1")
def test_each_category_has_its_place_and_plate():
    limit("0625-7.1", *(ALT_2(L1={"plates": [plate]}) for plate in ("round yellow", "square yellow")), "L1")
    limit("0625-7.1", *(LIGHTS(A={"two_light": True, "plates": [p]}) for p in ("square blue", "square yellow")), "A")
    moved("0625-7.1", MANUAL.but(joints=[10000])(Stop=None), "M", 10030, 10031, named="L")
    limit("0625-7.1", MANUAL, MANUAL(U={"kind": "main"}), "U")


@req("0625-7.2.2", "0625-8.4b")
def test_a_main_dwarf():
    entered = ALT_2(M={"kind": "main"}, LTO=None, LTA2=None, TAF=None, N=None)
    limit("0625-7.2.2", entered(K=signal(11000, "main", dwarf=True)), entered(M={"dwarf": True}), "M")
    for requirement in ("0625-7.2.2", "0625-8.4b"):
        moved(requirement, DISTANT(K=signal(0, "main", dwarf=True)), "K", 3499, 3501)


@req("0625-7.4x")
def test_a_route_must_allow_some_proceed():
    """Down 20 per mille from 80 km/h: 246.9 x (1 / 0.5038 - 1 / 0.65095) = 110.8 m more."""
    moved("0625-7.4x", LIGHTS(B=None).but(end="buffer"), "A", 7750, 7751)
    moved("0625-7.4x", LIGHTS, "B", 3250, 3249, "warning", "A")
    limit("0625-7.4x", LIGHTS(B=3250), LIGHTS(B=3099), "A")
    moved("0625-7.4x", LIGHTS.on(gradient="-20 permille"), "B", 3911, 3910, named="A")
    limit("0625-7.4x", *(LIGHTS(B=3800).on(gradient=f"{g} permille") for g in (-5, -5.1)), "A")


@req("0625-8.1.1")
def test_a_freestanding_distant():
    needs("0625-8.1.1", DISTANT, "F", "B")
    slow = DISTANT(F=None)
    assert "0625-8.1.1" not in {f.requirement for f in slow.on(speed="40 km/h").checked().findings}
    assert "0625-8.1.1" in {f.requirement for f in slow.on(speed="41 km/h").checked().findings}
    moved("0625-8.1.1", DISTANT(F={"plates": []}), "F", 3301, 3300)
    entered = ALT_2(M={"kind": "main"}, LTO=None, LTA2=None, TAF=None, N=None)
    limit("0625-8.1.1", *(entered(F=auxiliary(9100, "distant", plates=plates)) for plates in (["place"], [])), "F")


@req("0625-8.4a")
def test_table_6():
    """Down 20 per mille: 246.9 x (1 / 0.5038 - 1 / 0.6019) = 79.9 m more."""
    moved("0625-8.4a", DISTANT, "F", 3600, 3601)
    moved("0625-8.4a", DISTANT, "F", 3400, 3399, "warning")
    moved("0625-8.4a", DISTANT.on(gradient="-20 permille"), "F", 3520, 3521)
    moved("0625-8.4a", LIGHTS, "B", 6000, 6001, named="A")
    far = LIGHTS(B=signal(6001, "main"), F=auxiliary(5101, "distant"))
    limit("0625-8.4a", far(A={"expect": "nothing"}), far, "A")
    moved("0625-8.4a", ALT_2, "O_L2", 6800, 6799, "warning")
    limit("0625-8.4a", *(LIGHTS(F=auxiliary(4000, kind)) for kind in ("repeating distant", "distant")), "F")


@req("0625-8.4b")
def test_what_may_lie_after_a_distant():
    limit("0625-8.4b", DISTANT.points(3499, False), DISTANT.points(3501, False), "F")
    moved("0625-8.4b", ALT_2(L1={"expect": "nothing"}), "L1", 6400, 6401)


@req("0625-10.1a")
def test_stop_lamps():
    ended = LIGHTS.but(end="buffer")
    limit("0625-10.1a", ended.given(lit_buffer_stops=["Z"]), ended, "B-Z")
    lamp = DISTANT(K=signal(0, "stop lamp")).but(end="buffer").given(lit_buffer_stops=["Z"])
    moved("0625-10.1a", lamp, "K", 3499, 3501)


@req("0625-10.3b")
def test_a_repeater():
    forked = LIGHTS(R=auxiliary(4000, "repeater")).points(4100, True)
    limit("0625-10.3b", forked(B={"holds": {"P": "normal"}}), forked, "R")
    moved("0625-10.3b", forked, "R", 4101, 4099)


@req("0625-10.5b")
def test_bridge_signals():
    bridged = LIGHTS(S1=auxiliary(4960, "bridge", of="V"), S2=auxiliary(5040, "bridge", "down", of="V"))
    bridged = bridged.given(sites={"V": {"at": "t@5000", "kind": "bridge", "span": 20}})
    moved("0625-10.5b", bridged, "S1", 4970, 4971)
    moved("0625-10.5b", bridged, "S2", 5050, 5051)
    needs("0625-10.5b", bridged, "S2", "V")


def slowed(high, low):
    """From t@6000 on."""
    return LIGHTS(
        Down=board(6000, "speed", speed=f"{low} km/h"),
        Up=board(6000, "speed", "down", speed=f"{high} km/h"),
        O=board(4900, "speed orientation", plates=[]),
    ).on(speed={0: f"{high} km/h", 6000: f"{low} km/h"})


@req("0625-11.1")
def test_speed_boards():
    moved("0625-11.1", slowed(144, 72), "Down", 6030, 6031, named="t")
    limit("0625-11.1", slowed(144, 72), slowed(144, 72)(Down={"speed": "73 km/h"}), "Down")
    in_atc = {"H": atc(2995, "Hsi", signal="A")}
    limit("0625-11.1", slowed(159, 72)(**in_atc), slowed(160, 72)(**in_atc), "t")
    limit("0625-11.1", slowed(160, 72)(**in_atc, Up={"kind": "speed arrow up"}), slowed(160, 72)(**in_atc), "t")
    limit("0625-11.1", slowed(160, 72), slowed(160, 72)(Up={"kind": "speed arrow up"}), "t")
    assert ALT_2.on(speed={0: "144 km/h", 12000: "72 km/h"}).checked().requirements["0625-11.1"] == "not applicable"


@req("0625-11.2.1")
def test_the_orientation_board_for_a_main_signal():
    moved("0625-11.2.1", ALT_2, "O_L2", 7000, 7001)
    needs("0625-11.2.1", ALT_2, "O_L2", "L2")
    moved("0625-11.2.1", ALT_2(O_L2={"plates": []}), "O_L2", 6701, 6700)
    short = ALT_2(L0=4200, O_L1={"distance": 700})
    moved("0625-11.2.1", short, "O_L1", 4230, 4231)
    assert [LIGHTS(B=m).checked().requirements["0625-11.2.1"] == "failed" for m in (4500, 4501)] == [False, True]


@req("0625-11.2.2")
def test_the_orientation_board_for_a_lower_speed():
    """From 72 to 36 km/h: 160 + 300 / 1.4 = 374.3 m."""
    moved("0625-11.2.2", slowed(144, 72), "O", 4800, 4799)
    moved("0625-11.2.2", slowed(144, 72), "O", 5000, 5001)
    moved("0625-11.2.2", slowed(72, 36)(O={"distance": 300}), "O", 5625, 5626)
    assert [slowed(kmh, 30)(O=None).checked().requirements["0625-11.2.2"] for kmh in (40, 41)] == [
        "not applicable",
        "failed",
    ]
    told = slowed(144, 72)(OTG=atc(4700, "OTG", speed="72 km/h"), W=board(4700, "speed warning"))
    moved("0625-11.2.2", told, "W", 4700, 4701)
    needs("0625-11.2.2", told, "W", "OTG")


@req("0625-11.3")
def test_the_boards_of_level_2():
    moved("0625-11.3", ALT_2(O=board(0, "marker orientation", "down", distance=200)), "O", 13240, 13241)
    moved("0625-11.3", ALT_2, "T_LTO", 9820, 9819)


@req("0625-11.4")
def test_boards_at_limits():
    limit("0625-11.4", MANUAL, MANUAL.given(rbc={"level": "3"}), "M")
    limit("0625-11.4", MANUAL, MANUAL(U={"plate": "S"}), "U")
    # From 80 to 40 km/h: 177.8 + 370.4 / 1.4 = 442.3 m.
    two = LIGHTS(B={"two_light": True}, T=board(4400, "two-light begins"), O=board(3900, "two-light orientation"))
    moved("0625-11.4", two, "O", 3957, 3958)
    needs("0625-11.4", two, "T", "B")
    needs("0625-11.4", LIGHTS(A={"two_light": True}, T=board(4400, "two-light ends")), "T", "B")
    halt = LIGHTS(O1=board(5200, "place orientation"), O2=board(6800, "place orientation", "down"))
    moved("0625-11.4", halt.given(halts={"Aby": "t@6000"}), "O2", 6800, 6799)
    needs("0625-11.4", LIGHTS(W1=board(500, "ATC work begins"), W2=board(900, "ATC work ends")), "W2", "W1")
    yard = LIGHTS(G=board(0, "shunting limit")).but(joints=[5000, 6000]).given(areas={"Y": {"sections": ["T5000"]}})
    moved("0625-11.4", yard, "G", 6029, 6031)
    conventional = MANUAL(M={"kind": "main"}, LTO=None, TAF=None, N=None, T=board(10000, "ATC begins"))
    needs("0625-11.4", conventional, "T", "L")
    needs("0625-11.4", conventional, "T_GMO", "L")


@req("0625-11.5")
def test_plates():
    limit("0625-11.5", *(ALT_2(M={"plates": [plate]}) for plate in ("square yellow", "round yellow")), "M")
    limit("0625-11.5", *(SHUNTED(D1={"plates": [plate]}) for plate in ("square white", "square yellow")), "D1")
    limit("0625-11.5", *(ALT_2.points(6000, True)(L1={"plates": plates}) for plates in (["points"], [])), "L1")
    moved("0625-11.5", DISTANT(F={"distance": 900}), "F", 3500, 3501)
    moved("0625-11.5", DISTANT(F={"distance": 900}), "F", 3401, 3400)


@req("0625-11.6")
def test_other_boards():
    needs("0625-11.6", SHUNTED, "End", "D2")
    needs("0625-11.6", DISTANT(Fsi=atc(3200, "Fsi", signal="B"), T=board(3200, "distant balises")), "T", "Fsi")
    continued = LIGHTS(
        K=signal(6000, "main", "down"), K2=signal(4500, "main", "down"), T=board(4000, "continued authority")
    )
    never_timed = {"release": {"T3000": ["passage"]}}
    limit("0625-11.6", continued.given(routes={"A-B": never_timed}), continued, "T")
    limit("0625-11.6", continued(K2=4600), continued(K2=4599), "T")


def says(requirement, good, bad, text):
    """A rule that is one of several under its requirement is told from the others by its words."""
    good, bad = good.checked(), bad.checked()
    said = [[f.text for f in (*each.findings, *each.notes) if f.requirement == requirement] for each in (good, bad)]
    assert [any(text in each for each in texts) for texts in said] == [False, True], said


def cases(*rows):
    return [pytest.param(*row, id=f"{row[0]} {row[-1]}") for row in rows]


HALT = LIGHTS(O1=board(5200, "place orientation"), O2=board(6800, "place orientation", "down"))
HALT = HALT.given(halts={"Aby": "t@6000"})
TWO_LIGHT = LIGHTS(B={"two_light": True}, O=board(3900, "two-light orientation"))


@req("0629-7.1c", "0629-7.1h", "0629-7.2c", "0629-7.2d", "0629-8.1b", "0629-8.1h", "0629-8.1i", "0629-8.1j")
@req("0629-8.1k", "0629-8.1o", "0629-8.1p", "0629-8.2b", "0629-10.1d", "0629-10.2c", "0625-11.4")
@pytest.mark.parametrize(
    ("requirement", "plant", "removed", "text"),
    cases(
        ("0629-7.1c", MANUAL, "OTG", "M has no OTG"),
        ("0629-7.1c", MANUAL, "Fsi Fsi2", "M has no fixed Fsi"),
        ("0629-7.1h", MANUAL, "TAF", "LTO has no LTA"),
        ("0629-7.2c", MANUAL, "OTG1", "U has no OTG about 120 m"),
        ("0629-7.2c", MANUAL, "Fsi_U", "U has no fixed Fsi"),
        ("0629-7.2c", MANUAL, "GMO_out", "U has no GMO"),
        ("0629-7.2d", ALT_2, "LTO_stm LTA_stm", "U has no LTO_stm"),
        ("0629-8.1b", ALT_2, "GMO", "OTG has no GMO"),
        ("0629-8.1h", ALT_2, "TAF", "M has no TAF group"),
        ("0629-8.1i", ALT_1, "TAF", "M has no aTAF after the last signal"),
        ("0629-8.1j", ALT_2, "TAF", "M has no aTAF"),
        ("0629-8.1j", ALT_2C, "Fsi", "M has no fixed Fsi"),
        ("0629-8.1j", ALT_2C, "T_Fsi", 'no "distant balises" board'),
        ("0629-8.1k", ALT_2, "Rfsi", "M has no Rfsi"),
        ("0629-8.1o", ALT_2, "O1", 'no "radio orientation" board'),
        ("0629-8.1p", ALT_2(TAF={"roles": ["aTAF"]}, LTA2=None, LTA=balises(7000, "LTA")), "LTA", "TAF has no LTA"),
        ("0629-8.2b", ALT_2, "HT", "H_U has no HT"),
        ("0629-10.1d", LEVEL_1, "cTAF", "LTO has no cTAF"),
        ("0629-10.2c", LEVEL_1, "LTO_e1 LTA_e1", "U has no LTO_e1"),
        ("0625-11.4", TWO_LIGHT, "O", 'no "two-light orientation" board'),
        ("0625-11.4", HALT, "O1", 'no "place orientation" board'),
    ),
)
def test_an_object_that_is_missing_is_named(requirement, plant, removed, text):
    says(requirement, plant, plant(**dict.fromkeys(removed.split())), text)


ENTERED = ALT_2(M={"kind": "main"}, LTO=None, LTA2=None, TAF=None, N=None)
BRIDGED = LIGHTS(S=auxiliary(4960, "bridge", of="V")).given(sites={"V": {"at": "t@5000", "kind": "bridge"}})
EXIT_OVER_A_BRIDGE = ALT_2.given(sites={"V": {"at": "t@10050", "kind": "bridge"}})


@req("0625-7.1", "0625-11.2.1", "0625-11.4", "0625-11.5")
@pytest.mark.parametrize(
    ("requirement", "plant", "name", "plate"),
    cases(
        ("0625-7.1", ALT_2(L1={"line_block": False}), "L1", "points"),
        ("0625-11.2.1", ENTERED, "O2", "place"),
        ("0625-11.4", HALT, "O1", "place"),
        ("0625-11.5", LIGHTS(K=signal(6000, "stop lamp")), "K", "square white"),
        ("0625-11.5", BRIDGED, "S", "bridge"),
        ("0625-11.5", EXIT_OVER_A_BRIDGE, "U", "bridge"),
    ),
)
def test_a_plate_that_is_missing_is_named(requirement, plant, name, plate):
    plated, bare = (plant(**{name: {"plates": plates}}) for plates in ([plate], []))
    says(requirement, plated, bare, f'{name} lacks the "{plate}" plate')


@req("0625-8.1.1", "0625-11.2.2", "0625-11.3", "0625-11.4")
@pytest.mark.parametrize(
    ("requirement", "plant", "distance_m"),
    cases(
        ("0625-8.1.1", LIGHTS(O=auxiliary(4000, "repeating distant")), 400),
        ("0625-11.2.2", slowed(72, 36)(O=5001), 900),
        ("0625-11.3", ALT_2(O=board(13200, "marker orientation", "down")), 200),
        ("0625-11.4", HALT(O1=None, O=board(4900, "place orientation")), 1100),
    ),
)
def test_a_distance_plate_that_is_missing_is_named(requirement, plant, distance_m):
    says(requirement, plant(O={"distance": distance_m}), plant(O={"plates": []}), "O lacks a distance plate")


@req("0629-7.1a")
def test_a_boundary_has_an_exit_signal_and_a_track_circuit_of_its_own():
    says("0629-7.1a", ALT_2, ALT_2(U=None, H_U=None), "No exit signal stands inside M")
    # M stands 20 m before its joint, and U 20 m beyond the same one.
    shared = ALT_2(M=10060).but(unjoined=["M", "U"], joints=[8520, 10080])
    says("0629-7.1a", ALT_2, shared, "No track circuit of its own")


@req("0629-7.1c", "0629-7.2c", "0629-8.2b", "0629-10.2c")
def test_what_lies_just_at_a_signal():
    moved("0629-7.1c", MANUAL(GMO=10040), "OTG", 10030, 10031)
    moved("0629-8.2b", ALT_2(HT=10140), "H_U", 10130, 10131)
    moved("0629-10.2c", LEVEL_1, "LTO_e1", 10130, 10131)
    limit("0629-7.2c", MANUAL, MANUAL(OTG1=None, OTG2=10090), "OTG2", "warning")


@req("0625-6.1b")
@pytest.mark.parametrize("light", [dwarf(5000), auxiliary(5000, "brake test")], ids=["dwarf", "auxiliary"])
def test_every_kind_of_light_signal_keeps_boards_away(light):
    moved("0625-6.1b", LIGHTS(L=light, T=board(100, "repeater balises")), "T", 4950, 4951)


@req("0625-6.1c")
def test_the_alternative_side_gets_a_note():
    left, right = (LIGHTS(A={"side": side}) for side in ("left", "right"))
    says("0625-6.1c", left.on(adjacent="none"), right.on(adjacent="none"), "The rule is left")
    says("0625-6.1c", right.on(adjacent="left"), left.on(adjacent="left"), "The rule is right")


@req("0625-8.4a")
def test_table_6_under_80_km_h_and_at_a_line_place():
    """At 72 km/h the advance distance is 8 x 20 + 20² / 1.4 = 445.7 m."""
    moved("0625-8.4a", DISTANT.on(speed="72 km/h").given(distances={"advance_least": 100}), "F", 3954, 3955)
    needs("0625-8.4a", ALT_2(L1={"line_block": False}, F=auxiliary(4100, "distant")), "F", "L1")


@req("0625-11.3")
def test_a_marker_orientation_board_needs_its_marker_board():
    says("0625-11.3", *(ALT_2(O=board(13200, "marker orientation", way)) for way in ("down", "up")), "No marker board")


@req("040-4.1.1.5")
def test_a_switched_level_1_group_lies_before_its_joint():
    moved("040-4.1.1.5", LEVEL_1, "cTAF", 7986.2, 7986.3)
    moved("040-4.1.1.5", LEVEL_1, "cTAF", 7980, 7999)


@req("040-4.1.1.6")
def test_at_most_eight_balises_in_0_8_s():
    """32 m at 40 m/s, whichever way the groups face."""
    four = LIGHTS(G1=balises(1000), G2=balises(1008, way="down"), G3=balises(1016), G4=balises(1024), G5=balises(0))
    moved("040-4.1.1.6", four, "G5", 1033, 1032, named="G1")


@req("040-4.3.2.1", "040-4.2.2.1")
def test_what_one_ma_has_to_say_fits_a_message():
    level_2 = LIGHTS(A={"kind": "marker"}, B={"kind": "marker"})

    def groups(count, from_m):
        return level_2(**{f"G{n}": balises(from_m + 40 * n) for n in range(count)})

    def restricted(count):
        over = {f"R{n}": {"over": f"t@{3100 + 100 * n}..{3150 + 100 * n}", "speed": "70 km/h"} for n in range(count)}
        return level_2.given(restrictions=over)

    def hilly(plant, count):
        return plant.on(gradient={0: 0} | {3010 + 40 * n: f"{1 + n % 2} permille" for n in range(count)})

    limit("040-4.3.2.1", groups(30, 3100), groups(31, 3100), "A-B")
    limit("040-4.3.2.1", groups(30, 3800), groups(31, 3800), "A", "warning")
    limit("040-4.3.2.1", restricted(10), restricted(11), "A-B")
    limit("040-4.2.2.1", hilly(level_2, 30), hilly(groups(80, 3100)(B=6900), 30), "A-B")


@req("041-5.2.1.3")
def test_a_unit_has_time_to_change_level():
    """3.5 s are 140 m before the Hsi at 9 995, and 2 s are 80 m."""
    moved("041-5.2.1.3", ALT_2, "LTO", 9855, 9856, "warning")
    moved("041-5.2.1.3", ALT_2, "LTO", 9855, 9915, "warning")


@req("041-5.3.1.1")
def test_a_unit_is_sure_to_have_left_the_slow_stretch():
    """It changes level 15 m past the LTO by its odometer: 75 + 15 = 12 + 5 + 5 % of (1 445 + 15)."""
    moved("041-5.3.1.1", ALT_2, "LTA2", 8405, 8404, "warning", named="LTO")
    (note,) = (each for each in ALT_2(LTA2={"roles": []}).checked().notes if each.requirement == "041-5.3.1.1")
    assert note.remedy == 'Add a group with the role "LTA" at t@9350 up.'


SHORT = ALT_1(L2=8800, H_L2=8795, cTAF2=8790, O_L2=8000, L1=7500, H_L1=7495, O_L1=6700, L0=5000, H_L0=4995)


@req("0625-6.3a")
def test_atc_is_told_of_a_stop_over_as_many_blocks_as_it_takes():
    """L2 stands 1 200 m before M, so L1 has to tell of M. An Fsi may lie 30 m inside the 1 462.9 m."""
    needs("0625-6.3a", SHORT, "H_L1", "M")
    needs("0625-6.3a", SHORT, "H_L2", "L2")
    moved("0625-6.3a", ALT_2C(Rfsi=None), "Fsi", 8567, 8568, named="M")


@req("0625-6.3a")
def test_a_train_with_weak_brakes_is_told_in_time():
    """3 s at 40 m/s, 800 / b and 20 m, against the 2 205 m from H_L2."""
    good, bad = (ALT_1.given(trains=[{"service_brake": b}]) for b in (0.388, 0.387))
    limit("0625-6.3a", good, bad, "M")


@req("0629-8.1h")
def test_on_short_blocks_t_taf_ends_at_the_first_signal_that_tells_of_the_marker_board():
    """15 s are 600 m before L1, not L2."""
    moved("0629-8.1h", SHORT, "cTAF1", 6900, 6901)


@req("0629-8.1t")
def test_a_train_with_slow_brakes_needs_a_longer_ma_at_line_speed():
    """The RBC through-signals 144 km/h with 1 463 m of MA, and a 750 m freight's unit needs over 2 km at 100 km/h."""
    plant = ALT_2(A=signal(11500), B=signal(13500)).given(trains=["express", "freight-750"])
    good, bad = (plant.given(rbc={"clear_ahead": m}) for m in (1501, 1500))
    limit("0629-8.1t", good, bad, "LTO")
    assert ALT_2.checked().requirements["0629-8.1t"] == "not checked"


@req("0629-8.1t")
def test_from_system_m_the_lto_leaves_each_train_room_to_stop():
    limit("0629-8.1t", MANUAL.given(trains=["express"]), MANUAL.given(trains=["freight-750"]), "LTO")


@req("0629-8.1r")
@pytest.mark.parametrize("plant", [ALT_2, LEVEL_1])
def test_the_re_group_checks_the_level(plant):
    limit("0629-8.1r", plant, plant(RE={"roles": ["RE"]}), "RE", "warning")


@req("0629-7.1a", "0629-7.2d", "0629-8.2b")
def test_the_exit_to_a_neighbouring_stations_entry_signal():
    direct = ALT_2(U=signal(9900, "block", "down", plate="H"), H_U=9905, HT=9920, LTO_stm=9850, N=10500)
    assert direct.checked().findings == []
    moved("0629-7.1a", direct, "U", 9900, 9901)
    moved("0629-7.2d", direct, "LTO_stm", 9860, 9861)
    limit("0629-8.2b", direct, direct(U={"plate": "M"}), "U")
    limit("0629-8.2b", direct, direct.but(joints=[8520, 9950]), "U", "warning")
