"""What the studies share."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NoReturn

import typer

from klarsignal.cli.options import ExitCode, complain

if TYPE_CHECKING:
    from klarsignal.studies.progress import Sitting

STUDY_HANG_S = 30.0
StudyHang = Annotated[
    float,
    typer.Option(min=0.1, metavar="SECONDS", help="Give up on a service or a worker that is silent for this long."),
]
FirstSeed = Annotated[
    int | None, typer.Option(min=0, max=(1 << 63) - 1, metavar="N", help="The first seed. By default the scenario's.")
]
Jobs = Annotated[
    int | None,
    typer.Option(min=1, max=1024, metavar="N", help="How many processes to run at once. By default one per core."),
]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run on the Dask cluster whose scheduler has this address.")
]
Duration = Annotated[str | None, typer.Option(metavar="TIME", help="Stop after this long, such as 10min.")]
TrainsPerDay = Annotated[
    float | None, typer.Option(metavar="N", help="With this much traffic, also give a rate as once in so many years.")
]
Resume = Annotated[bool, typer.Option("--resume", help="Continue the unfinished study in the --out folder.")]


@contextmanager
def resumable(out: Path | None) -> Iterator[None]:
    try:
        yield
    except KeyboardInterrupt:
        complain("Interrupted. Add --resume to the same command to go on." if out else "Interrupted.")
        raise typer.Exit(ExitCode.INTERRUPTED) from None


def sitting_of(
    duration: str | None, jobs: int | None, scheduler: str | None, out: Path | None, resume: bool
) -> "Sitting":
    from klarsignal.studies.progress import Sitting

    return Sitting(duration_s=duration_s_of(duration), jobs=jobs, scheduler=scheduler, out=out, resume=resume)


def duration_s_of(duration: str | None) -> float | None:
    return None if duration is None else positive_time_s("--duration", duration)


def exit_with(verdict: str) -> NoReturn:
    raise typer.Exit({"pass": ExitCode.PASSED, "fail": ExitCode.FAILED, "error": ExitCode.BROKEN}[verdict])


def positive_time_s(option: str, text: str) -> float:
    from klarsignal.inputs.yaml import InputError, Problem, parse_quantity

    try:
        time_s = parse_quantity(text, "time")
    except ValueError as error:
        raise InputError(Problem(option, None, str(error))) from None
    if not time_s > 0:
        raise InputError(Problem(option, None, "give a time above 0 s."))
    return time_s
