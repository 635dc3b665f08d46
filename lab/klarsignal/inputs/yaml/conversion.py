"""A tree to a value of a given shape. It goes on after a mistake, so that all are reported at once."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any, Final

from klarsignal.inputs.yaml.defaults import ANY, DefaultsTable, as_node, inside
from klarsignal.inputs.yaml.problems import InputError, Problem, either, quoted, suggest
from klarsignal.inputs.yaml.quantities import WrongKindError
from klarsignal.inputs.yaml.scalars import check_length, read_scalar
from klarsignal.inputs.yaml.shapes import (
    Choice,
    DictOf,
    Leaf,
    ListOf,
    Number,
    OneOf,
    Shape,
    StructShape,
    Text,
    TupleShape,
    noun,
)
from klarsignal.inputs.yaml.tree import (
    Items,
    Mapping,
    MappingEntry,
    Node,
    Scalar,
    SourceLine,
    is_blank,
    is_null,
    items_of,
)

MAX_PROBLEMS: Final = 1000

_FAILED: Final = object()


class _TooManyProblemsError(Exception):
    pass


def convert(root: Node, shape: Shape, defaults: DefaultsTable | None = None) -> Any:
    """Raises InputError with the problems in the order of their lines. `defaults` come before the shape's own."""
    reader = _TreeReader(defaults or {})
    last = []
    try:
        value = reader.read(root, shape, "")
        if not reader.problems:
            return value
    except _TooManyProblemsError:
        last = [Problem(root.place.file, None, f"stopped after {MAX_PROBLEMS} problems. Is it the right file?")]
    raise InputError([*sorted(reader.problems, key=lambda problem: problem.line or 0), *last])


class _TreeReader:
    """`label` is the key that a node stands under, and `at` how the keys below it begin in a table of defaults.

    A node with a problem in it reads as `_FAILED`.
    """

    def __init__(self, defaults: DefaultsTable) -> None:
        self._defaults = defaults
        # An ordered set: a mistake under an anchor is met once for each alias.
        self.problems: dict[Problem, None] = {}

    def read(self, node: Node, shape: Shape, label: str, at: str = "") -> Any:
        try:
            match shape:
                case OneOf():
                    return self._union(node, shape, label, at)
                case StructShape():
                    return self._record(node, shape, label, inside(shape, at))
                case DictOf():
                    return self._dict(node, shape, label, at + ANY)
                case ListOf() | TupleShape():
                    return self._list(node, shape, label, at + ANY)
            if not isinstance(node, Scalar) or is_blank(node):
                raise _mismatch(node, shape)
            return read_scalar(node.text, shape)
        except ValueError as error:
            return self._report(node.place, f"{label}: {error}" if label else str(error))
        except InputError as error:
            self.problems.update(dict.fromkeys(error.problems))
            return _FAILED

    def _report(self, place: SourceLine, text: str) -> object:
        problem = place.problem(text)
        if len(self.problems) >= MAX_PROBLEMS and problem not in self.problems:
            raise _TooManyProblemsError
        self.problems[problem] = None
        return _FAILED

    def _repeated(self, entry: MappingEntry, first: MappingEntry) -> object:
        where = f" on line {first.place.line}" if first.place.line else ""
        return self._report(entry.place, f"{quoted(entry.key)} is already given{where}. Remove or rename one.")

    def _record(self, node: Node, shape: StructShape, label: str, at: str) -> Any:
        fields = shape.fields
        seen: dict[str, MappingEntry] = {}
        values: dict[str, Any] = {}
        unknown: list[MappingEntry] = []
        results = []
        for entry in _entries(node, shape):
            key = entry.key.casefold()
            if key in seen:
                results.append(self._repeated(entry, seen[key]))
            elif key in fields:
                field = fields[key]
                values[field.name] = self.read(entry.value, field.shape, field.key, f"{at}{field.key}.")
            elif shape.tag_key and key == shape.tag_key.casefold():
                results.append(self.read(entry.value, shape.tag, shape.tag_key))
            else:
                unknown.append(entry)
            seen.setdefault(key, entry)
        keys = [field.key for field in fields.values()]
        advice = [_advice(entry.key, keys) for entry in unknown[: MAX_PROBLEMS + 1]]
        for entry, remedy in zip(unknown, advice, strict=False):
            results.append(self._report(entry.place, f"unknown key {quoted(entry.key)}.{remedy}"))
        for field in fields.values():
            if field.name not in values and (key := at + field.key) in self._defaults:
                default = as_node(self._defaults[key], node.place)
                values[field.name] = self.read(default, field.shape, f"the stored default of {key}", f"{key}.")
            # A misspelt key is one mistake, not an unknown key and a missing one.
            if field.required and field.name not in values and suggest(field.key, [field.key]) not in advice:
                results.append(self._report(node.place, _missing(field.key, noun(field.shape), label)))
        if _any_failed([*results, *values.values()]):
            return _FAILED
        try:
            return shape.cls(**values)
        except ValueError as error:
            return self._report(node.place, str(error))

    def _dict(self, node: Node, shape: DictOf, label: str, at: str) -> Any:
        entries = _entries(node, shape)
        seen: dict[Any, MappingEntry] = {}
        values = {}
        results = []
        for entry in entries:
            key = self.read(Scalar(entry.place, entry.key, plain=False), shape.key, label)
            if key is not _FAILED and seen.setdefault(key, entry) is not entry:
                results.append(self._repeated(entry, seen[key]))
            values[key] = self.read(entry.value, shape.value, quoted(entry.key)[1:-1], at)
            results += (key, values[key])
        check_length(len(entries), shape, "item")
        return _FAILED if _any_failed(results) else values

    def _list(self, node: Node, shape: ListOf | TupleShape, label: str, at: str) -> Any:
        items = items_of(node)
        shapes = shape.items if isinstance(shape, TupleShape) else (shape.item,) * len(items)
        if len(shapes) != len(items):
            raise ValueError(f"expected {noun(shape)}, not {len(items)}.")
        if isinstance(shape, ListOf) and _is_fractional(shape.item):
            _check_commas(items)
        values = tuple(self.read(item, of, label, at) for item, of in zip(items, shapes, strict=True))
        check_length(len(items), shape, "item")
        return _FAILED if _any_failed(values) else values

    def _union(self, node: Node, shape: OneOf, label: str, at: str) -> Any:
        lists = [option for option in shape.options if isinstance(option, ListOf | TupleShape)]
        mappings = [option for option in shape.options if isinstance(option, StructShape | DictOf)]
        takes_scalar = len(lists) + len(mappings) < len(shape.options)
        if is_null(node) and shape.optional and (takes_scalar or not is_blank(node)):
            return None
        if is_blank(node) or (is_null(node) and not takes_scalar):
            if takes_scalar and not lists:
                raise _mismatch(node, shape)
            node = Items(node.place, ()) if lists else Mapping(node.place, ())
        if isinstance(node, Scalar) and takes_scalar:
            try:
                return read_scalar(node.text, shape)
            except WrongKindError:
                if not any(isinstance(option, ListOf) and _takes_scalar(option.item) for option in lists):
                    raise
        if isinstance(node, Mapping) and mappings:
            return self._one_mapping(node, mappings, label, at)
        if lists:
            return self.read(node, lists[0], label, at)
        raise _mismatch(node, shape)

    def _one_mapping(self, node: Mapping, options: Sequence[StructShape | DictOf], label: str, at: str) -> Any:
        """The option that the tag names, or else the untagged one that knows most of the keys."""
        if len(options) == 1:
            return self.read(node, options[0], label, at)
        tagged = [option for option in options if isinstance(option, StructShape) and option.tag_key]
        untagged = [option for option in options if option not in tagged]
        if tagged:
            tag_key = str(tagged[0].tag_key)
            tags = Choice({word: option for option in tagged for word in option.tag.values})
            if tag := node.get(tag_key):
                chosen = self.read(tag, tags, tag_key)
                return _FAILED if chosen is _FAILED else self.read(node, chosen, label, at)
            if not untagged:
                return self._report(node.place, _missing(tag_key, either(map(quoted, tags.values)), label))
        return self.read(node, max(untagged, key=lambda option: _known_keys(node, option)), label, at)


