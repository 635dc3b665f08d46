"""The options for an on-board unit that runs outside the bench."""

from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NamedTuple

import typer

from klarsignal.cli.options import complain
from klarsignal.cli.run_options import Around

if TYPE_CHECKING:
    from klarsignal.connect.gateway.listener import GatewayListener
    from klarsignal.run.execution import Run
    from klarsignal.run.live_pace import LivePace
    from klarsignal.runtime.drive import Pace
    from klarsignal.scenario.compile.load import Scenario

DEFAULT_GATEWAY = "127.0.0.1:7630"
DEFAULT_RADIO_PORT = 30993
DEFAULT_WAIT_S = 60.0
External = Annotated[str | None, typer.Option(metavar="TRAIN", help="An outside unit takes this train's unit's place.")]
Gateway = Annotated[str, typer.Option(metavar="HOST:PORT", help="Where its train side connects. Port 0 is any.")]
RadioPort = Annotated[int, typer.Option(min=0, max=65535, metavar="PORT", help="Where it calls the RBC. 0 is any.")]
RadioKeys = Annotated[Path | None, typer.Option("--radio-keys", metavar="FILE", help="The Euroradio keys.")]
NoMac = Annotated[bool, typer.Option("--no-mac", help="Euroradio with no keys and no MAC.")]
Wait = Annotated[float, typer.Option(min=0.1, max=1e6, metavar="SECONDS", help="How long to wait for the other side.")]
Connect = Annotated[str, typer.Option(metavar="ADDRESS", help="The bench's train side.")]


class OutsideUnitOptions(NamedTuple):
    """Where and how an outside unit plugs in."""

    gateway: str
    radio_port: int
    keys: Path | None
    no_mac: bool
    wait_s: float

    def open(self, whose: str) -> "GatewayListener":
        from klarsignal.connect.gateway.listener import GatewayListener
        from klarsignal.connect.gateway.outside_run import read_keys

        listener = GatewayListener(
            read_keys(self.keys, self.no_mac), *host_and_port(self.gateway, "--gateway"), self.radio_port
        )
        complain(
            f"Waiting {self.wait_s:g} s for {whose}. Train side: {listener.address}. "
            f"Euroradio: {listener.host}:{listener.radio_port}, {'with no MAC' if self.no_mac else 'with the MAC'}."
        )
        return listener

    def around(self, scenario: "Scenario", speed: float | None) -> Around | None:
        """Listens, and waits for the unit, if the scenario has a train with an outside one."""
        trains = [train.id for train in scenario.trains.values() if train.entry.external]
        if len(trains) > 1:
            raise typer.BadParameter(f"only one train can have an outside unit, not {' and '.join(trains)}.")
        if not trains:
            return None
        (train,) = trains

        @contextmanager
        def plugged(run: "Run", pace: "LivePace | None") -> Iterator["Pace"]:
            from klarsignal.connect.gateway.outside_run import plug

            with (
                self.open(f"the unit of train {train}") as listener,
                closing(plug(listener, run, train, self.wait_s, pace, speed, tell=complain)) as gateway,
            ):
                yield gateway

        return plugged


def load_for(scenario: str | Path, overrides: Iterable[str], external: str | None) -> "Scenario":
    if external is None:
        from klarsignal.scenario.compile.load import load

        return load(scenario, overrides)
    from klarsignal.connect.gateway.outside_run import load_with

    return load_with(scenario, overrides, external)


def host_and_port(text: str, option: str) -> tuple[str, int]:
    host, _, port = text.removeprefix("tcp://").rpartition(":")
    if not host or not port.isdecimal() or len(port) > 5 or int(port) > 65535:
        raise typer.BadParameter("write it as HOST:PORT, such as 127.0.0.1:7630.", param_hint=option)
    return host, int(port)
