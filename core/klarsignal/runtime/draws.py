"""Where a run's chance comes from: each draw is a hash of the seed and a key, so that none moves another."""

import hashlib
from collections.abc import Hashable

Key = tuple[Hashable, ...]


def draw(seed: int, key: Key) -> float:
    digest = hashlib.blake2b("\0".join(map(str, (seed, *key))).encode(), digest_size=8).digest()
    return (int.from_bytes(digest) >> 11) / (1 << 53)


class KeyedDraws:
    """One seed's draws. A study of rare events puts its own, which lean towards faults, in their place."""

    def __init__(self, seed: int) -> None:
        self.seed = seed

    def draw(self, key: Key) -> float:
        return draw(self.seed, key)

    def happens(self, chance: float, key: Key) -> bool:
        return draw(self.seed, key) < chance

    def outlasts(self, chance: float, key: Key) -> bool:
        return self.draw(key) >= 1 - chance
