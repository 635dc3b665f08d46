"""What a unit sends: to an RBC of version 1 (6.6.3.4), and that table read backwards for one of version 2.

A number in brackets is a note to the table of 6.6.3.4.5.
"""

from collections.abc import Iterator

from klarsignal.etcs.errors import UntranslatableError
from klarsignal.etcs.model import Given, Message, Packet, values
from klarsignal.etcs.translation import tables
from klarsignal.etcs.translation.editing import as_packet, looked_up, with_packets
from klarsignal.etcs.version1 import FROM_TRAIN_1, MESSAGES_1

_SHUNTING, _STAND_BY, _POST_TRIP, _LIMITED_SUPERVISION, _NATIONAL_SYSTEM, _PASSIVE_SHUNTING = 3, 6, 8, 12, 13, 15
_NTC = 1
_START_SELECTED, _TRACK_DELETED, _TRACK_AHEAD_FREE = 1, 8, 16
_SAFETY_CRITICAL_1, _SAFETY_CRITICAL_2 = 7, 6
_UNKNOWN_AXLES = 1023


def to_old_rbc(new: Message, train_number: int) -> Message:
    if new.nid not in MESSAGES_1:
        raise UntranslatableError("version 1 has no such message")
    changes: dict[str, Given] = {}
    if new.nid == 132:  # [4]
        changes = {"Q_MARQSTREASON": None, "Q_TRACKDEL": 1 if new["Q_MARQSTREASON"] & _TRACK_DELETED else 0}
    elif new.nid == 147:  # [5]
        changes = {"Q_EMERGENCYSTOP": looked_up({0: 0, 1: 0, 2: 2, 3: 1}, new, "Q_EMERGENCYSTOP")}
    return with_packets(new, (old for packet in new.packets for old in _old_packet(packet, train_number)), **changes)


def to_new_rbc(old: Message) -> Message:
    changes: dict[str, Given] = {}
    if old.nid == 132:
        changes = {"Q_TRACKDEL": None, "Q_MARQSTREASON": _reasons(old)}
    elif old.nid == 147:
        changes = {"Q_EMERGENCYSTOP": looked_up({0: 0, 1: 3, 2: 2}, old, "Q_EMERGENCYSTOP")}
    return with_packets(old, (new for packet in old.packets for new in _new_packet(packet)), **changes)


def _old_packet(new: Packet, train_number: int) -> Iterator[Packet]:
    match new.nid:
        case 0 | 1 if new["M_MODE"] == _PASSIVE_SHUNTING:  # [1]
            yield as_packet(new.nid, new, M_MODE=_SHUNTING)
        case 4 if new["M_ERROR"] >= _SAFETY_CRITICAL_2:  # [2]
            if new["M_ERROR"] == _SAFETY_CRITICAL_2:
                yield as_packet(4, new, M_ERROR=_SAFETY_CRITICAL_1)
        case 2 | 5:
            return
        case 11:
            yield _old_train_data(new, train_number)
        case _:
            yield new


def _new_packet(old: Packet) -> Iterator[Packet]:
    match old.nid:
        case 0 | 1 if (old["M_MODE"], old["M_LEVEL"]) == (_LIMITED_SUPERVISION, _NTC):  # 6.5.1.5.28.1
            yield as_packet(old.nid, old, M_MODE=_NATIONAL_SYSTEM)
        case 4 if old["M_ERROR"] >= _SAFETY_CRITICAL_2:
            if old["M_ERROR"] == _SAFETY_CRITICAL_1:
                yield as_packet(4, old, M_ERROR=_SAFETY_CRITICAL_2)
        case 11:
            yield _new_train_data(old)
        case nid if nid not in FROM_TRAIN_1.tables:
            raise UntranslatableError(f"packet {nid}: version 1 has no such packet")
        case _:
            yield old


def _old_train_data(new: Packet, train_number: int) -> Packet:
    """[3]"""
    bits = [old for old, bit in tables.OTHER_CATEGORIES.items() if new["NC_TRAIN"] >> bit & 1]
    bits.append(looked_up(tables.OLD_CANT_DEFICIENCIES, new, "NC_CDTRAIN"))
    return as_packet(
        11,
        values(**{name: new[name] for name in ("L_TRAIN", "V_MAXTRAIN", "M_AIRTIGHT")}),
        NID_OPERATIONAL=train_number,
        NC_TRAIN=sum(1 << bit for bit in bits),
        M_LOADINGGAUGE=0,
        M_AXLELOAD=looked_up(tables.AXLE_LOADS, new, "M_AXLELOADCAT"),
        ntcs=new.each("ntcs"),
    )


def _new_train_data(old: Packet) -> Packet:
    """A train of several cant deficiencies, or of none, gets the lowest."""
    bits = old["NC_TRAIN"]
    systems = [tables.TRACTIONS.get(element["M_TRACTION"]) for element in old.each("tractions")]
    return as_packet(
        11,
        values(**{name: old[name] for name in ("L_TRAIN", "V_MAXTRAIN", "M_AIRTIGHT")}),
        NC_CDTRAIN=min((new for bit, new in tables.CANT_DEFICIENCIES.items() if bits >> bit & 1), default=0),
        NC_TRAIN=sum(1 << new for bit, new in tables.OTHER_CATEGORIES.items() if bits >> bit & 1),
        M_LOADINGGAUGE=0,
        M_AXLELOADCAT=tables.axle_load_category(old["M_AXLELOAD"]),
        N_AXLE=_UNKNOWN_AXLES,
        voltages=[values(M_VOLTAGE=system[0], NID_CTRACTION=system[1]) for system in systems if system],
        ntcs=old.each("ntcs"),
    )


def _reasons(request: Message) -> int:
    """Q_MARQSTREASON, as far as the request shows it. In SB and PT a unit asks only when the driver selects Start."""
    starting = any(packet.get("M_MODE") in (_STAND_BY, _POST_TRIP) for packet in request.packets)
    announced = request.packet(9) is not None
    return starting * _START_SELECTED | request["Q_TRACKDEL"] * _TRACK_DELETED | announced * _TRACK_AHEAD_FREE
