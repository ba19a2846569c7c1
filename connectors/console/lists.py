"""The routes of the lists, and the search that leads to them."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Sequence

from fastapi import APIRouter
from starlette.responses import Response, StreamingResponse

from connectors.console.listings import LISTINGS
from connectors.console.spreadsheet import Value, csv_chunks
from connectors.console.visits import Reader, Visit, go_to, link
from connectors.view.queries import every

router = APIRouter()

ROWS = 50


@router.get("/search")
def search(visit: Reader) -> Response:
    text, view = re.sub(r"[\s-]", "", visit.parameter("q")).upper(), visit.view
    if re.fullmatch("[0-9]{1,4}", text):
        return go_to(link("cases", retailer=text.zfill(4)))
    if re.fullmatch("[0-9]{5,12}", text):
        code = text.zfill(12)
        return go_to(link("cases" if view.cases(request_code=code, limit=1).items else "messages", request_code=code))
    if text and (view.point(text) or view.timeline(text, limit=1).items):
        return go_to(link("point", cups=text))
    return go_to(link("points", prefix=text))


def download(visit: Visit, name: str, headings: Sequence[str], rows: Iterable[Sequence[Value]]) -> Response:
    zone = visit.backend.zone
    disposition = f'attachment; filename="cupstream-{name}-{visit.now.astimezone(zone):%Y%m%d-%H%M}.csv"'
    return StreamingResponse(csv_chunks(headings, rows, zone), 200, {"Content-Disposition": disposition}, "text/csv")


def _add_routes(name: str) -> None:
    path = "" if name == "work" else name

    @router.get(f"/{path}")
    def show(visit: Reader) -> Response:
        listing, after = LISTINGS[name](visit), visit.parameter("after")
        page = listing.query(after=after, limit=ROWS)
        given = {each.name: visit.parameter(each.name) for each in listing.filters}
        links = {
            "csv": link(f"{name}.csv", **given),
            "first": link(path, **given) if after else None,
            "next": link(path, **given, after=page.next) if page.next else None,
        }
        values = {"section": name, "listing": listing, "items": page.items, "given": given, "links": links}
        if name == "work":
            return visit.page("work", 200, counts=_counts(visit), **values)
        return visit.page("list", 200, **values)

    @router.get(f"/{name}.csv")
    def export(visit: Reader) -> Response:
        listing = LISTINGS[name](visit)
        rows = ([cell.value for cell in listing.cells(item)] for item in every(listing.query))
        return download(visit, name, listing.headings, rows)


def _counts(visit: Visit) -> Counter[str | None]:
    counts: Counter[str | None] = Counter({"dead_letters": visit.view.open_dead_letters()})
    for (kind, level), count in visit.view.work_counts().items():
        counts[kind] += count
        counts[level] += count
    return counts


for _name in LISTINGS:
    _add_routes(_name)
