"""The gateway's two listening sockets, and the unit that has come in. They outlast a run."""

import contextlib
import socket
import time
from collections.abc import Iterator
from types import TracebackType
from typing import Final, Self

import zmq

from klarsignal.connect.gateway import train_side
from klarsignal.connect.gateway.peer_warnings import PeerWarnings
from klarsignal.connect.gateway.train_side import RunEnded, UnitHello, UnitRefused, UnitReport, UnitStep, UnitWelcome
from klarsignal.euroradio import Keys, NoMac
from klarsignal.runtime.errors import HostError

_MOST_AT_ONCE: Final = 100


class GatewayListener:
    is_unattended = False
    """Nobody watches the unit, so one that stalls must end the run."""

    def __init__(self, keys: Keys | NoMac, host: str = "127.0.0.1", train_port: int = 0, radio_port: int = 0) -> None:
        """A port of 0 is any free one."""
        self.keys, self.host = keys, host
        self.unit: UnitHello | None = None
        self._peer: bytes | None = None
        self._last_refusal = ""
        self._remedy = "Start the unit, or wait longer with --wait."
        self._warnings = PeerWarnings("gateway")
        with contextlib.ExitStack() as stack:
            try:
                self.radio = stack.enter_context(socket.create_server((host, radio_port)))
                context = zmq.Context()
                stack.callback(context.destroy, 500)
                self._socket = context.socket(zmq.ROUTER)
                self._socket.set(zmq.MAXMSGSIZE, train_side.LARGEST_BYTES)
                self._socket.set(zmq.ROUTER_MANDATORY, 1)
                self._socket.bind(f"tcp://{socket.gethostbyname(host)}:{train_port or '*'}")
            except (OSError, zmq.ZMQError) as error:
                cause = error.strerror or str(error)
                raise HostError(f"the gateway cannot listen on {host}: {cause}. Choose another host or port.") from None
            self.radio.setblocking(False)
            self._close = stack.pop_all().close
        self.address = self._socket.get_string(zmq.LAST_ENDPOINT)
        self.radio_port: int = self.radio.getsockname()[1]

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type[BaseException] | None, error: BaseException | None, at: TracebackType | None) -> None:
        try:
            self.dismiss(again=False)
        finally:
            self._close()

    def admit(self, welcome: UnitWelcome, wait_s: float) -> UnitHello:
        """Raises `HostError` if no unit comes."""
        self.dismiss(again=True)
        return self._await_hello(welcome, wait_s)

    def explained(self, error: HostError, seed: int) -> HostError:
        """The unit's failure, with all else that is known of it."""
        return error

    def _await_hello(self, welcome: UnitWelcome, wait_s: float) -> UnitHello:
        deadline_s = time.monotonic() + wait_s
        while self.unit is None:
            if time.monotonic() > deadline_s:
                raise HostError(self._nobody(wait_s))
            for _ in self.states(0.1, admitting=True):
                pass
        with contextlib.suppress(BlockingIOError):
            while True:
                self.radio.accept()[0].close()  # Left from an earlier run, or made before the welcome.
        self.send(welcome)
        return self.unit

    def dismiss(self, again: bool) -> None:
        if self._peer is not None:
            with contextlib.suppress(HostError):
                self.send(RunEnded(again))
        self._peer = self.unit = None

    def send(self, message: UnitWelcome | UnitStep | RunEnded) -> None:
        """Raises `HostError`."""
        assert self._peer is not None
        try:
            self._socket.send_multipart([self._peer, train_side.encode(message)], zmq.NOBLOCK)
        except zmq.ZMQError as error:
            what = "has stopped reading" if error.errno == zmq.EAGAIN else "has closed"
            raise HostError(f"the outside unit {what} its train-side connection.") from None

    def states(self, wait_s: float, admitting: bool = False) -> Iterator[UnitReport]:
        """The unit's, as far as they have come. Everybody else is answered or ignored."""
        for _ in range(_MOST_AT_ONCE):
            if not self._socket.poll(int(wait_s * 1000)):
                return
            wait_s = 0.0
            peer, *frames = self._socket.recv_multipart()
            try:
                message = train_side.from_unit(frames[-1])
            except train_side.UNREADABLE as error:
                if peer == self._peer:
                    raise HostError(f"the outside unit sent what is not a state: {error}.") from None
                self._refuse(peer, f"it is not a hello: {error}")
                continue
            if isinstance(message, UnitHello):
                self._greet(peer, message, admitting)
            elif peer == self._peer:
                yield message

    def _greet(self, peer: bytes, hello: UnitHello, admitting: bool) -> None:
        if hello.version != train_side.VERSION:
            self._refuse(
                peer, f"it speaks version {hello.version} of the train side, and this bench {train_side.VERSION}"
            )
        elif admitting and self.unit is None:
            self._peer, self.unit = peer, hello
        else:
            self._refuse(peer, "the train already has a unit")

    def _refuse(self, peer: bytes, reason: str) -> None:
        self._last_refusal = reason
        self._warnings.make(0, "a caller is refused", reason)
        with contextlib.suppress(zmq.ZMQError):
            self._socket.send_multipart([peer, train_side.encode(UnitRefused(reason))], zmq.NOBLOCK)

    def _nobody(self, wait_s: float) -> str:
        text = f"no outside unit said hello on {self.address} within {wait_s:g} s."
        if self._last_refusal:
            return f"{text} One was refused, because {self._last_refusal}."
        with contextlib.suppress(BlockingIOError):
            self.radio.accept()[0].close()
            return f"{text} Something called the radio port, but the train side must come first."
        return f"{text} {self._remedy}"
