"""The command that lays out a boundary."""

from pathlib import Path
from typing import Annotated

import typer

from klarsignal.cli.options import Json, Overrides, print_json
from klarsignal.views.terminal.console import console

app = typer.Typer()


@app.command()
def design(
    kind: Annotated[
        str,
        typer.Argument(
            metavar="KIND",
            help="The kind of boundary, such as h-line-2a or e1. With --plant, best chooses one for you.",
        ),
    ],
    speed: Annotated[str | None, typer.Option(metavar="KMH", help="The line speed, if there is no --plant.")] = None,
    plant: Annotated[str | None, typer.Option(metavar="FILE", help="Design on this plan, not on fresh track.")] = None,
    at: Annotated[
        str,
        typer.Option(
            metavar="SIGNAL,...",
            help="Design only the boundaries at these marker boards. By default, all.",
            show_default=False,
        ),
    ] = "",
    runs: Annotated[int, typer.Option(min=1, metavar="N", help="With best: how many seeds to run for each kind.")] = 20,
    jobs: Annotated[int, typer.Option(min=1, metavar="N", help="With best: how many processes to run at once.")] = 1,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write the plant, scenarios and drawing here.")
    ] = None,
    gradient: Annotated[
        str, typer.Option(metavar="PERMILLE", help="The line's gradient. Uphill towards the boundary is positive.")
    ] = "0",
    train_length: Annotated[str, typer.Option(metavar="M", help="The length of train to design for.")] = "160",
    last_block: Annotated[
        str | None, typer.Option(metavar="M", help="The distance from the last signal to the boundary.")
    ] = None,
    block: Annotated[str | None, typer.Option(metavar="M", help="The length of the other blocks.")] = None,
    trains: Annotated[
        str | None, typer.Option(metavar="NAME,...", help="The kinds of train to allow for, such as x2,freight-750.")
    ] = None,
    atc: Annotated[bool, typer.Option("--atc", help="The line has ATC. For the kinds m and s-main.")] = False,
    direct_exit: Annotated[
        bool, typer.Option("--direct-exit", help="Leave by the neighbouring station's entry signal (0629 9.2).")
    ] = False,
    overrides: Overrides = None,
    json: Json = False,
) -> None:
    """Lay out a boundary by TDOK 2013:0629.

    With --plant it adds the boundary to your own plan. Otherwise it makes a plant on fresh track. To change a design
    time, give for example --set plant.timing.t_taf=20s.
    """
    from rich.table import Table

    from klarsignal.engineering.check import check
    from klarsignal.engineering.design import CannotFit
    from klarsignal.engineering.design import design as lay_out
    from klarsignal.engineering.design.options import read_brief
    from klarsignal.inputs.yaml import InputError, Problem
    from klarsignal.run.result_folder import write_texts
    from klarsignal.scenario.compile.load import load_texts
    from klarsignal.views.diagram import draw

    typed = {
        "speed": speed,
        "gradient": gradient,
        "train_length": train_length,
        "last_block": last_block,
        "block": block,
        "trains": trains,
    }
    if plant is not None:
        from klarsignal.cli.design_site import design_on
        from klarsignal.engineering.site.alternatives import Trial

        defaults = {"gradient": "0", "train_length": "160"}
        given = [key for key, text in typed.items() if text != defaults.get(key)]
        for key in given + ["atc"] * atc + ["direct_exit"] * direct_exit:
            raise InputError(
                Problem(f"--{key.replace('_', '-')}", None, "with --plant, the plan says that. Leave it out.")
            )
        of_plant = [each for each in overrides or () if each.startswith("plant.")]
        trial = Trial([each for each in overrides or () if each not in of_plant], runs, jobs)
        design_on(plant, kind, at, out, of_plant, trial, json)
        return
    if speed is None or at or kind == "best":
        raise typer.BadParameter("give --plant, or a kind and --speed for fresh track.")
    try:
        made = lay_out(read_brief(kind, typed, overrides or [], atc, direct_exit))
    except CannotFit as error:
        raise InputError(Problem(kind, None, str(error))) from None
    # The checker measures for itself, and so catches figures that the designer's fixed places cannot keep.
    loaded = load_texts(kind, {"plant": made.plant, "scenario": made.scenarios[""]})
    if errors := [each for each in check(loaded.source).findings if each.severity == "error"]:
        raise InputError(
            Problem(kind, None, f"with these figures the design would break {each.requirement}: {each.text}")
            for each in errors
        )
    if out:
        texts = {"plant.yaml": made.plant, "in.yaml": made.scenarios[""], "out.yaml": made.scenarios["-out"]}
        write_texts(out, texts | {"plant.svg": draw(loaded.plant)}, inputs=texts)
    rows = {
        way: [
            {"role": role, "m": item.m, "id": item.id, "clause": item.clause} for item in items for role in item.roles
        ]
        for way, items in (("inbound", made.inbound), ("outbound", made.outbound))
    }
    if json:
        print_json(rows)
        return
    for way, items in (("Inbound", made.inbound), ("Outbound", made.outbound)):
        table = Table(
            "m", "id", "role", "TDOK 2013:0629", title=way, title_justify="left", box=None, header_style="dim"
        )
        table.columns[0].justify = "right"
        for item in items:
            if item.clause or item.role == "block signal":
                table.add_row(f"{item.m:.0f}", item.id, item.role, item.clause)
        console().print(table, "")
