"""YAML text to a tree. Nothing is resolved to a number or a truth value here, so `021` and `NO` stay as typed."""

import re
from typing import Any, Final

import yaml
from msgspec import Struct
from msgspec.structs import replace

from klarsignal.inputs.yaml.problems import InputError, quoted
from klarsignal.inputs.yaml.text import MAX_FILE_BYTES
from klarsignal.inputs.yaml.tree import Items, Mapping, MappingEntry, Node, Scalar, SourceLine, is_blank

MAX_DEPTH: Final = 40
"""Lists and mappings inside each other. This limit and the next two count an alias as what it stands for."""
MAX_NODES: Final = 500_000
"""Keys, values, lists and mappings."""
MAX_CHARACTERS: Final = MAX_FILE_BYTES

_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_LONGEST_REJOINED = 200
_FORBIDDEN = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x84\x86-\x9f\ud800-\udfff\ufffe\uffff]")
_FALSE_INDENT = re.compile(r"^ *[\u00a0\u2007\u2009\u202f]", re.MULTILINE)
_FALSE_SPACE = re.compile(r":[\u00a0\u2007\u2009\u202f]")
_TAB_INDENT = re.compile(r"[ -]*\t")
_HARMLESS_TAGS = (None, "tag:yaml.org,2002:str")
_QUOTE_IT = "If it is text, put it in quotes."
_TOO_DEEP = f"nested deeper than the limit of {MAX_DEPTH} levels. Is a bracket left open?"
_REMEDIES = {
    "maximum nesting depth": _TOO_DEEP,
    "mapping values are not allowed": 'unexpected ":". Check the indentation, and that each key has ": " after it. '
    'Put text that holds ": " in quotes.',
    "could not find expected ':'": 'this line has no key. Write "key: value", with a space after the colon.',
    "expected key": "this does not line up with the keys above it, or follows a closed quote or bracket. "
    "Check the indentation.",
    "expected '-'": 'this does not line up with the "-" items above it. Check the indentation.',
    "',' or '}'": 'the "{" here is not closed, or a comma is missing inside it.',
    "',' or ']'": 'the "[" here is not closed, or a comma is missing inside it.',
    "unexpected end of stream": "the quote that opens here is not closed.",
    "cannot start any token": f"a value cannot start with @, % or `. {_QUOTE_IT}",
    "escape": "a backslash in double quotes starts an escape. Use single quotes, or / in a path.",
}
_REPORTED_AT_OPENING = ("could not find expected ':'", "',' or '}'", "',' or ']'", "unexpected end of stream")


class Source(Struct, frozen=True):
    """A file, or a command-line option, which has no line numbers."""

    name: str
    has_lines: bool = True

    def place(self, line_index: int) -> SourceLine:
        return SourceLine(self.name, line_index + 1 if self.has_lines else None)

    def error(self, line_index: int, text: str) -> InputError:
        return InputError(self.place(line_index).problem(text))


def parse_yaml(text: str, source: Source) -> Node | None:
    """The tree of the one document in `text`, or None if there is none."""
    _check_characters(text, source)
    try:
        _check_limits(text, source)
        documents = [node for node in yaml.compose_all(text, _LOADER) if not _is_absent(node)]
    except yaml.MarkedYAMLError as error:
        raise _explain(error, text, source) from None
    except (yaml.YAMLError, UnicodeError) as error:
        raise source.error(0, f"this is not valid YAML: {str(error).splitlines()[0]}.") from None
    if len(documents) > 1:
        message = 'a second document starts here. Remove the "---" above it, or move it to a file of its own.'
        raise source.error(documents[1].start_mark.line, message)
    return _build(documents[0], source) if documents else None


def _check_characters(text: str, source: Source) -> None:
    if len(text) > MAX_CHARACTERS:
        raise InputError(
            SourceLine(source.name, None).problem(f"longer than the limit of {MAX_CHARACTERS} characters.")
        )
    if found := _FORBIDDEN.search(text):
        message = f"the invisible character U+{ord(found[0]):04X} is not allowed. Remove it."
        raise source.error(text.count("\n", 0, found.start()), message)
    if found := _FALSE_INDENT.search(text):
        message = "this line is indented with a no-break or thin space. Indent with ordinary spaces."
        raise source.error(text.count("\n", 0, found.start()), message)


class _Extent(Struct):
    nodes: int
    characters: int
    depth: int


def _check_limits(text: str, source: Source) -> None:
    """Measures the document as a stream, since the composer recurses and would crash on deep nesting."""
    nodes = characters = 0
    anchors: dict[str, _Extent | None] = {}
    unclosed: list[tuple[str | None, _Extent]] = []
    for event in yaml.parse(text, _LOADER):
        line = event.start_mark.line if event.start_mark else 0
        if isinstance(event, yaml.AliasEvent):
            extent = _aliased(str(event.anchor), anchors, source, line)
            nodes, characters = nodes + extent.nodes, characters + extent.characters
        elif isinstance(event, yaml.ScalarEvent):
            extent = _Extent(1, len(event.value), 0)
            nodes, characters = nodes + 1, characters + extent.characters
            _note_anchor(event, extent, anchors, source, line)
        elif isinstance(event, yaml.CollectionStartEvent):
            extent = _Extent(0, 0, 0)
            unclosed.append((event.anchor, _Extent(nodes, characters, 0)))
            nodes += 1
            _note_anchor(event, None, anchors, source, line)
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, start = unclosed.pop()
            extent = _Extent(nodes - start.nodes, characters - start.characters, start.depth + 1)
            if anchor is not None:
                anchors[anchor] = extent
        else:
            continue
        if unclosed:
            unclosed[-1][1].depth = max(unclosed[-1][1].depth, extent.depth)
        if len(unclosed) + extent.depth > MAX_DEPTH:
            raise source.error(line, _TOO_DEEP)
        if nodes > MAX_NODES or characters > MAX_CHARACTERS:
            limit = f"{MAX_NODES} keys and values" if nodes > MAX_NODES else f"{MAX_CHARACTERS} characters"
            raise source.error(line, f"more than the limit of {limit}, counting each alias in full.")


