"""A tally as statistics, and as a verdict."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Final, get_args

from klarsignal.inputs.schema.scenario_file import Thresholds
from klarsignal.studies.measures import BACK_IN_NTC, late, whole_way
from klarsignal.studies.plan import StudyPlan
from klarsignal.studies.soak.model import (
    BudgetSpread,
    LostTime,
    PointResult,
    Seen,
    SoakResult,
    Spread,
    Threshold,
    WorstCase,
)
from klarsignal.studies.soak.tally import ALL, Point
from klarsignal.studies.statistics import Histogram, Rate, lower_bound, rate, runs_needed, upper_bound
from klarsignal.studies.trial import Incident
from klarsignal.studies.workers.pools import Pool
from klarsignal.verdict.results.junit import JunitCase, JunitSuite
from klarsignal.verdict.results.result import OUTCOMES, WHOLE_WAYS

_PER_CENTS: Final = (50, 90, 95, 99, 99.9, 100)
WORST_FIRST: Final[tuple[str, ...]] = get_args(Incident.__annotations__["what"])


def per_cent(share: float, rounded: Callable[[float], int] = round) -> str:
    """With the digits that tell it from 0 % and from 100 %."""
    nearest = min(share, 1 - share)
    decimals = next((count for count in range(1, 13) if nearest * 10**count >= 0.1), 0)
    return f"{rounded(round(100 * share * 10**decimals, 6)) / 10**decimals:.{decimals}f} %"


def at_least(bound: float) -> str:
    """A bound is rounded outwards, so that what is shown still holds."""
    return f"at least {per_cent(bound, math.floor)}"


def at_most(bound: float) -> str:
    return f"at most {per_cent(bound, math.ceil)}"


def interval(rate: Rate) -> str:
    return f"{per_cent(rate.low, math.floor)} to {per_cent(rate.high, math.ceil)}"


def by_rate(plan: StudyPlan, index: int, point: Point, pool: Pool) -> Iterator[Threshold]:
    """With `by: rate`, those thresholds that the soak's own runs are too few to decide."""
    wanted = plan.scenarios[index].file.soak or Thresholds()
    for each in _thresholds(wanted, point, _measured(point)) if wanted.by == "rate" else ():
        is_floor, count = each.sense == "at least", point.measures.get(each.measure, 0)
        limit, against = (1 - each.limit, point.runs - count) if is_floor else (each.limit, count)
        is_open = (
            limit and each.measure in _measured(point) and lower_bound(against, point.runs, wanted.confidence) <= limit
        )
        if is_open and not each.met:
            from klarsignal.studies.rate.thresholds import shown_by_rate  # Other soaks need no NumPy.

            found = shown_by_rate(plan, index, pool, each.measure, is_floor, limit, wanted.confidence)
            bound = 1 - found.at_most if is_floor else found.at_most
            text = f"{each.measure} must be {each.sense} {100 * each.limit:.12g} %: {found.runs} tilted runs show "
            text += (at_least if is_floor else at_most)(bound) + (f", since {found.doubt}" if found.doubt else "")
            text += f". {found.hazards} of them had a hazard" * bool(found.hazards)
            yield Threshold(
                each.measure, each.sense, each.limit, bound, found.at_most <= limit and not found.hazards, text
            )


def _measured(point: Point) -> tuple[str, ...]:
    measures = ("hazard", *OUTCOMES, *map(late, point.used), "stranded", "unmet", "error")
    return (*measures, *map(whole_way, WHOLE_WAYS), BACK_IN_NTC, "departure")


def point_result(plan: StudyPlan, index: int, point: Point, rare: Sequence[Threshold] = ()) -> PointResult:
    wanted = plan.scenarios[index].file.soak or Thresholds()
    measures, tilted = _measured(point), {(each.measure, each.sense): each for each in rare}
    steps = {step: _spread(histogram) for step, histogram in sorted(point.steps.items())}
    kinds = sorted(point.kinds.values(), key=lambda kind: (WORST_FIRST.index(kind.first.what), -kind.runs, kind.seed))
    return PointResult(
        plan.swept[index],
        point.runs,
        point.hazards,
        wanted.confidence,
        point.outcomes,
        {name: rate(point.measures.get(name, 0), point.runs, wanted.confidence) for name in measures},
        {
            name: BudgetSpread(_spread(used), point.least_allowed_s.get(name), steps if name == "T_TAF" else {})
            for name, used in point.used.items()
        },
        point.longest_overrun_m,
        [Seen(k.first.what, k.first.kind, k.runs, k.seed, k.first.text, plan.command(index, k.seed)) for k in kinds],
        [tilted.get((each.measure, each.sense), each) for each in _thresholds(wanted, point, measures)],
        _lost_time(point.lost) if ALL in point.lost else None,
        [WorstCase(of, value, seed, plan.command(index, seed)) for of, (value, seed) in point.worst.items()],
        point.unfinished,
    )


