"""What the commands share: options, exit statuses and output."""

import re
import sys
from enum import IntEnum, StrEnum
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from rich.console import Console

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


class Status(IntEnum):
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
        "--set", metavar="KEY=VALUE", help="Override one value. VALUE is YAML; plant. reaches into the plant."
    ),
]
Seed = Annotated[int | None, typer.Option(min=0, max=(1 << 63) - 1, metavar="N", help="By default the scenario's.")]
Log = Annotated[LogLevel, typer.Option(help="What to log on standard error.")]


def print_json(value: object) -> None:
    from klarsignal.results.writing import as_json

    sys.stdout.flush()
    sys.stdout.buffer.write(as_json(value))
    sys.stdout.buffer.flush()


def printable(text: str) -> str:
    """Users' text cannot steer the terminal."""
    return _CONTROL.sub("\ufffd", text)


def console() -> "Console":
    """It reads no markup, so users' text stays text. Piped output is not wrapped."""
    from rich.console import Console

    return Console(markup=False, highlight=False, emoji=False, width=None if sys.stdout.isatty() else 200)


def complain(text: str) -> None:
    print(printable(text), file=sys.stderr)
