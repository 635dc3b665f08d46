"""The trace: an append-only stream of MessagePack maps, which any MessagePack reader can follow.

    {"type": "klarsignal trace", "format", "version", "name", "inputs": {"files", "overrides", "seed"},
     "model", "defaults"}
    {"type": "event", "at_us", "sender", "sequence", "receiver", "sent_us", "lost", "body": {"type", ...}}   (many)
    {"type": "end", "ending", "sha256"}

The hash is SHA-256 over the bytes of `inputs`, then those of each event. Nothing else enters it.
"""

import contextlib
import errno
import hashlib
import os
from collections.abc import Iterator, Mapping
from io import FileIO
from pathlib import Path
from typing import Any, Final

import msgspec
from msgspec import Raw, Struct

from klarsignal.messages import wire
from klarsignal.runtime.event import Event
from klarsignal.runtime.model_id import FIRST_MODEL

FORMAT: Final = 1
LARGEST_ENTRY_BYTES: Final = 64 << 20

_MARK: Final = "klarsignal trace"
_CHUNK_BYTES: Final = 1 << 16


class TraceError(Exception):
    """A trace cannot be written or read. The text gives the file, the cause and the remedy."""


class RunInputs(Struct, frozen=True):
    """All that determines a run, apart from the outside inputs among its events."""

    files: dict[str, str]
    """The text of each file by its role, such as "scenario" or "plant"."""
    overrides: tuple[str, ...]
    seed: int


class TraceHead(Struct, frozen=True):
    format: int
    version: str
    name: str
    inputs: RunInputs
    model: str = FIRST_MODEL
    defaults: Mapping[str, dict[str, Any]] | None = None
    """Tables of every value that the inputs may leave out."""


class _Format(Struct):
    """The part of the head that every format has."""

    format: int


class _Opening(Struct, tag=_MARK):
    format: int
    version: str
    name: str
    inputs: Raw
    model: str = FIRST_MODEL
    defaults: Mapping[str, dict[str, Any]] | None = None


class _Entry(Struct, tag="event", gc=False):
    at_us: int
    sender: str
    sequence: int
    receiver: str
    sent_us: int
    lost: bool
    body: Raw


class _Closing(Struct, tag="end"):
    ending: str
    sha256: str


_encode = msgspec.msgpack.Encoder().encode
_decode = msgspec.msgpack.Decoder(_Entry | _Closing).decode
_OPENING_MARK: Final = _encode("type") + _encode(_MARK)
_CLOSING_MARK: Final = _encode("type") + _encode("end") + _encode("ending")


def _printable(text: str) -> str:
    """A file's name, or an error that quotes one, may hold bytes that are not UTF-8."""
    return text.encode(errors="replace").decode()


class Tracer:
    """An observer that hashes a run and, given a path, writes it.

    Each event goes to the operating system at once, so even a killed run leaves all that had happened.
    """

    def __init__(self, head: TraceHead, path: Path | None = None) -> None:
        self.head, self.path = head, path
        try:
            inputs = msgspec.msgpack.encode(head.inputs, order="deterministic")
        except (OverflowError, UnicodeError) as error:
            raise TraceError(f"the inputs cannot be traced: {error}. Use UTF-8 text and a 64-bit seed.") from error
        # The hash and the length that it covers change in one assignment, so that Ctrl-C cannot part them.
        self._written = (hashlib.sha256(inputs), 0)
        self._file: FileIO | None = None
        if path is not None:
            opening = _encode(
                _Opening(head.format, head.version, _printable(head.name), Raw(inputs), head.model, head.defaults)
            )
            try:
                self._file = FileIO(path, "w")
            except OSError as error:
                raise self._abandon(error) from error
            self._write(opening)
            self._written = (self._written[0], len(opening))

    def __call__(self, event: Event) -> None:
        entry = _encode(
            _Entry(
                event.at_us, event.sender, event.sequence, event.receiver, event.sent_us, event.lost, Raw(event.payload)
            )
        )
        digest, length = self._written
        digest = digest.copy()
        digest.update(entry)
        self._write(entry)
        self._written = (digest, length + len(entry))

    @property
    def sha256(self) -> str:
        """The hash of the inputs and the events so far."""
        return self._written[0].hexdigest()

    def flush(self) -> None:
        """Waits until the disk has the trace, so that it would outlast a power cut too."""
        if self._file is not None and self._file.seekable():
            try:
                os.fsync(self._file.fileno())
            except OSError as error:
                if error.errno != errno.EINVAL:  # A device has nothing to synchronise.
                    raise self._abandon(error) from error

    def close(self, ending: str) -> None:
        """Writes why the run ended, and the hash. Does nothing a second time, or after a `TraceError`."""
        if (file := self._file) is None:
            return
        try:
            if file.seekable() and file.tell() > self._written[1]:
                file.truncate(file.seek(self._written[1]))
            self._write(_encode(_Closing(_printable(ending), self.sha256)))
            file.close()
        except OSError as error:
            raise self._abandon(error) from error
        self._file = None

    def _write(self, data: bytes) -> None:
        try:
            while data and self._file is not None:
                data = data[self._file.write(data) :]
        except OSError as error:
            raise self._abandon(error) from error

    def _abandon(self, error: OSError) -> TraceError:
        if self._file is not None:
            with contextlib.suppress(OSError):
                self._file.close()
            self._file = None
        full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
        remedy = "Free some space, or write to another disk" if full else "Choose a folder that you can write to"
        return TraceError(f"{self.path}: cannot write the trace: {error.strerror}. {remedy}.")


