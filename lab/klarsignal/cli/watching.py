"""What `run` and `hub` share: the pace, MQTT, and how a result is told."""

import math
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from klarsignal.cli.common import Status, complain, print_json

if TYPE_CHECKING:
    from klarsignal.bench.live import Live
    from klarsignal.bench.run import Run
    from klarsignal.results.model import Result
    from klarsignal.runtime.drive import Host, Pace

STATUSES = {"pass": Status.PASSED, "fail": Status.FAILED, "invalid": Status.BAD_INPUT, "error": Status.BROKEN}


def finite(value: float | None) -> float | None:
    if value is not None and not math.isfinite(value):
        raise typer.BadParameter("give a number.")
    return value


Out = Annotated[Path | None, typer.Option(metavar="DIR", help="Write the trace and the results here.")]
Realtime = Annotated[bool, typer.Option("--realtime", help="Pace the run to the clock.")]
Speed = Annotated[
    float | None,
    typer.Option(
        min=0.001,
        max=1e6,
        callback=finite,
        envvar="KLARSIGNAL_SPEED",
        metavar="N",
        help="Pace it to N times the clock.",
    ),
]
Hang = Annotated[float, typer.Option(min=0.1, metavar="SECONDS", help="A service that is silent this long has hung.")]
Mqtt = Annotated[
    str | None, typer.Option(metavar="URL", help="Publish state and take commands: mqtt[s]://[USER@]HOST[:PORT].")
]
MqttCa = Annotated[Path | None, typer.Option(metavar="FILE", help="Trust these certificates for mqtts://.")]

Around = Callable[["Run", "Live | None"], AbstractContextManager["Pace | None"]]
"""Stands between a run and its pace for as long as the run lasts."""


def watched(
    run: "Run",
    hosting: AbstractContextManager["Host"],
    mode: str,
    out: Path | None,
    speed: float | None,
    mqtt: str | None,
    mqtt_ca: Path | None,
    around: Around | None = None,
) -> "Result":
    from klarsignal.bench.live import Live
    from klarsignal.bench.run import execute

    def paced(pace: "Live | None") -> "Result":
        with around(run, pace) if around else nullcontext(pace) as followed:
            return execute(run, hosting, mode, out, followed)

    if mqtt is None:
        if mqtt_ca:
            raise typer.BadParameter("it needs --mqtt.", param_hint="--mqtt-ca")
        return paced(Live(speed) if speed else None)
    from klarsignal.mqtt.bridge import Bridge
    from klarsignal.mqtt.broker import Broker

    live, result = Live(speed), None
    bridge = Bridge(Broker.at(mqtt, mqtt_ca), run, live)
    try:
        result = paced(live)
    finally:
        bridge.close(result.verdict if result else None)
    return result


def tell(run: "Run", result: "Result", json: bool) -> Status:
    """Prints a result, and returns its exit status."""
    if json:
        print_json(result)
    else:
        from klarsignal.cli.screen import show_result

        show_result(result, run.timeline.steps if run.timeline else {})
    if result.error:
        complain(result.error)
    return STATUSES[result.verdict]
