"""One value of a CSV file, as spreadsheets spell it. Each reader raises `ValueError` with the cause."""

from __future__ import annotations

import re
import unicodedata
from datetime import date, timedelta
from decimal import Decimal

_FORMULA = re.compile(r"'*[=+\-@\t\r]")
_KEPT_AS_TEXT = re.compile(r'="([^"]*)"|\'(\d+)')
_NOTHING = frozenset(("null", "none", "n/a", "#n/a", "#n/d", "nan", "\\n"))
_YES = frozenset(("1", "s", "si", "y", "yes", "true", "verdadero"))
_NO = frozenset(("0", "n", "no", "false", "falso"))
_WHOLE = re.compile(r"\+?(?:([0-9]{1,3}(?:([., '’])[0-9]{3})(?:\2[0-9]{3})*)|([0-9]+))(?:[.,]0+)?")
_CODE = re.compile(r"([0-9]{1,3}(?:[., ][0-9]{3})+|[0-9]+)(?:[.,]0{1,2})?")
_AS_A_DECIMAL = re.compile(r"([0-9]+)[.,]0+")
_FRACTION = re.compile(r"\+?((?:[0-9]{1,9}(?:[.,][0-9]{0,18})?|[.,][0-9]{1,18})(?:[Ee][-+]?[0-9]{1,2})?) ?(%)?")
_TIME = re.compile(r"[T ,]+\d{1,2}:\d\d.*", re.IGNORECASE)
_DATE_PARTS = re.compile(r"\d+|[a-z]+")
_NUMERIC_DATE = re.compile(r"(\d{1,2})[-/.](\d{1,2})[-/.](?:\d\d|\d{4})\b")
_MONTH_NAMES = "ene|jan feb mar abr|apr may jun jul ago|aug sep|set oct nov dic|dec"
_MONTHS = {name: number for number, names in enumerate(_MONTH_NAMES.split(), 1) for name in names.split("|")}
_SPREADSHEET_EPOCH = date(1899, 12, 30)


def folded(text: str) -> str:
    """Without case or accents."""
    return (text if text.isascii() else unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()).lower()


def as_text(value: str) -> str:
    """For writing: a spreadsheet must not take a holder's name for a formula."""
    return f"'{value}" if _FORMULA.match(value) else value


def clean(cell: str) -> str:
    text = " ".join(cell.replace("\0", "").split())
    if not text.isascii():
        text = unicodedata.normalize("NFC", text.replace("\u200b", ""))
    if text.endswith((".0", ",0", ".00", ",00")) and (whole := _AS_A_DECIMAL.fullmatch(text)):
        return whole[1]
    if text.startswith(("'", "=")):
        if kept := _KEPT_AS_TEXT.fullmatch(text):
            return kept[1] or kept[2] or ""
        return text[1:] if text[0] == "'" and _FORMULA.match(text) else text
    return "" if text in ("NULL", "\\N", "#N/A", "#N/D") else text


def is_nothing(text: str) -> bool:
    """How exports spell an empty value. Not for names: someone is called Nan."""
    return not text.strip("-") or text.lower() in _NOTHING


def flag(text: str) -> bool:
    word = folded(text)
    if word not in _YES and word not in _NO:
        raise ValueError("is neither yes (S, 1) nor no (N, 0)")
    return word in _YES


def digits(text: str, width: int) -> str:
    """A code, with the leading zeros that a spreadsheet drops."""
    if len(text) == width and text.isascii() and text.isdigit():
        return text
    match = _CODE.fullmatch(text)
    code = re.sub("[., ]", "", match[1]).lstrip("0") if match else None
    if code is None or len(code) > width:
        rounded = "; a spreadsheet has rounded it, so format the column as text" if "E+" in text.upper() else ""
        raise ValueError(f"is not a code of {width} digits{rounded}")
    return code.zfill(width)


def cups(text: str) -> str:
    compact = text.replace(" ", "").replace("-", "").upper()
    if not (20 <= len(compact) <= 22 and compact.isascii() and compact.isalnum()):
        raise ValueError("is not a CUPS of 20 or 22 characters")
    return compact


def watts(text: str) -> int:
    """Watts are whole, so 4.600 and 4,600 are 4600, whether the mark is of thousands or of kilowatts."""
    if not (match := _WHOLE.fullmatch(text)):
        raise ValueError("is not a whole number of watts")
    return int(match[3] or match[1].replace(match[2], ""))


def fraction(text: str) -> Decimal:
    """It is at most 1, so its comma or point can only be the decimal mark."""
    if not (match := _FRACTION.fullmatch(text)):
        raise ValueError("is not a number such as 0.25")
    number = Decimal(match[1].replace(",", ".")) / (100 if match[2] else 1)
    if number > 1 or number != round(number, 6):
        raise ValueError("must be from 0 to 1, with at most 6 decimals")
    return number


def is_month_first(text: str) -> bool | None:
    """None if the date does not tell."""
    match = _NUMERIC_DATE.match(text)
    return None if not match or (int(match[1]) > 12) == (int(match[2]) > 12) else int(match[2]) > 12


def day(text: str, *, month_first: bool, latest_year: int) -> date | None:
    """None for the ways of writing "never". A year of two digits is the last such one up to `latest_year`."""
    parts = [part for part in _DATE_PARTS.findall(folded(_TIME.sub("", text))) if part not in ("de", "del")]
    if not any(part.strip("0") for part in parts):
        return None
    try:
        if len(parts) == 1 and len(parts[0]) == 5:
            return _SPREADSHEET_EPOCH + timedelta(days=int(parts[0]))
        if len(parts) == 1 and len(parts[0]) == 8:
            parts = [parts[0][:4], parts[0][4:6], parts[0][6:]]
        first, second, third = parts
        if len(first) == 4 and first.isdigit():
            year, month, number = first, second, third
        elif first.isalpha() or (month_first and second.isdigit()):
            month, number, year = parts
        else:
            number, month, year = parts
        if len(year) not in (2, 4):
            raise ValueError
        full_year = int(year) if len(year) == 4 else latest_year - (latest_year - int(year)) % 100
        found = date(full_year, int(month) if month.isdigit() else _MONTHS[month[:3]], int(number))
    except (ValueError, KeyError):
        raise ValueError(f"is not a date; write 2026-03-31 or {'03/31' if month_first else '31/03'}/2026") from None
    return found if date(1900, 1, 1) < found < date(3000, 1, 1) else None
