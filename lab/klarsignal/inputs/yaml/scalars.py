"""One typed word or number to its value, and back. A ValueError carries the message for the user."""

import operator
import re
from collections.abc import Sequence
from typing import Any, Final

from klarsignal.inputs.plural import counted
from klarsignal.inputs.yaml.problems import either, quoted, suggest
from klarsignal.inputs.yaml.quantities import (
    WrongKindError,
    exact_quantity,
    parse_integer,
    parse_number,
    parse_quantity,
    show_quantity,
)
from klarsignal.inputs.yaml.shapes import Choice, FlagShape, Leaf, Number, OneOf, Shape, Text, noun

FLAGS: Final = {"true": True, "false": False, "yes": True, "no": False, "on": True, "off": False}
_BOUNDS = (
    ("ge", operator.ge, "at least"),
    ("gt", operator.gt, "more than"),
    ("le", operator.le, "at most"),
    ("lt", operator.lt, "less than"),
)


def read_scalar(text: str, shape: Shape) -> Any:
    match shape:
        case Text():
            return _text(text, shape)
        case FlagShape():
            if text.casefold() not in FLAGS:
                raise WrongKindError(f"expected true or false, not {quoted(text)}.")
            return FLAGS[text.casefold()]
        case Number():
            return _number(text, shape)
        case Choice():
            return _choice(text, shape)
        case OneOf(options):
            return _first_fit(text, [option for option in options if isinstance(option, Leaf)], shape)
    raise WrongKindError(f"expected {noun(shape)}, not {quoted(text)}.")


def show_scalar(value: Any, shape: Shape, *, exact: bool = False) -> str:
    """With `exact`, no digit is lost, even if that takes another unit."""
    match shape:
        case FlagShape():
            return "true" if value else "false"
        case Number(quantity=str(kind)):
            return exact_quantity(value, kind) if exact else show_quantity(value, kind)
        case Number():
            return repr(value).removesuffix(".0")
        case Choice(values):
            return next((word for word, meant in values.items() if meant == value), str(value))
    return str(value)


def check_length(length: int, shape: Shape, unit: str) -> None:
    for meta in shape.metas:
        if meta.min_length is not None and length < meta.min_length:
            raise ValueError(f"needs at least {counted(meta.min_length, unit)}, but has {length}.")
        if meta.max_length is not None and length > meta.max_length:
            raise ValueError(f"may have at most {counted(meta.max_length, unit)}, but has {length}.")


def _text(text: str, shape: Text) -> str:
    check_length(len(text), shape, "character")
    for meta in shape.metas:
        if meta.pattern is not None and not re.search(meta.pattern, text):
            form = f"Write it like {quoted(str(meta.examples[0]))}" if meta.examples else f"Match {meta.pattern}"
            raise WrongKindError(f"{quoted(text)} has the wrong form. {form}.")
    return text


def _number(text: str, shape: Number) -> float:
    if shape.quantity:
        value = parse_quantity(text, shape.quantity)
    else:
        value = parse_integer(text) if shape.whole else parse_number(text)
    for meta in shape.metas:
        for name, within, words in _BOUNDS:
            bound = getattr(meta, name)
            if bound is not None and not within(value, bound):
                raise ValueError(f"must be {words} {show_scalar(bound, shape)}, not {show_scalar(value, shape)}.")
        if meta.multiple_of is not None and abs(value / meta.multiple_of - round(value / meta.multiple_of)) > 1e-9:
            step = show_scalar(meta.multiple_of, shape)
            raise ValueError(f"must be a multiple of {step}, not {show_scalar(value, shape)}.")
    return value


def _choice(text: str, shape: Choice) -> Any:
    if text in shape.values:
        return shape.values[text]
    for word, value in shape.values.items():
        if word.casefold() == text.casefold():
            return value
    choices = either(map(quoted, shape.values))
    raise WrongKindError(f"expected {choices}, not {quoted(text)}.{suggest(text, shape.values)}")


def _first_fit(text: str, options: Sequence[Leaf], union: OneOf) -> Any:
    if len(union.options) == 1:
        return read_scalar(text, union.options[0])
    near_miss: ValueError | None = None
    for option in options:
        # `-5 s` is a bad time, not a good name.
        if near_miss and isinstance(option, Text):
            continue
        try:
            return read_scalar(text, option)
        except WrongKindError:
            continue
        except ValueError as error:
            near_miss = near_miss or error
    words = [word for option in options if isinstance(option, Choice) for word in option.values]
    raise near_miss or WrongKindError(f"expected {noun(union)}, not {quoted(text)}.{suggest(text, words)}")
