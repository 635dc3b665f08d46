"""`design --plant`. Places are worked from the clauses, and `check` and the runs judge the rest."""

import json
from pathlib import Path

import pytest
from typer.testing import CliRunner

import random_sites
from klarsignal import api
from klarsignal.cli.app import app
from klarsignal.engineering.site.alternatives import Alternative, Equipment, recommend
from klarsignal.engineering.site.boundaries import NoDesignError
from klarsignal.engineering.site.draft import Draft
from klarsignal.inputs import examples
from random_sites import bare, designed, errors, unclean

HALLSTA = Path(__file__).with_name("hallsta.yaml")


def example(name):
    return bare(examples.plants()[name].read_text(encoding="utf-8"))


def invoked(*words, status=0):
    result = CliRunner().invoke(app, [*map(str, words)])
    assert result.exit_code == status, result.output
    return result


def test_hallsta_goes_from_its_bare_plan_to_a_design(tmp_path):
    invoked("design", "h-line-1", "--plant", HALLSTA, "--out", tmp_path)
    text = (tmp_path / "plant.yaml").read_text(encoding="utf-8")
    made = Draft(text, "plant.yaml")
    assert errors(made) == []
    assert list(unclean(made, {name: (tmp_path / name).read_text() for name in ("in.yaml", "out.yaml")})) == []
    assert (tmp_path / "out.yaml").read_text().count("{at:") == 4
    # At 200 km/h, U5 is the first to tell of 21, and U7 the first signal that stands 15 s before that.
    assert {g.signal for g in made.source.plant.balises.values()} - {None} == {"U7", "U5", "U3", "U1", "N3", "N1"}
    assert "LTO_UU: {at: U1@152+550 down, roles: [LTO_stm]}  # 0629 7.2" in text
    # Its route out over the crossover leads straight to the line. A throw that was given up is tried again there too.
    stuck = ["trains={1: {at: N2@156+950 down, to: HU}}", "faults=[{points_stick: 101, from: 1.75 s, for: 1 s}]"]
    (train,) = api.run(api.load(tmp_path / "out.yaml", stuck)).trains
    assert (train.outcome, train.arrived) == ("stopped", True)
    changed = set(HALLSTA.read_text(encoding="utf-8").splitlines()) - set(text.splitlines())
    assert sorted(line.split(":")[0].strip() for line in changed) == ["21", "23", "UN", "UU"]
    assert designed(text, "h-line-1")[0].text == text


def test_one_track_of_two_gets_the_exit_that_its_crossover_leads_to(tmp_path):
    """Its gradient changes between the Rfsi and the boundary, and the driver must still not brake."""
    made = json.loads(
        invoked("design", "h-line-2a", "--plant", HALLSTA, "--at", "23", "--out", tmp_path, "--json").stdout
    )
    keys = [each["key"] for each in made["changes"]]
    assert {"atc.Rfsi_23", "signals.N1.expect", "balises.LTO_UU"} <= set(keys)
    assert "balises.LTO_21" not in keys
    assert [train.outcome for train in api.run(tmp_path / "in.yaml").trains] == ["clean"]


def test_a_site_with_no_design_is_told_what_would_fit(tmp_path):
    plant = tmp_path / "plant.yaml"
    plant.write_text(example("h-line-1"), encoding="utf-8")
    answer = invoked("design", "h-line-2a", "--plant", plant, "--out", tmp_path / "out", "--json", status=1)
    (conflict,) = json.loads(answer.stdout)["conflicts"]
    # 160 km/h: 8 s and braking at 0.7 m/s2 are 1 767 m, and T_TAF 667 m. The aTAF lies 1 m into a block of 1 970 m.
    assert (conflict["missing_m"], len(conflict["rules"])) == (1767 + 667 + 1 - 1970, 3)
    # 23 v + v^2 / 1.4 is 1 975 m at 140 km/h, and 1 867 m at 135 km/h.
    assert (conflict["speed_kmh"], conflict["kinds_that_fit"]) == (135, ["h-line-1"])
    assert not (tmp_path / "out").exists()


