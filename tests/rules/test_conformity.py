"""The conformity page names real tests, and every code of table 27 can reach a retailer."""

import csv

import pytest

from schemas.tables import REJECTION_REASONS
from scripts import conformity
from streams.rules import b1
from tests.rules.driver import COR, POWERS, A, B, Grid
from tests.rules.openings import TECHNICAL, asked, consulting, ending, switched
from tests.support import SHARED, needs_shared

DOCUMENT = ["https://example.invalid/1"]


def test_every_row_names_a_test_that_exists():
    rows = [*(row for rows in conformity.obligations().values() for row in rows), *conformity.codes()]
    assert len(rows) > 280
    assert [row for row in rows if row[3] not in conformity.tests()] == []


@needs_shared
def test_the_live_codes_are_the_regulator_s():
    with (SHARED / "cnmc" / "rejection-reasons.csv").open(encoding="utf-8") as file:
        live = {row["code"]: set(row["processes"].split()) for row in csv.DictReader(file) if not row["withdrawn"]}
    assert live == {code: {p for p, own in REJECTION_REASONS.items() if code in own} for code in conformity.LIVE_CODES}


def withdrawing(code):
    g = switched()
    g.send(B, "E1", undoes="C1")
    return g


def claiming(code):
    return asked(A, "R1", settings={"review": ["R1"]})


IN_FLIGHT = {
    "C1": (B, lambda code: asked(B, "C1")),
    "C2": (B, lambda code: asked(B, "C2", TECHNICAL)),
    "M1": (A, lambda code: asked(A, "M1", TECHNICAL)),
    "A3": (B, lambda code: asked(B, "A3", {"powers_w": POWERS}, contract=None)),
    "B1": (A, lambda code: ending("01" if code in b1.reasons_barred_for("03") else "03")),
    "E1": (B, withdrawing),
    "E2": (B, lambda code: consulting()),
    "R1": (A, claiming),
}


@pytest.mark.parametrize("process", IN_FLIGHT)
def test_the_back_office_can_give_every_code(process):
    """Those that no rule gives. A self-reading's have a test of their own."""
    sender, opening = IN_FLIGHT[process]
    left = {code.strip("`") for code, _, how, _ in conformity.codes() if how.startswith("Back office")}
    for code in sorted(REJECTION_REASONS[process] & (left | {"70"})):
        news = opening(code).decide("close_case", sender, process, reason=code, documents=DOCUMENT)
        assert code in [message.reason for message in news.messages], news


def test_a_retailer_s_refusal_is_acted_on():
    assert ending("02").send(COR, "T1 02", refusal="E4") == "+disconnect 06-25"
    assert consulting().send(A, "E2 15", refusal="J1") == "COR T1 01"
    for code in ("J2", "J3", "J5"):
        assert consulting().send(A, "E2 15", refusal=code) == f"B E2 02 !{code}"
    g = Grid()
    g.office("change_notice", motive="04")
    g.send(A, "D1 02", refusal="F1")
    assert (g.case("D1").status, g.case("D1").reason) == ("rejected", "F1")
