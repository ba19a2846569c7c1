import json
from datetime import datetime
from decimal import Decimal
from io import BytesIO

import pytest
from fastavro import parse_schema, schemaless_reader, schemaless_writer
from fastavro.schema import fingerprint, to_parsing_canonical_form
from hypothesis import given
from msgspec.structs import asdict, replace

from schemas import catalog, records
from schemas.wire import Wire, WireError
from tests.schemas.events import every_message, every_record, example, message
from tests.schemas.test_limits import edited, edits, quick

ALERT = example(records.Alert)


def test_every_record_comes_back_equal():
    for topic, record in every_record():
        assert Wire().decode(topic, Wire().encode(topic, record)) == record


def test_every_message_comes_back_equal_and_fits_its_topics_file():
    wire = Wire()
    schemas = {topic: parse_schema(json.loads(catalog.schema_text(topic))) for topic in catalog.MESSAGE_TOPICS}
    for topic, envelope, document, body in every_message():
        data = wire.encode_message(topic, envelope, body)
        assert wire.decode_message(topic, data) == (envelope, document)
        assert wire.decode_envelope(topic, data) == envelope
        assert schemaless_reader(BytesIO(data[10:]), schemas[topic]) == {
            "envelope": asdict(envelope),
            "body": document.body,
        }


@pytest.mark.parametrize(
    ("topic", "record", "cause"),
    [
        ("orders", ALERT, "holds OrderEvent, not Alert"),
        ("nothing", ALERT, "not a topic of records"),
        ("alerts", replace(ALERT, at=datetime(2026, 1, 1)), "has no zone"),
        ("alerts", replace(ALERT, level=None), "cannot encode this Alert"),
        (
            "billing",
            replace(example(records.BillingEvent), readings=[records.BilledReading("AE", "1", Decimal("0.0001"))]),
            "more than 3 decimals",
        ),
    ],
)
def test_a_record_that_does_not_fit_is_refused(topic, record, cause):
    with pytest.raises(WireError, match=cause):
        Wire().encode(topic, record)


def test_a_file_name_that_is_not_utf8_loses_no_record():
    letter = replace(example(records.DeadLetter), file="a\udcf1o.xml")
    assert Wire().decode("dead-letters", Wire().encode("dead-letters", letter)) == replace(letter, file="a\\udcf1o.xml")


def test_a_message_cannot_go_to_another_process_topic(formats):
    envelope, _, body = message(formats, "3.1", "MensajeAlta")
    with pytest.raises(WireError, match=r"in\.c1 holds no MensajeAlta"):
        Wire().encode_message("in.c1", envelope, body)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda data: b"{}", "neither Avro's header nor Confluent's"),
        (lambda data: data[:-3], "not a record of alerts"),
        (lambda data: data + b"\0", "left over"),
        (lambda data: data[:2] + bytes(8) + data[10:], "a newer release wrote it"),
        (lambda data: b"\0\0\0\0\7" + data[10:], "schema 7 of a registry, and none is configured"),
    ],
)
def test_foreign_bytes_get_their_cause(change, cause):
    with pytest.raises(WireError, match=cause):
        Wire().decode("alerts", change(Wire().encode("alerts", ALERT)))


@quick
@given(edits)
def test_damaged_bytes_raise_nothing_but_a_wire_error(changes):
    wire = Wire()
    for topic in ("journal", "billing"):
        cls = catalog.RECORD_TOPICS[topic]
        try:
            assert isinstance(wire.decode(topic, edited(wire.encode(topic, example(cls)), changes)), cls)
        except WireError as error:
            assert topic in str(error)


def test_a_record_of_an_earlier_release_is_read(tmp_path, monkeypatch):
    earlier = json.loads(catalog.schema_text("journal"))
    earlier["fields"] = [field for field in earlier["fields"] if field["name"] != "source"]
    (tmp_path / "0.0.1").mkdir()
    (tmp_path / "0.0.1" / "journal.avsc").write_text(json.dumps(earlier))
    monkeypatch.setattr(catalog, "RELEASED_DIR", tmp_path)
    event = replace(example(records.JournalEvent), source="", payload=records.Derived("{}"))
    out = BytesIO()
    out.write(b"\xc3\x01" + bytes.fromhex(fingerprint(to_parsing_canonical_form(earlier), "CRC-64-AVRO")))
    schemaless_writer(out, earlier, asdict(event) | {"payload": ("cupstream.Derived", {"json": "{}"})})
    assert Wire().decode("journal", out.getvalue()) == event
