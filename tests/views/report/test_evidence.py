"""The evidence report says what its commands say, and claims no more than was run."""

import html
import json
import re
import shlex

import pytest
from typer.testing import CliRunner

from klarsignal.cli.app import app
from klarsignal.inputs import examples

NO_STUDIES = ("--without", "soak,explore,rate,headway")


def invoke(*words, status=0):
    done = CliRunner().invoke(app, list(map(str, words)))
    assert done.exit_code == status, done.output
    return done


def test_each_part_is_what_its_command_gives(tmp_path):
    quick = ("--set", "radio.setup_failure=95 %", "--only", "setup_failure", "--of", "late_t_re", "--runs", 2)
    words = ("evidence", "e1", *quick, "--without", "headway", "--jobs", 1, "--out", tmp_path, "--json")
    found = json.loads(invoke(*words).stdout)
    page = html.unescape((tmp_path / "evidence.html").read_text(encoding="utf-8"))
    assert [part["part"] for part in found["parts"]] == ["check", "run", "soak", "explore", "rate"]
    assert (found["standing"], len(found["gaps"])) == ("unfinished", 2)
    more = {"run": ["--mode", "inline"], "soak": ["--compare", "0"]}
    marks = {"check": "plant_sha256", "run": "trace_sha256", "soak": "digest", "explore": "claim"}
    for part in found["parts"]:
        kind = part["part"]
        jobs = ["--jobs", "1"] * (kind not in ("check", "run"))
        again = json.loads(invoke(*shlex.split(part["command"])[1:], *more.get(kind, ()), *jobs, "--json").stdout)
        assert f"<code>{part['command']}</code>" in page
        assert (again[marks[kind]] if kind in marks else f"{again['runs']} runs were made") in page
    assert all(link.startswith(("#", "data:")) for link in re.findall(r'(?:href|src)="([^"]*)"', page))
    assert "<button" not in page


def test_a_part_that_fails_fails_the_whole_and_users_text_stays_text(tmp_path):
    plant = examples.plants()["h-line-2a"].read_text(encoding="utf-8")
    (tmp_path / "plant.yaml").write_text(f"{plant}# <script>alert(1)</script>\n", encoding="utf-8")
    scenario, out = tmp_path / "parked.yaml", tmp_path / "e.html"
    scenario.write_text("format: 1\nplant: plant.yaml\nlimits: {time: 5 s}\n")
    words = ("evidence", tmp_path, "--without", "soak,explore", "--jobs", 1, "--out", out)
    screen = invoke(*words, "--set", "plant.timing.t_re=60s", status=1).stdout
    page = out.read_text(encoding="utf-8")
    assert re.search('id="verdict"[^>]*>fail', page)
    assert "at least 60 s before it (T_RE)" in page
    assert "<script" not in page
    assert all(gap in screen for gap in ("No train of these scenarios crosses", "has no headway"))
    assert invoke(*words).stdout.startswith("UNFINISHED")


@pytest.mark.parametrize(
    ("words", "error"),
    [
        (("m", "e1"), "another plant than m"),
        (("m", "--of", "late"), "--of"),
        (("m", "--only", "loose"), "lose"),
        (("m", "--without", "sock"), "soak"),
        (("m", "--trains-per-day", "0"), "above 0"),
    ],
)
def test_a_mistake_is_refused_before_anything_is_written(words, error, tmp_path):
    assert error in invoke("evidence", *NO_STUDIES, *words, "--out", tmp_path / "new/e.html", status=2).stderr
    assert not any(tmp_path.iterdir())


def test_another_file_is_left_alone(tmp_path):
    (tmp_path / "evidence.html").write_text("mine")
    assert "left as it is" in invoke("evidence", "m", *NO_STUDIES, "--out", tmp_path, status=2).stderr
    assert "a file stands where" in invoke("evidence", "m", "--out", tmp_path / "evidence.html/a/b", status=2).stderr
    assert (tmp_path / "evidence.html").read_text() == "mine"
