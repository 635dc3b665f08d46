"""What a trackside of version 2 would send, as version 1 says it: 6.6.3.2 and 6.6.3.3 read backwards."""

from collections.abc import Iterator, Sequence

from klarsignal.etcs.errors import UntranslatableError
from klarsignal.etcs.model import Given, Message, Packet, Values, values
from klarsignal.etcs.translation import tables
from klarsignal.etcs.translation.editing import (
    as_packet,
    changed,
    each_category,
    each_element,
    elements,
    looked_up,
    no_counterpart,
    with_packets,
)
from klarsignal.etcs.version1 import BRAKING_VALUES, NOT_IN_1_0, ONLY_IN_VERSION_2

_DISPENSABLE = frozenset({64, 69, 143, 145, 180, 181})
"""Packets that only inform or relax, and so can be left out where they do not exist."""

_NUMBERS_IN_1_1 = {new: old for old, new in tables.RENUMBERED.items()}
_SHIFTED_DISTANCES = {15: "D_EMERGENCYSTOP", 34: "D_TAFDISPLAY"}
_REVERSE, _NOMINAL = 0, 1
_LIMITED_SUPERVISION = 12

_PLAIN_NATIONAL_VALUES = (
    "Q_SCALE V_NVSHUNT V_NVSTFF V_NVONSIGHT V_NVUNFIT V_NVREL D_NVROLL Q_NVSBTSMPERM Q_NVEMRRLS V_NVALLOWOVTRP "
    "V_NVSUPOVTRP D_NVOVTRP T_NVOVTRP D_NVPOTRP M_NVCONTACT T_NVCONTACT M_NVDERUN D_NVSTFF Q_NVDRIVER_ADHES"
)


def version_code(minor: int) -> int:
    if minor not in (0, 1):
        raise UntranslatableError(f"there is no system version 1.{minor}")
    return 16 + minor


def message(new: Message, minor: int) -> Message:
    version = version_code(minor)
    changes: dict[str, Given] = {}
    if new.nid == 32:
        changes = {"M_VERSION": version}
    elif name := _SHIFTED_DISTANCES.get(new.nid):
        changes = {"D_REF": None, name: _from_the_lrbg(new, name)}
    return with_packets(new, packets(new.packets, minor), **changes)


def _from_the_lrbg(new: Message, name: str) -> int:
    """Version 1 cannot shift the reference here. D_REF is signed, and positive in the LRBG's nominal direction."""
    shift = new["D_REF"] - (new["D_REF"] >> 15 << 16)
    distance = new[name] + (shift if new["Q_DIR"] == _NOMINAL else -shift)
    if distance >> 15 or (shift and new["Q_DIR"] not in (_REVERSE, _NOMINAL)):
        raise no_counterpart(new, "D_REF")
    return distance


def packets(new: Sequence[Packet], minor: int) -> tuple[Packet, ...]:
    found: list[Packet] = []
    for packet in new:
        try:
            found += _packet(packet, minor)
        except UntranslatableError as error:
            raise error.within(f"packet {packet.nid}") from None
    return tuple(found)


def _packet(new: Packet, minor: int) -> Iterator[Packet]:
    match new.nid:
        case 0 if minor:
            yield as_packet(_NUMBERS_IN_1_1[0], new, Q_DIR=2)
        case nid if minor and nid in _NUMBERS_IN_1_1:
            yield as_packet(_NUMBERS_IN_1_1[nid], new)
        case nid if nid in ONLY_IN_VERSION_2 or (not minor and nid in NOT_IN_1_0):
            if nid not in _DISPENSABLE:
                raise UntranslatableError(f"version 1.{minor} has no such packet")
        case 3:
            yield from _national_values(new, minor)
        case 27:
            yield each_category(new, _speed_category)
        case 39:
            yield as_packet(39, _traction(new))
        case 44 if "NID_NTC" in new:
            size = new["DATA_BITS"]
            yield as_packet(44, new, NID_NTC=None, DATA_BITS=size + 8, DATA=new["NID_NTC"] << size | new["DATA"])
        case 51 if new["Q_TRACKINIT"]:
            raise no_counterpart(new, "Q_TRACKINIT")  # Version 1 would lift the restrictions from the LRBG on.
        case 51:
            yield each_category(new, _axle_load)
        case 68:
            yield each_element(new, _track_condition)
        case 70:
            yield each_element(new, _suitability)
        case 72:
            yield _text(new)
        case 79:
            yield each_element(new, _position)
        case 80:
            yield each_element(new, _mode)
        case _:
            yield new


