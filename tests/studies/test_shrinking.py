from klarsignal import api
from klarsignal.studies.plan import plan_for
from klarsignal.studies.shrink import fewest, shrink

BUG = {"rbc": "studies.planted:TwoCallsOnly"}


def test_fewest_keeps_just_what_is_needed():
    assert fewest(range(100), lambda kept: {3, 50, 97} <= set(kept)) == [3, 50, 97]
    assert fewest(range(100), lambda kept: True) == []


def test_a_planted_bug_shrinks_to_at_most_three_faults_in_an_ordinary_scenario(tmp_path):
    overrides = ["radio.profile=harsh", "radio.drops_per_hour=30", "plant.equipment.rbc=0.4 s"]
    result = api.soak("h-line-2a", runs=8, overrides=overrides, replace=BUG, out=tmp_path, compare=0, shrink=1)
    (shrunk,) = result.shrunk
    assert (result.verdict, shrunk.what, shrunk.minimal) == ("error", "error", True)
    assert shrunk.faults_before > 20
    assert 1 <= len(shrunk.faults) <= 3
    (saved,) = tmp_path.glob("shrunk/*/scenario.yaml")
    assert api.load(saved).plant.equipment.rbc_s == 0.4
    assert "no room for a third call" in api.run(saved, seed=5, replace=BUG).error
    assert api.run(saved).verdict == "pass"


def test_scripted_faults_and_other_trains_shrink_too():
    overrides = [
        "draws.traffic=[{like: 8421, trains: 1, headway: 200 s}]",
        "radio.handovers=[{at: re}]",
        "radio.outages=[{from: taf, for: 6 s, train: 8421}, {from: lto, for: 1 s}]",
        "radio.faults=[{train: 8421, way: down, message: 3, occurrence: 1, fault: delay, by: 5 s}]",
    ]
    shrunk = shrink(plan_for("h-line-2a", overrides), 0, 0, None)
    assert shrunk.summary == "Silence the radio from taf for 6 s, delay the first MA by 5 s, and the train is slowed."
    assert "8421-2" not in shrunk.scenario


def test_a_clean_run_has_nothing_to_shrink():
    assert shrink(plan_for("h-line-2a"), 0, 0, None) is None
