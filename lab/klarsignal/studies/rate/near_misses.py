"""Finds ways that take several kinds of fault, by adding one fault at a time to the runs that came nearest to failing.

A dropped call may be harmless, and a failed set-up too, and the two together the likeliest way of all. Scouts that lean
at random seldom meet such a pair. Here every other draw is at its median, so what one fault adds can be seen.
"""

import math
from collections import Counter
from collections.abc import Callable, Iterator
from statistics import NormalDist
from typing import Final, NamedTuple

from klarsignal.runtime.draws import draw
from klarsignal.studies.rate.draws import NUMBER, SIGNS, Drawn, Log, names
from klarsignal.studies.rate.orders import Answer, Outcome, Script

_MOST_EXPANDED: Final = 14
_KEYS, _TIMES = 6, 16
"""Of each class so many draws are tried, and a wait with so many lengths, or three times as many as a first fault."""
_LONG: Final = 3.0
_HOPELESS: Final = math.log(300)
"""A run that is this much less likely than one that fails is not added to."""


class _Node(NamedTuple):
    script: Log
    outcome: Outcome
    log: Log
    known: frozenset[str]
    """The draws of the run that it was added to."""

    @property
    def surprise(self) -> float:
        return sum(each.surprise for each in self.script)

    @property
    def classes(self) -> frozenset[tuple[str, int]]:
        return frozenset(Counter(names(each.key)[2] for each in self.script).items())


def near_misses(ask: Callable[[Script, int], list[Answer]], seed: int, threshold: float, chance: float) -> list[Answer]:
    """The failing runs that were found, the likeliest first. `chance` is that of the likeliest way so far."""
    (plain,) = ask(Script([[]]), 1)
    waiting, hits = [_Node([], plain.outcome, plain.log, frozenset())], list[_Node]()
    least, expanded = -math.log(chance) if chance else math.inf, set[frozenset[tuple[str, int]]]()

    def promise(node: _Node) -> float:
        """A first fault of each class comes before a second of any."""
        gain = node.outcome.strain - plain.outcome.strain
        return gain / (node.surprise + 2) * (10 if len(node.script) == 1 else 1)

    while waiting and len(expanded) < _MOST_EXPANDED:
        node = max(waiting, key=promise)
        expanded.add(node.classes)
        scripts = [[*node.script, each] for each in _additions(node, seed)]
        for script, each in zip(scripts, ask(Script(scripts), len(scripts)) if scripts else (), strict=True):
            child = _Node(script, each.outcome, each.log, frozenset(drawn.key for drawn in node.log))
            if child.outcome.value > threshold:
                hits.append(child)
                least = min(least, child.surprise)
            elif child.outcome.strain > node.outcome.strain or len(child.log) > len(node.log):
                waiting.append(child)
        waiting = [each for each in waiting if each.classes not in expanded and each.surprise < least + _HOPELESS]
    return [Answer(node.outcome, node.log) for node in sorted(hits, key=lambda node: node.surprise)]


def _additions(node: _Node, seed: int) -> Iterator[Drawn]:
    """The draws that the last fault brought on come first, and others at random."""
    by_class: dict[str, Log] = {}
    for each in node.log:
        if not each.value:
            by_class.setdefault(names(each.key)[2], []).append(each)
    for name, free in by_class.items():
        free.sort(key=lambda each: (each.key in node.known, draw(seed, (len(node.script), each.key))))
        if span := node.outcome.spans.get(name):
            times = _TIMES if node.script else 3 * _TIMES
            for step in range(times):
                share = min(span, 0.5) * (step + draw(seed, (name, step))) / times
                yield free[step % min(2, len(free))]._replace(value=NormalDist().inv_cdf(max(share, 2**-53)))
        elif free[0].chance != NUMBER:
            yield from (each._replace(value=1.0) for each in free[:_KEYS])
        else:
            signs = (SIGNS[name],) if name in SIGNS else (1, -1)
            yield from (each._replace(value=sign * _LONG) for each in free[: _KEYS // 2] for sign in signs)
