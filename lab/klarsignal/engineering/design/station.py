"""The E2 side of a design: the exit (TDOK 2013:0629 7.2 to 10.2), a station with a loop, and a line to run up on."""

from typing import Final, NamedTuple

from klarsignal.engineering.design.brief import EXIT_M, Brief, tens
from klarsignal.engineering.design.neighbour_side import HSI_M, LEVEL_1_M, NeighbourSide
from klarsignal.engineering.design.placed_objects import Sheet
from klarsignal.messages.units import KMH

POINTS_M: Final = 320.0
CLEAR_OF_POINTS_M: Final = 250.0
"""From points to the marker boards before them: more than the protection distance."""
_SECTION_M: Final = 2000.0


class Station(NamedTuple):
    far_points_m: float
    markers_m: list[float]
    """On the line beyond, from the station's entry outwards."""
    end_m: float

    @property
    def start_m(self) -> float:
        """Where an outbound train's front starts."""
        return self.markers_m[-1] + 50


def lay_station(brief: Brief, sheet: Sheet, side: NeighbourSide) -> Station:
    sheet.signal("21", 0.0, True, "plate: E2", "the first marker board: the boundary")
    lta_m = _exit(brief, sheet, side)
    far_m = max(POINTS_M + 2 * CLEAR_OF_POINTS_M + max(700.0, tens(brief.train_length_m + 100)), lta_m + 400)
    for track, inner, outer in (("1", "31", "32"), ("2", "33", "34")):
        sheet.signal(inner, far_m - CLEAR_OF_POINTS_M, True, track=track)
        sheet.signal(outer, POINTS_M + CLEAR_OF_POINTS_M, False, track=track)
        sheet.balises(f"P{track}", far_m - CLEAR_OF_POINTS_M - 100, True, ["check"], track=track)
    markers_m = [far_m + 200]
    while len(markers_m) < 3 or markers_m[-1] < lta_m + brief.run_up_m(0.0) + 300:
        markers_m.append(markers_m[-1] + _SECTION_M)
    sheet.signal("22", markers_m[0], False)
    for index, at_m in enumerate(markers_m[1:]):
        sheet.signal(str(42 + 2 * index), at_m, False)
        sheet.signal(str(41 + 2 * index), at_m, True)
    for index, at_m in enumerate(markers_m):
        sheet.balises(f"P{3 + index}", at_m + 150, True, ["check"])
    return Station(far_m, markers_m, markers_m[-1] + max(600.0, tens(brief.train_length_m + 100)))


def _exit(brief: Brief, sheet: Sheet, side: NeighbourSide) -> float:
    """Returns where the exit is announced."""
    if brief.kind == "s-simple":
        sheet.signal("12", 0.0, False, "plate: S", "11.2: back to back with the first marker board")
        return 0.0
    system, expect = side.system, "" if side.exit_has_distant else ", expect: nothing"
    name, at_m = "I2" if brief.direct_exit else "U2", brief.exit_m
    if brief.direct_exit:
        clause = "9.2: the neighbour's entry signal, one track circuit outside the first marker board"
        sheet.signal(name, at_m, False, f"kind: block, plate: {system}{expect}", clause)
    else:
        sheet.signal(
            name, at_m, False, f"kind: exit block, plate: {system}{expect}", "8.2: 100 m inside the entry board"
        )
    if system == "E1":
        sheet.balises("LTO_e1", EXIT_M + LEVEL_1_M, False, ["LTO_e1", "MA"], "10.2: just before the signal", "U2")
        return _announce(sheet, "LTA_e1", EXIT_M + LEVEL_1_M + brief.run_m(8), "10.2: at least 5 s before the boundary")
    speed, lto_m, hsi_m = f"speed: {round(brief.speed_mps / KMH, 3):g} km/h", at_m - 50, at_m + HSI_M
    sheet.balises("LTO_stm", lto_m, False, ["LTO_stm"], "7.2: about 50 m after the exit signal")
    sheet.atc(f"H_{name}", hsi_m, False, "Hsi", f"signal: {name}", "8.2: gives the exit signal's aspect")
    if system == "H" or brief.atc:
        first_m, clause = hsi_m + 15, "7.2, assumed as 8.2" if brief.atc else "8.2"
        sheet.atc("HT", first_m, False, "HT", speed, f"{clause}: the line speed, just before the Hsi")
    else:
        first_m = hsi_m + 185
        sheet.atc("Fsi_U2", first_m, False, "Fsi", clause="7.2: fixed, at least 60 m before the OTG")
        for name, before_m in (("OTG_1", 120), ("OTG_2", 60)):
            sheet.atc(name, hsi_m + before_m, False, "OTG", speed, f"7.2: about {before_m} m before the Hsi")
        sheet.atc("GMO_out", lto_m - 110, False, "GMO", clause="7.2: at least 100 m after the LTO")
        sheet.board("T_GMO", lto_m - 110, False, "ATC ends", "7.2: at the GMO")
    at_m = max(lto_m + brief.run_m(brief.timing.t_ack_s), first_m + brief.run_m(brief.timing.t_atc_init_s))
    return _announce(sheet, "LTA_stm", at_m, "7.2: T_ack before the LTO, and T_atc_init before the first ATC group")


def _announce(sheet: Sheet, role: str, at_m: float, clause: str) -> float:
    if at_m < POINTS_M - 10:
        sheet.balises(role, at_m, False, [role], clause)
        return at_m
    at_m = max(at_m, POINTS_M + 10)
    for track in ("1", "2"):
        sheet.balises(f"{role}_{track}", at_m, False, [role], clause, track=track)
    return at_m
