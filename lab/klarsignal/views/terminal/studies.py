"""What `soak`, `shrink` and `budget` print."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Final

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn
from rich.table import Table
from rich.text import Text

from klarsignal.studies.budget import BudgetResult
from klarsignal.studies.shrink import Shrunk
from klarsignal.studies.soak.model import LostTime, PointResult, SoakResult, Spread
from klarsignal.studies.soak.summary import interval, label, per_cent, safety, safety_of_a_sweep
from klarsignal.verdict.results.result import LOST_TO_WORDS
from klarsignal.views.terminal.console import console, printable

_KINDS: Final = 12
_FAILURES: Final = 5
_STEPS: Final = {"a": "MA request", "b": "MA", "c": "acknowledgement", "d": "through-signalling"}
_QUANTILES: Final = ("50", "90", "99", "99.9", "100")


@contextmanager
def progress() -> Iterator[Callable[[float, str], None]]:
    """A bar on standard error, if that is a terminal. It is told the share that is done, and a text.

    It has no thread of its own, so that workers can be forked.
    """
    errors = Console(stderr=True)
    if not errors.is_terminal:
        yield lambda share, text: None
        return
    columns = (BarColumn(), TaskProgressColumn(), TimeRemainingColumn(), TextColumn("{task.description}"))
    with Progress(*columns, console=errors, transient=True, auto_refresh=False) as bar:
        task = bar.add_task("starting", total=1.0)
        yield lambda share, text: bar.update(task, completed=share, description=text, refresh=True)


def show_soak(result: SoakResult) -> None:
    out = console()
    style = {"pass": "bold green", "unfinished": "bold yellow"}.get(result.headline, "bold red")
    verdict = Text(result.headline.upper(), style)
    seeds = f"seeds {result.first_seed} to {result.first_seed + result.seeds - 1}"
    out.print(verdict, printable(f" {result.scenario}: {result.runs} runs, {seeds}"))
    for reason in result.reasons:
        _line(out, f"  {reason}")
    if len(result.points) == 1:
        _show_point(out, result.points[0])
    else:
        _show_sweep(out, result.points)
    if result.failures:
        out.print(f"\n{result.failed} runs failed. The first:")
    for failure in result.failures[:_FAILURES]:
        _line(out, f"  {failure.what}: {failure.text}\n    {failure.command}")
    for shrunk in result.shrunk:
        out.print()
        show_shrunk(shrunk)
    equal = sum(each.equal for each in result.comparisons)
    compared = f" {equal} of {len(result.comparisons)} traces equal as processes." if result.comparisons else ""
    hours = result.simulated_s / 3600
    out.print(
        f"\n{hours:.1f} h simulated in {result.wall_s:.1f} s, digest {result.digest[:12]}.{compared}", style="dim"
    )


def show_shrunk(shrunk: Shrunk) -> None:
    out = console()
    cut_short = "" if shrunk.minimal else f", in the {shrunk.tries} tries allowed"
    out.print(f"Seed {shrunk.seed} shrinks from {shrunk.faults_before} faults to {len(shrunk.faults)}{cut_short}:")
    _line(
        out, f"  {shrunk.summary}\n  {shrunk.text}\n    {shrunk.command or 'Add --out DIR to save it as a scenario.'}"
    )


def show_budget(result: BudgetResult) -> None:
    out = console()
    aim = f"{100 * result.success:.12g} % of trains, with {100 * result.confidence:g} % confidence"
    out.print(printable(f"{result.scenario}: the times that are enough for {aim}\n"))
    needs = {"T_RE": result.t_re, "T_TAF": result.t_taf}
    rows = (
        (
            name,
            ("no time is enough" if need.needed_s is None else f"{need.needed_s:.1f} s")
            + " (not reliable)" * (not need.reliable),
            "" if need.distance_m is None else f"{need.distance_m:.0f} m",
            _time(need.median_s),
            f"{need.design_s:g} s",
            f"{need.within_design.count} of {need.within_design.of}",
        )
        for name, need in needs.items()
    )
    out.print(
        _table(("", "needed", f"at {result.line_speed_kmh:g} km/h", "median", "design time", "runs within it"), rows)
    )
    out.print()
    for name, need in needs.items():
        if need.needed_s is None and result.method == "tilted":
            out.print(f"Too many trains have not ended {name} after {need.horizon_s:.0f} s.")
        elif need.needed_s is None:
            out.print(f"{name} had not ended after {need.horizon_s:.0f} s in {need.never} of {result.runs} runs.")
    for note in result.notes:
        out.print(printable(note))
    if result.hazards:
        out.print(f"{result.hazards} hazards were seen. Find them with `klarsignal soak`.", style="bold red")
    which = "the longest" if result.rank == 1 else f"the longest but {result.rank - 1}"
    how = f"Each is {which} of" if result.rank else "The times are from"
    slowed = (
        f"Train {result.train} ran at {result.measured_at_kmh:g} km/h, so that the plant's length cuts nothing off."
    )
    out.print(printable(f"{how} {result.runs} {'tilted ' * (not result.rank)}runs. {slowed}"), style="dim")


def _show_point(out: Console, point: PointResult) -> None:
    out.print(safety(point), end="\n\n")
    rates = (
        (name, rate)
        for name, rate in point.rates.items()
        if rate.count or name not in ("hazard", "unmet", "error", "back_in_ntc", "departure")
    )
    rows = ((n, str(r.count), per_cent(r.share or 0), interval(r)) for n, r in rates)
    out.print(_table(("", "runs", "share", f"{100 * point.confidence:g} % interval"), rows))
    spreads: dict[str, Spread] = {}
    for name, budget in point.budgets.items():
        spreads[name] = budget.used
        spreads |= {f"  {step}) {_STEPS[step]}": spread for step, spread in budget.steps.items()}
    if spreads:
        times = ((name, *(_time(s.quantiles_s[q]) for q in _QUANTILES), str(s.never)) for name, s in spreads.items())
        out.print()
        out.print(_table(("", "median", "90 %", "99 %", "99.9 %", "longest", "never ended"), times))
    if point.lost and point.lost.all.quantiles_s["100"] != 0:
        _show_lost_time(out, point.lost)
    if point.kinds:
        kinds = _table(("", "runs", "first seed"), ())
        kinds.add_column("why")
        for kind in point.kinds[:_KINDS]:
            kinds.add_row(kind.what, str(kind.runs), str(kind.seed), Text(printable(kind.kind)))
        out.print()
        out.print(kinds)
        if len(point.kinds) > _KINDS:
            out.print(f" and {len(point.kinds) - _KINDS} more kinds, which --json lists.")
        _line(out, f" To see one: {point.kinds[0].command}")
    for threshold in point.thresholds:
        if threshold.met:
            out.print(f"Met: {threshold.text}.")


def _show_lost_time(out: Console, lost: LostTime) -> None:
    named = [("time lost by a train", sum(lost.mean_s.values()), lost.all)]
    named += [(f"  to {LOST_TO_WORDS[c]}", lost.mean_s[c], each) for c, each in lost.by_cause.items() if lost.mean_s[c]]
    rows = ((name, _time(mean_s), *(_time(s.quantiles_s[q]) for q in _QUANTILES)) for name, mean_s, s in named)
    out.print()
    out.print(_table(("", "mean", "median", "90 %", "99 %", "99.9 %", "longest"), rows))
    if lost.knocked_on:
        out.print(f" {lost.knocked_on} of {lost.all.count} trains lost time to another train.")


def _show_sweep(out: Console, points: list[PointResult]) -> None:
    names = [name for name in points[0].rates if any(name in p.rates and p.rates[name].count for p in points)]

    def cell(point: PointResult, name: str) -> str:
        rate = point.rates.get(name)
        return "" if rate is None else f"{per_cent(rate.share or 0)} ({interval(rate)})".replace(" %", "")

    out.print(f"\nPer cent of {points[0].runs} runs, with the {100 * points[0].confidence:g} % interval:")
    out.print(_table(("", *names), ((label(point), *(cell(point, name) for name in names)) for point in points)))
    out.print(printable(f"\n{safety_of_a_sweep(points)}"))


def _table(headings: Iterable[str], rows: Iterable[Iterable[str]]) -> Table:
    table = Table(box=None, header_style="dim", padding=(0, 1))
    for index, heading in enumerate(headings):
        table.add_column(heading, justify="right" if index else "left", overflow="fold")
    for row in rows:
        table.add_row(*(Text(printable(cell)) for cell in row))
    return table


def _line(out: Console, text: str) -> None:
    """Never broken, so that a command can be copied."""
    out.print(printable(text), soft_wrap=True)


def _time(time_s: float | None) -> str:
    return "never" if time_s is None else f"{time_s:.1f} s"
