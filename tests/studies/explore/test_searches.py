"""`explore` as a user meets it."""

import csv
import json

import msgspec
import pytest

from klarsignal import api
from programs import document, klarsignal

PAIRS = {"faults": 2, "only": ["setup_failure", "drop_call"], "until": "46 s"}


def answer(result):
    return {**msgspec.to_builtins(result), "wall_s": 0, "command": []}


def test_the_single_fault_table_says_how_each_was_detected_and_made_safe(tmp_path):
    words = ("--only", "lose,shows_occupied,shows_clear", "--only", "cut_link", "--from", "taf", "--until", "67 s")
    printed = klarsignal("explore", "h-line-2a", *words, "--jobs", 2, "--out", tmp_path).stdout
    result = json.loads((tmp_path / "result.json").read_text())
    rows = list(csv.DictReader((tmp_path / "single-faults.csv").open(encoding="utf-8")))
    assert (printed[:4], result["complete"], result["hazards"], result["lists"]) == ("PASS", True, 0, len(rows))

    def row(fault, lasts_s=""):
        return next(each for each in rows if (each["fault"], each["lasts_s"]) == (fault, lasts_s))

    lost = row("drop the first MA")
    assert (lost["effect"], lost["lost_s"], lost["detected"]) == ("clean", "0.0", "no answer came in time")
    occupied = row("let section T1 show occupied", "120.0")
    assert (occupied["effect"], occupied["detected"]) == ("stopped", "section T1 showed occupied")
    assert "route 21-31 gave no proceed" in occupied["made_safe"]
    alone = api.run(api.load("h-line-2a", [f"faults=[{occupied['as_listed']}]"])).trains[0]
    assert float(occupied["lost_s"]) == pytest.approx(alone.lost_s, abs=0.11)
    assert "supervised link" in row("cut the interlocking's link to the RBC", "120.0")["detected"]
    assert float(lost["place"].partition("@")[2]) == pytest.approx(600 + float(lost["when_s"]) * 159 / 3.6, abs=20)

    assert result["wrong_side"][0]["outcome"] == "hazard"
    assert all("shows_clear" in each["faults"][0] for each in result["wrong_side"])
    assert not any("shows_clear" in each["faults"][0] for each in result["cut_sets"])
    klarsignal("run", tmp_path / result["wrong_side"][0]["scenario"], "--mode", "inline", status=1)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert result["claim"] in page
    assert 'class="harm stopped"' in page


def test_a_search_that_is_cut_short_claims_no_more_and_resumes_to_the_same_answer(tmp_path):
    whole = api.explore("h-line-2a", out=tmp_path / "whole", **PAIRS)
    part = api.explore("h-line-2a", out=tmp_path / "parts", duration_s=1e-6, **PAIRS)
    assert (part.complete, part.headline, whole.complete) == (False, "unfinished", True)
    assert part.lists < whole.lists
    assert "Every pair" not in part.claim
    with pytest.raises(api.InputError, match="--until gave 46 s, and now 47 s"):
        api.explore("h-line-2a", out=tmp_path / "parts", resume=True, **{**PAIRS, "until": "47 s"})
    assert not api.explore("h-line-2a", out=tmp_path / "parts", resume=True, duration_s=1e-6, **PAIRS).complete
    assert answer(api.explore("h-line-2a", out=tmp_path / "parts", resume=True, **PAIRS)) == answer(whole)


def test_a_run_that_reaches_its_time_limit_is_not_called_harmless(tmp_path):
    """With no fault the train has left by 280 s. Only the long outage keeps it beyond 330 s."""
    asked = {"only": ["outage"], "from_": "66 s", "until": "66.1 s"}
    result = api.explore("h-line-2a", overrides=["limits.time=330 s"], out=tmp_path, **asked)
    rows = list(csv.DictReader((tmp_path / "single-faults.csv").open(encoding="utf-8")))
    assert [row["lasts_s"] for row in rows if "not known beyond limits.time" in row["made_safe"]] == ["300.0"]
    assert (result.headline, result.depths[0].unfinished) == ("unfinished", 1)
    assert "But limits.time ended the run of 1 of them" in result.claim


def test_it_does_not_claim_that_no_train_is_stranded_if_one_is_with_no_fault():
    asked = {"only": ["lose"], "until": "46 s", "replace": {"rbc": "studies.planted:DeafInAProcess"}}
    result = api.explore("h-line-2a", **asked)
    assert result.without_faults == "stranded"
    assert result.claim.startswith("The scenario strands a train with no fault added.")
    assert result.claim.endswith("none gives a hazard.")


def test_a_new_search_sets_the_earlier_one_aside(tmp_path):
    asked = {"only": ["outage"], "from_": "taf", "until": "ma_request", "out": tmp_path}
    first = api.explore("h-line-2a", **asked)
    api.explore("h-line-2a", **{**asked, "only": ["lose"]})
    assert (tmp_path / "set-aside-1" / first.cut_sets[0].scenario).is_file()
    assert not (tmp_path / first.cut_sets[0].scenario).exists()


def test_a_sample_is_the_same_for_any_jobs_and_is_not_complete():
    words = ("explore", "h-line-2a", "--faults", 2, "--only", "lose", "--from", "200 s", "--sample", 20, "--seed", 5)
    two = document(*words, "--jobs", 2)
    one = api.explore("h-line-2a", faults=2, only=["lose"], from_="200 s", sample=20, seed=5)
    assert {**two, "wall_s": 0, "command": []} == json.loads(json.dumps(answer(one)))
    assert (one.complete, one.complete_up_to) == (False, 1)
    assert one.depths[1].lists >= 20


@pytest.mark.parametrize(
    ("asked", "said"),
    [
        ({"only": ["loose"]}, 'Did you mean "lose"'),
        ({"from_": "tafs"}, '--from: "tafs" is not a time'),
        ({"until": "nowhere@1"}, "--until: "),
        ({"from_": "lto", "until": "taf"}, "never comes to --from before --until"),
        ({"only": ["site_fails"]}, "no fault of these kinds can strike"),
        ({"faults": 0}, "from 1 to 8"),
        ({"faults": 8}, "too many such lists"),
        ({"resume": True}, "name the folder with --out"),
    ],
)
def test_a_question_that_cannot_be_answered_is_refused(asked, said):
    with pytest.raises(api.InputError, match=said):
        api.explore("h-line-2a", **asked)
