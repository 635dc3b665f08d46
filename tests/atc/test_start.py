"""ATC's ceiling for a train that appears on a system H line."""

import pytest

from klarsignal.messages.train import AtcCab, BrakeOrder
from runs import KMH, Played


def test_it_starts_with_the_line_speed():
    run = Played("h-line-2a")
    assert run.all(AtcCab)[0][1].ceiling_mps == pytest.approx(160 * KMH)
    assert run.crossing.speed_kmh == 160


def test_a_rise_of_the_line_speed_needs_no_ht_group():
    run = Played("h-line-2a", "plant.tracks.line.speed={0: 100 km/h, 1000: 160 km/h}", "trains.8421.speed=100 km/h")
    assert (run.crossing.speed_kmh, run.all(BrakeOrder)) == (159, [])
