"""What a trackside of version 1 sends, as a unit of version 2 reads it (6.6.3.2 and 6.6.3.3).

A number in brackets is a note to the table of 6.6.3.2.3.
"""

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
from klarsignal.etcs.version1 import BRAKING_VALUES, BRAKING_VARIABLES, TO_TRAIN_1

_UNKNOWN_LRBG = (1 << 24) - 1
_FARTHEST = 32767
_TRACTION_SYSTEM = 2

# A.3.2. Without Q_NVKINT, the correction factors are the default ones.
_DEFAULT_BRAKING = values(
    Q_NVGUIPERM=0,
    Q_NVSBFBPERM=0,
    Q_NVINHSMICPERM=0,
    A_NVMAXREDADH1=20,
    A_NVMAXREDADH2=14,
    A_NVMAXREDADH3=14,
    M_NVAVADH=0,
    M_NVEBCL=9,
    Q_NVKINT=0,
)
_BRAKING_KEYS = (
    f"{BRAKING_VARIABLES} Q_NVKINT Q_NVKVINTSET A_NVP12 A_NVP23 V_NVKVINT M_NVKVINT M_NVKVINT_HIGH "
    "L_NVKRINT M_NVKRINT M_NVKTINT kv_steps kv_sets kr_steps"
).split()


def message(old: Message, national: Packet | None) -> Message:
    changes: dict[str, Given] = {}
    if old.nid in (15, 34):
        changes["D_REF"] = 0
    elif old.nid in (40, 41):
        changes["NID_LRBG"] = _UNKNOWN_LRBG
    country = None if old["NID_LRBG"] == _UNKNOWN_LRBG else old["NID_LRBG"] >> 14
    return with_packets(old, packets(old.packets, country, national), **changes)


def packets(old: Sequence[Packet], country: int | None, national: Packet | None) -> tuple[Packet, ...]:
    found: list[Packet] = []
    for packet in old:
        beside = {other.nid: other for other in old if _share_a_direction(packet, other)}
        try:
            if packet.nid == 3:
                found.append(_national_values(packet, beside.get(BRAKING_VALUES) or national, country))
            elif not any(tables.RENUMBERED.get(nid) == packet.nid for nid in beside):  # [9], [11], [13]
                found += _packet(packet)
        except UntranslatableError as error:
            raise error.within(f"packet {packet.nid}") from None
    return tuple(found)


def _share_a_direction(one: Packet, other: Packet) -> bool:
    return {one.get("Q_DIR"), other.get("Q_DIR")} != {0, 1}


def _packet(old: Packet) -> Iterator[Packet]:
    match old.nid:
        case 27:
            yield each_category(old, _speed_category)
        case 39:
            if old["M_TRACTION"] in tables.TRACTIONS:
                yield as_packet(39, _traction(old))
        case 44 if old["NID_XUSER"] == tables.NATIONAL_SYSTEM_USER:
            yield _national_data(old)
        case 51 if old["Q_TRACKINIT"]:
            yield as_packet(51, old, D_TRACKINIT=0, DATA=None, DATA_BITS=None)  # [4]
        case 51:
            yield each_category(old, _axle_load)
        case 68:
            yield each_element(old, lambda step: changed(step, M_TRACKCOND=0) if step["M_TRACKCOND"] <= 2 else step)
        case 70:
            yield from _suitability(old)
        case 72 if old["Q_TEXTCONFIRM"]:
            yield as_packet(72, old, Q_CONFTEXTDISPLAY=0, Q_TEXTREPORT=0)  # [6]
        case 76 | 203:  # The one is rejected, and the other is part of packet 3.
            return
        case 79:
            yield each_element(old, _position)
        case 80:
            yield each_element(old, _mode)
        case 140:
            digits = f"{old['NID_OPERATIONAL']:08X}".replace("F", "")
            yield as_packet(140, old, NID_OPERATIONAL=int(digits.ljust(8, "F"), 16))  # [10]
        case 200:
            yield as_packet(0, old, Q_DIR=None)  # [15]
        case nid if nid not in TO_TRAIN_1.tables:
            # Passed on, it could be taken for the packet that has its number in version 2.
            raise UntranslatableError("version 1 has no such packet")
        case nid:
            yield as_packet(tables.RENUMBERED.get(nid, nid), old)


