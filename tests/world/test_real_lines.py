"""Short blocks, slow-braking trains and the bundled kinds of train, with no fault."""

import re
from pathlib import Path

import pytest

import real_lines
from klarsignal.messages.routes import ThroughSignal
from klarsignal.messages.train import AtcGroupRead, TrainState
from klarsignal.railway.motion.stock import BUNDLED
from klarsignal.scenario.compile.load import load_texts
from runs import KMH, Played

CASES = Path(__file__).parent / "cases"


def case(name, *overrides):
    return Played(str(CASES / f"{name}.yaml"), *overrides)


def by_units(played):
    trains = played.verdict.trains
    braked = [each for train in trains for told in (train, *train.crossings) for each in told.interventions]
    return [each for each in braked if each.by != "driver"]


def designed(kind, speed_kmh, scenario, **brief):
    plant = real_lines.design(real_lines.Brief(kind, speed_kmh * KMH, **brief)).plant
    return Played(load_texts("designed", {"plant": plant, "scenario": f"format: 1\nplant: plant.yaml\n{scenario}"}))


@pytest.mark.req("0629-8.1c")
@pytest.mark.parametrize("name", ["short-blocks", "freight-on-a-fall", "freight-stops-at-boundary"])
def test_a_planned_stop_takes_no_intervention(name):
    played = case(name)
    assert (played.hazards, played.verdict.unmet, by_units(played)) == ([], [], [])


def test_atc_hears_of_a_stop_at_the_first_signal_that_is_far_enough():
    """At 200 km/h that is 2 649 m. L3 stands 2 700 m before 21, and L5 4 500 m."""
    reads = [read for _, read in case("short-blocks").all(AtcGroupRead) if read.telegram.target_speed_mps == 0]
    told = [(600 + read.odometer_m, 600 + read.odometer_m + read.telegram.target_distance_m) for read in reads]
    assert told == [(5695, 8395), (7195, 8395)]


def test_t_taf_is_allowed_up_to_that_signal():
    budget = case("short-blocks", "trains.8421.stops={}").crossing.budgets["T_TAF"]
    assert budget.allowed_s == pytest.approx((5695 - 3890) / (200 * KMH), abs=0.1)


def test_with_no_radio_a_train_on_short_blocks_overruns_nothing():
    played = case("short-blocks", "radio.loss=1", "expect={}")
    assert played.hazards == []
    assert played.final().odometer_m + 600 < 8400


def test_an_exit_onto_short_blocks_is_run_at_line_speed_and_stops_for_a_signal_three_blocks_out():
    train = "trains: {1: {at: east@4250 down, to: H}}\n"
    free = designed("h-line-1", 200, train, block_m=1000)
    assert (free.trains["1"].outcome, free.crossing.speed_kmh) == ("clean", pytest.approx(199, abs=1))
    beyond = free.scenario.plant.section_protected_by(free.scenario.plant.signals["L6"]).id
    held = designed("h-line-1", 200, f"{train}faults: [{{from: 60 s, shows_occupied: {beyond}}}]", block_m=1000)
    assert (held.hazards, by_units(held)) == ([], [])
    assert "L6" in held.trains["1"].state


def test_a_stations_own_signals_tell_over_short_routes_and_the_line_before_it_learns_a_lower_speed():
    """C is at stop, 900 m past B and 1 700 m past the entry signal A. At 200 km/h a train needs 2 649 m."""
    plant = """
    format: 1
    tracks: {t: {length: 9 km, speed: 200 km/h, from: open West, to: open East}}
    sections: {B0: t@0..1000, B1: t@1000..4000, TA: t@4000..4800, TB: t@4800..5700, TC: t@5700..9000}
    lines: {H: {sections: [B0, B1]}}
    signals:
      {L: {at: t@1000 up, kind: block}, A: {at: t@4000 up, kind: main}, B: {at: t@4800 up, kind: main},
       C: {at: t@5700 up, kind: main}}
    atc:
      {HL: {at: t@995 up, kind: Hsi, signal: L}, HA: {at: t@3995 up, kind: Hsi, signal: A},
       HB: {at: t@4795 up, kind: Hsi, signal: B}, HC: {at: t@5695 up, kind: Hsi, signal: C}}
    """
    scenario = "format: 1\nplant: plant.yaml\ntrains: {1: {at: t@400 up, etcs: false, to: East, stops: {C: 4 min}}}"
    played = Played(load_texts("station", {"plant": plant, "scenario": scenario}))
    assert (played.hazards, by_units(played), played.trains["1"].arrived) == ([], [], True)
    at_l, at_a = (read.telegram for _, read in played.all(AtcGroupRead)[:2])
    assert (round(at_l.target_speed_mps / KMH), at_a.target_speed_mps, at_a.target_distance_m) == (150, 0, 1700)


