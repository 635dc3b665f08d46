"""The hub: a host whose services are in other processes, on this machine or on others.

A worker is dead when its connection is gone, which ROUTER_MANDATORY shows at the next ping. It is hung when it has
owed an answer for `hang_s`. Nothing that comes from a peer who has not been admitted can end the run.
"""

import hmac
import time
from collections.abc import Callable, Collection
from pathlib import Path
from types import TracebackType
from typing import Final, Self

import zmq
from msgspec import Struct, field

from klarsignal.runtime import configs, log
from klarsignal.runtime.deployment import Deployment
from klarsignal.runtime.errors import HangError, HostError, ServiceError
from klarsignal.runtime.model_id import model_id
from klarsignal.runtime.port import Reply
from klarsignal.runtime.scheduler import Instant
from klarsignal.runtime.version import VERSION
from klarsignal.runtime.watchdog import HANG_S, checked_limit_s, moment
from klarsignal.runtime.zeromq import frames, sockets
from klarsignal.runtime.zeromq.keys import KeyAuthenticator

_ROUND_S: Final = 0.1
_LONGEST_STEP_S: Final = 0.5
_MOST_FRAMES_A_ROUND: Final = 1000
_LINGER_MS: Final = 1000
_NOW: Final = int(zmq.NOBLOCK)
_MORE_NOW: Final = int(zmq.SNDMORE | zmq.NOBLOCK)
"""Plain integers, since joining two flags takes longer than the send."""


class _Worker(Struct):
    identity: bytes
    kinds: tuple[str, ...]
    needed: bool
    """Whether the deployment has a service for it."""
    ready: bool = False
    asked_s: float | None = None
    """Since when it has owed an answer."""
    woken: Collection[str] = field(default_factory=tuple)

    @property
    def name(self) -> str:
        first, *others = self.kinds
        return f"{first} (with {', '.join(others)})" if others else first


