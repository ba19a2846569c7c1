"""One story a kind of case: what the retailers, the crews and the back office send, and when.

A story does not read the engine's replies. It knows the rules well enough to send what fits them.
"""

from __future__ import annotations

from collections.abc import Callable, Generator
from datetime import date, datetime
from typing import Any

from connectors.replay.timeline import Entry
from connectors.traffic.market import Market, Story
from connectors.traffic.population import COLLECTIVE_SIZE, Point, possible_powers_w, self_consumption
from streams.rules.core.calendar import DAY, next_day_of_month

Attempt = Generator[Entry | datetime, None, bool]  # A story that says whether it succeeded.

_BETWEEN_AGREEMENTS = 150 * DAY  # Four months, counted from a change that may apply weeks after it is asked for.
_CLAIMS = (("01", "001"), ("02", "009"), ("02", "036"), ("03", "013"), ("05", "020"))


def switch(m: Market, point: Point) -> Story:
    retailer, code = m.rival(point), m.code()
    if m.chance(m.plan.mistakes):
        yield m.send(retailer, "C1 01", point, code, customer_id=m.newcomer(), company=False)
        return
    when, day = _wanted(m, point)
    yield m.send(retailer, "C1 01", point, code, when=when)
    if m.chance(0.02):  # A rival comes second, and is rejected.
        yield m.soon()
        yield m.send(m.rival(point), "C1 01", point, m.code())
    if m.chance(0.03):
        yield m.soon()
        yield m.send(retailer, "C1 08", point, code)
        return
    yield m.during(day)
    m.change(point, retailer=retailer)


def switch_with_changes(m: Market, point: Point) -> Story:
    yield from _change(m, point, "C2", m.rival(point))


def modification(m: Market, point: Point) -> Story:
    yield from _change(m, point, "M1", point.retailer)


def _change(m: Market, point: Point, process: str, retailer: str | None) -> Story:
    code, step = m.code(), f"{process} 01"
    if m.chance(m.plan.mistakes):
        yield m.send(retailer, step, point, code, modification="N", powers_w=_too_much(point))
    elif point.powers_changed or m.chance(0.5):
        holder = m.newcomer()
        wishes = {"modification": "S", "administrative": m.dice.choice("TTS"), "customer_id": holder, "company": False}
        yield m.send(retailer, step, point, code, **wishes)
        yield m.tomorrow()
        m.change(point, retailer=retailer, holder=holder, company=False)
    else:
        choices = possible_powers_w(point.traits, large=point.large)
        powers = (m.dice.choice([each for each in choices if each != point.powers_w[0]]),) * len(point.powers_w)
        yield m.send(retailer, step, point, code, modification="N", powers_w=powers)
        if m.chance(0.03):
            yield m.soon()
            yield m.send(retailer, f"{process} {'08' if process == 'C2' else '06'}", point, code)
        elif (yield from _visit(m, point, "modify", retailer, process, code)):
            m.change(point, retailer=retailer, powers_w=powers, powers_changed=True)


def new_contract(m: Market, point: Point) -> Story:
    retailer, code, holder = m.rival(point), m.code(), m.newcomer()
    wrong = m.chance(m.plan.mistakes)
    powers = _too_much(point) if wrong else point.powers_w
    yield m.send(retailer, "A3 01", point, code, customer_id=holder, company=False, powers_w=powers)
    if not wrong and (yield from _visit(m, point, "connect", retailer, "A3", code)):
        m.change(point, retailer=retailer, holder=holder, company=False)


def _visit(m: Market, point: Point, action: str, retailer: str | None, process: str, code: str) -> Attempt:
    yield m.soon() if m.chance(0.4) else m.after(m.dice.randint(1, 4))
    if m.chance(0.05):
        yield m.office("work_incident", cups=point.cups, action=action, reason="01", text="Cliente ausente.")
        yield m.after(1)
        yield m.send(retailer, f"{process} 13", point, code)
        yield m.after(1)
    if m.chance(0.03):
        yield m.office("work_failed", cups=point.cups, action=action, reason="99", text="Instalación no apta.")
        return False
    if m.chance(0.3):
        yield m.office("work_started", cups=point.cups, action=action)
        yield m.soon()
    yield _done(m, point, action)
    return True


