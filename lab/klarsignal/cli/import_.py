"""The command that turns railML into a plant."""

from pathlib import Path
from typing import Annotated

import typer

from klarsignal.cli.options import Json, print_json
from klarsignal.views.terminal.console import printable

app = typer.Typer()


@app.command("import")
def import_(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="railML 2.2-2.5 or 3.1-3.3.")],
    out: Annotated[Path, typer.Option(metavar="PLANT", help="The plant file to write.")],
    speed: Annotated[
        int, typer.Option(metavar="KMH", min=5, max=600, help="The speed of tracks for which the file gives none.")
    ] = 80,
    level_2: Annotated[bool, typer.Option("--level-2", help="Make marker boards of the main signals.")] = False,
    force: Annotated[bool, typer.Option("--force", help="Replace PLANT if it is there.")] = False,
    json: Json = False,
) -> None:
    """Turn railML infrastructure into a plant, and list all that was skipped or assumed."""
    from klarsignal.engineering.railml import import_railml
    from klarsignal.inputs.plural import counted
    from klarsignal.inputs.yaml import InputError, Problem
    from klarsignal.messages.units import KMH
    from klarsignal.run.output import writable
    from klarsignal.run.result_folder import write_single

    made = import_railml(file, speed * KMH, level_2)
    content, summary = made.text.encode(), made.summary
    with writable(out):
        if out.is_file() and out.samefile(file):
            raise InputError(Problem(str(out), None, "is the railML file itself. Choose another name."))
    write_single(out, content, lambda _: force, "Choose another name, or add --force.")
    if json:
        print_json(summary)
        return
    for title, remarks in (("Assumed", summary.assumed), ("Skipped", summary.skipped)):
        if remarks:
            print(printable("\n  ".join([f"{title}:", *remarks])))
    counts = [counted(summary.tracks, "track"), f"{summary.points} points"]
    counts += [
        counted(summary.signals - summary.boards, "signal"),
        *[counted(summary.boards, "board")] * bool(summary.boards),
    ]
    print(printable(f"Wrote {out}: {', '.join(counts)}, {summary.length_m:.0f} m."))
