"""The search against plain enumeration, in which each list is a scenario that is run from the start."""

import json
import random
from collections import Counter
from functools import cache
from pathlib import Path

import pytest

from klarsignal import api
from klarsignal.launch import KINDS
from klarsignal.messages.field import SectionState
from klarsignal.messages.radio import RadioData, RadioFault
from klarsignal.messages.units import micros
from klarsignal.runtime.sameness import same
from klarsignal.scenario.compile.additions import with_additions
from klarsignal.scenario.compile.load import load
from klarsignal.studies.explore.alphabet import Alphabet
from klarsignal.studies.explore.courses import Courses
from klarsignal.studies.explore.faults import Kind, entries
from klarsignal.studies.explore.window import Window
from klarsignal.verdict.monitor import Monitor
from runs import Played

CASES = Path(__file__).parents[2] / "verdict/monitor/cases"
WORSE = ("clean", "slowed", "stopped", "tripped", "stranded", "hazard")
NO_PROMPT = "plant.rbc.position_prompts_ma=false"


def outcome(played):
    return "hazard" if played.hazards else max((train.outcome for train in played.trains.values()), key=WORSE.index)


@cache
def losing(lost):
    listed = [{"train": "8421", "way": w, "message": m, "occurrence": n, "fault": "lose"} for w, m, n in sorted(lost)]
    return Played("h-line-2a", NO_PROMPT, f"radio.faults={json.dumps(listed)}")


def messages(played, from_s, until_s):
    sent = Counter()
    for event in played.events:
        if isinstance(event.body, RadioData) and event.receiver == "radio":
            key = "down" if event.sender == "rbc" else "up", event.body.payload[0]
            sent[key] += 1
            if from_s <= event.at_us / 1e6 <= until_s:
                yield *key, sent[key]


def test_pairs_of_lost_messages_give_the_cut_sets_of_plain_enumeration():
    from_s, until_s = 65, 73
    singles = {frozenset([each]) for each in messages(losing(frozenset()), from_s, until_s)}
    pairs = {one | {other} for one in singles for other in messages(losing(one), from_s, until_s)} - singles
    pairs = {pair for pair in pairs if sum(at_s <= until_s for at_s, _ in losing(pair).all(RadioFault)) == 2}
    rank = {
        lost: WORSE.index(outcome(losing(lost)))
        for lost in singles | pairs | {frozenset([m]) for p in pairs for m in p}
    }
    minimal = {
        (WORSE[rank[lost]], lost)
        for lost in singles | pairs
        if rank[lost] > max((rank[lost - {each}] for each in lost if len(lost) > 1), default=0)
    }
    result = api.explore(
        "h-line-2a", faults=2, only=["lose"], from_=f"{from_s} s", until=f"{until_s} s", overrides=[NO_PROMPT]
    )
    found = {
        (each.outcome, frozenset((f["way"], f["message"], f["occurrence"]) for f in each.faults))
        for each in result.cut_sets
    }
    assert (found, result.lists, result.complete) == (minimal, len(singles) + len(pairs), True)
    assert {each for each, _ in found} == {"slowed"}


def test_a_repeat_can_be_lost_too_and_the_first_155_with_the_first_32_trips_the_train(tmp_path):
    result = api.explore("h-line-2a", faults=2, only="lose", until="session", overrides=[NO_PROMPT], out=tmp_path)
    pair = [
        {"train": "8421", "way": "up", "message": 155, "occurrence": 1, "fault": "lose"},
        {"train": "8421", "way": "down", "message": 32, "occurrence": 1, "fault": "lose"},
    ]
    (cut_set,) = [each for each in result.cut_sets if each.faults == pair]
    assert all(len(each.faults) == 2 for each in result.cut_sets)
    again = api.load(tmp_path / cut_set.scenario)
    assert not again.plant.rbc.position_prompts_ma
    assert cut_set.outcome == api.run(again).trains[0].outcome == "tripped"


def test_merged_lists_of_any_kinds_end_as_their_own_runs_from_the_start_do():
    scenario, rng = load("h-line-2a"), random.Random(3)
    courses, alphabet = Courses(scenario, KINDS, 30, True), Alphabet(scenario, list(Kind), Window(scenario, None, None))
    firsts, merged = alphabet.after((), courses.root.events(), courses.root.races()), 0
    lost_ma = next(each for each in firsts if (each.kind, each.message, each.number) == (Kind.LOSE, 3, 2))
    for first in (lost_ma, *rng.sample(firsts, 7)):
        course = courses.course(courses.root, first)
        following = alphabet.after((first,), course.events(), course.races()) if course else []
        if first is lost_ma:  # One acknowledgement fewer has been sent than in the run that it is merged with.
            following = [each for each in following if each.message == 146]
        for second in rng.sample(following, min(3, len(following))):
            if tried := courses.attempt(course, second):
                merged += tried.explanation is None
                whole = Played(with_additions(scenario, entries((first, second))))
                assert tried.effect.harm == outcome(whole), (first, second)
                assert tried.effect == courses.explained((first, second))[0]
    assert merged >= 5


