"""A way of failing: the few unusual draws that are enough, while every other is as it usually is."""

import math
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from typing import Final, NamedTuple

from msgspec import Struct

from klarsignal.studies.rate.draws import NUMBER, WAITS, Drawn, Lean, Log, Tilt, beyond, names

_SURE: Final = 0.97
"""A way's own draws are not always forced, so that its neighbours are met too."""
_MOST_RUNS: Final = 150
_NEAR: Final = 0.8
"""A number that has come this far towards a way's has played its part in it."""
_LOST_AGAIN: Final = Tilt(2, {"repeat again": Lean(0.25), "spell again": Lean(0.3), "memory again": Lean(0.75)})
"""A frame's repeats can be lost by any mixture of these, and each mixture is a way of its own."""
_WORDS: Final = {
    "lose": "lost message",
    "repeat": "lost frame",
    "repeat again": "lost repeat",
    "spell": "bad spell",
    "spell again": "bad spell at a repeat",
    "memory": "spell that lasts",
    "memory again": "repeat in the same spell",
    "corrupt": "corrupted message",
    "setup_failure": "failed set-up",
    "setup": "the time of a set-up",
    "delay": "the delay of a message",
    "drop_call": "a dropped call",
    "handover": "the time of a change of cell",
    "break": "the break at a change of cell",
}

Replay = Callable[[Log], tuple[float, Log]]
"""Runs a script. Gives the run's value, and all that it drew."""


