"""The T_RE and T_TAF that a radio needs, as distribution-free tolerance bounds.

A plant cuts a slow handshake off: a train with no session at the TAF group never asks for an MA, and one that has
reached the entry area gets none for full supervision. So the train is slowed until the plant gives it time enough.
Radio and services count in seconds, and do the same at any speed. A pilot on other seeds chooses the speed, which is
then the same for every seed: running only the late seeds again would give each of them a second chance.
"""

import heapq
import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from functools import lru_cache
from typing import Final, Literal

import msgspec
from msgspec import Struct, field
from msgspec.structs import replace

from klarsignal.inputs.schema.problem_list import known
from klarsignal.inputs.yaml import InputError, Problem
from klarsignal.launch.kinds import kinds_with
from klarsignal.messages.units import KMH
from klarsignal.railway.plant import survey
from klarsignal.railway.plant.path import Path
from klarsignal.run.execution import Run, command, input_hashes, parameters_of
from klarsignal.runtime.event import Event
from klarsignal.runtime.model_id import FIRST_MODEL
from klarsignal.runtime.version import VERSION
from klarsignal.scenario.compile.boundaries import Milestone
from klarsignal.scenario.compile.itinerary import Itinerary
from klarsignal.scenario.compile.load import Scenario
from klarsignal.scenario.direct.director import Ending
from klarsignal.studies.measures import late
from klarsignal.studies.pacing import alone, is_entry, paced, undisturbed
from klarsignal.studies.plan import SEEDS_END, StudyPlan
from klarsignal.studies.statistics import Histogram, Rate, lower_bound, rate, runs_needed, spare_runs
from klarsignal.studies.trial import Job, naming, prepared
from klarsignal.studies.workers.pools import Pool, in_order
from klarsignal.verdict.results.result import Budget, Parameter

NAMES: Final = ("T_RE", "T_TAF")
HORIZON_S: Final = 600.0
_PILOT_RUNS: Final = 20
_ROOM: Final = 4.0
"""The plant is made to give this many times the longest that the pilot saw."""
_MOST_PLAIN_RUNS: Final = 5000
"""A success that takes more is found by tilted runs, unless the runs are asked for."""
_SLOWEST_MPS: Final = 0.1

Watcher = Callable[[int, int], None]
"""Is told the runs done, and how many there are to do, or 0 if that is not known."""


class Need(Struct, frozen=True):
    needed_s: float | None
    """`None` if no time up to `horizon_s` is enough."""
    distance_m: float | None
    """At line speed."""
    median_s: float | None
    design_s: float
    """The plant's design time."""
    within_design: Rate
    never: int
    """Runs in which it had not ended after `horizon_s`."""
    horizon_s: float
    reliable: bool = True
    curve: list[tuple[float, float | None]] = []
    """Shares of trains, each with an estimate of the time that it needs."""


class BudgetResult(Struct, frozen=True, kw_only=True):
    format: int = 1
    scenario: str
    t_re: Need = field(name="T_RE")
    t_taf: Need = field(name="T_TAF")
    runs: int
    success: float
    confidence: float
    rank: int
    """Each time is the longest seen but `rank - 1`. It is 0 if the runs were tilted."""
    method: Literal["plain", "tilted"] = "plain"
    train: str
    line_speed_kmh: float
    measured_at_kmh: float
    first_seed: int
    hazards: int
    notes: list[str]
    version: str
    model: str = FIRST_MODEL
    command: list[str]
    inputs: dict[str, str]
    overrides: list[str]
    parameters: list[Parameter]


class _BudgetJob(Struct, frozen=True):
    job: bytes
    train: str
    speed_mps: float


class _Times:
    """One budget's times. Only the longest are kept exactly."""

    def __init__(self, rank: int, design_s: float) -> None:
        self.rank, self.design_s = rank, design_s
        self.histogram, self.within = Histogram(), 0
        self._longest: list[float] = []

    def add(self, time_s: float | None) -> None:
        self.histogram.add(time_s)
        self.within += time_s is not None and time_s <= self.design_s
        push = heapq.heappush if len(self._longest) < self.rank else heapq.heappushpop
        push(self._longest, math.inf if time_s is None else time_s)

    @property
    def is_cut_off(self) -> bool:
        return self.histogram.never >= self.rank

    @property
    def bound_s(self) -> float:
        return self._longest[0]


def _any_cut_off(times: list[_Times]) -> bool:
    return any(each.is_cut_off for each in times)


