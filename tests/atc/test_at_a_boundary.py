"""ATC where a train enters or leaves level 2."""

import pytest

from interlocking.plants import play
from klarsignal.messages.field import AtcKind, LineState
from klarsignal.messages.train import (
    AtcCab,
    AtcGroupRead,
    BrakeOrder,
)
from outcomes import safe
from runs import KMH, Played


@pytest.mark.req("0629-6.3")
@pytest.mark.parametrize("kind", ["h-line-2a", "m"])
def test_a_train_without_etcs_is_stopped_before_the_board_by_atcs_target(kind):
    run = safe(kind, "trains.8421.etcs=false")
    assert (run.crossing.outcome, run.crossing.mode) == ("stopped", None)
    assert 0 < run.scenario.trains["8421"].boundaries[0].signal_m - run.final().odometer_m < 30


@pytest.mark.req("0629-6.3")
def test_a_train_that_stays_in_atc_though_through_signalled_is_tripped_by_the_fixed_hsi():
    run = safe("h-line-2a", "plant.rbc.through_signal_on=route", "trains.8421.misses=[TAF, LTA2, LTO]")
    (trip,) = run.crossing.interventions
    assert (trip.by, trip.place, trip.speed_kmh) == ("trip", "line@5995", 160)
    assert run.final().is_standing


@pytest.mark.req("0629-7.1n", "0629-7.1l")
def test_an_unfitted_train_enters_on_a_special_route_which_is_never_pre_signalled():
    orders = ("plant.rbc.through_signal_on=route", "trains.8421.to=null", "trains.8421.etcs=false")
    run = safe("h-line-2a", *orders, "commands=[{set_special_route: 21-31}]", "trains.8421.passes_stop_at=[21]")
    assert run.all(LineState, through=True) == []
    assert 7200 < 600 + run.final().odometer_m < 7250
    assert run.all(BrakeOrder) == []
    read_s = {read.telegram.kind: time_s for time_s, read in run.all(AtcGroupRead)}
    after_otg, after_gmo = (next(c for t, c in run.all(AtcCab) if t >= read_s[k]) for k in (AtcKind.OTG, AtcKind.GMO))
    assert [target.speed_mps for target in after_otg.targets] == [pytest.approx(40 * KMH)]
    assert after_otg.ceiling_mps == pytest.approx(40 * KMH)
    assert (after_gmo.targets, after_gmo.ceiling_mps) == ((), pytest.approx(250 * KMH))
    assert Played("h-line-2a", *orders, "commands=[{set_route: 21-31}]").all(LineState, through=True)


@pytest.mark.req("0629-7.2b")
@pytest.mark.parametrize(("start_up_s", "supervised"), [(10, True), (11.5, False)])
def test_atc_starts_up_at_the_lta_and_reads_the_exit_groups_before_it_takes_over(start_up_s, supervised):
    """The HT group lies 580 m, or 13.1 s, after the LTA; here it is moved to 11 s."""
    run = safe("h-line-2a-out", "plant.atc.HT.at=line@6214 down", f"trains.8422.atc.start_up={start_up_s}s")
    time_s, cab = run.all(AtcCab)[0]
    assert time_s == pytest.approx(run.at["lto"], abs=0.001)
    assert cab.ceiling_mps == pytest.approx((160 if supervised else 250) * KMH)


def test_the_atc_of_a_train_that_turns_forgets_the_signal_behind_it():
    run = play("station-h", "trains: {1: {at: west@400 up, etcs: false, to: 31, then: [{turn: true, to: W}]}}")
    assert (run.hazards, run.trains["1"].arrived) == ([], True)
