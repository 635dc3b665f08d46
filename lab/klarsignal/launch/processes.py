"""The default host: a hub on loopback, and a process for each group of services. None outlives the run."""

import contextlib
import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Mapping
from types import MappingProxyType, TracebackType
from typing import Final, Self

from klarsignal.launch.kinds import group_of, kinds_with
from klarsignal.launch.parent_watch import TOKEN_VARIABLE
from klarsignal.runtime import log
from klarsignal.runtime.deployment import Deployment
from klarsignal.runtime.errors import HostError, SetupError, terminate
from klarsignal.runtime.port import Reply
from klarsignal.runtime.scheduler import Instant
from klarsignal.runtime.watchdog import HANG_S
from klarsignal.runtime.zeromq.hub import Hub

_START_S: Final = 60.0
"""Eight interpreters that start at once, from a cold disk or past a virus scanner, take long."""
_EXIT_S: Final = 2.0
_STANDARD_ERROR: Final = 2


class ProcessHost:
    """Entering it starts the processes and waits until they are ready. Leaving it ends them.

    A service that gives no answer for `hang_s` is hung; to start, it has at least a minute. `replace` maps a
    kind to `module:Class`, which must be installed or on PYTHONPATH. While the host is open in the main thread,
    SIGTERM raises `SystemExit(143)`, unless the program has a handler of its own.
    """

    def __init__(
        self,
        deployment: Deployment,
        seed: int,
        *,
        hang_s: float = HANG_S,
        replace: Mapping[str, str] = MappingProxyType({}),
    ) -> None:
        self.pids: dict[str, int] = {}
        self._deployment, self._seed, self.hang_s, self._replace = deployment, seed, hang_s, dict(replace)
        self._kinds = kinds_with(replace)
        self._used = list(dict.fromkeys(placement.kind for placement in deployment.placements))
        for kind in self._used:
            if kind not in self._kinds:
                raise SetupError(f'there is no service "{kind}". Use one of {", ".join(self._kinds)}.')
        self._processes: dict[str, subprocess.Popen[bytes]] = {}

    def __enter__(self) -> Self:
        token = os.urandom(16).hex()
        with contextlib.ExitStack() as stack:
            _exit_on_sigterm(stack)
            # A child's death shows without heartbeats, and without them a run can be suspended with Ctrl-Z.
            self._hub = Hub(
                self._deployment,
                self._seed,
                hang_s=self.hang_s,
                known=self._kinds,
                token=token,
                watch=self._watch,
                silence_s=None,
            )
            stack.enter_context(self._hub)
            stack.callback(self._kill)
            self.address = self._hub.address
            for name in dict.fromkeys(map(group_of, self._used)):
                self._processes[name] = self._start(name, token)
            self.pids = {kind: self._processes[group_of(kind)].pid for kind in self._used}
            self._hub.gather(max(self.hang_s, _START_S))
            self._cleanup = stack.pop_all()
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: TracebackType | None) -> None:
        with self._cleanup:
            if error is None:
                self._hub.close()
                deadline_s = time.monotonic() + _EXIT_S
                for process in self._processes.values():
                    with contextlib.suppress(subprocess.TimeoutExpired):
                        process.wait(max(0.0, deadline_s - time.monotonic()))

    def wake(self, instant: Instant) -> dict[str, Reply]:
        return self._hub.wake(instant)

    def check(self) -> None:
        self._hub.check()

    def _start(self, name: str, token: str) -> subprocess.Popen[bytes]:
        replacements = [f"{kind}={target}" for kind, target in self._replace.items() if group_of(kind) == name]
        # The current directory would be searched without -P, and for an empty entry in PYTHONPATH.
        path = os.pathsep.join(filter(None, os.environ.get("PYTHONPATH", "").split(os.pathsep)))
        program = [sys.executable, "-P", "-m", "klarsignal.launch.worker"]
        try:
            return subprocess.Popen(
                [*program, name, self.address, log.threshold(), *replacements],
                env={**os.environ, "PYTHONPATH": path, TOKEN_VARIABLE: token},
                stdin=subprocess.PIPE,
                stdout=_STANDARD_ERROR,  # A stray `print` must not spoil `--json`.
                start_new_session=True,  # Ctrl-C reaches only the hub, which ends the others.
                creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),  # The same on Windows.
            )
        except OSError as error:
            raise HostError(f"service {name} could not be started: {error.strerror}") from error

    def _watch(self) -> None:
        for name, process in self._processes.items():
            if (status := process.poll()) is not None:
                fate = f"was killed by signal {-status}" if status < 0 else f"exited with status {status}"
                guests = [kind for kind in self._used if kind != name and group_of(kind) == name]
                company = f", with {', '.join(guests)}" if guests else ""
                raise HostError(f"service {name} (process {process.pid}{company}) {fate}")

    def _kill(self) -> None:
        """A service has nothing to save, and SIGKILL also ends one that is stopped or spinning."""
        for process in self._processes.values():
            process.kill()
        for process in self._processes.values():
            process.wait()
            if process.stdin is not None:
                process.stdin.close()


def _exit_on_sigterm(stack: contextlib.ExitStack) -> None:
    if threading.current_thread() is threading.main_thread() and signal.getsignal(signal.SIGTERM) is signal.SIG_DFL:
        stack.callback(signal.signal, signal.SIGTERM, signal.SIG_DFL)
        signal.signal(signal.SIGTERM, terminate)
