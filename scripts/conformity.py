"""The rows of the manual's conformity page. `scripts.rule_tables` writes them."""

from __future__ import annotations

import ast
import re
import tomllib
from collections.abc import Iterator
from functools import cache
from pathlib import Path

from connectors.vocabulary.reasons import REASONS
from schemas.messages import Rejection
from schemas.tables import REJECTION_REASONS
from streams.rules import catalogue
from streams.rules.core.checks import Check

ROOT = Path(__file__).resolve().parent.parent
DATA = tomllib.loads((ROOT / "streams" / "rules" / "obligations.toml").read_text(encoding="utf-8"))
LIVE_CODES = sorted(frozenset().union(*REJECTION_REASONS.values()))
_BY_A_PERSON = "rules/test_conformity.py::test_the_back_office_can_give_every_code"
_BY_A_RETAILER = "rules/test_conformity.py::test_a_retailer_s_refusal_is_acted_on"

Row = tuple[str, str, str, str]  # Its last is a test.


def obligations() -> dict[str, list[Row]]:
    return {title: [tuple(row) for row in rows] for title, rows in DATA["obligations"].items()}


def codes() -> Iterator[Row]:
    of_checks = (each for check in catalogue.declared(Check) for each in check.reasons)
    decided = {each.reason for each in (*catalogue.declared(Rejection), *of_checks)}
    others = {code: how for group, how in DATA["codes"].items() for code in group.split()}
    for code in LIVE_CODES:
        how = "Automatically" if code in decided else others[code]
        if how.startswith("Automatically"):
            expecting = (name for name, source in tests().items() if re.search(rf"!{code}\b", source))
            test = next(expecting, f"no test expects !{code}")
        else:
            test = _BY_A_RETAILER if "a retailer" in how else _BY_A_PERSON
        yield f"`{code}`", REASONS[code][0], how, test


@cache
def tests() -> dict[str, str]:
    """The source of each test of the rules, with the constants that it uses."""
    found = {}
    for path in sorted((ROOT / "tests" / "rules").rglob("test_*.py")):
        constants: dict[str, str] = {}
        for node in ast.parse(path.read_text(encoding="utf-8")).body:
            used = (constants.get(each.id, "") for each in ast.walk(node) if isinstance(each, ast.Name))
            source = " ".join((ast.unparse(node), *used))
            if isinstance(node, ast.Assign):
                constants[ast.unparse(node.targets[0])] = source
            elif isinstance(node, ast.FunctionDef) and node.name.startswith("test_"):
                found[f"{path.relative_to(ROOT / 'tests')}::{node.name}"] = source
    return found


def linked(row: Row) -> Row:
    path, _, name = row[3].partition("::")
    return (*row[:3], f"[{name.removeprefix('test_')}](../../tests/{path})")
