"""`klarsignal service`: one kind of service, for a hub."""

from typing import Annotated

import typer

from klarsignal.cli.hub_options import ADDRESS, Keys, Ready, exit_on_sigterm
from klarsignal.cli.options import Log, LogLevel

app = typer.Typer()


@app.command()
def service(
    name: Annotated[
        str,
        typer.Argument(metavar="NAME", help="interlocking, rbc, objects, lineblock, obu, radio, world or dispatcher."),
    ],
    hub: Annotated[
        str, typer.Option(envvar="KLARSIGNAL_HUB", metavar="ADDRESS", help="Where the hub listens.")
    ] = ADDRESS,
    keys: Keys = None,
    wait_for_keys: Annotated[
        bool, typer.Option("--wait-for-keys", help="Wait until the hub has made the keys.")
    ] = False,
    ready_file: Ready = None,
    log: Log = LogLevel.INFO,
) -> None:
    """Run one service, such as the interlocking, for a hub.

    The hub gives the service its plant data.
    """
    from klarsignal.launch.logs import configure
    from klarsignal.launch.rendezvous import await_keys, readiness
    from klarsignal.launch.serving import serve

    configure(log.value)
    exit_on_sigterm()
    with readiness(ready_file) as ready:
        if wait_for_keys and keys:
            await_keys(keys, name)
        raise typer.Exit(serve(name, hub, keys, ready))
