"""`klarsignal balises`: the list to build the balise groups from."""

from collections.abc import Iterator
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated

import typer

from klarsignal.cli.options import Json, Overrides, PlantArgument, print_csv, print_json
from klarsignal.inputs.plural import counted
from klarsignal.views.terminal.console import printable

if TYPE_CHECKING:
    from klarsignal.engineering.balise_list import ListedGroup

app = typer.Typer()
_HEADINGS = ("km", "track", "m", "direction", "group", "nid_c", "nid_bg", "roles", "signal")


class ListFormat(StrEnum):
    TEXT = "text"
    CSV = "csv"


@app.command()
def balises(
    plant: PlantArgument,
    form: Annotated[ListFormat, typer.Option("--format", help="CSV has a row for each telegram.")] = ListFormat.TEXT,
    overrides: Overrides = None,
    json: Json = False,
) -> None:
    """List every balise group by kilometre, with its telegrams.

    Each telegram is given as user data, and as the bits that the balise sends (SUBSET-036).
    """
    from klarsignal.engineering.balise_list import balise_list
    from klarsignal.scenario.compile.load import load_plant

    groups = balise_list(load_plant(plant, overrides or ()).plant)
    if json:
        print_json({"groups": groups})
    elif form is ListFormat.CSV:
        print_csv(_rows(groups))
    else:
        print(printable("\n".join(_lines(groups))))


def _rows(groups: "list[ListedGroup]") -> Iterator[tuple[str, ...]]:
    yield *_HEADINGS, "when", "n_pig", "packets", "user_data", "shaped"
    for group in groups:
        place = group.km or "", group.track, f"{group.m:.10g}", group.direction
        own = group.id, str(group.nid_c), str(group.nid_bg), " ".join(group.roles), group.signal or ""
        for each in group.telegrams:
            yield (
                *place,
                *own,
                each.when,
                str(each.n_pig),
                " ".join(map(str, each.packets)),
                each.user_data,
                each.shaped,
            )


def _lines(groups: "list[ListedGroup]") -> Iterator[str]:
    for group in groups:
        place = f"{f'km {group.km}  ' if group.km else ''}{group.track}@{group.m:.10g} {group.direction}"
        job = (", ".join(group.roles) or "no role") + (f", controlled by {group.signal}" if group.signal else "")
        yield f"{place}  {group.id}  NID_C {group.nid_c}, NID_BG {group.nid_bg}  {job}"
        for each in group.telegrams:
            says = ", ".join(f"packet {nid}" for nid in each.packets) or "no packet"
            yield f"  Balise {each.n_pig + 1}{f', when {each.when}' if each.when else ''}: {says}"
            yield f"    user data  {each.user_data}"
            yield f"    shaped     {each.shaped or 'none: a balise cannot hold it'}"
    yield f"{counted(len(groups), 'balise group')}."
