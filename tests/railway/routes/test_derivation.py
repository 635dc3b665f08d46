"""The routes that are derived from a plant, and what a bad exception is told."""

import pytest

from interlocking.plants import PLANTS, plant_of
from klarsignal.inputs.yaml import InputError
from klarsignal.railway.routes.derive import derive_routes


def test_an_error_in_a_route_exception_gives_its_line():
    text = PLANTS["fork"] + "routes:\n  A-B:\n    parts: [S3]\n"
    with pytest.raises(InputError, match=f"plant.yaml:{text.count(chr(10)) + 1}: route A-B has no section"):
        plant_of(text)


@pytest.mark.parametrize(("kind", "curve"), [("double", {"3-C", "2-B"}), ("single", set())])
def test_a_single_slip_lacks_one_curve(kind, curve):
    routes = derive_routes(plant_of("slip", f"slips.S.kind={kind}"))
    assert set(routes) == {"1-C", "1-D", "3-D", "2-A", "4-A", "4-B"} | curve
