"""Keeps what a long run has to tell small, in memory and in the page. Its messages are much alike, and deflate well."""

import base64
import zlib
from collections.abc import Iterable, Iterator
from typing import Final, Generic, TypeVar

import msgspec

T = TypeVar("T")
_BLOCK: Final = 500


class Packed(Generic[T]):
    """A list that is only appended to and read through."""

    def __init__(self, kind: type[list[T]], items: Iterable[T] = ()) -> None:
        self._kind, self._loose = kind, list(items)
        self._blocks: list[bytes] = []

    def append(self, item: T) -> None:
        self._loose.append(item)
        if len(self._loose) >= _BLOCK:
            self.pack()

    def pack(self) -> None:
        """For when nothing more is expected for a while."""
        if self._loose:
            self._blocks.append(zlib.compress(msgspec.msgpack.encode(self._loose), 4))
            self._loose = []

    def __iter__(self) -> Iterator[T]:
        for block in self._blocks:
            yield from msgspec.msgpack.decode(zlib.decompress(block), type=self._kind)
        yield from self._loose


class StateHistory:
    """The states that one object went through. One that comes again is kept once."""

    __slots__ = ("_changes", "_numbers")

    def __init__(self) -> None:
        self._changes, self._numbers = bytearray(), dict[bytes, int]()

    def add(self, time_s: float, state: object) -> None:
        number = self._numbers.setdefault(msgspec.json.encode(state), len(self._numbers))
        self._changes += b"," + msgspec.json.encode((time_s, number))

    def for_page(self) -> tuple[msgspec.Raw, list[msgspec.Raw]]:
        """Each change as its time and the number of a state, and those states."""
        return msgspec.Raw(b"[" + self._changes[1:] + b"]"), [msgspec.Raw(state) for state in self._numbers]


def for_page(value: object) -> str:
    """As `unpacked` in report.js reads it."""
    return base64.b64encode(zlib.compress(msgspec.json.encode(value, enc_hook=str))).decode()
