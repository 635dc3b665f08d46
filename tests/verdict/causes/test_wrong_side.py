"""A hazard that comes of a wrong-side failure is named as such, and no other hazard is."""

import msgspec
import pytest

from klarsignal import api
from klarsignal.messages.field import RelayStuck
from klarsignal.messages.train import AtcGroupMissed, AtcGroupRead
from klarsignal.scenario.compile.load import load
from outcomes import safe
from runs import Played

WAGON = "trains.W={at: 1@600 up, parked: true, etcs: false}"
LATE_SIGNAL = "{shows_occupied: B2, for: 5 min}"
"""Keeps L3 at stop."""


def named(run):
    assert run.hazards
    return {hazard.wrong_side for hazard in run.hazards}


def test_a_wagon_that_is_not_detected():
    run = Played("h-line-2a", WAGON, "faults=[{shows_clear: E3}, {shows_clear: T1}]")
    assert "collision" in [hazard.rule for hazard in run.hazards]
    assert named(run) == {"track circuit T1 showed clear under a train"}


def test_of_two_hidden_wagons_it_is_the_one_in_the_way():
    other = "trains.V={at: 2@600 up, parked: true, etcs: false}"
    run = Played("h-line-2a", other, WAGON, "faults=[{shows_clear: T2}, {shows_clear: T1}]")
    assert named(run) == {"track circuit T1 showed clear under a train"}


def test_a_stuck_relay_keeps_the_through_signalling_up_behind_the_train():
    run = Played("h-line-2a", "faults=[{stuck_relay: H through}]")
    assert named(run) == {'relay "through line speed" of line H was stuck up'}
    assert run.hazards[0].time_s > run.at["lto"]


def test_a_relay_has_to_pick_up_before_it_can_stick_and_drops_when_mended():
    assert safe("h-line-2a", "faults=[{stuck_relay: H through, for: 20 s}]").all(RelayStuck) == []
    run = safe("h-line-2a", "faults=[{stuck_relay: H clear B1, for: 40 s}]")
    (_, stuck), (mended_s, mended) = run.all(RelayStuck)
    assert (stuck.of, stuck.wrongly_up, mended.wrongly_up, round(mended_s)) == ("B1", True, False, 40)


def test_a_missed_atc_group_is_recorded_and_not_read():
    sound, run = Played("h-line-2a"), Played("h-line-2a", "trains.8421.misses=[H_L1]")
    assert [(each.id, each.group) for _, each in run.all(AtcGroupMissed)] == [("8421", "H_L1")]
    assert len(run.all(AtcGroupRead)) == len(sound.all(AtcGroupRead)) - 1


def test_a_train_that_misses_its_warning():
    run = Played("h-line-2a", "trains.8421.misses=[H_L1]", f"faults=[{LATE_SIGNAL}]")
    assert named(run) == {"train 8421 missed ATC group H_L1"}


@pytest.mark.parametrize(
    "elsewhere",
    [
        ["faults=[{shows_clear: T2}]", "trains.V={at: 2@600 up, parked: true, etcs: false}"],
        ["faults=[{shows_clear: E2}]"],
        ["faults=[{shows_clear: E2, from: 5 s, for: 2 s}]"],
        ["faults=[{stuck_relay: H clear B0}]"],
        ["trains.8421.misses=[GMO, H_L1]"],
    ],
    ids=" ".join,
)
def test_a_failure_at_another_place_or_time_is_not_blamed(elsewhere):
    """A wagon is put down right in front of the train."""
    wagon = "trains.W={at: east@1500 up, parked: true, etcs: false, waits: false, starts: 160 s}"
    assert named(Played("h-line-2a", wagon, *elsewhere)) == {None}


def test_the_result_and_the_report_name_it(tmp_path):
    result = api.run(load("h-line-2a", [WAGON, "faults=[{shows_clear: T1}]"]), out=tmp_path)
    words = "track circuit T1 showed clear under a train"
    assert msgspec.to_builtins(result)["hazards"][0]["wrong_side"] == words
    assert f"It is caused by a wrong-side failure: {words}" in (tmp_path / "report.html").read_text(encoding="utf-8")
