"""W1: the consumer's own reading."""

from __future__ import annotations

from collections.abc import Iterator
from decimal import Decimal
from functools import cached_property

from schemas.messages import Acknowledgement, Header, Rejection, SelfReading
from schemas.office import Approve, CloseCase, Reject
from schemas.register import Magnitude, Meter
from schemas.tables import METER_KINDS, SMALL_SUPPLY_W
from streams.rules.common import contracts, deadlines, meters, policy, review
from streams.rules.common.answers import ANSWER, answer
from streams.rules.common.contracting import given_by_office
from streams.rules.common.publishing import publish_end
from streams.rules.core.checks import Checks, Received, check
from streams.rules.core.context import Context, thread_of
from streams.rules.core.events import handles
from streams.rules.core.process import Steps
from streams.rules.core.state import Deadline, HeldReading, Thread

STEPS = Steps(request="01", answer="02")

_MOST_DIALS = 10
_PEAKS = ("PM", "EP")  # Unlike energy, these start again at each reading.
_MAXIMETER = "2"  # Table 51.
_MARGIN = 2  # A breaker lets more than the contracted power through for a while.


class Reading(Received[SelfReading]):
    @property
    def meter(self) -> Meter:
        return self.entry.meter or Meter()

    @cached_property
    def real(self) -> Meter:
        """The last real reading. It has no registers if none is known."""
        return meters.last_real(self.meter) or Meter()

    def values(self) -> Iterator[tuple[Magnitude, str, Decimal]]:
        for magnitude, periods in self.content.readings.items():
            yield from ((magnitude, period, value) for period, value in periods.items())


@check("72", "Table 27", "Su comercializadora no tiene un contrato en vigor en este punto.")
def no_contract_of_the_sender(r: Reading) -> bool:
    """The sender has no contract in force on the point."""
    return not r.ctx.has_contract or r.contract.retailer != r.sender


@check("71", "Table 27", "El suministro tiene varios contratos.")
def several_contracts(r: Reading) -> bool:
    """The point is marked `several_contracts`."""
    return r.entry.several_contracts


@check("73", "Table 27", "No se admite autolectura con una potencia contratada de más de 15 kW.")
def large_supply(r: Reading) -> bool:
    """A contracted power is above 15 kW."""
    return max(r.contract.powers_w) > SMALL_SUPPLY_W


@check("74", "Table 27", "No se admite autolectura en un suministro con más de un contador.")
def several_meters(r: Reading) -> bool:
    """The point has a second meter."""
    others = sum(device.kind in METER_KINDS for each in r.entry.metering_points for device in each.devices)
    return others + (r.entry.meter is not None) > 1


@check("80", "Table 27", "No se admite autolectura en un suministro con maxímetro.")
def maximeter(r: Reading) -> bool:
    """The contract's power is controlled by a maximeter."""
    return r.contract.power_control == _MAXIMETER


@check("75", "Table 27", "Las lecturas no se corresponden con los integradores del contador.")
def other_registers(r: Reading) -> bool:
    """A register is repeated, or they are not exactly the meter's."""
    known = r.real if r.meter.source == meters.SELF_READING else r.meter
    registers = [(kind, period) for kind, periods in known.readings.items() for period in periods]
    # A change of tariff leaves behind the registers of the old time bands, which the period's first character names.
    bands = {period[0] for kind, period in registers if f"{kind}/{period}" not in known.read_earlier}
    expected = {(kind, period) for kind, period in registers if period[0] in bands}
    given = {(kind, period) for kind, period, _ in r.values()}
    return r.content.repeats_a_register or (bool(expected) and given != expected)


@check("76", "Table 27", "La lectura tiene más dígitos que ruedas el contador.")
def too_many_digits(r: Reading) -> bool:
    """A reading has more digits than the meter has dials."""
    return any(value >= 10 ** (r.meter.dials or _MOST_DIALS) for _, _, value in r.values())


