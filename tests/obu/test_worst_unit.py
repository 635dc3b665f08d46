"""The bundled boundaries with the worst unit that SUBSET-041 allows."""

import pytest

from klarsignal.engineering.design import KINDS
from klarsignal.messages.train import EtcsCab, Level, LevelReport
from outcomes import safe

WORST = ("obu.doubt=5%", "obu.processing=1s", "obu.level_change=1.5s")


def test_atc_and_the_cab_learn_of_the_new_level_that_much_later():
    prompt, slow = safe("h-line-2a"), safe("h-line-2a", "trains.8421.obu.level_change=1.5s")
    for told in (LevelReport, EtcsCab):
        assert slow.first(told, level=Level.L2) - prompt.first(told, level=Level.L2) == pytest.approx(1.5)


@pytest.mark.parametrize(("level_change_s", "outcome"), [(1.7, "clean"), (1.8, "tripped")])
def test_a_slower_unit_than_the_track_allows_is_tripped_by_the_fixed_hsi(level_change_s, outcome):
    """165 m take 3.71 s, and ATC needs 2 s of them."""
    assert safe("h-line-2a", f"trains.8421.obu.level_change={level_change_s}s").crossing.outcome == outcome


@pytest.mark.parametrize("error", ["2.9%", "-2.9%"])
@pytest.mark.parametrize("kind", [*(kind for kind in KINDS if kind != "s-simple"), "h-station-2-direct"])
def test_it_crosses_clean_both_ways(kind, error):
    for name, train in ((kind, "8421"), (f"{kind}-out", "8422")):
        run = safe(name, *(f"trains.{train}.{each}" for each in (f"odometer_error={error}", *WORST)))
        assert run.trains[train].outcome == "clean"
