"""The lists' filters. Each takes a code in any spelling that the search takes."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import date, datetime, time, timedelta
from typing import Any, NamedTuple

from connectors.console.values import compact
from connectors.console.visits import Visit
from connectors.vocabulary import GROUPS
from connectors.web.errors import Refusal
from schemas.steps import PROCESSES

_DIGITS = {"retailer": 4, "sender": 4, "request_code": 12}


class Filter(NamedTuple):
    name: str
    label: str
    choices: dict[str, str] | None = None  # The first is the default.
    kind: str = "text"


def choice(visit: Visit, name: str, label: str, group: str) -> Filter:
    return Filter(
        name, label, {"": visit.t("all", "todos")} | {code: visit.t.term(group, code) for code in GROUPS[group]}
    )


def process_and_retailer(visit: Visit) -> list[Filter]:
    t = visit.t
    processes = {"": t("all", "todos")} | {code: f"{code} {t.process(code)}" for code in PROCESSES}
    return [
        Filter("process", t("Process", "Proceso"), processes),
        Filter("retailer", t("Retailer", "Comercializadora"), kind="code"),
    ]


def request_code(visit: Visit) -> Filter:
    return Filter("request_code", visit.t("Request code", "Código de solicitud"))


def days(visit: Visit) -> list[Filter]:
    t = visit.t
    return [
        Filter("since", t("Received from", "Recibidas desde"), kind="date"),
        Filter("until", t("Until", "Hasta"), kind="date"),
    ]


def typed(visit: Visit, filters: Sequence[Filter]) -> dict[str, str]:
    return {each.name: visit.parameter(each.name) for each in filters}


def given(visit: Visit, filters: Sequence[Filter]) -> dict[str, Any]:
    """As the view's queries take them."""
    return {name: _spelt(name, text) or None for name, text in typed(visit, filters).items()}


def period(visit: Visit) -> dict[str, Any]:
    return {"since": _midnight(visit, "since", 0), "before": _midnight(visit, "until", 1)}


def _spelt(name: str, text: str) -> str:
    if text and name in _DIGITS:
        return compact(text).zfill(_DIGITS[name])
    return compact(text) if name in ("cups", "prefix") else text


def _midnight(visit: Visit, name: str, days_later: int) -> datetime | None:
    if not (text := visit.parameter(name)):
        return None
    try:
        return datetime.combine(date.fromisoformat(text) + timedelta(days=days_later), time(), visit.backend.zone)
    except (ValueError, OverflowError):
        detail = visit.t(f"{text} is no date, such as 2026-03-31.", f"{text} no es una fecha, como 2026-03-31.")
        raise Refusal(400, "console", detail) from None
