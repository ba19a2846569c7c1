"""Readings of a point's meter."""

from __future__ import annotations

from datetime import date
from typing import Annotated

from msgspec import Meta

from schemas.office.base import PointEvent, about
from schemas.register import Readings, ReadingSource, check_readings


class MeterRead(PointEvent, frozen=True, kw_only=True, tag="meter_reading"):
    """The meter was read."""

    told = ("records a reading", "anota una lectura")

    read_on: Annotated[date, about("The day of the reading.")]
    readings: Annotated[
        Readings, Meta(min_length=1), about('By magnitude and period: `{"AE": {"91": 1237, "92": 911, "93": 2153}}`.')
    ]
    source: Annotated[ReadingSource | None, about("How it was read, as the CNMC's code for `Procedencia`.")] = None

    def __post_init__(self) -> None:
        check_readings(self.readings)
