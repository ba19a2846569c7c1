"""What is refused or repeated before any process sees it, and what happens when it is retried."""

import pytest

from connectors.traffic.messages import invented_cups
from tests.connectors.inputs import invoice
from tests.rules.driver import COR, DISTRIBUTOR, STRANGER, A, B, C, Grid
from tests.rules.openings import TECHNICAL, asked, cut, ending, switched

ACCEPTED = "B C1 02, A C1 11"


@pytest.mark.parametrize(
    ("old", "new", "reason"),
    [
        (b"</Cabecera>", b"", "malformed"),
        (b"?>", b"?><!DOCTYPE a>", "malformed"),
        (b"<IndActivacion>A", b"<IndActivacion>Z", "invalid"),
        (b">1002<", b">1003<", "sender_mismatch"),
        (b">0999<", b">0998<", "wrong_destination"),
        (b"<CodigoDePaso>01", b"<CodigoDePaso>05", "unexpected_step"),
        (b"<CodigoDePaso>01", b"<CodigoDePaso>08", "unexpected_step"),
    ],
)
def test_a_faulty_file_is_kept_whole_and_not_answered(old, new, reason):
    g = Grid()
    content = g.xml(B, "C1").replace(old, new)
    news = g.receive(B, content)
    assert (news, news.dead[0].content) == (f"dead {reason}", content)


def test_only_the_reference_retailer_answers_a_transfer():
    assert ending("02").send(B, "T1 02") == "dead unexpected_step"


@pytest.mark.parametrize("read", ["3.0", "3.1"])
def test_either_version_is_read_whichever_is_written(read, version):
    assert Grid(settings=version).send(B, "C1", header={"version": read}) == ACCEPTED


def test_a_point_is_the_first_twenty_characters_in_any_case():
    assert Grid().send(B, "C1", cups=invented_cups(1).lower() + "0F") == ACCEPTED


def test_the_header_s_date_never_counts():
    g = Grid()
    assert g.send(B, "C1", sent_at=g.now.replace(year=2020))["B C1 02"].planned == "06-02"


def test_a_repeated_request_has_no_effect_and_a_changed_one_is_refused():
    g = asked(B, "C1", {"code": "000000000007"})
    assert g.send(B, "C1", code="000000000007") == ""
    assert g.send(B, "C1", code="000000000007", cups=invented_cups(1) + "0F") == ""
    assert g.send(B, "C1", code="000000000007", when="L") == "dead conflicting_duplicate"
    g.run("12-01")
    assert g.send(B, "C1", code="000000000007") == ""


def test_a_rejected_request_is_not_answered_twice():
    g = Grid()
    content = g.xml(B, "C1", point=9)
    assert (g.receive(B, content), g.receive(B, content)) == ("B@9 C1 02 !01", "")


def test_each_part_of_the_identity_makes_a_new_message():
    g, same = Grid(), {"code": "000000000007", "customer_id": STRANGER}
    g.send(B, "C1", **same)
    assert g.send(C, "C1", **same) == "C C1 02 !03"
    assert g.send(B, "C2", **same, **TECHNICAL) == "B C2 02 !03"
    assert g.send(B, "C1", point=2, **same) == "B@2 C1 02 !01"
    assert g.send(B, "C1", header={"sequence": "02"}, code=same["code"]) == ACCEPTED


def test_a_look_up_is_answered_again():
    g = Grid()
    content = g.xml(B, "P0")
    assert (g.receive(B, content), g.receive(B, content)) == ("B P0 02", "B P0 02")


def test_a_later_step_is_a_repeat_only_with_the_same_date():
    g = Grid()
    content = g.xml(B, "C1 08", code="000000000007")
    assert g.receive(B, content) == "B C1 09 !D2"
    g.send(B, "C1", code="000000000007")
    assert g.receive(B, content) == ""
    assert g.cancel(B, "C1") == "B C1 09, A C1 10"


def bill(g, retailer, number=1, point=1):
    return g.receive(DISTRIBUTOR, invoice(number, point, CodigoREEEmpresaDestino=retailer))


def test_an_invoice_goes_once_to_any_retailer_that_held_the_point():
    g = switched()
    first, again = bill(g, A), bill(g, A)
    assert (first.billing, len(first.of("invoices"))) == (["invoice_delivered A 06-02"], 1)
    assert (again.billing, again.of("invoices")) == ([], [])
    assert bill(g, B, 2).billing == ["invoice_delivered B 06-02"]
    assert bill(g, C, 3) == "dead wrong_recipient"
    assert bill(g, A, 4, point=9) == "dead wrong_recipient"
    assert bill(g.on("2029-01-01"), A, 5).billing == ["invoice_delivered A 2029-01-01"]


def misaddressed(g, sender, what, **details):
    """A dead letter that a retry lets in, because the configuration has been mended meanwhile."""
    misconfigured = Grid(settings={"distributor": ["0998"]}, start=str(g.now.date()))
    (letter,) = misconfigured.receive(sender, g.xml(sender, what, **details)).dead
    return letter


def test_a_retried_request_is_checked_as_received_but_planned_from_today():
    g = Grid()
    letter = misaddressed(g, B, "C1", when="06-03")
    news = g.on("06-10").retry(letter)
    assert (news, news["B C1 02"].planned, g.case("C1").received_at) == (ACCEPTED, "06-11", letter.received_at)
    assert g.dawn("06-11")["B C1 05"].date == "06-11"


def test_notice_counts_from_the_first_receipt():
    g = Grid()
    letter = misaddressed(g, A, "B1", motive="01")
    assert g.on("06-04").retry(letter) == "A B1 02, +disconnect 06-09"


def test_a_retried_suspension_is_not_planned_in_the_past_nor_on_a_no_cut_day():
    g = Grid()
    letter = misaddressed(g, A, "B1", motive="03")
    assert g.on("06-11").retry(letter) == "+cut 06-15"


def test_a_retried_payment_is_already_late():
    g = cut()
    letter = misaddressed(g, A, "B1 03")
    news = g.on("06-05").retry(letter)
    assert (news, news.alerts[-1]) == ("+reconnect 06-05", "breached reconnection 06-05 10:00")


def test_a_retried_refusal_counts_as_of_its_receipt():
    g = ending("02")
    letter = misaddressed(g, COR, "T1 02", refusal="E4")
    assert g.on("06-12").retry(letter) == "+disconnect 06-25"


def test_an_event_that_fitted_no_case_can_be_retried():
    g = Grid()
    (letter,) = g.office("contract_closed", point=2, motive="04", id="closing").dead
    g.on("06-05").register(2)
    assert g.retry(letter).billing == ["contract_ended A 06-05"]
