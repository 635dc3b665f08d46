"""The public Python API. Every other module of `klarsignal` is internal, apart from those that docs/api.md names."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import AbstractContextManager, nullcontext
from os import PathLike, fspath
from pathlib import Path
from typing import Any

from klarsignal.connect.gateway.peer_commands import OUTSIDE_RBC, WAIT_S, PeerCommands, marking
from klarsignal.inputs.schema.problem_list import known
from klarsignal.inputs.yaml import InputError
from klarsignal.run.execution import Mode, Run, execute, host_for
from klarsignal.run.folder_lock import held
from klarsignal.run.live_pace import LivePace
from klarsignal.run.replay import scenario_of
from klarsignal.run.result_kinds import TRACE
from klarsignal.run.trace_listing import Selection, as_object, known_messages, known_types
from klarsignal.runtime.drive import Pace, WallClock
from klarsignal.runtime.trace import TraceReader
from klarsignal.runtime.watchdog import HANG_S
from klarsignal.scenario.compile.load import Scenario, load, load_texts
from klarsignal.studies.explore import campaign as search
from klarsignal.studies.explore.answer import Extent
from klarsignal.studies.explore.model import ExploreResult
from klarsignal.studies.headway import HeadwayResult
from klarsignal.studies.headway import headway as least_headway
from klarsignal.studies.plan import plan_for
from klarsignal.studies.progress import Sitting
from klarsignal.studies.rate.model import RateResult
from klarsignal.studies.soak import campaign
from klarsignal.studies.soak.model import SoakResult
from klarsignal.studies.trial import STUDY_HANG_S
from klarsignal.studies.workers.pools import open_pool
from klarsignal.verdict.results.result import Result
from klarsignal.views.report.writing import (
    write_headway,
    write_rate_report,
    write_run_report,
    write_search_report,
    write_soak_report,
)

__all__ = [
    "ExploreResult",
    "HeadwayResult",
    "InputError",
    "RateResult",
    "Result",
    "Scenario",
    "SoakResult",
    "explore",
    "headway",
    "load",
    "rate",
    "run",
    "soak",
    "trace",
]


def run(
    scenario: Scenario | str | PathLike[str],
    *,
    seed: int | None = None,
    mode: Mode = "inline",
    out: str | PathLike[str] | None = None,
    realtime: bool = False,
    replace: Mapping[str, str] | None = None,
    hang_after: float = HANG_S,
    unit_command: str | None = None,
    rbc_command: str | None = None,
    external: str | None = None,
    radio_keys: str | PathLike[str] | None = None,
    wait: float | None = None,
    speed: float | None = None,
) -> Result:
    """Runs a scenario, as `klarsignal run` does. `replace` maps a kind of service to your own, as "module:Class"."""
    _check_mode(mode)
    loaded = scenario if isinstance(scenario, Scenario) else load(scenario)
    peers = _peers(unit_command, rbc_command, radio_keys, wait or WAIT_S, speed)
    marks = marking(loaded, external) if unit_command is not None or external is not None else []
    if marks := marks + [OUTSIDE_RBC] * (rbc_command is not None):
        loaded = load_texts(loaded.name, loaded.files, (*loaded.overrides, *marks), loaded.defaults)
    prepared = Run(loaded, loaded.file.seed if seed is None else seed)
    hosting = host_for(prepared, mode, replace or {}, hang_after)
    folder = _folder(out)
    with held(folder):
        with _paced(prepared, peers, realtime, hang_after) as pace:
            result = execute(prepared, hosting, mode, folder, pace)
        if folder:
            write_run_report(folder, prepared.scenario, result)
    return result


def soak(
    scenario: str | PathLike[str],
    *,
    runs: int | None = None,
    duration_s: float | None = None,
    seed: int | None = None,
    overrides: Iterable[str] = (),
    sweep: Mapping[str, Iterable[object]] | None = None,
    mode: Mode = "inline",
    jobs: int | None = 1,
    scheduler: str | None = None,
    out: str | PathLike[str] | None = None,
    resume: bool = False,
    compare: int = 2,
    shrink: int = 3,
    replace: Mapping[str, str] | None = None,
    hang_after: float = STUDY_HANG_S,
    unit_command: str | None = None,
    rbc_command: str | None = None,
    external: str | None = None,
    radio_keys: str | PathLike[str] | None = None,
    wait: float | None = None,
    speed: float | None = None,
) -> SoakResult:
    """Runs many seeds, as `klarsignal soak` does. With more than one job, call it under `if __name__ == "__main__"`."""
    _check_mode(mode)
    swept = {
        key: [values] if isinstance(values, str) else [str(value) for value in values]
        for key, values in (sweep or {}).items()
    }
    extent = campaign.Extent(
        runs=runs,
        duration_s=duration_s,
        jobs=jobs,
        scheduler=scheduler,
        out=_folder(out),
        resume=resume,
        compare=compare,
        shrink=shrink,
    )
    peers = _peers(unit_command, rbc_command, radio_keys, wait or hang_after, speed)
    plan = plan_for(fspath(scenario), overrides, swept, seed, mode, replace, hang_after, peers, external)
    return campaign.soak(plan, extent, stored=write_soak_report)


def explore(
    scenario: str | PathLike[str],
    *,
    faults: int = 1,
    only: Iterable[str] | None = None,
    from_: str | None = None,
    until: str | None = None,
    sample: int | None = None,
    seed: int = 0,
    overrides: Iterable[str] = (),
    out: str | PathLike[str] | None = None,
    duration_s: float | None = None,
    resume: bool = False,
    jobs: int | None = 1,
    scheduler: str | None = None,
    replace: Mapping[str, str] | None = None,
    hang_after: float = STUDY_HANG_S,
) -> ExploreResult:
    """Tries every list of up to `faults` faults, as `klarsignal explore` does. `jobs` is as for `soak`."""
    question = search.question_of(only, from_, until)
    plan = plan_for(fspath(scenario), overrides, replace=replace, hang_s=hang_after)
    sitting = Sitting(duration_s=duration_s, jobs=jobs, scheduler=scheduler, out=_folder(out), resume=resume)
    return search.explore(plan, question, Extent(faults, sample, seed), sitting, stored=write_search_report).result


def headway(
    scenario: str | PathLike[str],
    *,
    stock: Iterable[str] = (),
    share: float = 0.95,
    runs: int = 100,
    seed: int | None = None,
    overrides: Iterable[str] = (),
    jobs: int | None = 1,
    out: str | PathLike[str] | None = None,
    replace: Mapping[str, str] | None = None,
    hang_after: float = STUDY_HANG_S,
) -> HeadwayResult:
    """Finds how closely the second train can follow the first, as `klarsignal headway` does."""
    plan = plan_for(fspath(scenario), overrides, seed=seed, replace=replace, hang_s=hang_after)
    with open_pool(jobs, None, hang_after) as pool:
        found = least_headway(plan, pool, list(stock), share, runs)
    if out is not None:
        write_headway(Path(out), plan.scenarios[0], found)
    return found.result


def trace(
    path: str | PathLike[str],
    *,
    train: str | None = None,
    message: int | Iterable[int] = (),
    type: str | Iterable[str] = (),
) -> Iterator[dict[str, Any]]:
    """The events of a trace, or of a run's `out`, as `klarsignal trace --format jsonl` gives them.

    `message` and `type` are as its options. One that is not known raises `ValueError`.
    """
    reader = TraceReader(Path(path) / TRACE if Path(path).is_dir() else Path(path))
    if train is not None:
        train = known(str(train), scenario_of(reader).trains, "train")
    messages = known_messages([message] if isinstance(message, int | str) else message)
    wanted = Selection(train, messages=messages, types=known_types([type] if isinstance(type, str) else type))
    return map(as_object, wanted.of(reader))


def rate(
    scenario: str | PathLike[str],
    *,
    of: str,
    precision: float = 0.2,
    runs: int = 50_000,
    trains_per_day: float | None = None,
    seed: int | None = None,
    overrides: Iterable[str] = (),
    out: str | PathLike[str] | None = None,
    duration_s: float | None = None,
    resume: bool = False,
    jobs: int | None = 1,
    scheduler: str | None = None,
    replace: Mapping[str, str] | None = None,
    hang_after: float = STUDY_HANG_S,
) -> RateResult:
    """Works out how often a rare thing happens, as `klarsignal rate` does. `jobs` is as for `soak`."""
    from klarsignal.studies.rate import campaign as rare  # The rest needs no NumPy.

    plan = plan_for(fspath(scenario), overrides, seed=seed, replace=replace, hang_s=hang_after)
    sitting = Sitting(duration_s=duration_s, jobs=jobs, scheduler=scheduler, out=_folder(out), resume=resume)
    return rare.rate(plan, rare.Question(of, precision, runs, trains_per_day), sitting, stored=write_rate_report)


def _check_mode(mode: str) -> None:
    if mode not in ("inline", "processes"):
        raise ValueError(f'mode is "inline" or "processes", not {mode!r}')


def _folder(out: str | PathLike[str] | None) -> Path | None:
    return None if out is None else Path(out)


def _peers(
    unit: str | None, rbc: str | None, keys: str | PathLike[str] | None, wait_s: float, speed: float | None
) -> PeerCommands | None:
    if speed is not None and not speed > 0:
        raise ValueError(f"the speed must be above 0, not {speed}")
    if unit is not None or rbc is not None:
        return PeerCommands(unit, fspath(keys) if keys else None, wait_s, speed, rbc)
    if keys or speed:
        raise ValueError("radio_keys and speed are for an outside program: give unit_command or rbc_command")
    return None


def _paced(run: Run, peers: PeerCommands | None, realtime: bool, hang_s: float) -> AbstractContextManager[Pace | None]:
    if peers is None:
        return nullcontext(WallClock() if realtime else None)
    from klarsignal.connect.gateway.outside_run import started

    return started(peers, run, hang_s, LivePace(peers.speed or 1.0) if realtime else None)