def test_nothing_is_placed_where_nothing_may_go():
    text = example("h-line-2a") + "keep_clear:\n  Bridge: line@5700..5900\n  Tunnel: line@1500..2200\n"
    made, _ = designed(text, "h-line-2a")
    plant = made.source.plant
    assert (errors(made), plant.balises["LTO_21"].place.m, plant.balises["RE_21"].place.m) == ([], 5699, 1499)
    with pytest.raises(NoDesignError, match="Ford"):
        designed(example("h-line-2a") + "keep_clear: {Ford: line@6030..6070}\n", "h-line-2a")


@pytest.mark.parametrize("name", ["m", "e1"])
def test_each_kind_runs_clean_against_falling_kilometres(name):
    made, texts = designed(random_sites.mirrored(example(name)), name)
    assert (sorted(texts), [*errors(made), *unclean(made, texts)]) == (["in.yaml", "out.yaml"], [])


def test_best_compares_the_kinds(tmp_path):
    plant = tmp_path / "plant.yaml"
    plant.write_text(example("h-line-1"), encoding="utf-8")
    found = json.loads(invoked("design", "best", "--plant", plant, "--runs", 1, "--json").stdout)
    assert [(each["kind"], each["fits"]) for each in found["alternatives"]] == [
        ("h-line-1", True),
        *((f"h-line-2{each}", False) for each in "abc"),
    ]
    fitting = found["alternatives"][0]
    assert (found["chosen"], fitting["disturbed"], fitting["equipment"]["controlled_groups"]) == ("h-line-1", 0, 2)
    assert fitting["headway_s"] > 2 * 1970 / (160 / 3.6)
    assert fitting["margins_s"]["t_re"] == pytest.approx(1.5, abs=0.1)


def test_the_recommendation_goes_by_hazards_then_disturbance_then_headway_then_equipment():
    def chosen(**changes):
        figures = {"headway_s": 100.0, "disturbed_interval": (0.0, 0.2)}
        cheap = Alternative("cheap", True, "", equipment=Equipment(5, 1, 5, 5, 0), **figures | changes)
        return recommend([Alternative("dear", True, "", equipment=Equipment(5, 3, 5, 5, 0), **figures), cheap])[0]

    assert [chosen(), chosen(headway_s=104.0), chosen(disturbed_interval=(0.15, 0.6))] == ["cheap"] * 3
    assert [chosen(hazards=1), chosen(headway_s=106.0), chosen(disturbed_interval=(0.25, 0.6))] == ["dear"] * 3


@pytest.mark.parametrize(
    ("words", "said"),
    [
        (("h-line-3",), 'no kind of boundary "h-line-3"'),
        (("h-line-1", "--at", "31"), 'no first marker board "31"'),
        (("h-line-1", "--speed", "100"), "the plan says that"),
        (("h-line-1", "--set", "radio.loss=0.1"), "only keys of the plant"),
    ],
)
def test_bad_options(words, said):
    assert said in invoked("design", *words, "--plant", HALLSTA, status=2).output


def test_a_station_on_the_h_side_with_two_ways_and_changes_of_speed():
    made, _ = designed(HALLSTA.with_name("two-ways.yaml").read_text(encoding="utf-8"), "h-station-2")
    groups = made.source.plant.balises.values()
    assert errors(made) == []
    assert sorted(str(each.place) for each in groups if "aTAF" in each.roles) == ["a@720", "b@740"]
    assert made.source.file.lines["H"].sections[-2:] == ("B4", "B4b")
    assert [each.id for each in groups if each.roles == ("RE", "check_stm")] == ["RE_21"]


@pytest.mark.parametrize("at_m", [900, 1500])
def test_the_train_in_starts_where_a_level_crossing_has_time_to_close(at_m):
    """There is no room before the first, so it starts beyond that one."""
    text = example("h-line-2a") + f"sites:\n  V1: {{at: line@{at_m}, kind: level crossing}}\n"
    made, texts = designed(text, "h-line-2a")
    assert list(unclean(made, {"in.yaml": texts["in.yaml"]})) == []
