"""The radio messages of system version 2 (SUBSET-026 8.4.4, 8.6 and 8.7).

A table holds the variables that follow L_MESSAGE, and says which packets must and may come after them.
"""

from typing import NamedTuple

from klarsignal.etcs.layout import Layout, Part, group, suffixed
from klarsignal.etcs.packets import FROM_TRAIN, TO_TRAIN, PacketSet

Choice = tuple[int, ...]
"""Packet numbers, of which one is needed."""


class MessageTable(NamedTuple):
    name: str
    body: Layout
    packets: PacketSet
    needs: tuple[Choice, ...]
    may: tuple[int, ...]


def _to_train(name: str, *parts: Part, needs: tuple[Choice, ...] = (), may: tuple[int, ...] = ()) -> MessageTable:
    return MessageTable(name, group("T_TRAIN M_ACK NID_LRBG", *parts), TO_TRAIN, needs, may)


def _from_train(name: str, *parts: Part, needs: tuple[Choice, ...] = (), may: tuple[int, ...] = ()) -> MessageTable:
    return MessageTable(name, group("T_TRAIN NID_ENGINE", *parts), FROM_TRAIN, needs, may)


_ANSWERED_STAMP = suffixed("_REF", "T_TRAIN")
_POSITION = ((0, 1),)
_AUTHORITY = ((15,),)

_COMMON = (
    3,
    5,
    39,
    40,
    41,
    42,
    44,
    45,
    51,
    52,
    57,
    58,
    64,
    65,
    66,
    68,
    69,
    70,
    71,
    72,
    76,
    79,
    88,
    131,
    138,
    139,
    140,
    180,
)
_WITH_AUTHORITY = (21, 27, 49, 80, *_COMMON)
_WITH_INFILL = (5, 21, 27, 39, 40, 41, 44, 49, 51, 52, 65, 66, 68, 69, 70, 71, 80, 88, 138, 139)

MESSAGES = {
    2: _to_train("SR authorisation", "Q_SCALE D_SR", may=(63,)),
    3: _to_train("Movement authority", needs=_AUTHORITY, may=_WITH_AUTHORITY),
    6: _to_train("Recognition of exit from trip mode"),
    8: _to_train("Acknowledgement of train data", _ANSWERED_STAMP),
    9: _to_train("Request to shorten MA", needs=_AUTHORITY, may=(49, 80)),
    15: _to_train("Conditional emergency stop", "NID_EM Q_SCALE D_REF Q_DIR D_EMERGENCYSTOP"),
    16: _to_train("Unconditional emergency stop", "NID_EM"),
    18: _to_train("Revocation of emergency stop", "NID_EM"),
    24: _to_train("General message", may=(21, 27, 143, 254, *_COMMON)),
    27: _to_train("SH refused", _ANSWERED_STAMP),
    28: _to_train("SH authorised", _ANSWERED_STAMP, may=(3, 44, 49)),
    32: _to_train("RBC/RIU system version", "M_VERSION"),
    33: _to_train("MA with shifted location reference", "Q_SCALE D_REF", needs=_AUTHORITY, may=_WITH_AUTHORITY),
    34: _to_train("Track ahead free request", "Q_SCALE D_REF Q_DIR D_TAFDISPLAY L_TAFDISPLAY"),
    37: _to_train("Infill MA", needs=((136,), (12,)), may=_WITH_INFILL),
    38: _to_train("Initiation of a communication session"),  # Up to version 2.0.
    39: _to_train("Acknowledgement of termination of a communication session"),
    40: _to_train("Train rejected"),
    41: _to_train("Train accepted"),
    43: _to_train("SoM position report confirmed by RBC"),
    45: _to_train("Assignment of coordinate system", "Q_ORIENTATION"),
    129: _from_train("Validated train data", needs=(*_POSITION, (11,))),
    130: _from_train("Request for shunting", needs=_POSITION),
    132: _from_train("MA request", "Q_MARQSTREASON", needs=_POSITION, may=(9,)),
    136: _from_train("Train position report", needs=_POSITION, may=(4, 5, 44)),
    137: _from_train("Request to shorten MA is granted", _ANSWERED_STAMP, needs=_POSITION),
    138: _from_train("Request to shorten MA is rejected", _ANSWERED_STAMP, needs=_POSITION),
    146: _from_train("Acknowledgement", _ANSWERED_STAMP),
    147: _from_train("Acknowledgement of emergency stop", "NID_EM Q_EMERGENCYSTOP", needs=_POSITION),
    149: _from_train("Track ahead free granted", needs=_POSITION),
    150: _from_train("End of mission", needs=_POSITION),
    153: _from_train("Radio infill request", "NID_C NID_BG Q_INFILL", needs=_POSITION),
    154: _from_train("No compatible version supported"),
    155: _from_train("Initiation of a communication session"),
    156: _from_train("Termination of a communication session"),
    157: _from_train("SoM position report", "Q_STATUS", needs=_POSITION, may=(4, 5, 44)),
    158: _from_train("Text message acknowledged by driver", "NID_TEXTMESSAGE", needs=_POSITION),
    # Version 2.1 always has packet 2. Version 2.0 lacks it, and may have packet 3 (3.4.0, 8.4.4.4).
    159: _from_train("Session established", may=(2, 3)),
}


def message_name(nid: int) -> str:
    return MESSAGES[nid].name if nid in MESSAGES else "Unknown message"
