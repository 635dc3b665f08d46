"""Puts `report.html` beside a result that is safe already. Whatever goes wrong here costs only the report.

The pages are imported late: a run with no `--out` needs none of them.
"""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from klarsignal.run.folder_lock import held
from klarsignal.run.output import as_json, write_file
from klarsignal.run.result_folder import results_in
from klarsignal.run.result_kinds import HEADWAY, REPORT, RESULT, TRACE
from klarsignal.runtime.trace import TraceReader
from klarsignal.scenario.compile.load import Scenario
from klarsignal.verdict.results.result import Result

if TYPE_CHECKING:
    from klarsignal.connect.gateway.conformance_result import Conformance
    from klarsignal.studies.budget import BudgetResult
    from klarsignal.studies.explore.model import Findings
    from klarsignal.studies.headway import Headways
    from klarsignal.studies.rate.model import RateResult
    from klarsignal.studies.regression.folder import FolderResult
    from klarsignal.studies.soak.model import SoakResult


def write_run_report(out: Path, scenario: Scenario, result: Result) -> None:
    """`scenario` is as the run's seed drew it."""
    with _optional():
        from klarsignal.views.report.run_page import RunReport

        if not (out / TRACE).is_file():
            raise OSError(f"{out / TRACE} cannot be read back.")
        write_file(out / REPORT, RunReport(scenario, TraceReader(out / TRACE)).page(result))


def write_soak_report(out: Path, result: "SoakResult") -> None:
    with _optional():
        from klarsignal.views.report.soak_page import soak_page

        write_file(out / REPORT, soak_page(result))


def write_search_report(out: Path, findings: "Findings") -> None:
    with _optional():
        from klarsignal.views.report.search_page import search_page

        write_file(out / REPORT, search_page(findings))


def write_rate_report(out: Path, result: "RateResult") -> None:
    with _optional():
        from klarsignal.views.report.rate_words import headline, in_traffic, in_words, sentences

        _write_plain(
            out,
            "rate.html",
            result=result,
            headline=headline(result, in_words(result)),
            sentences=[*in_traffic(result), *sentences(result)],
        )


def write_budget_report(out: Path, result: "BudgetResult") -> None:
    with _optional():
        from klarsignal.views.report.spread_charts import against_success

        needs = {"T_RE": result.t_re, "T_TAF": result.t_taf}
        charts = [
            against_success(name, need.curve, (result.success, need.needed_s), need.design_s)
            for name, need in needs.items()
        ]
        _write_plain(out, "budget.html", result=result, needs=needs, charts=charts)


def write_folder_report(out: Path, result: "FolderResult") -> None:
    with _optional():
        ran = (entry.name for entry in result.scenarios if entry.trace_sha256 or entry.verdict == "error")
        reported = {name for name in ran if (out / name / REPORT).is_file()}
        for entry in (each for each in result.scenarios if each.regressions and each.name in reported):
            from klarsignal.views.report.run_page import report_of

            write_file(out / entry.name / REPORT, report_of(out / entry.name / TRACE, entry.regressions)[1])
        _write_plain(out, "folder.html", result=result, reported=reported)


def write_conformance_report(out: Path, result: "Conformance") -> None:
    with _optional():
        from klarsignal.connect.gateway.conformance import folder_of

        _write_plain(out, "conformance.html", result=result, folder_of=folder_of)


def write_headway(out: Path, scenario: Scenario, found: "Headways") -> None:
    """Its result too."""
    with held(out), results_in(out, HEADWAY):
        write_file(out / RESULT, as_json(found.result))
    with _optional():
        from klarsignal.studies.headway import in_words
        from klarsignal.views.report.time_distance import time_distance_chart

        charts = [time_distance_chart(scenario.plant, paths) for paths in found.paths]
        _write_plain(out, "headway.html", result=found.result, charts=charts, in_words=in_words)


def _write_plain(out: Path, template: str, **values: object) -> None:
    from klarsignal.views.report.pages import HERE, REPORT_STYLE, render

    write_file(out / REPORT, render(HERE / "templates" / template, values, assets=[REPORT_STYLE]))


@contextmanager
def _optional() -> Iterator[None]:
    try:
        yield
    except Exception as error:
        print(f"The result is written, but there is no report: {str(error) or repr(error)}", file=sys.stderr)
