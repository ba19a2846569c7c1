"""Why a valid report is hard to believe. The console asks about the same doubts before it records one."""

from __future__ import annotations

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from typing import Literal, NamedTuple

from schemas.records import OrderEvent
from schemas.register import Meter, Readings
from streams.rules.core.calendar import Calendar
from streams.rules.core.state import Order

NOT_REAL = ("40", "50", "70", "99")  # Table 44: estimated, the consumer's own, calculated, or none.
_PEAKS = ("PM", "EP")  # They are not counted on the dials, and do not add up from one reading to the next.
_TEXTS = {
    "early": "the supply was taken away before its planned day",
    "no_cut_day": "the supply was cut for non-payment on a day when none may be",
    "dials": "the reading {magnitude} {period}, {value}, does not fit the meter's dials, so none of these is kept",
    "backwards": "the reading {magnitude} {period}, {value}, is below the last real one",
}


class Doubt(NamedTuple):
    kind: Literal["early", "no_cut_day", "dials", "backwards"]
    magnitude: str = ""
    period: str = ""
    value: Decimal = Decimal(0)

    def __str__(self) -> str:
        return _TEXTS[self.kind].format(**self._asdict())


def of_day(order: Order | OrderEvent, day: date, calendar: Calendar) -> Iterator[Doubt]:
    if order.action in ("cut", "disconnect") and day < order.planned_on:
        yield Doubt("early")
    if order.non_payment and calendar.first_cut_day(day) != day:
        yield Doubt("no_cut_day")


def of_readings(readings: Readings, meter: Meter | None, day: date) -> Iterator[Doubt]:
    """An estimate or a self-reading may itself be too high, so it casts no doubt on a lower one."""
    if meter is None:
        return
    real = meter.last_real or (meter if meter.source not in NOT_REAL else Meter())
    earlier = real.readings if (real.read_on or day) <= day else {}
    turn = 10**meter.dials if meter.dials else None
    for magnitude, periods in readings.items():
        for period, value in periods.items() if magnitude not in _PEAKS else ():
            last = earlier.get(magnitude, {}).get(period, 0)
            went_round = turn and last < turn and (value + turn - last) * 10 < turn
            if turn and value >= turn:
                yield Doubt("dials", magnitude, period, value)
            elif value < last and not went_round:
                yield Doubt("backwards", magnitude, period, value)
