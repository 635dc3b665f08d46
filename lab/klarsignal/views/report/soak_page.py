"""A soak's report."""

import math
from collections.abc import Iterator
from typing import Any, Final

from markupsafe import Markup

from klarsignal.studies.soak.model import PointResult, SoakResult
from klarsignal.studies.soak.summary import at_least, at_most, interval, label, per_cent, safety, safety_of_a_sweep
from klarsignal.studies.statistics import Rate
from klarsignal.verdict.results.result import LOST_TO_WORDS, OUTCOMES
from klarsignal.views.report.pages import HERE, REPORT_STYLE, render
from klarsignal.views.report.rate_words import MEASURES
from klarsignal.views.report.spread_charts import DOTS, Estimate, histogram, sweep, tail

_STEPS: Final = {"a": "MA request", "b": "MA", "c": "acknowledgement", "d": "through-signalling"}
_QUANTILES: Final = {"50": "median", "90": "90 %", "99": "99 %"}


def soak_page(result: SoakResult) -> bytes:
    return render(HERE / "templates/soak.html", soak_values(result), assets=[REPORT_STYLE])


def soak_values(result: SoakResult) -> dict[str, Any]:
    return {
        "result": result,
        "points": [_shown(point) for point in result.points],
        "sweeps": list(_sweeps(result.points)) if len(result.points) > 1 else [],
        "measures": MEASURES,
        "steps": _STEPS,
        "lost_to": LOST_TO_WORDS,
        "dots": DOTS,
        "safety": safety_of_a_sweep(result.points) if len(result.points) > 1 else safety(result.points[0]),
        **{each.__name__: each for each in (per_cent, interval, at_least, at_most)},
    }


def _shown(point: PointResult) -> dict[str, Any]:
    charts: dict[str, list[Markup]] = {}
    for name, budget in point.budgets.items():
        shown = name, budget.used.histogram, budget.used.never, budget.least_allowed_s
        charts[name] = [histogram(*shown), tail(*shown)]
    return {"label": label(point), "safety": safety(point), "charts": charts}


def _sweeps(points: list[PointResult]) -> Iterator[tuple[str, Markup, list[str]]]:
    """Along the last key, for each setting of the others."""
    *others, key = points[0].values
    groups: dict[str, list[PointResult]] = {}
    for point in points:
        groups.setdefault("".join(f", {other}={point.values[other]}" for other in others), []).append(point)
    for setting, group in groups.items():
        labels = [point.values[key] for point in group]
        shares = {name: [_share(point.rates[name]) for point in group] for name in (*OUTCOMES, "hazard")}
        yield f"Outcomes, with their intervals{setting}", sweep(labels, shares, key, "% of runs"), list(shares)
        for name in dict.fromkeys(name for point in group for name in point.budgets):
            budgets = [point.budgets.get(name) for point in group]
            times = {
                text: [_time(each.used.quantiles_s[share], math.inf) if each else None for each in budgets]
                for share, text in _QUANTILES.items()
            }
            times["least allowed"] = [_time(each.least_allowed_s if each else None) for each in budgets]
            yield f"{name}{setting}", sweep(labels, times, key, "s"), list(times)


def _share(rate: Rate) -> Estimate | None:
    return None if rate.share is None else (100 * rate.share, 100 * rate.low, 100 * rate.high)


def _time(time_s: float | None, otherwise: float | None = None) -> Estimate | None:
    time_s = otherwise if time_s is None else time_s
    return None if time_s is None else (time_s, time_s, time_s)
