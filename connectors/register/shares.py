"""The SIPS file of sharing coefficients, with a row for each member and hour, as `sharing_agreement` events."""

from __future__ import annotations

import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import closing
from datetime import date
from itertools import groupby
from typing import Any, NamedTuple

from connectors.register import cells
from connectors.register.named_cells import NamedCells
from connectors.register.table import column_key
from schemas.office import SharingAgreed, parse_office_event
from schemas.register import HOURS_OF_A_YEAR

CAU, FIRST_DAY, CUPS = "cau", "fechaInicioReparto", "cups"
HOUR, COEFFICIENT = "horaCoeficienteVariableReparto", "coeficienteReparto"
COLUMNS = (CAU, FIRST_DAY, CUPS, HOUR, COEFFICIENT)
REQUIRED = (CAU, FIRST_DAY, CUPS, COEFFICIENT)
BY_KEY = {column_key(name): name for name in COLUMNS}
_FIXED = 0  # In place of an hour.


class ShareCells(NamedTuple):
    cau: str
    applies_on: str
    cups: str
    hour: int
    coefficient: str


class ShareRow(NamedCells):
    def share(self) -> ShareCells:
        return ShareCells(
            self._need(CAU, self._read(CAU, _cau)),
            self._need(FIRST_DAY, self._day(FIRST_DAY)).isoformat(),
            self._need(CUPS, self._read(CUPS, cells.cups))[:20],
            self._read(HOUR, _hour) or _FIXED,
            f"{self._need(COEFFICIENT, self._read(COEFFICIENT, cells.fraction)).normalize():f}",
        )


def agreements(shares: Iterable[tuple[int, ShareCells]]) -> Iterator[tuple[int, SharingAgreed | str]]:
    """Each with its first line, as an event or as the reason why it is none. Rows may come in any order."""
    with closing(sqlite3.connect("")) as scratch:  # It spills to a temporary file.
        scratch.execute("CREATE TABLE shares (cau, day, cups, hour, coefficient, line)")
        scratch.executemany("INSERT INTO shares VALUES (?, ?, ?, ?, ?, ?)", ((*each, line) for line, each in shares))
        in_order = scratch.execute(
            "SELECT cau, day, cups, hour, coefficient, min(line) FROM shares GROUP BY 1, 2, 3, 4, 5"
        )
        for (cau, day), group in groupby(in_order, key=lambda row: row[:2]):
            rows = list(group)
            line = min(row[5] for row in rows)
            try:
                members = {cups: _coefficients(cups, list(own)) for cups, own in groupby(rows, key=lambda row: row[2])}
                fields = {"type": "sharing_agreement", "cau": cau, "applies_on": day, "coefficients": members}
                event = parse_office_event(fields)
            except ValueError as error:
                yield line, f"the agreement of {cau} from {day}: {error}"
            else:
                assert isinstance(event, SharingAgreed)
                yield line, event


def rows_of(cau: str, applies_on: date, cups: str, coefficients: tuple[object, ...]) -> Iterator[tuple[object, ...]]:
    for hour, value in enumerate(coefficients, 1):
        yield cau, applies_on, cups, hour if len(coefficients) > 1 else "", value


def _coefficients(cups: str, rows: list[Any]) -> str | list[str]:
    hours = [row[3] for row in rows]
    if len(set(hours)) < len(hours):
        raise ValueError(f"{cups} has two different coefficients for the same time")
    if hours == [_FIXED]:
        return str(rows[0][4])
    if len(hours) not in HOURS_OF_A_YEAR or hours != list(range(1, len(hours) + 1)):
        raise ValueError(
            f"{cups} needs one row with no hour, or one for each hour from 1 to 8760; it has {len(hours):,}"
        )
    return [row[4] for row in rows]


def _cau(text: str) -> str:
    compact = text.replace(" ", "").upper()
    if not (len(compact) == 26 and compact.isalnum()):
        raise ValueError("is not a CAU of 26 characters")
    return compact


def _hour(text: str) -> int:
    return int(cells.digits(text, 4))
