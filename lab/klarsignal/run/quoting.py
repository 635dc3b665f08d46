"""A command as it is typed into this system's shell."""

import re
import shlex
import sys
from collections.abc import Iterable
from typing import Final

_BARE_ON_WINDOWS: Final = re.compile(r"[\w/\\:+-][\w/\\:.=+@-]*")


def command_line(words: Iterable[str]) -> str:
    return " ".join(map(for_windows if sys.platform == "win32" else shlex.quote, words))


def for_windows(word: str) -> str:
    """In double quotes, unless cmd and PowerShell both take it as it is. Backslashes count only before a quote."""
    if _BARE_ON_WINDOWS.fullmatch(word):
        return word
    return '"' + re.sub(r'(\\*)("|\Z)', r"\1\1\2\2", word) + '"'
