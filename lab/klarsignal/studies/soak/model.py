"""A soak's result, as its `result.json` holds it."""

from typing import Literal

from msgspec import Struct

from klarsignal.runtime.model_id import FIRST_MODEL
from klarsignal.studies.shrink import Shrunk
from klarsignal.studies.statistics import Rate
from klarsignal.verdict.results.result import Parameter


class Spread(Struct, frozen=True):
    """The distribution of a time, over crossings."""

    count: int
    never: int
    """Never ended. They count as longer than any time."""
    quantiles_s: dict[str, float | None]
    """By per cent. `None` is never."""
    histogram: list[tuple[float, int]]
    """Each time that was seen, rounded up, and how often."""


class BudgetSpread(Struct, frozen=True):
    used: Spread
    least_allowed_s: float | None
    steps: dict[str, Spread]
    """Of T_TAF: 0629 8.1 a-d, each over the crossings in which it began."""


class LostTime(Struct, frozen=True):
    """Over trains. One that did not arrive counts as never in `all`, and is left out of the rest."""

    all: Spread
    by_cause: dict[str, Spread]
    """`train_ahead` is the knock-on."""
    mean_s: dict[str, float]
    """By cause. They add up to the mean loss."""
    knocked_on: int
    """How many trains lost time to another."""


class Seen(Struct, frozen=True):
    """One way of going wrong, and its first run."""

    what: str
    kind: str
    runs: int
    seed: int
    text: str
    command: str


class Threshold(Struct, frozen=True):
    measure: str
    sense: Literal["at least", "at most"]
    limit: float
    bound: float
    met: bool
    text: str


class WorstCase(Struct, frozen=True):
    of: str
    """With its unit."""
    value: float
    seed: int
    command: str


class PointResult(Struct, frozen=True):
    values: dict[str, str]
    """Those that were swept."""
    runs: int
    hazards: int
    confidence: float
    outcomes: dict[str, int]
    """Counts of crossings."""
    rates: dict[str, Rate]
    """Shares of runs. A run's outcome is that of its worst crossing."""
    budgets: dict[str, BudgetSpread]
    longest_overrun_m: float | None
    kinds: list[Seen]
    thresholds: list[Threshold]
    lost: LostTime | None = None
    worst: list[WorstCase] = []
    unfinished: int = 0
    """Runs that reached their time limit with a train under way."""


class Failure(Struct, frozen=True):
    seed: int
    point: int
    what: str
    text: str
    command: str


class Comparison(Struct, frozen=True):
    """One seed, inline and as processes."""

    seed: int
    point: int
    inline_sha256: str
    processes_sha256: str
    equal: bool


class SoakResult(Struct, frozen=True, kw_only=True):
    format: int = 1
    scenario: str
    verdict: Literal["pass", "fail", "error"]
    reasons: list[str]
    """Why it is not a pass."""
    runs: int
    hazards: int
    outcomes: dict[str, int]
    digest: str
    wall_s: float
    simulated_s: float
    first_seed: int
    seeds: int
    mode: str
    points: list[PointResult]
    """One, unless there is a sweep."""
    failed: int
    failures: list[Failure]
    """The first of them. failures.csv has all."""
    shrunk: list[Shrunk]
    comparisons: list[Comparison]
    version: str
    model: str = FIRST_MODEL
    command: list[str]
    unit_command: str | None = None
    rbc_command: str | None = None
    unit: str = ""
    """The on-board unit's name."""
    notes: list[str] = []
    """What may mislead in the way that the soak was asked for."""
    inputs: dict[str, str]
    overrides: list[str]
    parameters: list[Parameter]
    """Those of the first point."""
    unfinished: int = 0
    """At all points."""

    @property
    def headline(self) -> str:
        """The verdict, or `unfinished` for a pass that holds for some runs only up to their time limit."""
        return "unfinished" if self.verdict == "pass" and self.unfinished else self.verdict