class Hub:
    """Binds when it is made. Call `gather`, drive it, then close it, or use it as a context manager.

    `known` are kinds that may join though the deployment has none of them. A worker must present `token`. `watch` is
    called with each health check, and may raise. `silence_s=None` turns off the connections' own heartbeats.
    """

    def __init__(
        self,
        deployment: Deployment,
        seed: int,
        address: str = "tcp://127.0.0.1:*",
        *,
        keys: Path | None = None,
        hang_s: float = HANG_S,
        known: Collection[str] = (),
        token: str = "",
        watch: Callable[[], None] | None = None,
        silence_s: float | None = sockets.SILENCE_S,
    ) -> None:
        self.hang_s = checked_limit_s(hang_s)
        endpoint = sockets.endpoint(address, secured=keys is not None)
        self._seed, self._token, self._watch = seed, token, watch
        self._model = model_id()
        self._services = [(p.address, p.kind, configs.encode(p)) for p in deployment.placements]
        self._kind_at = {p.address: p.kind for p in deployment.placements}
        self._needed = set(self._kind_at.values())
        self._known = {*known, *self._needed}
        self._workers: dict[bytes, _Worker] = {}
        self._holders: dict[str, _Worker] = {}
        self._replies: dict[str, Reply] = {}
        self._running = False
        self._now_us = 0
        self._clock_s = 0.0
        self._round_s = time.monotonic()
        self._authenticator: KeyAuthenticator | None = None
        self._context: zmq.Context[zmq.Socket[bytes]] = zmq.Context()
        self._socket = self._context.socket(zmq.ROUTER)
        try:
            self._bind(endpoint, keys, silence_s)
        except BaseException:
            self.close()
            raise
        self.address = self._socket.getsockopt_string(zmq.LAST_ENDPOINT)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: TracebackType | None) -> None:
        self.close(None if error is None else str(error) or "the hub was interrupted")

    def gather(self, wait_s: float | None = None) -> None:
        """Waits until every kind in the deployment has a worker. Until then, one that leaves may be replaced."""
        started_s = self._clock_s
        while missing := sorted(k for k in self._needed if k not in self._holders or not self._holders[k].ready):
            if wait_s is not None and self._clock_s - started_s > wait_s:
                raise HostError(f"service {', '.join(missing)} did not join {self.address} within {wait_s:g} s")
            self._receive()
            self.check()
        self._running = True

    def wake(self, instant: Instant) -> dict[str, Reply]:
        if not self._running:
            self.gather()
        self._now_us = instant.now_us
        replies = self._replies = {}
        shares: dict[bytes, dict[str, list[tuple[str, bytes]]]] = {}
        for address, inbox in instant.inboxes.items():
            share = shares.setdefault(self._holders[self._kind_at[address]].identity, {})
            share[address] = [(event.sender, event.payload) for event in inbox]
        for identity, share in shares.items():
            worker = self._workers[identity]
            worker.woken = share.keys()
            self._ask(worker, frames.Wake(instant.now_us, share))
        self.check()
        while len(replies) < len(instant.inboxes):
            sockets.stay_awake(self._socket)
            self._receive()
            self.check()
        return replies

    def check(self) -> None:
        """Answers newcomers, and raises `HostError` if a worker is dead or hung. Most calls only read the clock."""
        now_s = time.monotonic()
        if now_s - self._round_s < _ROUND_S:
            return
        # Time in which the hub itself stood still, as after Ctrl-Z, is not held against the workers.
        self._clock_s += min(now_s - self._round_s, _LONGEST_STEP_S)
        self._round_s = now_s
        if self._authenticator is not None:
            self._authenticator.answer(self._now_us)
        for _ in range(_MOST_FRAMES_A_ROUND):
            if not self._receive(zmq.NOBLOCK):
                break
        if self._watch is not None:
            self._watch()
        for worker in list(self._workers.values()):
            owed_s = 0.0 if worker.asked_s is None else self._clock_s - worker.asked_s
            if self._running and worker.needed and owed_s > self.hang_s + _ROUND_S:
                raise HangError(f"service {worker.name} is hung {self._when()}: no answer for {self.hang_s:g} s")
            self._ask(worker, frames.Ping())

    def close(self, failure: str | None = None) -> None:
        """Tells the workers that the run is over. Given a failure, they exit non-zero."""
        if self._socket.closed:
            return
        bye = frames.Bye(failure and failure.encode(errors="replace").decode())
        for identity in self._workers:
            self._send(identity, bye)
        self._socket.close(linger=_LINGER_MS)
        if self._authenticator is not None:
            self._authenticator.close()
        self._context.term()

    def _bind(self, endpoint: str, keys: Path | None, silence_s: float | None) -> None:
        sockets.tune(self._socket, endpoint, silence_s)
        self._socket.setsockopt(zmq.ROUTER_MANDATORY, 1)
        if keys is not None:
            self._authenticator = KeyAuthenticator(self._socket, keys)
        try:
            self._socket.bind(endpoint)
        except zmq.ZMQError as error:
            raise HostError(
                f"the hub cannot listen at {endpoint}: {zmq.strerror(error.errno or 0)}. "
                "Give an IP address of this machine and a free port."
            ) from error

    def _when(self) -> str:
        return moment(self._now_us, self._seed)

    def _send(self, identity: bytes, frame: frames.ToWorker) -> bool:
        """Returns whether the peer is still connected."""
        data = frames.encode(frame)
        if len(data) > frames.LARGEST_BYTES:
            raise HostError(
                f"service {self._workers[identity].name} would be sent {len(data)} bytes at once, "
                f"and the limit is {frames.LARGEST_BYTES}"
            )
        try:
            self._socket.send(identity, _MORE_NOW)
            self._socket.send(data, _NOW)
        except zmq.ZMQError as error:
            if error.errno not in (zmq.EHOSTUNREACH, zmq.EAGAIN):
                raise
            # The queue to a process that has long been stopped is full of pings. Its time to answer still runs.
            return error.errno == zmq.EAGAIN and isinstance(frame, frames.Ping)
        return True

    def _ask(self, worker: _Worker, frame: frames.ToWorker) -> None:
        if self._send(worker.identity, frame):
            if worker.asked_s is None:
                worker.asked_s = self._clock_s
            return
        if self._watch is not None:
            self._watch()
        if self._running and worker.needed:
            raise HostError(f"service {worker.name} was lost {self._when()}: its process ended, or is out of reach")
        log.write("info", "left", worker.name, self._now_us)
        del self._workers[worker.identity]
        for kind in worker.kinds:
            del self._holders[kind]

    def _receive(self, flags: int = 0) -> bool:
        """Handles one frame, if one comes within the socket's timeout."""
        try:
            identity, *parts = sockets.receive(self._socket, flags)
        except zmq.Again:
            return False
        try:
            frame = frames.for_hub(parts)
        except frames.JUNK as error:
            self._ignore(str(error))
            return True
        if (worker := self._workers.get(identity)) is not None:
            self._hear(worker, frame)
        elif isinstance(frame, frames.Hello):
            self._greet(identity, frame)
        else:
            self._ignore(f"{type(frame).__name__} from a peer that has not joined")
        return True

    def _hear(self, worker: _Worker, frame: frames.ToHub) -> None:
        match frame:
            case frames.Done(now_us, replies) if now_us == self._now_us and replies.keys() == set(worker.woken):
                self._replies.update(replies)
                worker.woken, worker.asked_s = (), None
            case frames.Pong():
                if not worker.woken:
                    worker.asked_s = None
            case frames.Ready():
                worker.ready = True
            case frames.Failed(address, now_us, cause, traceback) if address in worker.woken:
                error = ServiceError(address, now_us, cause)
                error.add_note(traceback)
                raise error
            case frames.Broken(reason) if worker.needed:
                raise HostError(reason)
            case _:
                self._ignore(f"{type(frame).__name__} out of turn from {worker.name}")

    def _greet(self, identity: bytes, hello: frames.Hello) -> None:
        if (reason := self._objection(hello)) is not None:
            log.write("warning", "refused a worker", "hub", self._now_us, reason=ascii(reason)[1:-1])
            self._send(identity, frames.Refused(reason))
            return
        services = [service for service in self._services if service[1] in hello.kinds]
        worker = self._workers[identity] = _Worker(identity, tuple(dict.fromkeys(hello.kinds)), bool(services))
        self._holders.update(dict.fromkeys(worker.kinds, worker))
        log.write("info", "joined", worker.name, self._now_us)
        self._ask(worker, frames.Welcome(self._seed, services))

    def _objection(self, hello: frames.Hello) -> str | None:
        if hello.version != VERSION:
            return f"it has version {hello.version:.40}, and the hub has {VERSION}. Install the same release on both."
        if not hmac.compare_digest(hello.token.encode(), self._token.encode()):
            return "this hub belongs to another run. Check the address."
        if not hello.kinds:
            return "it names no kind of service."
        for kind in dict.fromkeys(hello.kinds):
            if kind not in self._known:
                return f"the kind {kind!r:.40} is unknown. The hub knows {', '.join(sorted(self._known))}."
            if kind in self._holders:
                self._ask(self._holders[kind], frames.Ping())  # Frees the kind if its holder has left.
            if kind in self._holders:
                return f"{kind} is already taken by another process. Start each service once."
        if not self._token and hello.model != self._model:
            return f"it has model {hello.model:.40}, and the hub has {self._model}. Install the same source on both."
        return None

    def _ignore(self, reason: str) -> None:
        log.write("warning", "ignored a frame", "hub", self._now_us, reason=ascii(reason[:200])[1:-1])
