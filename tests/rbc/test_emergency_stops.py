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
