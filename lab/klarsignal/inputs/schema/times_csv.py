"""Measured times, from a CSV file as a logger or a spreadsheet saves it.

A line that cannot be read is an error, never skipped: it might be the slowest message of all.
"""

import csv
import re
from collections.abc import Iterator
from functools import lru_cache
from typing import Final, NamedTuple

from klarsignal.inputs.schema.places import kilometre_m
from klarsignal.inputs.yaml import InputError, Problem, parse_quantity, suggest
from klarsignal.inputs.yaml.problems import quoted
from klarsignal.radio.distributions import LONGEST_S

_DELIMITERS: Final = "\t;|,"
_DECLARED = re.compile(r'"?sep=(.)"?', re.IGNORECASE)
_NUMERIC = re.compile(r"['=\"]*[-+\u2212(]?\s*[.,]?\d")
_STAMP = re.compile(r"(?:km\s*)?[-+]?\d[-+\d.,:/ TZ]*(?:km|[AP]M|UTC|CES?T)?")
"""A number, a place or a time of day, which a logger may write alone when no answer comes."""
_COMMENT = re.compile(r"\s*#(?![A-Z/0]+[!?]|N/A)")
_LOST: Final = (
    r"nan|inf(inity)?|n/?a|null|none|los[st]|(request )?timed?[-_ ]?out\.?|no (reply|answer|response)|[-\u2013\u2014*]+"
)
_NO_ANSWER = re.compile(rf"|{_LOST}|fail(ed)?|dropped|unreachable|f\u00f6rlorad|tappad|inget svar|#N/A", re.IGNORECASE)
_NO_VALUE = re.compile(rf"{_LOST}|-inf(inity)?|#.*", re.IGNORECASE)
_OF_A_PLACE = re.compile(r"(?<![a-z])km(?![\W_]*p?h)|kilomet|chainage", re.IGNORECASE)
_OF_A_DELAY = re.compile(r"delay|latenc|latens|rtt|ping|f\u00f6rdr", re.IGNORECASE)
_DECIMAL_KM = re.compile(r"(?:km\s*)?(-?\d{1,5}(?:[.,]\d+)?(?:e[-+]?0*\d)?)(?:\s*km)?", re.IGNORECASE)
_SUMMARY = re.compile(r"(grand )?(total|totalt|sum|summa|mean|medel|average|avg|median|min|max):?", re.IGNORECASE)
_DECIMAL_COMMA = re.compile(r"\d+,\d+\s*[a-z]*")
_EITHER_WAY = re.compile(r"[1-9][0-9]{0,2}([.,])[0-9]{3}(\s*[a-z]*)")
_FRACTION = re.compile(r"[0-9]*([.,])[0-9]+\s*[a-z]*")
_HEADING_UNIT = re.compile(r"(?:^|[\s_(\[/-])(ms|msec|milliseconds|s|sec|seconds)[)\]]?$", re.IGNORECASE)


class _CsvRow(NamedTuple):
    line: int
    cells: list[str]


class _Unreadable(Exception):
    def __init__(self, line: int | None, text: str) -> None:
        self.line, self.text = line, text


@lru_cache(maxsize=16)
def read_pings(
    text: str, name: str, column: str | None = None, unit: str | None = None, may_be_lost: bool = True
) -> tuple[float | None, ...]:
    """In seconds. A blank cell, or a word such as "timeout", is `None`. Raises `InputError`."""
    try:
        heading, rows = _table(text, column)
        return tuple(time_s for _, time_s in _times(heading, rows, _column(heading, rows, column), unit, may_be_lost))
    except _Unreadable as error:
        raise InputError(Problem(name, error.line, error.text)) from None


@lru_cache(maxsize=4)
def read_drive_test(
    text: str, name: str, kilometre: str | None, delay: str | None, unit: str | None
) -> tuple[tuple[float, float | None], ...]:
    """Each ping's place in line metres, and its time as `read_pings` gives it. Raises `InputError`."""
    try:
        heading, rows = _table(text, delay or kilometre)
        at = _column(heading, rows, kilometre or _headed(heading, (_OF_A_PLACE,), "kilometre"))
        index = _column(heading, rows, delay or _headed(heading, (_OF_A_DELAY, _HEADING_UNIT), "delay"))
        if len(rows) > 1 and _cell(rows[0], at) in ("km", "-") and _cell(rows[0], index) in ("", "-"):
            rows = rows[1:]  # Units, under the heading.
        return tuple(
            (_line_m(row.line, _cell(row, at)), time_s) for row, time_s in _times(heading, rows, index, unit, True)
        )
    except _Unreadable as error:
        raise InputError(Problem(name, error.line, error.text)) from None