def _hopeless(times: list[_Times]) -> bool:
    """So many never ended that the remaining runs can change nothing."""
    return all(each.histogram.never >= each.rank + _PILOT_RUNS for each in times)


class _HandshakeTimer:
    """The train alone on the plant, at a speed of our choice."""

    def __init__(self, plan: StudyPlan, train: Itinerary, pool: Pool) -> None:
        self._plan, self.train, self._pool = plan, train, pool
        self.scenario, self.hazards = plan.scenarios[0], 0
        approach = Path(train.way).cut(0.0, next(b.lto_m for b in train.boundaries if is_entry(b)))
        self.line_mps = max(speed_mps for _, speed_mps in survey.speeds(self.scenario.plant, approach))

    def allowed_s(self, speed_mps: float) -> list[float]:
        """What the plant gives each budget at this speed, on a radio that takes no time."""
        slowed = alone(undisturbed(self.scenario), self.train.id, speed_mps)
        budgets, _ = _budgets(slowed, self.train.id, 0, self._plan.job, stop_early=False)
        for name, budget in zip(NAMES, budgets, strict=True):
            if not budget.allowed_s or budget.allowed_s < 0:
                text = f"train {self.train.id} gets no {name} here. Start it before the RE and TAF groups, in order."
                raise InputError(Problem(self._plan.source, None, text))
        return [budget.allowed_s or 0.0 for budget in budgets]

    def speed_for(self, wanted_s: list[float]) -> tuple[float, list[float]]:
        """The speed at which the plant gives at least these times, and the times that it then gives."""
        speed_mps = min(self.line_mps, self.train.stock.max_speed_mps)
        while True:
            allowed_s = self.allowed_s(speed_mps)
            short = max(wanted / allowed for wanted, allowed in zip(wanted_s, allowed_s, strict=True))
            if short <= 1 or speed_mps <= _SLOWEST_MPS:
                return speed_mps, allowed_s
            speed_mps = max(_SLOWEST_MPS, speed_mps / short / 1.02)

    def pilot_s(self, horizon_s: float, first_seed: int) -> list[float]:
        """About the longest that each budget takes in a few runs."""
        speed_mps, seeds = self.speed_for([horizon_s, horizon_s])[0], range(first_seed, first_seed + _PILOT_RUNS)
        pilot = self.measure(speed_mps, seeds, 1, _any_cut_off, None)
        return [horizon_s if _any_cut_off(pilot) else max(each.bound_s, each.design_s / 2) for each in pilot]

    def measure(
        self,
        speed_mps: float,
        seeds: range,
        rank: int,
        give_up: Callable[[list[_Times]], bool],
        watcher: Watcher | None,
    ) -> list[_Times]:
        timing, encode = self.scenario.plant.timing, msgspec.msgpack.encode
        times = [_Times(rank, timing.t_re_s), _Times(rank, timing.t_taf_s)]
        order = encode(_BudgetJob(encode(self._plan.job), self.train.id, speed_mps))
        with closing(in_order(self._pool, time_seeds, order, seeds)) as batches:
            for batch in batches:
                for used_s, hazards in msgspec.msgpack.decode(batch):
                    self.hazards += hazards
                    for each, time_s in zip(times, used_s, strict=True):
                        each.add(time_s)
                    if give_up(times):
                        return times
                if watcher:
                    watcher(times[0].histogram.total, len(seeds))
        return times


def budget(
    plan: StudyPlan,
    pool: Pool,
    success: float,
    confidence: float,
    runs: int | None = None,
    train: str | None = None,
    horizon_s: float = HORIZON_S,
    watcher: Watcher | None = None,
) -> BudgetResult:
    is_plain, runs = runs is not None, _runs(plan, success, confidence, runs)
    if runs > _MOST_PLAIN_RUNS and not is_plain:
        return next(by_tilts(plan, pool, [success], confidence, train, horizon_s, watcher))
    rank, inbound = spare_runs(runs, success, confidence) + 1, _inbound(plan, train)
    timer, seeds = _HandshakeTimer(plan, inbound, pool), range(plan.first_seed, plan.first_seed + runs)
    slowest, usual_s = timer.speed_for([horizon_s, horizon_s]), timer.pilot_s(horizon_s, seeds.stop)
    speed_mps, allowed_s = timer.speed_for([min(horizon_s, _ROOM * each_s) for each_s in usual_s])
    times = timer.measure(speed_mps, seeds, rank, _hopeless if speed_mps <= slowest[0] else _any_cut_off, watcher)
    if speed_mps > slowest[0] and _any_cut_off(times):
        speed_mps, allowed_s = slowest
        times = timer.measure(speed_mps, seeds, rank, _hopeless, watcher)
    needs = [_need(each, timer.line_mps, limit_s, confidence) for each, limit_s in zip(times, allowed_s, strict=True)]
    doubts = list(_doubts(times, success, confidence))
    return _result(plan, timer, needs, times[0].histogram.total, success, confidence, rank, speed_mps, doubts)