class TraceReader:
    """Streams a trace's events in flat memory. A trace that was cut short reads up to its last whole event.

    `ending` and `recorded_sha256` are set once the events have been read to the end, and stay `None` for a trace that
    was cut short. The events are checked against the hash only then.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self.ending: str | None = None
        self.recorded_sha256: str | None = None
        first = next(self._entries(), None)
        if first is None:
            raise TraceError(f"{path}: the trace ends before its inputs do, so it has no events. Run it again.")
        try:
            if (found := msgspec.msgpack.decode(first[1], type=_Format).format) > FORMAT:
                raise TraceError(
                    f"{path}: the trace has format {found}, and this release reads up to {FORMAT}. Upgrade klarsignal."
                )
            opening = msgspec.msgpack.decode(first[1], type=_Opening)
            inputs = msgspec.msgpack.decode(opening.inputs, type=RunInputs)
        except (msgspec.DecodeError, UnicodeError, RecursionError) as error:
            raise self._damaged(0, str(error)) from error
        self.head = TraceHead(opening.format, opening.version, opening.name, inputs, opening.model, opening.defaults)
        self._digest = hashlib.sha256(bytes(opening.inputs))

    def __iter__(self) -> Iterator[Event]:
        digest = self._digest.copy()
        closing: _Closing | None = None
        entries = self._entries()
        next(entries, None)
        for offset, data in entries:
            if closing is not None:
                raise self._damaged(offset, "something follows its closing entry")
            try:
                entry = _decode(data)
                if isinstance(entry, _Closing):
                    closing = entry
                    if closing.sha256 != digest.hexdigest():
                        raise self._damaged(offset, "its inputs and events do not give the hash that it records")
                    continue
                payload = bytes(entry.body)
                body = wire.decode(payload)
            except (msgspec.DecodeError, UnicodeError, RecursionError) as error:
                raise self._damaged(offset, str(error)) from error
            digest.update(data)
            yield Event(
                entry.at_us, entry.sender, entry.sequence, entry.receiver, entry.sent_us, body, payload, entry.lost
            )
        if closing is not None:
            self.ending, self.recorded_sha256 = closing.ending, closing.sha256

    def _entries(self) -> Iterator[tuple[int, bytes]]:
        """The offset and bytes of each whole entry."""
        import msgpack  # Only a reader needs it.

        unpacker = msgpack.Unpacker(max_buffer_size=2 * LARGEST_ENTRY_BYTES)
        pending, offset = bytearray(), 0
        for chunk in self._chunks():
            pending += chunk
            unpacker.feed(chunk)
            while True:
                try:
                    unpacker.skip()
                except msgpack.OutOfData:
                    break
                except (msgpack.UnpackException, ValueError) as error:
                    raise self._damaged(offset, "it is not MessagePack") from error
                length = unpacker.tell() - offset
                yield offset, bytes(pending[:length])
                del pending[:length]
                offset += length
            if len(pending) > LARGEST_ENTRY_BYTES:
                raise self._damaged(offset, "an entry has no end")
        # A damaged length looks like a cut, except that it swallows the closing entry.
        if pending.find(_CLOSING_MARK, 2) >= 0:
            raise self._damaged(offset, "an entry has no end")

    def _chunks(self) -> Iterator[bytes]:
        try:
            with self.path.open("rb") as file:
                start = file.read(1 + len(_OPENING_MARK))
                if start and not (start[0] >> 4 == 0x8 and _OPENING_MARK.startswith(start[1:])):
                    raise TraceError(f"{self.path}: not a trace. Give the trace.msgpack that `run --out DIR` writes.")
                yield start
                while chunk := file.read(_CHUNK_BYTES):
                    yield chunk
        except OSError as error:
            raise TraceError(
                f"{self.path}: cannot read the trace: {error.strerror}. "
                "Give the trace.msgpack that `run --out DIR` writes."
            ) from error

    def _damaged(self, offset: int, cause: str) -> TraceError:
        return TraceError(
            f"{self.path}: the trace is damaged at byte {offset}: {cause}. Copy it again, or run the scenario again."
        )
