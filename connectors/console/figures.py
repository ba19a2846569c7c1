"""The manager's page: what became of the requests, as a table, charts and a CSV."""

from __future__ import annotations

import sys
from collections import Counter
from typing import Any, get_args

import pygal
from fastapi import APIRouter
from pygal.style import Style
from starlette.responses import Response

from connectors.console import filters
from connectors.console.filters import Filter
from connectors.console.lists import download
from connectors.console.spreadsheet import Value
from connectors.console.visits import Reader, Visit, link
from connectors.view.model import Figures, Grouping
from connectors.vocabulary import GROUPS, Words

router = APIRouter()

# For its maps, pygal adds an import hook of a kind that Python has dropped, on which other importers then fail.
sys.meta_path[:] = [each for each in sys.meta_path if type(each).__module__ != "pygal"]

_GROUPINGS: tuple[Grouping, ...] = get_args(Grouping)
_MOST_BARS = 12
_HOUR, _DAY = 3600, 86400
_BLUE, _RED, _GREEN, _GREY = "#155e9c", "#a3231c", "#1c6339", "#8996a3"
# A chart is a picture, in which nothing may run or be fetched. Its styles are its own.
_PICTURE = {"Content-Security-Policy": "default-src 'none'; style-src 'unsafe-inline'"}


@router.get("/figures")
def figures_page(visit: Reader) -> Response:
    t, shown = visit.t, _filters(visit)
    given, rows = filters.typed(visit, shown), _figures(visit)
    return visit.page(
        "figures",
        section="figures",
        listing={"filters": shown},
        given=given,
        links={"csv": link("figures.csv")},
        charts=[(title, link("figures.svg", chart=name, **given)) for name, title in _titles(t).items()],
        headings=_headings(visit),
        rows=[(_cells(visit, each), _reasons(each.reasons, t)[:3]) for each in rows],
        whole=_cells(visit, _sum(rows)),
    )


@router.get("/figures.csv")
def export_figures(visit: Reader) -> Response:
    t, rows = visit.t, _figures(visit)
    reasons = sorted({code for each in rows for code in each.reasons})
    headings = [*_headings(visit), *(f"{t('Reason', 'Motivo')} {t.coded('reason', code)}" for code in reasons)]
    table = ([*_cells(visit, each), *(each.reasons.get(code, 0) for code in reasons)] for each in rows)
    return download(visit, "figures", headings, table)


@router.get("/figures.svg")
def chart(visit: Reader) -> Response:
    t, name = visit.t, visit.parameter("chart")
    if name not in _titles(t):
        raise visit.missing()
    rows = _figures(visit)
    if name == "reasons":
        commonest = Counter(_sum(rows).reasons).most_common(8)[::-1]
        drawn = pygal.HorizontalBar(**_options(t, _RED), show_legend=False, truncate_label=38)
        drawn.x_labels = [t.coded("reason", code) for code, _ in commonest]
        drawn.add("", [count for _, count in commonest])
    else:
        by_month = _grouping(visit) == "month"
        rows = rows[-_MOST_BARS:] if by_month else sorted(rows, key=lambda each: -each.received)[:_MOST_BARS]
        series, colours = _series(name, rows, t)
        drawn = pygal.Bar(**_options(t, *colours), legend_at_bottom=True, legend_at_bottom_columns=len(series))
        drawn.x_labels = [_name(visit, each.group, short=True) for each in rows]
        if name == "times":
            drawn.order_min = -1
        drawn.x_label_rotation = 30 * (len(rows) > 6)
        for label, values in series.items():
            drawn.add(label, values)
    return Response(drawn.render(), headers=_PICTURE, media_type="image/svg+xml")


def _titles(t: Words) -> dict[str, str]:
    return {
        "requests": t("Requests", "Solicitudes"),
        "reasons": t("The commonest reasons for rejection", "Los motivos de rechazo más frecuentes"),
        "times": t("Mean times, in days", "Tiempos medios, en días"),
        "late": t("First answers that were late", "Primeras respuestas fuera de plazo"),
    }


