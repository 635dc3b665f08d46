"""Every parameter in force, and whether the user gave it or it was assumed."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any, NamedTuple

from msgspec import Struct

from klarsignal.inputs.yaml.defaults import ANY, DefaultsTable, inside
from klarsignal.inputs.yaml.document import Document
from klarsignal.inputs.yaml.scalars import read_scalar, show_scalar
from klarsignal.inputs.yaml.shapes import DictOf, ListOf, Shape, StructShape, TupleShape, shape_for
from klarsignal.inputs.yaml.tree import Mapping, Node, child, items_of


class ListedValue(NamedTuple):
    key: str
    """Dotted, as for `--set`."""
    value: str
    given: bool


def parameters(value: Struct, document: Document, prefix: str = "") -> list[ListedValue]:
    """Each leaf of `value`, in the order of its fields. None, and an empty list or mapping, show as `none`.

    A key that did not exist yet when the document's defaults were stored was not in force, and is left out.
    """
    return [
        ListedValue(prefix + ".".join(path), shown, given)
        for path, shown, given in _leaves(value, StructShape(type(value)), document.root, (), "", document.defaults)
    ]


def _leaves(
    value: Any, shape: Shape, node: Node | None, path: tuple[str, ...], at: str, stored: DefaultsTable | None
) -> Iterator[tuple[tuple[str, ...], str, bool]]:
    if value is None or value in ((), {}):
        yield path, "none", node is not None
        return
    shape = shape_for(shape, value)
    match shape:
        case StructShape():
            if shape.tag_key:
                yield (*path, shape.tag_key), next(iter(shape.tag.values)), node is not None
            for field in shape.fields.values():
                below = node and child(node, field.key)
                item, key = getattr(value, field.name), inside(shape, at) + field.key
                if stored is None or key in stored or below is not None or field.required:
                    yield from _leaves(item, field.shape, below, (*path, field.key), f"{key}.", stored)
        case DictOf():
            typed = _by_key(node, shape)
            for key, item in value.items():
                shown = show_scalar(key, shape_for(shape.key, key))
                yield from _leaves(item, shape.value, typed.get(key), (*path, shown), at + ANY, stored)
        case ListOf() | TupleShape():
            nodes = dict(enumerate(items_of(node) if node else ()))
            for index, item in enumerate(value):
                item_shape = shape.items[index] if isinstance(shape, TupleShape) else shape.item
                yield from _leaves(item, item_shape, nodes.get(index), (*path, str(index)), at + ANY, stored)
        case _:
            yield path, show_scalar(value, shape), node is not None


def _by_key(node: Node | None, shape: DictOf) -> dict[Any, Node]:
    """By what each key means, since `1.2 km` and `1200` are the same key."""
    nodes = {}
    for entry in node.entries if isinstance(node, Mapping) else ():
        with suppress(ValueError):
            nodes[read_scalar(entry.key, shape.key)] = entry.value
    return nodes
