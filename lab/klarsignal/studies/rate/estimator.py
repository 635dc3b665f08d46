"""How often one thing happens: a pilot, tuning, and the estimate, a step at a time, so that it can be resumed."""

from enum import StrEnum
from typing import Final

from msgspec import Struct, field

from klarsignal.studies.rate.draws import Log
from klarsignal.studies.rate.estimate import Estimate, Interval, interval
from klarsignal.studies.rate.orders import Answer, Shrink
from klarsignal.studies.rate.tuning import Ask, Tuner, Tuning, way_of
from klarsignal.studies.rate.ways import Way
from klarsignal.studies.rate.weights import effective_size

HAPPENS: Final = 0.5
PILOT: Final = 100
CONFIDENCE: Final = 0.95
MOST_ROUNDS: Final = 12
_COMMON: Final = 10
"""What happens this often in the pilot needs no tilt."""
_BLOCK: Final = 200
_MOST_RESTARTS: Final = 3
_VARIED_IN_A_ROUND: Final = 2
_EXAMPLES: Final = 8
_MOST_UNEXPLAINED: Final = 400


class Phase(StrEnum):
    PILOT = "pilot"
    SCOUTING = "scouting"
    TUNING = "tuning"
    ESTIMATING = "estimating"
    NEVER_SEEN = "never seen"


class State(Struct):
    tuning: Tuning
    phase: Phase = Phase.PILOT
    rounds: int = 0
    is_tuned: bool = True
    """Otherwise the rounds ran out while they were still finding ways."""
    restarts: int = 0
    estimate: Estimate = field(default_factory=Estimate)
    by_way: dict[int, float] = field(default_factory=dict)
    """The estimate's weight, by the place of a way among the tuning's."""
    unexplained: list[tuple[float, Log]] = field(default_factory=list)
    """Runs that hold no known way. When they are many, each stands for some others too."""
    plain_hits: int = 0
    """In the pilot."""


class Estimator:
    def __init__(self, state: State, ask: Ask) -> None:
        self.state, self.tuner = state, Tuner(state.tuning, ask)

    @property
    def interval(self) -> Interval | None:
        found = self.state.estimate.over(HAPPENS, CONFIDENCE)
        return found if found.rate else None

    def is_done(self, precision: float) -> bool:
        found = self.interval
        return self.state.phase is Phase.NEVER_SEEN or bool(found and found.is_steady and found.precision <= precision)

    def step(self) -> None:
        state, tuner = self.state, self.tuner
        match state.phase:
            case Phase.PILOT:
                state.plain_hits = sum(each.outcome.value > HAPPENS for each in tuner.round(HAPPENS, PILOT))
                state.phase = Phase.ESTIMATING if state.plain_hits >= _COMMON else Phase.SCOUTING
            case Phase.SCOUTING:
                tuner.follow_near_misses(HAPPENS)
                tuner.scout(HAPPENS)
                if len(state.tuning.scouts) < _COMMON:
                    tuner.scout(HAPPENS, again=True)
                state.tuning.scouts += state.tuning.rounds[0].hits
                tuner.shrink_scouts(HAPPENS)
                state.phase = Phase.TUNING if state.tuning.scouts else Phase.NEVER_SEEN
            case Phase.TUNING:
                state.rounds += 1
                state.is_tuned = tune(tuner, HAPPENS)
                if state.is_tuned or state.rounds >= MOST_ROUNDS:
                    state.phase = Phase.ESTIMATING
            case Phase.ESTIMATING:
                self._estimate(tuner.sample(HAPPENS, _BLOCK))

    def rough(self) -> Interval | None:
        """From the tuning's own runs, for a study that is cut short."""
        if not self.state.tuning.rounds:
            return None
        runs = sum(each.runs for each in self.state.tuning.rounds)
        found = interval(self.tuner.weighted(HAPPENS)[1] * runs, runs, CONFIDENCE)
        return found if found.rate else None

    def ways(self) -> list[tuple[Way, float]]:
        """Each with its share of the rate. Runs that hold no known way are shrunk by turns of equal weight."""
        state, total = self.state, sum(self.state.estimate.weights)
        found = [(state.tuning.ways[index], weight / total) for index, weight in state.by_way.items()]
        left = sum(weight for weight, _ in state.unexplained)
        if left > 0.005 * total:
            logs = [log for _, log in _resampled(state.unexplained, max(1, round(2 * _EXAMPLES * left / total)))]
            for each in self.tuner.ask(Shrink(HAPPENS, logs, []), len(logs)):
                found += [(each.way, left / total / len(logs))] if each.way else []
        return found

    def _estimate(self, answers: list[Answer]) -> None:
        state, ways = self.state, self.tuner.ways(HAPPENS)
        before = self.interval
        for hit, weight in state.estimate.add(answers, HAPPENS, state.tuning):
            if way := way_of(hit.log, ways):
                index = state.tuning.ways.index(way)
                state.by_way[index] = state.by_way.get(index, 0.0) + weight
            else:
                state.unexplained.append((weight, hit.log))
        if len(state.unexplained) > _MOST_UNEXPLAINED:
            state.unexplained = _resampled(state.unexplained, _MOST_UNEXPLAINED // 2)
        now = self.interval
        # One run that outweighs hundreds shows a way that the mixture slights. Going on would take very long.
        is_upset = now is not None and now.largest > 0.3 and (before is None or now.effective < before.effective)
        if is_upset and len(state.estimate.weights) > 20 and state.restarts < _MOST_RESTARTS:
            self.tuner.keep(answers, HAPPENS)
            self.tuner.learn(HAPPENS)
            state.estimate, state.by_way, state.unexplained = Estimate(), {}, []
            state.phase, state.restarts, state.rounds = Phase.TUNING, state.restarts + 1, MOST_ROUNDS - 3


def tune(tuner: Tuner, threshold: float, kept_over: float | None = None, varied: int = _VARIED_IN_A_ROUND) -> bool:
    """One round. Gives whether the mixture was already good: its runs told much, and no way that matters was new."""
    for _ in range(varied):
        tuner.vary(threshold)
    ways = len(tuner.state.ways)
    kept_over = threshold if kept_over is None else kept_over
    tuner.round(kept_over)
    tuner.learn(threshold)
    has_probed = tuner.probe(threshold, kept_over)
    _, weights, _ = tuner.weighted(threshold)
    is_new = any(way.chance > 0.1 * weights.sum() for way in tuner.state.ways[ways:])
    is_even = effective_size(weights) >= 30 and bool(weights.max() < 0.1 * weights.sum())
    return is_even and not has_probed and not is_new and not (varied and tuner.unvaried(threshold))


def _resampled(weighted: list[tuple[float, Log]], count: int) -> list[tuple[float, Log]]:
    """At even steps along their summed weights."""
    step, seen, chosen = sum(weight for weight, _ in weighted) / count, 0.0, list[tuple[float, Log]]()
    for weight, log in weighted:
        seen += weight
        while len(chosen) < count and (len(chosen) + 0.5) * step <= seen:
            chosen.append((step, log))
    return chosen
