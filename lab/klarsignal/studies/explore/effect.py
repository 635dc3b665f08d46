"""What a list of faults did to a run."""

import math
from typing import Final, Literal

from msgspec import Struct

from klarsignal.run.execution import Run
from klarsignal.scenario.direct.director import Ending
from klarsignal.verdict.results.result import WHOLE_WAYS, Verdict

Harm = Literal["clean", "slowed", "stopped", "tripped", "stranded", "hazard", "error"]
HARMS: Final[tuple[Harm, ...]] = (*WHOLE_WAYS, "hazard", "error")
"""From best to worst. An error is a service that raised an exception."""
_NOTICED_US: Final = 500_000


class Effect(Struct, frozen=True):
    """All of it follows from the state that decides the future, so runs that are merged share it."""

    harm: Harm
    outcomes: tuple[int, ...]
    """Each train's place in `HARMS`."""
    arrivals_us: tuple[int | None, ...]
    is_unfinished: bool
    """It reached its time limit with no hazard, and one may have been yet to come."""

    @property
    def rank(self) -> int:
        return HARMS.index(self.harm)

    def lost_us(self, base: "Effect") -> list[int | None]:
        """By train. `None` if it no longer arrives."""
        pairs = zip(self.arrivals_us, base.arrivals_us, strict=True)
        return [0 if was_us is None else None if at_us is None else at_us - was_us for at_us, was_us in pairs]

    def worst_hit(self, base: "Effect") -> int | None:
        """Which train is the worst off, of those that are worse off than in `base`."""
        lost_us = [math.inf if each is None else each for each in self.lost_us(base)]
        hit = (n for n, rank in enumerate(self.outcomes) if rank > base.outcomes[n] or lost_us[n] >= _NOTICED_US)
        return max(hit, key=lambda n: (self.outcomes[n], lost_us[n]), default=None)


class Explanation(Struct, frozen=True, array_like=True):
    """Of the worst that happened. It needs the run's own history."""

    kind: str
    text: str


def effect_of(run: Run, verdict: Verdict, error: str | None) -> Effect:
    outcomes = tuple(HARMS.index(train.outcome) for train in verdict.trains)
    harm = "error" if error else "hazard" if verdict.hazards else HARMS[max(outcomes, default=0)]
    journals = run.folds.judge.journals.values()
    arrivals_us = tuple(each.states.times_us[-1] if each.has_arrived else None for each in journals)
    is_unfinished = verdict.ending == Ending.TIME_LIMIT and not error and not verdict.hazards
    return Effect(harm, outcomes, arrivals_us, is_unfinished)


def explanation_of(verdict: Verdict, error: str | None, train: int | None) -> Explanation:
    if error:
        return Explanation("error", error.partition("\n")[0])
    if verdict.hazards:
        return Explanation(verdict.hazards[0].rule.value, verdict.hazards[0].with_cause)
    worst = None if train is None else verdict.trains[train]
    if worst is None or worst.cause is None:
        return Explanation("", "")
    return Explanation(worst.cause_kind or "", f"Train {worst.id}: {worst.cause}")
