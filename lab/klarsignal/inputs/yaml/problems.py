"""What is wrong with a user's input: where, what, and what to do."""

from collections.abc import Iterable

from msgspec import Struct

_LONGEST_QUOTE = 60


class Problem(Struct, frozen=True):
    """One mistake. For a value from the command line, `file` is its option, such as `--set radio.loss`."""

    file: str
    line: int | None
    text: str

    def __str__(self) -> str:
        return f"{self.file}: {self.text}" if self.line is None else f"{self.file}:{self.line}: {self.text}"


class InputError(Exception):
    """All the problems found in an input."""

    def __init__(self, problems: Problem | Iterable[Problem]) -> None:
        self.problems = (problems,) if isinstance(problems, Problem) else tuple(problems)
        super().__init__(self.problems)

    def __str__(self) -> str:
        return "\n".join(map(str, self.problems))


def suggest(word: str, choices: Iterable[str]) -> str:
    """` Did you mean "x"?` for the choice nearest to `word`, or nothing if none is near."""
    from difflib import get_close_matches
    from unicodedata import normalize

    spellings = {choice.casefold(): choice for choice in choices}
    nearest = get_close_matches(word[:_LONGEST_QUOTE].casefold(), spellings, n=1)
    if not nearest:
        return ""
    meant = spellings[nearest[0]]
    looks_alike = meant != word and normalize("NFC", meant) == normalize("NFC", word)
    return (
        f" Did you mean {quoted(meant)}?"
        + " Its accents are stored in another way, so copy it from there." * looks_alike
    )


def quoted(text: str) -> str:
    """A user's text, fit for a one-line message."""
    short = text if len(text) <= _LONGEST_QUOTE else text[:_LONGEST_QUOTE] + "..."
    return '"' + "".join(char if char.isprintable() else ascii(char)[1:-1] for char in short) + '"'


def either(words: Iterable[str]) -> str:
    """`a, b or c`."""
    *first, last = dict.fromkeys(words)
    return f"{', '.join(first)} or {last}" if first else last
