"""The numbers and units of SUBSET-026 chapters 7 and 8 that the services use."""

import math
from enum import IntEnum
from typing import Final

from klarsignal.etcs import Message, Packet, Telegram, Values
from klarsignal.messages.train import Brake, Level, Mode
from klarsignal.messages.units import KMH

VERSION: Final = 0b010_0001
"""M_VERSION 2.1."""
VERSION_2_0: Final = 0b010_0000
VERSIONS: Final = {"1.1": 0b001_0001, "2.0": VERSION_2_0, "2.1": VERSION}
UNKNOWN_LRBG: Final = (1 << 24) - 1
LONGEST: Final = 32766
"""The largest distance in 15 bits that has no special meaning."""
MOST_ITERATIONS: Final = 31
MOST_MESSAGE_BYTES: Final = 500
MOST_RESTRICTIONS: Final = 10
MOST_LINKED_GROUPS: Final = 30
"""In one message from the RBC (SUBSET-040 4.2.2.1 and 4.3.2.1)."""
IN_METRES: Final = 1
IN_TENS: Final = 2
"""Q_SCALE."""
BOTH_WAYS: Final = 2
"""Q_DIR."""

LEVEL_CODES: Final = {Level.L0: 0, Level.NTC: 1, Level.L1: 2, Level.L2: 3, Level.L3: 4}
MODE_CODES: Final = {
    Mode.FS: 0,
    Mode.OS: 1,
    Mode.SR: 2,
    Mode.SH: 3,
    Mode.UN: 4,
    Mode.SB: 6,
    Mode.TR: 7,
    Mode.PT: 8,
    Mode.SN: 13,
}
REACTIONS: Final = (Brake.TRIP, Brake.SERVICE, Brake.NONE)
"""By M_NVCONTACT or Q_LINKREACTION."""
LEVELS: Final = {code: level for level, code in LEVEL_CODES.items()}
MODES: Final = {code: mode for mode, code in MODE_CODES.items()}


class Nid(IntEnum):
    """NID_MESSAGE."""

    SR_AUTHORISATION = 2
    MOVEMENT_AUTHORITY = 3
    TRIP_EXIT_RECOGNISED = 6
    TRAIN_DATA_ACKNOWLEDGED = 8
    SHORTEN_MA = 9
    CONDITIONAL_STOP = 15
    UNCONDITIONAL_STOP = 16
    STOP_REVOKED = 18
    GENERAL = 24
    SH_REFUSED = 27
    SH_AUTHORISED = 28
    SYSTEM_VERSION = 32
    SHIFTED_AUTHORITY = 33
    TRACK_AHEAD_FREE_REQUEST = 34
    TERMINATION_ACKNOWLEDGED = 39
    TRAIN_ACCEPTED = 41
    TRAIN_DATA = 129
    SH_REQUEST = 130
    MA_REQUEST = 132
    POSITION_REPORT = 136
    SHORTENING_GRANTED = 137
    SHORTENING_REJECTED = 138
    ACKNOWLEDGEMENT = 146
    STOP_ACKNOWLEDGED = 147
    TRACK_AHEAD_FREE = 149
    END_OF_MISSION = 150
    NO_COMPATIBLE_VERSION = 154
    INITIATE_SESSION = 155
    TERMINATE_SESSION = 156
    START_OF_MISSION = 157
    SESSION_ESTABLISHED = 159


AUTHORITIES: Final = (Nid.MOVEMENT_AUTHORITY, Nid.SHIFTED_AUTHORITY)


class StopAnswer(IntEnum):
    """Q_EMERGENCYSTOP."""

    SHORTENED = 0
    NOT_NEEDED = 1
    UNCONDITIONAL = 2
    PASSED = 3


class PositionStatus(IntEnum):
    """Q_STATUS."""

    INVALID = 0
    VALID = 1
    UNKNOWN = 2


class RequestReason(IntEnum):
    """Bits of Q_MARQSTREASON."""

    START = 1
    DESCRIPTION_DELETED = 8
    TRACK_AHEAD_FREE = 16


def scale_m(packet: Values) -> float:
    """What one unit of this packet's distances is."""
    return (0.1, 1.0, 10.0, 10.0)[packet["Q_SCALE"]]


def speed_code(speed_mps: float) -> int:
    """In steps of 5 km/h, rounded down."""
    return min(120, math.floor(speed_mps / KMH / 5 + 1e-9))


def speed_of(code: int) -> float:
    return code * 5 * KMH


def down(distance_m: float) -> int:
    return max(0, math.floor(distance_m + 1e-6))


def up(distance_m: float) -> int:
    return max(0, math.ceil(distance_m - 1e-6))


def elements(packet: Packet) -> tuple[Values, ...]:
    """The first element of a packet's list, which stands at its top level, and the further ones."""
    return (packet, *packet.each("further"))


def valid(carrier: Message | Telegram, nominal: bool) -> dict[int, Packet]:
    """The packets that hold for a train that runs in, or against, the nominal direction of the reference group."""
    return {p.nid: p for p in carrier.packets if p.get("Q_DIR") in (BOTH_WAYS, int(nominal))}


def shift_code(ahead_m: float, nominal: bool) -> int:
    """D_REF in metres, for a reference that lies this far ahead of the LRBG in the train's direction."""
    return round(ahead_m if nominal else -ahead_m) & 0xFFFF


def shift_of(message: Message, nominal: bool) -> float:
    """How far ahead of the LRBG, in the train's direction, a message's distances start."""
    code = message.get("D_REF")
    if code is None:
        return 0.0
    return (code - 0x10000 if code & 0x8000 else code) * scale_m(message) * (1 if nominal else -1)
