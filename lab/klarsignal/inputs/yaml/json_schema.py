"""A JSON Schema of what a user types, for an editor's completion and hints.

It offers keys and keywords in their usual letter case only, though the reader takes any.
"""

from typing import Any

from msgspec import Struct

from klarsignal.inputs.yaml.quantities import KINDS, bare_number
from klarsignal.inputs.yaml.scalars import FLAGS
from klarsignal.inputs.yaml.shapes import (
    Choice,
    DictOf,
    FlagShape,
    KeyShape,
    ListOf,
    Number,
    OneOf,
    Shape,
    StructShape,
    Text,
    TupleShape,
)
from klarsignal.inputs.yaml.writing import to_plain

Schema = dict[str, Any]

_BOUNDS = (
    ("ge", "minimum", max),
    ("gt", "exclusiveMinimum", max),
    ("le", "maximum", min),
    ("lt", "exclusiveMaximum", min),
)
_STARTS_AS_NUMBER = "^[-+\u2212\u2013]? ?[.,]?[0-9]"


def json_schema(struct: type[Struct]) -> Schema:
    builder = _SchemaBuilder()
    schema = {"$schema": "https://json-schema.org/draft/2020-12/schema", **builder.record(StructShape(struct))}
    return schema | {"$defs": builder.definitions} if builder.definitions else schema


class _SchemaBuilder:
    def __init__(self) -> None:
        self.definitions: dict[str, Schema] = {}
        self._names: dict[type[Struct], str] = {}

    def record(self, shape: StructShape) -> Schema:
        properties = {field.key: self._field(field) for field in shape.fields.values()}
        if shape.tag_key:
            properties = {shape.tag_key: {"enum": list(shape.tag.values.values())}} | properties
        required = [field.key for field in shape.fields.values() if field.required]
        schema: Schema = {"title": shape.cls.__name__, "type": "object" if required else ["object", "null"]}
        if shape.cls.__doc__:
            schema["description"] = " ".join(shape.cls.__doc__.split())
        return schema | {"properties": properties, "required": required, "additionalProperties": False}

    def _field(self, field: KeyShape) -> Schema:
        schema = self._described(field.shape)
        if not field.required and field.default is not None:
            schema["default"] = to_plain(field.default, field.shape)
        return schema

    def _described(self, shape: Shape) -> Schema:
        schema = self._schema(shape)
        metas = shape.metas
        if isinstance(shape, OneOf) and len(shape.options) == 1:
            metas = shape.options[0].metas
        for meta in metas:
            schema |= {name: getattr(meta, name) for name in ("description", "examples") if getattr(meta, name)}
        return schema

    def _schema(self, shape: Shape) -> Schema:
        match shape:
            case Text():
                patterns = [{"pattern": meta.pattern} for meta in shape.metas if meta.pattern]
                forms = {"allOf": patterns} if patterns else {}
                return {"type": ["string", "number"], **forms, **_lengths(shape, "Length")}
            case FlagShape():
                return {"enum": [True, False, *(word for word in FLAGS if word not in ("true", "false"))]}
            case Number():
                return _number(shape)
            case Choice(values):
                plain = [to_plain(value, shape) for value in values.values()]
                numeric = [int(word) for word in plain if isinstance(word, str) and word.isdecimal()]
                return {"enum": plain + numeric}
            case ListOf(item):
                many = {"type": ["array", "null"], "items": self._described(item), **_lengths(shape, "Items")}
                return {"anyOf": [many, self._described(item)]}
            case TupleShape(items):
                each = [self._described(item) for item in items]
                return {"type": "array", "prefixItems": each, "minItems": len(each), "maxItems": len(each)}
            case DictOf(key, value):
                names = {"propertyNames": {"enum": list(key.values)}} if isinstance(key, Choice) else {}
                schema = {"type": ["object", "null"], "additionalProperties": self._described(value)}
                return schema | names | _lengths(shape, "Properties")
            case StructShape():
                return {"$ref": f"#/$defs/{self._define(shape)}"}
            case OneOf():
                return self._union(shape)

    def _union(self, shape: OneOf) -> Schema:
        tagged = [option for option in shape.options if isinstance(option, StructShape) and option.tag_key]
        options = [self._described(option) for option in shape.options]
        for option, schema in zip(shape.options, options, strict=True):
            if len(tagged) > 1 and option in tagged:
                schema |= {"type": "object", "required": [tagged[0].tag_key]}
        return {"anyOf": [*options, {"type": "null"}] if shape.optional else options}

    def _define(self, shape: StructShape) -> str:
        if shape.cls not in self._names:
            name = shape.cls.__name__
            self._names[shape.cls] = name = f"{name}{len(self._names)}" if name in self._names.values() else name
            self.definitions[name] = self.record(shape)
        return self._names[shape.cls]


def _number(shape: Number) -> Schema:
    schema: Schema = {"type": "integer" if shape.whole else "number"}
    if shape.quantity:
        schema = {"type": ["string", "number"], "pattern": _STARTS_AS_NUMBER}
        schema["examples"] = [KINDS[shape.quantity].example]
    for name, keyword, tightest in _BOUNDS:
        if bounds := [getattr(meta, name) for meta in shape.metas if getattr(meta, name) is not None]:
            schema[keyword] = bare_number(tightest(bounds), shape.quantity) if shape.quantity else tightest(bounds)
    return schema


def _lengths(shape: Shape, suffix: str) -> Schema:
    least = {f"min{suffix}": meta.min_length for meta in shape.metas if meta.min_length is not None}
    return least | {f"max{suffix}": meta.max_length for meta in shape.metas if meta.max_length is not None}
