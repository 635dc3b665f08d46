"""Reads the files that users write into frozen Structs, and says where and why when it cannot."""

from klarsignal.files.document import Document
from klarsignal.files.listing import Parameter, parameters
from klarsignal.files.overrides import quoted, split_override
from klarsignal.files.problems import InputError, Problem, suggest
from klarsignal.files.quantities import parse_number, parse_quantity, show_quantity
from klarsignal.files.schema import json_schema
from klarsignal.files.text import read_text
from klarsignal.files.tree import KeyPath
from klarsignal.files.writing import to_yaml

__all__ = [
    "Document",
    "InputError",
    "KeyPath",
    "Parameter",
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
