"""From bits to values, for any table. The input is one integer, and its most significant bit came first (7.3.2.10)."""

from klarsignal.etcs.errors import CodecError
from klarsignal.etcs.layout import DATA, DATA_BITS, Layout, Loop, VariableRun, When
from klarsignal.etcs.model import Loops, Packet, Values
from klarsignal.etcs.packets import UNKNOWN, PacketSet
from klarsignal.etcs.variables import WIDTHS

Fields = list[tuple[str, int]]


class Decoder:
    """Reads one input from start to end. Given a `listing`, it adds each field to it on the way."""

    __slots__ = ("_bits", "_floor", "_listing", "_size", "left")

    def __init__(self, data: bytes, listing: Fields | None) -> None:
        self._bits = int.from_bytes(data)
        self._size = self.left = 8 * len(data)
        self._floor = 0  # What will be left when the packet being read has ended.
        self._listing = listing

    @property
    def offset(self) -> int:
        return self._size - self.left

    def variable(self, name: str, width: int = 0) -> int:
        width = width or WIDTHS[name]
        left = self.left - width
        if left < self._floor:
            raise CodecError(f"too short to hold {name}", self.offset)
        self.left = left
        raw = (self._bits >> left) & ((1 << width) - 1)
        if self._listing is not None:
            self._listing.append((name, raw))
        return raw

    def table(self, layout: Layout, variables: dict[str, int], loops: Loops) -> None:
        """Reads one level of a table into `variables` and `loops`."""
        for step in layout:
            if isinstance(step, VariableRun):
                left = self.left - step.width
                if left < self._floor or self._listing is not None:
                    # One at a time, to list each variable or to name the one that is cut short.
                    for key, name, width in step.fields:
                        variables[key] = self.variable(name, width)
                else:
                    self.left = left
                    run = (self._bits >> left) & step.mask
                    for key, below, mask in step.cuts:
                        variables[key] = (run >> below) & mask
            elif isinstance(step, When):
                if variables[step.qualifier] in step.raws:
                    self.table(step.body, variables, loops)
            elif isinstance(step, Loop):
                if count := self.variable(step.counter):
                    loops[step.key] = tuple([self._element(step.body) for _ in range(count)])
            elif self.left > self._floor or not step.optional:
                self._rest(variables)

    def packet(self, nid: int, packets: PacketSet) -> Packet:
        """Reads the packet whose NID_PACKET has just been read."""
        body = packets.tables.get(nid, UNKNOWN).body
        found = Packet(nid, {}, {})
        try:
            if nid == packets.bare:
                self.table(body, found.variables, found.loops)
            else:
                self._measured_packet(found, body, packets.to_train)
        except CodecError as error:
            raise error.within(f"packet {nid}") from None
        return found

    def _measured_packet(self, found: Packet, body: Layout, to_train: bool) -> None:
        room = self.left + WIDTHS["NID_PACKET"]
        if to_train:
            found.variables["Q_DIR"] = self.variable("Q_DIR")
        length = self.variable("L_PACKET")
        if not room - self.left <= length <= room:
            reason = f"only {room} bits are left" if length > room else f"the header alone is {room - self.left} bits"
            raise CodecError(f"L_PACKET is {length}, but {reason}", self.offset - WIDTHS["L_PACKET"])
        self._floor = room - length
        self.table(body, found.variables, found.loops)
        if self.left != self._floor:
            raise CodecError(f"L_PACKET is {length}, but the content ends after {room - self.left} bits", self.offset)
        self._floor = 0

    def _element(self, body: Layout) -> Values:
        element = Values({}, {})
        self.table(body, element.variables, element.loops)
        return element

    def _rest(self, variables: dict[str, int]) -> None:
        width = variables[DATA_BITS] = self.left - self._floor
        self.left = self._floor
        data = variables[DATA] = (self._bits >> self.left) & ((1 << width) - 1)
        if self._listing is not None:
            # Listed eight bits at a time, since few readers of JSON keep an integer of thousands of bits.
            self._listing += [(DATA, (data & ((1 << top) - 1)) >> max(top - 8, 0)) for top in range(width, 0, -8)]
