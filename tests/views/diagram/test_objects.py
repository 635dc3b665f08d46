"""Objects that the boundary examples do not have."""

import pytest

from interlocking.plants import plant_of
from klarsignal.views.diagram import draw


@pytest.mark.parametrize(
    ("plant", "names"), [("station", ("Sp1", "D61")), ("diamond", ("X", "SL")), ("slip", ("Sab",))]
)
def test_the_diagram_draws_every_kind_of_object(plant, names):
    drawn = draw(plant_of(plant))
    assert all(f'data-id="{name}"' in drawn for name in names)