@pytest.mark.parametrize(("later_s", "is_same"), [(4.9, False), (5.1, True)])
def test_the_monitor_tells_two_changes_apart_for_as_long_as_one_excuses_anything(later_s, is_same):
    plant, monitors = load("h-line-2a").plant, []
    assert plant.equipment.reaction_s == 5
    one, other = list(plant.sections)[:2]
    for at_s in (9, 10):
        monitors.append(Monitor(plant))
        monitors[-1].observe(micros(at_s), "objects/OC", SectionState(one, False))
        monitors[-1].observe(micros(10 + later_s), "objects/OC", SectionState(other, True))
    assert same(*monitors) is is_same


def test_a_merged_course_numbers_its_messages_as_its_own_run_does():
    scenario = load("h-line-2a")
    courses, alphabet = (
        Courses(scenario, KINDS, 30, False),
        Alphabet(scenario, [Kind.LOSE], Window(scenario, None, None)),
    )
    first = next(s for s in alphabet.after((), courses.root.events(), {}) if (s.message, s.number) == (3, 2))
    course = courses.course(courses.root, first)
    assert course.legs[-1].stage is courses.root.legs[-1].stage
    second = [each for each in alphabet.after((first,), course.events(), {}) if each.message == 146][-1]
    own = Played(with_additions(scenario, entries((first, second))))
    merged = courses.course(course, second).events()
    lost_s = [event.at_us / 1e6 for event in merged if isinstance(event.body, RadioFault)]
    assert lost_s == [time_s for time_s, _ in own.all(RadioFault)] == [first.at_us / 1e6, second.at_us / 1e6]


@pytest.mark.parametrize(
    ("case", "window", "released"),
    [
        # Only once the train has read its level 1 MA from a balise.
        ("hazard-one-release-level-1", ("line@3000", "line@4800"), ["31-41"]),
        ("hazard-route-freed-under-recovered-train", ("east@0", "east@400"), ["31-41"]),
        # The second only once the RBC has shortened an MA that it cannot send.
        ("hazard-two-releases-in-outage", ("116 s", "148 s"), ["22-32", "32-U2"]),
    ],
)
def test_it_finds_the_hazards_that_the_rbcs_claims_on_routes_prevent(case, window, released):
    path, broken = CASES / f"{case}.yaml", {"rbc": "studies.planted:TakesItsWordAsHeard"}
    asked = {"faults": len(released), "only": "release_route", "from_": window[0], "until": window[1]}
    result = api.explore(path, overrides=["commands=[]"], replace=broken, **asked)
    hazards = [each for each in result.cut_sets if each.outcome == "hazard"]
    assert (result.verdict, result.hazards) == ("fail", len(hazards))
    found = next(each for each in hazards if [fault["release_route"] for fault in each.faults] == released)
    assert api.run(path, replace=broken).hazards[0].text.partition(", to ")[0] in found.cause


@pytest.mark.parametrize("rbc", ["WithALock", "WithHiddenState"])
def test_a_service_that_cannot_be_copied_is_run_from_the_start(rbc):
    asked = {"faults": 1, "only": ["outage"], "from_": "taf", "until": "ma_request"}
    ours, own = (
        api.explore("h-line-2a", **asked),
        api.explore("h-line-2a", replace={"rbc": f"studies.planted:{rbc}"}, **asked),
    )
    assert own.cut_sets == ours.cut_sets != []
    assert [limit for limit in own.limits if limit not in ours.limits] == [
        "A replaced service cannot be copied, so each list was run from the start."
    ]


def test_a_service_that_fails_under_some_faults_is_a_finding():
    replace = {"rbc": "studies.planted:TwoCallsOnly"}
    overrides = ["radio.drops=[{at: 50 s}]"]
    result = api.explore(
        "h-line-2a", only=["drop_call"], from_="80 s", until="90 s", overrides=overrides, replace=replace
    )
    assert result.verdict == "error"
    assert {each.outcome for each in result.cut_sets} == {"error"}
    assert "no room for a third call" in result.cut_sets[0].cause


def test_a_fault_that_does_it_alone_is_named_though_only_a_pair_had_its_time():
    """The lost MA is repeated, and the call is dropped just before that. The pair is not minimal."""
    asked = {"only": ["lose", "drop_call"], "from_": "66.7499 s", "until": "71 s"}
    result = api.explore("h-line-2a", faults=2, replace={"rbc": "studies.planted:BadMoment"}, **asked)
    (cut_set,) = [each for each in result.cut_sets if each.outcome == "error"]
    assert [fault["fault"] for fault in cut_set.faults] == ["drop_call"]
    assert 70.5 < result.groups[cut_set.group].first_s < 71.5
    assert result.verdict == "error"
    assert "Of those, 1 makes a service fail. In 1 case a part of the list is enough" in result.claim


def test_a_scenario_with_a_hazard_of_its_own_has_the_empty_cut_set():
    broken = {"rbc": "studies.planted:TakesItsWordAsHeard"}
    result = api.explore(CASES / "hazard-two-releases-in-outage.yaml", faults=2, replace=broken)
    assert (result.hazards, result.lists, [each.faults for each in result.cut_sets]) == (1, 0, [[]])
