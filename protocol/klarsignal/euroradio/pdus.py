"""The safety layer's protocol data units (SUBSET-037 7.2.4).

The first byte holds the sender's id type (3 bits, zero except in AU1 and AU2), the kind (4) and the direction (1).
"""

from enum import IntEnum

MAX_MESSAGE_BYTES = 1023
NONCE_BYTES = 8
MAC_BYTES = 8
SAFETY_FEATURE = 1
"""Single DES with a last block of triple DES, which is the only one defined."""


class Party(IntEnum):
    """The ETCS id types."""

    RBC = 1
    UNIT = 2


class PduKind(IntEnum):
    AU1 = 1
    AU2 = 2
    AU3 = 3
    DT = 5
    DI = 8
    AR = 9


_GREETING_BYTES = 1 + 3 + 1 + NONCE_BYTES

LENGTHS = {
    PduKind.AU1: (_GREETING_BYTES, _GREETING_BYTES),
    PduKind.AU2: (_GREETING_BYTES + MAC_BYTES, _GREETING_BYTES + MAC_BYTES),
    PduKind.AU3: (1 + MAC_BYTES, 1 + MAC_BYTES),
    PduKind.AR: (1 + MAC_BYTES, 1 + MAC_BYTES),
    PduKind.DT: (2 + MAC_BYTES, 1 + MAX_MESSAGE_BYTES + MAC_BYTES),
    PduKind.DI: (3, 3),
}
"""The least and the most bytes."""


def header(kind: PduKind, sender: Party) -> bytes:
    id_type = sender if kind in (PduKind.AU1, PduKind.AU2) else 0
    return bytes([id_type << 5 | kind << 1 | (sender is Party.RBC)])


def kind_of(pdu: bytes) -> PduKind | None:
    return next((kind for kind in PduKind if pdu and kind == pdu[0] >> 1 & 15), None)


def greeting(sender: Party, sender_id: int, nonce: bytes) -> bytes:
    """AU1, or AU2 up to its MAC."""
    kind = PduKind.AU2 if sender is Party.RBC else PduKind.AU1
    return header(kind, sender) + sender_id.to_bytes(3) + bytes([SAFETY_FEATURE]) + nonce


def read_greeting(pdu: bytes) -> tuple[int, int, bytes]:
    """The sender's id, the safety feature and the nonce of an AU1 or AU2."""
    return int.from_bytes(pdu[1:4]), pdu[4], pdu[5:_GREETING_BYTES]
