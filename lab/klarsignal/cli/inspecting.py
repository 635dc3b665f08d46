"""The commands that show something: examples, traces, ETCS bits and the file formats."""

import csv
import re
import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from klarsignal.cli.common import Json, print_json, printable

app = typer.Typer()


class TraceFormat(StrEnum):
    TEXT = "text"
    CSV = "csv"
    JSONL = "jsonl"


class FileKind(StrEnum):
    PLANT = "plant"
    SCENARIO = "scenario"


@app.command()
def examples(
    name: Annotated[str | None, typer.Argument(metavar="NAME")] = None,
    to: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Copy it here, as scenario.yaml and plant.yaml.")
    ] = None,
    json: Json = False,
) -> None:
    """List the bundled scenarios, or copy one."""
    from klarsignal import examples as bundled
    from klarsignal.files import Document, InputError, Problem, read_text, suggest
    from klarsignal.results.writing import write_file

    paths = bundled.scenarios()
    if name is not None and name not in paths:
        raise InputError(
            Problem(name, None, f"there is no such example.{suggest(name, paths) or ' Leave NAME out to list them.'}")
        )
    if to is None:
        listed = {each: Document.read(paths[each]).text(("description",)) or "" for each in ([name] if name else paths)}
        if json:
            print_json({"examples": [{"name": each, "description": text} for each, text in listed.items()]})
        else:
            print("\n".join(f"{each:<{max(map(len, listed)) + 2}}{text}" for each, text in listed.items()))
        return
    if name is None:
        raise typer.BadParameter("name the example to copy.", param_hint="NAME")
    plant = bundled.plants()[Document.read(paths[name]).text(("plant",)) or ""]
    scenario = re.sub(r"(?m)^plant:.*$", "plant: plant.yaml", read_text(paths[name]))
    texts = {to / "scenario.yaml": scenario, to / "plant.yaml": read_text(plant)}
    if taken := [path for path, text in texts.items() if path.exists() and read_text(path) != text]:
        raise InputError(
            Problem(str(path), None, "is already there. Move it, or choose another folder.") for path in taken
        )
    for path, text in texts.items():
        write_file(path, text.encode())
    print_json({"files": [str(path) for path in texts]}) if json else print(*texts, sep="\n")


@app.command()
def trace(
    path: Annotated[Path, typer.Argument(metavar="TRACE")],
    train: Annotated[str | None, typer.Option(metavar="ID", help="Only this train's events.")] = None,
    start: Annotated[str, typer.Option("--from", metavar="T", help="A time, such as 60 or 2min.")] = "0",
    end: Annotated[str | None, typer.Option("--to", metavar="T")] = None,
    format: TraceFormat = TraceFormat.TEXT,
    json: Json = False,
) -> None:
    """Show a trace's events, with the ETCS messages decoded."""
    import msgspec

    from klarsignal.bench.replay import scenario_of
    from klarsignal.cli.common import complain
    from klarsignal.formats.findings import known
    from klarsignal.results.listing import COLUMNS, as_object, as_row, selected
    from klarsignal.results.writing import csv_cell
    from klarsignal.runtime.trace import TraceReader

    reader = TraceReader(path)
    if train is not None:
        try:
            known(train, scenario_of(reader).trains, "train")
        except ValueError as error:
            raise typer.BadParameter(str(error), param_hint="--train") from None
    events = selected(reader, train, _time_us(start, "--from"), None if end is None else _time_us(end, "--to"))
    if json:
        print_json({"scenario": reader.head.name, "events": [as_object(event) for event in events]})
    elif format is TraceFormat.JSONL:
        sys.stdout.buffer.writelines(msgspec.json.encode(as_object(event)) + b"\n" for event in events)
    elif format is TraceFormat.CSV:
        writer = csv.writer(sys.stdout, lineterminator="\n")
        writer.writerow(COLUMNS)
        writer.writerows(map(csv_cell, as_row(event)) for event in events)
    else:
        for time_s, sender, receiver, kind, _, lost, text in map(as_row, events):
            who = f"{sender} > {receiver}" if receiver else sender
            print(printable(f"{time_s:>12}  {who:<28} {kind}{' LOST' if lost else ''}  {text}"))
    if end is None and reader.ending is None:
        complain(f"{path}: the trace was cut short. These are its whole events.")


def _time_us(text: str, option: str) -> int:
    from klarsignal.files import parse_quantity
    from klarsignal.messages.units import micros

    try:
        return micros(min(1e9, parse_quantity(text, "time")))
    except ValueError as error:
        raise typer.BadParameter(str(error), param_hint=option) from None


@app.command()
def decode(
    radio: Annotated[str | None, typer.Option(metavar="HEX", help="A radio message.")] = None,
    balise: Annotated[str | None, typer.Option(metavar="HEX", help="A balise telegram's user bits.")] = None,
    json: Json = False,
) -> None:
    """Show an ETCS message or telegram, field by field."""
    from klarsignal.etcs import CodecError, explain, message_fields, packet_name, telegram_fields
    from klarsignal.files import InputError, Problem

    if (radio is None) == (balise is None):
        raise typer.BadParameter("give one of --radio and --balise.")
    option, text = ("--radio", radio) if radio is not None else ("--balise", balise or "")
    digits = re.sub(r"(?i)0x|[\s:,_-]", "", text)
    if not re.fullmatch(r"(?i)[0-9a-f]+", digits) or (len(digits) % 2 and radio is not None):
        raise InputError(Problem(option, None, "this is not hex. Write each byte as two of the digits 0-9 and A-F."))
    try:
        data = bytes.fromhex(digits + "f" * (len(digits) % 2))
        fields = message_fields(data) if radio is not None else telegram_fields(data)
    except CodecError as error:
        raise InputError(Problem(option, None, f"{error}. Check that it is whole, and of that kind.")) from None
    if json:
        print_json({"fields": fields})
        return
    to_train, indent = radio is None or fields[0][1] < 128, ""
    for name, raw in fields:
        is_packet = name == "NID_PACKET"
        meaning = packet_name(raw, to_train) if is_packet else explain(name, raw)
        print(f"{'' if is_packet else indent}{name}".ljust(24), f"{raw:>10}  {meaning}".rstrip())
        indent = "  " if is_packet else indent


@app.command()
def schema(kind: FileKind) -> None:
    """Print the JSON Schema of plant or scenario files, for an editor."""
    from klarsignal.files import json_schema
    from klarsignal.formats.plant_file import PlantFile
    from klarsignal.formats.scenario_file import ScenarioFile

    print_json(json_schema(PlantFile if kind is FileKind.PLANT else ScenarioFile))