def _aliased(name: str, anchors: dict[str, _Extent | None], source: Source, line: int) -> _Extent:
    if name not in anchors:
        raise source.error(line, f"the alias {quoted('*' + name)} has no anchor above it. {_QUOTE_IT}")
    extent = anchors[name]
    if extent is None:
        raise source.error(line, f"the alias {quoted('*' + name)} is inside what it stands for. Move it out.")
    return extent


def _note_anchor(
    event: yaml.ScalarEvent | yaml.CollectionStartEvent,
    extent: _Extent | None,
    anchors: dict[str, _Extent | None],
    source: Source,
    line: int,
) -> None:
    if event.tag not in _HARMLESS_TAGS:
        raise source.error(line, f'"!" starts a YAML tag, and none is used here. {_QUOTE_IT}')
    if event.anchor in anchors:
        raise source.error(line, f"the anchor {quoted(f'&{event.anchor}')} is already defined. Rename one.")
    if event.anchor is not None:
        anchors[event.anchor] = extent


def _explain(error: yaml.MarkedYAMLError, text: str, source: Source) -> InputError:
    lines = text.splitlines() or [""]
    cause = error.problem or ""
    line = min(error.problem_mark.line if error.problem_mark else 0, len(lines) - 1)
    if _TAB_INDENT.match(lines[line]):
        return source.error(line, "this line is indented with a tab. Indent with spaces.")
    if lines[line].startswith("```"):
        return source.error(line, "this is the fence of a Markdown code block. Remove the line.")
    for near in (line, max(0, line - 1), error.context_mark.line if error.context_mark else line):
        if _FALSE_SPACE.search(lines[min(near, line)]):
            return source.error(near, 'a no-break or thin space follows ":" here. Type an ordinary space.')
    if error.context_mark and any(words in cause for words in _REPORTED_AT_OPENING):
        line = min(error.context_mark.line, line)
    general = f"this is not valid YAML: {cause}. Check brackets, quotes and indentation."
    return source.error(line, next((remedy for words, remedy in _REMEDIES.items() if words in cause), general))


def _build(node: yaml.Node, source: Source, place: SourceLine | None = None) -> Node:
    """A value under a key is placed on the key's line, which is where a reader looks for it."""
    place = place or source.place(node.start_mark.line)
    if isinstance(node, yaml.ScalarNode):
        return Scalar(place, node.value, plain=not node.style)
    if isinstance(node, yaml.MappingNode):
        return Mapping(place, _entries(node, source))
    items = [_build(item, source) for item in node.value]
    for index, item in enumerate(items):
        if index and isinstance(item, Scalar) and _split_by_comma(node.value[index - 1], node.value[index]):
            items[index] = replace(item, glued=True)
    return Items(place, tuple(items))


def _entries(node: yaml.MappingNode, source: Source) -> tuple[MappingEntry, ...]:
    own: list[MappingEntry] = []
    inherited: dict[str, MappingEntry] = {}
    for key, value in _rejoined(node.value) if node.flow_style else node.value:
        if not isinstance(key, yaml.ScalarNode):
            raise source.error(key.start_mark.line, f"a list or a mapping cannot be a key. {_QUOTE_IT}")
        place = source.place(key.start_mark.line)
        built = _build(value, source, place)
        if key.value == "<<" and not key.style:
            for entry in _merged(built):
                inherited.setdefault(entry.key, entry)
        else:
            own.append(MappingEntry(key.value, place, built))
    overridden = {entry.key.casefold() for entry in own} if inherited else ()
    return (*(entry for key, entry in inherited.items() if key.casefold() not in overridden), *own)


def _merged(node: Node) -> list[MappingEntry]:
    entries: list[MappingEntry] = []
    for part in node.items if isinstance(node, Items) else (node,):
        if isinstance(part, Mapping):
            entries += part.entries
        elif not is_blank(part):
            raise InputError(node.place.problem('"<<" copies the keys of a mapping. Write it like "<<: *name".'))
    return entries


def _rejoined(pairs: list[tuple[Any, Any]]) -> list[tuple[Any, Any]]:
    """Mends the decimal commas in `{length: 1,2 km}` and `{1,2 km: 80}`, which YAML takes for separators."""
    mended: list[tuple[Any, Any]] = []
    for key, value in pairs:
        last_key, last_value = mended[-1] if mended else (None, None)
        if _is_absent(value) and _split_by_comma(last_value, key):
            mended[-1] = (last_key, _joined(last_value, key))
        elif _is_absent(last_value) and not _is_absent(value) and _split_by_comma(last_key, key):
            mended[-1] = (_joined(last_key, key), value)
        else:
            mended.append((key, value))
    return mended


def _is_absent(node: Any) -> bool:
    return isinstance(node, yaml.ScalarNode) and not node.style and not node.value


def _split_by_comma(left: Any, right: Any) -> bool:
    return (
        all(isinstance(node, yaml.ScalarNode) and not node.style for node in (left, right))
        and len(left.value) < _LONGEST_REJOINED
        and left.value[-1:].isdigit()
        and right.value[:1].isdigit()
        and (left.end_mark.line, left.end_mark.column + 1) == (right.start_mark.line, right.start_mark.column)
    )


def _joined(left: Any, right: Any) -> yaml.ScalarNode:
    return yaml.ScalarNode(left.tag, f"{left.value},{right.value}", left.start_mark, right.end_mark)
