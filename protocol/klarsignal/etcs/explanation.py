"""What a raw value means, in a few words for a person (SUBSET-026 7.5).

A distance is not explained, since its unit is the Q_SCALE beside it.
"""

from klarsignal.etcs.messages import message_name
from klarsignal.etcs.variables import WIDTHS

_SPARE = "spare"
_LEVELS = "level 0|level NTC|level 1|level 2|level 3"
_DIRECTIONS = "reverse|nominal|unknown"
_REACTIONS = "train trip|service brake|no reaction"
_SESSION_ORDERS = "terminate session|establish session"
_CANT_DEFICIENCIES = "|".join(f"{mm} mm" for mm in (80, 100, 130, 150, 165, 180, 210, 225, 245, 275, 300))

# The meanings of 0, 1, 2 and so on. A value with none is spare.
_ENUMERATIONS = {
    "M_ACK": "no acknowledgement|acknowledgement required",
    "M_ADHESION": "slippery rail|non-slippery rail",
    "M_AIRTIGHT": "not fitted|fitted",
    "M_AXLELOADCAT": "A|HS17|B1|B2|C2|C3|C4|D2|D3|D4|D4XL|E4|E5",
    "M_DUP": "no duplicate|duplicates the next balise|duplicates the previous balise",
    "M_ERROR": "linking error|linked group inconsistent|unlinked group inconsistent|radio message inconsistent"
    "|radio sequence error|safe connection error|safety-critical fault|double linking error|double repositioning error",
    "M_LEVEL": _LEVELS,
    "M_LEVELTEXTDISPLAY": _LEVELS + "|any level",
    "M_LEVELTR": _LEVELS,
    "M_LOADINGGAUGE": "no interoperable gauge|G1|GA|GB|GC",
    "M_LOC": "now|at every balise group|not at balise groups",
    "M_MAMODE": "on sight|shunting|limited supervision",
    "M_MODE": "full supervision|on sight|staff responsible|shunting|unfitted|sleeping|stand by|trip|post trip"
    "|system failure|isolation|non leading|limited supervision|national system|reversing|passive shunting",
    "M_MODETEXTDISPLAY": "full supervision|on sight|staff responsible||unfitted||stand by|trip|post trip"
    "||||limited supervision||reversing|any mode",
    "M_NVCONTACT": _REACTIONS,
    "M_NVEBCL": "50 %|90 %|99 %|99.9 %|99.99 %|99.999 %|99.9999 %|99.99999 %|99.999999 %|99.9999999 %",
    "M_PLATFORM": "200 mm|300-380 mm|550 mm|580 mm|680 mm|685 mm|730 mm|760 mm|840 mm|900 mm|915 mm|920 mm|960 mm"
    "|1100 mm",
    "M_TRACKCOND": "non-stopping area|tunnel stopping area|sound horn|lower pantograph|radio hole|air tightness"
    "|no regenerative brake|no eddy current service brake|no magnetic shoe brake|main power switch off"
    "|no eddy current emergency brake",
    "M_VOLTAGE": "no traction system|AC 25 kV 50 Hz|AC 15 kV 16.7 Hz|DC 3 kV|DC 1.5 kV|DC 600/750 V",
    "NC_CDDIFF": _CANT_DEFICIENCIES,
    "NC_CDTRAIN": _CANT_DEFICIENCIES,
    "NC_DIFF": "freight in P|freight in G|passenger",
    "Q_ASPECT": "stop if in SH|go if in SH",
    "Q_DIFF": "cant deficiency|other, replaces cant deficiency|other, keeps cant deficiency",
    "Q_DIR": "reverse|nominal|both directions",
    "Q_DIRLRBG": _DIRECTIONS,
    "Q_DIRTRAIN": _DIRECTIONS,
    "Q_DLRBG": _DIRECTIONS,
    "Q_EMERGENCYSTOP": "accepted, EOA updated|accepted, EOA unchanged|unconditional stop|rejected, location passed",
    "Q_FRONT": "train length delay|no train length delay",
    "Q_GDIR": "downhill|uphill",
    "Q_INFILL": "enter|exit",
    "Q_LENGTH": "no integrity information|integrity confirmed by device|integrity confirmed by driver|integrity lost",
    "Q_LGTLOC": "min safe rear end|max safe front end",
    "Q_LINK": "unlinked|linked",
    "Q_LINKORIENTATION": "reverse|nominal",
    "Q_LINKREACTION": _REACTIONS,
    "Q_LOOPDIR": "opposite|same",
    "Q_LSSMA": "off|on",
    "Q_LXSTATUS": "protected|not protected",
    "Q_MAMODE": "SvL from the MA|SvL at the start of the profile",
    "Q_MEDIA": "balise|loop",
    "Q_MPOSITION": "opposite|same",
    "Q_NEWCOUNTRY": "same country|new country",
    "Q_NVEMRRLS": "release at standstill|release below the permitted speed",
    "Q_NVKVINTSET": "freight trains|conventional passenger trains",
    "Q_ORIENTATION": "reverse|nominal",
    "Q_PBDSR": "emergency brake|service brake",
    "Q_PLATFORM": "left|right|both sides",
    "Q_RBC": _SESSION_ORDERS,
    "Q_RIU": _SESSION_ORDERS,
    "Q_SCALE": "10 cm|1 m|10 m",
    "Q_SLEEPSESSION": "ignored when sleeping|also when sleeping",
    "Q_SRSTOP": "stop if in SR|go if in SR",
    "Q_STATUS": "invalid|valid|unknown",
    "Q_SUITABILITY": "loading gauge|axle load|traction system",
    "Q_TEXT": "level crossing not protected|acknowledgement",
    "Q_TEXTCLASS": "auxiliary|important",
    "Q_TEXTCONFIRM": "no confirmation|confirm|confirm, or service brake|confirm, or emergency brake",
    "Q_TEXTDISPLAY": "any event|all events",
    "Q_TRACKINIT": "profile follows|back to the initial state",
    "Q_UPDOWN": "train to track|track to train",
    "Q_VBCO": "remove cover|set cover",
}

