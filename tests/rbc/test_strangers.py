"""A route is in use once the track circuits on both sides of its start show occupied. That may not be its train."""

import pytest

from klarsignal.messages.routes import RouteState
from klarsignal.messages.train import BrakeOrder
from runs import Played

CONDITIONAL_STOP = 15
AT_41_M = 6300 + 1200 + 2200 - 600
"""Train 8421's odometer at marker board 41. Route 41-East begins there with section E2, after the 2 km of E1."""


def test_a_route_that_falls_occupied_far_ahead_is_taken_out_of_the_ma_and_stays_locked():
    run = Played("h-line-2a", "faults=[{shows_occupied: E2, from: east@250, for: 200 s}]", "trains.8421.stock=regional")
    fell_s = run.first(RouteState, id="41-East", phase="in use")
    shortened_s = next(time_s for time_s, ma in run.authorities() if time_s > fell_s)
    assert shortened_s - fell_s < 1
    assert (run.hazards, run.all(BrakeOrder)) == ([], [])
    assert AT_41_M - 60 < run.motion(fell_s + 200).odometer_m < AT_41_M
    assert next(time_s for time_s, state in run.all(RouteState, id="41-East") if state.phase == "free") > fell_s + 200


def test_the_next_report_tells_if_the_last_left_it_open():
    """At 44 m/s and 2 m/s², 28 s of silence could be 2 km, and the last report was from 1.7 km before the route."""
    silence = ("radio.link_timeout=100 s", "radio.outages=[{from: line@5600, for: 28 s}]")
    run = Played("h-line-2a", *silence, "faults=[{shows_occupied: S102, from: 1@500, for: 200 s}]")
    heard_again_s = (5600 - 600) / (160 / 3.6) + 28
    assert run.first(RouteState, id="31-41", phase="in use") < heard_again_s
    assert heard_again_s < run.radio(CONDITIONAL_STOP)[0][0] < heard_again_s + 7


@pytest.mark.parametrize(
    "radio",
    [
        ["radio.delay=6 s"],
        ["radio.up.delay=9 s"],
        ["radio.link_timeout=100 s", "radio.outages=[{from: line@6200, for: 40 s}]"],
        ["trains.8421.obu.clock=4294952000"],
    ],
)
def test_a_train_is_not_stopped_for_its_own_occupation_however_old_its_last_report(radio):
    run = Played("h-line-2a", *radio)
    assert (run.radio(CONDITIONAL_STOP), run.trains["8421"].arrived) == ([], True)
