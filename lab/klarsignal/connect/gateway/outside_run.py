"""One run with an outside unit."""

from collections.abc import Callable, Iterable
from os import PathLike
from pathlib import Path

from klarsignal.connect.gateway.gateway import Gateway
from klarsignal.connect.gateway.listener import GatewayListener
from klarsignal.euroradio import NO_MAC, KeyFileError, Keys, NoMac, parse_keys
from klarsignal.inputs.schema.problem_list import known
from klarsignal.inputs.yaml import InputError, Problem, quoted, read_text
from klarsignal.run.execution import Run, execute, host_for
from klarsignal.run.live_pace import LivePace
from klarsignal.runtime.event import Observer
from klarsignal.runtime.watchdog import HANG_S
from klarsignal.scenario.compile.load import Scenario, load
from klarsignal.verdict.results.result import External, Result


def read_keys(path: Path | None, no_mac: bool) -> Keys | NoMac:
    """Going without a MAC has to be asked for. Raises `InputError`."""
    if (path is None) != no_mac:
        text = "give either --radio-keys FILE, with a line `* * KEY` of 48 hex digits, or --no-mac to go without."
        raise InputError(Problem("Euroradio", None, text))
    try:
        return NO_MAC if path is None else parse_keys(read_text(path), str(path))
    except KeyFileError as error:
        place, _, text = str(error).partition(": ")
        raise InputError(Problem(place, None, text)) from None


def load_with(scenario: str | PathLike[str], overrides: Iterable[str], train: str) -> Scenario:
    """The choice of train goes into the overrides, and so into the trace. Raises `InputError`."""
    overrides = list(overrides)
    try:
        known(train, load(scenario, overrides).trains, "train")
    except ValueError as error:
        raise InputError(Problem("--external", None, str(error))) from None
    key = f"trains.{quoted(train)}"
    return load(scenario, [*overrides, f"{key}.external=true"])


def plug(
    listener: GatewayListener,
    run: Run,
    train: str,
    wait_s: float,
    pace: LivePace | None,
    speed: float | None,
    patience_s: float = 10.0,
    tell: Callable[[str], None] = lambda _: None,
) -> Gateway:
    """Waits for the unit, and returns the run's pace. `pace` keeps to `speed`, if there is one.

    A unit that is not in lockstep is always run by the clock.
    """
    gateway = Gateway(listener, run.scenario, train, patience_s)
    gateway.admit(wait_s, speed, tell)
    if not gateway.lockstep and speed is None:
        pace = pace or LivePace()
        pace.set_speed(1.0)
    gateway.pace = pace
    run.observers.append(gateway)
    run.external = External(
        train, listener.unit.name if listener.unit else "", listener.keys is not NO_MAC, gateway.lockstep
    )
    return gateway


def run_with_outside_unit(
    listener: GatewayListener,
    scenario: Scenario,
    train: str,
    observer: Observer | None = None,
    out: Path | None = None,
    wait_s: float = 60.0,
    speed: float | None = None,
    patience_s: float = 10.0,
) -> Result:
    """Inline."""
    run = Run(scenario, scenario.file.seed, [observer] if observer else [])
    gateway = plug(listener, run, train, wait_s, LivePace(speed) if speed else None, speed, patience_s)
    try:
        return execute(run, host_for(run, "inline", {}, HANG_S), "inline", out, gateway)
    finally:
        gateway.close()
