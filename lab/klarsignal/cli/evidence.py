"""`klarsignal evidence`: one report of all that the bench can show of a plant."""

import gc
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated

import typer

from klarsignal.cli.options import Json, Overrides, print_json
from klarsignal.cli.study_options import Jobs, TrainsPerDay, exit_with
from klarsignal.views.terminal.console import printable

app = typer.Typer()


@app.command()
def evidence(
    scenarios: Annotated[
        list[str],
        typer.Argument(metavar="SCENARIO", help="Scenarios on one plant: files, folders or bundled examples."),
    ],
    out: Annotated[Path, typer.Option(metavar="FILE", help="The HTML file to write, or a folder for evidence.html.")],
    runs: Annotated[int, typer.Option(min=1, max=1 << 32, metavar="N", help="How many seeds each soak runs.")] = 300,
    only: Annotated[
        list[str] | None,
        typer.Option(metavar="KIND,...", help="Try only these kinds of single fault, such as lose,restart."),
    ] = None,
    of: Annotated[
        list[str] | None,
        typer.Option(metavar="MEASURE,...", help="The rates to give. By default late_t_re and late_t_taf of an entry."),
    ] = None,
    trains_per_day: TrainsPerDay = None,
    without: Annotated[
        list[str] | None, typer.Option(metavar="STUDY,...", help="Leave out any of soak, explore, rate and headway.")
    ] = None,
    overrides: Overrides = None,
    jobs: Jobs = None,
    json: Json = False,
) -> None:
    """Gather the evidence for a boundary in one report.

    It has the design and its findings, and for each scenario a run, a soak, every single fault, rates and the headway.
    """
    from klarsignal.engineering.evidence import Request, gather, studies_of
    from klarsignal.run.result_folder import check_single, write_single
    from klarsignal.run.result_kinds import is_evidence
    from klarsignal.views.report.evidence_page import evidence_page, summary_of
    from klarsignal.views.terminal.studies import progress

    gc.set_threshold(100_000)  # As for explore.
    out, remedy = out / "evidence.html" if out.is_dir() else out, "It is no evidence report, so name another file."
    request = Request(
        scenarios=scenarios,
        overrides=overrides or (),
        without=studies_of(_words(without)),
        runs=runs,
        only=_words(only),
        of=_words(of),
        trains_per_day=trains_per_day,
        jobs=jobs,
    )
    check_single(out, is_evidence, remedy)
    with TemporaryDirectory() as traces, progress() as show:
        found = gather(request, Path(traces), show)
        write_single(out, evidence_page(found), is_evidence, remedy)
    parts = [(part, summary_of(part)) for part in found.parts]
    if json:
        listed = [
            {
                "part": told.kind,
                "of": part.subject,
                "standing": part.standing,
                "answer": told.answer,
                "command": part.command,
            }
            for part, told in parts
        ]
        print_json({"file": printable(str(out)), "standing": found.standing, "parts": listed, "gaps": found.gaps})
    else:
        lines = [f"{part.standing:<10}  {told.title}, {part.subject}: {told.answer}" for part, told in parts]
        print(printable("\n".join((f"{found.standing.upper()}  Wrote {out}.", "", *lines, *found.gaps, *found.notes))))
    exit_with("pass" if found.standing == "unfinished" else found.standing)


def _words(options: list[str] | None) -> list[str]:
    return [word for option in options or () for word in option.replace(",", " ").split()]
