"""The commands and options for an on-board unit that runs outside the bench."""

from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NamedTuple

import typer

from klarsignal.cli.common import Json, Overrides, Status, complain, print_json, printable
from klarsignal.cli.watching import Around, Speed

if TYPE_CHECKING:
    from klarsignal.bench.live import Live
    from klarsignal.bench.run import Run
    from klarsignal.gateway.conformance import Finding
    from klarsignal.gateway.door import Door
    from klarsignal.runtime.drive import Pace
    from klarsignal.scenario.load import Scenario

app = typer.Typer()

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


class Socket(NamedTuple):
    """Where and how an outside unit plugs in."""

    gateway: str
    radio_port: int
    keys: Path | None
    no_mac: bool
    wait_s: float

    def open(self, whose: str) -> "Door":
        from klarsignal.gateway.door import Door
        from klarsignal.gateway.plugged import read_keys

        door = Door(read_keys(self.keys, self.no_mac), *host_and_port(self.gateway, "--gateway"), self.radio_port)
        complain(
            f"Waiting {self.wait_s:g} s for {whose}. Train side: {door.address}. "
            f"Euroradio: {door.host}:{door.radio_port}, {'with no MAC' if self.no_mac else 'with the MAC'}."
        )
        return door

    def around(self, scenario: "Scenario", speed: float | None) -> Around | None:
        """Listens, and waits for the unit, if the scenario has a train with an outside one."""
        trains = [train.id for train in scenario.trains.values() if train.entry.external]
        if len(trains) > 1:
            raise typer.BadParameter(f"only one train can have an outside unit, not {' and '.join(trains)}.")
        if not trains:
            return None
        (train,) = trains

        @contextmanager
        def plugged(run: "Run", pace: "Live | None") -> Iterator["Pace"]:
            from klarsignal.gateway.plugged import plug

            with (
                self.open(f"the unit of train {train}") as door,
                closing(plug(door, run, train, self.wait_s, pace, speed, tell=complain)) as gateway,
            ):
                yield gateway

        return plugged


def load_for(scenario: str | Path, overrides: Iterable[str], external: str | None) -> "Scenario":
    if external is None:
        from klarsignal.scenario.load import load

        return load(scenario, overrides)
    from klarsignal.gateway.plugged import load_with

    return load_with(scenario, overrides, external)


def host_and_port(text: str, option: str) -> tuple[str, int]:
    host, _, port = text.removeprefix("tcp://").rpartition(":")
    if not host or not port.isdecimal() or len(port) > 5 or int(port) > 65535:
        raise typer.BadParameter("write it as HOST:PORT, such as 127.0.0.1:7630.", param_hint=option)
    return host, int(port)


@app.command()
def obu(
    connect: Connect = f"tcp://{DEFAULT_GATEWAY}",
    radio_keys: RadioKeys = None,
    no_mac: NoMac = False,
    realtime: Annotated[
        bool, typer.Option("--realtime", help="Let the bench run by the clock, not in lockstep.")
    ] = False,
    unit_id: Annotated[int, typer.Option(min=0, max=(1 << 24) - 1, metavar="N", help="NID_ENGINE.")] = 1,
    wait: Wait = DEFAULT_WAIT_S,
) -> None:
    """Run our own on-board unit as an outside program."""
    from klarsignal.gateway.client import attend
    from klarsignal.gateway.own_unit import OwnUnit
    from klarsignal.gateway.plugged import read_keys
    from klarsignal.gateway.protocol import VERSION, Hello

    keys, hello = read_keys(radio_keys, no_mac), Hello(VERSION, "klarsignal obu", not realtime)
    attend(connect, hello, lambda welcome, host: OwnUnit(welcome, host, keys, hello.lockstep, unit_id), wait)


@app.command()
def evc(
    simulator: Annotated[str, typer.Option(metavar="HOST:PORT", help="The EVC's text bridge to evc_sim.")],
    dmi: Annotated[str, typer.Option(metavar="HOST:PORT", help="The EVC's text bridge to evc_dmi.")],
    vehicle: Annotated[str, typer.Option(metavar="KEY", help="Its vehicle in the EVC's config.json.")] = "klarsignal",
    connect: Connect = f"tcp://{DEFAULT_GATEWAY}",
    wait: Wait = DEFAULT_WAIT_S,
) -> None:
    """Join the open-source EVC of github.com/cesarBLG/ETCS to the bench."""
    from klarsignal.gateway.client import attend
    from klarsignal.gateway.evc import EvcAdapter
    from klarsignal.gateway.protocol import VERSION, Hello

    bridges = host_and_port(simulator, "--simulator"), host_and_port(dmi, "--dmi")
    hello = Hello(VERSION, "cesarBLG/ETCS")
    attend(connect, hello, lambda welcome, host: EvcAdapter(welcome, host, *bridges, vehicle), wait)


@app.command()
def conformance(
    external: Annotated[
        str, typer.Option("--external", "--gateway", metavar="HOST:PORT", help="Where the unit's train side connects.")
    ] = DEFAULT_GATEWAY,
    radio_port: RadioPort = DEFAULT_RADIO_PORT,
    radio_keys: RadioKeys = None,
    no_mac: NoMac = False,
    case: Annotated[list[str] | None, typer.Option(metavar="NAME", help="Only these cases.")] = None,
    wait: Wait = DEFAULT_WAIT_S,
    speed: Speed = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write the results and each case's trace here.")
    ] = None,
    overrides: Overrides = None,
    json: Json = False,
) -> None:
    """Run the boundary cases against an outside unit, and judge it clause by clause."""
    from klarsignal.formats.findings import known
    from klarsignal.gateway.cases import CASES
    from klarsignal.gateway.conformance import examine

    try:
        wanted = [known(name, (each.name for each in CASES), "case") for name in case or ()]
    except ValueError as error:
        raise typer.BadParameter(str(error), param_hint="--case") from None

    if ":" not in external:
        hint = f"each case has its own train, so give where the unit connects, such as {DEFAULT_GATEWAY}."
        raise typer.BadParameter(hint, param_hint="--external")

    def tell(finding: "Finding") -> None:
        if not json:
            print(f"{'pass' if finding.passed else 'FAIL'}  {finding.clause:<14}{finding.text}", flush=True)
            if finding.problem:
                print(printable(f"{'':<20}{finding.problem}"))

    with Socket(external, radio_port, radio_keys, no_mac, wait).open("the unit") as door:
        cases = (each for each in CASES if not wanted or each.name in wanted)
        result = examine(door, cases, overrides or (), out, wait, speed, tell)
    if json:
        print_json(result)
    else:
        print(
            printable(f"{sum(each.passed for each in result.clauses)} of {len(result.clauses)} passed: {result.unit}")
        )
    raise typer.Exit(Status.PASSED if result.verdict == "pass" else Status.FAILED)