def _any_failed(values: Sequence[Any]) -> bool:
    return any(value is _FAILED for value in values)


def _entries(node: Node, shape: Shape) -> Sequence[MappingEntry]:
    if isinstance(node, Mapping):
        return node.entries
    if is_null(node) or (isinstance(node, Items) and not node.items):
        return ()
    raise _mismatch(node, shape)


def _known_keys(node: Mapping, shape: StructShape | DictOf) -> float:
    if isinstance(shape, DictOf):
        return 0.5
    return sum(entry.key.casefold() in shape.fields for entry in node.entries)


def _mismatch(node: Node, shape: Shape) -> ValueError:
    if is_blank(node):
        return ValueError(f"the value is missing. Give {noun(shape)}.")
    if isinstance(node, Scalar):
        advice = " Put a space after the colon." if ":" in node.text else ""
        return ValueError(f"expected {noun(shape)}, not {quoted(node.text)}.{advice}")
    found = "a list" if isinstance(node, Items) else '"key: value" pairs'
    advice = " If it is text, put it in quotes." if isinstance(shape, Text) else ""
    return ValueError(f"expected {noun(shape)}, not {found}.{advice}")


def _missing(key: str, wanted: str, label: str) -> str:
    return f"{label + ': ' if label else ''}the key {quoted(key)} is missing. Add it, with {wanted}."


def _advice(key: str, keys: Sequence[str]) -> str:
    if ":" in key:
        return " Put a space after the colon."
    return suggest(key, keys) or (f" Use {either(keys)}." if keys else " Remove it.")


def _takes_scalar(shape: Shape) -> bool:
    return any(map(_takes_scalar, shape.options)) if isinstance(shape, OneOf) else isinstance(shape, Leaf)


def _is_fractional(shape: Shape) -> bool:
    if isinstance(shape, OneOf):
        return any(map(_is_fractional, shape.options))
    return isinstance(shape, Number) and not shape.whole


def _check_commas(items: Sequence[Node]) -> None:
    """`[1,5 s]` and `[1,5, 2]` may hold a decimal comma. In `[1,2,3]` every comma is alike, so each separates."""
    pairs = [(left, right) for left, right in pairwise(items) if isinstance(left, Scalar) and isinstance(right, Scalar)]
    alike = len(pairs) > 1 and all(right.glued and right.text[-1].isdigit() for _, right in pairs)
    for left, right in pairs:
        if right.glued and not alike and "." not in left.text + right.text:
            typed, one, two = (quoted(left.text + between + right.text) for between in (",", ".", ", "))
            raise ValueError(f"{typed} in a list can be read in two ways. Write {one} or {two}.")
