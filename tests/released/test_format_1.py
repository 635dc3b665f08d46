"""Files that a release wrote, or read. Every later release opens them whole, so they are never edited."""

from pathlib import Path

import msgpack
import msgspec

from klarsignal import api
from klarsignal.run.replay import scenario_of
from klarsignal.runtime.trace import TraceReader
from programs import klarsignal

FOLDER = Path(__file__).parent / "format-1"
TRACE = FOLDER / "trace.msgpack"


def test_the_plant_and_the_scenario_open_and_run():
    scenario = api.load(FOLDER / "scenario.yaml")
    assert (len(scenario.plant.signals), list(scenario.plant.sites)) == (19, ["V"])
    result = api.run(scenario)
    assert (result.verdict, [train.id for train in result.trains if train.arrived]) == ("pass", list("13L52"))


def holds(read, stored):
    """A later release may have added fields."""
    if isinstance(stored, dict):
        return all(key in read and holds(read[key], value) for key, value in stored.items())
    if isinstance(stored, list):
        return len(read) == len(stored) and all(map(holds, read, stored))
    return read == stored


def test_every_field_of_every_event_is_read():
    with TRACE.open("rb") as file:
        _, *stored, closing = msgpack.Unpacker(file)
    reader = TraceReader(TRACE)
    events = list(reader)
    assert (len(events), reader.recorded_sha256) == (len(stored), closing["sha256"])
    for event, entry in zip(events, stored, strict=True):
        assert event.at_us == entry["at_us"]
        assert holds(msgpack.unpackb(msgspec.msgpack.encode(event.body)), entry["body"])
    assert scenario_of(reader).file.radio.profile == "harsh"


def test_the_trace_is_listed_and_reported(tmp_path):
    assert "NID_MESSAGE=132" in klarsignal("trace", TRACE).stdout
    klarsignal("report", TRACE, "--out", tmp_path / "report.html")
    assert "slowed" in (tmp_path / "report.html").read_text(encoding="utf-8")
