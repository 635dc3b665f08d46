"""A worker: hosts all the services of one or more kinds for a hub."""

import asyncio
import contextlib
import itertools
import traceback
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Final, cast

import zmq
import zmq.asyncio

from klarsignal.messages import wire
from klarsignal.messages.base import Message
from klarsignal.runtime import configs, log
from klarsignal.runtime.deployment import Kinds
from klarsignal.runtime.errors import HostError, ServiceError, SetupError
from klarsignal.runtime.model_id import model_id
from klarsignal.runtime.port import HostedService, Reply, describe
from klarsignal.runtime.version import VERSION
from klarsignal.runtime.zeromq import frames, sockets
from klarsignal.runtime.zeromq.connection_watch import ConnectionWatch
from klarsignal.runtime.zeromq.keys import secure_worker

_NOBLOCK: Final = int(zmq.NOBLOCK)
_FRAMES_A_TURN: Final = 64


class Worker:
    """Offers the hub at `address` to host the kinds in `hosted`, with the classes in `kinds`.

    `ready` is called when it has joined and built its services.
    """

    def __init__(
        self,
        hosted: Sequence[str],
        kinds: Kinds,
        address: str,
        *,
        keys: Path | None = None,
        token: str = "",
        silence_s: float | None = sockets.SILENCE_S,
        ready: Callable[[], None] | None = None,
    ) -> None:
        self.name = hosted[0]
        self.now_us = 0
        self._ready = ready
        self._endpoint = sockets.endpoint(address, secured=keys is not None)
        # A worker with a token was started by its hub, from the same files, and is spared reading them all.
        self._hello = frames.Hello(VERSION, tuple(hosted), token, "" if token else model_id())
        self._kinds, self._keys, self._silence_s = kinds, keys, silence_s
        self._cells: dict[str, HostedService] = {}

    async def run(self, stuck: Callable[[HostError], None] | None = None) -> None:
        """Waits for the hub, however long, and serves it. Returns at a normal end; any other raises `HostError`.

        If the hub is gone while a service will not return, `stuck` is called from another thread.
        """
        with zmq.asyncio.Context() as context, context.socket(zmq.DEALER) as socket:
            sockets.tune(socket, self._endpoint, self._silence_s)
            # Pings gather while a service is busy. At a full queue ZeroMQ would stop reading, heartbeats included.
            socket.setsockopt(zmq.RCVHWM, 0)
            socket.setsockopt(zmq.SNDHWM, 0)
            if self._keys is not None:
                secure_worker(socket, self._keys)
            watch = ConnectionWatch(socket, None if stuck is None else lambda trouble: stuck(self._hub_error(trouble)))
            with contextlib.closing(watch):
                try:
                    socket.connect(self._endpoint)
                except zmq.ZMQError as error:
                    raise SetupError(f"service {self.name} cannot connect: {error}. Give the hub's address.") from error
                log.write("info", "waiting for the hub", self.name, self.now_us, hub=self._endpoint)
                await self._converse(socket, watch)

    async def _converse(self, socket: zmq.asyncio.Socket, watch: ConnectionWatch) -> None:
        # A round trip through the event loop takes twice as long. So a busy worker waits on a blocking view of its
        # socket, with a turn for the loop now and then. Once the hub is quiet, it waits in the loop.
        direct: zmq.Socket[bytes] = zmq.Socket.shadow(socket.underlying)
        answer: bytes | None = frames.encode(self._hello)
        for count in itertools.count():
            if answer is not None:
                with contextlib.suppress(zmq.Again):  # The connection is gone, and the watch will say why.
                    direct.send(answer, _NOBLOCK)
            if count % _FRAMES_A_TURN == 0:
                await asyncio.sleep(0)
            match frame := await self._receive(socket, direct, watch):
                case frames.Wake():
                    answer = self._wake(frame)
                case frames.Ping():
                    answer = frames.encode(frames.Pong())
                case frames.Welcome():
                    answer = frames.encode(self._build(frame))
                case frames.Refused(reason):
                    raise HostError(f"service {self.name} was refused by the hub: {reason}")
                case frames.Bye(None):
                    return
                case frames.Bye(failure):
                    raise self._hub_error(f"ended the run: {failure}")

    async def _receive(
        self, socket: zmq.asyncio.Socket, direct: "zmq.Socket[bytes]", watch: ConnectionWatch
    ) -> frames.ToWorker:
        while True:
            # Read before the socket is, so that the hub's last frame is never missed.
            trouble = watch.trouble
            try:
                return frames.for_worker(sockets.receive(direct, 0 if trouble is None else _NOBLOCK))
            except zmq.Again:
                if trouble is not None:
                    raise self._hub_error(trouble) from None
                await _until_readable(socket, watch)
            except frames.JUNK as error:
                self._ignore(error)

    def _build(self, welcome: frames.Welcome) -> frames.Ready | frames.Broken:
        for address, kind, config in welcome.services:
            try:
                cls = self._kinds[kind]
                self._cells[address] = HostedService(address, cls, configs.decode(address, cls, config), welcome.seed)
            except HostError as error:
                return frames.Broken(str(error))
            except Exception as error:
                return frames.Broken(f"service {address} cannot be loaded: {type(error).__name__}: {error}")
        log.write("info", "ready", self.name, self.now_us, services=len(self._cells))
        if self._ready is not None:
            self._ready()
        return frames.Ready()

    def _wake(self, wake: frames.Wake) -> bytes | None:
        try:
            calls = [
                (
                    address,
                    self._cells[address],
                    [(sender, cast("Message", wire.decode(data))) for sender, data in inbox],
                )
                for address, inbox in wake.inboxes.items()
            ]
        except (KeyError, *frames.JUNK) as error:
            self._ignore(error)
            return None
        self.now_us = wake.now_us
        replies: dict[str, Reply] = {}
        try:
            for address, cell, inbox in calls:
                if log.enabled("debug"):
                    log.write("debug", "woken", address, wake.now_us, by=describe(message for _, message in inbox))
                replies[address] = cell.wake(wake.now_us, inbox)
            return _done(wake.now_us, replies)
        except ServiceError as error:
            stack = "".join(traceback.format_exception(error.__cause__ or error)).encode(errors="replace").decode()
            return frames.encode(frames.Failed(error.address, error.now_us, error.cause, stack))

    def _hub_error(self, trouble: str) -> HostError:
        return HostError(f"service {self.name}: the hub at {self._endpoint} {trouble}")

    def _ignore(self, error: Exception) -> None:
        log.write("warning", "ignored a frame", self.name, self.now_us, reason=f"{error!a:.200}")


async def _until_readable(socket: zmq.asyncio.Socket, watch: ConnectionWatch) -> None:
    while watch.trouble is None:
        with contextlib.suppress(zmq.Again):  # pyzmq lets the socket's receive timeout end a poll too.
            if await socket.poll():
                return


def _done(now_us: int, replies: dict[str, Reply]) -> bytes:
    data = frames.encode(frames.Done(now_us, replies))
    if len(data) > frames.LARGEST_BYTES:
        largest = max(replies, key=lambda address: sum(len(sent[2]) for sent in replies[address].sent))
        raise ServiceError(largest, now_us, f"it emitted more than {frames.LARGEST_BYTES} bytes at one instant")
    return data
