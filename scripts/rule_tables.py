"""Rewrites the manual's tables from the rules' own: python -m scripts.rule_tables

A page asks for one with `<!-- checks m1.CHECKS -->`, and closes it with `<!-- /checks -->`.
"""

from __future__ import annotations

import importlib
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from schemas.messages import Rejection
from scripts import conformity
from streams.rules import catalogue
from streams.rules.common import concurrency
from streams.rules.common.policy import OVERRIDABLE
from streams.rules.core.checks import Check, Checks
from streams.rules.core.limits import Period

PAGES = Path(__file__).resolve().parent.parent / "docs" / "processes"
_HEAD = ("Code", "Fails when", "Source")
_BLOCK = re.compile(r"(<!-- (\w+)([\w. ]*) -->)\n.*?<!-- /\2 -->", re.DOTALL)


def _table(head: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [f"| {' | '.join(row)} |" for row in (head, *rows)]
    return "\n".join([lines[0], "|---" * len(head) + "|", *lines[1:]])


def _check_rows(checks: Checks[Any], conditions: tuple[str, ...] = ()) -> Iterator[tuple[str, str, str]]:
    since, until = checks.in_force
    conditions += tuple(
        filter(None, (checks.only and checks.only.__doc__, since and f"from {since}", until and f"until {until}"))
    )
    scope = f"*{'; '.join(conditions)}:* " if conditions else ""
    for row in checks.rows:
        if isinstance(row, Checks) and not row.title:
            yield from _check_rows(row, conditions)
            continue
        reasons = list(reasons_of(row))
        codes = ", ".join(dict.fromkeys(f"`{each.reason}`" for each in reasons))
        if isinstance(row, Checks):
            yield codes, f"{scope}[{row.title}](checks.md#{row.title.lower().replace(' ', '-')})", ""
        else:
            sources = {part.lower(): part for each in reversed(reasons) for part in each.source.split("; ")}
            yield codes, scope + row.meaning.splitlines()[0].removesuffix("."), "; ".join(sources.values())


def reasons_of(row: Check[Any] | Checks[Any]) -> Iterator[Rejection]:
    if isinstance(row, Check):
        yield from row.reasons
    else:
        for each in row.rows:
            yield from reasons_of(each)


def _groups() -> str:
    groups = sorted((each for each in catalogue.declared(Checks) if each.title), key=lambda each: each.title)
    return "\n\n".join(f"## {each.title}\n\n{_table(_HEAD, _check_rows(each))}" for each in groups)


def _checks(name: str) -> str:
    module, _, attribute = name.rpartition(".")
    checks = getattr(importlib.import_module(f"streams.rules.{module}"), attribute)
    return _table(_HEAD, _check_rows(checks))


def _periods(*names: str) -> str:
    periods = catalogue.declared(Period, [importlib.import_module(f"streams.rules.{name}") for name in names])
    return _table(("Period", "Length", "Source"), ((p.meaning, f"{p.amount} {p.unit}", p.source) for p in periods))


def _concurrency() -> str:
    rows = concurrency.TABLE.items()
    cells = ((row, *(f"`{cell}`" if len(cell) == 2 else cell for cell in cells)) for row, cells in rows)
    return _table(("In flight", *concurrency.COLUMNS), cells)


def _limits() -> str:
    rows = (
        (f"`{x.name}`", f"`{x.deadline}`", x.counts_from, x.formats or "none", x.royal_decree or "none", x.source)
        for x in sorted(catalogue.LIMITS.values(), key=lambda limit: (limit.deadline, limit.name))
    )
    return _table(("Limit", "Deadline", "Counts from", "`formats`", "`rd-88-2026`", "Source"), rows)


def _endings() -> str:
    of_checks = {each for check in catalogue.declared(Check) for each in check.reasons}
    others = (each for each in catalogue.declared(Rejection) if each not in of_checks)
    return _table(("Code", "Comment", "Source"), sorted((f"`{r.reason}`", r.comment, r.source) for r in others))


def _overridable() -> str:
    checks = sorted((each for each in catalogue.declared(Check) if each.name in OVERRIDABLE), key=lambda c: c.name)
    rows = ((f"`{each.name}`", f"`{each.reasons[0].reason}`", each.meaning.removesuffix(".")) for each in checks)
    return _table(("Name", "Code", "Fails when"), rows)


def _obligations() -> str:
    head = ("Source", "Obligation", "Met", "Test")
    tables = ((title, _table(head, map(conformity.linked, rows))) for title, rows in conformity.obligations().items())
    return "\n\n".join(f"## {title}\n\n{table}" for title, table in tables)


def _codes() -> str:
    rows = list(conformity.codes())
    decided = sum(how.startswith("Automatically") for _, _, how, _ in rows)
    table = _table(("Code", "Meaning", "Given", "Test"), map(conformity.linked, rows))
    return f"The engine gives {decided} of the {len(rows)} live codes by itself.\n\n{table}"


_TABLES: dict[str, Callable[..., str]] = {
    "checks": _checks,
    "obligations": _obligations,
    "codes": _codes,
    "groups": _groups,
    "periods": _periods,
    "concurrency": _concurrency,
    "limits": _limits,
    "endings": _endings,
    "overridable": _overridable,
}


def rewritten(page: str) -> str:
    return _BLOCK.sub(
        lambda block: f"{block[1]}\n\n{_TABLES[block[2]](*block[3].split())}\n\n<!-- /{block[2]} -->", page
    )


if __name__ == "__main__":
    for path in PAGES.parent.rglob("*.md"):
        path.write_text(rewritten(path.read_text(encoding="utf-8")), encoding="utf-8")
