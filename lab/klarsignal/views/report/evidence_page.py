"""The evidence report: one plant's design, findings, runs and studies, after a table that sums them up."""

from collections import Counter
from typing import Any, NamedTuple

from klarsignal.engineering.check import Report
from klarsignal.engineering.evidence import Evidence, Part, Played
from klarsignal.inputs.plural import counted
from klarsignal.run.execution import command
from klarsignal.runtime.trace import TraceReader
from klarsignal.runtime.version import VERSION
from klarsignal.studies.explore.model import Findings
from klarsignal.studies.headway import in_words
from klarsignal.studies.rate.model import RateResult
from klarsignal.studies.soak.model import SoakResult
from klarsignal.studies.soak.summary import per_cent, safety
from klarsignal.views.diagram import lay_out_to_fit
from klarsignal.views.report import rate_words
from klarsignal.views.report.pages import HERE, REPORT_STYLE, diagram_values, render, render_part
from klarsignal.views.report.run_page import RunReport
from klarsignal.views.report.search_page import search_values
from klarsignal.views.report.soak_page import soak_values
from klarsignal.views.report.speed_chart import STARTS
from klarsignal.views.report.time_distance import time_distance_chart


class Summary(NamedTuple):
    kind: str
    title: str
    answer: str


def summary_of(part: Part) -> Summary:
    match found := part.found:
        case Report():
            counts = Counter(finding.severity for finding in found.findings)
            listed = ", ".join(counted(counts[word], word) for word in ("error", "warning"))
            unchecked = counted(len({each.requirement for each in found.not_checked}), "requirement")
            lacks = f" The plant lacks the data to check {unchecked} in full." * bool(found.not_checked)
            return Summary(
                "check", "Design rules", f"{listed}, {counted(len(found.dispensed), 'dispensation')}.{lacks}"
            )
        case Played():
            result = found.result
            told = [counted(len(result.hazards), "hazard") if result.hazards else "No hazard", *result.setbacks]
            told += [counted(len(result.unmet), "unmet expectation")] * bool(result.unmet)
            crossings = [each.outcome for train in result.trains for each in train.crossings]
            clean = f" Clean crossings: {crossings.count('clean')} of {len(crossings)}." * bool(crossings)
            return Summary("run", "Run", f"{', '.join(told)}.{clean}")
        case SoakResult():
            point = found.points[0]
            clean_runs = f"In {per_cent(point.rates['clean'].share or 0)} of the runs, every crossing was clean."
            return Summary("soak", "Soak", " ".join((safety(point), clean_runs, *found.reasons)))
        case Findings():
            harms = Counter(each.outcome for each in found.result.cut_sets)
            held = ", ".join(f"{word} by {harms[word]}" for word in ("tripped", "stopped", "slowed") if harms[word])
            faults = "the faults that are not wrong-side" if found.result.wrong_side else "them"
            disturbances = f" A train is {held} of {faults}." * bool(held)
            return Summary("explore", "Single faults", found.result.claim + disturbances)
        case RateResult():
            headline = f"{rate_words.headline(found, rate_words.in_words(found))}."
            answer = " ".join((headline, *rate_words.in_traffic(found), *found.doubts))
            return Summary("rate", f"Rate of {found.of}", answer)
        case _:
            hazards = f" The runs had {counted(found.result.hazards, 'hazard')}." * bool(found.result.hazards)
            return Summary("headway", "Headway", f"{in_words(found.result.headway_s)}.{hazards}")


def evidence_page(evidence: Evidence) -> bytes:
    scenario = evidence.plan.scenarios[0]
    summaries = [(part, summary_of(part)) for part in evidence.parts]
    values = {
        "gathered": evidence,
        "plant": scenario.plant,
        "plant_text": scenario.files["plant"],
        "diagram": diagram_values(scenario.plant, lay_out_to_fit(scenario.plant), is_still=True),
        "parts": [(part, told, render_part(told.kind, _values(part, evidence))) for part, told in summaries],
        "command": command(),
        "version": VERSION,
        "model": evidence.plan.job.model,
    }
    return render(HERE / "templates/boundary.html", values, assets=[REPORT_STYLE])


def _values(part: Part, evidence: Evidence) -> dict[str, Any]:
    """Those that the part's own report gives its templates."""
    match found := part.found:
        case Report():
            return {"result": found}
        case Played():
            charts = RunReport(found.scenario, TraceReader(found.trace)).crossing_charts(found.result)
            crossings = [(train, crossing) for train in found.result.trains for crossing in train.crossings]
            return {
                "crossings": crossings,
                "result": found.result,
                "scenario": found.scenario,
                "charts": list(charts),
                "starts": STARTS,
            }
        case SoakResult():
            return soak_values(found)
        case Findings():
            return search_values(found)
        case RateResult():
            return {"result": found, "sentences": list(rate_words.sentences(found))}
        case _:
            plant = evidence.plan.scenarios[0].plant
            charts_of_pairs = [time_distance_chart(plant, paths) for paths in found.paths]
            return {"result": found.result, "charts": charts_of_pairs, "in_words": in_words}
