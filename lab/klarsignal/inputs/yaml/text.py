"""A file's text, however an editor saved it."""

import codecs
import re
import unicodedata
from os import PathLike, fspath
from pathlib import Path
from typing import Final

from klarsignal.inputs.yaml.problems import InputError, Problem, suggest

MAX_FILE_BYTES: Final = 10_000_000

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_WORD = re.compile(r"[\w\u0300-\u036f]+")
_BINARY = re.compile(r"[\x00-\x06\x0e-\x19]")


def read_text(path: str | PathLike[str], max_bytes: int = MAX_FILE_BYTES) -> str:
    """The text of a UTF-8, UTF-16 or Windows-1252 file, without a byte order mark and with `\\n` line ends."""
    try:
        text = _decode(_read(Path(path), max_bytes))
    except ValueError as error:
        raise InputError(Problem(fspath(path), None, str(error))) from None
    return _spelt_one_way(text.replace("\r\n", "\n").replace("\r", "\n"))


def _spelt_one_way(text: str) -> str:
    """macOS may write "\u00e5" as a letter and a ring. A word that stands in both forms keeps its first."""
    if unicodedata.is_normalized("NFC", text):
        return text
    first: dict[str, str] = {}
    return _WORD.sub(lambda word: first.setdefault(unicodedata.normalize("NFC", word[0]), word[0]), text)


def _read(path: Path, max_bytes: int) -> bytes:
    try:
        if path.is_dir():
            raise ValueError("this is a folder. Name a file in it.")
        with path.open("rb") as file:
            data = file.read(max_bytes + 1)
    except FileNotFoundError:
        raise ValueError("no such file." + suggest(path.name, _neighbours(path))) from None
    except OSError as error:
        raise ValueError(f"cannot read the file: {error.strerror or error}.") from None
    if len(data) > max_bytes:
        raise ValueError(f"the file is larger than the limit of {max_bytes / 1e6:g} MB. Is it the right file?")
    return data


def _neighbours(path: Path) -> list[str]:
    try:
        return sorted(other.name for other in path.parent.iterdir() if other.name != path.name)
    except OSError:
        return []


def _decode(data: bytes) -> str:
    for encoding in _likely_encodings(data):
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError:
            continue
        if not _BINARY.search(text):
            return text
    raise ValueError("this is not a text file. Save it as plain text in UTF-8.")


def _likely_encodings(data: bytes) -> tuple[str, ...]:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return (encoding,)
    # Latin text in UTF-16 without a mark has a zero in every other byte.
    if data[1::2].count(0) > len(data) / 4:
        return ("utf-16-le",)
    if data[0::2].count(0) > len(data) / 4:
        return ("utf-16-be",)
    return ("utf-8", "cp1252")
