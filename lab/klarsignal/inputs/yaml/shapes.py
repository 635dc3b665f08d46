"""What a type annotation asks of a user. Reading, writing, listing and the schema all work from these shapes."""

from __future__ import annotations

import enum
import types
import typing
from functools import cache
from typing import Annotated, Any, Literal

from msgspec import NODEFAULT, Meta, Struct, structs

from klarsignal.inputs.yaml.quantities import KINDS


class _Shape(Struct, frozen=True, kw_only=True):
    metas: tuple[Meta, ...] = ()


class Text(_Shape, frozen=True):
    """A `str`."""


class FlagShape(_Shape, frozen=True):
    """A `bool`."""


class Number(_Shape, frozen=True):
    whole: bool = False
    quantity: str | None = None


class Choice(_Shape, frozen=True):
    """A `Literal` or an enum: the values, by how each is typed."""

    values: dict[str, Any]


class ListOf(_Shape, frozen=True):
    item: Shape


class TupleShape(_Shape, frozen=True):
    """A tuple of fixed length."""

    items: tuple[Shape, ...]


class DictOf(_Shape, frozen=True):
    key: Shape
    value: Shape


class KeyShape(Struct, frozen=True):
    name: str
    key: str
    shape: Shape
    default: Any

    @property
    def required(self) -> bool:
        return self.default is NODEFAULT


class StructShape(_Shape, frozen=True):
    """A Struct. Its fields are looked up on use, so it may contain itself."""

    cls: type[Struct]

    @property
    def fields(self) -> dict[str, KeyShape]:
        """By key, in lower case."""
        return _fields(self.cls)

    @property
    def tag_key(self) -> str | None:
        return self.cls.__struct_config__.tag_field

    @property
    def tag(self) -> Choice:
        tag = self.cls.__struct_config__.tag
        return Choice({str(tag): tag})


class OneOf(_Shape, frozen=True):
    options: tuple[Shape, ...]
    optional: bool


Leaf = Text | FlagShape | Number | Choice
Shape = Leaf | ListOf | TupleShape | DictOf | StructShape | OneOf


def shape_of(annotation: Any, metas: tuple[Meta, ...] = ()) -> Shape:
    """A TypeError here is the programmer's, not the user's."""
    origin, args = typing.get_origin(annotation), typing.get_args(annotation)
    if origin is Annotated:
        return shape_of(args[0], (*(meta for meta in args[1:] if isinstance(meta, Meta)), *metas))
    if isinstance(annotation, typing.NewType):
        return shape_of(annotation.__supertype__, metas)
    if origin in (typing.Union, types.UnionType):
        return _union(args, metas)
    if origin is Literal:
        return Choice({_spelling(value): value for value in args}, metas=metas)
    if origin is tuple and args[1:] == (...,):
        return ListOf(shape_of(args[0]), metas=metas)
    if origin is tuple:
        return TupleShape(tuple(map(shape_of, args)), metas=metas)
    if origin is dict:
        return DictOf(shape_of(args[0]), shape_of(args[1]), metas=metas)
    if annotation is str:
        return Text(metas=metas)
    if annotation is bool:
        return FlagShape(metas=metas)
    if annotation in (int, float):
        return Number(annotation is int, _quantity(metas), metas=metas)
    if isinstance(annotation, enum.EnumType):
        members: list[enum.Enum] = list(annotation)
        return Choice({_spelling(member): member for member in members}, metas=metas)
    if isinstance(annotation, type) and issubclass(annotation, Struct):
        return StructShape(annotation, metas=metas)
    raise TypeError(f"{annotation!r} cannot be read from a user's file")


def shape_for(shape: Shape, value: Any) -> Shape:
    """The member of a union that a value other than None belongs to."""
    if not isinstance(shape, OneOf):
        return shape
    for option in shape.options:
        if _holds(option, value):
            return option
    raise TypeError(f"{value!r} is not of its field's type")


def noun(shape: Shape) -> str:
    """What to call the shape in a message."""
    match shape:
        case Text():
            return "a name or text"
        case FlagShape():
            return "true or false"
        case Number(whole, quantity):
            if quantity:
                return f'{KINDS[quantity].noun} such as "{KINDS[quantity].example}"'
            return "a whole number" if whole else "a number"
        case Choice(values):
            return " or ".join(f'"{word}"' for word in values)
        case ListOf():
            return "a list"
        case TupleShape(items):
            return f"a list of {len(items)} values"
        case DictOf() | StructShape():
            return '"key: value" pairs'
        case OneOf(options):
            return " or ".join(dict.fromkeys(map(noun, options)))


def _holds(shape: Shape, value: Any) -> bool:
    match shape:
        case Text():
            return isinstance(value, str)
        case FlagShape():
            return isinstance(value, bool)
        case Number(whole):
            return type(value) is int or (isinstance(value, float) and not whole)
        case Choice(values):
            return value in values.values()
        case ListOf() | TupleShape():
            return isinstance(value, tuple | list)
        case DictOf():
            return isinstance(value, dict)
        case StructShape(cls):
            return type(value) is cls
        case OneOf():
            return False


def _union(members: tuple[Any, ...], metas: tuple[Meta, ...]) -> OneOf:
    options: list[Shape] = []
    optional = types.NoneType in members
    for shape in (shape_of(member, metas) for member in members if member is not types.NoneType):
        options += shape.options if isinstance(shape, OneOf) else (shape,)
        optional |= isinstance(shape, OneOf) and shape.optional
    return OneOf(tuple(options), optional, metas=metas)


def _spelling(value: Any) -> str:
    value = value.value if isinstance(value, enum.Enum) else value
    return str(value).lower() if isinstance(value, bool) else str(value)


def _quantity(metas: tuple[Meta, ...]) -> str | None:
    return next((meta.extra["quantity"] for meta in metas if meta.extra and "quantity" in meta.extra), None)


@cache
def _fields(cls: type[Struct]) -> dict[str, KeyShape]:
    return {
        field.encode_name.casefold(): KeyShape(
            field.name,
            field.encode_name,
            shape_of(field.type),
            field.default if field.default_factory is NODEFAULT else field.default_factory(),
        )
        for field in structs.fields(cls)
    }
