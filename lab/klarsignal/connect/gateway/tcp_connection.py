"""One TCP connection that never blocks, counts its bytes, and holds only so much."""

import contextlib
import select
import socket
from typing import Final

_MOST_READ: Final = 1 << 14
_MOST_UNSENT: Final = 1 << 16


class TcpConnection:
    def __init__(self, sock: socket.socket) -> None:
        sock.setblocking(False)
        sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.read_bytes = self.written_bytes = 0
        self.is_open = True
        """Until either end has closed it."""
        self._sock = sock
        self._unsent = b""

    def read(self, wait_s: float = 0.0) -> bytes:
        if not self.is_open or not select.select([self._sock], [], [], wait_s)[0]:
            return b""
        try:
            data = self._sock.recv(_MOST_READ)
        except OSError:
            data = b""
        self.read_bytes += len(data)
        if not data:
            self.close()
        return data

    def write(self, data: bytes) -> None:
        """A peer that has stopped reading loses its connection."""
        self._unsent += data
        try:
            while self.is_open and self._unsent:
                sent = self._sock.send(self._unsent)
                self._unsent = self._unsent[sent:]
                self.written_bytes += sent
        except BlockingIOError:
            if len(self._unsent) > _MOST_UNSENT:
                self.close()
        except OSError:
            self.close()

    def close(self) -> None:
        self.is_open, self._unsent = False, b""
        with contextlib.suppress(OSError):
            self._sock.close()
