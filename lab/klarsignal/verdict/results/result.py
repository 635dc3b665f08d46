"""A run's result, as `result.json` holds it. Times are seconds from the start of the run."""

from collections.abc import Iterable
from typing import Literal, get_args

from msgspec import Struct, field

from klarsignal.inputs.plural import counted
from klarsignal.inputs.schema.scenario_file import Outcome, WholeWay
from klarsignal.runtime.model_id import FIRST_MODEL
from klarsignal.verdict.causes.chain import CauseLink, Kind
from klarsignal.verdict.departures import Departure
from klarsignal.verdict.monitor import Hazard

OUTCOMES: tuple[Outcome, ...] = ("clean", "slowed", "stopped", "tripped")
"""Of a crossing, from best to worst."""
WHOLE_WAYS: tuple[WholeWay, ...] = (*OUTCOMES, "stranded")
"""Of a train."""
OWN_UNIT = "built-in"
"""What results call our own on-board unit, inside the bench."""
LostTo = Literal["boundary", "radio", "fault", "train_ahead"]
LOST_TO: tuple[LostTo, ...] = get_args(LostTo)
LOST_TO_WORDS: dict[str, str] = dict(
    zip(LOST_TO, ("the boundary", "the radio", "a fault", "a train ahead"), strict=True)
)


class Intervention(Struct, frozen=True):
    time_s: float
    place: str
    speed_kmh: float
    by: str
    """driver, ATC, service brake, emergency brake or trip."""
    target: str
    overrun_m: float | None = None
    """How far past that target the train came to stand."""


class Budget(Struct, frozen=True):
    used_s: float | None
    """`None` if it never ended."""
    allowed_s: float | None
    """What the track gave this train. `None` if the train never got that far."""
    waited_s: float = 0.0
    """For a route. It is not in `used_s`."""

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
    cause_kind: str | None = None
    chain: list[CauseLink] = []

    @property
    def was_cut_short(self) -> bool:
        """It counts as stopped only because the run ended first."""
        return self.cause_kind == Kind.RUN_ENDED


class Disturbance(Struct, frozen=True):
    """One thing that held a train back."""

    time_s: float
    place: str
    outcome: Outcome
    at_boundary: bool
    overrun_m: float | None
    cause: str
    cause_kind: str
    chain: list[CauseLink]


class Helped(Struct, frozen=True):
    """What a dispatcher or a driver did to get a train going again."""

    time_s: float
    what: str
    route: str


class StopResult(Struct, frozen=True):
    at: str
    arrived_s: float
    departed_s: float | None
    late_s: float | None
    """Against its departure time, if it has one."""
    clock: str | None = None
    """The same two as times of day, if the scenario has a clock."""


class TrainResult(Struct, frozen=True):
    id: str
    crossings: list[Crossing]
    arrived: bool
    state: str
    """Where it was at the end, and what it waited for."""
    interventions: list[Intervention]
    """By ATC or the on-board unit, away from the boundaries."""
    outcome: WholeWay = "clean"
    """The worst of its whole way."""
    cause: str | None = None
    cause_kind: str | None = None
    """The same for causes that began and ended in the same way, whatever their figures and names."""
    chain: list[CauseLink] = []
    disturbances: list[Disturbance] = []
    assistance: list[Helped] = []
    back_in_ntc: bool = False
    """The unit went back to level NTC where no exit lies."""
    lost_s: float | None = None
    """From its `starts` to its arrival, against the same train alone with no faults. `None` if that is not known."""
    lost_to: dict[LostTo, float] | None = None
    """The same seconds, by cause."""
    held_by: dict[str, float] = {}
    """Those of `train_ahead`, by train."""
    stops: list[StopResult] = []
    """The timetabled ones that the driver made, whatever the signals showed."""

    @property
    def loss(self) -> str | None:
        """The lost time in words, if there was any."""
        if not self.lost_s or self.lost_s < 0 or not self.lost_to:
            return None
        parts = {
            LOST_TO_WORDS[to]: lost_s for to, lost_s in self.lost_to.items() if to != "train_ahead" or not self.held_by
        }
        parts |= {f"train {name}": lost_s for name, lost_s in self.held_by.items()}
        shares = [(lost_s, to) for to, lost_s in parts.items() if lost_s]
        if len(shares) == 1:
            return f"lost {self.lost_s:.1f} s to {shares[0][1]}"
        return f"lost {self.lost_s:.1f} s: {', '.join(f'{s:.1f} s to {to}' for s, to in sorted(shares, reverse=True))}"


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

    @property
    def name(self) -> str:
        return self.unit or "an outside unit with no name"


class ExternalRbc(Struct, frozen=True):
    """The outside RBC that took part."""

    rbc: str
    mac: bool
    lockstep: bool

    @property
    def name(self) -> str:
        return self.rbc or "an outside RBC with no name"

    def __str__(self) -> str:
        pace = "in lockstep" if self.lockstep else "in real time"
        return f"{self.name}, {pace}, with {'the' if self.mac else 'no'} MAC"


class LevelCrossing(Struct, frozen=True):
    id: str
    closed_s: float
    longest_s: float
    closures: list[tuple[float, float]]
    """From the first warning until it opened, or until the run ended."""

    def __str__(self) -> str:
        times = f", {len(self.closures)} times, at most {self.longest_s:.1f} s" if len(self.closures) > 1 else ""
        return f"Level crossing {self.id} was closed for {self.closed_s:.1f} s{times}."


class Verdict(Struct, frozen=True):
    """All that follows from the events alone."""

    simulated_s: float
    events: int
    ending: str
    hazards: list[Hazard]
    unmet: list[str]
    trains: list[TrainResult]
    refusals: list[Refusal]
    complete: bool = True
    """The run came to its own end, rather than to its time limit with a train under way, or to a hand."""
    departures: list[Departure] = []
    level_crossings: list[LevelCrossing] = []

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
    notes: list[str] = []
    """Of how the scenario's files were read."""
    external: External | None = None
    external_rbc: ExternalRbc | None = None
    complete: bool = True
    """Otherwise the verdict is only of what had happened by then."""
    departures: list[Departure] = []
    unit: str = ""
    """The on-board unit under test: an outside one's name, a class of the user's, or ours. Empty if it is not known."""
    level_crossings: list[LevelCrossing] = []

    @property
    def headline(self) -> str:
        return "unfinished" if self.verdict == "pass" and not self.complete else self.verdict

    @property
    def setbacks(self) -> list[str]:
        return setbacks(((train.outcome, train.back_in_ntc) for train in self.trains), len(self.departures))


def setbacks(trains: Iterable[tuple[WholeWay, bool]], departures: int = 0) -> list[str]:
    """For a headline, from each train's outcome and whether it went back to level NTC. The worst comes first."""
    listed = list(trains)
    counts: dict[str, int] = {name: sum(outcome == name for outcome, _ in listed) for name in reversed(WHOLE_WAYS[1:])}
    counts["back in level NTC"] = sum(is_back for _, is_back in listed)
    told = [f"{counted(count, 'train')} {name}" for name, count in counts.items() if count]
    return [*told, counted(departures, "departure")] if departures else told
