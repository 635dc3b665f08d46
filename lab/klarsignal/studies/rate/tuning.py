"""Finds a mixture of tilts under which a rare thing happens often, in each of its ways.

Scouts lean hard on each class of draws. Their failing runs are shrunk to ways, and each way gives tilts. Then rounds
are run with the mixture. After each, the runs that weigh most are shrunk too, since the mixture is slighting their
ways; tilts are fitted by cross-entropy; and the shares are set anew. The rounds count together, as one larger sample.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import Final

import numpy as np
from msgspec import Struct, field

from klarsignal.runtime.draws import draw
from klarsignal.studies.rate.draws import NUMBER, Level, Log, Tilt, names
from klarsignal.studies.rate.near_misses import near_misses
from klarsignal.studies.rate.orders import SCOUTS_OF_A_CLASS, Answer, Order, Sample, Scout, Shrink
from klarsignal.studies.rate.ways import Probe, Way
from klarsignal.studies.rate.weights import Floats, Runs, effective_size, fitted, least_spread_shares, tempered

ROUND: Final = 150
UNTILTED: Final = 0.04
_GUARD: Final = 0.26
"""This share is spread over the tilts of all ways that might matter, whatever the rounds have seen of them."""
_MOST_PROBES, _MOST_KINDS = 3, 8
_SHRINKS: Final = 4
_MOST_SCOUT_SHRINKS: Final = 28
_LEVELS: Final[tuple[Level, ...]] = (0, 1)

Ask = Callable[[Order, int], list[Answer]]


class Hit(Struct, array_like=True):
    value: float
    log: Log
    was_shrunk_at: float | None = None
    """The last threshold at which it was."""


class Round(Struct):
    runs: int
    shares: list[float]
    hits: list[Hit]


class Tuning(Struct):
    """All that has been learnt. It is plain data, so that it can be stored."""

    seed: int
    runs: int = 0
    orders: int = 0
    hazards: int = 0
    classes: list[str] = field(default_factory=list)
    scouted: list[str] = field(default_factory=list)
    scouts: list[Hit] = field(default_factory=list)
    ways: list[Way] = field(default_factory=list)
    varied: list[tuple[tuple[str, int], ...]] = field(default_factory=list)
    """The classes of those ways whose neighbours have been looked for."""
    probed: list[tuple[str, ...]] = field(default_factory=list)
    """The kind of way of each probe."""
    tilts: list[Tilt] = field(default_factory=lambda: [Tilt(0, {})])
    shares: list[float] = field(default_factory=lambda: [1.0])
    rounds: list[Round] = field(default_factory=list)


class Tuner:
    def __init__(self, state: Tuning, ask: Ask) -> None:
        self.state, self._ask = state, ask
        self._runs: list[Runs] = []

    def ask(self, order: Order, count: int) -> list[Answer]:
        answers, state = self._ask(order, count), self.state
        state.orders += 1
        state.runs += sum(each.runs for each in answers)
        state.hazards += sum(bool(each.outcome.hazards) for each in answers)
        state.classes = sorted({name for each in answers for name in each.classes} | {*state.classes})
        return answers

    def sample(self, threshold: float, count: int) -> list[Answer]:
        """From the present mixture, with seeds that nothing has used."""
        used = [(tilt, share) for tilt, share in zip(self.state.tilts, self.state.shares, strict=True) if share]
        return self.ask(Sample(self._seed(), threshold, [t for t, _ in used], [s for _, s in used]), count)

    def round(self, threshold: float, count: int = ROUND) -> list[Answer]:
        """Runs that are over the threshold are kept."""
        answers = self.sample(threshold, count)
        self.keep(answers, threshold)
        return answers

    def keep(self, answers: list[Answer], threshold: float) -> None:
        hits = [Hit(each.outcome.value, each.log) for each in answers if each.outcome.value > threshold]
        self.state.rounds.append(Round(len(answers), self.state.shares, hits))

    def scout(self, threshold: float, again: bool = False) -> None:
        """Each class once, also one that only a fault brings into play; or `again` all of them."""
        state = self.state
        while alone := [name for name in state.classes if again or name not in state.scouted]:
            together = 0 if len(state.classes) == 1 else 200 if again else 6 * len(alone)
            order = Scout(self._seed(), threshold, alone * (3 if again else 1), state.classes)
            answers = self.ask(order, SCOUTS_OF_A_CLASS * len(order.alone) + together)
            state.scouts += [Hit(each.outcome.value, each.log) for each in answers if each.outcome.value > threshold]
            state.scouted, again = sorted({*state.scouted, *alone}), False

    def follow_near_misses(self, threshold: float) -> None:
        chance = max((way.chance for way in self.ways(threshold)), default=0.0)
        found = [Hit(each.outcome.value, each.log) for each in near_misses(self.ask, self._seed(), threshold, chance)]
        self.state.scouts += found
        likeliest: dict[object, Hit] = {}
        for hit in found:
            likeliest.setdefault(frozenset((names(e.key)[2], e.value > 0) for e in hit.log if e.value), hit)
        for _ in range(_SHRINKS):
            known = self.ways(threshold)
            new = [hit for hit in self._unshrunk([*likeliest.values()], threshold) if not way_of(hit.log, known)]
            self._shrink(new[:_SHRINKS], threshold)

    def shrink_scouts(self, threshold: float, most: int = _MOST_SCOUT_SHRINKS) -> None:
        """Of each set of leaning classes the least unusual first, until they stop giving ways that could matter."""
        idle = 0
        while most > 0 and idle < 2:
            by_classes: dict[frozenset[str], list[Hit]] = {}
            for hit in sorted(self._unshrunk(self.state.scouts, threshold), key=_surprise):
                by_classes.setdefault(_classes_of(hit.log), []).append(hit)
            met = {frozenset(name for name, _ in way.classes) for way in self.ways(threshold)}
            ranked = sorted(by_classes, key=lambda classes: (classes in met, len(classes), sorted(classes)))
            chosen = [hit for rank in range(_SHRINKS) for key in ranked for hit in by_classes[key][rank : rank + 1]]
            if not chosen:
                break
            new = self._shrink(chosen[:_SHRINKS], threshold)
            best = max((way.chance for way in self.ways(threshold)), default=0.0)
            is_untried = any(classes not in met and len(classes) == 1 for classes in ranked[_SHRINKS:])
            idle = 0 if is_untried or any(way.chance > best / 100 for way in new) else idle + 1
            most -= _SHRINKS
        self.reshare(threshold)

    def unvaried(self, threshold: float) -> Way | None:
        """The likeliest way that matters, and whose neighbours have not been looked for."""
        ways, (_, weights, _) = self.ways(threshold), self.weighted(threshold)
        way = next((each for each in ways if each.classes not in self.state.varied), None)
        return way if way and way.chance > max(ways[0].chance, _rate_so_far(weights) / 2) / 8 else None

    def vary(self, threshold: float) -> None:
        """In a way's neighbours, other draws take the place of one of its own.

        They may well be the likelier, and no tilt towards the way itself would show it.
        """
        state, way = self.state, self.unvaried(threshold)
        if way is None:
            return
        state.varied.append(way.classes)
        for script in way.nearly():
            order = Scout(self._seed(), threshold, state.classes, state.classes, script)
            answers = self.ask(order, SCOUTS_OF_A_CLASS * len(state.classes))
            likeliest = []
            for first in range(0, len(answers), SCOUTS_OF_A_CLASS):
                own = (each for each in answers[first : first + SCOUTS_OF_A_CLASS] if each.outcome.value > threshold)
                likeliest += sorted((Hit(each.outcome.value, each.log) for each in own), key=_surprise)[:1]
            self._shrink(sorted(likeliest, key=_surprise)[:_SHRINKS], threshold)
        self.reshare(threshold)

    def _unprobed(self, threshold: float) -> list[Probe]:
        """For each kind of way that could matter, and whose own runs have yet to show how much."""
        _, weights, _ = self.weighted(threshold)
        ways, chosen = self.ways(threshold), dict[tuple[str, ...], Probe]()
        rate = _rate_so_far(weights) or max((way.chance for way in ways), default=0.0)
        for way in sorted(ways, key=lambda way: -way.reach):
            for probe in way.probes() if way.reach > rate / 10 else ():
                if self.state.probed.count(probe.kind) < _MOST_PROBES:
                    chosen.setdefault(probe.kind, probe)
        return list(chosen.values())[:_MOST_KINDS]

    def probe(self, threshold: float, kept_over: float) -> bool:
        """Gives each kind runs of its own, and returns whether any needed them.

        The rounds may never meet a kind that has a large part of the rate. Its ways may each be too rare to get a
        share, as when any frame can meet a spell, or it may need a short while.
        """
        state, probes = self.state, self._unprobed(threshold)
        for kind, tilts, runs, telling in probes:
            own = set(map(state.tilts.index, tilts))
            state.shares = [(index in own) / len(own) for index in range(len(state.tilts))]
            hits = sum(each.outcome.value > threshold for each in self.round(kept_over, runs))
            state.probed += [kind] * (_MOST_PROBES if hits >= telling else 1)
        if probes:
            self.learn(threshold)
        return bool(probes)

    def learn(self, threshold: float) -> None:
        hits, weights, _ = self.weighted(threshold)
        if hits:
            heavy = [hits[n] for n in np.argsort(-weights, kind="stable") if weights[n] > 0.03 * weights.sum()]
            known = self.ways(threshold)
            slighted = [hit for hit in self._unshrunk(heavy, threshold) if way_of(hit.log, known) is None]
            self._shrink(slighted[: _SHRINKS - 1], threshold)
            for tilt in _fits(hits, weights):
                self._add(tilt)
        self.reshare(threshold)

    def ways(self, threshold: float) -> list[Way]:
        return sorted((way for way in self.state.ways if way.value > threshold), key=lambda way: -way.chance)

    def weighted(self, threshold: float) -> tuple[list[Hit], Floats, Floats]:
        """The rounds' runs over the threshold, their weights, which add up to the rate, and their ratios."""
        state, width = self.state, len(self.state.tilts)
        self._runs += [Runs([hit.log for hit in each.hits]) for each in state.rounds[len(self._runs) :]]
        hits = [hit for each in state.rounds for hit in each.hits]
        is_over = np.array([hit.value > threshold for hit in hits], dtype=bool)
        ratios = np.concatenate([runs.ratios(state.tilts) for runs in self._runs])[is_over]
        drawn = sum(each.runs * np.pad(each.shares, (0, width - len(each.shares))) for each in state.rounds)
        return [hit for hit in hits if hit.value > threshold], 1 / (ratios @ drawn), ratios

    def reshare(self, threshold: float) -> None:
        state = self.state
        hits, weights, ratios = self.weighted(threshold)
        guard = self._guard(threshold, _rate_so_far(weights))
        best = least_spread_shares(ratios, tempered(weights, 5)) if len(hits) >= 10 else guard
        shares = _GUARD * guard + (1 - UNTILTED - _GUARD) * best
        shares[shares < 5e-4] = 0.0
        shares[0] += UNTILTED
        state.shares = [round(share, 6) for share in (shares / shares.sum()).tolist()]
        state.shares[0] += 1 - sum(state.shares)

    def _guard(self, threshold: float, rate: float) -> Floats:
        """By tilt. The kinds share it first, so that the many ways of one do not crowd out another."""
        state, ways = self.state, self.ways(threshold)
        scale, guard = rate or max((way.chance for way in ways), default=1.0), np.zeros(len(state.tilts))

        def matter(chance: float) -> float:
            return float(min(1.0, 10 * chance / scale) ** 0.4) if chance > 1e-5 * scale else 0.0

        for kind in dict.fromkeys(way.kind for way in ways):
            own, part = [way for way in ways if way.kind == kind], np.zeros(len(state.tilts))
            for way in own:
                for tilt in way.tilts():
                    part[state.tilts.index(tilt)] += matter(way.reach if tilt.level else way.chance)
            guard += part / (part.sum() or 1.0) * matter(max(way.reach for way in own))
        return guard / guard.sum() if guard.any() else guard

    def _unshrunk(self, hits: Sequence[Hit], threshold: float) -> list[Hit]:
        return [hit for hit in hits if hit.value > threshold and hit.was_shrunk_at != threshold]

    def _shrink(self, hits: list[Hit], threshold: float) -> list[Way]:
        new: list[Way] = []
        for hit in hits:
            hit.was_shrunk_at = threshold
        order = Shrink(threshold, [hit.log for hit in hits], self.ways(threshold))
        for way in (each.way for each in self.ask(order, len(hits))) if hits else ():
            values = {each.key: each.value for each in way.core} if way else {}
            if way and way.core and not any(known.is_in(values) for known in self.ways(threshold)):
                self.state.ways.append(way)
                new.append(way)
                for tilt in way.tilts():
                    self._add(tilt)
        return new

    def _add(self, tilt: Tilt) -> None:
        state = self.state
        if tilt not in state.tilts:
            state.tilts.append(tilt)
            state.shares = [*state.shares, 0.0]

    def _seed(self) -> int:
        return int(draw(self.state.seed, ("order", self.state.orders)) * (1 << 53))


