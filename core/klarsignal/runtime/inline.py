"""The inline host: every service in this process."""

from operator import attrgetter

from klarsignal.runtime import configs, log
from klarsignal.runtime.deployment import Deployment, Kinds
from klarsignal.runtime.port import HostedService, Reply, describe
from klarsignal.runtime.scheduler import Instant

_SENDER_AND_BODY = attrgetter("sender", "body")


class InlineHost:
    def __init__(self, deployment: Deployment, kinds: Kinds, seed: int) -> None:
        self._cells = {
            p.address: HostedService(p.address, kinds[p.kind], configs.normalised(p, kinds[p.kind]), seed)
            for p in deployment.placements
        }
        self._verbose = log.enabled("debug")

    def wake(self, instant: Instant) -> dict[str, Reply]:
        if self._verbose:
            for address, inbox in instant.inboxes.items():
                log.write("debug", "woken", address, instant.now_us, by=describe(e.body for e in inbox))
        replies = {}
        for address, inbox in instant.inboxes.items():
            replies[address] = self._cells[address].wake(instant.now_us, map(_SENDER_AND_BODY, inbox))
        return replies

    def check(self) -> None:
        """Nothing here can fail between instants."""
