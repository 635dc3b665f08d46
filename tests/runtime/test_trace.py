import tomllib
import tracemalloc
from pathlib import Path

import msgpack
import pytest
from msgspec.structs import replace

from klarsignal.messages import wire
from klarsignal.messages.radio import RadioData
from klarsignal.runtime.event import Event
from klarsignal.runtime.trace import FORMAT, RunInputs, TraceError, Tracer, TraceReader
from klarsignal.runtime.version import VERSION
from runtime.toys import HEAD, TESTS


def event(n, size=1):
    body = RadioData("8421", b"x" * size)
    return Event(n + 1, "rbc", n, "radio", n, body, wire.encode(body), lost=n == 1)


EVENTS = [event(n) for n in range(3)]


def write(path, events=EVENTS, head=HEAD, ending="done"):
    tracer = Tracer(head, path)
    for each in events:
        tracer(each)
    tracer.flush()
    tracer.close(ending)
    return tracer.sha256


@pytest.fixture
def path(tmp_path):
    return tmp_path / "trace.msgpack"


def test_a_trace_reads_back_as_often_as_asked(path):
    sha256 = write(path)
    reader = TraceReader(path)
    assert (reader.head, reader.ending) == (HEAD, None)
    assert list(reader) == list(reader) == EVENTS
    assert (reader.ending, reader.recorded_sha256) == ("done", sha256)


def test_any_messagepack_reader_can_stream_it(path):
    write(path)
    with path.open("rb") as file:
        head, first, *_, closing = msgpack.Unpacker(file)
    assert head["inputs"]["seed"] == 7
    assert (first["sender"], first["body"]) == ("rbc", {"type": "RadioData", "train": "8421", "payload": b"x"})
    assert closing["ending"] == "done"


def test_the_hash_covers_inputs_and_events_alone(path):
    assert write(None) == write(path, head=replace(HEAD, name="\udcff", version="9"), ending="other")
    changes = ({}, {"seed": 8}, {"overrides": ()}, {"files": {"scenario": ""}})
    hashes = [write(None, head=replace(HEAD, inputs=replace(HEAD.inputs, **change))) for change in changes]
    assert len({*hashes, write(None, EVENTS[:2]), write(None, EVENTS[::-1])}) == 6


def test_the_order_of_the_files_does_not_count():
    one, other = (replace(HEAD, inputs=RunInputs(dict.fromkeys(roles, ""), (), 0)) for roles in ("ab", "ba"))
    assert write(None, head=one) == write(None, head=other)


def test_each_event_is_in_the_file_at_once(path):
    tracer = Tracer(HEAD, path)
    tracer(EVENTS[0])
    assert list(TraceReader(path)) == EVENTS[:1]
    tracer.close("first")
    tracer.close("second")
    reader = TraceReader(path)
    assert (list(reader), reader.ending) == (EVENTS[:1], "first")


def test_an_interrupt_within_an_event_leaves_a_sound_trace(path, monkeypatch):
    tracer = Tracer(HEAD, path)
    tracer(EVENTS[0])
    whole = tracer._write

    def interrupted(data):
        whole(data)
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(tracer, "_write", interrupted)
        tracer(EVENTS[1])
    tracer.close("interrupted")
    reader = TraceReader(path)
    assert (list(reader), reader.ending) == (EVENTS[:1], "interrupted")


def test_a_trace_cut_at_any_byte_reads_to_its_last_whole_event(path):
    write(path)
    data = path.read_bytes()
    unpacker = msgpack.Unpacker()
    unpacker.feed(data)
    head_end, *ends = [unpacker.tell() for _ in unpacker]
    for length in range(len(data)):
        path.write_bytes(data[:length])
        if length < head_end:
            with pytest.raises(TraceError, match="ends before its inputs"):
                TraceReader(path)
        else:
            reader = TraceReader(path)
            assert list(reader) == EVENTS[: sum(end <= length for end in ends)]
            assert reader.ending is reader.recorded_sha256 is None


@pytest.mark.parametrize("flip", [0x01, 0x40, 0xFF])
def test_damage_to_any_byte_of_an_event_is_found(path, flip):
    write(path)
    data = path.read_bytes()
    for at in range(data.index(b"\xa4type\xa5event") - 1, data.index(b"\xa4type\xa3end") - 1):
        path.write_bytes(data[:at] + bytes([data[at] ^ flip]) + data[at + 1 :])
        with pytest.raises(TraceError, match="damaged at byte"):
            list(TraceReader(path))


def test_two_traces_in_one_file_are_damage(path):
    write(path)
    path.write_bytes(path.read_bytes() * 2)
    with pytest.raises(TraceError, match="follows its closing entry"):
        list(TraceReader(path))


@pytest.mark.parametrize(
    ("data", "text"),
    [
        (b"format: 1\n", "not a trace"),
        (msgpack.packb({"type": "other"}), "not a trace"),
        (msgpack.packb({"type": "klarsignal trace", "format": FORMAT + 1}), "Upgrade klarsignal"),
        (msgpack.packb({"type": "klarsignal trace", "format": FORMAT}), "damaged"),
        (None, "No such file"),
    ],
)
def test_what_cannot_be_read_says_why(path, data, text):
    if data is not None:
        path.write_bytes(data)
    with pytest.raises(TraceError, match=text):
        TraceReader(path)


def test_what_cannot_be_written_says_why(tmp_path):
    with pytest.raises(TraceError, match="Choose a folder"):
        Tracer(HEAD, tmp_path / "missing" / "trace")
    with pytest.raises(TraceError, match="64-bit seed"):
        Tracer(replace(HEAD, inputs=RunInputs({}, (), 1 << 64)))


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
def test_a_full_disk_says_so():
    with pytest.raises(TraceError, match="Free some space"):
        write(Path("/dev/full"))


def test_reading_takes_flat_memory(path):
    write(path, (event(n, 4000) for n in range(4000)))
    tracemalloc.start()
    try:
        assert sum(1 for _ in TraceReader(path)) == 4000
        assert tracemalloc.get_traced_memory()[1] < path.stat().st_size / 4
    finally:
        tracemalloc.stop()


def test_the_version_is_the_distributions():
    assert tomllib.loads((TESTS.parent / "pyproject.toml").read_text())["project"]["version"] == VERSION
