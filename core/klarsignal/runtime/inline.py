"""The inline host: every service in this process."""

from typing import cast

from klarsignal.messages.base import Message
from klarsignal.runtime.deployment import Deployment, Kinds
from klarsignal.runtime.port import Cell, Reply
from klarsignal.runtime.scheduler import Instant


class InlineHost:
    def __init__(self, deployment: Deployment, kinds: Kinds, seed: int) -> None:
        self._cells = {p.address: Cell(p.address, kinds[p.kind], p.config, seed) for p in deployment.placements}

    def wake(self, instant: Instant) -> dict[str, Reply]:
        return {
            address: self._cells[address].wake(instant.now_us, [(e.sender, cast("Message", e.body)) for e in inbox])
            for address, inbox in instant.inboxes.items()
        }
