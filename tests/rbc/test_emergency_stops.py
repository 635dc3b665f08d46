"""The RBC's emergency stops, against a unit that takes each message only in the modes of SUBSET-026 4.8.4."""

import pytest

from klarsignal.messages.train import EtcsCab, Mode
from runs import Played


@pytest.mark.parametrize("restart", ["", ", {from: 190 s, restart: rbc}"])
def test_an_unconditional_stop_is_revoked_once_the_exit_from_the_trip_is_recognised(restart):
    faults = f"faults=[{{from: 1@1000, for: 5 s, no_detection: 102}}{restart}]"
    run = Played("h-line-2a", "trains.8421.recovers=true", faults)
    tripped_s, recognised_s = run.first(EtcsCab, mode=Mode.TR), run.radio(6)[0][0]
    assert run.radio(16)[0][0] < tripped_s < 190 < recognised_s < run.radio(18)[0][0] < run.radio(132)[-1][0]
    assert run.hazards == []


def test_a_stop_that_outlives_a_session_is_revoked_in_the_next_which_begins_no_mission():
    """The call is lost as the unit takes a conditional stop, for longer than a session is kept (SUBSET-026 A.3.1)."""
    faults = ("faults=[{restart: objects/OC, from: 34.931 s}]", "radio.outages=[{from: 36.23 s, for: 300 s}]")
    run = Played("h-line-2a-out", "expect={}", *faults)
    assert (run.hazards, run.trains["8422"].arrived) == ([], True)
    assert (len(run.radio(155)), len(run.radio(157))) == (2, 1)
