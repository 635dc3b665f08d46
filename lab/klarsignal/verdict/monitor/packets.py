"""The monitor's own reading of what a train is told (SUBSET-026 chapters 7 and 8). Only the bit codec is shared."""

import math
from collections.abc import Iterable, Iterator
from enum import IntEnum
from functools import lru_cache
from typing import Final, NamedTuple

from klarsignal.etcs import CodecError, Message, Packet, Values, decode_message
from klarsignal.messages.units import KMH

STAMP_US: Final = 10_000
"""One step of T_TRAIN."""
_STAMPS: Final = (1 << 32) - 1
_STEP_MPS: Final = 5 * KMH
_HIGHEST_SPEED: Final = 120
"""Codes above this are not speeds."""
_NATIONAL: Final = 127
_BOTH_WAYS: Final = 2


class Told(IntEnum):
    """The NID_MESSAGE of each message that bears on what a train may do."""

    STAFF_RESPONSIBLE = 2
    AUTHORITY = 3
    TRIP_IS_OVER = 6
    TRAIN_DATA_TAKEN = 8
    SHORTEN = 9
    CONDITIONAL_STOP = 15
    UNCONDITIONAL_STOP = 16
    STOP_REVOKED = 18
    SYSTEM_VERSION = 32
    SHIFTED_AUTHORITY = 33
    SESSION_ENDED = 39
    SHORTENING_GRANTED = 137
    ACKNOWLEDGEMENT = 146
    SESSION_WANTED = 155
    SESSION_TO_END = 156
    SESSION_UP = 159


class Allowance(NamedTuple):
    """A speed or a gradient that is given for a stretch."""

    from_m: float
    to_m: float
    value: float
    until_rear: bool = True
    """Q_FRONT: a speed holds until the train's rear has left."""


class TimedSection(NamedTuple):
    from_m: float
    stops_m: float
    lasts_s: float


class LinkedPlace(NamedTuple):
    at_m: float
    nid_lrbg: int
    within_m: float


class Permission(NamedTuple):
    """An MA with its track description. Distances are from its reference."""

    end_m: float
    end_mps: float
    danger_m: float
    release_mps: float | None
    """`None` if it is worked out on board, and infinite if it is the national value."""
    timed: tuple[TimedSection, ...]
    speeds: tuple[Allowance, ...]
    gradients: tuple[Allowance, ...]
    on_sight: tuple[Allowance, ...]
    """An infinite speed is the national value."""
    links: tuple[LinkedPlace, ...]
    signal_mps: float | None
    """V_MAIN, in level 1."""


class Contact(NamedTuple):
    """T_NVCONTACT, or `None` if nothing comes of silence; and whether M_NVCONTACT is a trip."""

    after_s: float | None
    trips: bool


def contact_of(packets: Iterable[Packet]) -> Contact | None:
    values = next((each for each in packets if each.nid == 3), None)
    if values is None:
        return None
    is_watched = values["T_NVCONTACT"] != 255 and values["M_NVCONTACT"] < 2
    return Contact(float(values["T_NVCONTACT"]) if is_watched else None, values["M_NVCONTACT"] == 0)


def national_speed_mps(values: Packet, variable: str) -> float:
    return values[variable] * _STEP_MPS


@lru_cache(maxsize=256)
def message_of(payload: bytes) -> Message | None:
    try:
        return decode_message(payload)
    except CodecError:
        return None


def stamps_between(earlier: int, later: int) -> int:
    """T_TRAIN wraps round."""
    ahead = (later - earlier) % _STAMPS
    return ahead if ahead <= _STAMPS // 2 else ahead - _STAMPS


def metres(carrier: Values, variable: str, element: Values | None = None) -> float:
    return (element or carrier)[variable] * {0: 0.1, 1: 1.0}.get(carrier["Q_SCALE"], 10.0)


def shift_m(message: Message) -> float:
    """D_REF: how far from its balise group, in that group's nominal direction, a message's distances start."""
    if "D_REF" not in message:
        return 0.0
    return metres(message, "D_REF") - (metres(message, "D_REF", _WRAP) if message["D_REF"] >= 1 << 15 else 0.0)


_WRAP: Final = Values({"D_REF": 1 << 16}, {})


def for_direction(packets: Iterable[Packet], nominal: bool) -> tuple[Packet, ...]:
    return tuple(packet for packet in packets if packet.get("Q_DIR") in (_BOTH_WAYS, int(nominal)))


