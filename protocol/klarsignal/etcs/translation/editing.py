"""Changed copies of values, packets and messages."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TypeVar

from klarsignal.etcs.errors import UntranslatableError
from klarsignal.etcs.model import Given, Message, Packet, Values, split

_Found = TypeVar("_Found")


def changed(source: Values, **changes: Given) -> Values:
    """None takes a variable or a loop away."""
    return Values(*split({**source.variables, **source.loops, **changes}))


def as_packet(nid: int, source: Values, **changes: Given) -> Packet:
    content = changed(source, **changes)
    return Packet(nid, content.variables, content.loops)


def with_packets(source: Message, packets: Iterable[Packet], **changes: Given) -> Message:
    content = changed(source, **changes)
    return Message(source.nid, tuple(packets), content.variables, content.loops)


def elements(profile: Packet) -> Sequence[Values]:
    """A profile's elements. The first is the packet itself, and a reset has none."""
    return () if profile.get("Q_TRACKINIT") else (profile, *profile.each("further"))


def each_element(profile: Packet, change: Callable[[Values], Values]) -> Packet:
    found = [change(element) for element in elements(profile)]
    return as_packet(profile.nid, found[0], further=found[1:]) if found else profile


def each_category(profile: Packet, change: Callable[[Values], Values]) -> Packet:
    return each_element(profile, lambda step: changed(step, categories=[change(c) for c in step.each("categories")]))


def looked_up(table: Mapping[int, _Found], source: Values, name: str) -> _Found:
    if source[name] not in table:
        raise no_counterpart(source, name)
    return table[source[name]]


def no_counterpart(source: Values, name: str) -> UntranslatableError:
    return UntranslatableError(f"{name} = {source[name]} has no counterpart in the other version")