def _series(name: str, rows: list[Figures], t: Words) -> tuple[dict[str, list[Any]], tuple[str, ...]]:
    if name == "late":
        return {t("% late", "% fuera de plazo"): [_share_late(each) for each in rows]}, (_RED,)
    if name == "times":
        return {
            t("To answer", "Hasta responder"): [_in(each.mean_seconds_to_answer, _DAY) for each in rows],
            t("To activate", "Hasta activar"): [_in(each.mean_seconds_to_activate, _DAY) for each in rows],
        }, (_BLUE, _GREEN)
    return {
        t("Received", "Recibidas"): [each.received for each in rows],
        t("Accepted", "Aceptadas"): [each.accepted for each in rows],
        t("Rejected", "Rechazadas"): [each.rejected for each in rows],
        t("Activated", "Activadas"): [each.activated for each in rows],
    }, (_GREY, _BLUE, _RED, _GREEN)


def _options(t: Words, *colours: str) -> dict[str, Any]:
    sizes = dict.fromkeys(("label_font_size", "major_label_font_size", "legend_font_size", "no_data_font_size"), 13)
    style = Style(
        colors=colours, background="#fff", plot_background="#fff", font_family="sans-serif", opacity=1, **sizes
    )
    return {
        "style": style,
        "width": 560,
        "height": 260,
        "js": [],
        "max_scale": 6,
        "order_min": 0,
        "truncate_legend": -1,
        "value_formatter": lambda value: t.number(round(value, 1), 0 if value == int(value) else 1),
        "no_data_text": t("Nothing to show", "No hay nada que mostrar"),
    }


def _filters(visit: Visit) -> list[Filter]:
    t = visit.t
    provinces = {code: t.term("province", code) for code in GROUPS["province"]}
    return [
        Filter("by", t("By", "Por"), _groupings(t)),
        *filters.process_and_retailer(visit),
        Filter("province", t("Province", "Provincia"), {"": t("all", "todas")} | provinces),
        *filters.days(visit),
    ]


def _groupings(t: Words) -> dict[str, str]:
    names = t("Month|Process|Retailer|Province", "Mes|Proceso|Comercializadora|Provincia")
    return dict(zip(_GROUPINGS, names.split("|"), strict=True))


def _grouping(visit: Visit) -> Grouping:
    return next((each for each in _GROUPINGS if each == visit.parameter("by")), "month")


def _figures(visit: Visit) -> list[Figures]:
    return visit.view.figures(_grouping(visit), **filters.given(visit, _filters(visit)[1:4]), **filters.period(visit))


def _headings(visit: Visit) -> list[str]:
    headings = visit.t(
        "Received|Accepted|Rejected|Cancelled|Activated|Mean hours to answer|Mean days to activate|Late|% late",
        "Recibidas|Aceptadas|Rechazadas|Anuladas|Activadas|Horas de media hasta responder|Días de media hasta activar"
        "|Fuera de plazo|% fuera de plazo",
    )
    return [_groupings(visit.t)[_grouping(visit)], *headings.split("|")]


def _cells(visit: Visit, row: Figures) -> list[Value]:
    counts = (row.received, row.accepted, row.rejected, row.cancelled, row.activated)
    times = (_in(row.mean_seconds_to_answer, _HOUR), _in(row.mean_seconds_to_activate, _DAY))
    return [_name(visit, row.group), *counts, *times, row.late, _share_late(row)]


def _name(visit: Visit, group: str | None, *, short: bool = False) -> str:
    t, by = visit.t, _grouping(visit)
    if group is None:
        return t("Unknown", "Desconocida")
    if by == "process" and not short:
        return f"{group} {t.process(group)}"
    return t.term("province", group) if by == "province" else group


def _reasons(counts: dict[str, int], t: Words) -> list[str]:
    return [f"{t.coded('reason', code)} ({count})" for code, count in counts.items()]


def _sum(rows: list[Figures]) -> Figures:
    def mean(seconds: list[tuple[float | None, int]]) -> float | None:
        count = sum(weight for _, weight in seconds)
        return sum((value or 0) * weight for value, weight in seconds) / count if count else None

    counts = ("received", "accepted", "rejected", "activated", "cancelled", "timed", "late")
    return Figures(
        group="",
        **{name: sum(getattr(each, name) for each in rows) for name in counts},
        reasons=sum((Counter(each.reasons) for each in rows), Counter()),
        mean_seconds_to_answer=mean([(each.mean_seconds_to_answer, each.accepted + each.rejected) for each in rows]),
        mean_seconds_to_activate=mean([(each.mean_seconds_to_activate, each.activated) for each in rows]),
    )


def _in(seconds: float | None, unit: int) -> float | None:
    return None if seconds is None else round(seconds / unit, 1)


def _share_late(row: Figures) -> float | None:
    return round(100 * row.late / row.timed, 1) if row.timed else None
