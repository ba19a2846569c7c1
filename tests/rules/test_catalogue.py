"""What the rules declare agrees with the formats, and with their tests."""

import re
from pathlib import Path

import pytest

from schemas import steps
from schemas.messages import Rejection
from schemas.tables import REJECTION_REASONS
from scripts.rule_tables import reasons_of
from streams.rules import a3, b1, b2, c1_c2, catalogue, d1_m2, e1, e2, f1_q1, m1, p0, r1, t1, w1
from streams.rules.common.concurrency import OBSTACLES
from streams.rules.core.checks import Check
from streams.rules.core.limits import Limit, Period

STEPS = {module.__name__[-2:].upper(): module.STEPS for module in (a3, b1, b2, e1, e2, m1, p0, r1, t1, w1)}
STEPS |= {"C1": c1_c2.C1_STEPS, "C2": c1_c2.C2_STEPS, "D1": d1_m2.D1_STEPS, "M2": d1_m2.M2_STEPS}
STEPS |= dict.fromkeys(("F1", "Q1"), f1_q1.STEPS)
REASONS = [*catalogue.declared(Rejection), *(each for check in catalogue.declared(Check) for each in check.reasons)]


@pytest.mark.parametrize("process", steps.PROCESSES)
def test_a_process_names_every_step_of_the_formats(process):
    assert tuple(sorted(filter(None, STEPS[process]))) == steps.steps_of(process)


def test_every_rule_names_its_source():
    rules = [*REASONS, *catalogue.declared(Period), *catalogue.declared(Limit)]
    assert [each for each in rules if not re.search(r"§|[Tt]able \d|[Ss]lides? \d|art\. \d|fields", each.source)] == []


def test_every_reason_that_the_engine_can_give_is_expected_by_some_test():
    given = {each.reason for each in REASONS}
    sources = "".join(path.read_text(encoding="utf-8") for path in Path(__file__).parent.rglob("test_*.py"))
    assert len(given) > 50
    assert given - set(re.findall(r"!([0-9A-Z]{2})\b", sources)) == set()


CHECKS = {module.__name__[-2:].upper(): module.CHECKS for module in (a3, b1, e1, e2, m1, p0, r1, w1)}
CHECKS |= {"C1": c1_c2.C1_CHECKS, "C2": c1_c2.C2_CHECKS}


@pytest.mark.parametrize("process", CHECKS)
def test_a_process_checks_only_for_what_table_27_allows_it(process):
    by_the_concurrency_table = {each.reason for each in OBSTACLES}  # Its own test goes cell by cell.
    codes = {each.reason for each in reasons_of(CHECKS[process])}
    assert codes - by_the_concurrency_table <= REJECTION_REASONS[process]
