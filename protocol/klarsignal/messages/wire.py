"""Messages and records as MessagePack: a map with the class name under `type`, and named fields."""

import functools
import operator
from collections.abc import Callable

import msgspec

from klarsignal.messages import control, field, radio, routes, train
from klarsignal.messages.base import Message, Record

TYPES: tuple[type[Message | Record], ...] = tuple(
    value
    for module in (control, field, radio, routes, train)
    for value in vars(module).values()
    if isinstance(value, type) and issubclass(value, Message | Record) and value.__module__ == module.__name__
)

encode: Callable[[Message | Record], bytes] = msgspec.msgpack.Encoder().encode
decode: Callable[[bytes], Message | Record] = msgspec.msgpack.Decoder(functools.reduce(operator.or_, TYPES)).decode
