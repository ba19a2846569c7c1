"""Each change of contract gets its reading, and each ended contract its final invoice."""

import pytest

from tests.rules.driver import POWERS, A, B, Grid, short
from tests.rules.openings import (
    PAPERWORK,
    TECHNICAL,
    TRANSFER,
    asked,
    connecting,
    cut,
    disqualified,
    switched,
    switching,
)

READINGS = {"AE": {"91": 750, "92": 850}}
REACTIVE = {"R1": {"91": 3}}
NEW_METER = [{"serial": "NEW1", "readings": {"AE": {"91": 0}}}]
DECREE = {"deadlines": {"profile": "rd-88-2026"}}


def requests(news):
    return [f"{each.state} {short(each.on)}" for each in news.of("reading-requests")]


def read(g, on, **more):
    return g.office("meter_reading", read_on=on, readings=READINGS, **more)


def unbilled(g):
    return [(each.retailer, short(each.last_day), each.read) for each in g.history.of("points")[-1].unbilled]


@pytest.mark.parametrize(("opening", "on"), [(switching, "06-18"), (disqualified, "06-25"), (cut, "08-02")])
def test_an_activation_with_no_crew_asks_for_a_reading_and_billing_gets_it(opening, on):
    g = opening()
    news = g.run(on)
    (request,) = news.of("reading-requests")
    assert (request.state, short(request.on), request.meter, news.orders) == ("requested", on, "OLD1", [])
    assert {each.reading_request for each in news.of("billing")} == {request.request}
    news = read(g, on, source="60")
    (event,) = news.of("billing")
    assert (news.billing, requests(news)) == ([f"closing_reading A {on}"], [f"answered {on}"])
    assert (event.contract, event.reading_request, event.reading_source) == ("701", request.request, "60")
    assert [each.value for each in event.readings] == [750, 850]
    assert read(g, on).billing == []


def test_a_crews_reading_needs_no_request():
    news = asked(A, "M1", TECHNICAL).on("06-02").crew("done", "modify", readings=READINGS)
    event = news.of("billing")[0]
    assert (requests(news), event.reading_request, [each.value for each in event.readings]) == ([], None, [750, 850])


def test_new_terms_and_a_new_contract_ask_for_one_and_paperwork_does_not():
    assert requests(asked(A, "M1", TECHNICAL).on("06-02").crew("done", "modify")) == ["requested 06-02"]
    assert requests(connecting().on("06-02").crew("done", "connect")) == ["requested 06-02"]
    assert requests(Grid().send(A, "M1", **PAPERWORK)) == []


@pytest.mark.parametrize(
    ("remote", "read_on", "serves"),
    [(True, "05-31", False), (True, "06-01", True), (True, "06-03", False), (False, "06-03", True)],
)
def test_a_later_reading_serves_only_where_the_meter_is_not_remote(remote, read_on, serves):
    assert bool(read(switched(remote_managed=remote).on("06-05"), read_on).billing) == serves


def test_an_ended_contract_is_listed_until_an_invoice_reaches_its_last_day():
    g = switched().on("06-10")
    assert unbilled(g) == [(A, "06-01", False)]
    read(g, "06-02")
    for news in (g.invoice(A, "05-31"), g.invoice(B, "06-09"), g.invoice(A, "06-01", kind="A")):
        assert (news.dead, news.of("points")) == ([], [])
    g.invoice(A, "06-01", "Q1")
    assert unbilled(g) == [(A, "06-01", True)]
    g.invoice(A, "06-01")
    assert unbilled(g) == []


def test_a_request_is_withdrawn_once_billing_has_done_without_it():
    assert requests(switched().invoice(A, "06-01")) == ["withdrawn 06-02"]
    g = switched()
    assert (requests(g.run("2027-07-02")), unbilled(g)) == (["withdrawn 06-02"], [])


@pytest.mark.parametrize("process", ["F1", "Q1"])
def test_the_outgoing_retailer_must_have_its_reading_in_21_days(process):
    g = switched(settings=DECREE)
    read(g, "06-02")
    news = g.run("06-24")
    assert news.alerts == ["at_risk closing_reading 06-23", "breached closing_reading 06-24"]
    assert {each.retailer for each in news.of("alerts")} == {A}
    assert g.invoice(A, "06-01", process).alerts == ["resolved closing_reading 06-24 10:00"]


def test_that_deadline_is_met_by_an_invoice_in_time_or_by_a_crews_reading():
    g = switched(settings=DECREE)
    g.invoice(A, "06-01")
    assert g.run("07-01").alerts == switched().run("07-01").alerts == []
    g = asked(B, "C2", TECHNICAL, settings=DECREE)
    g.crew("done", "modify", readings=READINGS)
    assert g.run("07-01").alerts == []


@pytest.mark.parametrize(
    ("fields", "serves"),
    [({"source": "40"}, True), ({"source": "50"}, False), ({"source": "99"}, False), ({"readings": REACTIVE}, False)],
)
def test_only_the_distributors_reading_of_active_energy_closes_a_contract(fields, serves):
    reading = {"read_on": "06-02", "readings": READINGS} | fields
    assert bool(switched().office("meter_reading", **reading).billing) == serves
    g = asked(A, "M1", TECHNICAL).on("06-02")
    g.office("meter_reading", **reading)
    assert requests(g.crew("done", "modify")) == ([] if serves else ["requested 06-02"])


def transferred():
    g = asked(A, "M1", TRANSFER)
    g.run("06-02")
    return g


def contracted_again():
    g = Grid()
    g.office("contract_closed", motive="04")
    g.send(A, "A3", powers_w=POWERS)
    g.on("06-02").crew("done", "connect")
    return g


@pytest.mark.parametrize("opening", [transferred, contracted_again])
def test_the_next_contracts_invoice_is_not_the_final_one_though_the_retailer_is_the_same(opening):
    g = opening().on("07-10")
    g.invoice(A, "07-01")
    assert unbilled(g) == [(A, "06-01", True)]
    g.invoice(A, "06-01")
    assert unbilled(g) == []


def test_a_new_meter_never_answers_for_the_one_that_it_replaced():
    g = asked(B, "C2", TECHNICAL, settings=DECREE).on("06-02")
    news = g.crew("done", "modify", meters=NEW_METER)
    assert ("anomaly" in news, requests(news), read(g, "06-02").billing) == (True, [], [])
    assert "breached closing_reading 06-24" in g.run("06-24").alerts


def test_that_report_can_be_retracted_and_sent_with_the_last_reading():
    g = asked(B, "C2", TECHNICAL).on("06-02")
    g.crew("done", "modify", meters=NEW_METER)
    g.office("report_retracted", text="Faltaba la lectura.")
    news = g.crew("done", "modify", meters=NEW_METER, readings=READINGS)
    assert "anomaly" not in news
    assert [[each.value for each in event.readings] for event in news.of("billing")[:2]] == [[750, 850], [0]]


def test_a_new_contract_opens_with_its_new_meters_reading():
    news = connecting().on("06-02").crew("done", "connect", meters=NEW_METER)
    assert (news, requests(news)) == ("B A3 05", [])
