"""Watches a worker's connection from a thread, which a service that never returns cannot hold up."""

import threading
from collections.abc import Callable
from typing import Any, Final

import zmq
from zmq.utils.monitor import parse_monitor_message

_ENDPOINT: Final = "inproc://watch"
_REFUSALS: Final = zmq.EVENT_HANDSHAKE_FAILED_AUTH | zmq.EVENT_HANDSHAKE_FAILED_PROTOCOL
_EVENTS: Final = _REFUSALS | zmq.EVENT_HANDSHAKE_SUCCEEDED | zmq.EVENT_DISCONNECTED | zmq.EVENT_MONITOR_STOPPED
_MOST_HANG_UPS: Final = 8
"""A hub hangs up without a word on a peer that has the wrong `hub.key`. So does a proxy with no hub behind it yet."""
_GRACE_S: Final = 1.5


class ConnectionWatch:
    """`trouble` says why the connection is of no more use. If the worker does not then stop, `stuck` is called."""

    def __init__(self, socket: zmq.Socket[Any], stuck: Callable[[str], None] | None) -> None:
        self.trouble: str | None = None
        self._socket, self._stuck = socket, stuck
        self._stopping = threading.Event()
        socket.monitor(_ENDPOINT, _EVENTS)
        self._events: zmq.Socket[bytes] = zmq.Socket(socket.context, zmq.PAIR)
        self._events.connect(_ENDPOINT)
        self._thread = threading.Thread(target=self._run, name="watch", daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._stopping.set()
        self._socket.disable_monitor()
        self._thread.join()
        self._events.close(linger=0)

    def _run(self) -> None:
        connected, hang_ups = False, 0
        while (event := parse_monitor_message(self._events.recv_multipart())["event"]) != zmq.EVENT_MONITOR_STOPPED:
            if event == zmq.EVENT_HANDSHAKE_SUCCEEDED:
                connected = True
            elif connected:
                self._report("is gone: its process ended, or is out of reach")
            elif event & _REFUSALS or (hang_ups := hang_ups + 1) >= _MOST_HANG_UPS:
                self._report("refused the connection. Give the hub and the service keys from the same folder")

    def _report(self, trouble: str) -> None:
        if self.trouble is None:
            self.trouble = trouble
            if self._stuck is not None and not self._stopping.wait(_GRACE_S):
                self._stuck(trouble)
