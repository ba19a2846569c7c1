"""The last reading known: from the distributor, from a crew, or from the consumer (W1)."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date

from msgspec.structs import replace

from schemas.office import MeterRead, WorkDone
from schemas.register import Contract, Meter, MeteringPoint, Readings, ReadingSource, SupplyPoint
from streams.rules.common import closing_readings, plausibility
from streams.rules.common.plausibility import NOT_REAL
from streams.rules.core.context import Context, NotProcessed
from streams.rules.core.events import handles

# The types of RD 1110/2007, by the contracted power up to which each applies.
_METERING_TYPES = ((15_000, "05"), (50_000, "04"), (450_000, "03"), (9_999_999, "02"))
SELF_READING: ReadingSource = "50"
_INSTALLED = "MO"  # Table 31.


def metering_type(point: SupplyPoint, contract: Contract | None) -> str:
    if point.metering_points and point.metering_points[0].type:
        return point.metering_points[0].type
    power = max(contract.powers_w) if contract else point.max_power_w or 0
    return next((kind for limit, kind in _METERING_TYPES if power <= limit), "01")


@handles(MeterRead)
def on_meter_read(ctx: Context, event: MeterRead) -> None:
    if ctx.point.entry is None:
        raise NotProcessed("no_such_case", "the point is not in the register")
    if event.read_on > ctx.received_on:
        raise NotProcessed("invalid", f"the reading is dated {event.read_on}, which is in the future")
    if not _can_be_true(ctx, event.readings, ctx.entry.meter, event.read_on):
        return
    record(ctx, event.read_on, event.readings, event.source)
    closing_readings.on_reading(ctx, Meter(read_on=event.read_on, readings=event.readings, source=event.source))


def without_impossible_readings(ctx: Context, report: WorkDone, on: date) -> WorkDone:
    """The work is done all the same, and its reading is asked for as if the crew had taken none."""
    found = ctx.entry.meter
    left = []
    for meter in report.meters:
        same = found if found and found.serial and found.serial == meter.serial else Meter()
        known = replace(same, dials=meter.dials or same.dials)
        left.append(meter if _can_be_true(ctx, meter.readings, known, on) else with_reading(meter, Meter()))
    readings = report.readings if _can_be_true(ctx, report.readings, found, on) else {}
    return replace(report, readings=readings, meters=tuple(left))


def _can_be_true(ctx: Context, readings: Readings, meter: Meter | None, on: date) -> bool:
    """One that goes backwards can: the last may be the wrong one."""
    if doubts := list(plausibility.of_readings(readings, meter, on)):
        ctx.doubt("; ".join(map(str, doubts)))
    return all(each.kind != "dials" for each in doubts)


@contextmanager
def as_the_crew_found_it(ctx: Context, report: WorkDone, on: date) -> Iterator[None]:
    """The work's messages carry the crew's reading, even if a later one came in before the report."""
    known = ctx.entry.meter
    later = known if report.readings and known and known.read_on and known.read_on > on else None
    if later:
        ctx.update_entry(meter=with_reading(later, Meter()))
    if report.readings:
        record(ctx, on, report.readings, None)
        closing_readings.on_reading(ctx, Meter(read_on=on, readings=report.readings))
    if report.meters:
        _install(ctx, report, on)
    yield
    if later and ctx.entry.meter and not ctx.removed_meter:
        ctx.update_entry(meter=with_reading(ctx.entry.meter, later))
        record(ctx, on, report.readings, None)  # It may still be the last real one.


def _install(ctx: Context, report: WorkDone, on: date) -> None:
    main, *others = (replace(each, read_on=each.read_on or on) if each.readings else each for each in report.meters)
    found = ctx.entry.meter
    if found and found.serial and found.serial == main.serial:
        ctx.update_entry(meter=with_reading(main, found) if not main.readings else main)
    else:
        ctx.removed_meter, ctx.meter_movement = found, _INSTALLED
        ctx.update_entry(meter=main)
    if others:
        first, *rest = ctx.entry.metering_points or (MeteringPoint(),)
        ctx.update_entry(metering_points=(replace(first, devices=tuple(others)), *rest))


def with_reading(meter: Meter, other: Meter) -> Meter:
    return replace(
        meter,
        read_on=other.read_on,
        readings=other.readings,
        source=other.source,
        read_earlier=other.read_earlier,
        last_real=other.last_real,
    )


def last_real(meter: Meter) -> Meter | None:
    """The last reading that the distributor took from the meter, if one is known."""
    if meter.last_real:
        return meter.last_real
    return with_reading(Meter(), meter) if meter.readings and meter.source not in NOT_REAL else None


def record(ctx: Context, read_on: date, readings: Readings, source: ReadingSource | None) -> None:
    meter = ctx.entry.meter or Meter()
    real = last_real(meter)
    if source not in NOT_REAL:
        real = _after_reading(real or Meter(), read_on, readings, source)
    meter = replace(_after_reading(meter, read_on, readings, source), last_real=None)
    ctx.update_entry(meter=meter if real == last_real(meter) else replace(meter, last_real=real))


def _after_reading(meter: Meter, read_on: date, readings: Readings, source: ReadingSource | None) -> Meter:
    if meter.read_on and read_on < meter.read_on:
        return meter
    read_earlier = {
        f"{kind}/{period}": day
        for kind, periods in meter.readings.items()
        for period in periods
        if period not in readings.get(kind, {})
        and (day := meter.read_earlier.get(f"{kind}/{period}", meter.read_on))
        and day != read_on
    }
    merged = {kind: meter.readings.get(kind, {}) | readings.get(kind, {}) for kind in meter.readings | readings}
    return replace(meter, read_on=read_on, readings=merged, source=source, read_earlier=read_earlier)
