"""Every value that a run may use and its files do not give. With the files, a trace so holds every value in force."""

from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Final, TypeVar

import msgspec
from msgspec import Struct

from klarsignal.inputs.schema.plant_file import PlantFile
from klarsignal.inputs.schema.scenario_file import ScenarioFile
from klarsignal.inputs.yaml import Document
from klarsignal.inputs.yaml.defaults import DefaultsTable, as_node, defaults_of
from klarsignal.inputs.yaml.shapes import StructShape
from klarsignal.inputs.yaml.tree import SourceLine
from klarsignal.inputs.yaml.writing import Plain, to_plain
from klarsignal.radio import PROFILES, RadioSettings
from klarsignal.railway.motion.stock import BUNDLED, Stock

_FIRST: Final = Path(__file__).with_name("defaults-435ef21.json")
_SOURCE: Final = "the trace's defaults"

S = TypeVar("S", bound=Struct)


class Defaults(Struct, frozen=True):
    scenario: DefaultsTable
    plant: DefaultsTable
    profiles: DefaultsTable
    stock: DefaultsTable
    """The bundled radios and trains by name, each as far as it differs from the defaults."""

    def profile(self, name: str) -> RadioSettings:
        return self._named(self.profiles, name, RadioSettings, "radio.") or PROFILES[name]

    def train(self, name: str) -> Stock | None:
        return self._named(self.stock, name, Stock, "trains.*.stock.")

    def _named(self, table: DefaultsTable, name: str, struct: type[S], at: str) -> S | None:
        if name not in table:
            return None
        below = {key.removeprefix(at): value for key, value in self.scenario.items() if key.startswith(at)}
        return Document(_SOURCE, as_node(table[name], SourceLine(_SOURCE, None)), below).convert(struct)


@cache
def present_defaults() -> Mapping[str, DefaultsTable]:
    """As a trace's head holds them."""
    return {
        "scenario": defaults_of(ScenarioFile),
        "plant": defaults_of(PlantFile),
        "profiles": {name: _plain(radio) for name, radio in PROFILES.items()},
        "stock": {name: _plain(stock) for name, stock in BUNDLED.items()},
    }


def stored_defaults(tables: Mapping[str, DefaultsTable] | None) -> Defaults:
    """From a trace's head. One that has none was written by 435ef21, whose table is kept here and never changes."""
    if tables is None:
        tables = msgspec.json.decode(_FIRST.read_bytes())
    return Defaults(*(tables.get(name, {}) for name in Defaults.__struct_fields__))


def _plain(value: Struct) -> Plain:
    return to_plain(value, StructShape(type(value)))
