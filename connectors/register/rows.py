"""The rows of a register file, each an event or the reason why it is none."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from datetime import date
from decimal import Decimal
from itertools import chain, islice
from typing import Any, NamedTuple

import msgspec

from connectors.register import cells, shares, sips_columns, table
from connectors.register.files import LONGEST_LINE, FileError, Line
from connectors.register.sips import SipsRow
from schemas.office import EVENT_TYPES, Imported, SharingAgreed, parse_office_event

Importable = Imported | SharingAgreed
_TYPES = [name for name, kind in EVENT_TYPES.items() if issubclass(kind, Importable)]
_TITLE_LINES = 100
_ROWS_FOR_DATE_ORDER = 1000
_CUPS_LIKE = re.compile(r"ES[\s-]?\d{4}[\s\d-]{6}", re.IGNORECASE)
_STARTS_JSON = re.compile(r'\s*(\[\s*)?(\{\s*("|$)|$)')
_decode = msgspec.json.Decoder(float_hook=Decimal).decode


class NotARegister(FileError):
    """It holds something else, as the other files of a SIPS archive do."""


class Row(NamedTuple):
    line: int
    event: Importable | None = None
    fault: str = ""
    warnings: tuple[str, ...] = ()  # Their text holds no value, so that like ones can be counted.


def read_rows(lines: Iterator[Line], today: date, *, month_first: bool = False) -> Iterator[Row]:
    """Tells JSON Lines from SIPS by content. Raises `FileError`."""
    before: list[Line] = []
    for line in islice((line for line in lines if line[1].strip(' \t,;|"')), _TITLE_LINES):
        before.append(line)
        if _STARTS_JSON.match(line[1]):
            return _json_rows(chain(before, lines))
        if header := table.as_header(line[1], sips_columns.BY_KEY | shares.BY_KEY):
            if table.column_key(shares.COEFFICIENT) in header.names:
                return _share_rows(lines, header, today, month_first)
            return _sips_rows(lines, header, today, month_first)
    if not before:
        raise NotARegister("it is empty")
    raise NotARegister("it is neither JSON Lines nor a CSV with a row of SIPS column names, such as cups")


def _json_rows(lines: Iterator[Line]) -> Iterator[Row]:
    for number, line in lines:
        if len(line) >= LONGEST_LINE:
            yield Row(number, fault=f"the line is longer than {LONGEST_LINE} characters; give one point a line")
            continue
        text = line.strip().removeprefix("[").removesuffix("]").rstrip(", \t").lstrip()  # A list, an item a line.
        if text == "{":
            raise FileError(f"the object on line {number} runs over several lines; give one a line, as `jq -c` does")
        try:
            values = _decode(f"[{text}]")
        except (ValueError, RecursionError, ArithmeticError) as error:
            yield Row(number, fault=f"not JSON: {str(error).removeprefix('JSON is malformed: ')}")
        else:
            yield from (_row(number, value) for value in values)


def _row(line: int, fields: Any, warnings: tuple[str, ...] = ()) -> Row:
    if not isinstance(fields, Mapping):
        return Row(line, fault="a row is a JSON object")
    if fields.get("type", "supply_point") not in _TYPES:
        return Row(line, fault=f"`type` is not {' or '.join(_TYPES)}; other events go through `cupstream submit`")
    try:
        event = parse_office_event({"type": "supply_point", **fields})
    except ValueError as error:
        return Row(line, fault=str(error))
    assert isinstance(event, Importable)
    return Row(line, event, warnings=warnings)


def _sips_rows(lines: Iterator[Line], header: table.Header, today: date, month_first: bool) -> Iterator[Row]:
    _refuse_earlier_layout(header)
    places = _places(header, sips_columns.BY_KEY, sips_columns.REQUIRED)
    least = 1 + max(places.get(name, 0) for name in sips_columns.VITAL)
    for line, named, fault in _named(lines, header, places, least, () if month_first else sips_columns.DATES):
        row = SipsRow(named, month_first=month_first, today=today)
        try:
            yield Row(line, fault=fault) if fault else _row(line, msgspec.to_builtins(row.event()), tuple(row.warnings))
        except ValueError as error:
            yield Row(line, fault=str(error))


def _share_rows(lines: Iterator[Line], header: table.Header, today: date, month_first: bool) -> Iterator[Row]:
    """A row for each agreement, and one for each bad line, without which its agreement will not add up."""
    places, bad = _places(header, shares.BY_KEY, shares.REQUIRED), []

    def good() -> Iterator[tuple[int, shares.ShareCells]]:
        least, dates = 1 + max(places[name] for name in shares.REQUIRED), () if month_first else (shares.FIRST_DAY,)
        for line, named, fault in _named(lines, header, places, least, dates):
            try:
                if fault:
                    raise ValueError(fault)
                yield line, shares.ShareRow(named, month_first=month_first, today=today).share()
            except ValueError as error:
                bad.append(Row(line, fault=str(error)))

    for line, event in shares.agreements(good()):
        yield from bad
        bad.clear()
        yield Row(line, fault=event) if isinstance(event, str) else Row(line, event)
    yield from bad


def _named(
    lines: Iterator[Line], header: table.Header, places: dict[str, int], least: int, dates: Collection[str]
) -> Iterator[tuple[int, dict[str, str], str]]:
    """Each record's line, and its cells by column or else its fault. `dates` must have the day first."""
    records, width = table.records(lines, header), len(header.names)
    first = list(islice(records, _ROWS_FOR_DATE_ORDER))
    _check_date_order(first, [places[name] for name in dates if name in places])
    for line, values, fault in chain(first, records):
        if fault:
            yield line, {}, fault
        elif _is_no_row(values, places["cups"]):
            continue
        elif len(values) < least or any(value.strip() for value in values[width:]):
            yield line, {}, f"the row has {len(values)} cells, and the header has {width}"
        else:
            yield line, {name: values[place] if place < len(values) else "" for name, place in places.items()}, ""


