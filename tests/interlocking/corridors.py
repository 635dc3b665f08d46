"""A single line in E2 with any number of two-track stations, and a boundary to system H at each end.

The bundled example `corridor` is `plant(10)` with `scenario(10, 6)`. The benchmark uses longer ones.
"""

OPEN_M, LOOP_M = 3000, 1200


def _boundary(side, track, heading):
    """0629 figure 3, alternative 2a. Positions count inwards from the plant's edge."""

    def at(m, inbound=True):
        return f"{track}@{m if heading == 'up' else 6300 - m} {'up' if (heading == 'up') == inbound else 'down'}"

    def piece(low, high):
        return f"{track}@{low}..{high}" if heading == "up" else f"{track}@{6300 - high}..{6300 - low}"

    s = side
    return {
        "sections": {
            **{f"{s}B{n}": piece(*ends) for n, ends in enumerate(((0, 1000), (1000, 3480), (3480, 4220)))},
            f"{s}EA": piece(4220, 6000),
            f"{s}S": piece(6000, 6100),
        },
        "lines": {f"H{s}": f"{{sections: [{s}B0, {s}B1, {s}B2, {s}EA]}}"},
        "signals": {
            f"{s}L1": f"{{at: {at(1000)}, kind: block}}",
            f"{s}L3": f"{{at: {at(3480)}, kind: block, expect: stop}}",
            f"{s}21": f"{{at: {at(6000)}, plate: E2}}",
            f"{s}U2": f"{{at: {at(6100, False)}, kind: exit block, plate: H}}",
            f"{s}L4": f"{{at: {at(3480, False)}, kind: block}}",
            f"{s}L2": f"{{at: {at(1000, False)}, kind: block}}",
        },
        "balises": {
            f"{s}RE": f"{{at: {at(2100)}, roles: [RE, check_stm]}}",
            f"{s}TAF": f"{{at: {at(3500)}, roles: [LTA, aTAF, RE]}}",
            f"{s}LTO": f"{{at: {at(5830)}, roles: LTO}}",
            f"{s}LTO_stm": f"{{at: {at(6050, False)}, roles: LTO_stm}}",
            f"{s}C1": f"{{at: {at(3488)}, roles: check_stm}}",
        },
        "atc": {
            f"{s}H_L1": f"{{at: {at(995)}, kind: Hsi, signal: {s}L1}}",
            f"{s}H_L3": f"{{at: {at(3475)}, kind: Hsi, signal: {s}L3}}",
            f"{s}Rfsi": f"{{at: {at(4200)}, kind: Rfsi, signal: {s}21}}",
            f"{s}H_21": f"{{at: {at(5995)}, kind: Hsi}}",
            f"{s}OTG": f"{{at: {at(6010)}, kind: OTG, speed: 40 km/h}}",
            f"{s}GMO": f"{{at: {at(6030)}, kind: GMO}}",
            f"{s}HT": f"{{at: {at(6120, False)}, kind: HT, speed: 160 km/h}}",
            f"{s}H_U2": f"{{at: {at(6105, False)}, kind: Hsi, signal: {s}U2}}",
            f"{s}H_L4": f"{{at: {at(3485, False)}, kind: Hsi, signal: {s}L4}}",
            f"{s}H_L2": f"{{at: {at(1005, False)}, kind: Hsi, signal: {s}L2}}",
        },
        "boards": {
            f"{s}O1": f"{{at: {at(4830)}, kind: radio orientation}}",
            f"{s}T_Rfsi": f"{{at: {at(4200)}, kind: repeater balises}}",
            f"{s}T_LTO": f"{{at: {at(5830)}, kind: radio signalling}}",
            f"{s}O2": f"{{at: {at(5200)}, kind: signal orientation, plates: [place]}}",
            f"{s}O_L3": f"{{at: {at(2680)}, kind: signal orientation}}",
            f"{s}O_L4": f"{{at: {at(4280, False)}, kind: signal orientation}}",
            f"{s}O_L2": f"{{at: {at(1800, False)}, kind: signal orientation}}",
        },
    }


