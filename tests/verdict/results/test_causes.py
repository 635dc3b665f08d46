"""A cause is true of its run, and a train that waits is told for what."""

import pytest

from runs import Played

FALLING = "plant.tracks.line.gradient=-10"


@pytest.mark.parametrize(
    ("overrides", "cause"),
    [
        (["faults=[{shows_occupied: T1}]"], "Route 21-31 was held up: section T1 is occupied."),
        (["commands=[{set_special_route: 21-31}]"], "Route 21-31 was locked as a special route, which is never"),
        # The train passes the Rfsi after 3 600 m at 160 km/h, which take 81 s.
        (["faults=[{restart: interlocking, from: 88 s}]"], "brake in time; the interlocking restarted at 88.0 s."),
        (["commands=[{at: 88 s, release_route: 21-31}]"], "brake in time; route 21-31 was taken back at 88."),
        (["faults=[{from: 1@500, no_detection: 102}]"], "The MA ended at 31, too near for the driver to brake in time"),
        (["faults=[{lamp_fails: L3, from: line@3000}]"], "Signal L3 showed stop"),
        (["faults=[{cut_link: rbc, from: 70 s, for: 20 s}]"], "The RBC lost its link to the interlocking at 72.0 s."),
        (["faults=[{broken_wire: H through, from: 75 s}]"], "The through-signalling was taken back before"),
        ([FALLING], "before the train passed the Rfsi, which lifted the target."),
        (["trains.8421.misses=[TAF, LTO]"], "The unit read neither the LTA nor the LTO"),
        (["limits.time=100 s"], "The train never reached the boundary: it was still running at 160 km/h"),
        (["faults=[{shows_occupied: EA}]", "trains.8421.etcs=false"], "past L3; section EA shows occupied."),
    ],
)
def test_an_inbound_cause(overrides, cause):
    run = Played("h-line-2a", *overrides)
    assert run.hazards == []
    assert cause in run.crossing.cause


def test_a_ctaf_that_the_train_ahead_kept_silent_is_not_blamed_on_the_radio():
    assert Played("h-line-1-dense").trains["8423"].crossings[0].cause.startswith("No group gave a TAF until")


def test_a_train_that_waits_for_the_line_says_so():
    run = Played("h-line-2a-out", "faults=[{shows_occupied: B1}]")
    assert run.trains["8422"].state.endswith('past 32. Line H is not locked "out": section B1 shows occupied')
