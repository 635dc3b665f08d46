"""What the commands share: options, exit statuses and output."""

import io
import sys
from collections.abc import Iterable
from enum import IntEnum, StrEnum
from typing import Annotated

import typer

from klarsignal.views.terminal.console import printable


class ExitCode(IntEnum):
    PASSED = 0
    FAILED = 1
    BAD_INPUT = 2
    BROKEN = 3
    INTERRUPTED = 130


class HostMode(StrEnum):
    PROCESSES = "processes"
    INLINE = "inline"


class LogLevel(StrEnum):
    DEBUG = "debug"
    INFO = "info"
    WARNING = "warning"


ScenarioArgument = Annotated[str, typer.Argument(metavar="SCENARIO", help="A path, or a bundled example's name.")]
PlantArgument = Annotated[str, typer.Argument(metavar="PLANT", help="A path, or a bundled example's name.")]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON document, and nothing else.")]
Overrides = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="KEY=VALUE",
        help="Change one value of the scenario, or with plant.KEY one of the plant. VALUE is YAML.",
    ),
]
Seed = Annotated[
    int | None,
    typer.Option(
        min=0, max=(1 << 63) - 1, metavar="N", help="The seed of the random draws. By default the scenario's."
    ),
]
Replace = Annotated[
    list[str] | None,
    typer.Option(metavar="KIND=MODULE:CLASS", help="Run your own Python class in place of one of the services."),
]
Mode = Annotated[HostMode, typer.Option(help="Give each service a process, or run them all inline in this one.")]
Log = Annotated[LogLevel, typer.Option(help="What to log on standard error.")]


def replacements(replace: list[str] | None) -> dict[str, str]:
    return {kind: target for kind, _, target in (each.partition("=") for each in replace or ())}


def print_json(value: object) -> None:
    from klarsignal.run.output import as_json

    sys.stdout.flush()
    sys.stdout.buffer.write(as_json(value))
    sys.stdout.buffer.flush()


def print_csv(rows: Iterable[Iterable[str]]) -> None:
    """In UTF-8 whatever the terminal's encoding, so that no character is lost."""
    import csv

    from klarsignal.run.output import csv_cell

    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8", errors="replace", newline="\n")
    csv.writer(sys.stdout, lineterminator="\n").writerows(map(csv_cell, row) for row in rows)


def complain(text: str) -> None:
    print(printable(text), file=sys.stderr)
