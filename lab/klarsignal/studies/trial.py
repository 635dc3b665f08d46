"""One seed of a soak: what a worker is told, and what it hands back."""

import hashlib
import math
import re
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import lru_cache
from typing import Final, Literal

import msgspec
from msgspec import Struct

from klarsignal.connect.gateway.peer_commands import PeerCommands
from klarsignal.inputs.schema.scenario_file import WholeWay
from klarsignal.inputs.yaml import InputError
from klarsignal.launch.kinds import KINDS
from klarsignal.run.branching import Branch, RunSnapshot, before_the_first_draw
from klarsignal.run.execution import Mode, Run, host_for
from klarsignal.runtime.drive import Pace, drive
from klarsignal.runtime.errors import HangError, HostError, ServiceError, SetupError, UnitError, unforeseen
from klarsignal.runtime.event import Observer
from klarsignal.runtime.model_id import model_id
from klarsignal.runtime.version import VERSION
from klarsignal.scenario.compile.boundaries import Boundary
from klarsignal.scenario.compile.load import Scenario, load_texts
from klarsignal.verdict.results.result import OUTCOMES, WHOLE_WAYS, Budget, Crossing, Disturbance, LostTo, Verdict

STUDY_HANG_S: Final = 30.0
"""Longer than for one run: nobody watches a study, and its workers may have to share their cores."""
STEPS: Final = {
    "a": ("taf", "ma_request"),
    "b": ("ma_request", "ma_received"),
    "c": ("ma_received", "ma_ack"),
    "d": ("ma_ack", "through_signal"),
}
"""The steps of T_TAF (0629 8.1 a-d), by the milestones that they run between."""
_MOST_STARTS: Final = 32
_FIGURE = re.compile(r"-?\d+(?:\.\d+)?(?= (?:s|m|km/h)\b)|(?<=@)-?\d+(?:[.+]\d+)?")


class Job(Struct, frozen=True):
    """All that decides what each seed gives. A worker needs no file."""

    name: str
    files: dict[str, str]
    points: tuple[tuple[str, ...], ...]
    """The overrides of each point of the sweep."""
    mode: Mode
    replace: dict[str, str]
    model: str
    hang_s: float = STUDY_HANG_S
    version: str = VERSION
    peers: PeerCommands | None = None

    def scenario(self, point: int) -> Scenario:
        return load_texts(self.name, self.files, self.points[point])


class CrossingSample(Struct, frozen=True, array_like=True):
    """One crossing."""

    train: str
    way: str
    outcome: str
    cause: str | None
    speed_kmh: float | None
    overrun_m: float | None
    budgets: dict[str, Budget]
    steps_s: dict[str, float | None]
    """Those that began."""


class Loss(Struct, frozen=True, array_like=True):
    """The time that one train lost."""

    train: str
    arrived: bool
    lost_s: float | None
    lost_to: dict[LostTo, float] | None


class Incident(Struct, frozen=True, array_like=True):
    what: Literal["hazard", "error", "unmet", "tripped", "stopped", "slowed", "stranded", "departure"]
    kind: str
    """The same for runs that went wrong in the same way."""
    text: str

    @property
    def fails(self) -> bool:
        return self.what in ("hazard", "error", "unmet")


class Trial(Struct, frozen=True, array_like=True):
    seed: int
    point: int
    sha256: bytes
    """Of the whole verdict."""
    simulated_s: float
    crossings: list[CrossingSample]
    incidents: list[Incident]
    """The worst first."""
    whole_way: WholeWay
    whole_way_cause: str | None
    """Both are of the worst train."""
    back_in_ntc: bool
    losses: list[Loss] = []
    unit: str = ""
    unfinished: bool = False
    """It reached its time limit with a train under way."""


def attempt(
    scenario: Scenario, seed: int, job: Job, observers: Sequence[Observer] = (), lost_time: bool = False
) -> tuple[Verdict, str | None]:
    """The verdict, and the error if a service failed. A process that dies is no result, and raises `HostError`."""
    return _attempted(Run(scenario, seed, observers), job, lost_time)


def _attempted(run: Run, job: Job, lost_time: bool) -> tuple[Verdict, str | None]:
    error = None
    try:
        with _peers_for(run, job) as pace, host_for(run, job.mode, job.replace, job.hang_s) as host:
            drive(run.scheduler, host, pace)
    except ServiceError as failure:
        error = str(failure)
    return run.verdict(error, lost_time), error


def _peers_for(run: Run, job: Job) -> AbstractContextManager[Pace | None]:
    if job.peers is None:
        return nullcontext()
    from klarsignal.connect.gateway.outside_run import started  # Other studies need no ZeroMQ.

    return started(job.peers, run, job.hang_s)


def shared_start(scenario: Scenario, job: Job, departures: bool = True) -> RunSnapshot | None:
    """Where every seed's run can be taken up. A user's own service or unit may keep state that a copy lacks."""
    if job.mode != "inline" or job.replace or job.peers:
        return None
    return before_the_first_draw(scenario, KINDS, job.hang_s, departures)


def finish(branch: Branch, *observers: Observer) -> str | None:
    """Gives the error, if a service failed."""
    try:
        with branch.running(*observers):
            branch.go(math.inf)
    except ServiceError as failure:
        return str(failure)
    return None


def trial(scenario: Scenario, seed: int, point: int, job: Job, start: RunSnapshot | None = None) -> Trial:
    if start is None:
        run = Run(scenario, seed)
        return trial_of(run, *_attempted(run, job, lost_time=True), point)
    branch = start.branch(seed=seed)
    error = finish(branch)
    return trial_of(branch.run, branch.run.verdict(error, lost_time=True), error, point)


