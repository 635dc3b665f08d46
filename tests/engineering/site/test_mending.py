"""`check --fix`, and the remedies that `check` prints."""

import json
import re

from typer.testing import CliRunner

import random_sites
from klarsignal.cli.app import app
from klarsignal.inputs import examples
from klarsignal.scenario.compile.load import load_plant


def checked(*changes, more=(), status=0, plant="h-line-2a"):
    words = [word for each in changes for word in ("--set", f"plant.{each}")]
    result = CliRunner().invoke(app, ["check", plant, "--json", *words, *more])
    assert result.exit_code == status, result.output
    return json.loads(result.stdout)


def fixed(*changes):
    return {each["key"]: each["value"] for each in checked(*changes, more=["--fix"])["changes"]}


def test_the_least_movement_is_made(tmp_path):
    """T_RE is 1 333.3 m at 160 km/h. Moving the TAF group instead would take two objects along."""
    out = tmp_path / "mended.yaml"
    checked("balises.RE.at=line@2300 up", more=["--fix", "--out", str(out)])
    assert load_plant(out).plant.balises["RE"].place.m == 2166
    assert "# T_RE, 30 s, before the TAF group" in out.read_text(encoding="utf-8")


def test_a_move_takes_along_what_depends_on_it():
    """T_TAF of 16 s needs 12 m more. The TAF group can go 2 m alone; then C1 goes too, or the Rfsi and its board."""
    was_m = {"balises.C1.at": 3488, "balises.TAF.at": 3500, "atc.Rfsi.at": 4200, "boards.T_Rfsi.at": 4200}
    now_m = was_m | {key: int(place[5:9]) for key, place in fixed("timing.t_taf=16s").items()}
    assert sum(abs(now_m[key] - was_m[key]) for key in now_m) == 2 + 2 * 10
    assert now_m["atc.Rfsi.at"] == now_m["boards.T_Rfsi.at"] == now_m["balises.TAF.at"] + 712


def test_a_remedy_breaks_no_other_rule():
    """T_TAF alone would allow 3 533 m, but the aTAF must also lie within 30 m of L3."""
    findings = checked("balises.TAF.at=line@3700 up", status=1)["findings"]
    remedies = {each["remedy"] for each in findings if each["object"] == "TAF" and each["severity"] == "error"}
    assert remedies == {"Move TAF 190 m back, to line@3510 up."}


def test_a_rule_that_cannot_be_met_gets_no_place():
    findings = checked("timing.t_re=90s", status=1)["findings"]
    assert [each["remedy"][:15] for each in findings] == ["No place for RE"]
    assert checked("timing.t_re=90s", more=["--fix"], status=1)["changes"] == []


def test_what_is_missing_or_stray_is_mended():
    assert fixed("balises.P1.roles=check_stm", "signals.21.plate=null") == {
        "balises.P1.roles": "[check]",
        "signals.21.plate": "E2",
    }
    assert fixed("keep_clear.Bridge=line@2090..2200") == {"balises.RE.at": "line@2089 up"}


def test_a_shaken_design_is_mended():
    assert random_sites.shaken(5) == []


def test_what_is_missing_is_given_a_place_that_every_rule_allows(tmp_path):
    """The rule alone has the OTG 10 m after 21, at 6 010 m. There it would lie on the bridge."""
    text, plant = examples.plants()["h-line-2a"].read_text(encoding="utf-8"), tmp_path / "plant.yaml"
    plant.write_text(re.sub(r"  OTG: .*\n", "", text), encoding="utf-8")
    bridge = "keep_clear.Bridge=line@6005..6014"
    (finding,) = checked(bridge, plant=str(plant), status=1)["findings"]
    place = re.fullmatch(r"Add one at (line@(\d+) up)\.", finding["remedy"])
    assert not 6005 <= int(place[2]) <= 6014
    assert checked(f"atc.OTG.at={place[1]}", bridge)["findings"] == []
