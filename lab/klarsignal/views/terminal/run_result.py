"""What `run` prints: the verdict, the handshake step by step, and the budgets."""

from collections import Counter
from collections.abc import Mapping

from rich.console import Console
from rich.table import Table
from rich.text import Text

from klarsignal.inputs.plural import counted
from klarsignal.studies.regression.folder import FolderResult, ScenarioStanding
from klarsignal.verdict.results.result import OWN_UNIT, Budget, Crossing, Result, TrainResult, setbacks
from klarsignal.verdict.results.timeline import HandshakeStep
from klarsignal.views.terminal.console import console, printable

_TIMELINES = 2
"""With more crossings than this, they are listed, and only those that were not clean are told."""
_DISTURBANCES = 5
_BAR = 20
_STYLES = {"pass": "bold green", "unfinished": "bold yellow", "clean": "green", "slowed": "yellow", "stopped": "yellow"}
_BUDGETS = {
    "T_RE": "RE group to session",
    "T_TAF": "TAF group to the end of the MA dialogue",
    "T_ACK": "question to the driver's answer",
}


def show_entry(entry: ScenarioStanding, has_baseline: bool) -> None:
    out = console()
    outcomes = Counter(crossing.outcome for train in entry.trains for crossing in train.crossings)
    notes = [f"{count} {outcome}" for outcome, count in outcomes.items()]
    notes += setbacks(((t.outcome or "clean", bool(t.back_in_ntc)) for t in entry.trains), len(entry.departures or ()))
    if has_baseline and entry.trace_sha256 and not entry.compared:
        notes.append("not in the baseline")
    summary = f": {', '.join(notes)}" if notes else ""
    headline = "unfinished" if entry.verdict == "pass" and not entry.complete else entry.verdict
    out.print(_styled(f"{headline.upper():<7}", headline), printable(f"{entry.name}{summary}"))
    for text in (*entry.reasons, *(f"regression: {text}" for text in entry.regressions)):
        out.print(printable(f"          {text}"), soft_wrap=True)
    if entry.not_compared:
        lacking = ", ".join(entry.not_compared)
        out.print(printable(f"          not compared, since the baseline lacks it: {lacking}"), soft_wrap=True)


def show_folder(result: FolderResult) -> None:
    passed = sum(entry.verdict == "pass" for entry in result.scenarios)
    worse = sum(bool(entry.regressions) for entry in result.scenarios)
    compared = "" if result.tolerance_s is None else f", {worse} worse than the baseline"
    for note in dict.fromkeys(entry.other_unit for entry in result.scenarios if entry.other_unit):
        console().print(printable(f"Note: {note}."), soft_wrap=True)
    if result.unit not in ("", OWN_UNIT):
        console().print(printable(f"On-board unit: {result.unit}."), style="dim")
    console().print(f"\n{passed} of {len(result.scenarios)} scenarios passed{compared}, in {result.wall_s:.1f} s.")


def show_result(result: Result, timelines: Mapping[tuple[str, int], list[HandshakeStep]]) -> None:
    out = console()
    hazards = counted(len(result.hazards), "hazard") if result.hazards else "no hazard"
    unmet = f", {counted(len(result.unmet), 'unmet expectation')}" if result.unmet else ""
    trains = "".join(f", {text}" for text in result.setbacks)
    out.print(
        _styled(result.headline.upper(), result.headline), printable(f" {result.scenario}: {hazards}{unmet}{trains}")
    )
    for hazard in result.hazards:
        out.print(Text("  hazard", "bold red"), printable(f"at {hazard.time_s:.1f} s: {hazard.with_cause}"))
    for text in result.unmet:
        out.print(Text("  unmet", "bold red"), printable(text))
    for departure in result.departures:
        out.print(Text("  departure", "bold yellow"), printable(f"of train {departure.train} {departure.told}"))
    for note in result.notes:
        out.print(printable(f"  {note}"))
    for refusal in result.refusals:
        out.print(printable(f"  refused at {refusal.time_s:.1f} s: {refusal.command}: {'; '.join(refusal.reasons)}"))
    crossings = [(train, index, each) for train in result.trains for index, each in enumerate(train.crossings)]
    told = crossings if len(crossings) <= _TIMELINES else [c for c in crossings if c[2].outcome != "clean"][:_TIMELINES]
    if len(crossings) > _TIMELINES:
        out.print()
        for train, _, crossing in crossings:
            out.print(_headline(train, crossing))
    for train, index, crossing in told:
        out.print()
        _show_crossing(out, train, crossing, timelines.get((train.id, index), []))
    out.print()
    for train in result.trains:
        _show_whole_way(out, train)
    for closed in (each for each in result.level_crossings if each.closures):
        out.print(printable(str(closed)))
    host = f"{len(set(result.processes.values()))} processes" if result.processes else result.mode
    if result.unit not in ("", OWN_UNIT):
        out.print(printable(f"On-board unit: {result.unit}."), style="dim")
    if result.external_rbc:
        out.print(printable(f"RBC: {result.external_rbc}."), style="dim")
    out.print(
        f"{result.simulated_s:.0f} s simulated in {result.wall_s:.1f} s, {host}, {result.events} events, "
        f"seed {result.seed}, trace {result.trace_sha256[:12]}. Ended: {printable(result.ending).removesuffix('.')}.",
        style="dim",
    )


