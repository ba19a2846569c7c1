"""The manual says what the code does."""

import re

import pytest

from schemas import steps
from scripts.rule_tables import PAGES, rewritten
from streams.rules import catalogue
from streams.rules.core.checks import Check
from tests.support import REPOSITORY

ALL_PAGES = [REPOSITORY / "README.md", *sorted((REPOSITORY / "docs").rglob("*.md"))]


@pytest.mark.parametrize("page", sorted(PAGES.parent.rglob("*.md")), ids=lambda page: page.name)
def test_generated_tables_are_current(page):
    text = page.read_text(encoding="utf-8")
    assert text == rewritten(text), "run python -m scripts.rule_tables"


@pytest.mark.parametrize("process", steps.PROCESSES)
def test_a_diagram_shows_every_step_from_its_sender(process):
    text = (PAGES / f"{process.lower()}.md").read_text(encoding="utf-8")
    arrows = re.findall(r"^ +(\w)->>\w: (\d\d) ", text, re.MULTILINE)
    drawn = {step: sender == "D" for sender, step in reversed(arrows)}
    assert "](../../streams/rules/" in text, "the page must link to its module"
    assert drawn == {step: steps.sent_by(process, step) == steps.DISTRIBUTOR for step in steps.steps_of(process)}


@pytest.mark.parametrize("page", ALL_PAGES, ids=lambda page: str(page.relative_to(REPOSITORY)))
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_every_check_is_in_some_table():
    pages = "".join(page.read_text(encoding="utf-8") for page in PAGES.glob("*.md"))
    meanings = [check.meaning.splitlines()[0].removesuffix(".") for check in catalogue.declared(Check)]
    assert [meaning for meaning in meanings if meaning not in pages] == []
