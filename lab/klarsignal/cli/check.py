"""The command that checks a plant against the design rules."""

from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from klarsignal.cli.options import ExitCode, Json, Overrides, PlantArgument, print_json
from klarsignal.inputs.plural import counted
from klarsignal.views.terminal.console import printable

if TYPE_CHECKING:
    from klarsignal.engineering.check import Finding, Report

app = typer.Typer()
_MOST_NAMES = 6


@app.command()
def check(
    plant: PlantArgument,
    every: Annotated[bool, typer.Option("--all", help="Also list each requirement with its status.")] = False,
    fix: Annotated[bool, typer.Option("--fix", help="Mend the findings together, and show the difference.")] = False,
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="With --fix: write the mended plant here.")] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace FILE if it is there.")] = False,
    overrides: Overrides = None,
    json: Json = False,
) -> None:
    """Check a plant against the design rules of TDOK 2013:0629, 0632 and 0625.

    The exit status is 1 if it finds an error.
    """
    from hashlib import sha256

    from klarsignal.engineering import check as design_rules
    from klarsignal.inputs import examples
    from klarsignal.inputs.yaml import read_text
    from klarsignal.scenario.compile.load import load_plant, locate

    if fix:
        _fix(plant, overrides or [], out, force, every, json)
        return
    if out or force:
        raise typer.BadParameter("it goes with --fix.", param_hint="--out" if out else "--force")
    source = load_plant(plant, overrides or ())
    text = read_text(locate(plant, Path(), examples.plants(), "plant"))
    report = design_rules.check(source, sha256(text.encode()).hexdigest(), overrides or ())
    if report.findings:
        from klarsignal.engineering.site.remedies import with_joint_remedies

        report = with_joint_remedies(report, plant, overrides or ())
    if json:
        print_json(report)
    else:
        print(printable("\n".join(_lines(report, every))))
    if report.verdict == "fail":
        raise typer.Exit(ExitCode.FAILED)


def _fix(plant: str, overrides: list[str], out: Path | None, force: bool, every: bool, json: bool) -> None:
    from difflib import unified_diff
    from hashlib import sha256

    from msgspec.structs import asdict

    from klarsignal.engineering import check as design_rules
    from klarsignal.engineering.site.boundaries import complete
    from klarsignal.engineering.site.draft import Draft
    from klarsignal.engineering.site.mending import mend
    from klarsignal.run.result_folder import write_single

    draft = mend(Draft.read(plant, overrides), complete=complete).draft
    text, name = draft.text, str(out) if out else f"{draft.name}, mended"
    if out:
        write_single(out, text.encode(), lambda _: force, "Choose another name, or add --force.")
    report = design_rules.check(Draft(text, name).source, sha256(text.encode()).hexdigest())
    if json:
        print_json(asdict(report) | {"changes": [each._asdict() for each in draft.changes()]})
    else:
        changed = list(unified_diff(draft.original.splitlines(), text.splitlines(), draft.name, name, n=0, lineterm=""))
        print(printable("\n".join([*(changed or ["Nothing was changed."]), "", *_lines(report, every)])))
    if report.verdict == "fail":
        raise typer.Exit(ExitCode.FAILED)


def _lines(report: "Report", every: bool) -> Iterator[str]:
    for finding in (*report.findings, *report.notes, *report.dispensed):
        yield from finding_lines(finding)
    if report.not_checked:
        yield "Not checked:"
        for each in report.not_checked:
            more = len(each.objects) - _MOST_NAMES
            names = ", ".join(each.objects if every or more < 2 else [*each.objects[:_MOST_NAMES], f"and {more} more"])
            yield f"  {each.requirement:<12} needs {each.lacks}: {names}"
        yield ""
    if every:
        yield from (f"  {requirement:<12} {status}" for requirement, status in report.requirements.items())
        yield ""
    counts = Counter(finding.severity for finding in report.findings)
    found = ", ".join(counted(counts[word], word) for word in ("error", "warning"))
    statuses = ", ".join(f"{count} {status}" for status, count in sorted(Counter(report.requirements.values()).items()))
    yield f"{report.verdict.upper()}  {report.plant}: {found}. Of {len(report.requirements)} requirements: {statuses}."


def finding_lines(finding: "Finding") -> Iterator[str]:
    place = finding.file if finding.line is None else f"{finding.file}:{finding.line}"
    severity = finding.severity if finding.dispensation is None else f"dispensed {finding.severity}"
    yield f"{place}: {severity} {finding.requirement}: {finding.text}"
    if finding.dispensation is not None:
        yield f"    Dispensation: {finding.dispensation}"
    elif finding.remedy:
        yield f"    {finding.remedy}"
    if finding.assumed:
        yield f"    Assumed: {', '.join(finding.assumed)}."
    yield ""
