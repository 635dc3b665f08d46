"""Draws that lean towards faults, or follow a script. Each keeps a log, from which its run's weight is worked out.

A draw either happens with a known chance, or is a number. A number is kept as the standard normal value with the same
quantile, so that "unusually long" means the same for any distribution.
"""

import math
from collections.abc import Hashable
from functools import lru_cache
from statistics import NormalDist
from typing import Final, Literal, NamedTuple

from msgspec import Struct

from klarsignal.runtime.draws import Key, KeyedDraws, draw

NUMBER: Final = -1.0
"""Stands for the chance of a draw that is a number."""
MOST_Z: Final = 8.0
"""A draw has 53 bits, and so reaches no further."""
WAITS: Final = ("drop_call", "handover")
"""The classes of number that say when something happens."""
SIGNS: Final = {**dict.fromkeys(WAITS, -1), "delay": 1, "setup": 1, "break": 1, "registration": 1}
"""By class of number: which way lies a fault, if that is known."""
_NORMAL: Final = NormalDist()
_PART: Final = "\x1f"

Level = Literal[0, 1, 2]
"""Which of a draw's `names` is meant."""


class Drawn(NamedTuple):
    key: str
    chance: float
    value: float
    """1 or 0 for one that has a chance."""

    @property
    def surprise(self) -> float:
        """About minus the logarithm of how likely so unusual a value is."""
        if self.chance == NUMBER:
            return -math.log(2 * beyond(abs(self.value)))
        return -math.log(self.chance) if self.value else 0.0


Log = list[Drawn]


class Lean(NamedTuple):
    """This share of the time the draw is forced: it happens, or is a normal number with this mean and spread."""

    share: float
    mean: float = 0.0
    spread: float = 1.0


class Tilt(Struct, frozen=True):
    level: Level
    leans: dict[str, Lean]


def beyond(z: float) -> float:
    return math.erfc(z / math.sqrt(2)) / 2


@lru_cache(maxsize=1 << 16)
def text_of(key: Key) -> str:
    return _PART.join(f"#{part}" if isinstance(part, int) else f" {part}" for part in key)


@lru_cache(maxsize=1 << 16)
def names(key: str) -> tuple[str, str, str]:
    """Of the draw itself, of its family (such as the frames of every MA), and of its class (such as all frames).

    A frame's later attempts are classes of their own. They follow only a loss, so leaning on them costs little.
    """
    parts = key.split(_PART)
    words = [part[1:] for part in parts if part.startswith(" ")]
    numbers = [part[1:] for part in parts if part.startswith("#")]
    if words[:1] == ["radio"]:
        if words[-1] in ("repeat", "spell", "memory") and numbers[-1] != "1":
            words[-1] += " again"
        message = numbers[:1] if words[2] in ("up", "down") else []
        return key, " ".join((*words, *message)), words[-1]
    of_the_scenario = words[:1] in (["fault"], ["traffic"])
    alike = " ".join((*words[:1], *numbers[: int(of_the_scenario)], *words[1:]))
    return key, alike, alike


class LoggedDraws(KeyedDraws):
    """Without a lean, each draw has the law that it has in a plain seed."""

    def __init__(self, seed: int) -> None:
        super().__init__(seed)
        self._drawn: dict[str, Drawn] = {}
        self._forced = 0
        self._calls_up: dict[Hashable, dict[Hashable, int]] = {}

    @property
    def log(self) -> Log:
        return list(self._drawn.values())

    def draw(self, key: Key) -> float:
        z = self.value(key, NUMBER)
        return min(beyond(-z), 1 - 2**-53)

    def happens(self, chance: float, key: Key) -> bool:
        return chance >= 1 or (chance > 0 and self.value(key, chance) > 0)

    outlasts = happens

    def value(self, key: Key, chance: float) -> float:
        text = text_of(self._by_calls_up(key) if chance == NUMBER else key)
        if text not in self._drawn:
            self._drawn[text] = Drawn(text, chance, self._new(key, text, chance))
        return self._drawn[text].value

    def lean(self, text: str) -> Lean | None:
        return None

    def _by_calls_up(self, key: Key) -> Key:
        """What befalls a call is named by how many have come up, so that a tilt finds it after a failed set-up too."""
        if key[:1] != ("radio",) or len(key) < 4 or key[3] not in (*WAITS, "break"):
            return key
        calls = self._calls_up.setdefault(key[1], {})
        return *key[:2], calls.setdefault(key[2], len(calls) + 1), *key[3:]

    def _new(self, key: Key, text: str, chance: float) -> float:
        plain, lean = draw(self.seed, key), self.lean(text)
        is_forced = lean is not None and draw(self.seed, (*key, "forced")) < lean.share
        self._forced += is_forced
        if chance != NUMBER:
            return float(is_forced or plain < chance)
        z = _NORMAL.inv_cdf(max(plain, 2**-53))
        return lean.mean + lean.spread * z if lean and is_forced else z


class TiltedDraws(LoggedDraws):
    def __init__(self, seed: int, tilt: Tilt) -> None:
        super().__init__(seed)
        self._tilt = tilt

    def lean(self, text: str) -> Lean | None:
        return self._tilt.leans.get(names(text)[self._tilt.level])


class ScriptedDraws(LoggedDraws):
    """What the script leaves out does not happen, or is the median."""

    def __init__(self, script: Log) -> None:
        super().__init__(0)
        self._script = {each.key: each.value for each in script}

    def _new(self, key: Key, text: str, chance: float) -> float:
        return self._script.get(text, 0.0)


class ScoutDraws(LoggedDraws):
    """They lean hard and at random on some classes, to come upon each way of failing. Their runs get no weight."""

    _SHARES: Final = (1.0, 0.85, 0.6, 0.4, 0.25, 0.12, 0.05)

    def __init__(self, seed: int, classes: list[str], script: Log) -> None:
        super().__init__(seed)
        self._script = {each.key: each.value for each in script}
        self._leans = {}
        self._most = 4 * 16 ** self._pick("most")
        """A fault may bring on another draw, so a scout that never let up might never end."""
        for name in classes:
            sign = SIGNS.get(name, 1 if self._pick(name, "sign") < 0.6 else -1)
            share = self._SHARES[int(self._pick(name, "share") ** 1.5 * len(self._SHARES))]
            self._leans[name] = Lean(share, sign * (1 + (MOST_Z - 1.5) * self._pick(name, "mean") ** 1.5), 0.4)

    def lean(self, text: str) -> Lean | None:
        """In half of the runs, each family of draws is left alone as often as not."""
        _, family, name = names(text)
        is_spared = name in self._leans and self._pick("families") < 0.5 and self._pick(family, "spared") < 0.5
        return None if is_spared or self._forced >= self._most else self._leans.get(name)

    def _new(self, key: Key, text: str, chance: float) -> float:
        return self._script[text] if text in self._script else super()._new(key, text, chance)

    def _pick(self, *key: str) -> float:
        return draw(self.seed, ("scout", *key))
