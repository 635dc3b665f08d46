"""The short orders: level (41, 46), session (42, 45), track ahead free (90), speed (65) and national values (3)."""

from typing import Final

from msgspec import Struct

from klarsignal.etcs import Packet, packet
from klarsignal.messages.train import Brake, Level
from klarsignal.messages.units import KMH
from klarsignal.semantics import codes

_NOW: Final = 32767
_LAST_KNOWN: Final = 16383
_SHORT_NUMBER: Final = (1 << 64) - 1
"""NID_RADIO: call the number that is stored on board."""


class LevelOrder(Struct, frozen=True, gc=False):
    level: Level
    distance_m: float | None
    """`None` is now."""
    acknowledge_m: float = 0.0
    """How far before the transition the driver is asked."""


class National(Struct, frozen=True, gc=False):
    """The national values that the on-board unit acts on."""

    on_sight_mps: float
    release_mps: float
    contact_s: float | None
    contact_reaction: Brake
    accuracy_m: float
    staff_mps: float = 40 * KMH
    shunting_mps: float = 30 * KMH
    unfitted_mps: float = 100 * KMH
    override_m: float = 200.0
    override_s: float = 60.0
    override_mps: float = 30 * KMH


DEFAULT_NATIONAL: Final = National(30 * KMH, 40 * KMH, None, Brake.NONE, 12.0)
"""What a unit goes by until it has accepted others (SUBSET-026 A.3.2)."""


class Temporary(Struct, frozen=True, gc=False):
    """A temporary speed restriction."""

    nid: int
    from_m: float
    to_m: float
    speed_mps: float
    length_delay: bool = True


def level_order_packet(order: LevelOrder, nid_ntc: int, nominal: bool = True) -> Packet:
    scale, unit_m = (codes.IN_TENS, 10) if (order.distance_m or 0) > codes.LONGEST else (codes.IN_METRES, 1)
    return packet(
        41,
        Q_DIR=int(nominal),
        Q_SCALE=scale,
        D_LEVELTR=_NOW if order.distance_m is None else codes.up(order.distance_m / unit_m),
        M_LEVELTR=codes.LEVEL_CODES[order.level],
        NID_NTC=nid_ntc if order.level is Level.NTC else None,
        L_ACKLEVELTR=codes.up(order.acknowledge_m / unit_m),
    )


def read_level_order(order: Packet) -> LevelOrder | None:
    """The first level in the table of priority that is modelled (5.10.2.4)."""
    unit_m = codes.scale_m(order)
    distance_m = None if order["D_LEVELTR"] == _NOW else order["D_LEVELTR"] * unit_m
    for choice in codes.elements(order):
        if level := codes.LEVELS.get(choice["M_LEVELTR"]):
            return LevelOrder(level, distance_m, choice["L_ACKLEVELTR"] * unit_m)
    return None


def conditional_order_packet(level: Level, nid_ntc: int) -> Packet:
    nid = nid_ntc if level is Level.NTC else None
    return packet(46, Q_DIR=codes.BOTH_WAYS, M_LEVELTR=codes.LEVEL_CODES[level], NID_NTC=nid)


def read_conditional_order(order: Packet) -> list[Level]:
    """The levels that are allowed here, by priority."""
    return [level for choice in codes.elements(order) if (level := codes.LEVELS.get(choice["M_LEVELTR"]))]


def network_packet(digits: str) -> Packet:
    return packet(45, Q_DIR=1, NID_MN=int(digits.ljust(6, "F"), 16))


def temporary_packet(restriction: Temporary, nominal: bool) -> Packet:
    scale, unit_m = (codes.IN_TENS, 10) if restriction.to_m > codes.LONGEST else (codes.IN_METRES, 1)
    start = codes.down(restriction.from_m / unit_m)
    return packet(
        65,
        Q_DIR=int(nominal),
        Q_SCALE=scale,
        NID_TSR=restriction.nid,
        D_TSR=start,
        L_TSR=codes.up(restriction.to_m / unit_m - start),
        Q_FRONT=int(not restriction.length_delay),
        V_TSR=codes.speed_code(restriction.speed_mps),
    )


