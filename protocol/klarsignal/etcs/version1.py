"""The packets and messages of system versions 1.0 and 1.1, as exceptions to version 2 (SUBSET-026 3.4.0, 6.5.1)."""

from klarsignal.etcs.layout import REST, SLACK, Part, group, older, one_or_more, repeat, when
from klarsignal.etcs.messages import MESSAGES, MessageTable
from klarsignal.etcs.packets import (
    BALISE_GROUP,
    CORRECTION_FACTORS,
    FROM_TRAIN,
    SECTIONS,
    TEXT_EVENTS,
    TO_TRAIN,
    UNKNOWN,
    PacketSet,
    PacketTable,
    profile_or_reset,
)

COVER_MARKER_1 = 200
BRAKING_VALUES = 203

ONLY_IN_VERSION_2 = frozenset({0, 13, 40, 52, 64, 69, 76, 88, 143, 180, 181})
"""Packets to the train that are not in the table of 6.5.1.5.2."""

NOT_IN_1_0 = frozenset({2, 6, 135, 145, 200, 203, 206, 207, 239})
"""6.5.1.7.1"""

BRAKING_VARIABLES = (
    "Q_NVGUIPERM Q_NVSBFBPERM Q_NVINHSMICPERM A_NVMAXREDADH1 A_NVMAXREDADH2 A_NVMAXREDADH3 M_NVAVADH M_NVEBCL"
)

_END_SPEED = group(older("V_EMA", "V_LOA"), older("T_EMA", "T_LOA"))

_CHANGED_TO_TRAIN: dict[int, tuple[Part, ...]] = {
    3: (
        "Q_SCALE D_VALIDNV",
        repeat("countries", "NID_C"),
        "V_NVSHUNT V_NVSTFF V_NVONSIGHT V_NVUNFIT V_NVREL D_NVROLL",
        older("Q_NVSBTSMPERM", "Q_NVSRBKTRG"),
        "Q_NVEMRRLS V_NVALLOWOVTRP V_NVSUPOVTRP D_NVOVTRP T_NVOVTRP D_NVPOTRP",
        "M_NVCONTACT T_NVCONTACT M_NVDERUN D_NVSTFF Q_NVDRIVER_ADHES",
    ),
    12: ("Q_SCALE V_MAIN", _END_SPEED, SECTIONS),
    15: ("Q_SCALE", _END_SPEED, SECTIONS),
    27: ("Q_SCALE", one_or_more("D_STATIC V_STATIC Q_FRONT", repeat("categories", "NC_DIFF V_DIFF"))),
    39: ("Q_SCALE D_TRACTION M_TRACTION",),
    44: ("NID_XUSER", REST),
    # 6.5.1.5.10 does not say whether the profile's variables follow a reset, so whatever follows is let through.
    51: (
        "Q_SCALE Q_TRACKINIT",
        when(
            "Q_TRACKINIT",
            0,
            one_or_more("D_AXLELOAD L_AXLELOAD Q_FRONT", repeat("categories", "M_AXLELOAD V_AXLELOAD")),
        ),
        when("Q_TRACKINIT", 1, SLACK),
    ),
    70: (
        profile_or_reset(
            "D_SUITABILITY Q_SUITABILITY",
            when("Q_SUITABILITY", 1, "M_AXLELOAD"),
            when("Q_SUITABILITY", 2, "M_TRACTION"),
        ),
    ),
    72: (TEXT_EVENTS, "Q_TEXTCONFIRM", repeat("text", "X_TEXT", counter="L_TEXT")),
    79: ("Q_SCALE", one_or_more(BALISE_GROUP, "D_POSOFF Q_MPOSITION", older("M_POSITION", "M_POSITION", 20))),
    80: ("Q_SCALE", one_or_more("D_MAMODE M_MAMODE V_MAMODE L_MAMODE L_ACKMAMODE")),
}

_CHANGED_FROM_TRAIN: dict[int, tuple[Part, ...]] = {
    11: (
        "NID_OPERATIONAL NC_TRAIN L_TRAIN V_MAXTRAIN M_LOADINGGAUGE M_AXLELOAD M_AIRTIGHT",
        repeat("tractions", "M_TRACTION"),
        repeat("ntcs", "NID_NTC"),
    ),
}

_ADDED_IN_1_1 = {
    COVER_MARKER_1: TO_TRAIN.tables[0],
    BRAKING_VALUES: PacketTable("National values for braking curves", group(BRAKING_VARIABLES, CORRECTION_FACTORS)),
    206: PacketTable(
        "Track condition", profile_or_reset("D_TRACKCOND L_TRACKCOND", older("M_TRACKCOND", "M_TRACKCONDBC"))
    ),
    207: TO_TRAIN.tables[70],
    239: TO_TRAIN.tables[39],
}


def _tables(present: PacketSet, absent: frozenset[int], changed: dict[int, tuple[Part, ...]]) -> dict[int, PacketTable]:
    return {
        nid: table._replace(body=group(*changed[nid])) if nid in changed else table
        for nid, table in present.tables.items()
        if nid not in absent
    }


TO_TRAIN_1 = PacketSet(True, _tables(TO_TRAIN, ONLY_IN_VERSION_2, _CHANGED_TO_TRAIN) | _ADDED_IN_1_1)
FROM_TRAIN_1 = PacketSet(False, _tables(FROM_TRAIN, frozenset({2, 5}), _CHANGED_FROM_TRAIN))

_CHANGED_BODIES = {
    15: group("T_TRAIN M_ACK NID_LRBG NID_EM Q_SCALE Q_DIR D_EMERGENCYSTOP"),
    34: group("T_TRAIN M_ACK NID_LRBG Q_SCALE Q_DIR D_TAFDISPLAY L_TAFDISPLAY"),
    132: group("T_TRAIN NID_ENGINE Q_TRACKDEL"),
}

_COMMON = (3, 5, 39, 41, 42, 44, 45, 51, 57, 58, 65, 66, 68, 70, 71, 72, 79, 131, 138, 139, 140, 203, 206, 207, 239)
_CHANGED_OPTIONS = {
    3: (21, 27, 49, 80, *_COMMON),
    9: (80,),
    24: (21, 27, 254, *_COMMON),
    28: (49, *_COMMON),
    33: (21, 27, 80, *_COMMON),
    37: (5, 21, 27, 39, 41, 44, 51, 65, 66, 68, 70, 71, 80, 138, 139, 206, 207, 239),
    136: (4, 44),
    157: (4, 44),
    159: (3,),
}

MESSAGES_1: dict[int, MessageTable] = {
    nid: table._replace(
        body=_CHANGED_BODIES.get(nid, table.body),
        packets=TO_TRAIN_1 if table.packets.to_train else FROM_TRAIN_1,
        may=_CHANGED_OPTIONS.get(nid, table.may),
    )
    for nid, table in MESSAGES.items()
    if nid != 158
}


def packet_name(nid: int, to_train: bool) -> str:
    """No number means one thing in version 1 and another in version 2."""
    if to_train:
        return TO_TRAIN.tables.get(nid, _ADDED_IN_1_1.get(nid, UNKNOWN)).name
    return FROM_TRAIN.tables.get(nid, UNKNOWN).name
