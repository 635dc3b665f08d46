"""The commands that run a scenario."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from klarsignal.cli.common import (
    HostMode,
    Json,
    Log,
    LogLevel,
    Overrides,
    ScenarioArgument,
    Seed,
    Status,
    complain,
    print_json,
    printable,
)

if TYPE_CHECKING:
    from klarsignal.bench.run import Run
    from klarsignal.results.model import Result

app = typer.Typer()

Out = Annotated[Path | None, typer.Option(metavar="DIR", help="Write the trace and the results here.")]
Realtime = Annotated[bool, typer.Option("--realtime", help="Pace the run to the clock.")]
Hang = Annotated[float, typer.Option(min=0.1, metavar="SECONDS", help="A service that is silent this long has hung.")]


@app.command()
def run(
    scenario: ScenarioArgument,
    mode: Annotated[
        HostMode, typer.Option(help="A process for each service, or all in this one.")
    ] = HostMode.PROCESSES,
    realtime: Realtime = False,
    seed: Seed = None,
    out: Out = None,
    overrides: Overrides = None,
    replace: Annotated[
        list[str] | None, typer.Option(metavar="KIND=MODULE:CLASS", help="Run your own class as a service.")
    ] = None,
    hang_after: Hang = 10.0,
    log: Log = LogLevel.WARNING,
    json: Json = False,
) -> None:
    """Run a scenario, and judge it."""
    from klarsignal.bench.run import Run, execute, host_for
    from klarsignal.launch.logs import configure
    from klarsignal.runtime.drive import WallClock
    from klarsignal.scenario.load import load

    configure(log.value)
    loaded = load(scenario, overrides or ())
    prepared = Run(loaded, loaded.file.seed if seed is None else seed, narrate=not json)
    own = {kind: target for kind, _, target in (each.partition("=") for each in replace or ())}
    hosting = host_for(prepared, "inline" if mode is HostMode.INLINE else "processes", own, hang_after)
    conclude(prepared, execute(prepared, hosting, mode.value, out, WallClock() if realtime else None), json)


def conclude(prepared: "Run", result: "Result", json: bool) -> None:
    """Prints a result, and exits with its status."""
    if json:
        print_json(result)
    else:
        from klarsignal.cli.screen import show_result

        show_result(result, prepared.timeline.steps if prepared.timeline else {})
    if result.error:
        complain(result.error)
    raise typer.Exit({"pass": Status.PASSED, "fail": Status.FAILED, "error": Status.BROKEN}[result.verdict])


@app.command()
def replay(trace: Annotated[Path, typer.Argument(metavar="TRACE")], json: Json = False) -> None:
    """Run a trace's inputs again, and compare."""
    from klarsignal.bench.replay import replay as replayed

    found = replayed(trace)
    if json:
        print_json(found)
    elif found.equal:
        whole = "" if found.complete else " The recorded run was cut short, so only those were compared."
        print(
            f"Equal: all {found.events} events came again.{whole}\nVerdict {found.verdict}, sha256 {found.trace_sha256}"
        )
    else:
        print(printable(f"Different after {found.events} events: {found.difference}."))
        if found.recorded_version != found.version:
            print(printable(f"It was written by {found.recorded_version}. Only that version promises the same events."))
    raise typer.Exit(Status.PASSED if found.equal else Status.FAILED)
