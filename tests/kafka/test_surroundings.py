"""What other systems, retention and the environment may do to a role."""

import subprocess
import sys
import time
import uuid
from contextlib import ExitStack, closing

import pytest
from confluent_kafka import KafkaError, KafkaException, Producer, TopicPartition
from confluent_kafka.admin import AdminClient

from scripts.broker import free_port
from streams.kafka.clients import new_producer, unmasked
from streams.kafka.ledger import KafkaLedger
from streams.ports import LogError, Output
from tests.connectors.conftest import Site
from tests.connectors.inputs import DISTRIBUTOR, as_json, invoice, supply_point, switch
from tests.monitoring.service import Service
from tests.support import CUPSTREAM, REPOSITORY


@pytest.fixture
def whole_site(request, broker, tmp_path):
    """With the real rules and connectors."""
    kafka = f'[kafka]\nbrokers = ["{broker.address}"]\nprefix = "test-{uuid.uuid4().hex[:8]}."\npartitions = 2'
    with ExitStack() as stack:
        site = Site(tmp_path / "site", stack, f"{kafka}\n{getattr(request, 'param', '')}", {})
        site.runtime.admin.create()
        yield site


def test_an_oversized_office_record_is_a_dead_letter_that_says_where_it_is(whole_site, broker):
    site = whole_site
    other = Producer({"bootstrap.servers": broker.address, "compression.type": "lz4", "message.max.bytes": 50_000_000})
    for value in (b"[" + b" " * 19_000_000 + b"]", as_json(supply_point())):
        other.produce(site.config.kafka.prefix + "back-office", value)
        assert other.flush(60) == 0
    site.step_until(site.intake(), site.events)
    [letter] = site.letters()
    assert (letter.reason, letter.file, letter.content) == ("too_large", "back-office@0", b"")


@pytest.mark.parametrize("whole_site", ["[limits]\nmessage_bytes = 1_000_000"], indirect=True)
def test_a_message_whose_text_triples_is_a_dead_letter(whole_site):
    site = whole_site
    text = invoice().decode().replace("<MensajeFacturacion", f'<MensajeFacturacion Firmar="{"€" * 900_000}"')
    content = f'<?xml version="1.0" encoding="windows-1252"?>{text[text.index("<Mensaje") :]}'
    site.submit("message", encoded := content.encode("cp1252", "xmlcharrefreplace"), sender=DISTRIBUTOR, bulk=True)
    site.drop("small.xml", invoice(2), DISTRIBUTOR)
    intake = site.intake()
    site.step_until(intake, lambda: sum(intake.counts.values()) == 2)
    [letter] = site.letters()
    assert "with its text in UTF-8" in letter.detail
    assert (letter.reason, letter.content == encoded) == ("too_large", True)
    assert [event.source for event in site.events()] == ["small.xml"]


def test_an_open_transaction_on_back_office_holds_up_nothing_else(whole_site):
    site, other = whole_site, new_producer(whole_site.config, "another-system")
    other.init_transactions(30)
    other.begin_transaction()
    other.produce(site.config.kafka.prefix + "back-office", as_json(supply_point()))
    other.flush(30)
    site.drop("request.xml", switch())
    began, intake = time.monotonic(), site.take_in()
    assert time.monotonic() - began < 30
    assert [event.source for event in site.events()] == ["request.xml"]
    other.commit_transaction(30)
    site.step_until(intake, lambda: len(site.events()) == 2)


def test_the_expiry_of_a_forwarded_row_is_no_gap(whole_site, broker):
    site, place = whole_site, ("submissions-bulk", 0)
    site.runtime.append([Output("back-office", "", as_json(supply_point()))])
    intake = site.intake()
    site.step_until(intake, lambda: intake.counts[""] and not intake.lags()[place[0]])
    ticked = intake.last_tick
    site.step_until(intake, lambda: intake.last_tick > ticked)
    end = site.runtime.admin.offsets.ends([place])[place]
    assert end == 2, "the row and its commit marker"
    admin = AdminClient({"bootstrap.servers": broker.address})
    for answer in admin.delete_records([TopicPartition(site.config.kafka.prefix + place[0], 0, end)]).values():
        answer.result()
    site.drop("request.xml", switch())
    site.take_in()
    assert len(site.events()) == 2


