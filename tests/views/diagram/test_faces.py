import re

import pytest

from klarsignal.inputs import examples
from klarsignal.railway.signalling.lamps import pictures
from klarsignal.scenario.compile.load import load_plant
from klarsignal.views.diagram import lay_out
from klarsignal.views.diagram.faces import face


@pytest.mark.parametrize("name", ["station-h", "h-line-2a"])
def test_no_two_aspects_of_a_signal_differ_by_colour_alone(name: str) -> None:
    plant = load_plant(examples.plants()[name]).plant
    lit = {"signal": plant.signals, "dwarf": plant.dwarfs, "auxiliary": plant.auxiliaries}
    for mark in (mark for mark in lay_out(plant).marks if mark.kind in lit):
        aspects = [(), *pictures(lit[mark.kind][mark.id]).values()]  # type: ignore[index]
        shapes = {re.sub(' class="[^"]*"', "", face(mark.symbol, lamps)) for lamps in aspects}
        assert len(shapes) == len(aspects), mark.id


def test_a_route_indicators_legend_stays_text() -> None:
    assert ">&lt;b&gt;<" in face("auxiliary", ["lamp"], legend="<b>")
