"""`klarsignal design --plant`: the boundaries of the user's own plan."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import typer
from msgspec.structs import asdict
from rich.table import Table

from klarsignal.cli.check import finding_lines
from klarsignal.cli.options import ExitCode, print_json
from klarsignal.engineering.design import KINDS
from klarsignal.engineering.site.alternatives import Comparison, Trial, compare
from klarsignal.engineering.site.boundaries import Designed, Misfit, NoDesignError, boundaries, design_site, kinds_for
from klarsignal.engineering.site.draft import Draft
from klarsignal.engineering.site.trains import scenarios
from klarsignal.inputs.plural import counted
from klarsignal.inputs.schema.problem_list import known
from klarsignal.inputs.yaml import InputError, Problem
from klarsignal.run.result_folder import write_texts
from klarsignal.views.diagram import draw
from klarsignal.views.terminal.console import console, printable


def design_on(
    plant: str, kind: str, at: str, out: Path | None, overrides: Sequence[str], trial: Trial, json: bool
) -> None:
    try:
        known(kind, (*KINDS, "best"), "kind of boundary")
    except ValueError as error:
        raise InputError(Problem("KIND", None, str(error))) from None
    if trial.overrides and kind != "best":
        text = 'a design takes only keys of the plant, which begin with "plant.". The others are for `design best`.'
        raise InputError(Problem(f"--set {trial.overrides[0].partition('=')[0]}", None, text))
    draft = Draft.read(plant, overrides)
    lines = boundaries(draft, [each.strip() for each in at.split(",") if each.strip()])
    made: Designed | None = None
    comparison, misfits = None, list[Misfit]()
    if kind == "best":
        comparison, made = compare(draft, lines, trial)
    else:
        try:
            made = design_site(draft, lines, kinds_for(draft, lines, KINDS[KINDS.index(kind)]))
        except NoDesignError as error:
            misfits = error.misfits
    if made and out:
        draft = made.mended.draft
        texts = {"plant.yaml": draft.text, **scenarios(draft, lines)}
        write_texts(out, texts | {"plant.svg": draw(draft.source.plant)}, inputs=texts)
    passes = made is not None and made.mended.report.verdict == "pass"
    if json:
        print_json(
            {
                "verdict": "pass" if passes else "fail",
                "kinds": made.kinds if made else {},
                "changes": [each._asdict() for each in made.mended.draft.changes()] if made else [],
                "findings": made.mended.report.findings if made else [],
                "conflicts": misfits,
                **(asdict(comparison) if comparison else {}),
            }
        )
    else:
        if made:
            _show_changes(made)
        if comparison:
            _show_comparison(comparison)
        print(printable("\n".join([*_misfit_lines(misfits), *_closing_lines(made, draft.name, out)])))
    if not passes:
        raise typer.Exit(ExitCode.FAILED)


def _show_changes(made: Designed) -> None:
    table = Table("", "what", "as", "why", box=None, header_style="dim")
    for change in made.mended.draft.changes():
        table.add_row(*map(printable, change))
    if table.rows:
        console().print(table, "")


def _show_comparison(comparison: Comparison) -> None:
    fitting = [each for each in comparison.alternatives if each.fits and each.equipment]
    table = Table("", *(each.kind for each in fitting), box=None, header_style="dim")
    for field in ("balise_groups", "atc_groups", "controlled_groups", "boards", "joints"):
        table.add_row(
            f"New {field.replace('_', ' ').replace('atc', 'ATC')}", *(str(getattr(e.equipment, field)) for e in fitting)
        )
    for name in ("t_re", "t_taf"):
        margins = (f"{each.margins_s[name]:.1f} s" if name in each.margins_s else "-" for each in fitting)
        table.add_row(f"Margin on {name.upper()}", *margins)
    table.add_row("Headway", *(f"{each.headway_s:.0f} s" if each.headway_s else "none" for each in fitting))
    if fitting:
        table.add_row(f"Disturbed, of {fitting[0].runs}", *(f"{100 * (each.disturbed or 0):.3g} %" for each in fitting))
        intervals = (each.disturbed_interval or (0, 1) for each in fitting)
        table.add_row("  95 % interval", *(f"{100 * low:.2g}-{100 * high:.3g} %" for low, high in intervals))
        console().print(table, "")
    for each in comparison.alternatives:
        if not each.fits:
            elsewhere = f" It fits at {', '.join(each.fits_at)}: use --at." if each.fits_at else ""
            print(printable(f"{each.kind} does not fit. {each.why}{elsewhere}"))
    print(printable(f"Recommended: {comparison.chosen or 'none'}. {comparison.reason}"))


def _misfit_lines(misfits: list[Misfit]) -> Iterator[str]:
    for each in misfits:
        yield f"{each.kind} does not fit at {each.at}" + (". These rules conflict:" if each.missing_m else ":")
        yield from (f"  {rule}" for rule in each.rules)
        if each.missing_m:
            yield f"{each.missing_m} m are missing."
        if each.speed_kmh:
            yield f"It would fit at a line speed of {each.speed_kmh} km/h."
        yield f"These kinds fit: {', '.join(each.kinds_that_fit)}." if each.kinds_that_fit else "No other kind fits."
        yield ""


def _closing_lines(made: Designed | None, name: str, out: Path | None) -> Iterator[str]:
    if made is None:
        yield f"FAIL  {name}: no design. Nothing was written."
        return
    report, count = made.mended.report, len(list(made.mended.draft.changes()))
    for finding in report.findings:
        yield from finding_lines(finding)
    kinds = ", ".join(f"{kind} at {marker}" for marker, kind in made.kinds.items())
    written = f"Wrote {out / 'plant.yaml'}." if out else "Add --out DIR to write it."
    yield f"{report.verdict.upper()}  {name}: {kinds}, with {counted(count, 'change')}. {written}"
