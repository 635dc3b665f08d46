"""The packets of system version 2 (SUBSET-026 7.4).

A table holds what follows L_PACKET. The header before it is the same for all packets of a direction (7.3.3.2), except
for packets 0 and 255 to the train, which have only their number (7.3.3.5).
"""

from typing import NamedTuple

from klarsignal.etcs.layout import (
    REST,
    SLACK,
    Layout,
    Part,
    flagged,
    group,
    one_or_more,
    repeat,
    suffixed,
    unless,
    when,
)


class PacketTable(NamedTuple):
    name: str
    body: Layout


class PacketSet(NamedTuple):
    """The packets of one direction in one system version."""

    to_train: bool
    tables: dict[int, PacketTable]
    bare: int | None = None
    """The packet that has neither Q_DIR nor L_PACKET."""


def _table(name: str, *parts: Part) -> PacketTable:
    return PacketTable(name, group(*parts))


COVER_MARKER = 0
END_OF_INFORMATION = 255
UNKNOWN = _table("Unknown packet", REST)

_NTC = 1
_NATIONAL_SYSTEM_USER = 102
_PASSENGER_TRAINS = 1

BALISE_GROUP = group(flagged("Q_NEWCOUNTRY", "NID_C"), "NID_BG")
_LEVEL = group("M_LEVELTR", when("M_LEVELTR", _NTC, "NID_NTC"))
_TRACTION = group("M_VOLTAGE", unless("M_VOLTAGE", 0, "NID_CTRACTION"))

_SECTION_TIMER = flagged("Q_SECTIONTIMER", "T_SECTIONTIMER D_SECTIONTIMERSTOPLOC")
SECTIONS = group(
    repeat("sections", "L_SECTION", _SECTION_TIMER),
    "L_ENDSECTION",
    _SECTION_TIMER,
    flagged("Q_ENDTIMER", "T_ENDTIMER D_ENDTIMERSTARTLOC"),
    flagged("Q_DANGERPOINT", "D_DP V_RELEASEDP"),
    flagged("Q_OVERLAP", "D_STARTOL T_OL D_OL V_RELEASEOL"),
)

_KV_SET = group(
    "Q_NVKVINTSET",
    when(
        "Q_NVKVINTSET",
        _PASSENGER_TRAINS,
        "A_NVP12 A_NVP23",
        one_or_more("V_NVKVINT M_NVKVINT", suffixed("_HIGH", "M_NVKVINT"), key="kv_steps"),
    ),
    unless("Q_NVKVINTSET", _PASSENGER_TRAINS, one_or_more("V_NVKVINT M_NVKVINT", key="kv_steps")),
)
CORRECTION_FACTORS = flagged(
    "Q_NVKINT",
    one_or_more(_KV_SET, key="kv_sets"),
    one_or_more("L_NVKRINT M_NVKRINT", key="kr_steps"),
    "M_NVKTINT",
)
_NATIONAL_VALUES = group(
    "Q_SCALE D_VALIDNV",
    one_or_more("NID_C"),
    "V_NVSHUNT V_NVSTFF V_NVONSIGHT V_NVLIMSUPERV V_NVUNFIT V_NVREL D_NVROLL",
    "Q_NVSBTSMPERM Q_NVEMRRLS Q_NVGUIPERM Q_NVSBFBPERM Q_NVINHSMICPERM",
    "V_NVALLOWOVTRP V_NVSUPOVTRP D_NVOVTRP T_NVOVTRP D_NVPOTRP M_NVCONTACT T_NVCONTACT M_NVDERUN D_NVSTFF",
    "Q_NVDRIVER_ADHES A_NVMAXREDADH1 A_NVMAXREDADH2 A_NVMAXREDADH3 Q_NVLOCACC M_NVAVADH M_NVEBCL",
    CORRECTION_FACTORS,
)

_STATIC_SPEED = group(
    "D_STATIC V_STATIC Q_FRONT",
    repeat("categories", "Q_DIFF", when("Q_DIFF", 0, "NC_CDDIFF"), when("Q_DIFF", (1, 2), "NC_DIFF"), "V_DIFF"),
)

_SUITABILITY = group(
    "D_SUITABILITY Q_SUITABILITY",
    when("Q_SUITABILITY", 0, "M_LINEGAUGE"),
    when("Q_SUITABILITY", 1, "M_AXLELOADCAT"),
    when("Q_SUITABILITY", 2, _TRACTION),
)

