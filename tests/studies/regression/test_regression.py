import json
from xml.etree import ElementTree

import pytest

from klarsignal.studies.regression.baseline import ComparedCrossing, ComparedTrain, regressions
from klarsignal.verdict.results.result import Budget
from programs import document, klarsignal

SCENARIO = "format: 1\nplant: h-line-2a\ntrains: {1: {at: line@600 up, speed: 160 km/h, to: East}}\n"


def train(outcome="clean", used_s=4.0, arrived=True):
    return [ComparedTrain("1", arrived, [ComparedCrossing("H", "E2", outcome, None, {"T_TAF": Budget(used_s, 15.0)})])]


@pytest.mark.parametrize(
    ("before", "after", "said"),
    [
        (train(), train(used_s=4.5), None),
        (train(), train(used_s=4.501), "T_TAF shrank by 0.501 s, from 11 s to 10.499 s"),
        (train(), train(used_s=1.0), None),
        (train(), train(used_s=None), "never ends"),
        (train(used_s=None), train(), None),
        (train("slowed"), train("stopped"), "was slowed, and is stopped"),
        (train("stopped"), train("slowed"), None),
        (train(), train(arrived=False), "it arrived"),
        (train(), [ComparedTrain("1", True, [])], "no longer makes this crossing"),
        (train(), [], "the baseline has it"),
        ([], train(), None),
    ],
)
def test_what_is_worse(before, after, said):
    assert [said in text for text in regressions(before, after, 0.5)] == ([True] if said else [])


def test_a_folder_against_its_baseline(tmp_path):
    folder, base, out = tmp_path / "scenarios", tmp_path / "base", tmp_path / "out"
    klarsignal("examples", "h-line-2a", "--to", folder / "own")
    for name in ("later", "lost", "gone"):
        (folder / f"{name}.yaml").write_text(SCENARIO + "radio: {delay: 1 s}")
    run = ("run", folder, "--mode", "inline")
    first = document(*run, "--out", base)
    assert [each["name"] for each in first["scenarios"]] == ["gone", "later", "lost", "own/scenario"]
    assert (base / "own/scenario/trace.msgpack").is_file()
    assert "4 of 4 scenarios passed, 0 worse" in klarsignal(*run, "--baseline", base).stdout

    (folder / "gone.yaml").rename(folder / "new.yaml")
    (folder / "later.yaml").write_text(SCENARIO + "radio: {delay: 2 s}")
    (folder / "lost.yaml").write_text(SCENARIO + "radio: {loss: 1}")
    said = klarsignal(*run, "--baseline", base, "--out", out, status=1).stdout
    # Three messages cross the radio in T_TAF.
    assert "train 1, H to E2: the margin of T_TAF shrank by 3 s" in said
    assert "the outcome was clean, and is stopped" in said
    assert "new: 1 clean, not in the baseline" in said
    failed = ElementTree.parse(out / "junit.xml").iterfind(".//testcase[failure]")
    assert {case.get("classname") for case in failed} == {"gone", "later", "lost"}

    (folder / "bad.yaml").write_text("format: 1\nplnat: [")
    lenient = document(*run, "--baseline", base, "--tolerance", 10, "--out", out, status=2)
    verdicts = {each["name"]: each["verdict"] for each in lenient["scenarios"]}
    assert (verdicts["bad"], verdicts["later"], verdicts["lost"]) == ("invalid", "pass", "fail")
    assert ElementTree.parse(out / "junit.xml").getroot().get("errors") == "1"

    assert "its own baseline" in klarsignal(*run, "--baseline", base, "--out", base, status=2).stderr
    assert "not a folder's result" in klarsignal(*run, "--baseline", base / "lost", status=2).stderr
    assert json.loads((base / "result.json").read_text()) == first
    assert "no scenario" in klarsignal("run", out, status=2).stderr