def _headed(heading: _CsvRow | None, signs: tuple[re.Pattern[str], ...], key: str) -> str:
    """The number of the one column whose heading has the first sign. Further signs tell several such apart."""
    found = list(enumerate(heading.cells, 1)) if heading else []
    for sign in signs:
        found = [each for each in found if sign.search(each[1])]
        if len(found) == 1:
            return str(found[0][0])
    raise _Unreadable(heading and heading.line, f'no one column is plainly the {key}. Name it under "{key}".')


def _line_m(line: int, cell: str) -> float:
    if decimal := _DECIMAL_KM.fullmatch(cell):
        return round(1000 * float(decimal[1].replace(",", ".")), 6)
    try:
        return kilometre_m(cell)
    except ValueError:
        raise _Unreadable(line, f"{quoted(cell)} is not a line kilometre. Write it as 12+345 or 12.345.") from None


def _times(
    heading: _CsvRow | None, rows: list[_CsvRow], index: int, unit: str | None, may_be_lost: bool
) -> list[tuple[_CsvRow, float | None]]:
    unit = _unit(_cell(heading, index) if heading else "", unit)
    if len(rows) > 1 and _HEADING_UNIT.match(below := _cell(rows[0], index)):
        unit, rows = _unit(below, unit), rows[1:]
    _refuse_remarks(rows, index)
    cells = _with_decimal_points([(row.line, _cell(row, index)) for row in rows], unit)
    times_s = [
        None if may_be_lost and _NO_ANSWER.fullmatch(cell) else _time_s(line, cell, unit) for line, cell in cells
    ]
    if all(each is None for each in times_s):
        raise _Unreadable(None, "no row of that column has a time. Check the column.")
    return list(zip(rows, times_s, strict=True))


def _refuse_remarks(rows: list[_CsvRow], index: int) -> None:
    """A line of text leaves the column blank, and would pass for a ping that got no answer."""
    for row in rows:
        filled = [(at, cell) for at, cell in enumerate(row.cells) if cell]
        at, cell = filled[0]
        if len(filled) > 1 or at == index or _NO_ANSWER.fullmatch(cell) or _STAMP.fullmatch(cell):
            continue
        if len(row.cells) <= index or any(_STAMP.fullmatch(_cell(other, at)) for other in rows[:2]):
            raise _Unreadable(row.line, f"{quoted(cell)} is no measurement. Remove the line, or begin it with #.")


def _table(text: str, column: str | None) -> tuple[_CsvRow | None, list[_CsvRow]]:
    """The heading and the rows under it. Titles above the heading, comments and empty rows are left out."""
    lines = ["" if _COMMENT.match(line) else line for line in text.split("\n")]
    if declared := _DECLARED.fullmatch(lines[0].strip()):
        lines[0] = ""
    rows = _rows(lines, declared[1] if declared else _delimiter(lines))
    first = next((index for index, row in enumerate(rows) if _is_data(row)), None)
    if first is None:
        raise _Unreadable(None, "the file holds no times. Write one to a line, under a heading such as delay_ms.")
    named = (index for index, row in enumerate(rows) if column and not column.isdigit() and _find(row, column) >= 0)
    with_unit = (index for index in reversed(range(first)) if any(map(_HEADING_UNIT.search, rows[index].cells)))
    at = next(named, next(with_unit, first - 1))
    heading = rows[at] if at >= 0 else None
    body = [row for row in rows[at + 1 :] if heading is None or row.cells != heading.cells]
    if not body:
        raise _Unreadable(None, "there are no times under the heading.")
    for row in body:
        if _SUMMARY.fullmatch(label := next(filter(None, row.cells))):
            raise _Unreadable(
                row.line, f"the row {quoted(label)} sums up the others, and is no measurement. Remove it."
            )
        if heading and any(row.cells[len(heading.cells) :]):
            raise _Unreadable(row.line, "this row has more values than the heading. Quote a value that holds a comma.")
    return heading, body


def _delimiter(lines: list[str]) -> str:
    filled = [re.sub(r'"[^"]*"', "", line).strip(" ") for line in lines if line.strip()]
    numeric = [line for line in filled if _NUMERIC.match(line)]
    on_most = (each for each in _DELIMITERS if 2 * sum(each in line for line in filled) > len(filled))
    # Where many pings got no answer, most lines may have a single value.
    parted = [line for line in numeric if not _DECIMAL_COMMA.fullmatch(line)]
    in_heading = (each for each in _DELIMITERS if any(each in line for line in parted) and each in filled[0])
    found = next(on_most, None) or next(in_heading, ";")
    headed = any("," in line for line in filled if not _NUMERIC.match(line))
    if found == "," and not headed and all("," not in line or _DECIMAL_COMMA.fullmatch(line) for line in numeric):
        if len(numeric) == len(filled) and all(line[-1:].isdigit() and "," in line for line in numeric):
            raise _Unreadable(None, "the commas may be decimal commas, or may part two columns. Add a heading.")
        return ";"
    return found


