"""Files that a release wrote, or read. Every later release opens them whole, so they are never edited."""

import json
import shutil
from pathlib import Path

import msgpack
import msgspec
import pytest

from klarsignal import api
from klarsignal.run.replay import replay, scenario_of
from klarsignal.runtime.model_id import model_id
from klarsignal.runtime.trace import TraceReader
from programs import document, klarsignal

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


@pytest.mark.parametrize("name", ["entry", "exit"])
def test_a_trace_has_the_values_that_its_run_listed(name):
    listed = json.loads((FOLDER / "baseline" / name / "result.json").read_bytes())["parameters"]
    scenario = scenario_of(TraceReader(FOLDER / "baseline" / name / "trace.msgpack"))
    assert sorted(scenario.parameters()) == sorted((p["key"], p["value"], p["source"] == "given") for p in listed)


def test_report_and_replay_say_that_the_model_is_another(tmp_path):
    note = f"Model 435ef21 made this run, and the monitor of another model, {model_id()}, has judged it anew."
    assert note in klarsignal("report", TRACE, "--out", tmp_path / "report.html").stdout
    assert note in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert replay(FOLDER / "baseline/exit/trace.msgpack").recorded_model == "435ef21"


def test_the_soak_is_read_and_not_resumed(tmp_path):
    stored = msgspec.json.decode((FOLDER / "soak/result.json").read_bytes(), type=api.SoakResult)
    assert (stored.runs, stored.model) == (12, "435ef21")
    out = shutil.copytree(FOLDER / "soak", tmp_path / "soak")
    before = {path.name: (path.read_bytes(), path.stat().st_mtime_ns) for path in out.iterdir()}
    done = klarsignal("soak", "scenarios/entry.yaml", "--runs", 20, "--out", out, "--resume", cwd=FOLDER, status=2)
    assert f"a soak of model 435ef21, and this is model {model_id()}" in done.stderr
    assert {path.name: (path.read_bytes(), path.stat().st_mtime_ns) for path in out.iterdir()} == before


def test_the_baseline_is_compared(tmp_path):
    """Its trains are made to look better than they were, so that a comparison has to show."""
    stored = json.loads((FOLDER / "baseline/result.json").read_bytes())
    stored["scenarios"][0]["trains"][0]["crossings"][0]["budgets"]["T_RE"] = {"used_s": 0, "allowed_s": 9999}
    del stored["scenarios"][1]["trains"][0]["crossings"][0]["budgets"]
    (tmp_path / "result.json").write_text(json.dumps(stored))
    run = ("run", FOLDER / "scenarios", "--mode", "inline", "--baseline", tmp_path)
    entry, exit_ = document(*run, status=1)["scenarios"]
    assert any("T_RE" in text for text in entry["regressions"])
    assert "crossings.budgets" not in entry["not_compared"]
    assert (exit_["compared"], exit_["regressions"]) == (True, [])
    assert "crossings.budgets" in exit_["not_compared"]
    assert "not compared, since the baseline lacks it: " in klarsignal(*run, status=1).stdout
