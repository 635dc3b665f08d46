"""A user's program, started with no shell. Neither it nor its children outlive this process, however that ends."""

import contextlib
import os
import shlex
import shutil
import signal
import subprocess
import sys
import threading
from collections.abc import Callable
from typing import Final

from klarsignal.runtime.errors import SetupError

_EXIT_S: Final = 1.0
_TAIL_BYTES: Final = 2000
_TAIL_LINES: Final = 10


def words_of(command: str) -> list[str]:
    """By this system's quoting. Raises `SetupError`."""
    try:
        words = _windows_words(command) if sys.platform == "win32" else shlex.split(command)
    except ValueError as error:
        raise SetupError(f"the command {command!r} cannot be read: {str(error).lower()}. Mend its quotes.") from None
    if not words or "\0" in command:
        raise SetupError(f"the command {command!r} names no program.")
    return words


def _windows_words(command: str) -> list[str]:
    """Only double quotes count, and a backslash is part of a path."""
    reader = shlex.shlex(command, posix=True)
    reader.whitespace_split, reader.commenters, reader.quotes, reader.escape = True, "", '"', ""
    return list(reader)


def find_program(command: str) -> str:
    """Raises `SetupError`."""
    name = words_of(command)[0]
    if found := shutil.which(name):
        return found
    raise SetupError(
        f'"{name}" cannot be started: there is no such program, or it may not be run. The command is given to no '
        "shell, so begin it with a program's name or path."
    )


class Program:
    def __init__(self, command: str) -> None:
        """Raises `SetupError`."""
        found, self._written = find_program(command), b""
        with contextlib.ExitStack() as stack:
            adopt = _keeper(stack)
            try:
                self._process = subprocess.Popen(
                    command if sys.platform == "win32" else words_of(command),  # There a program splits its own.
                    executable=found,
                    bufsize=0,
                    stdin=subprocess.DEVNULL,
                    stdout=subprocess.PIPE,
                    stderr=subprocess.STDOUT,
                    start_new_session=True,  # Its children are then one group, which Ctrl-C does not reach.
                    creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
                )
            except OSError as error:
                raise SetupError(f'"{found}" cannot be started: {error.strerror}.') from None
            adopt(self._process.pid)
            self._reader = threading.Thread(target=self._read, name="program's output", daemon=True)
            self._reader.start()
            self._kill = stack.pop_all().close

    def fate(self, wait_s: float = 0.0) -> str | None:
        """`None` while it runs."""
        try:
            status = self._process.wait(wait_s)
        except subprocess.TimeoutExpired:
            return None
        return f"was killed by signal {-status}" if status < 0 else f"exited with status {status}"

    def last_lines(self) -> list[str]:
        """Of its standard error and output. All have been read once it is ended."""
        return self._written.decode(errors="replace").rstrip().splitlines()[-_TAIL_LINES:]

    def end(self, is_told: bool) -> None:
        """One that has been told to end gets a moment to do so. Then it is asked, and then killed."""
        try:
            if self.fate(_EXIT_S if is_told else 0.0) is None and sys.platform != "win32":
                with contextlib.suppress(OSError):
                    os.killpg(self._process.pid, signal.SIGTERM)
                self.fate(_EXIT_S)
        finally:
            self._kill()
            self._process.kill()
            self._process.wait()
        self._reader.join(_EXIT_S)

    def _read(self) -> None:
        assert self._process.stdout is not None
        with self._process.stdout as output:
            while data := output.read(1 << 16):
                self._written = (self._written + data)[-_TAIL_BYTES:]


def _keeper(stack: contextlib.ExitStack) -> Callable[[int], object]:
    """The process that is given to the result is killed, with its children, when `stack` closes or this process dies.

    A soak's worker is itself killed without notice, so no handler of ours could do it.
    """
    if sys.platform == "win32":
        import _winapi
        import ctypes

        kernel = ctypes.WinDLL("kernel32")
        kernel.CreateJobObjectW.restype = ctypes.c_void_p
        job = ctypes.c_void_p(kernel.CreateJobObjectW(None, None))
        stack.callback(kernel.CloseHandle, job)
        # JOBOBJECT_EXTENDED_LIMIT_INFORMATION, which is class 9, with only JOB_OBJECT_LIMIT_KILL_ON_JOB_CLOSE.
        limits = (ctypes.c_uint32 * (36 if sys.maxsize >> 32 else 28))(0, 0, 0, 0, 0x2000)
        kernel.SetInformationJobObject(job, 9, limits, ctypes.sizeof(limits))

        def adopt(pid: int) -> None:
            handle = _winapi.OpenProcess(_winapi.PROCESS_ALL_ACCESS, False, pid)
            kernel.AssignProcessToJobObject(job, ctypes.c_void_p(handle))
            _winapi.CloseHandle(handle)

        return adopt
    script = 'read group && { read end; kill -s KILL -- "-$group"; } >/dev/null 2>&1'
    keeper = subprocess.Popen(["/bin/sh", "-c", script], bufsize=0, stdin=subprocess.PIPE, start_new_session=True)
    pipe = stack.enter_context(keeper).stdin
    assert pipe is not None
    return lambda pid: pipe.write(b"%d\n" % pid)
