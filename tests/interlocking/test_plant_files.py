"""What the plant reader and the route derivation make of a file, and what they say of a bad one."""

import csv
import io
import json

import pytest
from typer.testing import CliRunner

from interlocking.plants import PLANTS, plant_of, play
from klarsignal.cli.app import app
from klarsignal.inputs.yaml import InputError
from klarsignal.railway.routes.derive import derive_routes
from klarsignal.views.diagram import draw


@pytest.mark.parametrize(
    ("plant", "override", "text"),
    [
        ("station", "tracks.west.to=101 tipp", "a loose track end"),
        ("station", "tracks.w2.from=101 normal", "A leg has one track"),
        ("station", "sections.W1=west@0..1300", "sections W1 and W2 overlap"),
        ("station", "signals.11.at=west@5200 up", 'is at 5 200 m, but track "west" is 3 000 m long'),
        ("station", "signals.11.at=west@600 up", "no track circuit begins within 30 m after signal 11"),
        ("station", "dwarfs.D61.at=lead@150 up", "begins just after dwarf D61"),
        ("station", "derailers.Sp1.at=lead@40 up", "with no direction"),
        ("station", "derailers.Sp1.at=lead@60", "must lie inside one of the interlocking's sections"),
        ("station", "derailers.101={at: lead@100}", 'a set of points is also called "101"'),
        ("station", "coupled.104=[1066]", 'no set of points or derailer "1066". Did you mean "106"'),
        ("station", "coupled.106=[101]", "in one coupling only"),
        ("station", "points.104={lie: reverse}", "must start with the same lie"),
        ("station", "coupled.109=[101]", "which area Yard does not release"),
        ("station", "areas.Yard.sections=[Y2]", 'no interlocking\'s section "Y2"'),
        ("station", "routes.21-32={omit: true}", 'there is no route "21-32"'),
        ("station", "routes.21-31={parts: [T2]}", 'route 21-31 has no section "T2"'),
        ("station", "routes.21-31={flank: {102: {}}}", 'no points or crossing "102"'),
        ("station", "routes.21-31={front: {signals: [99]}}", 'signal or dwarf "99"'),
        ("station", "routes.21-31={release: {T1: []}}", "at least one way of release"),
        ("station", "routes.21-31={release: {T1: [standstill]}}", "no area for a standstill"),
        ("station", "routes.21-31={release_delay: 59 s}", "needs a longer delay"),
        ("diamond", "crossings.X.at=[m@3100, n@800]", "are in different sections"),
        ("diamond", "crossings.X.at=[m@3100, m@3100]", "the same place twice"),
        ("slip", "tracks.d.from=buffer", '0 tracks end at "S d"'),
    ],
)
def test_a_bad_plant_is_told_what_is_wrong(plant, override, text):
    with pytest.raises(InputError) as error:
        plant_of(plant, override)
    assert text in str(error.value)


def test_an_error_in_a_route_exception_gives_its_line():
    text = PLANTS["fork"] + "routes:\n  A-B:\n    parts: [S3]\n"
    with pytest.raises(InputError, match=f"plant.yaml:{text.count(chr(10)) + 1}: route A-B has no section"):
        plant_of(text)


@pytest.mark.parametrize(
    ("scenario", "text"),
    [
        ("commands: [{block_points: 1011}]", 'Did you mean "101"'),
        ("commands: [{set_route: 21-31, block_line: H}]", "exactly one of"),
        ("faults: [{lamp_fails: 21}]", 'no signal with lamps "21"'),
        ("faults: [{broken_wire: H want}]", 'no line and wire "H want"'),
        ("faults: [{restart: objects/OC, for: 5 s}]", "restarts at once"),
    ],
)
def test_a_bad_command_or_fault_is_told_what_is_wrong(scenario, text):
    with pytest.raises(InputError, match=text):
        play("h-line-2a", scenario)


@pytest.mark.parametrize(("kind", "curve"), [("double", {"3-C", "2-B"}), ("single", set())])
def test_a_single_slip_lacks_one_curve(kind, curve):
    routes = derive_routes(plant_of("slip", f"slips.S.kind={kind}"))
    assert set(routes) == {"1-C", "1-D", "3-D", "2-A", "4-A", "4-B"} | curve


@pytest.mark.parametrize(
    ("plant", "names"), [("station", ("Sp1", "D61")), ("diamond", ("X", "SL")), ("slip", ("Sab",))]
)
def test_the_diagram_draws_every_kind_of_object(plant, names):
    drawn = draw(plant_of(plant))
    assert all(f'data-id="{name}"' in drawn for name in names)


def test_the_route_table_is_the_same_as_text_json_and_csv():
    text, as_json, as_csv = (
        CliRunner().invoke(app, ["routes", "h-line-2a", *options]).stdout
        for options in ([], ["--json"], ["--format", "csv"])
    )
    rows = json.loads(as_json)["routes"]
    assert {"id": "21-31", "kind": "train", "start": "21", "end": "31"}.items() <= rows[0].items()
    assert rows[0]["conflicts"] == ["21-33", "22-32", "32-U2", "34-U2", "U2-H"]
    assert [row["id"] for row in csv.DictReader(io.StringIO(as_csv))] == [row["id"] for row in rows]
    assert all("max(180, 30 + 2380 x 3.6 / 70 + 60) = 212.4 s" in each for each in (text, as_json, as_csv))
