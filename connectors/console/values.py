"""What was typed in a declared form as an event's values, and those values back in the form or in words."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from datetime import date, datetime
from typing import Any

import msgspec

from connectors.console.fields import NOTHING, Field
from connectors.console.visits import Form
from connectors.vocabulary import Words

_MOST_ROWS = 200
_WHOLE = re.compile(r"-?[0-9]{1,18}")
_NUMBER = re.compile(r"-?[0-9]{1,18}([.,][0-9]{1,12})?")
_AMBIGUOUS = re.compile(r"-?[1-9][0-9]{0,2}[.,][0-9]{3}")  # One number in Spanish, and another in English.


class Mistake(Exception):
    """Its text is for the operator."""


def compact(text: str) -> str:
    """A code as people dictate or paste it."""
    return re.sub(r"[\s.-]", "", text).upper()


def row_count(form: Form, path: str) -> int:
    """Those that the form had, and one more if that was asked for."""
    numbers = (re.match(rf"{re.escape(path)}\.([0-9]{{1,3}})\.", name) for name in form)
    count = max((int(each[1]) + 1 for each in numbers if each), default=1)
    return min(count + (form.get("more") == path), _MOST_ROWS)


def is_filled(form: Form, path: str) -> bool:
    return any(value for name, value in form.items() if name == path or name.startswith(f"{path}."))


def read_values(fields: Iterable[Field], form: Form, t: Words, prefix: str = "", place: str = "") -> dict[str, Any]:
    """A field that is left empty is left out. Raises `Mistake`."""
    values = {}
    for field in fields:
        path, label = prefix + field.name, place + field.label(t)
        if is_filled(form, path):
            values[field.name] = _value(field, form, t, path, label)
        elif field.required:
            raise Mistake(t(f"{label}: it is needed.", f"{label}: hay que indicarlo."))
    return values


def as_form(fields: Iterable[Field], values: dict[str, Any], prefix: str = "") -> Form:
    form: Form = {}
    for field in (each for each in fields if each.name in values):
        path, value = prefix + field.name, values[field.name]
        if field.kind == "group" and value:
            form |= as_form(field.parts, value, f"{path}.")
        elif field.kind in ("rows", "map"):
            for number, row in enumerate(_rows(field, value)):
                form |= as_form(field.parts, row, f"{path}.{number}.")
        else:
            form[path] = _typed(field, value)
    return form


def in_words(fields: Iterable[Field], values: dict[str, Any], t: Words) -> Iterator[tuple[str, str]]:
    """`values` are those of a valid event."""
    for field in (each for each in fields if each.name in values):
        value = values[field.name]
        if field.kind in ("group", "rows", "map") and value:
            for row in [value] if field.kind == "group" else _rows(field, value):
                yield field.label(t), "; ".join(f"{name}: {text}" for name, text in in_words(field.parts, row, t))
        elif field.kind == "day" and value:
            yield field.label(t), t.day(date.fromisoformat(value))
        elif text := _typed(field, value):
            yield field.label(t), field.options(t).get(text, text)


def _value(field: Field, form: Form, t: Words, path: str, label: str) -> Any:
    if field.kind == "group":
        return read_values(field.parts, form, t, f"{path}.", f"{label} · ")
    if field.kind in ("rows", "map"):
        numbers = [number for number in range(row_count(form, path)) if is_filled(form, f"{path}.{number}")]
        rows = [read_values(field.parts, form, t, f"{path}.{each}.", f"{label} {each + 1} · ") for each in numbers]
        return rows if field.kind == "rows" else _nested(rows, t, label)
    if field.kind == "values":
        return [_single(field.parts[0], each, t, label) for each in re.split(r"[\s;]+", form.get(path, "")) if each]
    return _single(field, form.get(path, ""), t, label)


def _single(field: Field, text: str, t: Words, label: str) -> Any:
    def wrong(english: str, spanish: str) -> Mistake:
        return Mistake(f"{label}: {t(english, spanish)}.")

    if field.kind in ("choice", "answer", "tick"):
        if text not in field.options(t):
            raise wrong("choose one from the list", "elija una opción de la lista")
        return None if text == NOTHING else text if field.kind == "choice" else text == "true"
    if field.kind in ("whole", "number"):
        if not (_WHOLE if field.kind == "whole" else _NUMBER).fullmatch(text) or _AMBIGUOUS.fullmatch(text):
            raise wrong("write digits with no thousands separator", "escriba la cifra sin separador de miles")
        return int(text) if field.kind == "whole" else text.replace(",", ".")
    try:
        if field.kind == "day":
            return date.fromisoformat(text).isoformat()
        if field.kind == "moment":
            return datetime.fromisoformat(text).replace(tzinfo=t.zone).isoformat()
        if field.kind == "json":
            return msgspec.json.decode(text)
    except (ValueError, RecursionError, msgspec.DecodeError):
        raise wrong("it cannot be read", "no se entiende") from None
    if field.longest is not None and len(text) > field.longest:
        raise wrong(f"it is over {field.longest} characters", f"pasa de {field.longest} caracteres")
    if field.pattern and not re.search(field.pattern, text) and not re.search(field.pattern, text := compact(text)):
        raise wrong("it has the wrong length or characters", "no tiene la longitud o los caracteres que debe")
    return text


def _nested(rows: list[dict[str, Any]], t: Words, label: str) -> dict[Any, Any]:
    whole: dict[Any, Any] = {}
    for row in rows:
        *outer, key, value = row.values()
        level = whole
        for each in outer:
            level = level.setdefault(each, {})
        if key in level:
            raise Mistake(t(f"{label}: {key} is there twice.", f"{label}: {key} está repetido."))
        level[key] = value
    return whole


def _rows(field: Field, value: Any) -> list[dict[str, Any]]:
    if field.kind == "rows":
        return list(value or ())
    rows: list[tuple[Any, ...]] = [(value or {},)]
    for _ in field.parts[:-1]:
        rows = [(*row[:-1], key, inner) for row in rows for key, inner in row[-1].items()]
    return [dict(zip((part.name for part in field.parts), row, strict=True)) for row in rows]


def _typed(field: Field, value: Any) -> str:
    if value is None:
        return NOTHING * field.can_lift
    if field.kind == "values":
        return " ".join(map(str, value if isinstance(value, list | tuple) else [value]))
    if field.kind == "moment":
        return str(value)[:16]
    return msgspec.json.encode(value).decode() if field.kind == "json" or isinstance(value, bool) else str(value)
