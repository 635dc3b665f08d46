"""The commands that run many seeds."""

from pathlib import Path
from typing import Annotated

import typer

from klarsignal.cli.common import HostMode, Json, Overrides, ScenarioArgument, Seed, Status, complain, print_json

app = typer.Typer()

FirstSeed = Annotated[
    int | None, typer.Option(min=0, max=(1 << 63) - 1, metavar="N", help="The first. By default the scenario's.")
]
Jobs = Annotated[int | None, typer.Option(min=1, max=1024, metavar="N", help="Processes. By default one per core.")]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")]
Replace = Annotated[
    list[str] | None, typer.Option(metavar="KIND=MODULE:CLASS", help="Run your own class as a service.")
]


@app.command()
def soak(
    scenario: ScenarioArgument,
    runs: Annotated[int | None, typer.Option(min=1, metavar="N", help="How many seeds, at each point.")] = None,
    duration: Annotated[str | None, typer.Option(metavar="TIME", help="Stop after this long, such as 10min.")] = None,
    seed: FirstSeed = None,
    sweep: Annotated[list[str] | None, typer.Option(metavar="KEY=a,b,c", help="Run the seeds with each value.")] = None,
    overrides: Overrides = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    mode: Annotated[HostMode, typer.Option(help="How each run hosts its services.")] = HostMode.INLINE,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Write the runs and the results here.")] = None,
    resume: Annotated[bool, typer.Option("--resume", help="Go on with the soak in --out.")] = False,
    compare: Annotated[int, typer.Option(min=0, metavar="N", help="Seeds to repeat as real processes.")] = 2,
    shrink: Annotated[int, typer.Option(min=0, metavar="N", help="Kinds of failure to shrink.")] = 3,
    replace: Replace = None,
    json: Json = False,
) -> None:
    """Run a scenario with many seeds, and give rates with their bounds."""
    from klarsignal.cli.soak_screen import progress, show_soak
    from klarsignal.soak import campaign
    from klarsignal.soak.plan import parse_sweeps, plan_for

    inline = mode is HostMode.INLINE
    swept = parse_sweeps(sweep or ())
    plan = plan_for(scenario, overrides or (), swept, seed, "inline" if inline else "processes", _own(replace))
    duration_s = None if duration is None else _time_s("--duration", duration)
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
    try:
        with progress() as show:
            result = campaign.soak(
                plan,
                extent,
                lambda tally: show(
                    max(tally.seeds / runs if runs else 0, tally.wall_s / duration_s if duration_s else 0),
                    f"{tally.trials} runs, {tally.failed} failed",
                ),
            )
    except KeyboardInterrupt:
        complain("Interrupted. Add --resume to the same command to go on." if out else "Interrupted.")
        raise typer.Exit(Status.INTERRUPTED) from None
    print_json(result) if json else show_soak(result)
    raise typer.Exit({"pass": Status.PASSED, "fail": Status.FAILED, "error": Status.BROKEN}[result.verdict])


@app.command()
def shrink(
    scenario: ScenarioArgument,
    seed: Seed = None,
    overrides: Overrides = None,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Write scenario.yaml and plant.yaml here.")] = None,
    replace: Replace = None,
    json: Json = False,
) -> None:
    """Find the fewest of a run's faults that give its worst failure or disturbance."""
    from klarsignal.cli.soak_screen import show_shrunk
    from klarsignal.files import InputError, Problem
    from klarsignal.soak.plan import plan_for
    from klarsignal.soak.shrink import shrink as shrunk_from

    plan = plan_for(scenario, overrides or (), seed=seed, replace=_own(replace))
    for path in (out / "scenario.yaml", out / "plant.yaml") if out else ():
        if path.exists():
            raise InputError(Problem(str(path), None, "is there already. Use another folder, or delete it."))
    shrunk = shrunk_from(plan, 0, plan.first_seed, out)
    if shrunk is None:
        raise InputError(
            Problem(scenario, None, f"nothing goes wrong with seed {plan.first_seed}. `soak` finds seeds.")
        )
    print_json(shrunk) if json else show_shrunk(shrunk)


@app.command()
def budget(
    scenario: ScenarioArgument,
    confidence: Annotated[float, typer.Option(metavar="SHARE", help="That the times are long enough.")] = 0.95,
    success: Annotated[float, typer.Option(metavar="SHARE", help="Of trains that must make each time.")] = 0.999,
    runs: Annotated[int | None, typer.Option(min=1, metavar="N", help="More than needed give a closer bound.")] = None,
    seed: FirstSeed = None,
    train: Annotated[str | None, typer.Option(metavar="ID", help="By default the first inbound train.")] = None,
    horizon: Annotated[str, typer.Option(metavar="TIME", help="A handshake longer than this never ends.")] = "10 min",
    overrides: Overrides = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    replace: Replace = None,
    json: Json = False,
) -> None:
    """Work out the T_RE and T_TAF that the scenario's radio needs."""
    from klarsignal.cli.soak_screen import progress, show_budget
    from klarsignal.soak.budget import budget as needed
    from klarsignal.soak.plan import plan_for
    from klarsignal.soak.pools import open_pool

    plan, horizon_s = (
        plan_for(scenario, overrides or (), seed=seed, replace=_own(replace)),
        _time_s("--horizon", horizon),
    )
    with open_pool(jobs, scheduler) as pool, progress() as show:
        result = needed(
            plan,
            pool,
            success,
            confidence,
            runs,
            train,
            horizon_s,
            lambda done, of: show(done / of, f"{done} of {of} runs"),
        )
    print_json(result) if json else show_budget(result)
    raise typer.Exit(Status.FAILED if result.hazards else Status.PASSED)


def _own(replace: list[str] | None) -> dict[str, str]:
    return {kind: target for kind, _, target in (each.partition("=") for each in replace or ())}


def _time_s(option: str, text: str) -> float:
    from klarsignal.files import InputError, Problem, parse_quantity

    try:
        time_s = parse_quantity(text, "time")
    except ValueError as error:
        raise InputError(Problem(option, None, str(error))) from None
    if not time_s > 0:
        raise InputError(Problem(option, None, "give a time above 0 s."))
    return time_s
