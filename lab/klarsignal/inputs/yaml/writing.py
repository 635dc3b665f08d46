"""A Struct as the YAML that a user would have typed for it."""

from enum import Enum
from typing import Any

import yaml
from msgspec import Struct

from klarsignal.inputs.yaml.scalars import show_scalar
from klarsignal.inputs.yaml.shapes import DictOf, ListOf, Number, Shape, StructShape, TupleShape, shape_for
from klarsignal.inputs.yaml.tree import NULLS

_INLINE_WIDTH = 100
_UNLIMITED_WIDTH = 1 << 30
_RESERVED = NULLS | {"<<", "true", "false"}
_TEXT, _LIST, _MAPPING = (f"tag:yaml.org,2002:{name}" for name in ("str", "seq", "map"))

Plain = str | int | float | bool | None | list["Plain"] | dict[str, "Plain"]


def to_yaml(value: Struct) -> str:
    """YAML that reads back equal, with units shown and defaults left out."""
    node = _node(to_plain(value, StructShape(type(value))))
    if isinstance(node, yaml.MappingNode):
        node.flow_style = False
    return str(yaml.serialize(node, Dumper=yaml.BaseDumper, allow_unicode=True, width=_UNLIMITED_WIDTH))


def to_plain(value: Any, shape: Shape) -> Plain:
    """A value as JSON data in the user's keys and units."""
    if value is None:
        return None
    shape = shape_for(shape, value)
    match shape:
        case StructShape():
            pairs: dict[str, Plain] = {shape.tag_key: value.__struct_config__.tag} if shape.tag_key else {}
            for field in shape.fields.values():
                if field.required or getattr(value, field.name) != field.default:
                    pairs[field.key] = to_plain(getattr(value, field.name), field.shape)
            return pairs
        case DictOf():
            return {
                show_scalar(key, shape_for(shape.key, key), exact=True): to_plain(item, shape.value)
                for key, item in value.items()
            }
        case ListOf():
            return [to_plain(item, shape.item) for item in value]
        case TupleShape():
            return [to_plain(item, of) for item, of in zip(value, shape.items, strict=True)]
        case Number(quantity=str()):
            return show_scalar(value, shape, exact=True)
    leaf: Plain = value.value if isinstance(value, Enum) else value
    return leaf


def _node(value: Plain) -> yaml.Node:
    if isinstance(value, dict):
        pairs = [(_node(key), _node(item)) for key, item in value.items()]
        return yaml.MappingNode(_MAPPING, pairs, flow_style=_fits_a_line(value))
    if isinstance(value, list):
        return yaml.SequenceNode(_LIST, [_node(item) for item in value], flow_style=_fits_a_line(value))
    if isinstance(value, str):
        return yaml.ScalarNode(_TEXT, value, style='"' if value in _RESERVED or not value.isprintable() else None)
    return yaml.ScalarNode(_TEXT, "null" if value is None else str(value).lower())


def _fits_a_line(value: list[Plain] | dict[str, Plain]) -> bool:
    """One object to a line: a list of values, or a mapping of values and such lists."""
    items = value.values() if isinstance(value, dict) else value
    flat = all(_is_leaf(item) or (isinstance(item, list) and all(map(_is_leaf, item))) for item in items)
    return flat and len(str(value)) <= _INLINE_WIDTH


def _is_leaf(value: Plain) -> bool:
    return not isinstance(value, list | dict)
