"""Gathers the commands, and turns each kind of failure into a message and an exit status.

A command imports what it needs when it runs: start-up is most of a short run.
"""

import io
import sys
from typing import Annotated, Any

import typer

from klarsignal.cli import (
    budget,
    check,
    conformance,
    decode,
    design,
    evc,
    examples,
    hub,
    import_,
    keys,
    obu,
    replay,
    report,
    routes,
    run,
    schema,
    serve,
    service,
    shrink,
    soak,
    trace,
)
from klarsignal.cli.options import ExitCode, complain
from klarsignal.runtime.errors import HostError, ServiceError, SetupError
from klarsignal.runtime.version import VERSION

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)
for command in (
    *(run, replay, serve, report, routes, soak, shrink, budget, check, design, import_),
    *(hub, service, keys, obu, evc, conformance, examples, trace, decode, schema),
):
    app.add_typer(command.app)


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
        sys.exit(ExitCode.INTERRUPTED)
    except Exception as error:
        sys.exit(_explained(error))


def _explained(error: Exception) -> ExitCode:
    from klarsignal.inputs.yaml import InputError
    from klarsignal.runtime.trace import TraceError

    if isinstance(error, InputError | TraceError | SetupError):
        status = ExitCode.BAD_INPUT
    elif isinstance(error, HostError | ServiceError | OSError):
        status = ExitCode.BROKEN
    else:
        raise error
    complain(str(error))
    return status
