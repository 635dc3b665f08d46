"""Where messages go. An address is a service's kind, followed by `/` and an id where there can be several."""

from typing import Final

WORLD: Final = "world"
RADIO: Final = "radio"
RBC: Final = "rbc"
INTERLOCKING: Final = "interlocking"
DISPATCHER: Final = "dispatcher"

DIRECTOR: Final = "director"
RUNTIME: Final = "runtime"
OUTSIDE: Final = "outside"
"""The sender of every input that the scenario and the seed do not determine."""


def objects(controller: str) -> str:
    return f"objects/{controller}"


def lineblock(line: str) -> str:
    return f"lineblock/{line}"


def obu(train: str) -> str:
    return f"obu/{train}"


def atc(train: str) -> str:
    return f"atc/{train}"


def kind_of(address: str) -> str:
    return address.partition("/")[0]


def id_of(address: str) -> str:
    return address.partition("/")[2]
