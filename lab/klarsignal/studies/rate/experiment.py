"""The bench as an experiment: one run with the given draws, ended as soon as there is no more to learn from it."""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import Final

import msgspec
from msgspec import Struct

from klarsignal.launch.kinds import kinds_with
from klarsignal.messages.radio import CallPhase
from klarsignal.messages.units import SECOND
from klarsignal.run.branching import Branch
from klarsignal.run.execution import Run
from klarsignal.runtime.draws import Key, KeyedDraws
from klarsignal.runtime.errors import HostError
from klarsignal.runtime.event import Event, Observer
from klarsignal.scenario.compile.boundaries import Milestone
from klarsignal.scenario.compile.load import Scenario
from klarsignal.scenario.direct.director import Ending
from klarsignal.scenario.direct.milestones import Progress
from klarsignal.studies.measures import late, measures_of
from klarsignal.studies.pacing import is_entry, paced
from klarsignal.studies.rate.draws import LoggedDraws
from klarsignal.studies.rate.orders import Answer, Order, Outcome, answer
from klarsignal.studies.rate.tuning import Ask
from klarsignal.studies.trial import Job, finish, naming, prepared, shared_start, trial_of
from klarsignal.studies.workers.pools import Pool, in_order
from klarsignal.verdict.results.result import WHOLE_WAYS, Verdict

_MOST_KNOWN: Final = 20_000


class Subject(Struct, frozen=True):
    job: bytes
    measure: str
    """With a train, it is the lateness of the budget whose time is wanted."""
    is_negated: bool = False
    train: str | None = None
    speed_mps: float = 0.0
    """That train runs alone, at this speed."""


class _Fork(Struct):
    """The next draw of the runs that have been alike so far, and what followed if it did not happen and if it did."""

    key: Key
    chance: float
    then: "list[_Fork | Outcome | None]"


class _Watched(KeyedDraws):
    def __init__(self, draws: LoggedDraws) -> None:
        super().__init__(draws.seed)
        self._draws, self.has_numbers = draws, False
        self.forks: list[tuple[Key, float, bool]] = []

    def draw(self, key: Key) -> float:
        self.has_numbers = True
        return self._draws.draw(key)

    def happens(self, chance: float, key: Key) -> bool:
        self.forks.append((key, chance, self._draws.happens(chance, key)))
        return self.forks[-1][2]

    outlasts = happens


class BenchExperiment:
    def __init__(self, job: Job, scenario: Scenario, subject: Subject) -> None:
        self._job, self.scenario, self._subject = job, scenario, subject
        self._kinds, self._departures = kinds_with(job.replace), subject.measure in ("departure", "unmet")
        self._start = None if scenario.undrawn else shared_start(self._paced(scenario), job, self._departures)
        self._first: list[_Fork | Outcome | None] = [None]
        self._known = 0

    def run(self, draws: LoggedDraws) -> Outcome:
        """Runs in which the same things happen, and no number is drawn, are one run. It is not made twice."""
        node = self._first[0]
        while isinstance(node, _Fork):
            node = node.then[draws.happens(node.chance, node.key)]
        if node is not None:
            return node
        watched = _Watched(draws)
        with naming(draws.seed):
            outcome = self.play(self.scenario.drawn_by(watched), watched)
        if not watched.has_numbers and self._known < _MOST_KNOWN:
            self._remember(watched.forks, outcome)
        return outcome

    def play(self, scenario: Scenario, draws: KeyedDraws, *observers: Observer) -> Outcome:
        if self._start and scenario is self.scenario:
            branch = self._start.branch()
        else:
            scenario = self._paced(scenario)
            branch = Branch.from_the_start(
                scenario, scenario.file.seed, self._kinds, self._job.hang_s, self._departures
            )
        run, subject = branch.run, self._subject
        branch.host.draw_from(draws)
        error = finish(branch, *observers, *_stop_when_decided(run, subject))
        verdict = run.verdict(error)
        spans = self._spans(run)
        if subject.train is None:
            happens = subject.measure in measures_of(trial_of(run, verdict, error))
            return Outcome(float(happens != subject.is_negated), len(verdict.hazards), _strain(verdict), spans)
        if error:
            raise HostError(error)
        budgets = next(each.budgets for each in verdict.trains[0].crossings if "T_RE" in each.budgets)
        (budget,) = (each for name, each in budgets.items() if late(name) == subject.measure)
        time_s = budget.used_s if budget.is_kept and budget.used_s is not None else math.inf
        return Outcome(time_s, len(verdict.hazards), time_s, spans)

    def _spans(self, run: Run) -> dict[str, float]:
        """For the longest call, which a fault may make somewhat longer."""
        spans: dict[str, float] = {}
        for train, journal in run.folds.judge.journals.items():
            calls = zip(journal.radio.calls.times_us, journal.radio.calls.values, strict=True)
            up_us = next((at_us for at_us, call in calls if call.phase is CallPhase.UP), run.scheduler.now_us)
            hours, radio = 1.1 * (run.scheduler.now_us - up_us) / SECOND / 3600, run.scenario.radio.in_force(train)
            for name, per_hour in (("drop_call", radio.drops_per_hour), ("handover", radio.handovers_per_hour)):
                spans[name] = max(spans.get(name, 0.0), -math.expm1(-per_hour * hours))
        return spans

    def _paced(self, scenario: Scenario) -> Scenario:
        train, speed_mps = self._subject.train, self._subject.speed_mps
        if train is None:
            return scenario
        return paced(scenario, train, speed_mps, self._kinds)[0 if self._subject.measure == late("T_RE") else -1]

    def _remember(self, forks: list[tuple[Key, float, bool]], outcome: Outcome) -> None:
        place, index = self._first, 0
        for key, chance, happened in forks:
            if not isinstance(fork := place[index], _Fork):
                fork = place[index] = _Fork(key, chance, [None, None])
                self._known += 1
            place, index = fork.then, happened
        place[index] = outcome


