"""Gathers the commands, and turns each kind of failure into a message and an exit status.

A command imports what it needs when it runs: start-up is most of a short run.
"""

import io
import sys
from typing import Annotated, Any

import typer

from klarsignal.cli import (
    checking,
    deploying,
    designing,
    importing,
    inspecting,
    plugging,
    routing,
    running,
    showing,
    soaking,
)
from klarsignal.cli.common import Status, complain
from klarsignal.runtime.errors import HostError, ServiceError, SetupError
from klarsignal.runtime.version import VERSION

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)
for commands in (running, showing, routing, soaking, checking, designing, importing, deploying, plugging, inspecting):
    app.add_typer(commands.app)


def _version(wanted: bool) -> None:
    if wanted:
        print(f"klarsignal {VERSION}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """A test bench for ETCS level 2 boundaries. It is a simulator, not certified signalling equipment."""


class _Pipe(io.FileIO):
    """A reader that goes away, as `head` does, costs the rest of the output but never changes the exit status."""

    _has_failed = False

    def write(self, data: Any) -> int:
        try:
            return len(data) if self._has_failed else super().write(data)
        except OSError as error:
            self._has_failed = True
            if isinstance(error, BrokenPipeError):
                return len(data)
            raise SetupError(f"the output cannot be written: {error.strerror}. Free some space.") from error


def main() -> None:
    if isinstance(piped := sys.stdout, io.TextIOWrapper) and not piped.isatty():
        pipe = io.BufferedWriter(_Pipe(piped.fileno(), "w", closefd=False))
        sys.stdout = io.TextIOWrapper(pipe, piped.encoding, line_buffering=piped.write_through)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")
    try:
        try:
            app(prog_name="klarsignal")
        finally:
            sys.stdout.flush()
    except KeyboardInterrupt:
        sys.exit(Status.INTERRUPTED)
    except Exception as error:
        sys.exit(_explained(error))


def _explained(error: Exception) -> Status:
    from klarsignal.files import InputError
    from klarsignal.runtime.trace import TraceError

    if isinstance(error, InputError | TraceError | SetupError):
        status = Status.BAD_INPUT
    elif isinstance(error, HostError | ServiceError | OSError):
        status = Status.BROKEN
    else:
        raise error
    complain(str(error))
    return status
