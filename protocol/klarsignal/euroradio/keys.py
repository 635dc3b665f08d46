"""Authentication keys (KMAC), and the text of a key file.

    # RBC    unit    key
    358/1    4711    <48 hexadecimal digits>
    358/1    *       <48 hexadecimal digits>

An RBC is NID_C/NID_RBC or the whole 24-bit id, a unit is its ETCS id, and `*` is any. Parity bits are not checked.
An error quotes nothing from the file, since a key may have been typed in any column.
"""

import hmac
import re
from collections.abc import Mapping
from enum import Enum
from typing import Final

KEY_BYTES = 24

Pair = tuple[int | None, int | None]
"""An RBC's id and a unit's id. None is any."""


class NoMac(Enum):
    """Stands in place of the keys for a peer without cryptography. Zeros are sent as each MAC, and none is checked."""

    NO_MAC = "no MAC"


NO_MAC: Final = NoMac.NO_MAC


class KeyFileError(ValueError):
    """A key file that cannot be used."""


class Key:
    """Three DES keys."""

    __slots__ = ("_secret",)

    def __init__(self, secret: bytes) -> None:
        if len(secret) != KEY_BYTES:
            raise ValueError(f"a key is {KEY_BYTES} bytes, not {len(secret)}")
        self._secret = bytes(secret)

    def reveal(self) -> bytes:
        return self._secret

    def __eq__(self, other: object) -> bool:
        return hmac.compare_digest(self._secret, other._secret) if isinstance(other, Key) else NotImplemented

    def __repr__(self) -> str:
        return "Key(<hidden>)"


class Keys:
    """The keys that RBCs share with units."""

    def __init__(self, by_pair: Mapping[Pair, Key]) -> None:
        self._by_pair = dict(by_pair)

    def find(self, rbc_id: int, unit_id: int) -> Key | None:
        """The key of this pair, or else of the unit, or else of the RBC, or else of all."""
        pairs: tuple[Pair, ...] = ((rbc_id, unit_id), (None, unit_id), (rbc_id, None), (None, None))
        return next((self._by_pair[pair] for pair in pairs if pair in self._by_pair), None)

    def __repr__(self) -> str:
        return f"Keys(<{len(self._by_pair)} hidden>)"


def parse_keys(text: str, source: str = "keys") -> Keys:
    """The keys in a key file's text. `source` names the file in errors."""
    found: dict[Pair, Key] = {}
    for number, line in enumerate(text.removeprefix("\ufeff").splitlines(), 1):
        words = line.partition("#")[0].split()
        if not words:
            continue
        place = f"{source}:{number}"
        if len(words) != 3:
            raise KeyFileError(f"{place}: a line has three words (RBC, unit, key), but this one has {len(words)}.")
        pair = _rbc_id(words[0], place), _id(words[1], f"{place}: the unit must be 0 to 16777215, or *.")
        if not re.fullmatch(r"[0-9A-Fa-f]{48}", words[2]):
            raise KeyFileError(f"{place}: the key must be 48 hexadecimal digits.")
        if pair in found:
            raise KeyFileError(f"{place}: this RBC and unit already have a key. Remove one of the lines.")
        found[pair] = Key(bytes.fromhex(words[2]))
    if not found:
        raise KeyFileError(f"{source}: there is no key. Add a line with an RBC, a unit and a key.")
    return Keys(found)


def _rbc_id(word: str, place: str) -> int | None:
    parts = re.fullmatch(r"([0-9]{1,4})/([0-9]{1,5})", word)
    if parts and int(parts[1]) < 1 << 10 and int(parts[2]) < 1 << 14:
        return int(parts[1]) << 14 | int(parts[2])
    return _id(word, f"{place}: the RBC must be NID_C/NID_RBC (at most 1023/16383), 0 to 16777215, or *.")


def _id(word: str, complaint: str) -> int | None:
    if word == "*":
        return None
    if not re.fullmatch(r"[0-9]{1,8}", word) or int(word) >> 24:
        raise KeyFileError(complaint)
    return int(word)
