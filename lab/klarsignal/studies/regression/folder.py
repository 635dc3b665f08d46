"""Runs a folder of scenarios, and compares them with an earlier run of it."""

import time
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Literal

import msgspec
from msgspec import Struct

from klarsignal.inputs.yaml import Document, InputError, Problem
from klarsignal.run.output import as_json, write_file
from klarsignal.run.result_folder import SET_ASIDE, results_in
from klarsignal.run.result_kinds import FOLDER_RUN, JUNIT, RESULT, RUN
from klarsignal.runtime.errors import UnitError
from klarsignal.runtime.model_id import FIRST_MODEL, model_id
from klarsignal.runtime.version import VERSION
from klarsignal.studies.regression.baseline import ComparedTrain, not_compared, regressions
from klarsignal.verdict.results.junit import JunitCase, JunitSuite, junit_xml, suite_of
from klarsignal.verdict.results.result import Result

Standing = Literal["pass", "fail", "invalid", "error"]
STANDINGS: tuple[Standing, ...] = ("pass", "fail", "invalid", "error")
"""From best to worst. `invalid` is a file that cannot be used, and `error` a run that a failed process cut short."""


class ScenarioStanding(Struct, frozen=True):
    name: str
    verdict: Standing
    reasons: list[str] = []
    regressions: list[str] = []
    compared: bool = False
    trace_sha256: str | None = None
    trains: list[ComparedTrain] = []
    not_compared: list[str] = []
    """Fields that the baseline lacks."""
    complete: bool = True


class FolderResult(Struct, frozen=True, kw_only=True):
    format: int = 1
    version: str
    model: str = FIRST_MODEL
    verdict: Standing
    wall_s: float
    tolerance_s: float | None
    """`None` with no baseline."""
    scenarios: list[ScenarioStanding]


def scenarios_in(folder: Path, out: Path | None = None) -> dict[str, Path]:
    """Every YAML file but the plants, by name. One that cannot be read counts, so that it fails and is not lost."""
    skipped = out.resolve() if out and not folder.resolve().is_relative_to(out.resolve()) else None
    found = [
        path.relative_to(folder)
        for path in sorted(folder.rglob("*"))
        if path.suffix.lower() in (".yaml", ".yml")
        and not any(part.startswith((".", SET_ASIDE)) for part in path.relative_to(folder).parts)
        and not (skipped and path.resolve().is_relative_to(skipped))
        and not _is_plant(path)
    ]
    if not found:
        raise InputError(Problem(str(folder), None, "there is no scenario in this folder. Its name must end in .yaml."))
    stems = Counter(path.with_suffix("") for path in found)
    names = (path if stems[path.with_suffix("")] > 1 else path.with_suffix("") for path in found)
    return {
        name.as_posix().encode(errors="replace").decode(): folder / path
        for name, path in zip(names, found, strict=True)
    }


def _is_plant(path: Path) -> bool:
    try:
        return Document.read(path).has(("tracks",))
    except InputError:
        return False


def read_baseline(folder: Path, out: Path | None) -> dict[str, ScenarioStanding]:
    path, remedy = folder / RESULT, "Give the --out of an earlier `klarsignal run FOLDER`."
    if out and out.resolve() == folder.resolve():
        raise InputError(Problem(str(out), None, "this run would overwrite its own baseline. Choose another --out."))
    try:
        earlier = msgspec.json.decode(path.read_bytes(), type=FolderResult)
    except OSError as error:
        raise InputError(Problem(str(path), None, f"cannot be read: {error.strerror}. {remedy}")) from None
    except (msgspec.DecodeError, UnicodeError) as error:
        raise InputError(Problem(str(path), None, f"this is not a folder's result: {error}. {remedy}")) from None
    return {entry.name: entry for entry in earlier.scenarios if entry.trace_sha256}


def run_folder(
    scenarios: Mapping[str, Path],
    run_one: Callable[[Path, Path | None], Result],
    out: Path | None = None,
    baseline: Mapping[str, ScenarioStanding] | None = None,
    tolerance_s: float = 0.0,
    tell: Callable[[ScenarioStanding], None] = lambda entry: None,
) -> FolderResult:
    """`run_one` is given a scenario and the folder for its files. `tell` hears of each as it ends."""
    started_s, entries, suites = time.monotonic(), [], []

    def judged() -> Iterator[tuple[ScenarioStanding, JunitSuite]]:
        for name, path in scenarios.items():
            try:
                result = run_one(path, out / name if out else None)
            except InputError as error:
                yield _not_run(name, "invalid", "input", error)
            except UnitError as error:  # It failed before the run began, and the next scenario gets a fresh one.
                _forget(out / name if out else None)
                yield _not_run(name, "error", "outside unit", error)
            else:
                yield _judge(name, result, (baseline or {}).get(name), tolerance_s)
        for name in baseline or ():
            if name not in scenarios:
                gone = ["the baseline has this scenario, and the folder no longer does"]
                yield (
                    ScenarioStanding(name, "fail", regressions=gone, compared=True),
                    JunitSuite(name, [JunitCase("baseline", gone)]),
                )

    with results_in(out, FOLDER_RUN):
        for entry, suite in judged():
            entries.append(entry)
            suites.append(suite)
            tell(entry)
        result = FolderResult(
            version=VERSION,
            model=model_id(),
            verdict=max((entry.verdict for entry in entries), key=STANDINGS.index),
            wall_s=round(time.monotonic() - started_s, 3),
            tolerance_s=None if baseline is None else tolerance_s,
            scenarios=entries,
        )
        if out:
            write_file(out / JUNIT, junit_xml(suites))
            write_file(out / RESULT, as_json(result))
    return result


def _forget(out: Path | None) -> None:
    """An earlier run's files must not pass for those of this one."""
    if out and out.is_dir():
        with results_in(out, RUN):
            pass


def _not_run(name: str, verdict: Standing, case: str, error: Exception) -> tuple[ScenarioStanding, JunitSuite]:
    return ScenarioStanding(name, verdict, [str(error)]), JunitSuite(name, [JunitCase(case, error=str(error))])


def _judge(
    name: str, result: Result, earlier: ScenarioStanding | None, tolerance_s: float
) -> tuple[ScenarioStanding, JunitSuite]:
    trains = msgspec.convert(msgspec.to_builtins(result.trains), list[ComparedTrain])
    suite = suite_of(result)._replace(name=name)
    if result.error:
        return ScenarioStanding(name, "error", [result.error]), suite
    worse = list(regressions(earlier.trains, trains, tolerance_s)) if earlier else []
    if earlier:
        suite.cases.append(JunitCase("baseline", worse))
    reasons = [*(f"hazard at {hazard.time_s:.1f} s: {hazard.with_cause}" for hazard in result.hazards), *result.unmet]
    verdict = "fail" if worse else result.verdict
    lacking = not_compared(earlier.trains, trains) if earlier else []
    compared = earlier is not None
    return ScenarioStanding(
        name, verdict, reasons, worse, compared, result.trace_sha256, trains, lacking, result.complete
    ), suite