def by_tilts(
    plan: StudyPlan,
    pool: Pool,
    successes: Sequence[float],
    confidence: float,
    train: str | None = None,
    horizon_s: float = HORIZON_S,
    watcher: Watcher | None = None,
    tuning_runs: float = math.inf,
) -> Iterator[BudgetResult]:
    """For each success in rising order, with what was learnt from the one before."""
    from klarsignal.studies.rate.experiment import Subject, asking  # A plain budget needs no NumPy.
    from klarsignal.studies.rate.tail import Tail

    timer, job = _HandshakeTimer(plan, _inbound(plan, train), pool), msgspec.msgpack.encode(plan.job)
    usual_s, room = timer.pilot_s(horizon_s, plan.first_seed), max(_ROOM, -math.log10(1 - successes[-1]))
    tails: list[Tail] = []
    earlier_runs = _PILOT_RUNS

    def runs() -> int:
        return earlier_runs + sum(tail.tuner.state.runs for tail in tails)

    for success in successes:
        while True:
            wanted_s = [min(horizon_s, room * each_s) for each_s in usual_s]
            speed_mps, allowed_s = timer.speed_for(wanted_s)
            for name in NAMES[len(tails) :]:
                ask = asking(pool, Subject(job, late(name), train=timer.train.id, speed_mps=speed_mps))
                tails.append(Tail(plan.first_seed, ask, lambda: watcher(runs(), 0) if watcher else None, tuning_runs))
            found = [tail.needed(1 - success, confidence) for tail in tails]
            if all(math.isfinite(e.time_s) or each_s >= horizon_s for e, each_s in zip(found, wanted_s, strict=True)):
                break
            earlier_runs, room = runs(), 3 * room
            tails.clear()
        timing, needs = timer.scenario.plant.timing, []
        for tail, needed, design_s, limit_s in zip(
            tails, found, (timing.t_re_s, timing.t_taf_s), allowed_s, strict=True
        ):
            times = _Times(1, design_s)
            for time_s in tail.plain_s:
                times.add(_or_never(time_s))
            need = _need(times, timer.line_mps, limit_s, confidence, needed.time_s)
            curve = [(1 - share, _or_never(time_s)) for share, time_s in tail.curve(1 - success)]
            needs.append(replace(need, reliable=needed.doubt is None, curve=curve))
        doubts = [f"{name} is not reliable: {e.doubt}." for name, e in zip(NAMES, found, strict=True) if e.doubt]
        result = _result(plan, timer, needs, runs(), success, confidence, 0, speed_mps, doubts)
        yield replace(result, method="tilted", hazards=timer.hazards + sum(t.tuner.state.hazards for t in tails))


def _or_never(time_s: float) -> float | None:
    return time_s if math.isfinite(time_s) else None


def _result(
    plan: StudyPlan,
    timer: _HandshakeTimer,
    needs: list[Need],
    runs: int,
    success: float,
    confidence: float,
    rank: int,
    speed_mps: float,
    doubts: list[str],
) -> BudgetResult:
    scenario = timer.scenario
    return BudgetResult(
        scenario=scenario.name,
        t_re=needs[0],
        t_taf=needs[1],
        runs=runs,
        success=success,
        confidence=confidence,
        rank=rank,
        train=timer.train.id,
        line_speed_kmh=round(timer.line_mps / KMH, 1),
        measured_at_kmh=round(speed_mps / KMH, 2),
        first_seed=plan.first_seed,
        hazards=timer.hazards,
        notes=[*doubts, *_notes(scenario)],
        version=VERSION,
        model=plan.job.model,
        command=command(),
        inputs=input_hashes(scenario),
        overrides=list(scenario.overrides),
        parameters=list(parameters_of(scenario)),
    )