def _national_values(new: Packet, minor: int) -> Iterator[Packet]:
    """Q_NVLOCACC and V_NVLIMSUPERV have no place in version 1, nor the braking values in 1.0: the defaults apply."""
    plain = {name: new[name] for name in _PLAIN_NATIONAL_VALUES.split()}
    start = 0 if new["D_VALIDNV"] == tables.NOW else new["D_VALIDNV"]
    countries = [values(NID_C=element["NID_C"]) for element in elements(new)]
    yield as_packet(3, values(**plain), Q_DIR=new["Q_DIR"], D_VALIDNV=start, countries=countries)
    if minor:
        elsewhere = [*plain, "D_VALIDNV", "NID_C", "further", "V_NVLIMSUPERV", "Q_NVLOCACC"]
        yield as_packet(BRAKING_VALUES, new, **dict.fromkeys(elsewhere))


def _speed_category(new: Values) -> Values:
    if new["Q_DIFF"] == 0:
        category = looked_up(tables.OLD_CANT_DEFICIENCIES, new, "NC_CDDIFF")
    elif new["Q_DIFF"] == 1:
        category = looked_up(tables.OLD_OTHER_CATEGORIES, new, "NC_DIFF")
    else:
        raise no_counterpart(new, "Q_DIFF")
    return values(NC_DIFF=category, V_DIFF=new["V_DIFF"])


def _traction(new: Values) -> Values:
    for traction, system in tables.TRACTIONS.items():
        if system == (new["M_VOLTAGE"], new.get("NID_CTRACTION")):
            return changed(new, M_VOLTAGE=None, NID_CTRACTION=None, M_TRACTION=traction)
    raise no_counterpart(new, "NID_CTRACTION")


def _axle_load(new: Values) -> Values:
    return changed(new, M_AXLELOADCAT=None, M_AXLELOAD=looked_up(tables.AXLE_LOADS, new, "M_AXLELOADCAT"))


def _track_condition(new: Values) -> Values:
    """In version 1.0, 0 to 2 are non-stopping areas: a tunnel, a bridge and any other."""
    return changed(new, M_TRACKCOND=looked_up({0: 2} | {raw: raw for raw in range(3, 10)}, new, "M_TRACKCOND"))


def _suitability(new: Values) -> Values:
    if new["Q_SUITABILITY"] not in (1, 2):
        raise no_counterpart(new, "Q_SUITABILITY")
    return _axle_load(new) if new["Q_SUITABILITY"] == 1 else _traction(new)


def _text(new: Packet) -> Packet:
    lacking = {
        "Q_TEXTCONFIRM": 3,
        "Q_TEXTREPORT": 1,
        "M_MODETEXTDISPLAY": _LIMITED_SUPERVISION,
        "M_MODETEXTDISPLAY_END": _LIMITED_SUPERVISION,
    }
    for name, raw in lacking.items():
        if new.get(name) == raw:
            raise no_counterpart(new, name)
    return as_packet(72, new, Q_CONFTEXTDISPLAY=None, Q_TEXTREPORT=None)


def _position(new: Values) -> Values:
    if new["M_POSITION"] == tables.NO_POSITION_2:
        return changed(new, M_POSITION=tables.NO_POSITION_1)
    if new["M_POSITION"] >= tables.NO_POSITION_1:
        raise no_counterpart(new, "M_POSITION")
    return new


def _mode(new: Values) -> Values:
    """Version 1 always has the SvL at the start of the profile, which is the more restrictive Q_MAMODE."""
    if new["M_MAMODE"] > 1:
        raise no_counterpart(new, "M_MAMODE")
    return changed(new, Q_MAMODE=None)
