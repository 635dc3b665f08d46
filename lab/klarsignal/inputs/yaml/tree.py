"""A file as an immutable tree of text, in which each node knows where it was typed."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Final, NamedTuple

from msgspec import Struct
from msgspec.structs import replace

from klarsignal.inputs.yaml.problems import InputError, Problem, quoted

KeyPath = tuple[str | int, ...]
NULLS: Final = frozenset({"", "~", "null", "Null", "NULL"})


class SourceLine(NamedTuple):
    file: str
    line: int | None

    def problem(self, text: str) -> Problem:
        return Problem(self.file, self.line, text)


class Scalar(Struct, frozen=True):
    place: SourceLine
    text: str
    plain: bool = True
    """Typed without quotes."""
    glued: bool = False
    """Follows a digit and a comma with no space between, as `5 s` does in `[1,5 s]`."""


class Items(Struct, frozen=True):
    place: SourceLine
    items: tuple[Node, ...]


class MappingEntry(Struct, frozen=True):
    key: str
    place: SourceLine
    value: Node


class Mapping(Struct, frozen=True, dict=True):
    """Keeps a repeated key, which is reported with the file's other problems."""

    place: SourceLine
    entries: tuple[MappingEntry, ...]
    implied: bool = False
    """Made by a dotted `--set` key, rather than typed."""

    def find(self, key: str) -> int | None:
        """The index of the entry with this key, or else of one that differs only in letter case."""
        exact, folded = self._indexes
        return exact.get(key, folded.get(key.casefold()))

    def get(self, key: str) -> Node | None:
        index = self.find(key)
        return None if index is None else self.entries[index].value

    def with_entry(self, entry: MappingEntry) -> Mapping:
        index = self.find(entry.key)
        if index is None:
            return replace(self, entries=(*self.entries, entry))
        changed = replace(self.entries[index], value=entry.value)
        return replace(self, entries=(*self.entries[:index], changed, *self.entries[index + 1 :]))

    @cached_property
    def _indexes(self) -> tuple[dict[str, int], dict[str, int]]:
        keys = [(entry.key, index) for index, entry in enumerate(self.entries)][::-1]
        return dict(keys), {key.casefold(): index for key, index in keys}


Node = Scalar | Items | Mapping


def is_null(node: Node) -> bool:
    return isinstance(node, Scalar) and node.plain and node.text in NULLS


def is_blank(node: Node) -> bool:
    return isinstance(node, Scalar) and node.plain and not node.text


def is_index(key: str) -> bool:
    return key.isascii() and key.isdigit() and len(key) < 10


def list_index(key: str, items: Sequence[Node], place: SourceLine) -> int:
    """The item that a part of a `--set` key names. One past the end adds an item."""
    if is_index(key) and int(key) <= len(items):
        return int(key)
    advice = f"Count from 0; {len(items)} adds an item."
    raise InputError(place.problem(f"there is no item {quoted(key)} in a list of {len(items)}. {advice}"))


def items_of(node: Node) -> Sequence[Node]:
    """The node read as a list: nothing is an empty one, and a lone value is a list of one."""
    if isinstance(node, Items):
        return node.items
    if isinstance(node, Scalar):
        return () if is_null(node) else (node,)
    # `--set trains.0.speed=...` is applied before types are known, so its index may have been taken for a key.
    indexed = [entry for entry in node.entries if entry.place.line is None and is_index(entry.key)]
    if not indexed:
        return (node,)
    others = tuple(entry for entry in node.entries if entry not in indexed)
    items: list[Node] = [replace(node, entries=others)] if others else []
    for entry in indexed:
        index = list_index(entry.key, items, entry.place)
        items[index : index + 1] = [_overlay(items[index] if index < len(items) else None, entry.value)]
    return items


def _overlay(old: Node | None, new: Node) -> Node:
    if not (isinstance(new, Mapping) and new.implied):
        return new
    if isinstance(old, Items):
        items = list(old.items)
        for entry in new.entries:
            index = list_index(entry.key, items, entry.place)
            items[index : index + 1] = [_overlay(items[index] if index < len(items) else None, entry.value)]
        return replace(old, items=tuple(items))
    if not isinstance(old, Mapping):
        return new
    for entry in new.entries:
        old = old.with_entry(replace(entry, value=_overlay(old.get(entry.key), entry.value)))
    return old


def child(node: Node, step: str | int) -> Node | None:
    """The value under a key, or the item at an index."""
    if isinstance(step, str):
        return node.get(step) if isinstance(node, Mapping) else None
    items = items_of(node)
    return items[step] if 0 <= step < len(items) else None