def test_line_speed_is_through_signalled_only_with_enough_clear_ahead():
    """The MA ends at 41, 300 + 1 200 + 2 200 m past the marker board."""
    for clear_m, speed_mps in ((3700, None), (3701, 80 * KMH)):
        played = Played("h-line-2a", "trains.8421.stops={41: 5 min}", f"plant.rbc.clear_ahead={clear_m}")
        assert played.all(ThroughSignal)[0][1].speed_mps == speed_mps


@pytest.mark.parametrize("name", BUNDLED)
def test_each_bundled_train_just_works_and_starts_no_faster_than_it_may(name):
    played = Played("h-line-2a", f"trains.8421.stock={name}")
    assert (played.trains["8421"].outcome, played.hazards) == ("clean", [])
    assert played.all(TrainState)[0][1].motion.speed_mps == min(160 * KMH, BUNDLED[name].max_speed_mps)


def test_a_train_pulls_as_its_published_figures_say():
    """An X2 has 160 kN and 3 260 kW for 355 t. Resistance and rotating mass take up to a third."""
    rates = BUNDLED["x2"].traction
    assert 0.85 * 160 / 355 < rates[0] < 160 / 355
    assert 0.6 * 3260 / 50 / 355 < rates[160 * KMH] < 3260 / 50 / 355


def test_traction_may_be_one_rate():
    played = Played("h-line-2a", "trains.8421.speed=0", "trains.8421.stock.traction=0.15 m/s2")
    assert max(state.motion.acceleration_mps2 for _, state in played.all(TrainState)) == 0.15


def test_a_sample_of_designs_and_trains_has_no_intervention():
    found = [real_lines.problems(seed) for seed in (*range(0, 30, 3), 217, 451, 718, 1159)]
    assert [each for each in found if each] == []
    assert found.count([]) >= 7


def marker_m(kind, speed_kmh):
    return int(re.search(r"21: \{at: line@(\d+)", real_lines.design(real_lines.Brief(kind, speed_kmh * KMH)).plant)[1])


def altered(kind, speed_kmh, tracks):
    made = real_lines.design(real_lines.Brief(kind, speed_kmh * KMH))
    changes = [f"plant.tracks.{each}" for each in tracks]
    return Played(load_texts("altered", {"plant": made.plant, "scenario": made.scenarios[""]}, changes))


@pytest.mark.req("0629-10.1a")
def test_a_level_1_ma_allows_for_a_fall_at_the_boundary():
    """At 8 per mille a driver takes 2 930 m to stop from 200 km/h. On the level, the MA reaches 2 660 m past 21."""
    played = altered("e1", 200, [f"line.gradient={{0: 0 permille, {marker_m('e1', 200) - 300}: -8 permille}}"])
    assert (played.hazards, played.trains["8421"].outcome) == ([], "clean")


def test_a_braking_for_a_speed_limit_does_not_run_on_into_one_for_a_signal_far_off():
    """From 120 km/h a stop takes 930 m. The limit begins 1 500 m before 21, and the Rfsi then lifts the target."""
    played = altered("h-line-2a", 140, [f"line.speed={{0: 140 km/h, {marker_m('h-line-2a', 140) - 1500}: 120 km/h}}"])
    assert played.trains["8421"].outcome == "clean"


def test_a_long_and_a_short_train_that_wait_for_one_place_do_not_appear_together():
    """The long one reaches back into another section. Both have waited for the first train to leave the block."""
    trains = ", ".join(
        f"{name}: {{at: line@1400 up, to: East, stock: {stock}, starts: {starts} s}}"
        for name, stock, starts in (("1", "x2", 0), ("2", "freight-750", 5), ("3", "regina", 10))
    )
    played = Played("h-line-2a", "expect={}", f"trains={{{trains}}}")
    assert (played.hazards, [train.arrived for train in played.trains.values()]) == ([], [True] * 3)


def test_a_driver_in_level_1_keeps_to_the_curve_while_taking_in_that_the_signal_shows_proceed():
    """The train read "expect stop" at U2, and sets off again 460 m before L2, which has cleared meanwhile."""
    halt = marker_m("e1", 200) - 2900 + 463
    trains = f"""trains:
      1: {{at: east@2250 down, to: E1, stops: {{L4: 6 min}}}}
      2: {{at: east@2250 down, to: E1, starts: 70 s, stock: loco-hauled, stops: {{line@{halt}: {{dwell: 200 s}}}}}}"""
    played = designed("e1", 200, trains)
    assert (by_units(played), played.trains["2"].arrived) == ([], True)
