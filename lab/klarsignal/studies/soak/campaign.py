"""A whole soak: the seeds, the comparison with real processes, the shrinking, and the result."""

import time
from collections.abc import Callable, Iterator
from contextlib import closing, nullcontext
from pathlib import Path
from typing import Final

import msgspec
from msgspec import Struct

from klarsignal.inputs.yaml import InputError, Problem
from klarsignal.launch.program import find_program
from klarsignal.run.execution import (
    Mode,
    Run,
    command,
    execute,
    host_for,
    input_hashes,
    parameters_of,
)
from klarsignal.run.output import as_json, writable, write_file
from klarsignal.run.result_kinds import JUNIT, REPORT, RESULT, SHRUNK
from klarsignal.runtime import log
from klarsignal.runtime.errors import HangError, HostError, SetupError, UnitError
from klarsignal.runtime.version import VERSION
from klarsignal.studies.plan import SEEDS_END, StudyPlan
from klarsignal.studies.shrink import Shrunk, Unrepeatable, shrink
from klarsignal.studies.soak.model import Comparison, Failure, SoakResult, Threshold
from klarsignal.studies.soak.store import Store, open_store
from klarsignal.studies.soak.summary import WORST_FIRST, by_rate, checks, label, point_result, suites_of
from klarsignal.studies.soak.tally import Point, Tally
from klarsignal.studies.statistics import get_ready
from klarsignal.studies.trial import Trial, run_seeds
from klarsignal.studies.workers.pools import Pool, in_order, open_pool
from klarsignal.verdict.results.junit import junit_xml
from klarsignal.verdict.results.result import OUTCOMES

_SAVE_EVERY_S: Final = 1.0
_decode = msgspec.msgpack.Decoder(list[Trial]).decode

Watcher = Callable[[Tally], None]


class Extent(Struct, frozen=True, kw_only=True):
    """How much to do, and where. None of it changes what a seed gives."""

    runs: int | None = None
    """Seeds at each point."""
    duration_s: float | None = None
    """Wall time, over all sittings."""
    jobs: int | None = None
    scheduler: str | None = None
    out: Path | None = None
    resume: bool = False
    compare: int = 2
    shrink: int = 3


def soak(
    plan: StudyPlan,
    extent: Extent,
    watcher: Watcher | None = None,
    stored: Callable[[Path, SoakResult], None] = lambda *_: None,
) -> SoakResult:
    """`stored` is told when the result is in its folder, which is still held."""
    _check(plan, extent)
    out = extent.out
    # The pool comes first, so that a cluster that cannot be used leaves the folder as it is.
    with (
        open_pool(extent.jobs, extent.scheduler, plan.job.hang_s) as pool,
        open_store(out, plan, extent.resume) if out else nullcontext() as store,
    ):
        tally = store.tally if store else Tally([Point() for _ in plan.swept])
        if pool.window() > 1:
            get_ready()
        _run_seeds(plan, extent, pool, tally, store, watcher)
        rare = [list(by_rate(plan, index, point, pool)) for index, point in enumerate(tally.points)]
        result = _result(
            plan, tally, rare, list(_compare(plan, tally, extent.compare)), list(_shrink(plan, tally, extent))
        )
        if out and store:
            write_file(out / JUNIT, junit_xml(suites_of(result)))
            write_file(out / RESULT, as_json(result))
            with writable(out):
                if (out / REPORT).is_file():  # It tells of fewer runs, and the new one may fail.
                    (out / REPORT).unlink()
            store.save(finished=True)
            stored(out, result)
    return result


def _check(plan: StudyPlan, extent: Extent) -> None:
    if extent.runs is None and extent.duration_s is None:
        raise InputError(Problem("soak", None, "say how much to run: --runs 1000, or --duration 10min."))
    if extent.runs is not None and not 0 < extent.runs <= SEEDS_END - plan.first_seed:
        raise InputError(Problem("--runs", None, f"give at least 1, and let no seed be above {SEEDS_END - 1}."))
    if extent.duration_s is not None and not extent.duration_s > 0:
        raise InputError(Problem("--duration", None, "give a time above 0 s."))
    if extent.resume and extent.out is None:
        raise InputError(Problem("--resume", None, "name the soak's folder with --out."))
    if plan.job.peers and any(each.file.soak and each.file.soak.by == "rate" for each in plan.scenarios):
        raise InputError(Problem("soak.by", None, 'thresholds "by: rate" need our own unit and RBC. Set soak.by=runs.'))
    if plan.job.peers and extent.scheduler is None:
        from klarsignal.connect.gateway.outside_run import keys_for

        for each in (plan.job.peers.unit, plan.job.peers.rbc):
            if each is not None:
                find_program(each)
        keys_for(plan.job.peers)


def _run_seeds(
    plan: StudyPlan, extent: Extent, pool: Pool, tally: Tally, store: Store | None, watcher: Watcher | None
) -> None:
    """Nothing is saved on the way out of Ctrl-C, which may have come half-way through a batch."""
    end = SEEDS_END if extent.runs is None else plan.first_seed + extent.runs
    seeds, saved_s = range(plan.first_seed + tally.seeds, end), time.monotonic()
    started_s = saved_s - tally.wall_s
    if store:
        store.save()
    limit_s = extent.duration_s or float("inf")
    batches = in_order(pool, run_seeds, msgspec.msgpack.encode(plan.job), seeds, extent.duration_s is not None)
    with closing(batches):
        while tally.wall_s < limit_s and (batch := _next(batches, tally, store)):
            trials = _decode(batch)
            for trial in trials:
                tally.add(trial)
            tally.wall_s = time.monotonic() - started_s
            if store:
                store.add(trials)
                if time.monotonic() - saved_s >= _SAVE_EVERY_S:
                    store.save()
                    saved_s = time.monotonic()
            if watcher:
                watcher(tally)
    if store:
        store.save()


