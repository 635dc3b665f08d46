"""Timetabled stops. On h-line-2a the train starts at line@600, the TAF group lies at 3 500 and the LTO at 5 830."""

import pytest

from klarsignal.inputs.yaml import InputError
from runs import Played


def stopping(stops, *overrides, scenario="h-line-2a", train="8421"):
    played = Played(scenario, f"trains.{train}.stops={{{stops}}}", *overrides)
    return played, played.trains[train]


@pytest.mark.parametrize(
    ("at", "front_m"), [("Byn", 2500), ("line@4000", 4000), ("line@5825", 5825), ("21", 5990), ("1@500", 6800)]
)
def test_a_stop_lasts_its_dwell_and_is_clean_on_both_sides_of_the_boundary(at, front_m):
    played, train = stopping(f"{at}: {{dwell: 5 min}}", "plant.halts={Byn: line@2500}")
    (stop,) = train.stops
    assert (train.outcome, train.arrived, played.crossing.mode, played.hazards) == ("clean", True, "FS", [])
    assert stop.departed_s - stop.arrived_s == pytest.approx(300, abs=0.01)
    for at_s in (stop.arrived_s + 0.01, stop.departed_s - 0.01):
        assert (played.motion(at_s).odometer_m + 600, played.motion(at_s).speed_mps) == (pytest.approx(front_m), 0)


def test_a_route_that_is_freed_while_a_train_dwells_past_the_last_atc_group_is_not_overrun():
    """ATC was told line speed at 4 200, and the release takes 210 s."""
    played, train = stopping("line@4600: {dwell: 4 min}", "commands=[{at: rfsi, release_route: 21-31}]")
    assert (played.hazards, train.outcome) == ([], "stopped")
    assert played.final().odometer_m + 600 < 6000


def test_a_stop_on_the_line_after_an_exit():
    _, train = stopping("line@2000: {dwell: 40 s}", scenario="h-line-2a-out", train="8422")
    assert (train.outcome, len(train.stops)) == ("clean", 1)


def test_a_train_leaves_at_the_later_of_its_time_and_its_dwell_by_a_clock_that_passes_midnight():
    clock = ("clock=23:58", "trains.8421.starts=23:58:30")
    played, train = stopping("line@4000: {dwell: 30 s, departs: 00:03}", *clock)
    assert played.scenario.trains["8421"].entry.starts_s == 30
    assert (train.stops[0].departed_s, train.stops[0].late_s) == (300, 0)
    assert train.stops[0].clock.endswith("to 00:03:00")
    (late,) = stopping("line@4000: {dwell: 4 min, departs: 00:03}", *clock)[1].stops
    assert late.late_s == pytest.approx(late.arrived_s + 240 - 300, abs=0.06)


@pytest.mark.parametrize(
    ("stops", "more", "words"),
    [
        ("Bynn: 1 min", ("plant.halts={Byn: line@2500}",), 'Did you mean "Byn"'),
        ("2@500: 1 min", (), "not on the train's way"),
        ("line@100: 1 min", (), "not on the train's way"),
        ("31: {dwell: 1 min}", ("trains.8421.to=31",), "way ends at 31"),
        ("31: 07:42", (), "Say when the run begins"),
        ("31: 07:20", ("clock=07:30",), "before the run begins"),
        ("31: 07:61", ("clock=07:30",), "not a time of day"),
        ("31: 1 min", ("clock=early",), "not a time of day"),
    ],
)
def test_a_bad_stop_is_refused_with_its_reason(stops, more, words):
    with pytest.raises(InputError, match=words):
        stopping(stops, *more)


@pytest.mark.parametrize(("stock", "left_m"), [("regina", 400), ("regina", 600), ("loco-hauled", 900)])
def test_a_train_that_sets_off_shortly_before_its_end_of_authority_is_not_braked(stock, left_m):
    """Its unit's limits lie some 4 s nearer while the power is on, so the driver shuts that off before braking."""
    train = f"{{at: east@2500 down, stock: {stock}, to: 22, stops: {{east@{200 + left_m}: {{dwell: 10 s}}}}}}"
    result = Played("h-line-2a-out", "expect={}", f"trains.8422={train}").trains["8422"]
    assert (result.outcome, result.interventions, result.arrived) == ("clean", [], True)