class Way(Struct, frozen=True):
    core: Log
    """In the order of the run."""
    value: float
    """What its run gives."""
    draws: dict[str, int]
    """How many of each family and class that run makes."""

    @property
    def chance(self) -> float:
        """Roughly. Its numbers count as one, in the direction that they take together."""
        far = math.hypot(*(each.value for each in self.core if each.chance == NUMBER))
        return math.prod(each.chance for each in self.core if each.chance != NUMBER) * (beyond(far) if far else 1.0)

    @property
    def classes(self) -> tuple[tuple[str, int], ...]:
        """With how many of each happen, or 0 for numbers. The same for ways that befall other messages or calls."""
        counts = Counter[str]()
        for each in self.core:
            counts[names(each.key)[2]] += each.chance != NUMBER
        return tuple(sorted(counts.items()))

    @property
    def kind(self) -> tuple[str, ...]:
        """Its classes, however many of each it takes."""
        return tuple(name for name, _ in self.classes)

    @property
    def has_waits(self) -> bool:
        return any(name in WAITS for name in self.kind)

    @property
    def reach(self) -> float:
        """The chance of all ways like it, if its first chance draw may befall any message or call as well."""
        first = next((each for each in self.core if each.chance != NUMBER), None)
        return self.chance * (self.draws[names(first.key)[2]] if first else 1)

    @property
    def in_words(self) -> str:
        parts = (f"{count} x {_words(name)}" if count else _words(name) for name, count in self.classes)
        return ", ".join(parts) or "none"

    def is_in(self, values: dict[str, float]) -> bool:
        return all(values.get(each.key, 0.0) / each.value >= _NEAR for each in self.core)

    def nearly(self) -> Iterator[Log]:
        """Itself less one thing, which something else may make up for: a class's last draw, or part of its numbers."""
        for last in {names(each.key)[2]: each for each in self.core if each.chance != NUMBER}.values():
            yield [each._replace(value=0.0) if each is last else each for each in self.core]
        if any(each.chance == NUMBER for each in self.core):
            yield [each._replace(value=0.7 * each.value) if each.chance == NUMBER else each for each in self.core]

    def tilts(self) -> Iterator[Tilt]:
        """Towards itself, broadly and narrowly, and towards as many draws anywhere in its families or classes."""
        yield Tilt(0, {each.key: _lean(each, _SURE, 1.0) for each in self.core})
        if any(each.chance == NUMBER for each in self.core):
            yield Tilt(0, {each.key: _lean(each, _SURE, 0.25) for each in self.core})
        if self.has_waits:
            yield Tilt(0, {each.key: _just_then(each) for each in self.core})
        for level in (1, 2):
            groups: dict[str, list[Drawn]] = {}
            for each in self.core:
                groups.setdefault(names(each.key)[level], []).append(each)
            leans = {}
            for name, own in groups.items():
                typical = sorted(own, key=lambda each: each.value)[len(own) // 2]
                leans[name] = _lean(typical, round(min(0.8, len(own) / self.draws[name]), 2) or 0.005, 1.0)
            yield Tilt(1 if level == 1 else 2, leans)
        if any(name in _LOST_AGAIN.leans for name in self.kind):
            yield _LOST_AGAIN

    def probes(self) -> Iterator["Probe"]:
        tilts = [tilt for tilt in self.tilts() if tilt.level or self.has_waits]
        yield Probe(self.kind, [tilt for tilt in tilts if tilt is not _LOST_AGAIN], 50, 5)
        if _LOST_AGAIN in tilts:
            yield Probe(tuple(_LOST_AGAIN.leans), [_LOST_AGAIN], 150, 15)


class Probe(NamedTuple):
    """Runs from some tilts alone."""

    kind: tuple[str, ...]
    tilts: list[Tilt]
    runs: int
    telling: int
    """If so many of them fail, it need not be made again."""


def _words(name: str) -> str:
    kind, _, rest = name.partition(" ")
    if kind in ("fault", "traffic"):
        return f"draws.{'faults' if kind == 'fault' else kind}.{rest.replace(' ', '.')}"
    return rest if kind == "value" else _WORDS.get(name, name)


def _lean(drawn: Drawn, share: float, spread: float) -> Lean:
    if drawn.chance != NUMBER:
        return Lean(share)
    return Lean(share, round(drawn.value + math.copysign(0.1, drawn.value), 2), spread)


def _just_then(drawn: Drawn) -> Lean:
    """A longer wait does no more harm than a shorter one. It may have to end within a second or two."""
    return Lean(_SURE, round(drawn.value, 2), 0.05) if names(drawn.key)[2] in WAITS else _lean(drawn, _SURE, 1.0)


class _Shrinker:
    def __init__(self, replay: Replay, threshold: float) -> None:
        self._replay, self._threshold = replay, threshold
        self.runs = 0
        self.best: Way | None = None
        self.core: Log = []
        """The best one's, with the most unusual first."""

    def keeps(self, script: Log) -> bool:
        """If the script is enough, it is the best so far, less what its run never drew."""
        if self.runs >= _MOST_RUNS:
            return False
        self.runs += 1
        value, log = self._replay(script)
        if value > self._threshold:
            drawn = {each.key: each for each in log}
            counts = Counter(name for each in log for name in set(names(each.key)[1:]))
            self.core = [drawn[each.key] for each in script if each.key in drawn]
            self.best = Way([each for each in log if each.value], value, dict(counts))
        return value > self._threshold

    def begin(self, unusual: Log) -> bool:
        """With the most unusual few that are enough."""
        sizes = [size for size in (3, 10, 30) if 2 * size <= len(unusual)]
        return any(self.keeps(unusual[:size]) for size in (*sizes, len(unusual)))

    def leave_out(self) -> None:
        """In ever smaller pieces. The most unusual are the first to go, so what is left is likely."""
        size = max(1, len(self.core) // 2)
        while size:
            at = 0
            while at < len(self.core):
                if not self.keeps(self.core[:at] + self.core[at + size :]):
                    at += size
            size = 0 if size == 1 else max(1, min(size, len(self.core)) // 2)

    def draw_in(self, keys: set[str]) -> None:
        """Takes these numbers towards the median, as far as the run still fails."""
        core, low, high = self.core, 0.0, 1.0
        while (high - low) * max((abs(each.value) for each in core if each.key in keys), default=0.0) > 0.12:
            middle = (low + high) / 2
            if self.keeps([e._replace(value=e.value * middle) if e.key in keys else e for e in core]):
                high = middle
            else:
                low = middle


def way_in(log: Log, known: Sequence[Way], replay: Replay, threshold: float) -> tuple[Way | None, int]:
    """A way of failing that this run holds, other than those that are known. With the runs that it took to find."""
    values = {each.key: each.value for each in log if each.value}
    for way in known:
        if way.core and way.is_in(values):
            del values[max(way.core, key=lambda each: each.surprise).key]
    shrinker = _Shrinker(replay, threshold)
    if not shrinker.begin(sorted((each for each in log if each.key in values), key=lambda each: -each.surprise)):
        return None, shrinker.runs
    shrinker.leave_out()
    numbers = [each.key for each in shrinker.core if each.chance == NUMBER]
    shrinker.draw_in(set(numbers))
    for key in numbers if 1 < len(numbers) <= 3 else ():
        shrinker.draw_in({key})
    return shrinker.best, shrinker.runs
