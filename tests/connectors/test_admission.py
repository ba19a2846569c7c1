import zipfile
from datetime import UTC, datetime
from io import BytesIO

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from connectors.intake.admission import Admission, Admitted, Arrival
from connectors.intake.archives import unpack
from streams.config import Config, Limits
from tests.connectors.inputs import DISTRIBUTOR, NEW, OLD, as_json, cups, invoice, supply_point, switch, zipped

LIMITS = Limits(message_bytes=20_000, zip_members=4, zip_expanded_bytes=50_000)


@pytest.fixture(scope="module")
def admission():
    return Admission(Config(distributor=(DISTRIBUTOR,), reference_retailer="0900", limits=LIMITS))


def arrival(sender=NEW):
    return Arrival(id="x", received_at=datetime(2026, 3, 2, tzinfo=UTC), source="in", sender=sender)


def opened(admission, content, sender=NEW, skip=0):
    return list(unpack(admission, arrival(sender), BytesIO(content), lambda: "KEPT", skip))


@pytest.mark.parametrize(
    ("content", "sender", "reason", "cause"),
    [
        (lambda: switch()[:600], NEW, "malformed", "line"),
        (lambda: b"", NEW, "malformed", "empty"),
        (lambda: b"%PDF-1.7", NEW, "malformed", "PDF"),
        (lambda: switch(IndActivacion="?"), NEW, "invalid", "IndActivacion"),
        (lambda: switch(CUPS=" " * 20), NEW, "invalid", "CUPS"),
        (switch, OLD, "sender_mismatch", OLD),
        (lambda: switch(CodigoREEEmpresaDestino="0998"), NEW, "wrong_destination", "0998"),
        (lambda: switch(CodigoDePaso="02"), NEW, "unexpected_step", "may not send C1 02"),
        (lambda: switch(CodigoDelProceso="C2"), NEW, "unexpected_step", "the root of C2 01"),
        (lambda: switch(CodigoDelProceso="T1", CodigoDePaso="02"), NEW, "unexpected_step", "may not send T1 02"),
        (lambda: switch(CodigoREEEmpresaEmisora=DISTRIBUTOR), DISTRIBUTOR, "unexpected_step", "may not send C1"),
        (lambda: invoice(CodigoREEEmpresaEmisora=NEW, CodigoREEEmpresaDestino="0999"), NEW, "unexpected_step", "F1"),
        (lambda: zipped({}), NEW, "malformed", "empty"),
        (lambda: zipped({"a": switch()})[:-30], NEW, "malformed", "cut short"),
        (lambda: zipped(dict.fromkeys("abcde", b"")), NEW, "too_large", "4 members"),
        (lambda: zipped(dict.fromkeys("abc", b" " * 19_000)), NEW, "too_large", "50000 bytes"),
    ],
)
def test_what_is_refused_is_kept_whole_with_its_cause(admission, content, sender, reason, cause):
    content = content()
    (letter,) = opened(admission, content, sender)
    assert (letter.reason, letter.content, letter.sender, letter.file) == (reason, content, sender, "in")
    assert cause in letter.detail
    assert opened(admission, content, sender, skip=1) == []


def test_the_digest_ignores_how_a_message_is_saved_and_its_date(admission):
    def digest(content):
        return admission.message(arrival(), content).payload.envelope.digest

    assert digest(switch()) == digest(switch(FechaSolicitud="2026-03-09T08:00:00.25+01:00", CUPS=cups() + "0F"))
    assert digest(switch()) == digest(switch().decode().replace("\n", "\r\n").encode("cp1252"))
    assert digest(switch()) != digest(switch(IndActivacion="L"))


def test_a_zip_goes_by_content_and_one_bad_member_stops_nothing(admission):
    members = {"../../a.0": switch(1), "folder/": b"", "b.xml": b"%PDF-1.4", "c": b" " * 20_001, "d.pdf": switch(2)}
    first, pdf, large, last = outcomes = opened(admission, zipped(members))
    assert (first.key, last.key) == (cups(1), cups(2))
    assert (pdf.kind, pdf.file, pdf.content) == ("other", "in/b.xml", b"%PDF-1.4")
    assert (large.reason, large.detail.endswith("KEPT")) == ("too_large", True)
    assert opened(admission, zipped(members), skip=2) == outcomes[2:]


def test_a_member_that_could_expand_without_bound_is_not_opened(admission):
    (letter,) = opened(admission, zipped({"a": switch()}, zipfile.ZIP_BZIP2))
    assert "use Deflate" in letter.detail


def test_billing_has_wider_limits_and_its_invoices_are_bulk(admission):
    outcomes = opened(admission, zipped({f"{n}": invoice(n) for n in range(5)}), DISTRIBUTOR)
    assert [outcome.bulk for outcome in outcomes] == [True] * 5


def test_an_invalid_office_event_names_its_point_and_field(admission):
    content = as_json(supply_point(reading_day="soon"))
    letter = admission.office(arrival(None), content)
    assert (letter.reason, letter.kind, letter.cups, letter.content) == ("invalid", "office", cups(), content)
    assert "reading_day" in letter.detail


@settings(max_examples=300, deadline=None)
@given(st.lists(st.tuples(st.integers(0, 10_000), st.integers(0, 255)), min_size=1, max_size=4))
def test_a_damaged_zip_gives_messages_or_dead_letters(admission, damage):
    content = bytearray(zipped({"a": switch(1), "b": b"%PDF"}))
    for place, value in damage:
        content[-place % len(content)] = value
    outcomes = opened(admission, bytes(content))
    assert len(outcomes) == 2 or outcomes[0].content == content
    for outcome in outcomes:
        if isinstance(outcome, Admitted):
            assert outcome.payload.envelope.original == switch(1)
        else:
            assert outcome.reason in ("malformed", "too_large")


@pytest.mark.parametrize(("content", "sender"), [(switch, NEW), (invoice, DISTRIBUTOR)])
def test_the_digest_outlives_a_change_of_format(admission, content, sender):
    older = Admission(Config(distributor=(DISTRIBUTOR,), reference_retailer="0900", format="3.0"))
    before, after = (each.message(arrival(sender), content()).payload.envelope for each in (older, admission))
    assert (before.format, after.format, before.digest) == ("3.0", "3.1", after.digest)
