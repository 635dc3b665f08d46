"""What a reader of a run's result should see first: the tightest budgets, and the moments that are worth a look."""

import math
from typing import Final, Literal, NamedTuple

from klarsignal.verdict.results.result import Budget, Crossing, Result, TrainResult

_MOST_MOMENTS: Final = 60
_SHOWN_AFTER_S: Final = 1.0
"""By then the cab shows the new level."""


class Moment(NamedTuple):
    time_s: float
    kind: Literal["hazard", "braking", "level"]
    text: str


def tightest(result: Result) -> dict[str, tuple[TrainResult, Crossing]]:
    """For each budget, the first crossing with the least margin. One that never ended has less than any."""
    crossings = [(train, crossing) for train in result.trains for crossing in train.crossings]
    return {
        name: min((each for each in crossings if name in each[1].budgets), key=lambda e: _margin_s(e[1].budgets[name]))
        for name in dict.fromkeys(name for _, crossing in crossings for name in crossing.budgets)
    }


def _margin_s(budget: Budget) -> float:
    return budget.margin_s if budget.margin_s is not None else math.inf if budget.is_kept else -math.inf


def moments_of(result: Result) -> list[Moment]:
    """Hazards, then each crossing's first braking, then changes of level; each kind by time."""
    hazards = [Moment(each.time_s, "hazard", f"Hazard: {each.text}") for each in result.hazards]
    brakings, levels = [], []
    for train in result.trains:
        for crossing in train.crossings:
            where = f"Train {train.id} at {crossing.signal}"
            brakings += [
                Moment(e.time_s, "braking", f"{where}: {crossing.outcome}") for e in crossing.interventions[:1]
            ]
            if "lto" in crossing.milestones:
                time_s = crossing.milestones["lto"] + _SHOWN_AFTER_S
                levels.append(Moment(time_s, "level", f"{where}: {crossing.from_} to {crossing.to}"))
    return [*hazards, *sorted(brakings), *sorted(levels)][:_MOST_MOMENTS]