def _refuse_earlier_layout(header: table.Header) -> None:
    names = set(header.names)
    earlier = any(table.column_key(name) in names for name in sips_columns.EARLIER_LAYOUT)
    if earlier and table.column_key(sips_columns.RETAILER) not in names:
        missing = ", ".join(name for name in sips_columns.VITAL if table.column_key(name) not in names)
        raise FileError(
            f"this is the SIPS layout used until 2026, which lacks {missing}; a contract needs its retailer and its"
            " holder, so export the layout of 103 columns, or write JSON Lines"
        )


def _places(header: table.Header, by_key: Mapping[str, str], required: Collection[str]) -> dict[str, int]:
    known = [(by_key[key], place) for place, key in enumerate(header.names) if key in by_key]
    places = dict(known)
    if missing := [name for name in required if name not in places]:
        other_file = len(missing) == len(required) - 1
        raise (NotARegister if other_file else FileError)(f"the header lacks {', '.join(missing)}")
    if len(places) < len(known):
        raise FileError(f"the header has {Counter(name for name, _ in known).most_common(1)[0][0]} twice")
    return places


def _is_no_row(values: list[str], cups_place: int) -> bool:
    """A blank line, the header again, a total, or a note of a few cells with nothing like a CUPS among them."""
    if cups_place < len(values) and values[cups_place].strip().lower() == "cups":
        return True
    filled = list(islice(filter(str.strip, values), len(sips_columns.REQUIRED)))
    if filled and filled[0].strip().lower().startswith("total"):
        return not any(map(_CUPS_LIKE.search, values))
    return len(filled) < len(sips_columns.REQUIRED) - 1 and not any(map(_CUPS_LIKE.search, filled))


def _check_date_order(records: list[table.Cells], places: list[int]) -> None:
    """A file from an American spreadsheet would otherwise have some dates refused, and the rest misread."""
    dates = [
        (each.line, each.values[place].strip()) for each in records for place in places if place < len(each.values)
    ]
    orders = {cells.is_month_first(text): (line, text) for line, text in reversed(dates)}
    if True in orders and False not in orders:
        line, text = orders[True]
        raise FileError(f"line {line} has the date {text}, with the month first; if all are so, pass --month-first")
