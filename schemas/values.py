"""A message as typed values, and what can be wrong with one. Importing this loads no XML or Avro library."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from datetime import date
from decimal import Decimal
from typing import Any

from msgspec import Struct

from schemas.records import InvoiceFacts

NAMESPACE = "http://localhost/elegibilidad"
_FAULTS_IN_SUMMARY = 5
_EPOCH_DAY = date(1970, 1, 1).toordinal()


class Document(Struct, frozen=True):
    version: str
    root: str  # The root element's local name.
    body: dict[str, Any]  # The root's children, keyed by element name.


class Encoded(Struct, frozen=True):
    """A message that is only passing through, and whose body nobody needs typed."""

    version: str
    root: str
    header: dict[str, Any]  # As a `Document` has it. Empty if it has none.
    avro: bytes
    invoice: InvoiceFacts | None = None


class Fault(Struct, frozen=True):
    line: int | None
    element: str | None
    cause: str

    def __str__(self) -> str:
        place = [f"line {self.line}"] if self.line else []
        place += [f"element {self.element}"] if self.element else []
        return f"{', '.join(place)}: {self.cause}" if place else self.cause


class FormatError(Exception):
    """A message cannot be read or written. `reason` is malformed, invalid or too_large."""

    def __init__(self, reason: str, faults: Iterable[Fault]) -> None:
        self.reason = reason
        self.faults = tuple(faults)
        super().__init__(reason, self.faults)  # So that it can cross between processes.

    def __str__(self) -> str:
        text = "; ".join(map(str, self.faults[:_FAULTS_IN_SUMMARY]))
        more = len(self.faults) - _FAULTS_IN_SUMMARY
        return f"{text}; and {more} more" if more > 0 else text


def refusal(reason: str, cause: str, *, line: int | None = None, element: str | None = None) -> FormatError:
    return FormatError(reason, [Fault(line, element, cause)])


def avro_days(day: date) -> int:
    return day.toordinal() - _EPOCH_DAY


def decimal_packer(scale: int) -> Callable[[Decimal], bytes]:
    """Makes an Avro decimal's bytes. Trailing zeros may exceed the scale, but nothing is ever rounded."""
    factor: int = 10**scale

    def pack(value: Decimal) -> bytes:
        numerator, denominator = value.as_integer_ratio()
        if factor % denominator:
            raise ValueError(f"{value} has more than {scale} decimals")
        unscaled = numerator * factor // denominator
        return unscaled.to_bytes(unscaled.bit_length() // 8 + 1, "big", signed=True)

    return pack
