"""A search's report: the claim, the cut sets in groups, where faults hurt, and the single-fault table."""

from collections.abc import Iterator, Sequence
from typing import Any, Final, NamedTuple

from markupsafe import Markup

from klarsignal.messages.units import seconds
from klarsignal.railway.plant import survey
from klarsignal.railway.plant.objects import Signal
from klarsignal.railway.plant.path import Path
from klarsignal.scenario.compile.load import Scenario
from klarsignal.studies.explore.effect import HARMS, Harm
from klarsignal.studies.explore.faults import OF_A_MESSAGE, Kind
from klarsignal.studies.explore.model import Findings, SingleFault
from klarsignal.views.report.pages import HERE, REPORT_STYLE, render
from klarsignal.views.report.plot import Plot, Scale, label_px, number, ticks
from klarsignal.views.report.spread_charts import DOTS

MARKS: Final[dict[Harm, str]] = {
    "clean": "M0-2V2",
    "slowed": DOTS[1],
    "stopped": DOTS[2],
    "tripped": DOTS[4],
    "stranded": DOTS[0],
    "hazard": DOTS[3],
    "error": DOTS[3],
}
_WIDTH, _LEFT, _RIGHT, _TOP, _ROW_PX = 1100, 130, 1085, 40, 20
_CELL_PX: Final = 7
"""Of the faults that strike within this much of the chart, the worst is drawn."""


class Row(NamedTuple):
    """Single faults that differ only in when they strike."""

    fault: str
    effect: Harm
    tried: int
    when: str
    lost: str
    detected: str
    made_safe: str


def search_page(findings: Findings) -> bytes:
    return render(HERE / "templates/search.html", search_values(findings), assets=[REPORT_STYLE])


def search_values(findings: Findings) -> dict[str, Any]:
    scenario, singles = findings.scenario, findings.singles
    by_kind = {kind: [each for each in singles if each.strike.kind is kind] for kind in Kind}
    tables = {kind: (own, list(_rows(own, len(scenario.trains) > 1))) for kind, own in by_kind.items() if own}
    placed = {name: [s for s in singles if s.train == name and s.odometer_m is not None] for name in scenario.trains}
    return {
        "result": findings.result,
        "tables": tables,
        "charts": {name: _chart(scenario, name, own) for name, own in placed.items() if own},
        "marks": {harm: mark for harm, mark in MARKS.items() if any(each.effect == harm for each in singles)},
    }


def _rows(singles: Sequence[SingleFault], name_trains: bool) -> Iterator[Row]:
    alike: dict[tuple[str, int, str, str], list[SingleFault]] = {}
    for each in singles:
        strike = each.strike
        fault = strike.any_such(name_trains) if strike.kind in OF_A_MESSAGE else strike.what(name_trains)
        fault += "" if strike.kind is Kind.DELAY else strike.length()
        alike.setdefault((fault, -HARMS.index(each.effect), each.detected, each.made_safe), []).append(each)
    for (fault, _, detected, made_safe), own in sorted(alike.items(), key=lambda item: item[0][:2]):
        lost_s = [each.lost_s for each in own if each.lost_s is not None]
        lost = ", or ".join(
            filter(None, (_span(lost_s) if lost_s else "", "does not arrive" * (len(lost_s) < len(own))))
        )
        when = _span([seconds(each.strike.at_us) for each in own])
        yield Row(fault, own[0].effect, len(own), when, lost, detected, made_safe)


def _span(times_s: list[float]) -> str:
    return " to ".join(dict.fromkeys(f"{time_s:.1f}" for time_s in (min(times_s), max(times_s)))) + " s"


def _chart(scenario: Scenario, train: str, singles: Sequence[SingleFault]) -> Markup:
    kinds = [kind for kind in Kind if any(each.strike.kind is kind for each in singles)]
    way, bottom = Path(scenario.trains[train].way), _TOP + _ROW_PX * len(kinds)
    furthest_m = max(way.length_m, *(each.odometer_m or 0.0 for each in singles), 1.0)
    x, y = Scale(0, furthest_m, _LEFT, _RIGHT), Scale(len(kinds) - 0.5, -0.5, bottom, _TOP)
    plot = Plot(f"Where each kind of fault hurts train {train}", _WIDTH, x, y)
    metres = ((value, number(value)) for value in ticks(0, furthest_m, 12))
    plot.axes(
        metres,
        enumerate(kinds),
        f"where the front of train {train} is when the fault strikes, m from its start",
        "",
        grid=False,
    )
    marks = [
        (m, thing.id)
        for m, thing, facing in survey.lineside(scenario.plant, way)
        if facing and isinstance(thing, Signal)
    ]
    marks += [(each.lto_m, "LTO") for each in scenario.trains[train].boundaries]
    free_px = [0.0, 0.0]
    for at_m, name in sorted(marks):
        plot.line("limit" if name == "LTO" else "grid", (x.held(at_m), bottom), (x.held(at_m), _TOP - 4))
        for line, from_px in enumerate(free_px):
            if x.held(at_m) - label_px(name) / 2 >= from_px:
                plot.text("label", x.held(at_m), _TOP - 9 - 14 * line, name)
                free_px[line] = x.held(at_m) + label_px(name) / 2 + 4
                break
    worst: dict[tuple[Kind, int], SingleFault] = {}
    for each in sorted(singles, key=lambda each: HARMS.index(each.effect)):
        worst[each.strike.kind, round(x.held(each.odometer_m or 0.0) / _CELL_PX)] = each
    for (kind, _), each in sorted(worst.items(), key=lambda item: HARMS.index(item[1].effect)):
        at = (x.held(each.odometer_m or 0.0), y(kinds.index(kind)))
        plot.path(
            f"harm {each.effect}", MARKS[each.effect], at, f"{each.strike.in_words(False)}, {each.place}: {each.effect}"
        )
    return plot.svg(bottom + 42)
