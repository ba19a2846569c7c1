"""Rewrites the manual's tables from the rules' own: python -m scripts.rule_tables"""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from schemas.messages import Rejection
from streams.rules import concurrency, reasons
from streams.rules.limits import LIMITS
from streams.rules.steps import STEPS

PAGES = Path(__file__).resolve().parent.parent / "docs" / "processes"
_BLOCK = re.compile(r"<!-- (\w+) -->\n.*?<!-- /\1 -->", re.DOTALL)


def _table(head: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [f"| {' | '.join(row)} |" for row in (head, *rows)]
    return "\n".join([lines[0], "|---" * len(head) + "|", *lines[1:]])


def _tables() -> dict[str, str]:
    chosen = [each for each in vars(reasons).values() if isinstance(each, Rejection)]
    chosen += [*reasons.PROTECTED.values(), *reasons.IN_FLIGHT.values()]
    return {
        "concurrency": _table(
            ("In flight", *concurrency.COLUMNS),
            (
                (row, *(f"`{cell}`" if len(cell) == 2 else cell for cell in cells))
                for row, cells in concurrency.TABLE.items()
            ),
        ),
        "limits": _table(
            ("Limit", "Deadline", "Counts from", "`formats`", "`rd-88-2026`"),
            (
                (
                    f"`{name}`",
                    f"`{limit.deadline}`",
                    limit.counts_from,
                    limit.formats or "none",
                    limit.royal_decree or "none",
                )
                for name, limit in LIMITS.items()
            ),
        ),
        "steps": _table(
            ("Process", "Incident", "Field rejection", "Answer to a cancellation"),
            ((process, *(f"`{step}`" if step else "none" for step in steps)) for process, steps in STEPS.items()),
        ),
        "reasons": _table(("Code", "Comment"), sorted({(f"`{each.reason}`", each.comment) for each in chosen})),
    }


def rewritten(page: str) -> str:
    tables = _tables()
    return _BLOCK.sub(lambda block: f"<!-- {block[1]} -->\n\n{tables[block[1]]}\n\n<!-- /{block[1]} -->", page)


if __name__ == "__main__":
    for path in PAGES.glob("*.md"):
        path.write_text(rewritten(path.read_text(encoding="utf-8")), encoding="utf-8")
