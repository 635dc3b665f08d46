import csv
import json
import re
import subprocess
import sys
from pathlib import Path

import pytest

from engineering.check.plants import ALT_2, LIGHTS, MANUAL
from klarsignal.engineering.check import check, ways
from klarsignal.inputs import examples
from klarsignal.inputs.yaml import InputError
from klarsignal.scenario.compile.load import load_plant


def command(*arguments):
    return subprocess.run([sys.executable, "-m", "klarsignal.cli", "check", *arguments], capture_output=True, text=True)


def test_every_design_requirement_has_a_status():
    with (Path(__file__).parents[3] / "docs" / "requirements.tsv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file, delimiter="\t", quoting=csv.QUOTE_NONE))
    assert set(LIGHTS.checked().requirements) == {row["id"] for row in rows if row["part"] == "design"}


@pytest.mark.parametrize("name", examples.plants())
def test_a_bundled_plant_passes(name):
    assert [finding.text for finding in check(load_plant(name)).findings if finding.severity == "error"] == []


def test_a_finding_says_where_how_much_and_what_to_move():
    late = ALT_2(RE=6700)
    (finding,) = late.checked().findings
    assert (finding.requirement, finding.object, finding.file) == ("0629-8.1s", "RE", "plant.yaml")
    assert late.text().splitlines()[finding.line - 1].strip() == "RE:"
    assert (finding.actual, finding.required, finding.unit) == (28, 30, "s")
    assert finding.remedy == "Move RE 80 m back, to t@6620 up."
    assert finding.assumed == ("timing.t_re",)
    assert late.given(timing={"t_re": "30 s"}).checked().findings[0].assumed == ()


def test_a_remedy_gives_line_kilometres_where_the_track_has_them():
    def remedy(plant):
        return plant.on(km="520+000", km_runs="falling").checked().findings[0].remedy

    assert remedy(ALT_2(RE=6700)) == "Move RE 80 m back, to km 513+380 (t@6620 up)."
    assert re.fullmatch(r"Add one at km 51\d\+\d{3} \(t@\d+ up\)\.", remedy(ALT_2(O_L2=None)))


@pytest.mark.parametrize(("name", "m"), [("RE", 5777), ("O1", 7001), ("LTA_stm", 10601), ("LTO_stm", 10010)])
def test_the_place_in_a_remedy_mends_the_fault(name, m):
    finding = next(each for each in MANUAL(**{name: m}).checked().findings if each.object == name)
    mended = MANUAL(**{name: {"at": finding.remedy.partition(" to ")[2].removesuffix(".")}})
    assert [each.text for each in mended.checked().findings if each.requirement == finding.requirement] == []


def test_a_rule_without_its_data_is_not_passed():
    report = LIGHTS(A={"sight": 300}).checked()
    assert report.requirements["0625-6.2"] == "not checked"
    assert [each.objects for each in report.not_checked if each.requirement == "0625-6.2"] == [["B"]]
    assert LIGHTS(A={"sight": 300}, B={"sight": 300}).checked().requirements["0625-6.2"] == "passed"


def test_nor_is_one_with_too_many_ways(monkeypatch):
    monkeypatch.setattr(ways, "MOST_WAYS", 1)
    assert ALT_2.points(6000, False).checked().requirements["0629-8.1s"] == "not checked"


def test_a_dispensation_covers_one_requirement_at_one_object():
    def granted(**keys):
        dispensation = {"requirement": "0629-8.1s", "object": "RE", "reason": "A tunnel."} | keys
        return ALT_2(RE=6700).given(dispensations=[dispensation]).checked()

    report = granted()
    assert (report.verdict, report.findings, report.requirements["0629-8.1s"]) == ("pass", [], "dispensed")
    assert [each.dispensation for each in report.dispensed] == ["A tunnel."]
    for other in (granted(object="TAF"), granted(requirement="0629-8.1h")):
        assert [each.severity for each in other.findings] == ["error", "warning"]
    for bad, said in (({"requirement": "0629-8.1z"}, "Did you mean"), ({"reason": " "}, "its reason")):
        with pytest.raises(InputError, match=said):
            granted(**bad)


@pytest.mark.parametrize("keys", [{"lit_buffer_stops": ["Nowhere"]}, {"halts": {"Aby": "t@9000"}}])
def test_a_key_that_names_nothing_is_bad_input(keys):
    with pytest.raises(InputError, match=r"plant.yaml:\d+: "):
        LIGHTS.given(**keys).checked()


def test_the_command():
    passed = command("h-line-2a")
    assert (passed.returncode, "Not checked:" in passed.stdout) == (0, True)
    failed = command("h-line-2a", "--set", "plant.timing.t_taf=60s", "--json")
    findings = json.loads(failed.stdout)["findings"]
    assert (failed.returncode, {each["requirement"] for each in findings}) == (1, {"0629-8.1h", "0629-8.1k"})
    assert all({"severity", "object", "line", "text"} <= each.keys() for each in findings)
    missing = command("nowhere.yaml")
    assert (missing.returncode, missing.stdout) == (2, "")
