"""A whole study of one rate: the estimate, its ways, what it rests on, and what can be doubted."""

import math
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Final

import msgspec
from msgspec import Struct

from klarsignal.inputs.plural import counted
from klarsignal.inputs.schema.problem_list import known
from klarsignal.inputs.yaml import InputError, Problem
from klarsignal.run.execution import command, input_hashes, parameters_of
from klarsignal.run.output import as_json, write_file
from klarsignal.run.result_folder import write_texts
from klarsignal.run.result_kinds import RATE, RESULT, WAYS
from klarsignal.runtime.version import VERSION
from klarsignal.scenario.compile.load import Scenario
from klarsignal.studies.measures import MEASURES, late
from klarsignal.studies.pacing import is_entry
from klarsignal.studies.plan import StudyPlan
from klarsignal.studies.progress import Sitting, progress_in
from klarsignal.studies.rate.bound import bound_by_enumeration
from klarsignal.studies.rate.estimate import LARGEST_WEIGHT, LEAST_EFFECTIVE, Interval
from klarsignal.studies.rate.estimator import CONFIDENCE, PILOT, Estimator, Phase, State
from klarsignal.studies.rate.examples import example_of
from klarsignal.studies.rate.experiment import Subject, asking, experiment_for
from klarsignal.studies.rate.grounds import notes_on, rests_on
from klarsignal.studies.rate.model import RateResult, WayShown, shown
from klarsignal.studies.rate.tuning import Tuning
from klarsignal.studies.rate.ways import Way
from klarsignal.studies.statistics import upper_bound
from klarsignal.studies.workers.pools import open_pool

MOST_RUNS: Final = 50_000
_MOST_WAYS: Final = 8
_LEAST_SHARE: Final = 0.005

Watcher = Callable[[float, str], None]


class Question(Struct, frozen=True):
    of: str
    precision: float = 0.2
    most_runs: int = MOST_RUNS
    trains_per_day: float | None = None


def rate(
    plan: StudyPlan,
    question: Question,
    sitting: Sitting,
    watcher: Watcher = lambda *_: None,
    stored: Callable[[Path, RateResult], None] = lambda *_: None,
) -> RateResult:
    """`stored` is told when the result is in its folder, which is still held."""
    scenario = plan.scenarios[0]
    _check(scenario, question)
    subject, fresh = Subject(msgspec.msgpack.encode(plan.job), question.of), State(Tuning(plan.first_seed))
    with (
        open_pool(sitting.jobs, sitting.scheduler, plan.job.hang_s) as pool,
        progress_in(sitting, RATE, plan, {"--of": question.of}, fresh) as progress,
    ):
        state = progress.state
        estimator = Estimator(state, asking(pool, subject))
        while not estimator.is_done(question.precision) and state.tuning.runs < question.most_runs:
            estimator.step()
            progress.save_now_and_then()
            found = estimator.interval
            share = min(1.0, (question.precision / found.precision) ** 2) if found else 0.0
            watcher(share, f"{state.phase}, {state.tuning.runs} runs{f', about {shown(found.rate)}' if found else ''}")
            if progress.is_out_of_time:
                break
        progress.save()
        ways, shown_ways = _ways(estimator), []
        for number, (way, share) in enumerate(ways, 1):
            example, folder = example_of(experiment_for(subject), way, question.of), f"{WAYS}/{number}"
            state.tuning.runs += example.runs
            if sitting.out:
                write_texts(sitting.out / folder, {f"{role}.yaml": text for role, text in example.files.items()})
            path = f"{folder}/scenario.yaml" if sitting.out else None
            shown_ways.append(WayShown(round(share, 4), way.in_words, example.text, path))
        result = _result(plan, question, estimator, [way for way, _ in ways], shown_ways, progress.wall_s)
        if sitting.out:
            write_file(sitting.out / RESULT, as_json(result))
            stored(sitting.out, result)
    return result


def check_question(question: Question) -> None:
    """Raises `InputError`."""
    try:
        known(question.of, MEASURES, "measure")
    except ValueError as error:
        raise InputError(Problem("--of", None, str(error))) from None
    if not 0 < question.precision < 1:
        raise InputError(Problem("--precision", None, "give a share above 0 and below 1, such as 0.2."))
    if question.most_runs < 1:
        raise InputError(Problem("--runs", None, "give at least 1."))
    if question.trains_per_day is not None and not 0 < question.trains_per_day < math.inf:
        raise InputError(Problem("--trains-per-day", None, "give a number above 0."))


def has_budgets(scenario: Scenario, is_inbound: bool) -> bool:
    """Whether a train enters level 2, or leaves it."""
    boundaries = (each for train in scenario.trains.values() for each in train.boundaries if each.level is not None)
    return any(is_entry(each) == is_inbound for each in boundaries)


def _check(scenario: Scenario, question: Question) -> None:
    check_question(question)
    is_inbound = question.of != late("T_ACK")
    if question.of.startswith(late("")) and not has_budgets(scenario, is_inbound):
        text = f"no train {'enters' if is_inbound else 'leaves'} level 2 in {scenario.name}, so none has that budget."
        raise InputError(Problem("--of", None, text))


