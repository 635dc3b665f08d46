"""The commands that are one process each, for compose and for separate machines."""

import signal
import sys
from pathlib import Path
from typing import Annotated, Final

import typer

from klarsignal.cli import plugging
from klarsignal.cli.common import Json, Log, LogLevel, Overrides, ScenarioArgument, Seed, print_json
from klarsignal.cli.watching import Hang, Mqtt, MqttCa, Out, Realtime, Speed, finite, tell, watched

app = typer.Typer()

ADDRESS: Final = "tcp://127.0.0.1:7629"

Keys = Annotated[
    Path | None,
    typer.Option(envvar="KLARSIGNAL_KEYS", metavar="DIR", help="CURVE keys, which are required beyond loopback."),
]
Ready = Annotated[
    Path | None,
    typer.Option(
        envvar="KLARSIGNAL_READY_FILE", metavar="FILE", help="It exists while all is well, for a health check."
    ),
]


@app.command()
def hub(
    scenario: ScenarioArgument,
    listen: Annotated[str, typer.Option(metavar="ADDRESS")] = ADDRESS,
    keys: Keys = None,
    make_keys: Annotated[bool, typer.Option("--make-keys", help="Make the keys, if --keys has none.")] = False,
    wait: Annotated[
        float, typer.Option(min=0.1, callback=finite, metavar="SECONDS", help="For the services, and an outside unit.")
    ] = 120.0,
    realtime: Realtime = False,
    speed: Speed = None,
    seed: Seed = None,
    out: Out = None,
    overrides: Overrides = None,
    external: plugging.External = None,
    gateway: plugging.Gateway = plugging.DEFAULT_GATEWAY,
    radio_port: plugging.RadioPort = plugging.DEFAULT_RADIO_PORT,
    radio_keys: plugging.RadioKeys = None,
    no_mac: plugging.NoMac = False,
    mqtt: Mqtt = None,
    mqtt_ca: MqttCa = None,
    hang_after: Hang = 10.0,
    ready_file: Ready = None,
    log: Log = LogLevel.INFO,
    json: Json = False,
) -> None:
    """Run a scenario on services that are started apart, and judge it."""
    from klarsignal.bench.run import Run
    from klarsignal.launch.joining import gathered, readiness
    from klarsignal.launch.kinds import KINDS
    from klarsignal.launch.logs import configure
    from klarsignal.runtime.zeromq import keys as curve
    from klarsignal.runtime.zeromq.hub import Hub

    configure(log.value)
    _exit_on_sigterm()
    loaded = plugging.load_for(scenario, overrides or (), external)
    run = Run(loaded, loaded.file.seed if seed is None else seed, narrate=not json)
    if make_keys and keys is None:
        raise typer.BadParameter("it needs --keys.", param_hint="--make-keys")
    if make_keys and keys and not (keys / "hub.key_secret").exists():
        curve.make_keys(keys)
    with (
        readiness(ready_file) as ready,
        Hub(run.scenario.deployment, run.seed, listen, keys=keys, hang_s=hang_after, known=KINDS) as host,
    ):
        ready()
        pace = speed or (1.0 if realtime else None)
        around = plugging.Socket(gateway, radio_port, radio_keys, no_mac, wait).around(loaded, pace)
        result = watched(run, gathered(host, wait), "hub", out, pace, mqtt, mqtt_ca, around)
        status = tell(run, result, json)
        # Compose stops all containers when the first service exits, which must not cost the hub its verdict.
        signal.signal(signal.SIGTERM, signal.SIG_IGN)
        host.close(result.error)
    raise typer.Exit(status)


@app.command()
def service(
    name: Annotated[
        str,
        typer.Argument(metavar="NAME", help="interlocking, rbc, objects, lineblock, obu, radio, world or dispatcher."),
    ],
    hub: Annotated[str, typer.Option(envvar="KLARSIGNAL_HUB", metavar="ADDRESS")] = ADDRESS,
    keys: Keys = None,
    wait_for_keys: Annotated[bool, typer.Option("--wait-for-keys", help="Until the hub has made them.")] = False,
    ready_file: Ready = None,
    log: Log = LogLevel.INFO,
) -> None:
    """Run one kind of service for a hub, which gives it its plant data."""
    from klarsignal.launch.joining import await_keys, readiness
    from klarsignal.launch.logs import configure
    from klarsignal.launch.serving import serve

    configure(log.value)
    _exit_on_sigterm()
    with readiness(ready_file) as ready:
        if wait_for_keys and keys:
            await_keys(keys, name)
        raise typer.Exit(serve(name, hub, keys, ready))


@app.command()
def keys(folder: Annotated[Path, typer.Argument(metavar="DIR")], json: Json = False) -> None:
    """Make the CURVE keys for a hub and its services."""
    from klarsignal.runtime.zeromq.keys import make_keys

    made = [str(path) for path in make_keys(folder)]
    if json:
        print_json({"files": made})
    else:
        print(*made, sep="\n")
        print("The hub needs hub.key_secret and service.key. Each service needs service.key_secret and hub.key.")


def _exit_on_sigterm() -> None:
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
