"""A run's result, as `result.json` holds it. Times are seconds from the start of the run."""

from typing import Literal

from msgspec import Struct, field

from klarsignal.inputs.schema.scenario_file import Outcome
from klarsignal.runtime.model_id import FIRST_MODEL
from klarsignal.verdict.monitor import Hazard

OUTCOMES: tuple[Outcome, ...] = ("clean", "slowed", "stopped", "tripped")
"""From best to worst."""


class Intervention(Struct, frozen=True):
    time_s: float
    place: str
    speed_kmh: float
    by: str
    """driver, ATC, service brake, emergency brake or trip."""
    target: str


class Budget(Struct, frozen=True):
    used_s: float | None
    """`None` if it never ended."""
    allowed_s: float | None
    """What the track gave this train. `None` if the train never got that far."""

    @property
    def margin_s(self) -> float | None:
        return None if self.used_s is None or self.allowed_s is None else round(self.allowed_s - self.used_s, 3)

    @property
    def is_kept(self) -> bool:
        return self.used_s is not None and (self.allowed_s is None or self.used_s <= self.allowed_s)


class Crossing(Struct, frozen=True):
    from_: str = field(name="from")
    to: str
    signal: str
    """The first marker board, or the exit signal."""
    outcome: Outcome
    speed_kmh: float | None
    mode: str | None
    """Speed and mode just after the change of level. `None` if there was none."""
    cause: str | None
    interventions: list[Intervention]
    overrun_m: float | None
    """How far a tripped train ran past the end of its authority."""
    milestones: dict[str, float]
    budgets: dict[str, Budget]


class TrainResult(Struct, frozen=True):
    id: str
    crossings: list[Crossing]
    arrived: bool
    state: str
    """Where it was at the end, and what it waited for."""
    interventions: list[Intervention]
    """By ATC or the on-board unit, on a train that meets no boundary."""


class Refusal(Struct, frozen=True):
    time_s: float
    command: str
    reasons: list[str]


class Parameter(Struct, frozen=True):
    key: str
    value: str
    source: Literal["given", "assumed"]


class External(Struct, frozen=True):
    """The outside unit that took part."""

    train: str
    unit: str
    mac: bool
    lockstep: bool


class Verdict(Struct, frozen=True):
    """All that follows from the events alone."""

    simulated_s: float
    events: int
    ending: str
    hazards: list[Hazard]
    unmet: list[str]
    trains: list[TrainResult]
    refusals: list[Refusal]

    @property
    def passed(self) -> bool:
        return not self.hazards and not self.unmet


class Result(Struct, frozen=True, kw_only=True):
    format: int = 1
    scenario: str
    seed: int
    mode: str
    verdict: Literal["pass", "fail", "error"]
    """`error` is a run that a failed process cut short."""
    error: str | None = None
    simulated_s: float
    wall_s: float
    events: int
    trace_sha256: str
    processes: dict[str, int]
    hazards: list[Hazard]
    unmet: list[str]
    trains: list[TrainResult]
    refusals: list[Refusal]
    ending: str
    version: str
    model: str = FIRST_MODEL
    """The model id of what made the run."""
    command: list[str]
    inputs: dict[str, str]
    """The SHA-256 of each input's text, by its role."""
    overrides: list[str]
    parameters: list[Parameter]
    external: External | None = None