# The meanings of the bits, from the least significant.
_BITSETS = {
    "M_LINEGAUGE": "G1|GA|GB|GC",
    "NC_TRAIN": "freight in P|freight in G|passenger",
    "Q_MARQSTREASON": "start selected|nearing the perturbation location|a timer is running out"
    "|track description deleted|track ahead free up to the transition",
}

# The meanings of the highest values, from all ones downwards (7.3.2.3).
_SPECIAL = {
    name: meanings.split("|")
    for meanings, names in {
        "unknown": "D_LOOP D_LRBG L_DOUBTOVER L_DOUBTUNDER L_LOOP N_AXLE NID_BG NID_LRBG NID_PRVLRBG T_TRAIN",
        "infinite": "D_NVROLL D_NVSTFF D_REVERSE D_SR L_MAMODE T_EMA T_ENDTIMER T_LOA T_NVCONTACT T_OL T_SECTIONTIMER",
        "now": "D_LEVELTR D_VALIDNV",
        "never": "D_CYCLOC T_CYCLOC T_CYCRQST T_MAR T_TIMEOUTRQST",
        "no limit": "D_TEXTDISPLAY L_TEXTDISPLAY M_CURRENT T_TEXTDISPLAY",
        "end of profile": "G_A V_STATIC",
        "national value": "V_MAMODE",
        "national value|calculated on board": "V_RELEASEDP V_RELEASEOL",
        "no limit|no limit, show time to indication|no limit, show target": "A_NVMAXREDADH1 A_NVMAXREDADH2 "
        "A_NVMAXREDADH3",
        "fits all telegrams|fits no telegram": "M_MCOUNT",
        "no more position calculation": "M_POSITION",
        "stored short number": "NID_RADIO",
        "last known RBC": "NID_RBC",
        "not revocable": "NID_TSR",
    }.items()
    for name in names.split()
}

