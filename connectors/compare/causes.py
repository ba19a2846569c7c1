"""What like differences have in common, and the source of the rule behind our side."""

from __future__ import annotations

from typing import NamedTuple

from connectors.compare.facts import FIELDS, Sent
from connectors.compare.pairing import Difference
from streams.rules import b1, d1_m2, r1, t1
from streams.rules.catalogue import declared
from streams.rules.core.checks import Check
from streams.rules.core.limits import Limit, Period

_CHECKS = [(reason, check) for check in declared(Check) for reason in check.reasons]
_MEANINGS = {(reason.reason, reason.comment): " ".join(check.meaning.split()) for reason, check in _CHECKS}
_TIMED = ("message", "planned_on", "effective_on", "applies_on", "refuse_by", "answer_by")
# The length of time that sets a step's dates, by process, step and motive.
_PERIODS: dict[tuple[str, ...], Period | Limit] = {
    **{("B1", step, motive): b1.NOTICE for step in ("02", "05") for motive in ("01", "04")},
    ("B1", "02", "02"): b1.ENERGY_CONTRACT_NOTICE,
    ("B1", "05", "03"): b1.TIME_TO_PAY,
    **{("T1", step, "01"): b1.ENERGY_CONTRACT_NOTICE for step in ("01", "05", "06")},
    **{("T1", step): t1.NOTICE for step in ("01", "05", "06")},
    ("D1", "01"): d1_m2.TIME_TO_REFUSE,
    ("M2", "05"): d1_m2.TIME_TO_REFUSE,
    ("R1", "03"): r1.INFORMATION,
}
_TABLES = {"planned_on": 55, "activation_type": 55, "in_flight": 124, "tariff": 17, "contract_type": 9, "voltage": 64}


class Cause(NamedTuple):
    """It holds no personal data."""

    process: str
    step: str
    field: str
    theirs: str  # A code, or for a date "earlier" or "later". Empty where the values are particular to each point.
    ours: str
    source: str
    rule: tuple[str, str] = ("", "")  # In English and Spanish.


def cause_of(difference: Difference) -> Cause:
    pair, field = difference.pair, difference.field
    where = pair.message.process, pair.message.step, field
    if field in ("message", "outcome", "reason"):
        return Cause(*where, _verdict(pair.theirs), _verdict(pair.ours), *_rule(difference))
    theirs, ours = difference.theirs or "", difference.ours or ""
    if FIELDS[field].kind == "date" and theirs and ours:
        theirs, ours = "", "later" if ours > theirs else "earlier"
    elif FIELDS[field].kind != "code":
        theirs = ours = ""
    return Cause(*where, theirs, ours, *_rule(difference))


def _verdict(message: Sent | None) -> str:
    if message is None:
        return ""
    return message.facts.get("reason", "")[:2] or "sent"


def _rule(difference: Difference) -> tuple[str, tuple[str, str]]:
    (theirs, ours), field, message = difference.pair, difference.field, difference.pair.message
    if ours and ours.source and field != "recipient":
        # Only a check's own comment is sure to quote nobody.
        meaning = _MEANINGS.get((ours.facts["reason"], ours.comment))
        return ours.source, (meaning, ours.comment) if meaning else ("", "")
    if theirs and theirs.rejected and not (ours and ours.rejected):
        return _not_failed(theirs.facts["reason"][:2])
    step = message.process, message.step
    period = _PERIODS.get((*step, (ours and ours.motive) or "")) or _PERIODS.get(step)
    if period and field in _TIMED:
        return period.source, ("", "")
    element = FIELDS[field].elements.partition(" ")[0]
    table = [f"Table {_TABLES[field]}"] if field in _TABLES else []
    return "; ".join([*table, f"Format {' '.join(step)}{f', {element}' if element else ''}"]), ("", "")


def _not_failed(code: str) -> tuple[str, tuple[str, str]]:
    if sources := dict.fromkeys(reason.source for reason, _ in _CHECKS if reason.reason == code):
        parts = dict.fromkeys(part[0].upper() + part[1:] for source in sources for part in source.split("; "))
        return "; ".join(parts), (
            f"By the register and the archive, the request fails no check that gives {code}.",
            f"Según el registro y el archivo, la solicitud no incumple ninguna regla que dé el motivo {code}.",
        )
    return "Table 27", (
        f"No check gives {code}. The back office can, for a process that is held for review.",
        f"Ninguna regla da el motivo {code}. Puede darlo un operador, si el proceso se retiene para revisión.",
    )