def _national_values(old: Packet, braking: Values | None, country: int | None) -> Packet:
    """[1a], [2] and [16]. Version 2 needs a country, so a set that lists none is for the one it was given in."""
    countries = old.each("countries")
    if not countries and country is None:
        raise UntranslatableError("the national values name no country, and the LRBG is unknown")
    source = braking or _DEFAULT_BRAKING
    return as_packet(
        3,
        old,
        countries=None,
        NID_C=countries[0]["NID_C"] if countries else country,
        further=countries[1:],
        D_VALIDNV=min(old["D_VALIDNV"], tables.NOW - 1),
        V_NVLIMSUPERV=20,
        Q_NVLOCACC=12,
        **{key: source.loops.get(key) or source.get(key) for key in _BRAKING_KEYS},
    )


def _speed_category(old: Values) -> Values:
    """[3]"""
    if old["NC_DIFF"] in tables.OTHER_CATEGORIES:
        return changed(old, Q_DIFF=1, NC_DIFF=tables.OTHER_CATEGORIES[old["NC_DIFF"]])
    return changed(old, Q_DIFF=0, NC_DIFF=None, NC_CDDIFF=looked_up(tables.CANT_DEFICIENCIES, old, "NC_DIFF"))


def _traction(old: Values) -> Values:
    """[13]"""
    voltage, system = tables.TRACTIONS[old["M_TRACTION"]]
    return changed(old, M_TRACTION=None, M_VOLTAGE=voltage, NID_CTRACTION=system)


def _national_data(old: Packet) -> Packet:
    """The same bits, of which version 2 reads the first eight as NID_NTC."""
    size = old["DATA_BITS"] - 8
    if size < 0:
        raise no_counterpart(old, "DATA_BITS")
    ntc, data = divmod(old["DATA"], 1 << size)
    return as_packet(44, old, NID_NTC=ntc, DATA_BITS=size, DATA=data)


def _axle_load(old: Values) -> Values:
    """[5]"""
    return changed(old, M_AXLELOAD=None, M_AXLELOADCAT=tables.axle_load_category(old["M_AXLELOAD"]))


def _suitability(old: Packet) -> Iterator[Packet]:
    """[11] and [12]: a reset and the known traction systems are kept. Each distance counts from the one before."""
    kept, distance = [], 0
    for step in elements(old):
        distance += step["D_SUITABILITY"]
        if step.get("M_TRACTION") in tables.TRACTIONS:
            if distance > _FARTHEST:
                raise no_counterpart(step, "D_SUITABILITY")
            kept.append(
                _traction(values(D_SUITABILITY=distance, Q_SUITABILITY=_TRACTION_SYSTEM, M_TRACTION=step["M_TRACTION"]))
            )
            distance = 0
    if old["Q_TRACKINIT"]:
        yield old
    elif kept:
        yield as_packet(70, kept[0], Q_DIR=old["Q_DIR"], Q_SCALE=old["Q_SCALE"], Q_TRACKINIT=0, further=kept[1:])


def _position(old: Values) -> Values:
    """[14]"""
    return changed(old, M_POSITION=tables.NO_POSITION_2) if old["M_POSITION"] == tables.NO_POSITION_1 else old


def _mode(old: Values) -> Values:
    """[7]. What is limited supervision in version 2 is spare in version 1."""
    if old["M_MAMODE"] > 1:
        raise no_counterpart(old, "M_MAMODE")
    return changed(old, Q_MAMODE=1)
