"""From values to bits, for any table.

Bits are gathered in an integer that starts as 1. That leading mark keeps leading zeros, and so gives the length.
A value is checked against its variable's width only: a test bench must be able to send spare values.
"""

from collections.abc import Iterator

from klarsignal.etcs.errors import CodecError
from klarsignal.etcs.layout import DATA, DATA_BITS, Layout, Loop, VariableRun, When
from klarsignal.etcs.model import Packet, Values
from klarsignal.etcs.packets import UNKNOWN, PacketSet
from klarsignal.etcs.variables import WIDTHS

EMPTY = 1

_COMPUTED = ("NID_MESSAGE", "L_MESSAGE", "NID_PACKET", "L_PACKET", "N_ITER", "L_TEXT")
_PACKET_HEADER_BITS = WIDTHS["NID_PACKET"] + WIDTHS["L_PACKET"]


def length(bits: int) -> int:
    return bits.bit_length() - 1


def join(bits: int, more: int) -> int:
    # The mark of `more` lands on the last bit of `bits`, and the subtraction makes up for it.
    return ((bits - 1) << length(more)) + more


def to_bytes(bits: int) -> bytes:
    """The bits, with zeros up to a whole byte."""
    size = length(bits)
    return (bits << (-size % 8)).to_bytes((size + 7) // 8 + 1)[1:]


def put_variable(bits: int, name: str, raw: int) -> int:
    width = WIDTHS[name]
    if raw >> width:
        raise _out_of_range(name, raw, width)
    return bits << width | raw


def put_table(bits: int, layout: Layout, given: Values, header: tuple[str, ...] = ()) -> int:
    """Appends one level of a table. Everything in `given` must be used, apart from the keys in `header`."""
    bits, used = _put_steps(bits, layout, given)
    if used + len(header) != len(given.variables) + len(given.loops):
        raise _surplus(layout, given, header)
    return bits


def put_packet(bits: int, packet: Packet, packets: PacketSet) -> int:
    table = packets.tables.get(packet.nid, UNKNOWN)
    try:
        bits = put_variable(bits, "NID_PACKET", packet.nid)
        if table is UNKNOWN and DATA not in packet:
            raise CodecError(f"no such packet goes {'to' if packets.to_train else 'from'} the train")
        if not packets.to_train:
            body = put_table(EMPTY, table.body, packet)
            size = _PACKET_HEADER_BITS + length(body)
        elif packet.nid == packets.bare:
            return put_table(bits, table.body, packet)
        else:
            bits = put_variable(bits, "Q_DIR", _needed(packet, "Q_DIR"))
            body = put_table(EMPTY, table.body, packet, ("Q_DIR",))
            size = _PACKET_HEADER_BITS + WIDTHS["Q_DIR"] + length(body)
        return join(put_variable(bits, "L_PACKET", size), body)
    except CodecError as error:
        raise error.within(f"packet {packet.nid}") from None


def _put_steps(bits: int, layout: Layout, given: Values) -> tuple[int, int]:
    """The longer bits, and how many of the given variables and loops went into them."""
    variables = given.variables
    used = 0
    for step in layout:
        if isinstance(step, VariableRun):
            for key, width in step.widths:
                raw = variables.get(key)
                if raw is None:
                    raise CodecError(f"{key} is missing")
                if raw >> width:  # Also true of every negative number.
                    raise _out_of_range(key, raw, width)
                bits = bits << width | raw
            used += len(step.widths)
        elif isinstance(step, When):
            if variables[step.qualifier] in step.raws:
                bits, more = _put_steps(bits, step.body, given)
                used += more
        elif isinstance(step, Loop):
            bits = _put_loop(bits, step, given.loops.get(step.key, ()))
            used += step.key in given.loops
        elif DATA in variables or not step.optional:
            bits = _put_rest(bits, given)
            used += 2
    return bits, used


def _put_loop(bits: int, loop: Loop, elements: tuple[Values, ...]) -> int:
    width = WIDTHS[loop.counter]
    if len(elements) >> width:
        raise CodecError(f"{loop.key} has {len(elements)} elements, but {loop.counter} counts to {(1 << width) - 1}")
    bits = bits << width | len(elements)
    for index, element in enumerate(elements):
        try:
            bits = put_table(bits, loop.body, element)
        except CodecError as error:
            raise error.within(f"{loop.key}[{index}]") from None
    return bits


def _put_rest(bits: int, given: Values) -> int:
    width, data = _needed(given, DATA_BITS), _needed(given, DATA)
    if width >> WIDTHS["L_PACKET"]:
        raise _out_of_range(DATA_BITS, width, WIDTHS["L_PACKET"])
    if data >> width:
        raise CodecError(f"{DATA} does not fit in {DATA_BITS} = {width} bits")
    return bits << width | data


def _needed(given: Values, key: str) -> int:
    raw = given.variables.get(key)
    if raw is None:
        raise CodecError(f"{key} is missing")
    return raw


def _out_of_range(key: str, raw: int, width: int) -> CodecError:
    shown = raw if raw.bit_length() <= 128 else f"a number of {raw.bit_length()} bits"
    return CodecError(f"{key} is {shown}, but must be 0 to {(1 << width) - 1}")


def _surplus(layout: Layout, given: Values, header: tuple[str, ...]) -> CodecError:
    """Says which of the given keys was not used, and why."""
    places = list(_places(layout, given, None))
    used = {(key, is_loop) for key, is_loop, barred_by in places if barred_by is None}
    offered = [(key, False) for key in given.variables if key not in header] + [(key, True) for key in given.loops]
    surplus, as_loop = next(offer for offer in offered if offer not in used)
    for key, is_loop, barred_by in places:
        if key == surplus and is_loop != as_loop:
            return CodecError(f"{key} must be {'a list of values(...)' if is_loop else 'an integer'}")
        if key == surplus and barred_by is not None:
            return CodecError(f"{key} is not sent when {barred_by} is {given[barred_by]}")
    if surplus in _COMPUTED:
        return CodecError(f"{surplus} is computed, so leave it out")
    return CodecError(f"unknown {'loop' if as_loop else 'variable'} {surplus}")


def _places(layout: Layout, given: Values, barred_by: str | None) -> Iterator[tuple[str, bool, str | None]]:
    """Each key at this level, whether it is a loop, and the qualifier that rules it out, if one does."""
    for step in layout:
        if isinstance(step, VariableRun):
            yield from ((field.key, False, barred_by) for field in step.fields)
        elif isinstance(step, When):
            applies = given.get(step.qualifier) in step.raws
            yield from _places(step.body, given, barred_by or (None if applies else step.qualifier))
        elif isinstance(step, Loop):
            yield step.key, True, barred_by
        else:
            yield from ((key, False, barred_by) for key in (DATA_BITS, DATA))
