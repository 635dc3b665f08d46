"""System M with and without ATC (0629 figure 1 and 7.2)."""

import pytest

from engineering.design.test_design import command, errors, played
from klarsignal.engineering.check import check
from klarsignal.engineering.design import KINDS, Brief, CannotFit, design
from klarsignal.messages.field import AtcKind
from klarsignal.messages.train import AtcCab, AtcGroupRead, BrakeOrder
from runs import KMH, Played


def ceilings_kmh(run):
    """(seconds, what ATC supervises from then on). With nothing read, that is the train's own top speed."""
    return [(at_s, round(cab.ceiling_mps / KMH)) for at_s, cab in run.all(AtcCab) if cab.ceiling_mps is not None]


def read_s(run, kind):
    return [at_s for at_s, read in run.all(AtcGroupRead) if read.telegram.kind is kind]


def top_kmh(run):
    (train,) = run.scenario.trains.values()
    return round(train.stock.max_speed_mps / KMH)


@pytest.mark.req("0629-7.2b")
@pytest.mark.parametrize("name", ["m-atc", "m-atc-out"])
def test_the_examples_cross_clean_and_pass_the_check(name):
    run = Played(name)
    assert (run.hazards, run.crossing.outcome, run.all(BrakeOrder)) == ([], "clean", [])
    assert run.crossing.speed_kmh >= 100 - 1.01
    assert [f.text for f in check(run.scenario.source).findings if f.severity in ("error", "warning")] == []


@pytest.mark.req("0629-7.2b", "0629-7.2c")
def test_atc_goes_on_supervising_the_line_speed_where_without_atc_it_ends_at_the_gmo():
    with_atc, without = Played("m-atc-out"), Played("m-out")
    assert (read_s(with_atc, AtcKind.GMO), with_atc.verdict.trains[0].arrived) == ([], True)
    assert [kmh for _, kmh in ceilings_kmh(with_atc)] == [100]
    assert with_atc.all(AtcCab)[-1][1].ceiling_mps == pytest.approx(100 * KMH)
    ends_s, kmh = ceilings_kmh(without)[-1]
    assert (ends_s, kmh) == (pytest.approx(read_s(without, AtcKind.GMO)[-1], abs=0.1), top_kmh(without))


def test_inbound_atc_has_the_line_speed_only_on_a_line_with_atc():
    for name, has_it in (("m-atc", True), ("m", False)):
        run = Played(name)
        at_the_re = [kmh for at_s, kmh in ceilings_kmh(run) if at_s <= run.at["re"]][-1]
        assert at_the_re == (100 if has_it else top_kmh(run))


@pytest.mark.parametrize("kind", ["m", "s-main"])
@pytest.mark.parametrize(("kmh", "gradient", "length_m"), [(40, 0, 750), (70, -10, 160), (160, 10, 400)])
def test_a_design_with_atc_passes_the_check_and_runs_clean(kind, kmh, gradient, length_m):
    made = design(Brief(kind, kmh * KMH, gradient / 1000, length_m, atc=True))
    for suffix in ("", "-out"):
        run = played(made, suffix)
        assert (run.hazards, run.crossing.outcome) == ([], "clean")
    assert (errors(run.scenario.source), ceilings_kmh(run)[-1][1]) == ([], kmh)


@pytest.mark.parametrize("kind", [kind for kind in KINDS if kind not in ("m", "s-main")])
def test_the_other_kinds_have_no_such_choice(kind):
    with pytest.raises(CannotFit, match="is for the kinds m and s-main"):
        design(Brief(kind, 100 * KMH, atc=True))


def test_the_command_says_what_it_has_assumed(tmp_path):
    done = command("design", "s-main", "--speed", 40, "--atc", "--out", tmp_path)
    assert (done.returncode, "assumed as 8.2" in done.stdout, "GMO_out" in done.stdout) == (0, True, False)
    text = (tmp_path / "plant.yaml").read_text(encoding="utf-8")
    assert ("TDOK 2014:0529" in text, "atc: true" in text) == (True, True)
