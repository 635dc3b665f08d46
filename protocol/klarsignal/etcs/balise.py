"""Balise telegrams as bytes (SUBSET-026 8.4.2): the user bits, before the air gap's own coding."""

from functools import lru_cache

from klarsignal.etcs.decoder import Decoder, Fields
from klarsignal.etcs.encoder import EMPTY, length, put_packet, put_table, put_variable, to_bytes
from klarsignal.etcs.errors import CodecError
from klarsignal.etcs.layout import group
from klarsignal.etcs.model import Given, Packet, Telegram, split
from klarsignal.etcs.packets import COVER_MARKER, END_OF_INFORMATION, TO_TRAIN, PacketSet
from klarsignal.etcs.version1 import COVER_MARKER_1, TO_TRAIN_1

SHORT_TELEGRAM_BITS = 210
LONG_TELEGRAM_BITS = 830

HEADER = group("Q_UPDOWN M_VERSION Q_MEDIA N_PIG N_TOTAL M_DUP M_MCOUNT NID_C NID_BG Q_LINK")

_PACKETS_BY_VERSION = {1: TO_TRAIN_1, 2: TO_TRAIN}
"""By the X of system version X.Y. Versions with the same X are compatible (7.5.1.79)."""


def telegram(*packets: Packet, **given: Given) -> Telegram:
    """A telegram. The encoder closes it with packet 255."""
    return Telegram(packets, *split(given))


def encode_telegram(telegram: Telegram, *, user_bits: int | None = None, oversize: bool = False) -> bytes:
    """The telegram, filled with ones to its user bits and then with zeros to a whole byte.

    It is short (210 bits) if that is enough, or else long (830), unless `user_bits` says which.
    With `oversize`, content that does not fit is encoded anyway, with no fill.
    """
    if user_bits not in (None, SHORT_TELEGRAM_BITS, LONG_TELEGRAM_BITS):
        raise CodecError(f"user_bits is {user_bits}, but must be {SHORT_TELEGRAM_BITS} or {LONG_TELEGRAM_BITS}")
    bits = put_table(EMPTY, HEADER, telegram)
    tables = _packet_set(telegram, decoding=False)
    for place, packet in enumerate(telegram.packets):
        if packet.nid == END_OF_INFORMATION:
            raise CodecError("packet 255 is added by the encoder, so leave it out")
        _check_place(packet.nid, place, tables, None)
        bits = put_packet(bits, packet, tables)
    bits = put_variable(bits, "NID_PACKET", END_OF_INFORMATION)

    size = length(bits)
    room = user_bits or (SHORT_TELEGRAM_BITS if size <= SHORT_TELEGRAM_BITS else LONG_TELEGRAM_BITS)
    if size > room and not oversize:
        raise CodecError(f"the telegram is {size} bits, but a balise holds {room}: move a packet to another balise")
    fill = max(room - size, 0)
    return to_bytes(bits << fill | ((1 << fill) - 1))


@lru_cache(maxsize=1024)
def decode_telegram(data: bytes) -> Telegram:
    """The telegram at the start of `data`. What follows packet 255 is not read (7.4.2.39)."""
    return _decode(data, None)


def telegram_fields(data: bytes) -> Fields:
    """Every field's name and raw value in wire order, up to and including packet 255."""
    listing: Fields = []
    _decode(data, listing)
    return listing


def _decode(data: bytes, listing: Fields | None) -> Telegram:
    decoder = Decoder(data, listing)
    found = Telegram((), {}, {})
    decoder.table(HEADER, found.variables, found.loops)
    tables = _packet_set(found, decoding=True)
    packets: list[Packet] = []
    while decoder.left >= 8:
        offset = decoder.offset
        nid = decoder.variable("NID_PACKET")
        if nid == END_OF_INFORMATION:
            found.packets = tuple(packets)
            return found
        _check_place(nid, len(packets), tables, offset)
        packets.append(decoder.packet(nid, tables))
    raise CodecError("the telegram ends without packet 255", decoder.offset)


def _packet_set(header: Telegram, *, decoding: bool) -> PacketSet:
    """The tables that this header announces. Reading its packets by any others would give wrong values."""
    major, minor = divmod(header["M_VERSION"], 16)
    if header["Q_UPDOWN"] != 1:
        cause, offset = "Q_UPDOWN is 0, but only telegrams to the train (1) are defined", 0
    elif major not in _PACKETS_BY_VERSION:
        supported = " or ".join(f"{version}.x" for version in _PACKETS_BY_VERSION)
        cause, offset = f"M_VERSION says system version {major}.{minor}, but only {supported} is supported", 1
    elif header["Q_MEDIA"] != 0:
        cause, offset = "Q_MEDIA is 1, which is a loop message and not a balise telegram", 8
    else:
        return _PACKETS_BY_VERSION[major]
    raise CodecError(cause, offset if decoding else None)


def _check_place(nid: int, place: int, tables: PacketSet, offset: int | None) -> None:
    """8.4.2.3 and 6.5.1.6.4. Version 1 may have several markers (6.5.1.6.2), but in separate telegrams."""
    if place > 0 and nid == (COVER_MARKER if tables is TO_TRAIN else COVER_MARKER_1):
        raise CodecError(f"packet {nid} must be the first in its telegram", offset)
