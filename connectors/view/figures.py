"""Counts and times of retailers' requests, by when they were received."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator
from datetime import datetime, timedelta
from typing import Any
from zoneinfo import ZoneInfo

from sqlalchemy import ColumnElement, Connection, Double, case, cast, func, null, select

from connectors.view.columns import micros, moment
from connectors.view.model import Figures, Grouping
from connectors.view.statements import read_facts
from connectors.view.tables import deliveries, requests

c = requests.c
DELIVERED_AT = select(deliveries.c.at).where(deliveries.c.id == c.reply).scalar_subquery()


def lateness(now: int) -> ColumnElement[Any]:
    """1 if the first answer was or is late, 0 if it was in time, and null if none is or was yet due."""
    withdrawn = c.reply.is_(None) & (c.cancelled_at <= c.due_at)
    delivered_late = select(case((deliveries.c.at > c.due_at, 1), else_=0)).where(deliveries.c.id == c.reply)
    late = func.coalesce(delivered_late.scalar_subquery(), case((c.due_at < now, 1)))
    return case((c.due_at.is_(None) | withdrawn, null()), else_=late)


def figures(connection: Connection, zone: ZoneInfo, by: Grouping, conditions: list[Any]) -> list[Figures]:
    late = lateness(read_facts(connection).get("as_of", 0))
    sums = {
        "received": func.count(),
        "answered": func.count(c.answered_at),
        "activated": func.count(c.activated_at),
        "cancelled": func.count(c.cancelled_at),
        "to_answer": func.sum(cast(c.answered_at - c.received_at, Double)),
        "to_activate": func.sum(cast(c.activated_at - c.received_at, Double)),
    }
    query = select(c.rejection, late.label("late"), *(each.label(name) for name, each in sums.items()))
    query = query.where(*conditions).group_by(c.rejection, "late")
    rows: list[tuple[str | None, Any]] = []
    if by == "month":
        for start, end in _months(connection, zone):
            within = query.where(c.received_at >= micros(start), c.received_at < micros(end))
            rows += [(f"{start:%Y-%m}", row) for row in connection.execute(within)]
    else:
        # An expression, or SQLite would walk the group's index and fetch each row from all over the table.
        group = func.coalesce(c[by], null()).label("name")
        rows = [(row.name, row) for row in connection.execute(query.add_columns(group).group_by("name"))]
    totals: defaultdict[str | None, Counter[str]] = defaultdict(Counter)
    reasons: defaultdict[str | None, Counter[str]] = defaultdict(Counter)
    for name, row in rows:
        totals[name].update({each: getattr(row, each) or 0 for each in sums})
        if row.late is not None:
            totals[name].update(timed=row.received, late=row.received * row.late)
        if row.rejection:
            reasons[name][row.rejection] += row.received
    return [_figures(name, totals[name], reasons[name]) for name in sorted(totals, key=lambda name: name or "~")]


def _figures(name: str | None, total: Counter[str], reasons: Counter[str]) -> Figures:
    def mean(microseconds: str, among: str) -> float | None:
        return total[microseconds] / total[among] / 1e6 if total[among] else None

    return Figures(
        group=name,
        **{each: total[each] for each in ("received", "activated", "cancelled", "timed", "late")},
        accepted=total["answered"] - reasons.total(),
        rejected=reasons.total(),
        reasons=dict(sorted(reasons.items(), key=lambda pair: (-pair[1], pair[0]))),
        mean_seconds_to_answer=mean("to_answer", "answered"),
        mean_seconds_to_activate=mean("to_activate", "activated"),
    )


def _months(connection: Connection, zone: ZoneInfo) -> Iterator[tuple[datetime, datetime]]:
    first, last = (connection.scalar(select(end(c.received_at))) for end in (func.min, func.max))
    if first is None or last is None:
        return
    start = moment(first).astimezone(zone).replace(day=1, hour=0, minute=0, second=0, microsecond=0)
    while micros(start) <= last:
        end = (start + timedelta(days=31)).replace(day=1)
        yield start, end
        start = end