def time_seeds(encoded_order: bytes, seeds: range) -> bytes:
    """What a worker does with a batch. A time that the plant did not leave room for is `None`."""
    order, job, scenario, slowed = _prepared(encoded_order)
    results = []
    for seed in seeds:
        with naming(seed):
            if scenario.file.draws:
                slowed = paced(scenario.for_seed(seed), order.train, order.speed_mps, kinds_with(job.replace))
            found = [_budgets(each, order.train, seed, job, stop_early=True) for each in slowed]
        budgets, hazards = (found[0][0][0], found[-1][0][1]), max(hazards for _, hazards in found)
        results.append(([each.used_s if each.is_kept else None for each in budgets], hazards))
    return msgspec.msgpack.encode(results)


@lru_cache(maxsize=2)
def _prepared(encoded_order: bytes) -> tuple[_BudgetJob, Job, Scenario, list[Scenario]]:
    order = msgspec.msgpack.decode(encoded_order, type=_BudgetJob)
    job, (scenario,) = prepared(order.job)
    return order, job, scenario, paced(scenario, order.train, order.speed_mps, kinds_with(job.replace))


def _budgets(scenario: Scenario, train: str, seed: int, job: Job, stop_early: bool) -> tuple[list[Budget], int]:
    """Of the train's first inbound crossing. The run ends when there is no more to learn."""
    run = Run(scenario, seed, departures=False)
    index = next(index for index, each in enumerate(scenario.trains[train].boundaries) if is_entry(each))
    reached = run.folds.milestones.crossings[train][index].reached_us
    last = Milestone.THROUGH_SIGNAL if scenario.trains[train].boundaries[index].lifted_at else Milestone.MA_ACK
    ends = {Milestone.RFSI, Milestone.LTO, *([last] if stop_early else [])}

    def stop(_: Event) -> None:
        if not ends.isdisjoint(reached):
            run.director.ending = Ending.DONE

    run.observers.append(stop)
    verdict = run.inline(kinds_with(job.replace), job.hang_s)
    return [verdict.trains[0].crossings[index].budgets[name] for name in NAMES], len(verdict.hazards)


def _runs(plan: StudyPlan, success: float, confidence: float, runs: int | None) -> int:
    for option, share in (("--success", success), ("--confidence", confidence)):
        if not 0 < share < 1:
            raise InputError(Problem(option, None, "give a share above 0 and below 1, such as 0.95."))
    least = runs_needed(success, confidence)
    if runs is not None and runs < least:
        raise InputError(Problem("--runs", None, f"this success and confidence take at least {least} runs."))
    if plan.first_seed + (runs or min(least, _MOST_PLAIN_RUNS)) + _PILOT_RUNS > SEEDS_END:
        raise InputError(Problem("--seed", None, f"no seed may be above {SEEDS_END - 1}. Start lower."))
    return runs or least


def _inbound(plan: StudyPlan, name: str | None) -> Itinerary:
    trains = {t.id: t for t in plan.scenarios[0].trains.values() if any(map(is_entry, t.boundaries))}
    if not trains:
        text = "no train changes into level 2 here, and only an entry has T_RE and T_TAF. Use an inbound scenario."
        raise InputError(Problem(plan.source, None, text))
    try:
        return trains[known(name or next(iter(trains)), trains, "inbound train")]
    except ValueError as error:
        raise InputError(Problem("--train", None, str(error))) from None


def _need(times: _Times, line_mps: float, horizon_s: float, confidence: float, bound_s: float | None = None) -> Need:
    histogram, bound_s = times.histogram, times.bound_s if bound_s is None else bound_s
    needed_s = math.ceil(round(bound_s * 10, 6)) / 10 if math.isfinite(bound_s) else None
    shares = (10 ** (-step / 3) for step in range(1, math.floor(3 * math.log10(histogram.total)) + 1))
    return Need(
        needed_s,
        None if needed_s is None else float(math.ceil(round(needed_s * line_mps, 6))),
        histogram.quantile_s(0.5),
        times.design_s,
        rate(times.within, histogram.total, confidence),
        histogram.never,
        round(horizon_s, 1),
        curve=[(1 - share, histogram.quantile_s(1 - share)) for share in shares],
    )


def _doubts(times: list[_Times], success: float, confidence: float) -> Iterator[str]:
    for name, each in zip(NAMES, times, strict=True):
        if each.is_cut_off and lower_bound(each.histogram.never, each.histogram.total, confidence) <= 1 - success:
            yield f"So few runs never ended {name} that more --runs may yet show a time to be enough."


def _notes(scenario: Scenario) -> list[str]:
    note = "The train ran alone: the time that other trains hold up its route is not included."
    return [note] * (len(scenario.trains) > 1) + list(scenario.notes)