def _done(m: Market, point: Point, action: str) -> Entry:
    m.change(point, read_on=m.today)
    return m.office("work_done", cups=point.cups, action=action, readings={"AE": point.readings(m.today)})


def termination_or_cut(m: Market, point: Point) -> Story:
    code, motive = m.code(), m.dice.choice(("01", "01", "01", "03", "03", "03", "03", "04"))
    if m.chance(m.plan.mistakes):
        sender = point.retailer if point.essential and motive != "01" else m.rival(point)
        yield m.send(sender, "B1 01", point, code, motive=motive)
        return
    motive = "01" if point.essential else motive
    yield m.send(point.retailer, "B1 01", point, code, motive=motive)
    if m.chance(0.3 if motive == "03" else 0.05):
        yield m.soon()
        yield m.send(point.retailer, "B1 03", point, code)
    elif motive == "03":
        yield from _cut(m, point, code)
    else:
        yield m.during(m.calendar.first_cut_day(m.calendar.business_days_after(m.today, 6)))
        yield _done(m, point, "disconnect")
        m.change(point, retailer=None)


def _cut(m: Market, point: Point, code: str) -> Story:
    yield m.during(m.calendar.first_cut_day(m.today + DAY))
    yield _done(m, point, "cut")
    if m.chance(0.1):  # Never paid: the contract ends by itself two months on.
        yield m.during(m.today + 63 * DAY)
        m.change(point, retailer=None)
        return
    yield m.soon() if m.chance(0.5) else m.after(m.dice.randint(1, 5))
    yield m.send(point.retailer, "B1 03", point, code)
    yield m.during(m.today + 2 * DAY) if m.chance(0.03) else m.soon()  # A late crew breaches the 24 hours.
    yield _done(m, point, "reconnect")


def closure(m: Market, point: Point) -> Story:
    yield m.office("contract_closed", cups=point.cups, motive="02")
    m.change(point, retailer=None)


def transfer(m: Market, point: Point) -> Story:
    """The reference retailer stays silent, which accepts: its answer would need a code that only the engine knows."""
    yield m.send(point.retailer, "B1 01", point, m.code(), motive="02")
    yield m.after(17)
    m.change(point, retailer=m.plan.reference_retailer)


def withdrawal(m: Market, point: Point) -> Story:
    retailer, switched = m.rival(point), m.code()
    yield m.send(retailer, "C1 01", point, switched)
    yield m.soon() if m.chance(0.5) else m.after(m.dice.randint(1, 8))
    yield m.send(retailer, "E1 01", point, m.code(), reference=switched)
    yield m.tomorrow()
    m.change(point, retailer=point.retailer)


def reversal(m: Market, point: Point) -> Story:
    retailer, switched, code = m.rival(point), m.code(), m.code()
    yield m.send(retailer, "C1 01", point, switched)
    yield m.after(m.dice.randint(1, 5))
    yield m.send(retailer, "E2 01", point, code, reference=switched)
    yield m.after(m.dice.randint(1, 3))
    refusal = "99" if m.chance(0.2) else None
    yield m.send(point.retailer, "E2 15", point, code, refusal=refusal)
    yield m.tomorrow()
    m.change(point, retailer=retailer if refusal else point.retailer)


def notice(m: Market, point: Point) -> Story:
    yield m.office("change_notice", cups=point.cups, motive="01")


def new_self_consumption(m: Market, point: Point) -> Story:
    panels = self_consumption(f"{point.cups}0FA000", collective=False, power_w=m.dice.randrange(2_000, 6_000, 100))
    yield m.office("change_notice", cups=point.cups, motive="04", self_consumption=panels)
    yield m.after(12)


