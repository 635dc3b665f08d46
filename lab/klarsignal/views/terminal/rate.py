"""What `rate` prints."""

from os import fspath
from pathlib import Path

from rich.text import Text

from klarsignal.studies.plan import StudyPlan
from klarsignal.studies.rate.model import RateResult
from klarsignal.views.report.rate_words import headline, in_traffic, sentences
from klarsignal.views.terminal.console import console, printable


def show_rate(result: RateResult, plan: StudyPlan, folder: Path | None) -> None:
    out = console()
    marks = [Text("FAIL ", "bold red")] * (result.verdict == "fail")
    marks += [Text("NOT RELIABLE ", "bold yellow")] * (not result.reliable)
    out.print(*marks, Text(printable(f"{result.scenario}: {headline(result, result.of)}"), "bold"))
    for sentence in (*result.doubts, *in_traffic(result), *sentences(result)):
        out.print(printable(sentence))
    if result.ways:
        out.print("\nHow it happens:")
    for way in result.ways:
        out.print(printable(f"  {100 * way.share:3.0f} %  {way.draws}\n         {way.text}."), soft_wrap=True)
        if folder and way.scenario:
            out.print(printable(f"         {plan.command_for(fspath(folder / way.scenario))}"), soft_wrap=True)
    if result.ways and not folder:
        out.print("  Add --out DIR to save each as a scenario.")
    if result.rests_on:
        out.print("\nIt rests on:")
    for each in result.rests_on:
        out.print(printable(f"  {each.key} = {each.value[:80]} ({each.source})"))
    out.print()
    for note in result.notes:
        out.print(printable(note), style="dim")
