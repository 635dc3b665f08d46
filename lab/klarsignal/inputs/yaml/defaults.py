"""A file's defaults as a table of plain data, so that the file can be read later with the values that it had then.

A key is dotted as for `--set`, with `*` for any id or index, and a tagged mapping's tag as a part of its own.
"""

from collections.abc import Iterator

from msgspec import Struct

from klarsignal.inputs.yaml.shapes import DictOf, ListOf, OneOf, Shape, StructShape, TupleShape
from klarsignal.inputs.yaml.tree import Items, Mapping, MappingEntry, Node, Scalar, SourceLine
from klarsignal.inputs.yaml.writing import Plain, to_plain

DefaultsTable = dict[str, Plain]
ANY = "*."


def defaults_of(struct: type[Struct]) -> DefaultsTable:
    return dict(_defaults(StructShape(struct), "", ()))


def inside(shape: StructShape, at: str) -> str:
    """How the keys of a Struct's fields begin. `at` is empty, or ends in a dot."""
    return f"{at}{next(iter(shape.tag.values))}." if shape.tag_key else at


def as_node(value: Plain, place: SourceLine) -> Node:
    """As if the user had typed it."""
    if isinstance(value, dict):
        return Mapping(place, tuple(MappingEntry(key, place, as_node(item, place)) for key, item in value.items()))
    if isinstance(value, list):
        return Items(place, tuple(as_node(item, place) for item in value))
    return Scalar(place, "null") if value is None else Scalar(place, str(value), plain=False)


def _defaults(shape: Shape, at: str, within: tuple[type[Struct], ...]) -> Iterator[tuple[str, Plain]]:
    match shape:
        case StructShape(cls) if cls not in within:
            for field in shape.fields.values():
                key = inside(shape, at) + field.key
                if not field.required:
                    yield key, to_plain(field.default, field.shape)
                yield from _defaults(field.shape, f"{key}.", (*within, cls))
        case OneOf(options):
            for option in options:
                yield from _defaults(option, at, within)
        case DictOf(_, item) | ListOf(item):
            yield from _defaults(item, at + ANY, within)
        case TupleShape(items):
            for item in items:
                yield from _defaults(item, at + ANY, within)
