"""Addresses, and the socket options that both ends share."""

import ipaddress
import os
import re
import time
from typing import Any, Final, cast

import zmq

from klarsignal.runtime.errors import SetupError
from klarsignal.runtime.zeromq.frames import LARGEST_BYTES

SILENCE_S: Final = 3.0
"""A connection that has carried nothing for this long is dropped: the other machine is down, or out of reach."""

_AWAKE_S: Final = 0.0005
_EVENTS: Final = int(zmq.EVENTS)
_READABLE: Final = int(zmq.POLLIN)
_ADDRESS: Final = re.compile(r"(?:tcp://)?(?P<host>\*|[\w.-]+|\[[0-9a-fA-F:.]+\]):(?P<port>\*|\d{1,5})", re.ASCII)


def endpoint(address: str, *, secured: bool) -> str:
    """The ZeroMQ endpoint for `HOST:PORT` or `tcp://HOST:PORT`. Without keys, only loopback will do."""
    match = _ADDRESS.fullmatch(address)
    if match is None or (match["port"] != "*" and int(match["port"]) > 65535):
        raise SetupError(f'"{address}" is not an address. Write it as tcp://HOST:PORT, such as tcp://127.0.0.1:7629.')
    host = "127.0.0.1" if match["host"] == "localhost" else match["host"]
    if not (secured or _is_loopback(host)):
        raise SetupError(
            f"{address} is beyond loopback, and so needs CURVE keys. Make them with `klarsignal keys DIR`, and give "
            "--keys DIR to the hub and to each service; or use 127.0.0.1."
        )
    return f"tcp://{host}:{match['port']}"


def _is_loopback(host: str) -> bool:
    """A name never is: it could resolve to anything."""
    try:
        return ipaddress.ip_address(host.strip("[]")).is_loopback
    except ValueError:
        return False


def tune(socket: zmq.Socket[Any], endpoint: str, silence_s: float | None) -> None:
    """Call it before `bind` or `connect`, which take a copy of the options."""
    socket.setsockopt(zmq.MAXMSGSIZE, LARGEST_BYTES)
    socket.setsockopt(zmq.IPV6, "[" in endpoint)
    socket.setsockopt(zmq.LINGER, 0)
    socket.setsockopt(zmq.RCVTIMEO, 100)
    if silence_s is not None:
        # ZeroMQ's own thread answers these, so a service that is merely busy keeps its connection.
        socket.setsockopt(zmq.HEARTBEAT_IVL, round(silence_s * 1000 / 6))
        socket.setsockopt(zmq.HEARTBEAT_TIMEOUT, round(silence_s * 1000 * 5 / 6))


def stay_awake(socket: "zmq.Socket[bytes]") -> None:
    """Waits a moment for a frame without sleeping, and lets any other thread have the core meanwhile.

    Most answers come within it, and waking a core that has gone idle takes longer than a service does.
    """
    if hasattr(os, "sched_yield"):
        until_s = time.perf_counter() + _AWAKE_S
        while not cast("int", socket.get(_EVENTS)) & _READABLE and time.perf_counter() < until_s:
            os.sched_yield()


def receive(socket: "zmq.Socket[bytes]", flags: int) -> list[bytes]:
    """As `recv_multipart`, which looks up an option for each frame and so takes twice as long."""
    frame = socket.recv(flags, copy=False)
    parts = [frame.bytes]
    while frame.more:
        frame = socket.recv(flags, copy=False)
        parts.append(frame.bytes)
    return parts
