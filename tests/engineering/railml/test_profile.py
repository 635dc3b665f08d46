"""railML as Trafikverket writes it, in and out."""

import re
from pathlib import Path
from xml.etree import ElementTree

import pytest

from klarsignal.engineering.railml import import_railml
from klarsignal.engineering.railml.exporter import export_railml
from klarsignal.inputs import examples
from klarsignal.inputs.schema.plant import read_plant
from klarsignal.inputs.yaml import Document, InputError
from klarsignal.railway.routes.derive import derive_routes
from klarsignal.scenario.compile.load import load_plant

HERE = Path(__file__).parent


def source_of(path):
    return read_plant(Document.parse(import_railml(path).text, "plant"))


def through_railml(source, folder, change=lambda text: text):
    (folder / "plant.xml").write_text(change(export_railml(source).decode()), encoding="utf-8")
    return source_of(folder / "plant.xml").plant


def test_an_entry_in_the_profile():
    plant = source_of(HERE / "trafikverket-3.2.xml").plant
    assert list(plant.sections) == ["SL1", "SL2", "S101", "S1", "S1b", "S2"]
    assert {name: each.kind for name, each in plant.signals.items()} == {"L1": "block", "21": "marker", "31": "marker"}
    groups = [(each.nid_c, each.nid_bg, each.roles) for each in plant.balises.values()]
    assert groups == [(372, 901, ("LTO",)), (372, 902, ()), (372, 903, ())]
    assert (plant.atc["A1"].signal, plant.kilometre(plant.boards["T1"].place)) == ("L1", "11+880")


def test_a_slips_passable_and_a_speed_that_carries_on():
    plant = source_of(HERE / "slip-and-speed.xml").plant
    ways = {(route.start, route.end[:4]) for route in derive_routes(plant).values()}
    assert ways == {("A", "East"), ("B", "East"), ("B", "Nort")}
    speeds = [(m, round(mps * 3.6)) for name in ("main.1", "main.2") for m, mps in plant.tracks[name].speeds]
    assert speeds == [(0, 40), (0, 40), (500, 120)]


@pytest.mark.parametrize("name", [name for name in examples.plants() if not re.search("-(1|2[bc]?|atc|main)$", name)])
def test_a_bundled_plant_comes_back_equal(name, tmp_path):
    """A run depends on the plant model alone, so its routes and outcomes are then the same."""
    source = load_plant(name)
    assert through_railml(source, tmp_path) == source.plant


def test_slips_breaks_in_falling_kilometres_and_odd_names_come_back(tmp_path):
    source = source_of(HERE / "slip-and-speed.xml")
    assert set(derive_routes(through_railml(source, tmp_path))) == set(derive_routes(source.plant))
    changes = ["tracks.line.km={0: 20+000, 3000: 16+950}", "tracks.line.km_runs=falling"]
    source = load_plant("m", [*changes, 'boards."<Å & 007>"={at: line@10 up, kind: speed}'])
    assert through_railml(source, tmp_path) == source.plant


def test_another_program_can_read_the_boundary_without_our_designators(tmp_path):
    source = load_plant("h-line-2a")
    plant = through_railml(source, tmp_path, lambda text: re.sub("<designator .*", "", text))
    assert (plant.signals.keys(), set(derive_routes(plant))) == (
        source.plant.signals.keys(),
        {name.replace("-H", "-H21") for name in derive_routes(source.plant)},
    )
    assert {name: each.roles for name, each in plant.balises.items() if each.roles} == {
        "LTO": ("LTO",),
        "LTO_stm": ("LTO_stm",),
    }


def test_a_damaged_designator_is_refused(tmp_path):
    with pytest.raises(InputError, match="designator"):
        through_railml(load_plant("m"), tmp_path, lambda text: text.replace('entry="{', 'entry="[', 1))


def test_an_exported_object_has_its_parts_in_the_order_of_the_schema():
    """railML 3.2 builds each on a named object with a location, and adds the designators and then its own parts."""
    root = ElementTree.fromstring(export_railml(load_plant("h-line-2a", ())))
    parts = [[child.tag.partition("}")[2] for child in each] for each in root.iterfind(".//{*}baliseGroup")]
    assert {tuple(each[:4]) for each in parts} == {("name", "spotLocation", "designator", "applicationType")}
    assert root.find(".//{*}linearPositioningSystem/{*}isValid") is not None