def test_a_second_service_that_cannot_run_leaves_the_first_alone_and_faust_ignores_the_environment(
    whole_site, monkeypatch
):
    site = whole_site
    hostile = {"APP_VERSION": "1.4.2", "BROKER_URL": "memory://", "F_LOOP": "gevent", "FAUST_WEB_PORT": "tcp://x"}
    for name, value in (hostile | {"DJANGO_SETTINGS_MODULE": "none", "TIMEZONE": "Madrid"}).items():
        monkeypatch.setenv(name, value)
    site.path.write_text(f"{site.path.read_text()}[api]\nport = {free_port()}\n")
    first = Service(site, "all")
    first.wait_until_ready()
    second = subprocess.run([CUPSTREAM, "run", "--config", site.path, "--metrics-port=0"], capture_output=True)
    assert (second.returncode, b"the API cannot listen" in second.stderr) == (1, True)
    site.drop("request.xml", switch())
    site.wait_for_outbox(1)
    assert first.process.poll() is None


@pytest.mark.parametrize("went_through", [True, False])
def test_a_commit_of_unknown_outcome_happens_once(site, monkeypatch, went_through):
    with closing(site.runtime.ledger("delivery")) as ledger:
        time_out_once(monkeypatch, went_through)
        ledger.commit([Output("deliveries", "k", b"once")], {}, b"done")
    assert [record.value for record in site.read("deliveries")] == [b"once"]
    assert site.runtime.ledger("delivery").checkpoint == b"done"


def test_a_holder_that_times_out_does_not_fence_its_successor(site, monkeypatch):
    first, second = site.runtime.ledger("delivery"), site.runtime.ledger("delivery")
    time_out_once(monkeypatch, went_through=False)
    with pytest.raises(LogError, match="another process has taken over"):
        first.commit([Output("deliveries", "k", b"zombie")], {}, b"")
    second.commit([Output("deliveries", "k", b"successor")], {}, b"")
    assert [record.value for record in site.read("deliveries")] == [b"successor"]


def time_out_once(monkeypatch, went_through):
    write = KafkaLedger._write

    def timing_out(*arguments):
        monkeypatch.setattr(KafkaLedger, "_write", write)
        if went_through:
            write(*arguments)
        raise KafkaException(KafkaError(KafkaError._TIMED_OUT))

    monkeypatch.setattr(KafkaLedger, "_write", timing_out)


def test_a_foreign_record_is_not_taken_for_the_ledger(site):
    site.runtime.append([Output("ledgers", "intake", b"{}", 0)])
    with pytest.raises(LogError, match="has replaced the ledger intake"):
        site.runtime.ledger("intake")
    site.runtime.ledger("delivery").commit([], {}, b"ours")
    site.runtime.append([Output("ledgers", "delivery", value, 1) for value in (b"{}", None)])
    assert site.runtime.ledger("delivery").checkpoint == b"ours"


def test_being_fenced_during_a_flush_is_a_kafka_error(site):
    """The library's delivery callbacks run after its fatal error, and Python then raises SystemError."""
    producer = new_producer(site.config, "fenced")
    producer.init_transactions(30)
    producer.begin_transaction()
    producer.produce(site.prefix + "alerts", b"")
    producer.flush(30)
    new_producer(site.config, "fenced").init_transactions(30)
    with pytest.raises(KafkaException) as raised, unmasked():
        for _ in range(50):
            producer.produce(site.prefix + "alerts", b"", on_delivery=lambda error, _: str(error))
        time.sleep(1)
        producer.flush(30)
        producer.commit_transaction(30)
    assert raised.value.args[0].code() == KafkaError._FENCED


def test_being_fenced_with_records_in_flight_does_not_corrupt_memory(site):
    command = [sys.executable, "-m", "tests.kafka.fencing", site.path, "20"]
    done = subprocess.run(command, cwd=REPOSITORY, capture_output=True, text=True, check=False)
    assert (done.returncode, done.stdout) == (0, "60\n"), done.stderr[-1000:]
