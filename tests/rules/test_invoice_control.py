from datetime import timedelta
from itertools import count

import pytest
from msgspec.structs import replace

from connectors.traffic.messages import invented_cups
from streams import topics
from streams.processing import rows
from tests.rules.driver import DISTRIBUTOR, MISTYPED, STRANGER, A, B, Grid, day
from tests.rules.invoices import invoice_xml
from tests.rules.openings import SUBROGATION, switched
from tests.support import SHARED, needs_shared

_codes = count(1000)


def xml(g, retailer=A, last_day="05-31", **details):
    return invoice_xml(g.config, retailer, day(last_day), next(_codes), **details)


def objection(g, *arguments, **details):
    news = g.receive(DISTRIBUTOR, xml(g, *arguments, **details))
    assert len(news.of(topics.INVOICES)) == 1 and news.lines in ([], ["anomaly"]), news
    return "".join(alert.detail for alert in news.of(topics.ALERTS) if alert.level == "anomaly")


@pytest.mark.parametrize("process", ["F1", "Q1"])
def test_a_period_outside_the_retailers_contract(process):
    g = switched().on("07-03")
    assert "includes 2026-06-02, when 1001 had no contract" in objection(g, A, "06-20", process=process)
    assert "includes 2026-06-01, when 1002 had no contract" in objection(g, B, "06-20", process=process)
    for retailer, last_day in ((A, "06-01"), (A, "06-02"), (B, "07-01"), (B, "07-02")):
        assert objection(g, retailer, last_day, process=process) == ""


def test_a_period_before_all_that_is_known():
    assert objection(Grid(starts_on="2026-05-20"), holder=STRANGER) == ""


def test_a_cancelling_invoice_repeats_the_faults_of_the_one_it_cancels():
    assert objection(switched().on("07-03"), A, "06-20", kind="A", holder=STRANGER) == ""


def test_another_contract():
    g = switched().on("07-03")
    assert "contract 000701 is not the one" in objection(g, B, "07-02", CodContrato="000701")
    assert objection(g, B, "07-02", CodContrato=g.point()["contract"]["code"]) == ""
    assert objection(g, B, "07-02", CodContrato="555") == ""


def test_another_holder():
    assert "not the holder of contract 701" in objection(Grid(), holder=STRANGER)
    assert objection(Grid(holder={"id": MISTYPED}), holder=STRANGER) == ""
    assert objection(Grid(), last_day="01-31", holder=STRANGER) == ""


def test_the_holder_before_a_subrogation():
    g = Grid()
    g.send(A, "M1", **SUBROGATION)
    assert objection(g, last_day="05-20") == ""
    assert "not the holder" in objection(g.on("08-01"), last_day="07-31")


def test_a_number_that_repeats():
    g = Grid()
    assert objection(g, CodigoFiscalFactura="X1   ") == objection(g, process="Q1", CodigoFiscalFactura="X1") == ""
    g.restart()
    assert "repeats that of an invoice of 2026-06-01" in objection(g.on("12-01"), A, "11-30", CodigoFiscalFactura="X1")


def test_rectifying_one_never_issued():
    g = Grid()
    assert objection(g, kind="R", rectifies="OLD") == ""
    assert objection(g.on("07-01"), A, "06-30", CodigoFiscalFactura="X1") == ""
    assert objection(g, A, "06-30", kind="R", rectifies="X1  ") == objection(g, kind="A", rectifies="OLDER") == ""
    assert "X2, which was never issued" in objection(g, A, "06-30", kind="A", rectifies="X2")
    assert objection(g.on("2027-09-01"), A, "2027-08-31") == objection(g, A, "06-30", kind="A", rectifies="X1") == ""


def test_an_invoice_that_an_earlier_release_took_in():
    g = Grid()
    objection(g)
    g.on("07-01")
    old = g._admission.message(g._arrival(sender=DISTRIBUTOR), xml(g, A, "06-30", CodigoFiscalFactura="X1"))
    payload = replace(old.payload, invoice=None)
    assert g._admit(old._replace(payload=payload)).billing == ["invoice_delivered A 07-01"]
    assert objection(g, A, "06-30", kind="R", rectifies="X1") == ""


