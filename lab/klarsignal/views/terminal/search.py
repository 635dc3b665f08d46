"""What `explore` prints."""

from itertools import groupby
from os import fspath
from pathlib import Path
from typing import Final

from rich.text import Text

from klarsignal.inputs.plural import counted
from klarsignal.run.result_kinds import REPORT, SINGLE_FAULTS
from klarsignal.studies.explore.model import ExploreResult, Group
from klarsignal.studies.plan import StudyPlan
from klarsignal.views.terminal.console import console, printable

_GROUPS: Final = 6
"""Of each outcome."""
_GRAVE: Final = ("error", "hazard", "stranded")


def show_search(result: ExploreResult, plan: StudyPlan, folder: Path | None) -> None:
    out = console()
    style = {"pass": "bold green", "unfinished": "bold yellow"}.get(result.headline, "bold red")
    most = f"up to {result.faults} faults" if result.faults > 1 else "one fault"
    out.print(Text(result.headline.upper(), style), printable(f" {result.scenario}: {result.lists} lists of {most}"))
    out.print(result.claim)
    for (is_wrong_side, outcome), alike in groupby(result.groups, lambda group: (group.is_wrong_side, group.outcome)):
        groups = list(alike)
        count = sum(group.count for group in groups)
        heading = f"{outcome.capitalize()}{', with a wrong-side failure' * is_wrong_side}"
        out.print(f"\n{heading}: {counted(count, 'minimal cut set')}", style="bold")
        for group in groups[:_GROUPS]:
            out.print(printable(f"  {group.text}, {when(group)}"), soft_wrap=True)
            has_a_namesake = sum(each.text == group.text for each in groups[:_GROUPS]) > 1
            if len(groups) == 1 or has_a_namesake or (outcome in _GRAVE and not is_wrong_side):
                out.print(printable(f"    {group.cause}"), style="dim", soft_wrap=True)
                if folder and group.scenario:
                    out.print(printable(f"    {plan.command_for(fspath(folder / group.scenario))}"), soft_wrap=True)
        if len(groups) > _GROUPS:
            out.print(f"  and {len(groups) - _GROUPS} more groups, which the report and --json list.")
    out.print()
    for limit in result.limits:
        out.print(printable(limit), style="dim")
    if folder:
        written = f"{folder / REPORT} has the answer, and {folder / SINGLE_FAULTS} the single-fault table."
        out.print(printable(written), soft_wrap=True)
    else:
        out.print("Add --out DIR for the report, the single-fault table and a scenario for each cut set.")


def when(group: Group) -> str:
    if group.count == 1:
        return f"at {group.first_s:.1f} s"
    first, last = f"{group.first_s:.1f}", f"{group.last_s:.1f}"
    span = f"at {first}" if first == last else f"from {first} to {last}"
    return f"{span} s ({group.count} cut sets)"