def way_of(log: Log, ways: Sequence[Way]) -> Way | None:
    """The first of them that the run holds."""
    values = {each.key: each.value for each in log}
    return next((way for way in ways if way.is_in(values)), None)


def _rate_so_far(weights: Floats) -> float:
    """0 while too few runs carry it."""
    return float(weights.sum()) if effective_size(weights) > 5 else 0.0


def _surprise(hit: Hit) -> float:
    return sum(each.surprise for each in hit.log if each.chance != NUMBER or abs(each.value) > 2)


def _classes_of(log: Log) -> frozenset[str]:
    """Those in which a run is far from usual: in one draw, or in how many of them happened."""
    found, excess, variance = set(), dict[str, float](), dict[str, float]()
    for each in log:
        name = names(each.key)[2]
        if each.surprise > 6.5:
            found.add(name)
        excess[name] = excess.get(name, 0.0) + each.value - max(each.chance, 0.0)
        variance[name] = variance.get(name, 0.0) + (1.0 if each.chance == NUMBER else each.chance * (1 - each.chance))
    found |= {name for name, total in excess.items() if total**2 > 9 * variance[name]}
    return frozenset(found)


def _fits(hits: list[Hit], weights: Floats) -> Iterator[Tilt]:
    """To all the runs, and to those of each set of classes that carries some of the weight."""
    heaviest = np.argsort(-weights, kind="stable")[:400]
    clusters: dict[frozenset[str], list[int]] = {}
    for index in heaviest:
        clusters.setdefault(_classes_of(hits[index].log), []).append(index)
    ranked = sorted(clusters.values(), key=lambda own: -weights[own].sum())
    for own in (list(heaviest), *ranked[:3]):
        if len(own) >= 8 and weights[own].sum() > 0.05 * weights.sum():
            runs, evened = Runs([hits[index].log for index in own]), tempered(weights[own], min(25, len(own) / 2))
            yield from (tilt for level in _LEVELS if (tilt := fitted(runs, evened, level)).leans)
