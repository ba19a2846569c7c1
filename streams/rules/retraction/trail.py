"""What a point keeps of its latest report or closure, until something builds on it or a week has passed.

It comes from comparing the state before and after each decision, so no rule has to know how it is undone.
"""

from __future__ import annotations

import zlib
from datetime import date, timedelta
from functools import partial
from typing import Any, NamedTuple

import msgspec
from msgspec import Struct
from msgspec.structs import fields, replace

from schemas import office
from schemas.messages import Incoming, Invoice
from schemas.records import BillingEvent, CaseRecord, ConsumerNotice
from schemas.register import SupplyPoint
from streams.rules.common.publishing import open_threads
from streams.rules.core.calendar import DAY
from streams.rules.core.context import Context, Send
from streams.rules.core.process import Rank, Timer, timer_on
from streams.rules.core.state import LatestReport, Point, Thread

WINDOW = timedelta(days=7)
_REPORTS = office.WorkReport | office.CloseCase | office.ContractClosed
_NEVER_PUT_BACK = ("serial", "side_serial", "deadlines", "tasks", "latest_report")
_OF_POINT = {each.encode_name: each for each in fields(Point) if each.name not in (*_NEVER_PUT_BACK, "entry")}
_OF_ENTRY = {f"entry.{each.encode_name}": each for each in fields(SupplyPoint)}
_BESIDE = ("claims", "entry.meter")  # They may move on, unless the report itself changed them.
_BINDS_NOBODY = ("P0", "R1")
_encode = msgspec.msgpack.Encoder().encode


class Told(Struct, array_like=True):
    retailer: str
    process: str
    step: str
    code: str


class Trail(Struct, kw_only=True, omit_defaults=True):
    """A stored format."""

    was: dict[str, bytes]  # Each part of the state that the report changed, as it was before.
    billed: list[BillingEvent] = []
    told: list[Told] = []
    opened: list[CaseRecord] = []
    consumer_told: bool = False


class Before(NamedTuple):
    parts: dict[str, bytes]
    threads: set[str]
    cau: str | None
    in_a_change: bool


def before(ctx: Context, event: object) -> Before | None:
    point = ctx.point
    can_be_retracted = point.latest_report and point.latest_report.trail
    if point.entry is None or not (can_be_retracted or isinstance(event, _REPORTS)):
        return None
    return Before(_parts(point), {each.id for each in open_threads(point)}, point.collective_cau, _in_a_change(point))


def after(ctx: Context, event: object, earlier: Before, *, by_timer: bool) -> None:
    was = {name: earlier.parts[name] for name, now in _parts(ctx.point).items() if now != earlier.parts[name]}
    latest = ctx.point.latest_report
    if isinstance(event, _REPORTS) and (was or ctx.effects):
        latest = ctx.point.latest_report = LatestReport(type=str(event.__struct_config__.tag), at=ctx.now)
        _extend(ctx, latest, Trail(was={}), earlier, was)
    elif latest and latest.trail and by_timer and ctx.now == latest.at:
        _extend(ctx, latest, read(latest), earlier, was)  # It was overdue, and only the report let it fire.
    elif latest and latest.trail:
        trail = read(latest)
        changed = {name for name in was if name in trail.was or name not in _BESIDE}
        if isinstance(event, office.MeterRead) and changed == {"closings"}:
            if "closings" in trail.was:  # Billing has had the reading that the report asked for.
                trail.billed += _billed(ctx)
                latest.trail = _write(trail)
        elif changed or ctx.news or _binds(ctx, event, trail):
            latest.trail, latest.obstacle = b"", f"{_name(event)} of {ctx.today} has built on it"


def read(latest: LatestReport) -> Trail:
    return msgspec.msgpack.decode(zlib.decompress(latest.trail), type=Trail)


def put_back(ctx: Context, trail: Trail) -> None:
    for name, data in trail.was.items():
        field = _OF_POINT.get(name) or _OF_ENTRY[name]
        value = msgspec.msgpack.decode(data, type=field.type)
        if name in _OF_POINT:
            setattr(ctx.point, field.name, value)
        else:
            ctx.update_entry(**{field.name: value})


def timers(ctx: Context) -> list[Timer]:
    latest = ctx.point.latest_report
    day = ctx.calendar.day_of(latest.at) + WINDOW + DAY if latest else None
    return timer_on(ctx, day, Rank.FORGETTING, partial(setattr, ctx.point, "latest_report", None))


def _extend(ctx: Context, latest: LatestReport, trail: Trail, earlier: Before, was: dict[str, bytes]) -> None:
    if ctx.news or earlier.cau != ctx.point.collective_cau or earlier.in_a_change:
        latest.trail, latest.obstacle = b"", "the point's collective has heard of it, or was in the middle of a change"
        return
    sent = (each.header for each in ctx.effects if isinstance(each, Send))
    records = {each.id: each for each in ctx.effects if isinstance(each, CaseRecord)}
    trail.was = was | trail.was
    trail.billed += _billed(ctx)
    trail.told += [Told(each.recipient, each.process, each.step, each.code) for each in sent]
    trail.opened += [record for name, record in records.items() if name not in earlier.threads]
    trail.consumer_told |= any(isinstance(each, ConsumerNotice) for each in ctx.effects)
    latest.trail = _write(trail)


def _binds(ctx: Context, event: object, trail: Trail) -> bool:
    """Whether someone has been told more that may rest on the report, though the state is the same."""
    if isinstance(event, Incoming) and isinstance(event.content, Invoice):
        last_day = (event.content.facts.last_day if event.content.facts else None) or date.max
        return any(last_day >= each.on - DAY for each in trail.billed)
    return any(isinstance(each, Send) and each.header.process not in _BINDS_NOBODY for each in ctx.effects)


def _name(event: object) -> str:
    if isinstance(event, Incoming):
        return f"the {event.header.process} {event.header.step}"
    return f"the {event.__struct_config__.tag}" if isinstance(event, office.Event) else "the engine's own step"


def _in_a_change(point: Point) -> bool:
    return any(case.collective for case in point.cases) or any(notice.collective for notice in point.notices)


def _billed(ctx: Context) -> list[BillingEvent]:
    """Less what the state can tell again."""
    events = (each for each in ctx.effects if isinstance(each, BillingEvent))
    return [replace(each, before=None, after=None, readings=[], read_on=None, reading_source=None) for each in events]


def _write(trail: Trail) -> bytes:
    return zlib.compress(_encode(trail))


def _parts(point: Point) -> dict[str, bytes]:
    parts = {name: _encode(_unpublished(getattr(point, each.name))) for name, each in _OF_POINT.items()}
    return parts | {name: _encode(getattr(point.entry, each.name)) for name, each in _OF_ENTRY.items()}


def _unpublished(value: Any) -> Any:
    """A deadline that only draws nearer changes what a case has published, and nothing of the case."""
    if isinstance(value, list) and value and isinstance(value[0], Thread):
        return [replace(each, published="") for each in value]
    return value
