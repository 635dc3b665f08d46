"""Failed lamps and a restart, in whole runs."""

import pytest

from interlocking.plants import play
from klarsignal.messages.field import SignalState
from outcomes import all_arrive

OUTWARDS = "trains: {1: {at: 1@900 down, to: H}}\n"


@pytest.mark.parametrize(("signal", "beyond_m"), [("U2", 1100), ("L4", 3720)])
def test_a_signal_with_a_failed_lamp_shows_stop(signal, beyond_m):
    run = play("h-line-2a", f"{OUTWARDS}faults: [{{lamp_fails: {signal}, from: 1 s}}]")
    assert run.all(SignalState, id=signal)[-1][1].aspect == "stop"
    assert run.final().odometer_m < beyond_m
    all_arrive(play("h-line-2a", f"{OUTWARDS}faults: [{{lamp_fails: {signal}, from: 1 s, for: 200 s}}]"))


def test_a_restarted_controller_puts_its_signals_to_stop_and_recovers():
    run = play("h-line-2a", f"{OUTWARDS}faults: [{{restart: objects/OC, from: 8 s}}]")
    assert [state.aspect == "stop" for at_s, state in run.all(SignalState, id="U2") if 8 < at_s < 12] == [True, False]
    all_arrive(run)