def _rows(lines: list[str], delimiter: str) -> list[_CsvRow]:
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=False)
    try:
        rows = [_CsvRow(reader.line_num, [cell.strip() for cell in cells]) for cells in reader]
    except csv.Error as error:
        raise _Unreadable(reader.line_num, f"this is not CSV: {error}.") from None
    return [row for row in rows if any(row.cells)]


def _is_data(row: _CsvRow) -> bool:
    return any(map(_NUMERIC.match, row.cells)) or all(map(_NO_VALUE.fullmatch, row.cells))


def _find(heading: _CsvRow, column: str) -> int:
    found = [index for index, cell in enumerate(heading.cells) if _plain(cell) == _plain(column)]
    if len(found) > 1:
        raise _Unreadable(heading.line, f"there are {len(found)} columns {quoted(column)}. Give the number of one.")
    return found[0] if found else -1


def _plain(heading: str) -> str:
    return re.sub(r"[\W_]+", "", heading.casefold())


def _column(heading: _CsvRow | None, rows: list[_CsvRow], column: str | None) -> int:
    names = [cell for cell in heading.cells if cell] if heading else []
    line, listed = heading and heading.line, f" There are: {', '.join(map(quoted, names[:12]))}." if names else ""
    if column is None:
        filled = {index for row in rows for index, cell in enumerate(row.cells) if _NUMERIC.match(cell)}
        if len(filled) != 1:
            raise _Unreadable(line, f'the file has several columns. Name the one to read under "column".{listed}')
        return filled.pop()
    if column.isdecimal() and 0 < len(column) < 6 and int(column) > 0:
        return int(column) - 1
    if heading is None or (index := _find(heading, column)) < 0:
        raise _Unreadable(line, f"there is no column {quoted(column)}.{suggest(column, names) or listed}")
    return index


def _unit(heading: str, given: str | None) -> str | None:
    match = _HEADING_UNIT.search(heading)
    stated = None if match is None else "ms" if match[1][0] in "mM" else "s"
    if stated and given and stated != given:
        raise _Unreadable(None, f'the heading {quoted(heading)} says {stated}, but "unit" says {given}. Change one.')
    return stated or given


def _cell(row: _CsvRow, index: int) -> str:
    return row.cells[index] if index < len(row.cells) else ""


def _with_decimal_points(cells: list[tuple[int, str]], unit: str | None) -> Iterator[tuple[int, str]]:
    """`1,900` and `1.900` can each be read in two ways. The column's other values may show which mark is decimal."""
    plain = [cell for _, cell in cells if not _EITHER_WAY.fullmatch(cell)]
    marks = {match[1] for cell in plain if (match := _FRACTION.fullmatch(cell))}
    has_whole_ms = not marks and unit == "ms" and any(cell.isdecimal() for cell in plain)
    for line, cell in cells:
        match = _EITHER_WAY.fullmatch(cell)
        if match and marks == {match[1]}:
            yield line, cell.replace(",", ".")
        elif match and (marks or has_whole_ms):
            thousands, fraction = cell.replace(match[1], ""), f"{cell[: match.end(1) + 3]}0{match[2]}"
            text = f"{quoted(cell)} can be read in two ways here. Write {quoted(thousands)} or {quoted(fraction)}."
            raise _Unreadable(line, text)
        else:
            yield line, cell


def _time_s(line: int, cell: str, unit: str | None) -> float:
    if not cell:
        raise _Unreadable(line, "this row has no time. Remove it: only a delay or an attempt can be lost.")
    bare = cell[-1].isdigit() or cell[-1] == "."
    if bare and unit is None:
        raise _Unreadable(line, f'{quoted(cell)} has no unit. Add "unit: s" or "unit: ms" beside "file".')
    try:
        time_s = parse_quantity(f"{cell} {unit}" if bare else cell, "time")
    except ValueError as error:
        raise _Unreadable(line, str(error)) from None
    if not 0 <= time_s <= LONGEST_S:
        raise _Unreadable(line, f"{quoted(cell)} is not a time from 0 s to 10 000 000 s. Correct or remove it.")
    return time_s
