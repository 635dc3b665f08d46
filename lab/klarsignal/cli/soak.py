"""`klarsignal soak`: runs a scenario with many seeds."""

from pathlib import Path
from typing import Annotated

import typer

from klarsignal.cli import peer_options
from klarsignal.cli.options import (
    HostMode,
    Json,
    Overrides,
    Replace,
    ScenarioArgument,
    complain,
    print_json,
    replacements,
)
from klarsignal.cli.study_options import (
    STUDY_HANG_S,
    Duration,
    FirstSeed,
    Jobs,
    Resume,
    Scheduler,
    StudyHang,
    duration_s_of,
    exit_with,
    resumable,
)

app = typer.Typer()


@app.command()
def soak(
    scenario: ScenarioArgument,
    runs: Annotated[
        int | None,
        typer.Option(min=1, metavar="N", help="How many seeds to run. With --sweep, how many for each value."),
    ] = None,
    duration: Duration = None,
    seed: FirstSeed = None,
    sweep: Annotated[
        list[str] | None, typer.Option(metavar="KEY=a,b,c", help="Run the same seeds with each of these values.")
    ] = None,
    overrides: Overrides = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    mode: Annotated[
        HostMode, typer.Option(help="Give each service a process, or run them all inline in one.")
    ] = HostMode.INLINE,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Write the runs and the results here.")] = None,
    resume: Resume = False,
    compare: Annotated[
        int,
        typer.Option(
            min=0, metavar="N", help="Run this many seeds again as separate processes, and compare the traces."
        ),
    ] = 2,
    shrink: Annotated[
        int, typer.Option(min=0, metavar="N", help="Shrink one run for each of this many kinds of failure.")
    ] = 3,
    replace: Replace = None,
    unit_command: peer_options.Command = None,
    external: peer_options.External = None,
    rbc_command: peer_options.RbcCommand = None,
    radio_keys: peer_options.RadioKeys = None,
    no_mac: peer_options.NoMac = False,
    wait: peer_options.StudyWait = None,
    speed: peer_options.StudySpeed = None,
    hang_after: StudyHang = STUDY_HANG_S,
    json: Json = False,
) -> None:
    """Run a scenario with many seeds, and count the outcomes.

    Each rate comes with its confidence interval.
    """
    from klarsignal.studies.plan import parse_sweeps, plan_for
    from klarsignal.studies.soak import campaign
    from klarsignal.views.report.writing import write_soak_report
    from klarsignal.views.terminal.studies import progress, show_soak

    inline = mode is HostMode.INLINE
    swept = parse_sweeps(sweep or ())
    peers = peer_options.for_study(unit_command, rbc_command, radio_keys, no_mac, wait or hang_after, speed)
    plan = plan_for(
        scenario,
        overrides or (),
        swept,
        seed,
        "inline" if inline else "processes",
        replacements(replace),
        hang_after,
        peers,
        external,
    )
    for note in plan.notes():
        complain(f"Note: {note}")
    duration_s = duration_s_of(duration)
    extent = campaign.Extent(
        runs=runs,
        duration_s=duration_s,
        jobs=jobs,
        scheduler=scheduler,
        out=out,
        resume=resume,
        compare=compare,
        shrink=shrink,
    )
    with resumable(out), progress() as show:
        result = campaign.soak(
            plan,
            extent,
            lambda tally: show(
                max(tally.seeds / runs if runs else 0, tally.wall_s / duration_s if duration_s else 0),
                f"{tally.trials} runs, {tally.failed} failed",
            ),
            write_soak_report,
        )
    print_json(result) if json else show_soak(result)
    exit_with(result.verdict)