@check("79", "Table 27", "La fecha debe ser posterior a la de la última lectura, y no puede ser futura.")
def wrong_date(r: Reading) -> bool:
    """It is dated in the future, or not after the last reading."""
    return r.content.read_on > r.day or (r.meter.read_on is not None and r.content.read_on <= r.meter.read_on)


@check("77", "Table 27", "La lectura es menor que la última real.")
def too_low(r: Reading) -> bool:
    """A reading is below the last real one, which is neither an estimate nor a self-reading."""
    last = r.real.readings
    return any(
        value < (0 if kind in _PEAKS else last.get(kind, {}).get(period, 0)) for kind, period, value in r.values()
    )


@check("78", "Table 27", "El consumo que resulta de la lectura es excesivo para la potencia contratada.")
def too_high(r: Reading) -> bool:
    """The active energy since the last real reading is over twice what the highest contracted power could deliver."""
    if r.real.read_on is None:
        return False
    last, given = r.real.readings.get("AE", {}), r.content.readings.get("AE", {})
    periods = last.keys() & given.keys()
    since = min((r.real.read_earlier.get(f"AE/{each}", r.real.read_on) for each in periods), default=r.real.read_on)
    used_wh = sum(given[each] - last[each] for each in periods) * 1000
    return used_wh > _MARGIN * max(r.contract.powers_w) * 24 * (r.content.read_on - since).days


CHECKS = Checks(
    no_contract_of_the_sender,
    several_contracts,
    large_supply,
    several_meters,
    maximeter,
    other_registers,
    too_many_digits,
    wrong_date,
    too_low,
    too_high,
)


def on_self_reading(ctx: Context, header: Header, reading: SelfReading) -> None:
    failure = CHECKS.failure(Reading(ctx, header, reading))
    if failure is None and policy.is_reviewed(ctx, header.process):
        thread = thread_of(header, ctx, id=ctx.new_id())
        ctx.point.held_readings.append(HeldReading(**thread, read_on=reading.read_on, readings=reading.readings))
    else:
        _answer(ctx, Thread(**thread_of(header, ctx)), reading, failure)


@handles(Approve)
def on_approve(ctx: Context, event: Approve) -> bool:
    if held := review.named(ctx, event, ctx.point.held_readings):
        header = Header(
            sender=held.retailer,
            recipient=held.addressed_to or "",
            process=held.process,
            step=STEPS.request,
            code=held.code,
            sequence=held.sequence,
            cups=held.cups,
        )
        # A switch or a newer reading may have come meanwhile.
        _release(ctx, held, CHECKS.failure(Reading(ctx, header, _as_sent(held))))
    return held is not None


@handles(Reject)
def on_reject(ctx: Context, event: Reject) -> bool:
    return _refuse(ctx, event)


def _refuse(ctx: Context, event: Reject | CloseCase) -> bool:
    if held := review.named(ctx, event, ctx.point.held_readings):
        _release(ctx, held, given_by_office([held.process], event.reason, event.text, event.documents))
    return held is not None


@handles(CloseCase)
def on_close_case(ctx: Context, event: CloseCase) -> bool:
    return _refuse(ctx, event)


def running_deadlines(ctx: Context) -> Iterator[Deadline | None]:
    return (deadlines.running(ctx, ANSWER, held, held.received_at) for held in ctx.point.held_readings)


def _as_sent(held: HeldReading) -> SelfReading:
    return SelfReading(read_on=held.read_on, readings=held.readings)


def _release(ctx: Context, held: HeldReading, failure: Rejection | None) -> None:
    ctx.point.held_readings.remove(held)
    _answer(ctx, held, _as_sent(held), failure)
    publish_end(ctx, held, "rejected" if failure else "closed", failure.reason if failure else None)


def _answer(ctx: Context, thread: Thread, reading: SelfReading, failure: Rejection | None) -> None:
    answer(ctx, thread, failure or Acknowledgement())
    if failure is None:
        meters.record(ctx, reading.read_on, reading.readings, meters.SELF_READING)
        contracts.bill(ctx, "self_reading", reading.read_on, thread)
