"""`klarsignal explore`: tries every list of up to k faults."""

import gc
from pathlib import Path
from typing import Annotated

import typer

from klarsignal.cli.options import Json, Overrides, Replace, ScenarioArgument, print_json, replacements
from klarsignal.cli.study_options import (
    STUDY_HANG_S,
    Duration,
    Jobs,
    Resume,
    Scheduler,
    StudyHang,
    exit_with,
    resumable,
    sitting_of,
)

app = typer.Typer()


@app.command()
def explore(
    scenario: ScenarioArgument,
    faults: Annotated[int, typer.Option(min=1, metavar="K", help="The most faults to combine in one run.")] = 1,
    only: Annotated[
        list[str] | None, typer.Option(metavar="KIND,...", help="Try only these kinds of fault, such as lose,restart.")
    ] = None,
    from_: Annotated[
        str | None, typer.Option("--from", metavar="WHEN", help="Try no fault before this time, milestone or place.")
    ] = None,
    until: Annotated[
        str | None, typer.Option(metavar="WHEN", help="Try no fault after this time, milestone or place.")
    ] = None,
    sample: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="Try only about N of the combinations of K faults.")
    ] = None,
    seed: Annotated[
        int, typer.Option(min=0, max=(1 << 63) - 1, metavar="N", help="The seed that chooses the sample.")
    ] = 0,
    overrides: Overrides = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Write the report here, and a scenario for each harmful combination."),
    ] = None,
    duration: Duration = None,
    resume: Resume = False,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    replace: Replace = None,
    hang_after: StudyHang = STUDY_HANG_S,
    json: Json = False,
) -> None:
    """Try every combination of faults, up to a given number.

    It names the smallest combinations that hold a train back or give a hazard.
    """
    from klarsignal.studies.explore import campaign
    from klarsignal.studies.explore.answer import Extent
    from klarsignal.studies.plan import plan_for
    from klarsignal.views.report.writing import write_search_report
    from klarsignal.views.terminal.search import show_search
    from klarsignal.views.terminal.studies import progress

    gc.set_threshold(100_000)  # Each branch is thousands of new objects, which a collection would walk in vain.
    question = campaign.question_of(only, from_, until)
    plan = plan_for(scenario, overrides or (), replace=replacements(replace), hang_s=hang_after)
    sitting = sitting_of(duration, jobs, scheduler, out, resume)
    with resumable(out), progress() as show:
        extent = Extent(faults, sample, seed)
        result = campaign.explore(plan, question, extent, sitting, show, write_search_report).result
    print_json(result) if json else show_search(result, plan, out)
    exit_with(result.verdict)