def trial_of(run: Run, verdict: Verdict, error: str | None, point: int = 0) -> Trial:
    scenario, seed = run.scenario, run.seed
    crossings = [
        _sample(train.id, crossing, boundary)
        for train in verdict.trains
        for crossing, boundary in zip(train.crossings, scenario.trains[train.id].boundaries, strict=False)
    ]
    worst = max(verdict.trains, key=lambda train: WHOLE_WAYS.index(train.outcome), default=None)
    return Trial(
        seed,
        point,
        fingerprint(verdict),
        verdict.simulated_s,
        crossings,
        incidents_of(verdict, error),
        worst.outcome if worst else "clean",
        worst.cause if worst else None,
        any(train.back_in_ntc for train in verdict.trains),
        [Loss(t.id, t.arrived, t.lost_s, t.lost_to) for t in verdict.trains if not scenario.trains[t.id].entry.parked],
        run.unit,
        not verdict.complete and error is None,
    )


def fingerprint(verdict: Verdict) -> bytes:
    return hashlib.sha256(msgspec.json.encode(verdict)).digest()


def incidents_of(verdict: Verdict, error: str | None) -> list[Incident]:
    found = [Incident("hazard", hazard.rule.value, hazard.with_cause) for hazard in verdict.hazards]
    if error:
        return [*found, Incident("error", _kind(error.partition("\n")[0]), error)]
    found += [Incident("unmet", _kind(text.partition(": ")[2].partition(". ")[0]), text) for text in verdict.unmet]
    held: list[Crossing | Disturbance] = [crossing for train in verdict.trains for crossing in train.crossings]
    held += [each for train in verdict.trains for each in train.disturbances if not each.at_boundary]
    for each in sorted(held, key=lambda each: -OUTCOMES.index(each.outcome)):
        if each.outcome != "clean":
            found.append(Incident(each.outcome, each.cause_kind or "", each.cause or ""))
    for train in (train for train in verdict.trains if not train.arrived):
        found.append(Incident("stranded", train.cause_kind or "not under way", f"Train {train.id} {train.state}."))
    return found + [Incident("departure", each.kind, each.text) for each in verdict.departures]


def run_seeds(encoded_job: bytes, seeds: range) -> bytes:
    """What a worker does with a batch: each seed at each point."""
    job, scenarios = prepared(encoded_job)
    trials = []
    for seed in seeds:
        for point, scenario in enumerate(scenarios):
            with naming(seed, job.points[point] if len(scenarios) > 1 else ()):
                trials.append(trial(scenario, seed, point, job, _shared_start(encoded_job, point)))
    return msgspec.msgpack.encode(trials)


@lru_cache(maxsize=1024)
def _shared_start(encoded_job: bytes, point: int) -> RunSnapshot | None:
    """Each is a compiled scenario's worth of memory, so a long sweep keeps only its first."""
    job, scenarios = prepared(encoded_job)
    return shared_start(scenarios[point], job) if point < _MOST_STARTS else None


@contextmanager
def naming(seed: int, overrides: Sequence[str] = ()) -> Iterator[None]:
    """A failure of the bench inside becomes a `HostError` that says which run to repeat."""
    where = f", with {' '.join(overrides)}" if overrides else ""
    try:
        yield
    except (InputError, SetupError):
        raise
    except HangError as error:
        raise HangError(f"{error}{where}") from error
    except UnitError as error:
        raise HostError(f"seed {seed}{where}: {error.cause}") from error
    except Exception as error:
        cause = error if isinstance(error, HostError | ServiceError) else f"the bench failed: {unforeseen(error)}"
        raise HostError(f"seed {seed}{where}: {cause}") from error


@lru_cache(maxsize=2)
def prepared(encoded_job: bytes) -> tuple[Job, list[Scenario]]:
    job = msgspec.msgpack.decode(encoded_job, type=Job)
    if job.version != VERSION:
        raise HostError(f"a worker has klarsignal {VERSION}, and this is {job.version}. Install the same on each.")
    if job.model != (model := model_id(job.replace)):
        raise HostError(f"a worker has model {model}, and this is {job.model}. Install the same source on each.")
    return job, [job.scenario(point) for point in range(len(job.points))]


def _kind(text: str) -> str:
    """Of an error or an unmet expectation, which have no typed kind."""
    return _FIGURE.sub("N", text)


def _sample(train: str, crossing: Crossing, boundary: Boundary) -> CrossingSample:
    at_s, dialogue = crossing.milestones, crossing.budgets.get("T_TAF")
    if "ma_sent" in at_s:  # A position report may have prompted the MA, in place of a request or ahead of it.
        at_s = {**at_s, "ma_request": min(at_s.get("ma_request", at_s["ma_sent"]), at_s["ma_sent"])}
    steps_s: dict[str, float | None] = {}
    for step in "" if dialogue is None else "abcd" if boundary.lifted_at else "abc" if crossing.from_ == "E1" else "ab":
        start, end = STEPS[step]
        if start in at_s and end in at_s:
            since_s = at_s[start]
            if step == "d" and dialogue and dialogue.waited_s:
                since_s = max(since_s, at_s["ma_sent"] + dialogue.waited_s)
            steps_s[step] = max(0.0, round(at_s[end] - since_s, 3))
        elif start in at_s and dialogue and dialogue.used_s is None:
            steps_s[step] = None
    return CrossingSample(
        train,
        f"{crossing.from_} to {crossing.to}",
        crossing.outcome,
        crossing.cause,
        crossing.speed_kmh,
        crossing.overrun_m,
        crossing.budgets,
        steps_s,
    )
