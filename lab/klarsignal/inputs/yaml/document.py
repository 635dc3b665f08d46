"""A user's YAML file, with the command line's overrides applied."""

from collections.abc import Iterable
from os import PathLike, fspath
from typing import Self, TypeVar, cast

from msgspec import Struct

from klarsignal.inputs.yaml.conversion import convert
from klarsignal.inputs.yaml.defaults import DefaultsTable
from klarsignal.inputs.yaml.overrides import apply_override
from klarsignal.inputs.yaml.problems import InputError, Problem
from klarsignal.inputs.yaml.shapes import StructShape
from klarsignal.inputs.yaml.syntax import Source, parse_yaml
from klarsignal.inputs.yaml.text import read_text
from klarsignal.inputs.yaml.tree import KeyPath, Mapping, Node, Scalar, child

S = TypeVar("S", bound=Struct)


class Document(Struct, frozen=True):
    """Converts to a Struct, and knows the line of each value for the checks that come after.

    In a key path, a string is a key as the user types it and an integer is an index into a list.
    """

    name: str
    root: Node
    defaults: DefaultsTable | None = None
    """Those that were in force when a stored file was first read."""

    @classmethod
    def parse(
        cls,
        text: str,
        name: str,
        overrides: Iterable[str] = (),
        prefix: str = "",
        defaults: DefaultsTable | None = None,
    ) -> Self:
        """`overrides` are `KEY=VALUE`, as for `--set`. `prefix` is put before their keys in messages."""
        root = parse_yaml(text.removeprefix("\ufeff"), Source(name))
        if root is None:
            raise InputError(Problem(name, None, 'the file is empty. It should hold "key: value" lines.'))
        problems: list[Problem] = []
        for override in overrides:
            try:
                root = apply_override(root, override, prefix)
            except InputError as error:
                problems += error.problems
        if problems:
            raise InputError(problems)
        return cls(name, root, defaults)

    @classmethod
    def read(cls, path: str | PathLike[str], overrides: Iterable[str] = (), prefix: str = "") -> Self:
        return cls.parse(read_text(path), fspath(path), overrides, prefix)

    def convert(self, struct: type[S]) -> S:
        """Raises InputError with every problem of the file."""
        return cast(S, convert(self.root, StructShape(struct), self.defaults))

    def has(self, path: KeyPath) -> bool:
        return self._deepest(path)[1]

    def sizes(self) -> dict[str, int]:
        """How many entries or items each key at the top has."""
        top = self.root.entries if isinstance(self.root, Mapping) else ()
        nodes = {entry.key.casefold(): entry.value for entry in top}
        return {
            key: len(node.entries) if isinstance(node, Mapping) else len(node.items)
            for key, node in nodes.items()
            if not isinstance(node, Scalar)
        }

    def text(self, path: KeyPath) -> str | None:
        """A single value as it was typed, if there is one."""
        node, found = self._deepest(path)
        return node.text if found and isinstance(node, Scalar) else None

    def line(self, path: KeyPath) -> int | None:
        """The line of the deepest node on the path that exists; None if that came from an override."""
        return self._deepest(path)[0].place.line

    def problem(self, path: KeyPath, text: str) -> Problem:
        """A problem at the deepest node on the path that exists."""
        return self._deepest(path)[0].place.problem(text)

    def _deepest(self, path: KeyPath) -> tuple[Node, bool]:
        node = self.root
        for step in path:
            below = child(node, step)
            if below is None:
                return node, False
            node = below
        return node, True
