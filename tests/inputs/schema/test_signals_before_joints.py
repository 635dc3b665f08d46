"""On a real plan a signal stands a few metres before its joint."""

import pytest

from klarsignal import api
from klarsignal.railway.plant.objects import AtcGroup, BaliseGroup


def is_at(one, other):
    return (one.track, one.up) == (other.track, other.up) and abs(one.m - other.m) < 16


def set_back(example, by_m):
    """Each signal moves, and with it the groups that stand at it."""
    plant = api.load(example).plant
    signals = plant.signals.values()
    groups = (*plant.atc.values(), *plant.balises.values())
    at_signals = [group for group in groups if any(is_at(group.place, each.place) for each in signals)]
    for thing in (*signals, *at_signals):
        place, key = thing.place, {AtcGroup: "atc", BaliseGroup: "balises"}.get(type(thing), "signals")
        at = f"{place.track}@{place.m - by_m} up" if place.up else f"{place.track}@{place.m + by_m} down"
        yield f"plant.{key}.{thing.id}.at={at}"


@pytest.mark.parametrize("by_m", [2, 14])
@pytest.mark.parametrize("example", ["h-line-2a", "h-line-2a-out", "h-line-2a-dense", "e1", "station-h", "station"])
def test_trains_run_as_with_the_signals_at_their_joints(example, by_m):
    result = api.run(api.load(example, set_back(example, by_m)))
    assert (result.hazards, [train.state for train in result.trains if not train.arrived]) == ([], [])


def test_a_level_1_group_that_is_left_beyond_its_signal_is_refused():
    place = api.load("e1").plant.balises["G_L1"].place
    assert api.load("e1", [f"plant.signals.L1.at=line@{place.m + 1} up"])
    with pytest.raises(api.InputError, match="signal L1 is not ahead of MA group G_L1"):
        api.load("e1", [f"plant.signals.L1.at=line@{place.m - 1} up"])