@pytest.mark.parametrize(
    ("kind", "total", "issued_on", "late"),
    [
        ("N", "9", "2027-03-02", False),
        ("N", "9", "2027-03-03", True),
        ("C", "9", "2027-03-03", True),
        ("G", "-9", "2027-03-03", False),
        ("R", "50.01", "2027-03-03", True),
        ("R", "49.99", "2027-03-03", False),
    ],
)
def test_billing_more_after_ten_months(kind, total, issued_on, late):
    g = Grid()
    objection(g, CodigoFiscalFactura="X1", ImporteTotalFactura="50")
    details = {"kind": kind, "rectifies": "X1" * (kind == "R"), "FechaFactura": issued_on, "ImporteTotalFactura": total}
    assert ("over 10 months old" in objection(g.on(issued_on), **details)) == late


@pytest.mark.parametrize("cancelled", ["50", "-50"])
def test_billing_less_after_a_cancellation_of_either_sign(cancelled):
    g, late = Grid(start="2027-06-01"), {"FechaFactura": "2027-06-01"}
    assert objection(g, kind="R", rectifies="UNKNOWN", **late) == ""
    assert objection(g, kind="A", ImporteTotalFactura=cancelled, **late) == ""
    assert objection(g, ImporteTotalFactura="40", **late) == ""
    assert "art. 44.4" in objection(g, ImporteTotalFactura="60", **late)


def test_an_absurd_date():
    assert "the date 9999-12-31" in objection(Grid(), FechaDesdeFactura="9999-12-31")


def test_a_held_invoice_waits_until_it_is_released():
    g = Grid(settings={"hold_invoices": True})
    news = g.receive(DISTRIBUTOR, wrong := xml(g, holder=STRANGER, CodigoFiscalFactura="X1"))
    assert (news, news.billing, news.of(topics.INVOICES)) == ("dead held_invoice", [], [])
    assert (news.dead[0].content, "F1 X1: its customer" in news.dead[0].detail) == (wrong, True)
    released = g.retry(news.dead[0])
    assert (released, released.billing) == ("", ["invoice_delivered A 06-01"])
    assert g.retry(news.dead[0]).billing == g.receive(DISTRIBUTOR, wrong).billing == []
    assert g.receive(DISTRIBUTOR, xml(g, CodigoFiscalFactura="X1")) == "dead held_invoice"


def test_a_held_invoice_uses_up_no_number_and_other_retries_release_nothing():
    g = Grid(settings={"hold_invoices": True})
    assert g.receive(DISTRIBUTOR, xml(g, holder=STRANGER, CodigoFiscalFactura="X1")) == "dead held_invoice"
    assert objection(g, CodigoFiscalFactura="X1") == ""
    (letter,) = g.receive(DISTRIBUTOR, xml(g, holder=STRANGER, cups=invented_cups(2))).dead
    g.register(2)
    assert g.retry(letter) == "dead held_invoice"


def test_no_row_grows_with_invoices():
    g, sizes = Grid(), []
    (store,), key = g.cluster.stores, invented_cups(1).encode()
    point = store[rows.POINT + key]
    for month in range(1, 20):
        today = day("06-01") + timedelta(days=30 * month)
        assert objection(g.on(str(today)), A, str(today - timedelta(days=1))) == ""
        sizes.append(len(store[rows.INVOICE_BOOK + key]))
    assert store[rows.POINT + key] == point
    assert max(sizes) <= sizes[13] + 14 < 600


@needs_shared
def test_the_facts_of_real_invoices():
    formats = Grid().config.formats()
    facts = {
        path.name: formats.read_encoded(path.read_bytes()).invoice
        for path in SHARED.glob("samples/*/*.xml")
        if path.name.lower().startswith(("f1", "q1", "ide")) and "bad" not in path.name
    }
    real, other = facts["ide-2026-F1-01.xml"], facts["f101_factura_otros.xml"]
    assert (real.number, real.contract, real.holder_id) == ("03260626099900001", "999000001", "B00000018")
    assert (real.from_day, real.last_day, real.issued_on) == (day("05-27"), day("06-25"), day("06-26"))
    assert (real.cents, other.cents, other.last_day) == (2292, 2184, None)
    assert all(each.kind and (each.last_day or each is other) for each in facts.values())
