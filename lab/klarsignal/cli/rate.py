"""`klarsignal rate`: how often a rare thing happens."""

from pathlib import Path
from typing import Annotated

import typer

from klarsignal.cli.options import Json, Overrides, Replace, ScenarioArgument, Seed, print_json, replacements
from klarsignal.cli.study_options import (
    STUDY_HANG_S,
    Duration,
    Jobs,
    Resume,
    Scheduler,
    StudyHang,
    TrainsPerDay,
    exit_with,
    resumable,
    sitting_of,
)

app = typer.Typer()


@app.command()
def rate(
    scenario: ScenarioArgument,
    of: Annotated[
        str,
        typer.Option(metavar="MEASURE", help="The event to count: hazard, or a measure of a soak, such as late_t_re."),
    ],
    precision: Annotated[
        float, typer.Option(metavar="SHARE", help="Run until the 95 % interval lies within this share of the estimate.")
    ] = 0.2,
    runs: Annotated[int, typer.Option(min=1, metavar="N", help="Give up after about this many runs.")] = 50_000,
    trains_per_day: TrainsPerDay = None,
    seed: Seed = None,
    overrides: Overrides = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Write the report here, with the ways in which the event comes about."),
    ] = None,
    duration: Duration = None,
    resume: Resume = False,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    replace: Replace = None,
    hang_after: StudyHang = STUDY_HANG_S,
    json: Json = False,
) -> None:
    """Estimate how often a rare event happens.

    It reaches once in a billion runs and beyond.
    """
    from klarsignal.studies.plan import plan_for
    from klarsignal.studies.rate import campaign
    from klarsignal.views.report.writing import write_rate_report
    from klarsignal.views.terminal.rate import show_rate
    from klarsignal.views.terminal.studies import progress

    plan = plan_for(scenario, overrides or (), seed=seed, replace=replacements(replace), hang_s=hang_after)
    sitting = sitting_of(duration, jobs, scheduler, out, resume)
    with resumable(out), progress() as show:
        question = campaign.Question(of, precision, runs, trains_per_day)
        result = campaign.rate(plan, question, sitting, show, write_rate_report)
    print_json(result) if json else show_rate(result, plan, out)
    exit_with(result.verdict)
