"""Collects a file's problems, so that all of them are reported at once."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Final, TypeVar

from msgspec import Struct

from klarsignal.inputs.yaml import Document, InputError, KeyPath, Problem, suggest

FORMAT: Final = 1

S = TypeVar("S", bound=Struct)


class ProblemList:
    def __init__(self, document: Document) -> None:
        self.document = document
        self._problems: list[Problem] = []

    def __len__(self) -> int:
        return len(self._problems)

    def convert(self, struct: type[S]) -> S:
        """A file of a later format is refused as such, rather than for the keys that this release does not know."""
        typed = self.document.text(("format",))
        if typed is not None and typed != str(FORMAT):
            self.add(("format",), f"format {typed} is not one that this release reads. It reads format {FORMAT}.")
            self.raise_any()
        return self.document.convert(struct)

    def add(self, path: KeyPath, text: str) -> None:
        self._problems.append(self.document.problem(path, text))

    @contextmanager
    def at(self, *path: str | int) -> Iterator[None]:
        """A `ValueError` inside becomes a problem at this key."""
        try:
            yield
        except ValueError as error:
            self.add(path, str(error))

    def raise_any(self) -> None:
        if self._problems:
            raise InputError(sorted(self._problems, key=lambda problem: problem.line or 0))


def known(name: str, choices: Iterable[str], what: str) -> str:
    """Raises `ValueError`, with a suggestion, if there is no such thing."""
    choices = list(choices)
    if name not in choices:
        listed = f" There {'is' if len(choices) == 1 else 'are'}: {', '.join(choices)}." if 0 < len(choices) < 9 else ""
        raise ValueError(f'there is no {what} "{name}".{suggest(name, choices) or listed}')
    return name