def read_temporary(order: Packet, reference_m: float = 0.0) -> Temporary:
    from_m = reference_m + order["D_TSR"] * codes.scale_m(order)
    to_m = from_m + order["L_TSR"] * codes.scale_m(order)
    return Temporary(order["NID_TSR"], from_m, to_m, codes.speed_of(order["V_TSR"]), order["Q_FRONT"] == 0)


def session_packet(establish: bool, nid_c: int, nid_rbc: int, q_dir: int = 1) -> Packet:
    return packet(
        42, Q_DIR=q_dir, Q_RBC=int(establish), NID_C=nid_c, NID_RBC=nid_rbc, NID_RADIO=_SHORT_NUMBER, Q_SLEEPSESSION=0
    )


def read_called_rbc(order: Packet) -> int | None:
    """NID_C * 16384 + NID_RBC. `None` is the last that the unit knew (7.5.1.96)."""
    return None if order["NID_RBC"] == _LAST_KNOWN else order["NID_C"] << 14 | order["NID_RBC"]


def track_ahead_free_packet(own_nid_c: int, nid_c: int, nid_bg: int) -> Packet:
    abroad = nid_c != own_nid_c
    return packet(90, Q_DIR=1, Q_NEWCOUNTRY=int(abroad), NID_C=nid_c if abroad else None, NID_BG=nid_bg)


def read_track_ahead_free(order: Packet, own_nid_c: int) -> int:
    """The id of the balise group at the level transition."""
    return (order["NID_C"] if order["Q_NEWCOUNTRY"] else own_nid_c) << 14 | order["NID_BG"]


def national_values_packet(values: National, nid_c: int) -> Packet:
    """What `National` does not hold has the default of SUBSET-026 A.3.2."""
    return packet(
        3,
        Q_DIR=codes.BOTH_WAYS,
        Q_SCALE=codes.IN_METRES,
        D_VALIDNV=_NOW,
        NID_C=nid_c,
        V_NVSHUNT=codes.speed_code(values.shunting_mps),
        V_NVSTFF=codes.speed_code(values.staff_mps),
        V_NVONSIGHT=codes.speed_code(values.on_sight_mps),
        V_NVLIMSUPERV=codes.speed_code(100 * KMH),
        V_NVUNFIT=codes.speed_code(values.unfitted_mps),
        V_NVREL=codes.speed_code(values.release_mps),
        D_NVROLL=2,
        Q_NVSBTSMPERM=1,
        Q_NVEMRRLS=0,
        Q_NVGUIPERM=0,
        Q_NVSBFBPERM=0,
        Q_NVINHSMICPERM=1,
        V_NVALLOWOVTRP=0,
        V_NVSUPOVTRP=codes.speed_code(values.override_mps),
        D_NVOVTRP=codes.down(values.override_m),
        T_NVOVTRP=int(values.override_s),
        D_NVPOTRP=200,
        M_NVCONTACT=codes.REACTIONS.index(values.contact_reaction),
        T_NVCONTACT=255 if values.contact_s is None else int(values.contact_s),
        M_NVDERUN=1,
        D_NVSTFF=_NOW,
        Q_NVDRIVER_ADHES=0,
        A_NVMAXREDADH1=20,
        A_NVMAXREDADH2=14,
        A_NVMAXREDADH3=14,
        Q_NVLOCACC=codes.up(values.accuracy_m),
        M_NVAVADH=0,
        M_NVEBCL=9,
        Q_NVKINT=0,
    )


def read_national_values(values: Packet) -> National:
    return National(
        codes.speed_of(values["V_NVONSIGHT"]),
        codes.speed_of(values["V_NVREL"]),
        None if values["T_NVCONTACT"] == 255 else float(values["T_NVCONTACT"]),
        codes.REACTIONS[min(2, values["M_NVCONTACT"])],
        float(values["Q_NVLOCACC"]),
        codes.speed_of(values["V_NVSTFF"]),
        codes.speed_of(values["V_NVSHUNT"]),
        codes.speed_of(values["V_NVUNFIT"]),
        values["D_NVOVTRP"] * codes.scale_m(values),
        float(values["T_NVOVTRP"]),
        codes.speed_of(values["V_NVSUPOVTRP"]),
    )
