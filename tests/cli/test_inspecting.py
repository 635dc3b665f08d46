import csv
import io
import json

import jsonschema
import pytest
import yaml

from klarsignal.inputs import examples
from programs import document, klarsignal


def test_trace_in_each_format(tmp_path):
    count = document("run", "h-line-2a", "--mode", "inline", "--out", tmp_path)["events"]
    trace = ("trace", tmp_path / "trace.msgpack")
    text = klarsignal(*trace).stdout
    rows = list(csv.DictReader(io.StringIO(klarsignal(*trace, "--format", "csv").stdout)))
    events = [json.loads(line) for line in klarsignal(*trace, "--format", "jsonl").stdout.splitlines()]
    assert len(text.splitlines()) == len(rows) == len(events) == count
    assert [row["type"] for row in rows] == [event["type"] for event in events]
    assert "NID_MESSAGE=155" in text
    some = document(*trace, "--train", "8421", "--from", "1min", "--to", "70")["events"]
    assert some == [event for event in events if event["train"] == "8421" and 60 <= event["time_s"] <= 70] != []
    assert "result.json" in klarsignal("trace", tmp_path / "result.json", status=2).stderr


def test_decode():
    fields = [
        ("NID_MESSAGE", 8, 24),
        ("L_MESSAGE", 10, 10),
        ("T_TRAIN", 32, 1234),
        ("M_ACK", 1, 1),
        ("NID_LRBG", 24, 5),
    ]
    bits = "".join(f"{value:0{width}b}" for _, width, value in fields).ljust(80, "0")
    message = f"{int(bits, 2):020x}"
    assert document("decode", "--radio", message)["fields"] == [[name, value] for name, _, value in fields]
    assert "--radio" in klarsignal("decode", "--radio", message[:8], status=2).stderr


def test_a_copied_example_runs_and_is_never_overwritten(tmp_path):
    klarsignal("examples", "h-line-2a", "--to", tmp_path)
    assert document("run", "scenario.yaml", "--mode", "inline", cwd=tmp_path)["verdict"] == "pass"
    (tmp_path / "plant.yaml").write_text("mine")
    klarsignal("examples", "h-line-2a", "--to", tmp_path, status=2)
    assert (tmp_path / "plant.yaml").read_text() == "mine"


@pytest.mark.parametrize(("kind", "paths"), [("plant", examples.plants()), ("scenario", examples.scenarios())])
def test_the_examples_follow_the_schema(kind, paths):
    schema = json.loads(klarsignal("schema", kind).stdout)
    validator = jsonschema.validators.validator_for(schema)(schema)
    for name, path in paths.items():
        as_an_editor_reads_it = json.loads(json.dumps(yaml.load(path.read_text(), yaml.CSafeLoader)))
        assert [error.message for error in validator.iter_errors(as_an_editor_reads_it)] == [], name
    assert not validator.is_valid({**as_an_editor_reads_it, "unknown": 1})
