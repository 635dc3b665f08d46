"""Measures and rates in words, for the reports and for the terminal."""

from collections.abc import Iterator
from typing import Final

from klarsignal.studies.rate.model import RateResult, shown

MEASURES: Final = {
    "hazard": "A hazard",
    "clean": "Every crossing clean",
    "slowed": "A train slowed at a boundary",
    "stopped": "A train stopped at a boundary",
    "tripped": "A train tripped at a boundary",
    "late_t_re": "T_RE not kept",
    "late_t_taf": "T_TAF not kept",
    "late_t_ack": "T_ACK not kept",
    "stranded": "A train that did not arrive",
    "whole_way_clean": "Every train clean all its way",
    "whole_way_slowed": "A train slowed, anywhere",
    "whole_way_stopped": "A train stopped, anywhere",
    "whole_way_tripped": "A train tripped, anywhere",
    "whole_way_stranded": "A train stranded",
    "back_in_ntc": "A train back in level NTC with no exit",
    "departure": "A departure of an on-board unit",
    "unmet": "An unmet expectation",
    "error": "A failed service",
}


def in_words(result: RateResult) -> str:
    """The measure, as a soak's report names it."""
    return MEASURES[result.of] if result.rate is not None else f'"{MEASURES[result.of]}"'


def headline(result: RateResult, name: str) -> str:
    """`name` is the measure: its key, or its words."""
    if result.rate is None:
        return f"{name} was never seen, and is at most {shown(result.high)} of runs"
    about = "" if result.reliable else "perhaps "
    return f"{name} in {about}{shown(result.rate)} of runs, from {shown(result.low)} to {shown(result.high)}"


def in_traffic(result: RateResult) -> Iterator[str]:
    if result.once_in_years is not None:
        years = result.once_in_years
        count, unit = (_figure(years), "year") if years >= 1 else (_figure(years * 365.25), "day")
        how_often = f"once in {count} {unit}{'s' * (count != '1')}"
        if float(count.replace(" ", "")) < 1:
            how_often = f"{_figure(1 / (years * 365.25))} times a day"
        yield f"With {result.trains_per_day:g} trains a day, that is about {how_often}."


def sentences(result: RateResult) -> Iterator[str]:
    if result.largest_weight is None:
        yield f"{result.runs} runs were made."
    else:
        effective = f"The effective sample size is {result.effective_sample_size:.0f}"
        largest = f"the largest weight is {100 * result.largest_weight:.1f} % of the estimate"
        yield f"{result.runs} runs were made, {result.tuning_runs} of them for tuning. {effective}, and {largest}."
    if result.plain_runs and result.plain_runs > 2 * result.runs:
        yield f"The interval has 95 % confidence. Plain seeds would need {_figure(result.plain_runs)} runs for it."
    if result.threshold:
        yield f"The scenario's threshold: {result.threshold}."
    if result.hazards and result.of != "hazard":
        yield f"{result.hazards} of the runs had a hazard. Look for it with --of hazard."


def _figure(value: float) -> str:
    return (
        f"{value:.1e}".replace("e+0", "e").replace("e+", "e")
        if value >= 1e7
        else f"{float(f'{value:.2g}'):,.7g}".replace(",", " ")
    )