TEXT_EVENTS = group(
    "Q_SCALE Q_TEXTCLASS Q_TEXTDISPLAY D_TEXTDISPLAY M_MODETEXTDISPLAY M_LEVELTEXTDISPLAY",
    when("M_LEVELTEXTDISPLAY", _NTC, "NID_NTC"),
    "L_TEXTDISPLAY T_TEXTDISPLAY",
    suffixed("_END", "M_MODETEXTDISPLAY M_LEVELTEXTDISPLAY"),
    when("M_LEVELTEXTDISPLAY_END", _NTC, suffixed("_END", "NID_NTC")),
)
_TEXT_CONDITIONS = group(
    TEXT_EVENTS,
    "Q_TEXTCONFIRM",
    unless("Q_TEXTCONFIRM", 0, "Q_CONFTEXTDISPLAY", flagged("Q_TEXTREPORT", "NID_TEXTMESSAGE NID_C NID_RBC")),
)


def profile_or_reset(*element: Part) -> Layout:
    """A profile, or the place from which its initial state applies again."""
    return group("Q_SCALE", flagged("Q_TRACKINIT", "D_TRACKINIT"), when("Q_TRACKINIT", 0, one_or_more(*element)))


_TO_TRAIN = {
    0: _table("Virtual balise cover marker", "NID_VBCMK"),
    2: _table("System version order", "M_VERSION"),
    3: _table("National values", _NATIONAL_VALUES),
    5: _table("Linking", "Q_SCALE", one_or_more("D_LINK", BALISE_GROUP, "Q_LINKORIENTATION Q_LINKREACTION Q_LOCACC")),
    6: _table("Virtual balise cover order", "Q_VBCO NID_VBCMK NID_C", when("Q_VBCO", 1, "T_VBC")),
    12: _table("Level 1 movement authority", "Q_SCALE V_MAIN V_EMA T_EMA", SECTIONS),
    13: _table(
        "Staff responsible distance from loop",
        "Q_SCALE",
        suffixed("_MAIN", "Q_NEWCOUNTRY"),
        when("Q_NEWCOUNTRY_MAIN", 1, suffixed("_MAIN", "NID_C")),
        suffixed("_MAIN", "NID_BG"),
        one_or_more(BALISE_GROUP, "D_SR"),
    ),
    15: _table("Level 2/3 movement authority", "Q_SCALE V_EMA T_EMA", SECTIONS),
    16: _table("Repositioning information", "Q_SCALE L_SECTION"),
    21: _table("Gradient profile", "Q_SCALE", one_or_more("D_GRADIENT Q_GDIR G_A")),
    27: _table("International static speed profile", "Q_SCALE", one_or_more(_STATIC_SPEED)),
    39: _table("Change of traction system", "Q_SCALE D_TRACTION", _TRACTION),
    40: _table("Change of allowed current consumption", "Q_SCALE D_CURRENT M_CURRENT"),
    41: _table("Level transition order", "Q_SCALE D_LEVELTR", one_or_more(_LEVEL, "L_ACKLEVELTR")),
    42: _table("Session management", "Q_RBC NID_C NID_RBC NID_RADIO Q_SLEEPSESSION"),
    44: _table("Data for outside applications", "NID_XUSER", when("NID_XUSER", _NATIONAL_SYSTEM_USER, "NID_NTC"), REST),
    45: _table("Radio network registration", "NID_MN"),
    46: _table("Conditional level transition order", one_or_more(_LEVEL)),
    49: _table("List of balises for SH area", repeat("groups", BALISE_GROUP)),
    51: _table(
        "Axle load speed profile",
        profile_or_reset("D_AXLELOAD L_AXLELOAD Q_FRONT", repeat("categories", "M_AXLELOADCAT V_AXLELOAD")),
    ),
    52: _table("Permitted braking distance", profile_or_reset("D_PBD Q_GDIR G_PBDSR Q_PBDSR D_PBDSR L_PBDSR")),
    57: _table("Movement authority request parameters", "T_MAR T_TIMEOUTRQST T_CYCRQST"),
    58: _table("Position report parameters", "Q_SCALE T_CYCLOC D_CYCLOC M_LOC", repeat("locations", "D_LOC Q_LGTLOC")),
    63: _table("List of balises in SR authority", repeat("groups", BALISE_GROUP)),
    64: _table("Inhibition of revocable TSRs from balises"),
    65: _table("Temporary speed restriction", "Q_SCALE NID_TSR D_TSR L_TSR Q_FRONT V_TSR"),
    66: _table("Temporary speed restriction revocation", "NID_TSR"),
    67: _table("Big metal masses", "Q_SCALE", one_or_more("D_TRACKCOND L_TRACKCOND")),
    68: _table("Track condition", profile_or_reset("D_TRACKCOND L_TRACKCOND M_TRACKCOND")),
    69: _table("Station platforms", profile_or_reset("D_TRACKCOND L_TRACKCOND M_PLATFORM Q_PLATFORM")),
    70: _table("Route suitability data", profile_or_reset(_SUITABILITY)),
    71: _table("Adhesion factor", "Q_SCALE D_ADHESION L_ADHESION M_ADHESION"),
    72: _table("Plain text message", _TEXT_CONDITIONS, repeat("text", "X_TEXT", counter="L_TEXT")),
    76: _table("Fixed text message", _TEXT_CONDITIONS, "Q_TEXT"),
    79: _table("Geographical position", "Q_SCALE", one_or_more(BALISE_GROUP, "D_POSOFF Q_MPOSITION M_POSITION")),
    80: _table("Mode profile", "Q_SCALE", one_or_more("D_MAMODE M_MAMODE V_MAMODE L_MAMODE L_ACKMAMODE Q_MAMODE")),
    88: _table(
        "Level crossing information",
        "Q_SCALE NID_LX D_LX L_LX",
        flagged("Q_LXSTATUS", "V_LX", flagged("Q_STOPLX", "L_STOPLX")),
    ),
    90: _table("Track ahead free up to level 2/3 transition location", BALISE_GROUP),
    131: _table("RBC transition order", "Q_SCALE D_RBCTR NID_C NID_RBC NID_RADIO Q_SLEEPSESSION"),
    132: _table("Danger for shunting", "Q_ASPECT"),
    133: _table(
        "Radio infill area", "Q_SCALE Q_RIU NID_C NID_RIU NID_RADIO D_INFILL", suffixed("_MAIN", "NID_C NID_BG")
    ),
    134: _table("End of loop marker", "Q_SCALE NID_LOOP D_LOOP L_LOOP Q_LOOPDIR Q_SSCODE"),
    135: _table("Stop shunting on desk opening"),
    136: _table("Infill location reference", BALISE_GROUP),
    137: _table("Stop if in staff responsible", "Q_SRSTOP"),
    138: _table("Reversing area", "Q_SCALE D_STARTREVERSE L_REVERSEAREA"),
    139: _table("Reversing supervision", "Q_SCALE D_REVERSE V_REVERSE"),
    140: _table("Train running number from RBC", "NID_OPERATIONAL"),
    141: _table("Default gradient for temporary speed restriction", "Q_GDIR G_TSR"),
    143: _table("Session management with neighbouring radio infill unit", "Q_RIU NID_C NID_RIU NID_RADIO"),
    145: _table("Inhibition of balise group message consistency reaction"),
    180: _table("LSSMA display toggle order", flagged("Q_LSSMA", "T_LSSMA")),
    181: _table("Generic LS function marker"),
    254: _table("Default balise, loop or RIU information"),
    255: _table("End of information"),
}