def _strain(verdict: Verdict) -> float:
    """How much of its budgets the run used, and how badly it went."""
    budgets = (each for train in verdict.trains for crossing in train.crossings for each in crossing.budgets.values())
    used = sum(min(3.0, each.used_s / (each.allowed_s or 30.0)) for each in budgets if each.used_s is not None)
    return used + sum(WHOLE_WAYS.index(train.outcome) for train in verdict.trains) / 2


def _stop_when_decided(run: Run, subject: Subject) -> list[Observer]:
    """A study of the handshake need not run on past it."""
    if subject.measure not in _DECIDED:
        return []
    is_decided, crossings = _DECIDED[subject.measure], run.folds.milestones.crossings.values()
    entries = [each for own in crossings for each in own if each.boundary and is_entry(each.boundary)]
    entries = entries[:1] if subject.train else entries

    def stop(_: Event) -> None:
        if all(map(is_decided, entries)):
            run.director.ending = Ending.DONE

    return [stop]


def _has_t_re(progress: Progress) -> bool:
    return Milestone.SESSION in progress.reached_us or Milestone.TAF in progress.reached_us


def _has_t_taf(progress: Progress) -> bool:
    reached_us, is_lifted = progress.reached_us, bool(progress.boundary and progress.boundary.lifted_at)
    has_ended = Milestone.MA_ACK in reached_us and (Milestone.THROUGH_SIGNAL in reached_us or not is_lifted)
    return Milestone.LTO in reached_us or (has_ended and Milestone.TAF in reached_us)


_DECIDED: Final[dict[str, Callable[[Progress], bool]]] = {late("T_RE"): _has_t_re, late("T_TAF"): _has_t_taf}


@lru_cache(maxsize=2)
def experiment_for(subject: Subject) -> BenchExperiment:
    job, (scenario,) = prepared(subject.job)
    return BenchExperiment(job, scenario, subject)


def answer_turns(encoded: bytes, turns: range) -> bytes:
    """What a worker does with a batch."""
    subject, order = _decoded(encoded)
    return msgspec.msgpack.encode([answer(experiment_for(subject), order, turn) for turn in turns])


@lru_cache(maxsize=2)
def _decoded(encoded: bytes) -> tuple[Subject, Order]:
    return msgspec.msgpack.decode(encoded, type=tuple[Subject, Order])


def asking(pool: Pool, subject: Subject) -> Ask:
    decode = msgspec.msgpack.Decoder(list[Answer]).decode

    def ask(order: Order, count: int) -> list[Answer]:
        batches = in_order(pool, answer_turns, msgspec.msgpack.encode((subject, order)), range(count))
        return [each for batch in batches for each in decode(batch)]

    return ask
