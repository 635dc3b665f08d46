"""`--set KEY=VALUE`: one value of a tree replaced from the command line."""

import re

from klarsignal.inputs.yaml.syntax import MAX_DEPTH, Source, parse_yaml
from klarsignal.inputs.yaml.tree import (
    Items,
    Mapping,
    MappingEntry,
    Node,
    Scalar,
    SourceLine,
    is_index,
    is_null,
    items_of,
    list_index,
)

_QUOTED = r'"(?:[^"]|"")+"'
_PART = re.compile(rf'{_QUOTED}|[^."]+')
_KEY = re.compile(rf'(?:{_QUOTED}|[^="])*+')


def quoted(name: str) -> str:
    """An id as one part of a key, whatever it holds. A quotation mark in it is doubled."""
    return '"' + name.replace('"', '""') + '"'


def split_override(override: str) -> tuple[str, str, str]:
    """As `str.partition`, at the first "=" that is not in quotes."""
    key = _KEY.match(override)
    end = key.end() if key else 0
    rest, equals, text = override[end:].partition("=")
    return override[:end] + rest, equals, text


def apply_override(root: Node, override: str, prefix: str) -> Node:
    """A copy of `root` with the value set. What an alias shares with the changed node stays as it was."""
    key, equals, text = split_override(override)
    key = key.strip()
    source = Source(f"--set {prefix}{key}".strip(), has_lines=False)
    parts = _PART.findall(key)
    if not equals or not parts or ".".join(parts) != key:
        raise source.error(0, "write it as KEY=VALUE, such as radio.loss=0.1.")
    if len(parts) > MAX_DEPTH:
        raise source.error(0, f"the key has more than the limit of {MAX_DEPTH} parts.")
    place = source.place(0)
    value = parse_yaml(text.strip(), source) or Scalar(place, "")
    return _set(root, [part[1:-1].replace('""', '"') if part[0] == '"' else part for part in parts], value, place)


def _set(node: Node | None, parts: list[str], value: Node, place: SourceLine) -> Node:
    if not parts:
        return value
    if isinstance(node, Items) or (isinstance(node, Scalar) and not is_null(node) and is_index(parts[0])):
        items = items_of(node)
        index = list_index(parts[0], items, place)
        item = _set(items[index] if index < len(items) else None, parts[1:], value, place)
        return Items(node.place, (*items[:index], item, *items[index + 1 :]))
    mapping = node if isinstance(node, Mapping) else Mapping(place, (), implied=True)
    taken = _parts_in_key(mapping, parts)
    key = ".".join(parts[:taken])
    return mapping.with_entry(MappingEntry(key, place, _set(mapping.get(key), parts[taken:], value, place)))


def _parts_in_key(mapping: Mapping, parts: list[str]) -> int:
    """An id may hold dots, as `21.10` does: the longest key that exists wins."""
    return next((count for count in range(len(parts), 1, -1) if mapping.find(".".join(parts[:count])) is not None), 1)
