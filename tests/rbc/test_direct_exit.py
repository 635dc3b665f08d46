"""The exit of TDOK 2013:0629 9.2: the last route ends at the neighbouring station's entry signal, I2."""

import pytest

from klarsignal.messages.train import BrakeOrder, EtcsCab, Level, Mode
from outcomes import safe

pytestmark = pytest.mark.req("0629-9.2")
OUT = "h-station-2-direct-out"


def to_the_signal_m(run, time_s):
    return run.scenario.trains["8422"].boundaries[0].signal_m - run.motion(time_s).odometer_m


@pytest.mark.parametrize("stock", ["express", "{length: 20 m, max_speed: 30 km/h}"])
def test_a_train_changes_level_50_m_past_the_entry_signal_and_nothing_brakes(stock):
    """The signal goes to stop as the train passes it, and that must not shorten its MA."""
    run = safe(OUT, f"trains.8422.stock={stock}")
    assert (run.trains["8422"].outcome, run.all(BrakeOrder), run.radio(9), run.radio(15)) == ("clean", [], [], [])
    assert to_the_signal_m(run, run.at["lto"]) == pytest.approx(-50, abs=1)


def test_it_waits_in_level_2_at_the_entry_signal_until_that_clears():
    run = safe(OUT, "faults=[{from: east@3000, for: 400 s, shows_occupied: EA}]")
    assert run.motion(400).is_standing
    assert 0 < to_the_signal_m(run, 400) < 30
    assert run.first(EtcsCab, level=Level.NTC) > 400
    assert (run.first(EtcsCab, mode=Mode.TR), run.trains["8422"].arrived) == (None, True)


def test_a_signal_that_goes_to_stop_before_the_train_shortens_its_ma_also_on_the_last_route():
    run = safe(OUT, "trains.8422.stock={max_speed: 60 km/h}", "faults=[{from: 1@200, for: 300 s, shows_occupied: EA}]")
    before_s = run.at["lto"] - 100
    assert run.motion(before_s).is_standing
    assert 0 < to_the_signal_m(run, before_s) < 30
    assert (run.first(EtcsCab, mode=Mode.TR), run.trains["8422"].arrived) == (None, True)


def test_no_route_leads_there_while_the_virtual_line_block_is_occupied():
    run = safe(OUT, "faults=[{for: 400 s, shows_occupied: VB}]")
    assert run.motion(390).is_standing
    assert to_the_signal_m(run, 390) > 670, "marker board 32 stands that far before it"
    assert run.trains["8422"].arrived