_POSITION = group(
    "D_LRBG Q_DIRLRBG Q_DLRBG L_DOUBTOVER L_DOUBTUNDER Q_LENGTH",
    when("Q_LENGTH", (1, 2), "L_TRAININT"),
    "V_TRAIN Q_DIRTRAIN M_MODE M_LEVEL",
    when("M_LEVEL", _NTC, "NID_NTC"),
)

_FROM_TRAIN = {
    0: _table("Position report", "Q_SCALE NID_LRBG", _POSITION),
    1: _table("Position report based on two balise groups", "Q_SCALE NID_LRBG NID_PRVLRBG", _POSITION),
    2: _table("On-board supported system versions", one_or_more("M_VERSION")),
    # Of versions 1.x and 2.0. The open-source EVC sends an empty list with 64 more zeros after it.
    3: _table("On-board telephone numbers", repeat("numbers", "NID_RADIO"), SLACK),
    4: _table("Error reporting", "M_ERROR"),
    5: _table("Train running number", "NID_OPERATIONAL"),
    9: _table("Level 2/3 transition information", "NID_LTRBG"),
    11: _table(
        "Validated train data",
        "NC_CDTRAIN NC_TRAIN L_TRAIN V_MAXTRAIN M_LOADINGGAUGE M_AXLELOADCAT M_AIRTIGHT N_AXLE",
        repeat("voltages", _TRACTION),
        repeat("ntcs", "NID_NTC"),
    ),
    44: _table("Data for outside applications", "NID_XUSER", REST),
}

TO_TRAIN = PacketSet(True, _TO_TRAIN, COVER_MARKER)
FROM_TRAIN = PacketSet(False, _FROM_TRAIN)
