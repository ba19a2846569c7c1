"""Invented supply points. Each is worked out from the seed and its number, so none has to be kept."""

from __future__ import annotations

import hashlib
from collections.abc import Sequence
from datetime import date, timedelta
from typing import Any, TypeVar

from msgspec import Struct
from stdnum.es import cif

from connectors.traffic.messages import invented_cups, invented_nif
from connectors.traffic.plan import Plan

T = TypeVar("T")

COLLECTIVE_SIZE = 4
VACANT_EVERY = 25
VARIETIES = 2_000  # Points this far apart differ only in what identifies them, which makes millions quick to write.
# A few large retailers and a long tail.
RETAILERS = ("0701",) * 30 + ("0702",) * 18 + ("0703",) * 10 + ("0704",) * 6 + tuple(f"07{n:02}" for n in range(5, 41))
HOME_POWERS_W = (2300, 3300, 3450, 3450, 4400, 4600, 4600, 5500, 5750, 6900, 8050, 9200)
STANDARD_HOME_POWERS_W = (2300, 3450, 3450, 3450, 4600, 4600, 4600, 5750, 5750, 6900, 8050, 9200)
BUSINESS_POWERS_W = (16_000, 20_000, 24_000, 31_000, 43_000)
_TOWNS = (("28", "28079"), ("46", "46250"), ("48", "48020"), ("03", "03014"), ("30", "30030"), ("47", "47186"))
_STREETS = ("Mayor", "de la Estación", "Peñalara", "del Río", "San José", "de las Eras", "Cañada Real", "Nueva")
_FIRST_NAMES = ("Begoña", "José", "María", "Iñaki", "Lucía", "Andrés", "Núria", "Raúl", "Carmen", "Óscar")
_SURNAMES = ("García", "Ibáñez", "Muñoz", "Pérez", "Etxeberria", "Ferrer", "O'Shea", "Sanz", "Núñez", "Vidal")
_METERS_SET_ON = date(2020, 1, 1)


class Point(Struct, frozen=True, kw_only=True):
    """What the retailers believe of a point."""

    number: int
    cups: str
    traits: int  # Random bits, from which its address and its holder's name are drawn.
    retailer: str | None
    holder: str
    company: bool
    powers_w: tuple[int, ...]
    essential: bool
    cau: str | None  # Its collective's.
    read_on: date
    powers_changed: bool = False
    moved_on: date | None = None  # When it last changed retailer or holder.
    shared_on: date | None = None  # When a member of its collective last asked for a new sharing agreement.

    @property
    def large(self) -> bool:
        return len(self.powers_w) > 2

    @property
    def tariff(self) -> str:
        return "019" if self.large else "018"

    @property
    def reading_day(self) -> int:
        return 1 + (self.traits >> 40) % 28

    @property
    def remote_managed(self) -> bool:
        return _is_remote_managed(self.traits)

    def pick(self, shift: int, choices: Sequence[T]) -> T:
        return choices[(self.traits >> shift) % len(choices)]

    def readings(self, day: date) -> dict[str, int]:
        """Active energy by period. It never goes back."""
        periods = [f"A{n}" for n in range(1, 7)] if self.large else ["91", "92", "93"]
        days = (day - _METERS_SET_ON).days
        return {name: days * (80 + (self.traits >> 7 * n) % 300) // 100 for n, name in enumerate(periods)}

    def address(self) -> dict[str, str]:
        province, municipality = self.pick(8, _TOWNS)
        return {
            "province": province,
            "municipality": municipality,
            "postcode": f"{province}{self.pick(12, range(1, 20)):03}",
            "street_type": self.pick(16, ("CL", "CL", "AV", "PZ")),
            "street": self.pick(20, _STREETS),
            "number": str(self.pick(24, range(1, 180))),
            "floor": str(self.pick(32, range(9))),
            "door": self.pick(36, "ABCD"),
        }


def point_of(plan: Plan, number: int) -> Point:
    """The point as the register has it, before any traffic. Numbers start at 0."""
    traits = int.from_bytes(hashlib.blake2b(f"{plan.seed}/{number % VARIETIES}".encode(), digest_size=24).digest())
    place = number % plan.collective_every
    member = place < COLLECTIVE_SIZE
    vacant = not member and number % VACANT_EVERY == VACANT_EVERY - 1
    large = not member and (traits >> 96) % 40 == 0
    company = large or (traits >> 104) % 16 == 0
    choices = possible_powers_w(traits, large=large)
    return Point(
        number=number,
        cups=invented_cups(number + 1, plan.distributor),
        traits=traits,
        retailer=None if vacant else RETAILERS[(traits >> 112) % len(RETAILERS)],
        holder=holder_id(number, company),
        company=company,
        powers_w=(choices[(traits >> 128) % len(choices)],) * (6 if large else 2),
        essential=(traits >> 144) % 200 == 0,
        cau=f"{invented_cups(number - place + 1, plan.distributor)}0FA000" if member else None,
        read_on=plan.start - timedelta(days=1 + (traits >> 160) % 28),
    )


def possible_powers_w(traits: int, *, large: bool) -> Sequence[int]:
    """Without remote management a home's power is set by a breaker, and those come in standard sizes."""
    if large:
        return BUSINESS_POWERS_W
    return HOME_POWERS_W if _is_remote_managed(traits) else STANDARD_HOME_POWERS_W


def _is_remote_managed(traits: int) -> bool:
    return (traits >> 48) % 20 > 0


def register_row(point: Point) -> dict[str, Any]:
    """The `supply_point` event."""
    meter = {
        "serial": f"{point.number:010}",
        "dials": 6,
        "read_on": point.read_on.isoformat(),
        "readings": {"AE": point.readings(point.read_on)},
    }
    return {
        "type": "supply_point",
        "cups": point.cups,
        "address": point.address(),
        "voltage": "05" if point.large else "02",
        "max_power_w": 50_000 if point.large else 9_200,
        "remote_managed": point.remote_managed,
        "reading_day": point.reading_day,
        "meter": meter,
        "contract": _contract(point) if point.retailer else None,
    }


def self_consumption(cau: str, *, collective: bool, power_w: int) -> dict[str, Any]:
    generator = {"power_w": power_w, "installation": "01", "technology": "b11"}
    return {"cau": cau, "type": "12", "subsection": "21", "collective": collective, "generators": [generator]}


def _contract(point: Point) -> dict[str, Any]:
    surname, second = point.pick(56, _SURNAMES), point.pick(64, _SURNAMES)
    name = (
        {"company": f"{surname} & {second}, S.L."}
        if point.company
        else {"first_name": point.pick(72, _FIRST_NAMES), "surname": surname, "second_surname": second}
    )
    return {
        "code": str(point.number + 1),
        "retailer": point.retailer,
        "tariff": point.tariff,
        "powers_w": list(point.powers_w),
        "cnae": "4711" if point.company else "9820",
        "holder": {"id": point.holder, "phone": f"600{point.number % 10**6:06}"} | name,
        "essential": point.essential,
        "self_consumption": self_consumption(point.cau, collective=True, power_w=15_000) if point.cau else None,
    }


def holder_id(number: int, company: bool) -> str:
    if not company:
        return invented_nif(number + 1)
    digits = f"B{number % 10**7:07}"
    return f"{digits}{cif.calc_check_digits(digits)[0]}"
