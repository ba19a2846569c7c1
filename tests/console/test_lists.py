"""The lists, the search, the exports and `show`, on the demo's data as it starts."""

import subprocess
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import pytest

from connectors.console.listings import LISTINGS
from connectors.console.spreadsheet import csv_chunks
from connectors.traffic.messages import invented_cups as cups
from connectors.vocabulary import LANGUAGES, Words
from connectors.vocabulary.reasons import INCIDENTS, REASONS
from connectors.vocabulary.terms import TERMS
from schemas import steps
from schemas.office import EVENT_TYPES
from schemas.tables import INCIDENT_REASONS, REJECTION_REASONS
from streams.rules.catalogue import LIMITS
from tests.console.clients import text_of
from tests.support import CUPSTREAM


@pytest.fixture(scope="module")
def client(demo):
    return demo.client("auditor")


def test_what_runs_out_first_comes_first(client):
    rows = client.rows("work.csv")
    assert [(row["Due"], row["Level"], row["Kind"]) for row in rows[:3]] == [
        ("2026-03-29 00:00:00", "Breached", "Order"),
        ("2026-04-01 17:30:00", "In time", "Order"),
        ("2026-04-02 00:00:00", "At risk", "Held request"),
    ]
    assert [row["Due"] for row in rows] == sorted((row["Due"] for row in rows), key=lambda due: (not due, due))
    assert client.page("").xpath("//tbody//a[@class='code']/text()") == [row["CUPS"] for row in rows]
    assert "28/03/2026 24:00" in client.text("")
    assert [row["CUPS"] for row in client.rows("work.csv?kind=claim")] == [cups(13)]


@pytest.mark.parametrize("name", LISTINGS)
@pytest.mark.parametrize("language", LANGUAGES)
def test_every_list_exports_the_rows_that_it_shows(client, name, language):
    query = "?request_code=202600000001" * (name != "dead-letters")
    headers = {"Accept-Language": language}
    page = client.get(f"{'' if name == 'work' else name}{query}", headers=headers).text
    lines = client.get(f"{name}.csv{query}", headers=headers).content.decode().splitlines()
    assert f'<html lang="{language}">' in page
    assert lines[0].startswith('\ufeff"')
    assert len(lines) == page.count("<tr>") > 1
    assert len({line.count('";"') for line in lines}) == 1


def test_the_auditor_sees_when_each_request_was_received_due_and_delivered(client):
    rows = client.rows("audit.csv?process=C1&retailer=0702&since=2026-03-02&until=2026-03-02")
    assert [(row["Received"], row["Due"], row["Delivered"], row["Rejection"], row["In time"]) for row in rows] == [
        ("2026-03-02 09:05:00", "2026-03-10 00:00:00", "2026-03-02 09:05:00", "", "yes"),
        ("2026-03-02 09:40:00", "2026-03-10 00:00:00", "2026-03-02 09:40:00", '="36"', "yes"),
    ]
    assert {(row["Delivered"], row["In time"]) for row in client.rows("audit.csv?process=C2")} == {("", "")}


def test_imports_do_not_bury_who_did_what(client):
    assert "loads the point" not in client.text("activity")
    assert len(client.rows("activity.csv?show=imports")) == len(client.rows("points.csv")) == 16


@pytest.mark.parametrize(
    ("typed", "leads_to"),
    [
        ("es 0999 0000 0000 0004 ql", f"point?cups={cups(4)}"),
        ("702", "cases?retailer=0702"),
        ("202600000112", "cases?request_code=202600000112"),
        ("202699999999", "messages?request_code=202699999999"),
        ("ES099900000000001", "points?prefix=ES099900000000001"),
        ("100%'", "points?holder=100%25%27"),
        ("202600000115", "dead-letters?status=all&request_code=202600000115"),
    ],
)
def test_search(client, typed, leads_to):
    response = client.get("search", params={"q": typed}, follow_redirects=True)
    assert (response.status_code, str(response.url)) == (200, f"{client.url}/console/{leads_to}")


@pytest.mark.parametrize(
    ("address", "status", "told"),
    [
        ("audit?since=31/02/2026", 400, "31/02/2026 is no date"),
        ("audit.csv?until=9999-12-31", 400, "is no date"),
        ("cases?after=nonsense", 400, "not a cursor"),
        *((f"{page}?id=none&cups=none", 404, "no such thing") for page in ("point", "case", "order", "dead-letter")),
        ("content?kind=sent&id=none", 404, "no such thing"),
        ("outcome?id=none&proof=none", 404, "no such thing"),
        ("nowhere", 404, "no such thing"),
    ],
)
def test_a_wrong_address_gets_a_page_that_says_why(client, address, status, told):
    response = client.get(address)
    assert response.status_code == status
    assert told in text_of(response)


def test_text_stays_text_in_a_spreadsheet():
    values = ["=1+1", " @x", "+34 600", "-2", "0701", 'a;"b"\nc', "año\0", datetime(2026, 7, 1, 22, tzinfo=UTC), None]
    written = b"".join(csv_chunks(["A"], [values], ZoneInfo("Europe/Madrid"))).decode()
    assert written == (
        '\ufeff"A"\r\n"\'=1+1";"\' @x";"\'+34 600";"\'-2";"=""0701""";"a;""b""\nc";"año ";"2026-07-02 00:00:00";""\r\n'
    )


def test_show_tells_the_timeline_of_the_page(demo, client):
    def show(*arguments):
        command = [CUPSTREAM, "show", *arguments, "--config", demo.config]
        return subprocess.run(command, capture_output=True, text=True, check=False)

    lines = client.page(f"point?cups={cups(6)}").xpath("//ol//span[@class='text']/text()")
    told = show(cups(6).lower()).stdout
    assert [line[18:] for line in told.split("\n\n")[1].splitlines()] == lines
    assert lines == [row["What"] for row in client.rows(f"point.csv?cups={cups(6)}")]
    assert {"Alert: the field work deadline is BREACHED.", "The order to modify is done."} < set(lines)
    assert "5.75 / 5.75 kW" in told
    spanish = show(cups(6), "--language", "es", "--xml").stdout
    assert "0701 recibe M1 05: se activa la modificación." in spanish
    assert "<MensajeActivacionModificacionDeATR" in spanish
    unknown = show(cups(99))
    assert (unknown.returncode, unknown.stderr) == (1, f"Error: nothing is known of the point {cups(99)}\n")


def test_a_second_demo_leaves_a_running_one_alone(demo, client):
    done = subprocess.run([CUPSTREAM, "demo", "--out", demo.out], capture_output=True, text=True, check=False)
    assert (done.returncode, "a demo is running" in done.stderr) == (1, True)
    assert client.get("").is_success


@pytest.mark.parametrize("language", LANGUAGES)
def test_every_code_has_words(language):
    assert REASONS.keys() == frozenset.union(*REJECTION_REASONS.values())
    assert INCIDENTS.keys() == INCIDENT_REASONS
    assert TERMS["event"].keys() >= EVENT_TYPES.keys()
    assert TERMS["deadline"].keys() == {limit.deadline for limit in LIMITS.values()} | {"incident", "objection"}
    for process in steps.PROCESSES:
        for step in steps.steps_of(process):
            rejection = "99" if steps.roots(process, step) == ("MensajeRechazo",) else None
            assert step not in Words(language, UTC).step(process, step, rejection=rejection), (process, step)