def _ways(estimator: Estimator) -> list[tuple[Way, float]]:
    """Those with the same classes are one, for which the one with the largest share stands."""
    alike: dict[object, tuple[Way, float]] = {}
    for way, share in sorted(estimator.ways(), key=lambda each: -each[1]):
        first, so_far = alike.get(way.classes, (way, 0.0))
        alike[way.classes] = first, so_far + share
    return [each for each in sorted(alike.values(), key=lambda each: -each[1]) if each[1] >= _LEAST_SHARE][:_MOST_WAYS]


def _result(
    plan: StudyPlan, question: Question, estimator: Estimator, ways: list[Way], listed: list[WayShown], wall_s: float
) -> RateResult:
    state, scenario, notes = estimator.state, plan.scenarios[0], list(notes_on(plan.scenarios[0]))
    found = estimator.interval or estimator.rough()
    doubts = list(_doubts(state, found, estimator.interval is not None, question))
    plain_high = upper_bound(state.plain_hits, PILOT, (1 + CONFIDENCE) / 2 if found else CONFIDENCE)
    low, high = (found.low, found.high) if found else (0.0, plain_high)
    if found and doubts and not (found.is_steady and estimator.interval):
        low, high = 0.0, max(found.rate, plain_high)  # Weights that have not settled say little of what was not seen.
    if state.phase is Phase.NEVER_SEEN:
        claim = f"{PILOT} plain seeds show it to be at most {shown(high)}, with 95 % confidence."
        bound = bound_by_enumeration(estimator.tuner)
        if bound and not bound.at_most:
            claim = f"{claim} Every run that the scenario's chances allow was tried, and none gives it."
        elif bound and bound.at_most < high:
            high, most = bound.at_most, counted(bound.faults, "fault")
            claim = f"Every list of up to {most} was tried, as `explore` does. A run has more at most {shown(high)}."
        notes.insert(0, claim)
    threshold, is_met = _threshold(scenario, question.of, found, not doubts, low, high)
    per_year = question.trains_per_day and 365.25 * question.trains_per_day / max(1, len(scenario.trains))
    return RateResult(
        scenario=plan.job.name,
        of=question.of,
        verdict="pass" if is_met and not state.tuning.hazards else "fail",
        rate=found.rate if found else None,
        low=low,
        high=high,
        runs=state.tuning.runs,
        reliable=not doubts,
        doubts=doubts,
        precision=round(found.precision, 4) if found else None,
        effective_sample_size=round(found.effective, 1) if found else 0.0,
        largest_weight=round(found.largest, 4) if found else None,
        tuning_runs=state.tuning.runs - state.estimate.runs,
        plain_runs=float(f"{(1.96 / found.precision) ** 2 / found.rate:.2g}") if found and not doubts else None,
        complete=estimator.is_done(question.precision),
        once_in_years=float(f"{1 / (found.rate * per_year):.3g}") if found and per_year else None,
        trains_per_day=question.trains_per_day,
        ways=listed,
        threshold=threshold,
        hazards=state.tuning.hazards,
        rests_on=rests_on(scenario, ways),
        notes=notes,
        seed=plan.first_seed,
        wall_s=wall_s,
        version=VERSION,
        model=plan.job.model,
        command=command(),
        inputs=input_hashes(scenario),
        overrides=list(scenario.overrides),
        parameters=list(parameters_of(scenario)),
    )


def _doubts(state: State, found: Interval | None, is_fresh: bool, question: Question) -> Iterator[str]:
    if state.phase is Phase.NEVER_SEEN:
        yield (
            "It never happened under any tilt."
            if state.tuning.classes
            else "Nothing is left to chance, and it never happened."
        )
    elif found is None or not is_fresh:
        yield "The study was cut short before it had an estimate from fresh runs."
    elif found.effective < LEAST_EFFECTIVE:
        yield f"The estimate rests on {found.effective:.0f} effective runs, and it takes {LEAST_EFFECTIVE}."
    elif found.largest > LARGEST_WEIGHT:
        yield f"One run carries {100 * found.largest:.0f} % of the estimate, so others like it may be unseen."
    elif found.precision > question.precision:
        yield f"The study was cut short at a precision of {found.precision:.2f}."
    if not state.is_tuned and is_fresh and found and found.effective < 4 * LEAST_EFFECTIVE:
        yield "The tuning was still finding new ways of failing when its rounds ran out."


def _threshold(
    scenario: Scenario, measure: str, found: Interval | None, is_reliable: bool, low: float, high: float
) -> tuple[str | None, bool]:
    limits = scenario.file.soak.at_most.items() if scenario.file.soak else ()
    limit = next((limit for name, limit in limits if name == measure), None)
    if limit is None:
        return None, True
    is_met = high <= limit and (is_reliable or found is None) if limit else found is None
    return f"{measure} must be at most {shown(limit)}, which is {'' if is_met else 'not '}shown", is_met
