"""A report from a trace alone. The verdict is judged anew from its events."""

from pathlib import Path

import msgspec
from msgspec.structs import replace

from klarsignal.bench.replay import scenario_of
from klarsignal.bench.run import BY_HAND, RESULT, Run, result_of
from klarsignal.messages.units import micros
from klarsignal.report.run_page import Study
from klarsignal.results.model import Result
from klarsignal.runtime.trace import TraceReader
from klarsignal.scenario.director import Ending


def report_of(trace: Path) -> tuple[Result, bytes]:
    """Raises `TraceError` or `InputError`."""
    reader = TraceReader(trace)
    run = Run(scenario_of(reader), reader.head.inputs.seed)
    study = Study(run.scenario, reader)
    ending, recorded = reader.ending or "the trace has no end", _result_beside(reader)
    end_us = micros(run.scenario.file.limits.time_s) if ending == Ending.TIME_LIMIT else study.last_us
    verdict = study.judge.verdict(max(end_us, micros(recorded.simulated_s)) if recorded else end_us, ending)
    error = None if ending in (*Ending, BY_HAND) else ending
    result = result_of(run, verdict, "", error, reader.recorded_sha256 or "none", {}, 0.0)
    result = replace(result, version=reader.head.version, command=[])
    if recorded:
        result = replace(result, mode=recorded.mode, command=recorded.command, external=recorded.external)
    return result, study.page(result)


def _result_beside(reader: TraceReader) -> Result | None:
    """It knows what a trace leaves out: the command, the mode, and how long all stood still at the end."""
    try:
        result = msgspec.json.decode(reader.path.with_name(RESULT).read_bytes(), type=Result)
    except (OSError, msgspec.DecodeError, UnicodeError):
        return None
    return result if result.trace_sha256 == reader.recorded_sha256 else None