def collective_change(m: Market, first: Point) -> Story:
    """Only the first member is marked busy, which is enough: no contracting story picks a member."""
    assert first.cau is not None
    members = [m.point(number) for number in range(first.number, min(first.number + COLLECTIVE_SIZE, m.plan.points))]
    m.dice.shuffle(members)
    too_soon = first.shared_on is not None and m.today <= first.shared_on + _BETWEEN_AGREEMENTS
    if announced := m.chance(0.5) or too_soon:
        panels = self_consumption(first.cau, collective=True, power_w=m.dice.randrange(10_000, 30_000, 500))
        yield m.office("collective_change", cau=first.cau, motive="04", self_consumption=panels)
        members = [] if too_soon else members[: m.dice.randrange(len(members))]
    for member in members:
        if m.chance(0.6):  # The others act at the same moment as the one before.
            yield m.soon() if m.chance(0.5) else m.after(1)
        wishes: dict[str, Any] = {"modification": "S", "administrative": "R", "powers_w": member.powers_w}
        yield m.send(member.retailer, "M1 01", member, m.code(), cau=member.cau, **wishes)
        m.change(first, shared_on=m.today)
    yield m.after(12 if announced else 2)


def claim(m: Market, point: Point) -> Story:
    code, (kind, subtype) = m.code(), m.dice.choice(_CLAIMS)
    case = {"cups": point.cups, "retailer": point.retailer, "request_code": code}
    comment = f"El cliente reclama por la factura del {m.today - 9 * DAY:%d/%m/%Y}. Referencia {code}."
    yield m.send(point.retailer, "R1 01", point, code, claim_type=kind, claim_subtype=subtype, comment=comment)
    if m.chance(0.05):
        yield m.soon()
        yield m.send(point.retailer, "R1 08", point, code)
        return
    if m.chance(0.2):
        yield m.after(1)
        yield m.office("claim_update", kind="01", text="Falta una foto del contador.", **case)
        yield m.after(2)
        yield m.send(point.retailer, "R1 04", point, code)
    yield m.soon() if m.chance(0.2) else m.after(m.dice.randint(1, 13))
    yield m.office("claim_closed", result=m.dice.choice(("01", "02")), text="Revisada la lectura.", **case)


def self_reading(m: Market, point: Point) -> Story:
    wrong = m.chance(m.plan.mistakes)
    values = [value // 10 if wrong else value for value in point.readings(m.today).values()]
    yield m.send(point.retailer, "W1 01", point, m.code(), readings=values)
    if not wrong:
        m.change(point, read_on=m.today)


def look_up(m: Market, point: Point) -> Story:
    yield m.send(m.rival(point), "P0 01", point, m.code(), check_holder=m.chance(0.6))


def _wanted(m: Market, point: Point) -> tuple[str | date, date]:
    """What a request asks for, and the day that this means."""
    if m.chance(0.8):
        return "A", m.today + DAY
    if m.chance(0.5):
        return "L", next_day_of_month(m.today, point.reading_day)
    day = m.today + m.dice.randint(2, 20) * DAY
    return day, day


def _too_much(point: Point) -> tuple[int, ...]:
    return (90_000 if point.large else 14_000,) * len(point.powers_w)


def _ordinary(m: Market, point: Point) -> bool:
    return point.retailer is not None and point.cau is None


Suits = Callable[[Market, Point], bool]

# A kind's story, and the points that it can happen to.
STORIES: dict[str, tuple[Callable[[Market, Point], Story], Suits]] = {
    "C1": (switch, _ordinary),
    "C2": (switch_with_changes, _ordinary),
    "M1": (modification, _ordinary),
    "A3": (new_contract, lambda m, point: point.retailer is None),
    "B1": (termination_or_cut, _ordinary),
    "B2": (closure, _ordinary),
    "T1": (transfer, lambda m, point: _ordinary(m, point) and point.retailer != m.plan.reference_retailer),
    "E1": (withdrawal, lambda m, point: _ordinary(m, point) and not point.company),
    "E2": (reversal, _ordinary),
    "D1": (notice, _ordinary),
    "M2": (new_self_consumption, _ordinary),
    "collective": (collective_change, lambda m, point: True),
    "R1": (claim, _ordinary),
    "W1": (self_reading, lambda m, point: bool(point.retailer) and not point.large and point.read_on < m.today),
    "P0": (look_up, lambda m, point: True),
}
