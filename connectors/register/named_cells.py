"""A CSV row, read by column name."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping
from datetime import date
from typing import TypeVar

from connectors.register import cells

T = TypeVar("T")


class NamedCells:
    """Each reader raises `ValueError`, which names the column. `warnings` has what was left out."""

    def __init__(self, values: Mapping[str, str], *, month_first: bool, today: date) -> None:
        self._values, self._month_first, self._today = values, month_first, today
        self.warnings: list[str] = []

    def _text(self, column: str) -> str:
        cell = self._values.get(column)
        return cells.clean(cell) if cell else ""

    def _read(self, column: str, reader: Callable[[str], T]) -> T | None:
        if not (text := self._text(column)) or cells.is_nothing(text):
            return None
        try:
            return reader(text)
        except ValueError as error:
            raise ValueError(f"{column}: {text[:40]!r} {error}") from None

    def _word(self, column: str) -> str | None:
        return self._read(column, str.upper)

    def _code(self, column: str, width: int, allowed: Collection[str] = ()) -> str | None:
        code = self._read(column, lambda text: cells.digits(text, width))
        if code and allowed and code not in allowed:
            raise ValueError(f"{column}: {code} is none of {', '.join(allowed)}")
        return code

    def _day(self, column: str, years_ahead: int = 1) -> date | None:
        latest = self._today.year + years_ahead
        return self._read(column, lambda text: cells.day(text, month_first=self._month_first, latest_year=latest))

    def _detail(self, column: str, is_valid: Callable[[str], bool]) -> str | None:
        """A value that no decision turns on, and so is not worth losing the point for."""
        word = cells.folded(text).upper().rstrip(".") if (text := self._word(column)) else None
        if word and not is_valid(word):
            self.warnings.append(f"{column} is left out: it is not a valid code")
            return None
        return word

    def _need(self, column: str, value: T | None) -> T:
        if value is None:
            raise ValueError(f"{column} is empty" if column in self._values else f"there is no column {column}")
        return value
