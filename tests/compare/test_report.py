"""The report, and the switch that leaves out personal data."""

import re

import pytest
from click.testing import CliRunner

from connectors.cli.main import main
from connectors.compare.causes import BACKDATED_SUBROGATION, SOURCES
from connectors.traffic.messages import invented_cups
from scripts.conformity import DATA
from tests.compare.archives import OldGrid, lines, name_of, run, with_text
from tests.console.conftest import browser  # noqa: F401
from tests.rules.driver import CAU, COLLECTIVE, FIRST_NAME, HOLDER, PHONE, STRANGER, SURNAME, A, B, entry

GOSSIP = "<script>alert(1)</script> vive con su madre"
OTHER_CAU = f"{invented_cups(9)}0FA000"


@pytest.fixture(scope="module")
def spoilt():
    """Messages and a register, which differ in all that names a person."""
    old = OldGrid()
    old.register(2, self_consumption=COLLECTIVE)
    for number in (3, 4, 5):
        old.register(number)
    old.send(A, "B1", motive="02")
    old.send(B, "P0", point=2)
    old.send(A, "R1", point=5, comment=GOSSIP)
    old.office("claim_closed", point=5, retailer=A, request_code=old.codes["R1"], result="01", text=GOSSIP)
    for number in (3, 4):
        old.send(A, "B1", motive="03", point=number)
        old.on(f"06-0{number}").crew("done", "cut", point=number)
        old.cancel(A, "B1", point=number)
        old.crew("done", "reconnect", point=number)
    spoil = {
        "T1 01": ("Identificador", STRANGER),
        "P0 02": ("CAU", OTHER_CAU),
        "R1 05": ("CodigoREEEmpresaDestino", "0555"),
    }
    sent = [with_text(xml, *spoil[name_of(xml)]) if name_of(xml) in spoil else xml for xml in old.sent]
    unreadable = with_text(old.received[0], "TipoIdentificador", f"{FIRST_NAME} {SURNAME}")
    register = [*old.rows[:2], entry(3, essential=True), entry(4, essential=True), old.rows[4], entry(6, voltage=PHONE)]
    return [*old.received, *sent, unreadable], register, old.config


def test_causes_come_most_frequent_first_with_their_source(spoilt, tmp_path):
    result = run(tmp_path, *spoilt)
    (cause, points), *_ = result.tally.causes.most_common()
    assert (points, cause.theirs, cause.ours) == (2, "sent", "32")
    titles = re.findall(r'class="what"><b>([^<]*)', result.report)
    assert (titles[0], len(titles)) == ("Accepted → Rejected: 32 · Essential supply", 4)
    assert cause.source and cause.source in result.report
    own = [row for row in result.rows if row["cups"] == invented_cups(3)]
    assert [(row["step"], row["follows"]) for row in own] == [("02", None), ("04", own[0]["id"])]
    assert "Our rule: Motive 03" in result.report and "](" not in result.report
    assert "<script>" not in result.report


def test_every_source_is_one_of_the_conformity_pages():
    known = {row[0] for rows in DATA["obligations"].values() for row in rows}
    assert {BACKDATED_SUBROGATION, *(source for each in SOURCES.values() for source in each.values())} - known == set()


@pytest.mark.parametrize("language", ["en", "es"])
def test_the_switch_leaves_out_all_personal_data(spoilt, tmp_path, language):
    def text(result):
        return "".join(path.read_text(encoding="utf-8") for path in result.out.iterdir())

    named, anonymous = (run(tmp_path, *spoilt, language=language, anonymous=each) for each in (False, True))
    secrets = [HOLDER, STRANGER, FIRST_NAME, SURNAME, CAU, OTHER_CAU, invented_cups(1), "su madre", tmp_path.name]
    secrets.append(named.rows[0]["request_code"])
    assert [each for each in secrets if each not in text(named)] == []
    assert [each for each in (*secrets, PHONE, "Olmo", "28012") if each in text(anonymous)] == []
    assert re.findall(r"ES\d{4}|\d{7,}|\d\d:\d\d", text(anonymous)) == []
    assert [(row["field"], row["follows"]) for row in anonymous.rows] == [
        (r["field"], r["follows"]) for r in named.rows
    ]
    assert anonymous.tally.causes == named.tally.causes


@pytest.mark.parametrize(("language", "title"), [("en", "Differences, by cause"), ("es", "Diferencias, por causa")])
def test_in_a_browser_it_needs_no_other_file(browser, spoilt, tmp_path, language, title):  # noqa: F811
    report = run(tmp_path, *spoilt, language=language).out / "report.html"
    page, requests = browser.new_page(viewport={"width": 420, "height": 800}), []
    page.on("request", lambda request: requests.append(request.url))
    page.goto(report.as_uri())
    assert page.get_by_role("heading", name=title).is_visible()
    last = page.locator("details").last
    assert not last.locator(".differs").first.is_visible()
    last.locator("summary").click()
    assert last.locator(".differs").first.is_visible()
    assert page.evaluate("document.documentElement.scrollWidth") <= 420
    assert requests == [report.as_uri()]


def test_the_demo_finds_its_old_systems_three_faults(tmp_path, monkeypatch):
    told = CliRunner().invoke(main, ["demo", "--compare", "--out", str(tmp_path)]).output
    rows = lines(tmp_path / "comparison" / "differences.jsonl")
    assert {row["field"] for row in rows if not row["follows"]} == {"outcome", "planned_on", "powers_w"}
    monkeypatch.chdir(tmp_path)
    command = re.search(r"cupstream (compare .*)", told)[1].replace("--out comparison", "--out again")
    assert told.splitlines()[-4] in CliRunner().invoke(main, command.split()).output