def _station(n, last):
    s = f"S{n}"
    west, west_m = ("west", 6300) if n == 1 else (f"line{n - 1}", OPEN_M)
    east = "east" if n == last else f"line{n}"
    parts = {
        "tracks": {
            f"{s}.1": f"{{length: {LOOP_M} m, speed: 160 km/h, from: {s}.W normal, to: {s}.E normal}}",
            f"{s}.2": f"{{length: {LOOP_M} m, speed: 100 km/h, from: {s}.W reverse, to: {s}.E reverse}}",
        },
        "sections": {
            f"{s}.SW": f"[{west}@{west_m - 200}..{west_m}, {s}.1@0..250, {s}.2@0..250]",
            f"{s}.T1": f"{s}.1@250..950",
            f"{s}.T2": f"{s}.2@250..950",
            f"{s}.SE": f"[{s}.1@950..{LOOP_M}, {s}.2@950..{LOOP_M}, {east}@0..200]",
        },
        "controllers": {s: f"[{s}.SW, {s}.T1, {s}.T2, {s}.SE{', WS' * (n == 1)}, {'ES' if n == last else f'L{n}'}]"},
        "signals": {
            f"{s}.31": f"{{at: {s}.1@950 up}}",
            f"{s}.33": f"{{at: {s}.2@950 up}}",
            f"{s}.32": f"{{at: {s}.1@250 down}}",
            f"{s}.34": f"{{at: {s}.2@250 down}}",
        },
        "balises": {},
    }
    for track in (1, 2):
        west_roles, east_roles = (", roles: LTA_stm" * is_end for is_end in (n == 1, n == last))
        parts["balises"][f"{s}.P{track}W"] = f"{{at: {s}.{track}@400 down{west_roles}}}"
        parts["balises"][f"{s}.P{track}E"] = f"{{at: {s}.{track}@800 up{east_roles}}}"
    if n < last:
        parts["tracks"][east] = f"{{length: {OPEN_M} m, speed: 160 km/h, from: {s}.E tip, to: S{n + 1}.W tip}}"
        parts["sections"][f"L{n}"] = f"{east}@200..{OPEN_M - 200}"
        parts["signals"][f"{s}.22"] = f"{{at: {east}@200 down}}"
        parts["signals"][f"S{n + 1}.21"] = f"{{at: {east}@{OPEN_M - 200} up}}"
        parts["balises"][f"PL{n}"] = f"{{at: {east}@{OPEN_M // 2} up}}"
    return parts


def plant(stations):
    west = {"tracks": {"west": "{length: 6.3 km, speed: 160 km/h, from: open West, to: S1.W tip}"}}
    east = {"tracks": {"east": f"{{length: 6.3 km, speed: 160 km/h, from: S{stations}.E tip, to: open East}}"}}
    pieces = [west, _boundary("W", "west", "up"), *(_station(n, stations) for n in range(1, stations + 1))]
    pieces += [east, _boundary("E", "east", "down")]
    pieces += [{"balises": {"WLTA2": "{at: west@5330 up, roles: LTA}", "ELTA2": "{at: east@970 down, roles: LTA}"}}]
    text = (
        f"# A single line in E2 with {stations} two-track stations, S1 to S{stations}. At each end lies a boundary to\n"
        "# system H, arranged as in h-line-2a.\nformat: 1\nname: Corridor\n"
    )
    for key in ("tracks", "sections", "controllers", "lines", "signals", "balises", "atc", "boards"):
        text += f"\n{key}:\n" + "".join(f"  {k}: {v}\n" for piece in pieces for k, v in piece.get(key, {}).items())
    return text


def scenario(stations, trains_each_way, headway_min=10):
    eastwards = ", ".join(f"S{n}.31" for n in range(1, stations + 1))
    westwards = ", ".join(f"S{n}.34" for n in range(stations, 0, -1))
    text = (
        "format: 1\ndescription: An hour of traffic both ways on a single line, with meets and two boundaries.\n"
        "plant: corridor\n\ntrains:  # eastwards by track 1, and westwards by track 2\n"
    )
    names = []
    for n in range(trains_each_way):
        names += [101 + 2 * n, 102 + 2 * n]
        anchors = (f"&one [{eastwards}]", f"&two [{westwards}]") if n == 0 else ("*one", "*two")
        text += f"  {names[-2]}: {{at: west@600 up, starts: {n * headway_min} min, to: HE, via: {anchors[0]}}}\n"
        text += f"  {names[-1]}: {{at: east@5700 down, starts: {n * headway_min + 2} min, to: HW, via: {anchors[1]}}}\n"
    return text + "\nexpect:\n" + "".join(f"  {name}: {{arrives: true}}\n" for name in names)
