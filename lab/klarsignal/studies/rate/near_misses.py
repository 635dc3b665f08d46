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
from klarsignal.studies.rate.draws import MOST_Z, NUMBER, SIGNS, Drawn, Log, names
from klarsignal.studies.rate.orders import Answer, Outcome, Script

_MOST_EXPANDED: Final = 14
_KEYS, _TIMES = 6, 16
"""Of each class so many draws are tried, and a wait with so many lengths."""
_FIRST_KEYS, _FIRST_TIMES = 48, 48
_STREAKS, _LONGEST_STREAK = 3, 16
"""So many first faults of each class begin streaks."""
_LONG: Final = 3.0
_HOPELESS: Final = math.log(3000)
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

    @property
    def brought_on(self) -> dict[str, Drawn]:
        """By class: the first thing that its last fault gave a chance to happen."""
        new = (each for each in reversed(self.log) if each.chance != NUMBER and each.key not in self.known)
        return {names(each.key)[2]: each._replace(value=1.0) for each in new}


class _Search:
    def __init__(self, ask: Callable[[Script, int], list[Answer]], threshold: float, chance: float) -> None:
        self._ask, self._threshold = ask, threshold
        self._least = -math.log(chance) if chance else math.inf
        self.hits: list[_Node] = []

    def is_hopeful(self, node: _Node) -> bool:
        return node.outcome.value <= self._threshold and node.surprise < self._least + _HOPELESS

    def children(self, steps: list[tuple[_Node, Drawn]]) -> list[_Node]:
        scripts = [[*node.script, each] for node, each in steps]
        answers = self._ask(Script(scripts), len(scripts)) if scripts else []
        children = [
            _Node(script, each.outcome, each.log, frozenset(drawn.key for drawn in node.log))
            for (node, _), script, each in zip(steps, scripts, answers, strict=True)
        ]
        self.hits += [child for child in children if child.outcome.value > self._threshold]
        self._least = min((self._least, *(hit.surprise for hit in self.hits)))
        return children

    def streaks(self, firsts: list[_Node]) -> list[_Node]:
        """Follows a fault with what it brings on, again and again: a drop with failed set-ups, a spell with its length.

        Gives the step of each streak that added most.
        """
        going = [(node, name) for node in _leading(firsts) if self.is_hopeful(node) for name in node.brought_on]
        best: dict[tuple[Drawn, str], tuple[float, _Node]] = {}
        for _ in range(_LONGEST_STREAK):
            children, onward = self.children([(node, node.brought_on[name]) for node, name in going]), []
            for (node, name), child in zip(going, children, strict=True):
                gain, streak = child.outcome.strain - node.outcome.strain, (node.script[0], name)
                if self.is_hopeful(child) and gain > best.get(streak, (0.0,))[0]:
                    best[streak] = gain, child
                if self.is_hopeful(child) and name in child.brought_on:
                    onward.append((child, name))
            going = onward
        return [node for _, node in best.values()]


def near_misses(ask: Callable[[Script, int], list[Answer]], seed: int, threshold: float, chance: float) -> list[Answer]:
    """The failing runs that were found, the likeliest first. `chance` is that of the likeliest way so far."""
    (plain,) = ask(Script([[]]), 1)
    search, waiting = _Search(ask, threshold, chance), [_Node([], plain.outcome, plain.log, frozenset())]
    expanded = set[frozenset[tuple[str, int]]]()

    def promise(node: _Node) -> float:
        """A first fault of each class comes before a second of any."""
        gain = node.outcome.strain - plain.outcome.strain
        return gain / (node.surprise + 2) * (10 if len(node.script) == 1 else 1)

    while waiting and len(expanded) < _MOST_EXPANDED:
        node = max(waiting, key=promise)
        expanded.add(node.classes)
        children = search.children([(node, each) for each in _additions(node, seed)])
        children = [c for c in children if c.outcome.strain > node.outcome.strain or len(c.log) > len(node.log)]
        waiting += children if node.script else (*children, *search.streaks(children))
        waiting = [each for each in waiting if each.classes not in expanded and search.is_hopeful(each)]
    return [Answer(node.outcome, node.log) for node in sorted(search.hits, key=lambda node: node.surprise)]


def _leading(firsts: list[_Node]) -> Iterator[_Node]:
    """Of each class those that came nearest to failing, on different messages if it befalls messages."""
    by_class: dict[str, dict[object, _Node]] = {}
    for node in sorted(firsts, key=lambda node: -node.outcome.strain):
        (fault,) = node.script
        _, family, name = names(fault.key)
        by_class.setdefault(name, {}).setdefault(fault if fault.chance == NUMBER else family, node)
    for nodes in by_class.values():
        yield from list(nodes.values())[:_STREAKS]


def _additions(node: _Node, seed: int) -> Iterator[Drawn]:
    """The draws that the last fault brought on come first, and others at random."""
    keys, times = (_KEYS, _TIMES) if node.script else (_FIRST_KEYS, _FIRST_TIMES)
    by_class: dict[str, Log] = {}
    for each in node.log:
        if not each.value:
            by_class.setdefault(names(each.key)[2], []).append(each)
    for name, free in by_class.items():
        free.sort(key=lambda each: (each.key in node.known, draw(seed, (len(node.script), each.key))))
        if span := node.outcome.spans.get(name):
            for step in range(times):
                share = min(span, 0.5) * (step + draw(seed, (name, step))) / times
                yield free[step % min(2, len(free))]._replace(value=NormalDist().inv_cdf(max(share, 2**-53)))
        elif free[0].chance != NUMBER:
            yield from (each._replace(value=1.0) for each in free[:keys])
        else:
            values: tuple[float, ...] = (SIGNS[name] * _LONG,) if name in SIGNS else (_LONG, -_LONG)
            values += () if name in SIGNS or node.script else (MOST_Z, -MOST_Z)  # Either end may fail, or both.
            yield from (each._replace(value=value) for each in free[: _KEYS // 2] for value in values)
