"""The public Python API. Every other module of `klarsignal` is internal, apart from those that docs/api.md names."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path

from klarsignal.bench.run import Mode, Run, execute, host_for
from klarsignal.files import InputError
from klarsignal.results.model import Result
from klarsignal.runtime.drive import WallClock
from klarsignal.scenario.load import Scenario, load

__all__ = ["InputError", "Result", "Scenario", "load", "run"]


def run(
    scenario: Scenario | str | PathLike[str],
    *,
    seed: int | None = None,
    mode: Mode = "inline",
    out: str | PathLike[str] | None = None,
    realtime: bool = False,
    replace: Mapping[str, str] | None = None,
) -> Result:
    """Runs a scenario, as `klarsignal run` does. `replace` maps a kind of service to your own, as "module:Class"."""
    if mode not in ("inline", "processes"):
        raise ValueError(f'mode is "inline" or "processes", not {mode!r}')
    loaded = scenario if isinstance(scenario, Scenario) else load(scenario)
    prepared = Run(loaded, loaded.file.seed if seed is None else seed)
    hosting = host_for(prepared, mode, replace or {}, hang_s=10.0)
    return execute(prepared, hosting, mode, None if out is None else Path(out), WallClock() if realtime else None)