def _show_whole_way(out: Console, train: TrainResult) -> None:
    """What its crossings do not tell."""
    away = [each for each in train.disturbances if not each.at_boundary]
    if train.arrived and train.crossings and not away and not train.assistance and not train.loss and not train.stops:
        return
    out.print(Text.assemble(printable(f"Train {train.id}, on its whole way: "), _styled(train.outcome, train.outcome)))
    told = [(each.time_s, f"{each.outcome}{_overrun(each.overrun_m)}. {each.cause}") for each in away[:_DISTURBANCES]]
    told += [(each.time_s, f"{each.what} {each.route}".strip()) for each in train.assistance[:_DISTURBANCES]]
    for time_s, text in sorted(told):
        out.print(printable(f"  {time_s:.1f} s: {text}"))
    if more := len(away) + len(train.assistance) - len(told):
        out.print(f"  and {more} more, which --json lists")
    for stop in train.stops[:_DISTURBANCES]:
        until = "on" if stop.departed_s is None else f"to {stop.departed_s:.1f} s"
        late = f", and left {stop.late_s:.1f} s late" if stop.late_s else ""
        out.print(printable(f"  It stood at {stop.at} from {stop.clock or f'{stop.arrived_s:.1f} s {until}'}{late}."))
    out.print(printable(f"  Train {train.id} {train.state}."))
    if train.loss:
        out.print(printable(f"  It {train.loss}."))


def _overrun(overrun_m: float | None) -> str:
    return f", {overrun_m:.0f} m overrun" if overrun_m else ""


def _styled(text: str, kind: str) -> Text:
    return Text(text, _STYLES.get(kind, "bold red"))


def _headline(train: TrainResult, crossing: Crossing) -> Text:
    change = "no change of level" if crossing.mode is None else f"{crossing.speed_kmh:.0f} km/h, mode {crossing.mode}"
    start = printable(f"Train {train.id}, {crossing.from_} to {crossing.to} at {crossing.signal}: ")
    outcome = "unfinished" if crossing.was_cut_short else crossing.outcome
    return Text.assemble((start, "bold"), _styled(outcome, outcome), f", {change}{_overrun(crossing.overrun_m)}")


def _show_crossing(out: Console, train: TrainResult, crossing: Crossing, steps: list[HandshakeStep]) -> None:
    out.print(_headline(train, crossing))
    if crossing.cause:
        out.print(printable(crossing.cause))
    table = Table(box=None, header_style="dim", padding=(0, 1))
    for name in ("s", "place", printable(f"m from {crossing.signal}"), "km/h"):
        table.add_column(name, justify="left" if name == "place" else "right", no_wrap=True)
    table.add_column("who", no_wrap=True)
    table.add_column("what")
    for step in steps:
        figures = ("" if value is None else f"{value:.0f}" for value in (step.to_boundary_m, step.speed_kmh))
        who = f"{step.sender} > {step.receiver}" if step.receiver else step.sender
        cells = (f"{step.time_s:.1f}", step.place, *figures, who, step.text)
        table.add_row(*(Text(printable(cell)) for cell in cells), style="yellow" if step.mishap else None)
    out.print()
    out.print(table)
    out.print()
    for name, budget in crossing.budgets.items():
        out.print(f" {name:<6}", _budget(budget), Text(f" {_BUDGETS[name]}", "dim"))


def _budget(budget: Budget) -> Text:
    used_s, allowed_s = budget.used_s, budget.allowed_s
    if used_s is None and allowed_s is None:
        return Text("never ended, or never began")
    filled = _BAR if used_s is None else min(_BAR, round(_BAR * used_s / allowed_s)) if allowed_s else 0
    filled = _BAR if allowed_s == 0 and used_s else filled
    used = "never ended" if used_s is None else f"{used_s:4.1f} s"
    allowed = "" if allowed_s is None else f" of {allowed_s:4.1f} s"
    over = ", too late" if used_s is not None and not budget.is_kept else ""
    waited = f", besides {budget.waited_s:.1f} s of waiting for the route" if budget.waited_s else ""
    return Text(
        f"[{'#' * filled}{'.' * (_BAR - filled)}] {used}{allowed}{over}{waited}", "" if budget.is_kept else "yellow"
    )
