"""`klarsignal decode`: shows an ETCS message or telegram, field by field."""

import re
from typing import Annotated

import typer

from klarsignal.cli.options import Json, print_json

app = typer.Typer()


@app.command()
def decode(
    radio: Annotated[str | None, typer.Option(metavar="HEX", help="A radio message.")] = None,
    balise: Annotated[
        str | None,
        typer.Option(metavar="HEX", help="A balise telegram, as user data or as the bits that the balise sends."),
    ] = None,
    json: Json = False,
) -> None:
    """Show an ETCS message or telegram, field by field."""
    from klarsignal.etcs import CodecError, explain, message_fields, packet_name, telegram_fields
    from klarsignal.etcs.shaping import user_data
    from klarsignal.inputs.yaml import InputError, Problem

    if (radio is None) == (balise is None):
        raise typer.BadParameter("give one of --radio and --balise.")
    option, text = ("--radio", radio) if radio is not None else ("--balise", balise or "")
    digits = re.sub(r"(?i)0x|[\s:,_-]", "", text)
    if not re.fullmatch(r"(?i)[0-9a-f]+", digits) or (len(digits) % 2 and radio is not None):
        raise InputError(Problem(option, None, "this is not hex. Write each byte as two of the digits 0-9 and A-F."))
    try:
        data = bytes.fromhex(digits + "f" * (len(digits) % 2))
        fields = message_fields(data) if radio is not None else telegram_fields(user_data(data))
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