def _next(batches: Iterator[bytes], tally: Tally, store: Store | None) -> bytes | None:
    try:
        return next(batches, None)
    except (HostError, InputError) as error:
        if store is None:
            raise
        store.save()
        if isinstance(error, InputError | SetupError):
            raise
        kept = f"Runs that are kept: {tally.trials}. Add --resume to the same command to go on."
        text = str(error) if "\n" in str(error) else f"{str(error).removesuffix('.')}."
        raise type(error)(f"{text}\n{kept}") from error


def _compare(plan: StudyPlan, tally: Tally, count: int) -> Iterator[Comparison]:
    """The first failing seed if there is one, and then seeds spread over the soak."""
    if plan.job.peers:
        return  # An outside program need not repeat itself, so two traces would say nothing of the hosts.
    count, points = min(count, tally.trials) * (plan.job.mode == "inline"), len(tally.points)
    spread = (divmod((2 * index + 1) * tally.trials // (2 * count), points) for index in range(count))
    sample = [(each.seed, each.point) for each in tally.failures[:1] if each.finding.what != "error"]
    sample += [(plan.first_seed + offset, point) for offset, point in spread]
    for seed, point in list(dict.fromkeys(sample))[:count]:
        modes: tuple[Mode, ...] = ("inline", "processes")
        runs = {mode: Run(plan.scenarios[point].for_seed(seed), seed) for mode in modes}
        inline, processes = (
            execute(run, host_for(run, mode, plan.job.replace, plan.job.hang_s), mode).trace_sha256
            for mode, run in runs.items()
        )
        yield Comparison(seed, point, inline, processes, inline == processes)


def _shrink(plan: StudyPlan, tally: Tally, extent: Extent) -> Iterator[Shrunk]:
    """The first run of each kind of failure, the worst kinds first."""
    failing = {
        key: (index, kind)
        for index, point in reversed(list(enumerate(tally.points)))
        for key, kind in point.kinds.items()
        if kind.first.fails and key != kind.first.what
    }
    ranked = sorted(failing.values(), key=lambda each: (WORST_FIRST.index(each[1].first.what), each[1].seed))
    for number, (index, kind) in enumerate(ranked[: extent.shrink], 1):
        folder = extent.out and extent.out / SHRUNK / f"{number}-seed-{kind.seed}"
        try:
            shrunk = shrink(plan, index, kind.seed, folder, kind.first)
        except (Unrepeatable, HangError):
            continue  # The seed keeps its own command, and the soak its result.
        except UnitError as error:
            log.write("warning", "a failure is not shrunk", "soak", 0, detail=str(error))
            continue
        if shrunk:
            yield shrunk


def _result(
    plan: StudyPlan, tally: Tally, rare: list[list[Threshold]], comparisons: list[Comparison], shrunk: list[Shrunk]
) -> SoakResult:
    points = [point_result(plan, index, point, rare[index]) for index, point in enumerate(tally.points)]
    reasons = [f"{label(p)}: {reason}".removeprefix(": ") for p in points for _, reason in checks(p) if reason]
    differing = [each for each in comparisons if not each.equal]
    reasons += [f"inline and as processes, this gives two traces: {plan.command(c.point, c.seed)}" for c in differing]
    hazards, first = sum(point.hazards for point in points), plan.scenarios[0]
    broken = not hazards and (differing or any(point.rates["error"].count for point in points))
    return SoakResult(
        scenario=plan.job.name,
        verdict="error" if broken else "fail" if reasons else "pass",
        reasons=reasons,
        runs=tally.trials,
        hazards=hazards,
        outcomes={outcome: sum(point.outcomes[outcome] for point in points) for outcome in OUTCOMES},
        digest=tally.digest.hex(),
        wall_s=round(tally.wall_s, 3),
        simulated_s=round(tally.simulated_s, 3),
        first_seed=plan.first_seed,
        seeds=tally.seeds,
        mode=plan.job.mode,
        points=points,
        failed=tally.failed,
        failures=[
            Failure(each.seed, each.point, each.finding.what, each.finding.text, plan.command(each.point, each.seed))
            for each in tally.failures
        ],
        shrunk=shrunk,
        comparisons=comparisons,
        version=VERSION,
        model=plan.job.model,
        command=command(),
        unit_command=plan.job.peers.unit if plan.job.peers else None,
        rbc_command=plan.job.peers.rbc if plan.job.peers else None,
        unit=", ".join(tally.units),
        notes=list(plan.notes()),
        inputs={role: digest for each in plan.scenarios for role, digest in input_hashes(each).items()},
        overrides=list(first.overrides[: len(first.overrides) - len(plan.swept[0])]),
        parameters=list(parameters_of(first)),
        unfinished=sum(point.unfinished for point in points),
    )
