"""A search's result, as its `result.json` holds it, and the single-fault table beside it."""

from typing import Any, Literal, NamedTuple

from msgspec import Struct, field

from klarsignal.scenario.compile.load import Scenario
from klarsignal.studies.explore.effect import Harm
from klarsignal.studies.explore.faults import Strike
from klarsignal.verdict.results.result import Parameter


class CutSet(Struct, frozen=True):
    outcome: Harm
    scenario: str | None
    """A path inside the folder, if there is one."""
    faults: list[Any]
    """Each as a scenario lists it."""
    text: str
    cause: str
    lost_s: float | None
    """By the train that is worst off. `None` if it no longer arrives."""
    group: int
    """Its place in `groups`."""


class Group(Struct, frozen=True):
    """Cut sets with the same outcome and the same kind of cause, whose faults differ only in time and length."""

    outcome: Harm
    is_wrong_side: bool
    text: str
    count: int
    first_s: float
    last_s: float
    """Between these, the last fault of each strikes."""
    cause: str
    scenario: str | None
    """Both are of the first."""


class Depth(Struct, frozen=True):
    """The lists with one number of faults."""

    faults: int
    lists: int
    complete: bool
    share: float
    """About how much of them has been tried."""
    unfinished: int
    """Those whose run reached `limits.time` with no hazard. They are judged only that far."""


class Limits(Struct, frozen=True):
    kinds: list[str]
    from_: str | None = field(name="from")
    until: str | None
    sample: int | None
    seed: int


class ExploreResult(Struct, frozen=True, kw_only=True):
    format: int = 1
    scenario: str
    verdict: Literal["pass", "fail", "error"]
    faults: int
    complete: bool
    complete_up_to: int
    """Every list with this many faults or fewer has been tried."""
    lists: int
    depths: list[Depth]
    hazards: int
    without_faults: Harm
    claim: str
    limits: list[str]
    """What the claim rests on, in words."""
    alphabet: Limits
    groups: list[Group]
    cut_sets: list[CutSet]
    wrong_side: list[CutSet]
    wall_s: float
    version: str
    model: str
    command: list[str]
    inputs: dict[str, str]
    overrides: list[str]
    parameters: list[Parameter]

    @property
    def headline(self) -> Literal["pass", "fail", "error", "unfinished"]:
        is_whole = self.complete and not any(depth.unfinished for depth in self.depths)
        return "unfinished" if self.verdict == "pass" and not is_whole else self.verdict


class SingleFault(Struct, frozen=True, array_like=True):
    strike: Strike
    effect: Harm
    """The outcome of the train that is worst off. It is clean if none is worse off than with no fault."""
    train: str
    lost_s: float | None
    place: str
    odometer_m: float | None
    """Both are of that train's front when the fault strikes."""
    detected: str
    made_safe: str
    cause: str


class Findings(NamedTuple):
    scenario: Scenario
    result: ExploreResult
    singles: list[SingleFault]