# Resolution, unit and highest ordinary raw value, by name or else by prefix.
_QUANTITIES: dict[str, tuple[float, str, int | None]] = {
    "A_": (0.05, "m/s²", None),
    "G_": (1, "‰", None),
    "T_": (1, "s", None),
    "V_": (5, "km/h", 120),
    "L_MESSAGE": (1, "bytes", None),
    "L_PACKET": (1, "bits", None),
    "L_TRAIN": (1, "m", None),
    "L_TRAININT": (1, "m", None),
    "M_AXLELOAD": (0.5, "t", 80),
    "M_CURRENT": (10, "A", 1000),
    "M_NVAVADH": (0.05, "", 20),
    "M_NVKRINT": (0.05, "", None),
    "M_NVKTINT": (0.05, "", None),
    "M_NVKVINT": (0.02, "", None),
    "M_POSITION": (1, "m", 9_999_999),
    "Q_LOCACC": (1, "m", None),
    "Q_NVLOCACC": (1, "m", None),
    "T_TRAIN": (0.01, "s", None),
    "T_VBC": (1, "days", None),
}


def explain(name: str, raw: int) -> str:
    """The meaning of a variable's raw value, or "" where the number says it all. `name` may be a suffixed key."""
    if name not in WIDTHS:
        name = name.rpartition("_")[0]
    if name not in WIDTHS or raw >> WIDTHS[name]:
        return ""
    from_top = (1 << WIDTHS[name]) - 1 - raw
    if from_top < len(_SPECIAL.get(name, ())):
        return _SPECIAL[name][from_top]
    if name in _ENUMERATIONS:
        return _nth(_ENUMERATIONS[name], raw)
    if name in _BITSETS:
        meanings = [_nth(_BITSETS[name], bit) for bit in range(raw.bit_length()) if raw >> bit & 1]
        return ", ".join(dict.fromkeys(meanings)) or "none"
    return _by_own_rule(name, raw) or _quantity(name, raw)


def _nth(meanings: str, index: int) -> str:
    return dict(enumerate(meanings.split("|"))).get(index) or _SPARE


def _by_own_rule(name: str, raw: int) -> str:
    match name:
        case "NID_MESSAGE":
            return message_name(raw)
        case "M_VERSION":
            return f"{raw >> 4}.{raw & 15}"
        case "NID_LRBG" | "NID_PRVLRBG" | "NID_LTRBG":
            country, group = divmod(raw, 1 << WIDTHS["NID_BG"])
            return f"{country}/{group}"
        case "NID_MN" | "NID_OPERATIONAL" | "NID_RADIO":
            return f"{raw:0{WIDTHS[name] // 4}X}".rstrip("F")
        case "N_PIG":
            return f"balise {raw + 1}"
        case "N_TOTAL":
            return f"{raw + 1} in the group"
        case "D_REF" if raw >> 15:
            return str(raw - (1 << 16))
        case "L_NVKRINT":
            return f"{(0, 25, 50, 75, 100, 150)[raw] if raw < 6 else 100 * (raw - 4)} m"
        case "M_AXLELOAD" if raw == 126:
            return "above 40 t"
        case "V_MAIN" if raw == 0:
            return "trip order"
        case "X_TEXT":
            return repr(chr(raw))
    return ""


def _quantity(name: str, raw: int) -> str:
    quantity = _QUANTITIES.get(name) or _QUANTITIES.get(name[:2])
    if quantity is None:
        return ""
    resolution, unit, highest = quantity
    if highest is not None and raw > highest:
        return _SPARE
    number = str(raw * resolution) if resolution >= 1 else f"{raw * resolution:.2f}"
    return f"{number} {unit}".rstrip()
