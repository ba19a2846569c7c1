"""CSV as a Spanish spreadsheet opens it: UTF-8 with its mark, semicolons, and text that stays text."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from datetime import date, datetime, tzinfo

Value = str | int | float | datetime | date | None
_CHUNK = 64 * 1024
_CONTROLS = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\x7f]")
_LIKE_A_NUMBER = re.compile(r"[0-9]+([Ee][0-9]+)?")


def csv_chunks(headings: Sequence[str], rows: Iterable[Sequence[Value]], zone: tzinfo) -> Iterator[bytes]:
    buffer = io.StringIO()
    buffer.write("\ufeff")
    writer = csv.writer(buffer, delimiter=";", quoting=csv.QUOTE_ALL)
    writer.writerow(headings)
    for row in rows:
        writer.writerow([_cell(value, zone) for value in row])
        if buffer.tell() >= _CHUNK:
            yield buffer.getvalue().encode(errors="replace")
            buffer.seek(0)
            buffer.truncate()
    yield buffer.getvalue().encode(errors="replace")


def _cell(value: Value, zone: tzinfo) -> str:
    if isinstance(value, datetime):
        return f"{value.astimezone(zone):%Y-%m-%d %H:%M:%S}"
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, int | float):
        return str(value).replace(".", ",")
    text = _CONTROLS.sub(" ", value or "")
    if _LIKE_A_NUMBER.fullmatch(text):
        return f'="{text}"'  # Else 0701 would be shown as 701, and a request code as 2,026E+11.
    return f"'{text}" if text.lstrip().startswith(tuple("=+-@＝＋－＠")) else text
