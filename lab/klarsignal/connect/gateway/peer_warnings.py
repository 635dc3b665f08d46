"""Warnings about a peer. One that calls again and again with the same fault must not flood the log."""

from collections import Counter
from typing import Final

from klarsignal.runtime import log

_MOST_ALIKE: Final = 3
_MOST: Final = 200


class PeerWarnings:
    def __init__(self, service: str) -> None:
        self._service = service
        self._counts: Counter[str] = Counter()
        self._written = 0

    def make(self, now_us: int, event: str, detail: str) -> None:
        if self._written >= _MOST or self._counts[key := f"{event}: {detail}"] >= _MOST_ALIKE:
            return
        self._counts[key] += 1
        self._written += 1
        is_last = self._written == _MOST or self._counts[key] == _MOST_ALIKE
        more = {"note": "no more of these are logged"} if is_last else {}
        log.write("warning", event, self._service, now_us, detail=detail, **more)
