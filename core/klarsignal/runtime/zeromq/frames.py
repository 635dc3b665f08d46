"""What the hub and a worker say to each other. Each is one ZeroMQ frame of MessagePack.

    worker                    hub
    Hello               ->
                        <-    Welcome, or Refused
    Ready, or Broken    ->
                        <-    Wake
    Done, or Failed     ->
                        <-    Ping, at any time after Welcome
    Pong                ->
                        <-    Bye

`Hello` and `Refused` keep their shape in every release, so that a wrong version can be told so.
"""

from typing import Final

import msgspec
from msgspec import Struct

from klarsignal.runtime.model_id import FIRST_MODEL
from klarsignal.runtime.port import Reply

LARGEST_BYTES: Final = 64 << 20
"""ZeroMQ silently drops a peer that sends more, so each sender checks first."""
JUNK: Final = (msgspec.DecodeError, UnicodeError, RecursionError)
"""What decoding raises for bytes that are not a frame."""


class HubFrame(Struct, tag=True, gc=False):
    pass


class Hello(HubFrame):
    version: str
    kinds: tuple[str, ...]
    token: str = ""
    """Tells the workers of one local run from those of another."""
    model: str = FIRST_MODEL


class Refused(HubFrame):
    reason: str


class Welcome(HubFrame):
    seed: int
    services: list[tuple[str, str, bytes]]
    """(address, kind, config)."""


class Ready(HubFrame):
    pass


class Broken(HubFrame):
    """The worker could not load a class or read a config."""

    reason: str


class Wake(HubFrame):
    now_us: int
    inboxes: dict[str, list[tuple[str, bytes]]]
    """(sender, payload) by receiver."""


class Done(HubFrame):
    now_us: int
    replies: dict[str, Reply]


class Failed(HubFrame):
    """A service raised an exception."""

    address: str
    now_us: int
    cause: str
    traceback: str


class Ping(HubFrame):
    pass


class Pong(HubFrame):
    pass


class Bye(HubFrame):
    failure: str | None = None


ToHub = Hello | Ready | Broken | Done | Failed | Pong
ToWorker = Welcome | Refused | Wake | Ping | Bye

encode: Final = msgspec.msgpack.Encoder().encode
_for_hub: Final[msgspec.msgpack.Decoder[ToHub]] = msgspec.msgpack.Decoder(ToHub)
_for_worker: Final[msgspec.msgpack.Decoder[ToWorker]] = msgspec.msgpack.Decoder(ToWorker)


def for_hub(parts: list[bytes]) -> ToHub:
    return _for_hub.decode(_only(parts))


def for_worker(parts: list[bytes]) -> ToWorker:
    return _for_worker.decode(_only(parts))


def _only(parts: list[bytes]) -> bytes:
    if len(parts) != 1:
        raise msgspec.DecodeError(f"{len(parts)} frames in one message")
    return parts[0]
