"""Runs the cases against the unit that is plugged in: a pass or a fail for each clause, with the evidence."""

import time
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from msgspec import Struct, field

from klarsignal.connect.gateway.conformance_cases import ConformanceCase
from klarsignal.connect.gateway.dialogue import Dialogue
from klarsignal.connect.gateway.listener import GatewayListener
from klarsignal.connect.gateway.outside_run import load_with, run_with_outside_unit
from klarsignal.messages.addresses import OUTSIDE, obu
from klarsignal.messages.train import Odometry
from klarsignal.run.execution import command
from klarsignal.run.output import as_json, write_file
from klarsignal.run.result_folder import results_in
from klarsignal.run.result_kinds import CONFORMANCE, JUNIT, RESULT
from klarsignal.run.trace_listing import as_row
from klarsignal.runtime.errors import HostError, UnitError
from klarsignal.runtime.event import Event
from klarsignal.runtime.model_id import model_id
from klarsignal.runtime.version import VERSION
from klarsignal.scenario.compile.load import Scenario
from klarsignal.verdict.results import junit
from klarsignal.verdict.results.result import Result


class ClauseResult(Struct, frozen=True):
    case: str
    clause: str
    text: str
    passed: bool
    problem: str | None


class Conformance(Struct, frozen=True, kw_only=True):
    format: int = 1
    verdict: str
    unit: str
    mac: bool
    clauses: list[ClauseResult]
    evidence: dict[str, list[str]]
    """By case: all that passed the unit's interfaces apart from odometry, with the ETCS messages decoded."""
    version: str = VERSION
    model: str = field(default_factory=model_id)
    command: list[str]


def examine(
    listener: GatewayListener,
    cases: Iterable[ConformanceCase],
    overrides: Iterable[str] = (),
    out: Path | None = None,
    wait_s: float = 60.0,
    speed: float | None = None,
    tell: Callable[[ClauseResult], None] = lambda _: None,
    stored: Callable[[Path, Scenario, Result], None] = lambda *_: None,
    patience_s: float = 10.0,
) -> Conformance:
    """Raises `HostError` if the unit does not come, or fails to keep to the protocol.

    `stored` is told of each case whose files are in a folder.
    """
    results, evidence, suites, unit, mac = [], {}, [], "", False
    with results_in(out, CONFORMANCE):
        for case in cases:
            started_s, events = time.monotonic(), list[Event]()
            scenario = load_with(case.scenario, [*case.overrides, *overrides], case.train)
            folder = out / folder_of(case.name) if out else None
            try:
                result = run_with_outside_unit(
                    listener, scenario, case.train, events.append, folder, wait_s, speed, patience_s
                )
            except UnitError as error:
                raise HostError(f'in the case "{case.name}": {error}') from None
            if folder:
                stored(folder, scenario.for_seed(result.seed), result)
            if result.error or result.external is None:
                raise HostError(f'in the case "{case.name}": {result.error}')
            unit, mac = result.external.unit, result.external.mac
            (train,) = (each for each in result.trains if each.id == case.train)
            found = list(_judged(case, Dialogue(scenario, case.train, events, train.crossings[0]), result))
            results += found
            for judged in found:
                tell(judged)
            evidence[case.name] = [" ".join(filter(None, as_row(e))) for e in events if _is_evidence(e, case.train)]
            told = "\n".join(evidence[case.name])
            tests = [
                junit.JunitCase(f"{f.clause}: {f.text}", [f.problem] if f.problem else [], output=told) for f in found
            ]
            suites.append(
                junit.JunitSuite(case.name, tests, time.monotonic() - started_s, {"trace_sha256": result.trace_sha256})
            )
        verdict = "pass" if all(judged.passed for judged in results) else "fail"
        whole = Conformance(verdict=verdict, unit=unit, mac=mac, clauses=results, evidence=evidence, command=command())
        if out:
            write_file(out / RESULT, as_json(whole))
            write_file(out / JUNIT, junit.junit_xml(suites))
    return whole


def _judged(case: ConformanceCase, seen: Dialogue, result: Result) -> Iterator[ClauseResult]:
    for clause in case.clauses:
        problem = clause.check(seen) or _went_wrong(case, seen, result, clause.settled(seen))
        yield ClauseResult(case.name, clause.id, clause.text, problem is None, problem)
    for hazard in result.hazards[:1]:
        yield ClauseResult(case.name, "monitor", "The run has no hazard", False, hazard.text.removesuffix("."))


def _went_wrong(case: ConformanceCase, seen: Dialogue, result: Result, until_s: float) -> str | None:
    """A run that has left its script proves nothing, whatever the unit then shows."""
    due_s = case.brakes_from(seen)
    mishaps = [(at_s, f"the unit braked ({brake}) with no reason") for at_s, brake in seen.brakes() if at_s < due_s]
    mishaps += [(at_s, "ATC tripped the train") for at_s in seen.atc_trips_s if at_s < due_s]
    mishaps += [(hazard.time_s, "there was a hazard") for hazard in result.hazards]
    at_s, what = min(mishaps, default=(until_s, ""))
    return f"the run had gone wrong by then: at {at_s:.1f} s {what}" if at_s < until_s else None


def folder_of(case: str) -> str:
    return case.replace(" ", "-")


def _is_evidence(event: Event, train: str) -> bool:
    passes = obu(train) in (event.sender, event.receiver) and event.sender != OUTSIDE
    return passes and not isinstance(event.body, Odometry)
