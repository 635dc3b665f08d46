"""One run with an outside unit."""

from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from klarsignal.connect.gateway.gateway import Gateway
from klarsignal.connect.gateway.listener import GatewayListener
from klarsignal.connect.gateway.starter import UnitStarter
from klarsignal.connect.gateway.unit_command import UnitCommand, load_with, outside_train
from klarsignal.euroradio import NO_MAC, KeyFileError, Keys, NoMac, parse_keys
from klarsignal.inputs.yaml import InputError, Problem, read_text
from klarsignal.run.execution import Run, execute, host_for
from klarsignal.run.live_pace import LivePace
from klarsignal.runtime.drive import Pace
from klarsignal.runtime.errors import HostError
from klarsignal.runtime.event import Observer
from klarsignal.runtime.watchdog import HANG_S
from klarsignal.scenario.compile.load import Scenario
from klarsignal.verdict.results.result import External, Result

__all__ = ["keys_for", "load_with", "plug", "read_keys", "run_with_outside_unit", "started"]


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


def keys_for(unit: UnitCommand) -> Keys | NoMac:
    """Raises `InputError`."""
    return read_keys(Path(unit.radio_keys), False) if unit.radio_keys else NO_MAC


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
    gateway = Gateway(listener, run.scenario, train, patience_s, run.seed)
    try:
        gateway.admit(wait_s, speed, tell)
    except HostError as error:
        raise listener.explained(error, run.seed) from None
    if not gateway.lockstep and (speed is None or pace is None):
        pace = pace or LivePace()
        pace.set_speed(speed or 1.0)
    gateway.pace = pace
    run.observers.append(gateway)
    run.external = External(
        train, listener.unit.name if listener.unit else "", listener.keys is not NO_MAC, gateway.lockstep
    )
    return gateway


@contextmanager
def started(unit: UnitCommand, run: Run, patience_s: float, pace: LivePace | None = None) -> Iterator[Pace | None]:
    """Gives the run's pace, with a fresh unit on ports of its own. Raises `UnitError`, `SetupError` or `InputError`."""
    if (train := outside_train(run.scenario)) is None:
        yield pace
        return
    with (
        UnitStarter(unit.command, keys_for(unit)) as listener,
        closing(plug(listener, run, train, unit.wait_s, pace, unit.speed, patience_s)) as gateway,
    ):
        yield gateway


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
