"""The commands that run a scenario."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from klarsignal.cli import plugging
from klarsignal.cli.common import HostMode, Json, Log, LogLevel, Overrides, Seed, Status, print_json, printable
from klarsignal.cli.watching import STATUSES, Hang, Mqtt, MqttCa, Out, Realtime, Speed, finite, tell, watched

if TYPE_CHECKING:
    from klarsignal.results.model import Result

app = typer.Typer()


@app.command()
def run(
    scenario: Annotated[
        str, typer.Argument(metavar="SCENARIO", help="A path, a bundled example's name, or a folder of scenarios.")
    ],
    mode: Annotated[
        HostMode, typer.Option(help="A process for each service, or all in this one.")
    ] = HostMode.PROCESSES,
    realtime: Realtime = False,
    speed: Speed = None,
    seed: Seed = None,
    out: Out = None,
    overrides: Overrides = None,
    replace: Annotated[
        list[str] | None, typer.Option(metavar="KIND=MODULE:CLASS", help="Run your own class as a service.")
    ] = None,
    baseline: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Fail on what is worse than in this earlier --out of the folder.")
    ] = None,
    tolerance: Annotated[
        float, typer.Option(min=0, callback=finite, metavar="SECONDS", help="How much a margin may shrink.")
    ] = 0.1,
    external: plugging.External = None,
    gateway: plugging.Gateway = plugging.DEFAULT_GATEWAY,
    radio_port: plugging.RadioPort = plugging.DEFAULT_RADIO_PORT,
    radio_keys: plugging.RadioKeys = None,
    no_mac: plugging.NoMac = False,
    wait: plugging.Wait = plugging.DEFAULT_WAIT_S,
    mqtt: Mqtt = None,
    mqtt_ca: MqttCa = None,
    hang_after: Hang = 10.0,
    log: Log = LogLevel.WARNING,
    json: Json = False,
) -> None:
    """Run a scenario, or a folder of them, and judge it."""
    from klarsignal.bench.run import Run, host_for
    from klarsignal.launch.logs import configure

    configure(log.value)
    own = {kind: target for kind, _, target in (each.partition("=") for each in replace or ())}

    def run_one(path: str | Path, out: Path | None, narrate: bool = False) -> tuple[Run, "Result"]:
        loaded = plugging.load_for(path, overrides or (), external)
        prepared = Run(loaded, loaded.file.seed if seed is None else seed, narrate=narrate)
        hosting = host_for(prepared, "inline" if mode is HostMode.INLINE else "processes", own, hang_after)
        pace = speed or (1.0 if realtime else None)
        around = plugging.Socket(gateway, radio_port, radio_keys, no_mac, wait).around(loaded, pace)
        return prepared, watched(prepared, hosting, mode.value, out, pace, mqtt, mqtt_ca, around)

    if not _is_folder(scenario):
        if baseline:
            raise typer.BadParameter("it is for a folder of scenarios. Run the folder.", param_hint="--baseline")
        raise typer.Exit(tell(*run_one(scenario, out, narrate=not json), json))

    from klarsignal.bench.regression import read_baseline, run_folder, scenarios_in
    from klarsignal.cli.screen import show_entry, show_folder

    result = run_folder(
        scenarios_in(Path(scenario), out),
        lambda path, out: run_one(path, out)[1],
        out,
        read_baseline(baseline, out) if baseline else None,
        tolerance,
        lambda entry: None if json else show_entry(entry, baseline is not None),
    )
    print_json(result) if json else show_folder(result)
    raise typer.Exit(STATUSES[result.verdict])


def _is_folder(name: str) -> bool:
    """A folder that is named like a bundled example, as an `--out` often is, counts only if it holds YAML."""
    from klarsignal import examples

    if not os.path.isdir(name):  # noqa: PTH112 (Path raises on a name that is too long, and takes "" for ".")
        return False
    return name not in examples.scenarios() or any(Path(name).rglob("*.y*ml"))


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
