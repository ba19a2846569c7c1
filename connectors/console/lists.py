"""The routes of the lists, and the search that leads to them."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any

from fastapi import APIRouter
from starlette.responses import Response, StreamingResponse

from connectors.console.filters import typed
from connectors.console.listings import LISTINGS
from connectors.console.spreadsheet import Value, csv_chunks
from connectors.console.values import compact
from connectors.console.visits import Reader, Visit, go_to, link
from connectors.view.model import Page
from connectors.view.queries import View, every
from connectors.vocabulary import Words

router = APIRouter()

ROWS = 50
_MOST_NOTED = 300


@router.get("/search")
def search(visit: Reader) -> Response:
    return go_to(_found(visit.view, visit.parameter("q")))


def _found(view: View, typed: str) -> str:
    """Digits are a retailer, or a request if one is known by them, or else an id or a phone."""
    text = compact(typed)
    if re.fullmatch("[0-9]{1,4}", text):
        return link("cases", retailer=text.zfill(4))
    if re.fullmatch("[0-9]{5,12}", text):
        code = text.zfill(12)
        if view.cases(request_code=code, limit=1).items:
            return link("cases", request_code=code)
        if view.dead_letters(request_code=code, status=None, limit=1).items:
            return link("dead-letters", status="all", request_code=code)
        if len(text) == len(code) or view.entries(request_code=code, limit=1).items:
            return link("messages", request_code=code)
    if text and (view.point(text) or view.timeline(text, limit=1).items):
        return link("point", cups=text)
    return link("points", prefix=text) if re.match("ES[0-9]{4}", text) else link("points", holder=typed)


def download(visit: Visit, name: str, headings: Sequence[str], rows: Iterable[Sequence[Value]]) -> Response:
    zone, asked = visit.backend.zone, visit.request.query_params.multi_items()
    visit.note("exported", " ".join([f"{name}.csv", *(value for _, value in asked if value)])[:_MOST_NOTED])
    disposition = f'attachment; filename="cupstream-{name}-{visit.now.astimezone(zone):%Y%m%d-%H%M}.csv"'
    return StreamingResponse(csv_chunks(headings, rows, zone), 200, {"Content-Disposition": disposition}, "text/csv")


def _add_routes(name: str) -> None:
    path = "" if name == "work" else name

    @router.get(f"/{path}")
    def show(visit: Reader) -> Response:
        listing, after = LISTINGS[name](visit), visit.parameter("after")
        given = typed(visit, listing.filters)
        if given.get("holder") and not after:
            visit.note("searched", given["holder"][:_MOST_NOTED])
        page = listing.query(after=after, limit=ROWS, count=True)
        links = {
            "csv": link(f"{name}.csv"),
            "first": link(path, **given) if after else None,
            "next": link(path, **given, after=page.next) if page.next else None,
        }
        values = {"section": name, "listing": listing, "items": page.items, "given": given, "links": links}
        values["total"] = _total(page, visit.t)
        if name == "work":
            return visit.page("work", 200, counts=_counts(visit), **values)
        return visit.page("list", 200, **values)

    @router.get(f"/{name}.csv")
    def export(visit: Reader) -> Response:
        listing = LISTINGS[name](visit)
        rows = ([cell.value for cell in listing.cells(item)] for item in every(listing.query))
        return download(visit, name, listing.headings, rows)


def _total(page: Page[Any], t: Words) -> str:
    if page.capped:
        return t(f"More than {page.total}: narrow the search.", f"Más de {page.total}: acote la búsqueda.")
    return "" if page.total is None else t(f"{page.total} in all", f"{page.total} en total")


def _counts(visit: Visit) -> Counter[str | None]:
    counts: Counter[str | None] = Counter({"dead_letters": visit.view.open_dead_letters()})
    counts["reconnect"] = visit.view.waiting_for_reconnection()
    for (kind, level), count in visit.view.work_counts().items():
        counts[kind] += count
        counts[level] += count
    return counts


for _name in LISTINGS:
    _add_routes(_name)
