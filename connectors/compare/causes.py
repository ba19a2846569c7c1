"""What like differences have in common, and the source of the rule behind our side."""

from __future__ import annotations

import re
from typing import NamedTuple

from connectors.compare.facts import FIELDS, Sent
from connectors.compare.pairing import Difference
from streams.rules import b1, d1_m2, r1, t1
from streams.rules.catalogue import declared
from streams.rules.core.checks import Check
from streams.rules.core.limits import Limit, Period

_CHECKS = [(reason, check) for check in declared(Check) for reason in check.reasons]
_MARKDOWN = re.compile(r"[`\[]|\]\(.*?\)")
_MEANINGS = {(reason.reason, reason.comment): _MARKDOWN.sub("", check.meaning) for reason, check in _CHECKS}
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
# Sources of the conformity page's obligations, by field and process. "" is any other process.
SOURCES = {
    "planned_on": {"": "M1 §4.1; table 8"},
    "effective_on": {"": "M1 §4.1; table 8", "B2": "Slides 70, 71", "E1": "Slides 47, 48", "E2": "Slides 51 to 54"},
    "activation_type": {"": "M1 §4.1; table 55"},
    "result": {"E1": "Tables 118, 120", "E2": "Table 134"},
    "motive": {"D1": "Table 109", "M2": "Slides 64, 74", "T1": "T1 §4.1", "R1": "Table 84"},
    "holder_matches": {"P0": "Table 138"},
    "holder": {"P0": "Slide 63", "T1": "T1 §4.1"},
    "social_bonus": {"": "Table 116"},
    "billing_period": {"": "Table 109"},
    **{field: {"": "E2 fields; M2 fields"} for field in ("generators_w", "self_consumption", "cau", "subsection")},
    **{
        field: {"C1": "Slides 7, 9", "C2": "Slides 7, 9", "M1": "M1 §4.1", "B1": "B1 §4.1", "T1": "T1 §4.1"}
        | {"E1": "Slides 47, 48", "E2": "Slides 51 to 54", "D1": "Slides 64, 74", "M2": "Slides 64, 74"}
        | {"A3": "Slide 14", "B2": "Slides 70, 71", "R1": "Slide 44", "W1": "Slide 43", "P0": "Slide 63", "F1": "F1 §4"}
        for field in ("message", "recipient")
    },
}
BACKDATED_SUBROGATION = "M1 §4.2; table 53"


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
    if step == ("M1", "02") and field == "planned_on" and ours and (difference.ours or "") < ours.facts["dated"]:
        return BACKDATED_SUBROGATION, ("", "")
    sources, element = SOURCES.get(field, {}), FIELDS[field].elements.partition(" ")[0]
    return sources.get(message.process) or sources.get("") or f"XSD {' '.join(step)} {element}".strip(), ("", "")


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
