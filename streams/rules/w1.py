"""W1: the consumer's own reading."""

from __future__ import annotations

from collections.abc import Iterator
from decimal import Decimal

from schemas.messages import Acknowledgement, Header, SelfReading
from schemas.register import Magnitude, Meter
from schemas.tables import SMALL_SUPPLY_W
from streams.rules.common import contracts, meters
from streams.rules.common.answers import answer
from streams.rules.core.checks import Checks, Received, check
from streams.rules.core.context import Context, thread_of
from streams.rules.core.process import Steps
from streams.rules.core.state import Thread

STEPS = Steps(request="01", answer="02")

_MOST_DIALS = 10
_PEAKS = ("PM", "EP")  # Unlike energy, these start again at each reading.


class Reading(Received[SelfReading]):
    @property
    def meter(self) -> Meter:
        return self.entry.meter or Meter()

    def values(self) -> Iterator[tuple[Magnitude, str, Decimal]]:
        for magnitude, periods in self.content.readings.items():
            yield from ((magnitude, period, value) for period, value in periods.items())


@check("72", "Table 27", "Su comercializadora no tiene un contrato en vigor en este punto.")
def no_contract_of_the_sender(r: Reading) -> bool:
    """The sender has no contract in force on the point."""
    return not r.ctx.has_contract or r.contract.retailer != r.sender


@check("73", "Table 27", "No se admite autolectura con una potencia contratada de más de 15 kW.")
def large_supply(r: Reading) -> bool:
    """A contracted power is above 15 kW."""
    return max(r.contract.powers_w) > SMALL_SUPPLY_W


@check("76", "Table 27", "La lectura tiene más dígitos que ruedas el contador.")
def too_many_digits(r: Reading) -> bool:
    """A reading has more digits than the meter has dials."""
    return any(value >= 10 ** (r.meter.dials or _MOST_DIALS) for _, _, value in r.values())


@check("79", "Table 27", "La fecha debe ser posterior a la de la última lectura, y no puede ser futura.")
def wrong_date(r: Reading) -> bool:
    """It is dated in the future, or not after the last reading."""
    return r.content.read_on > r.day or (r.meter.read_on is not None and r.content.read_on <= r.meter.read_on)


@check("77", "Table 27", "La lectura es menor que la última registrada.")
def too_low(r: Reading) -> bool:
    """A reading is below the last one."""
    last = r.meter.readings
    return any(
        value < (0 if kind in _PEAKS else last.get(kind, {}).get(period, 0)) for kind, period, value in r.values()
    )


CHECKS = Checks(no_contract_of_the_sender, large_supply, too_many_digits, wrong_date, too_low)


def on_self_reading(ctx: Context, header: Header, reading: SelfReading) -> None:
    failure = CHECKS.failure(Reading(ctx, header, reading))
    answer(ctx, Thread(**thread_of(header, ctx)), failure or Acknowledgement())
    if failure is None:
        meters.record(ctx, reading.read_on, reading.readings, "50")
        contracts.bill(ctx, "self_reading", reading.read_on, None)
