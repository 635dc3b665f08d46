"""What a balise group tells a train that passes it. This is the lab's one reading; an on-board unit has its own."""

from functools import lru_cache
from typing import NamedTuple

from klarsignal.etcs import CodecError, Packet, decode_telegram

_REVERSE, _NOMINAL, _BOTH_WAYS = range(3)
"""Q_DIR."""


class GroupReading(NamedTuple):
    nid_lrbg: int
    nominal: bool | None
    """The way that it was passed. One balise alone does not tell (SUBSET-026 3.4.2)."""
    packets: tuple[Packet, ...]
    """Those that hold for that way, in the order that they were read."""

    def packet(self, nid: int) -> Packet | None:
        """Of two with one number, the later holds."""
        return next((each for each in reversed(self.packets) if each.nid == nid), None)


@lru_cache(maxsize=1024)
def read_group(telegrams: tuple[bytes, ...]) -> GroupReading | None:
    """`telegrams` are in the order that the antenna passed them. A group with one that is damaged says nothing."""
    try:
        read = [decode_telegram(telegram) for telegram in telegrams]
    except CodecError:
        return None
    if not read:
        return None
    first, last = read[0], read[-1]
    nominal = None if len(read) == 1 else first["N_PIG"] < last["N_PIG"]
    ways = (_BOTH_WAYS,) if nominal is None else (_BOTH_WAYS, _NOMINAL if nominal else _REVERSE)
    packets = tuple(packet for telegram in read for packet in telegram.packets if packet.get("Q_DIR") in ways)
    return GroupReading(first["NID_C"] << 14 | first["NID_BG"], nominal, packets)
