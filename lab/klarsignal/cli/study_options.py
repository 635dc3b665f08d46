"""What `soak`, `shrink` and `budget` share."""

from typing import Annotated

import typer

STUDY_HANG_S = 30.0
StudyHang = Annotated[
    float, typer.Option(min=0.1, metavar="SECONDS", help="A service or a worker that is silent this long has hung.")
]
FirstSeed = Annotated[
    int | None, typer.Option(min=0, max=(1 << 63) - 1, metavar="N", help="The first. By default the scenario's.")
]
Jobs = Annotated[int | None, typer.Option(min=1, max=1024, metavar="N", help="Processes. By default one per core.")]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")]


def positive_time_s(option: str, text: str) -> float:
    from klarsignal.inputs.yaml import InputError, Problem, parse_quantity

    try:
        time_s = parse_quantity(text, "time")
    except ValueError as error:
        raise InputError(Problem(option, None, str(error))) from None
    if not time_s > 0:
        raise InputError(Problem(option, None, "give a time above 0 s."))
    return time_s
