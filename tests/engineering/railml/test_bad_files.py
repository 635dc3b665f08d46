import json
import random
import re
import subprocess
import sys

import pytest
from typer.testing import CliRunner

from engineering.railml.layouts import LOOP, signals, track, version_2
from klarsignal.cli.app import app
from klarsignal.engineering.railml import xml
from klarsignal.inputs.yaml import InputError
from klarsignal.railway.routes.derive import derive_routes


def declared(encoding, text=LOOP):
    return f'<?xml version="1.0" encoding="{encoding}"?>\n{text}'


@pytest.mark.parametrize(
    "content",
    [
        declared("UTF-8").encode("utf-8-sig"),
        declared("UTF-16").encode("utf-16"),
        declared("UTF-16").encode("utf-16-be"),
        declared("UTF-16").encode(),
        declared("UTF-8").encode("cp1252"),
        declared("ISO-8859-1").encode("latin-1"),
        declared("IBM865").encode("cp865"),
        ("  \n" + declared("UTF-8")).replace("\n", "\r\n").encode(),
        re.sub("<(/?)", r"<\1r:", LOOP).replace(" version", ' xmlns:r="urn:railml" version').encode(),
    ],
    ids=range(9),
)
def test_however_it_was_saved(read, content):
    assert read(content).text == read(LOOP).text


@pytest.mark.parametrize(
    "doctype",
    [
        '[<!ENTITY e SYSTEM "{}">]',
        '[<!ENTITY % p SYSTEM "{}"> %p;]',
        'SYSTEM "{}"',
        '[<!ENTITY a "aa"><!ENTITY e "&a;&a;">]',
    ],
)
def test_entities_and_outside_references_are_refused(read, tmp_path, doctype):
    (other := tmp_path / "other.dtd").write_text('<!ENTITY e "resolved">')
    with pytest.raises(InputError, match="never resolved"):
        read(f"<!DOCTYPE railml {doctype.format(other.as_uri())}>" + LOOP.replace("West", "&e;"))


def test_an_include_is_only_listed(read, tmp_path):
    (tmp_path / "more.xml").write_text(track("more", 100))
    made = read(version_2(track("t", 100), '<xi:include xmlns:xi="http://www.w3.org/2001/XInclude" href="more.xml"/>'))
    assert (list(made.plant.tracks), made.summary.skipped) == (["t"], ["1 x <include>: not used in a plant"])


@pytest.mark.parametrize(
    ("content", "said"),
    [
        ("", "is empty"),
        (b"PK\x03\x04\x00\x00\x01\x02", "not a text file"),
        (LOOP[:400], r"xml:\d+: this is not well-formed"),
        ("<svg/>", "no <infrastructure>"),
        ("<railml><infrastructure/></railml>", "no tracks"),
        ("<a>" * 101 + "</a>" * 101, "nested deeper"),
        (LOOP.replace('pos="4000"', 'pos="4,000"'), r'xml:3: pos="4,000" is not a usable number'),
        (LOOP.replace('pos="4000"', 'pos="NaN"'), "not a usable number"),
        (LOOP.replace('pos="4000"', 'pos="-1"'), "-1 m long"),
        (LOOP.replace('pos="4000"', ""), "has no length"),
        (LOOP.replace('pos="2500"', 'pos="4500"'), "does not lie on its track"),
        (LOOP.replace(' orientation="incoming"', ""), "which way it faces"),
    ],
    ids=range(12),
)
def test_a_bad_file_gets_its_cause(read, content, said):
    with pytest.raises(InputError, match=said):
        read(content)


@pytest.mark.parametrize(
    ("limit", "said"), [("MAX_BYTES", "larger than the limit"), ("MAX_ELEMENTS", "limit of 10 el")]
)
def test_size_limits(read, monkeypatch, limit, said):
    monkeypatch.setattr(xml, limit, 10)
    with pytest.raises(InputError, match=said):
        read(LOOP)


def test_a_signal_off_its_track_is_listed(read):
    made = read(version_2(track("t", 100, lineside=signals(("A", 101, "up")))))
    assert (made.summary.signals, "no position on its track" in made.summary.skipped[0]) == (0, True)


@pytest.mark.parametrize("name", ["eidsvoll-2.2", "keryong-2.5", "osrd-3.1"])
def test_a_damaged_file_gives_a_plant_or_an_error(read, shared_data, name):
    text, draws = (shared_data / "railml" / f"{name}.xml").read_text(encoding="utf-8-sig"), random.Random(name)
    values = list(re.finditer(r' (pos|id|ref|dir|orientation|length|netElementRef|positionOn.)="([^"]*)"', text))
    made = 0
    for _ in range(12):
        damaged = text
        for value in sorted(draws.sample(values, 6), key=lambda each: -each.start()):
            other = draws.choice(["", *(each[2] for each in values if each[1] == value[1])])
            damaged = damaged[: value.start(2)] + other + damaged[value.end(2) :]
        try:
            derive_routes(read(damaged).plant)
            made += 1
        except InputError as error:
            assert error.problems[0].file.endswith("layout.xml")
    assert made


def test_the_command_keeps_what_is_there(tmp_path):
    def command(*arguments):
        given = [sys.executable, "-m", "klarsignal.cli", "import", "loop.xml", *arguments]
        return subprocess.run(given, capture_output=True, text=True, cwd=tmp_path)

    (tmp_path / "loop.xml").write_text(LOOP, encoding="utf-8")
    summary = json.loads(command("--out", "plant.yaml", "--json").stdout)
    assert [summary[key] for key in ("tracks", "points", "signals", "length_m", "skipped")] == [2, 2, 3, 5000, []]
    assert command("--out", "plant.yaml", "--speed", "60").returncode == 2
    assert command("--out", "loop.xml", "--force").returncode == 2
    assert command("--out", "plant.yaml", "--speed", "60", "--force").returncode == 0
    assert "speed: 60 km/h" in (tmp_path / "plant.yaml").read_text(encoding="utf-8")


def test_the_command_counts_boards_apart_from_signals(tmp_path):
    """The plant has 14 signals and marker boards, and 7 other boards."""
    runner, layout = CliRunner(), str(tmp_path / "layout.xml")
    assert runner.invoke(app, ["export", "h-line-2a", "--out", layout]).exit_code == 0
    command = ["import", layout, "--out", str(tmp_path / "plant.yaml"), "--force"]
    assert "14 signals, 7 boards," in runner.invoke(app, command).stdout
    summary = json.loads(runner.invoke(app, [*command, "--json"]).stdout)
    assert (summary["signals"], summary["boards"]) == (21, 7)