def _lost_time(lost: dict[str, Histogram]) -> LostTime:
    causes = {cause: each for cause, each in lost.items() if cause != ALL}
    mean_s = {
        c: round(sum(ms * n for ms, n in each.counts.items()) / each.total / 1000, 2) for c, each in causes.items()
    }
    knocked_on = sum(count for ms, count in lost.get("train_ahead", Histogram()).counts.items() if ms)
    return LostTime(_spread(lost[ALL]), {cause: _spread(each) for cause, each in causes.items()}, mean_s, knocked_on)


def _spread(histogram: Histogram) -> Spread:
    quantiles = {f"{each:g}": histogram.quantile_s(each / 100) for each in _PER_CENTS}
    counts = [(time_ms / 1000, count) for time_ms, count in sorted(histogram.counts.items())]
    return Spread(histogram.total, histogram.never, quantiles, counts)


def _thresholds(wanted: Thresholds, point: Point, measured: tuple[str, ...]) -> Iterator[Threshold]:
    runs, confidence = point.runs, wanted.confidence
    for is_floor, limits in ((True, wanted.at_least), (False, wanted.at_most)):
        for measure, limit in limits.items():
            count = point.measures.get(measure, 0)
            bound = (lower_bound if is_floor else upper_bound)(count, runs, confidence)
            # No number of runs shows a share to be exactly 0 or 1, so such a limit asks for no exception.
            absolute = limit == float(is_floor)
            met = count == runs * is_floor if absolute else bound >= limit if is_floor else bound <= limit
            sense = "at least" if is_floor else "at most"
            shown = (at_least if is_floor else at_most)(bound)
            text = f"{measure} must be {sense} {100 * limit:g} %: {count} of {runs} runs show {shown}"
            if measure not in measured:
                met, text = False, f"{measure} has a threshold, but no crossing has that budget"
            elif not met and count == runs * is_floor:
                text += f". It takes {runs_needed(limit if is_floor else 1 - limit, confidence)} runs to show"
            yield Threshold(measure, "at least" if is_floor else "at most", limit, bound, met, text)


def checks(point: PointResult) -> Iterator[tuple[str, str | None]]:
    """Each thing that a point must show, and why it did not."""

    def seen(what: str, noun: str) -> str | None:
        first = next((kind for kind in point.kinds if kind.what == what), None)
        if first is None:
            return None
        return f"{noun} in {point.rates[what].count} of {point.runs} runs, such as: {first.command}"

    yield "no hazard", seen("hazard", "a hazard")
    yield "no service fails", seen("error", "a service failed")
    if not any(threshold.measure == "unmet" for threshold in point.thresholds):
        yield "expectations", seen("unmet", "an unmet expectation")
    for threshold in point.thresholds:
        yield f"{threshold.measure} {threshold.sense}", None if threshold.met else threshold.text


def label(point: PointResult) -> str:
    return " ".join(f"{key}={value}" for key, value in point.values.items())


def safety(point: PointResult) -> str:
    hazard = point.rates["hazard"]
    seen = f"A hazard in {hazard.count} of" if hazard.count else "No hazard in"
    bound = f"{at_most(hazard.at_most)} of runs, with {100 * point.confidence:g} % confidence"
    cut_short = f" {point.unfinished} of them reached limits.time with a train under way, and count only that far."
    return f"{seen} {hazard.of} runs: {bound}." + cut_short * bool(point.unfinished)


def safety_of_a_sweep(points: list[PointResult]) -> str:
    worst = max(points, key=lambda point: (point.rates["hazard"].count, point.unfinished))
    return f"{f'At {label(worst)}' if worst.hazards or worst.unfinished else 'At each point'}: {safety(worst)}"


def suites_of(result: SoakResult) -> Iterator[JunitSuite]:
    evidence = {
        "version": result.version,
        "model": result.model,
        "unit": result.unit,
        "first_seed": str(result.first_seed),
        "digest": result.digest,
    }
    evidence |= {f"sha256.{role}": digest for role, digest in result.inputs.items()}
    for index, point in enumerate(result.points):
        cases = [
            JunitCase(name, [reason] if reason else [], output=safety(point) if name == "no hazard" else "")
            for name, reason in checks(point)
        ]
        cases += [
            JunitCase(f"seed {each.seed} as processes", [] if each.equal else ["its trace differs from the inline one"])
            for each in result.comparisons
            if each.point == index
        ]
        name = f"{result.scenario} {label(point)}".strip()
        yield JunitSuite(name, cases, result.wall_s / len(result.points), evidence | {"runs": str(point.runs)})