def permission_of(packets: Iterable[Packet], nid_lrbg: int) -> Permission | None:
    """From the packets that hold in the train's direction."""
    by_number = {packet.nid: packet for packet in packets}
    ma = by_number.get(15) or by_number.get(12)
    if ma is None:
        return None
    end_m, timed = 0.0, []
    for section in (*ma.each("sections"), ma):
        if section["Q_SECTIONTIMER"] and section["T_SECTIONTIMER"] != 1023:
            stops_m = end_m + metres(ma, "D_SECTIONTIMERSTOPLOC", section)
            timed.append(TimedSection(end_m, stops_m, section["T_SECTIONTIMER"]))
        end_m += metres(ma, "L_ENDSECTION" if section is ma else "L_SECTION", section)
    beyond_m = max((metres(ma, name) for name in ("D_DP", "D_OL") if name in ma), default=0.0)
    release = max((ma[name] for name in ("V_RELEASEDP", "V_RELEASEOL") if name in ma), default=0)
    return Permission(
        end_m,
        ma["V_EMA"] * _STEP_MPS,
        end_m + beyond_m,
        release * _STEP_MPS if release <= _HIGHEST_SPEED else math.inf if release == _NATIONAL else None,
        tuple(timed),
        tuple(_speeds(by_number.get(27))),
        tuple(_gradients(by_number.get(21))),
        tuple(_on_sight(by_number.get(80))),
        tuple(_links(by_number.get(5), nid_lrbg >> 14)),
        ma["V_MAIN"] * _STEP_MPS if "V_MAIN" in ma else None,
    )


def redescribed(permission: Permission, packets: Iterable[Packet], nid_lrbg: int, from_m: float) -> Permission:
    """With the profiles and the linking that come later, by themselves. Their distances start at `from_m`."""
    by_number = {packet.nid: packet for packet in packets}

    def moved(steps: Iterable[Allowance]) -> tuple[Allowance, ...]:
        return tuple(step._replace(from_m=from_m + step.from_m, to_m=from_m + step.to_m) for step in steps)

    return permission._replace(
        speeds=moved(_speeds(by_number.get(27))) or permission.speeds,
        gradients=moved(_gradients(by_number.get(21))),
        links=tuple(link._replace(at_m=from_m + link.at_m) for link in _links(by_number.get(5), nid_lrbg >> 14)),
    )


def restriction_of(packet: Packet) -> Allowance:
    """Packet 65."""
    from_m = metres(packet, "D_TSR")
    return Allowance(from_m, from_m + metres(packet, "L_TSR"), packet["V_TSR"] * _STEP_MPS, not packet["Q_FRONT"])


def _placed(packet: Packet | None, distance: str) -> Iterator[tuple[float, float, Values]]:
    """Each element of a list whose distances add up, with where it begins and where the next does."""
    if packet is not None:
        elements, from_m = (packet, *packet.each("further")), 0.0
        for element, following in zip(elements, (*elements[1:], None), strict=True):
            from_m += metres(packet, distance, element)
            yield from_m, from_m + metres(packet, distance, following) if following else math.inf, element


def _speeds(packet: Packet | None) -> Iterator[Allowance]:
    for from_m, to_m, step in _placed(packet, "D_STATIC"):
        if step["V_STATIC"] == 127:
            return
        yield Allowance(from_m, to_m, step["V_STATIC"] * _STEP_MPS, not step["Q_FRONT"])


def _gradients(packet: Packet | None) -> Iterator[Allowance]:
    for from_m, to_m, step in _placed(packet, "D_GRADIENT"):
        if step["G_A"] == 255:
            return
        yield Allowance(from_m, to_m, step["G_A"] / (1000 if step["Q_GDIR"] else -1000))


def _on_sight(packet: Packet | None) -> Iterator[Allowance]:
    for from_m, _, area in _placed(packet, "D_MAMODE"):
        if packet and area["M_MAMODE"] == 0:
            speed_mps = area["V_MAMODE"] * _STEP_MPS if area["V_MAMODE"] <= _HIGHEST_SPEED else math.inf
            yield Allowance(from_m, from_m + metres(packet, "L_MAMODE", area), speed_mps)


def _links(packet: Packet | None, nid_c: int) -> Iterator[LinkedPlace]:
    for at_m, _, link in _placed(packet, "D_LINK"):
        nid_c = link["NID_C"] if link["Q_NEWCOUNTRY"] else nid_c
        yield LinkedPlace(at_m, nid_c << 14 | link["NID_BG"], link["Q_LOCACC"])
