from xml.etree import ElementTree

from msgspec import Struct

from klarsignal.messages.track import Place
from klarsignal.railway.plant.model import Plant
from klarsignal.railway.plant.objects import Signal, SignalKind
from klarsignal.views.diagram import draw
from views.diagram.sketches import corridor, sketch


def named(plant: Plant) -> list[tuple[str, str]]:
    elements = ElementTree.fromstring(draw(plant)).iterfind(".//*[@data-kind]")
    return [(element.attrib["data-kind"], element.attrib["data-id"]) for element in elements]


def test_a_page_finds_each_thing_by_kind_and_id() -> None:
    plant = corridor(2)
    found = named(plant)
    for kind, things in (("signal", plant.signals), ("section", plant.sections), ("points", plant.points)):
        assert all(found.count((kind, name)) == 1 for name in things)
    assert all(found.count(("leg", name)) == 2 for name in plant.points)


def test_markup_in_an_id_stays_text() -> None:
    plant, name = sketch("a 900 W\x00 E"), '<b>&"'
    plant.signals[name] = Signal(name, SignalKind.BLOCK, Place("a", 5, True))
    assert ("signal", name) in named(plant)
    assert name in ElementTree.fromstring(draw(plant)).itertext()


def test_a_kind_with_no_symbol_is_drawn_and_says_what_it_is() -> None:
    class HotBoxDetector(Struct):
        id: str
        place: Place

    plant = sketch("a 900 W E")
    plant.lineside_on["a"].append(HotBoxDetector("H1", Place("a", 5, True)))  # type: ignore[arg-type]
    assert ("hot-box-detector", "H1") in named(plant)
    assert ">hot box detector<" in draw(plant)


def test_the_legend_holds_only_what_is_drawn() -> None:
    svg = draw(corridor(1))
    assert "Marker board" in svg
    assert "Buffer stop" not in svg


def test_an_empty_plant_is_an_empty_diagram() -> None:
    assert named(Plant("empty", {})) == []
