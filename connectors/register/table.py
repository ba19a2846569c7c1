"""The records of a CSV file, whatever its separator. A broken record costs only its own line."""

from __future__ import annotations

import csv
import re
from collections import deque
from collections.abc import Collection, Iterator
from typing import NamedTuple

from connectors.register.cells import folded
from connectors.register.files import LONGEST_LINE, Line

_SEPARATORS = ",;\t|"
_MOST_LINES_A_RECORD = 10


class Header(NamedTuple):
    separator: str
    names: list[str]  # As `column_key` gives them.


class Cells(NamedTuple):
    line: int
    values: list[str]
    fault: str | None = None


def column_key(name: str) -> str:
    return re.sub("[^a-z0-9]", "", folded(name))


def as_header(text: str, known: Collection[str]) -> Header | None:
    """If the line names a `cups` column and some other known one."""
    for separator in _SEPARATORS:
        names = [column_key(name) for name in text.split(separator)]
        if "cups" in names and sum(name in known for name in names) > 1:
            return Header(separator, [column_key(name) for name in _split(text, separator) or names])
    return None


def records(lines: Iterator[Line], header: Header) -> Iterator[Cells]:
    ahead: deque[Line] = deque()
    while line := ahead.popleft() if ahead else next(lines, None):
        number, text = line
        if len(text) >= LONGEST_LINE:
            yield Cells(number, [], f"the line is longer than {LONGEST_LINE} characters")
            continue
        values = _split(text, header.separator)
        if values is None:
            while len(ahead) < _MOST_LINES_A_RECORD and (more := next(lines, None)):
                ahead.append(more)
            values = _with_line_breaks(text, ahead, header)
        if values is None:
            yield Cells(number, [], "a quotation mark is not closed, or a cell is too long")
        else:
            yield Cells(number, values)


def _with_line_breaks(text: str, ahead: deque[Line], header: Header) -> list[str] | None:
    """Takes from `ahead` the lines that a quoted cell runs over, if they make one whole record."""
    for count, (_, more) in enumerate(ahead, 1):
        if len(_split(more, header.separator) or ()) == len(header.names):
            return None  # A record in its own right, which a stray quotation mark must not swallow.
        text = f"{text}\n{more}"
        if (values := _split(text, header.separator)) is not None:
            if len(values) != len(header.names):
                return None
            for _ in range(count):
                ahead.popleft()
            return values
    return None


def _split(text: str, separator: str) -> list[str] | None:
    """None if it ends inside a quoted cell."""
    if '"' not in text:
        return text.split(separator)
    reader = csv.reader((text, ""), delimiter=separator, skipinitialspace=True)
    try:
        values = next(reader)
    except csv.Error:
        return None
    return values if reader.line_num == 1 else None
