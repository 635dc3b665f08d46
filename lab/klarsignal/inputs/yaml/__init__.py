"""Reads the files that users write into frozen Structs, and says where and why when it cannot."""

from klarsignal.inputs.yaml.document import Document
from klarsignal.inputs.yaml.json_schema import json_schema
from klarsignal.inputs.yaml.listing import ListedValue, parameters
from klarsignal.inputs.yaml.overrides import quoted, split_override
from klarsignal.inputs.yaml.problems import InputError, Problem, suggest
from klarsignal.inputs.yaml.quantities import parse_number, parse_quantity, show_quantity
from klarsignal.inputs.yaml.text import read_text
from klarsignal.inputs.yaml.tree import KeyPath
from klarsignal.inputs.yaml.writing import to_yaml

__all__ = [
    "Document",
    "InputError",
    "KeyPath",
    "ListedValue",
    "Problem",
    "json_schema",
    "parameters",
    "parse_number",
    "parse_quantity",
    "quoted",
    "read_text",
    "show_quantity",
    "split_override",
    "suggest",
    "to_yaml",
]
