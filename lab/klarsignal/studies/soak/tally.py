"""Folds trials into counts whose size does not grow with the runs."""

import hashlib
from collections.abc import Iterator
from typing import Final

from msgspec import Struct, field

from klarsignal.studies.measures import measures_of
from klarsignal.studies.statistics import Histogram
from klarsignal.studies.trial import Incident, Trial
from klarsignal.verdict.results.result import OUTCOMES

MOST_KINDS: Final = 200
MOST_FAILURES: Final = 100
ALL: Final = "all"
_MOST_UNITS: Final = 3
_OTHER: Final = "Of another kind."


class IncidentKind(Struct):
    """Runs that went wrong in one way, and the first of them."""

    first: Incident
    seed: int
    runs: int = 0


class Point(Struct):
    runs: int = 0
    hazards: int = 0
    outcomes: dict[str, int] = field(default_factory=lambda: dict.fromkeys(OUTCOMES, 0))
    """Of crossings."""
    measures: dict[str, int] = field(default_factory=dict)
    """Of runs. Unlike the crossings of one run, they are independent."""
    used: dict[str, Histogram] = field(default_factory=dict)
    steps: dict[str, Histogram] = field(default_factory=dict)
    least_allowed_s: dict[str, float] = field(default_factory=dict)
    longest_overrun_m: float | None = None
    kinds: dict[str, IncidentKind] = field(default_factory=dict)
    lost: dict[str, Histogram] = field(default_factory=dict)
    """Of trains: in all, and by cause."""
    worst: dict[str, tuple[float, int]] = field(default_factory=dict)
    """By what it is of: the largest value, and the first seed that gave it."""
    unfinished: int = 0

    def add(self, trial: Trial) -> None:
        for what, value in _extremes(trial):
            if value > self.worst.get(what, (0.0, 0))[0]:
                self.worst[what] = value, trial.seed
        for loss in trial.losses:
            if loss.lost_s is not None or not loss.arrived:
                self.lost.setdefault(ALL, Histogram()).add(loss.lost_s and max(0.0, loss.lost_s))
            for cause, lost_s in (loss.lost_to or {}).items():
                self.lost.setdefault(cause, Histogram()).add(lost_s)
        self.runs += 1
        self.unfinished += trial.unfinished
        self.hazards += sum(finding.what == "hazard" for finding in trial.incidents)
        for crossing in trial.crossings:
            self.outcomes[crossing.outcome] += 1
            if crossing.overrun_m is not None:
                self.longest_overrun_m = max(crossing.overrun_m, self.longest_overrun_m or crossing.overrun_m)
            for name, budget in crossing.budgets.items():
                self.used.setdefault(name, Histogram()).add(budget.used_s)
                if budget.allowed_s is not None:
                    self.least_allowed_s[name] = min(budget.allowed_s, self.least_allowed_s.get(name, budget.allowed_s))
            for step, time_s in crossing.steps_s.items():
                self.steps.setdefault(step, Histogram()).add(time_s)
        for measure in sorted(measures_of(trial)):
            self.measures[measure] = self.measures.get(measure, 0) + 1
        for key, finding in dict(map(self._keyed, reversed(trial.incidents))).items():
            self.kinds.setdefault(key, IncidentKind(finding, trial.seed)).runs += 1

    def _keyed(self, finding: Incident) -> tuple[str, Incident]:
        key = f"{finding.what} {finding.kind}"
        if key in self.kinds or len(self.kinds) < MOST_KINDS or finding.what == "hazard":
            return key, finding
        return finding.what, Incident(finding.what, _OTHER, finding.text)


def _extremes(trial: Trial) -> Iterator[tuple[str, float]]:
    for crossing in trial.crossings:
        yield from ((f"{name}, s", budget.used_s or 0.0) for name, budget in crossing.budgets.items())
        yield "overrun, m", crossing.overrun_m or 0.0
    yield from (("lost time, s", loss.lost_s or 0.0) for loss in trial.losses)


class FailedSeed(Struct, frozen=True):
    seed: int
    point: int
    finding: Incident


class Tally(Struct):
    points: list[Point]
    trials: int = 0
    simulated_s: float = 0.0
    wall_s: float = 0.0
    digest: bytes = b""
    """A chain: the SHA-256 of the digest so far and the next run's. So it can be taken up again."""
    failed: int = 0
    failures: list[FailedSeed] = field(default_factory=list)
    """The first of them."""
    units: list[str] = field(default_factory=list)
    """The first few names that the on-board unit gave."""

    @property
    def seeds(self) -> int:
        return self.trials // len(self.points)

    def add(self, trial: Trial) -> None:
        self.points[trial.point].add(trial)
        self.trials += 1
        if trial.unit not in self.units and len(self.units) < _MOST_UNITS:
            self.units.append(trial.unit)
        self.simulated_s += trial.simulated_s
        self.digest = hashlib.sha256(self.digest + trial.sha256).digest()
        if trial.incidents and trial.incidents[0].fails:
            self.failed += 1
            if len(self.failures) < MOST_FAILURES:
                self.failures.append(FailedSeed(trial.seed, trial.point, trial.incidents[0]))
