"""Records that are not ours, or too large to store, stop nothing."""

import threading

import pytest
from msgspec.structs import replace

from connectors.intake.dead_letters import read_dead_letters
from connectors.monitoring.monitor import Monitor
from connectors.register.exporting import snapshot
from schemas.records import Alert
from streams import foreign, sizes
from streams.config import KafkaSettings
from streams.ports import LogError, Output, Record
from tests.connectors.inputs import as_json, supply_point, switch
from tests.rules.driver import A, Grid
from tests.schemas.events import example

FOREIGN = (b'{"type": "work_done"}', b"", b"\0\0\0\0\7another system's Avro")


def test_every_role_goes_past_foreign_records(either_site):
    site = either_site
    values = (*FOREIGN, site.config.wire().encode("alerts", example(Alert)))
    topics = ("journal", "replies", "invoices", "dead-letters", "points", *([] if site.config.embedded else ["state"]))
    site.runtime.append([Output(topic, "t", value, 0) for topic in topics for value in values])
    site.submit("office", as_json(supply_point()))
    site.submit("message", switch(), sender="0701")
    site.submit("office", b"no event")
    service = site.start("--metrics-port", "0")
    site.wait_for_outbox(1)
    [letter] = read_dead_letters(site.runtime)
    assert letter.content == b"no event"
    with snapshot(site.runtime) as points:
        assert len(points) == 1
    assert service.poll() is None


def test_a_record_that_may_be_ours_stops_the_worker_and_delivery(site):
    newer = b"\xc3\x01" + bytes(8) + b"from a later release"
    site.runtime.append([Output("journal", "k", newer), Output("replies", "k", newer)])
    with pytest.raises(LogError, match=r"journal:0:0.*newer release"):
        site.runtime.settle()
    with pytest.raises(LogError, match=r"replies:0:0.*newer release"):
        site.courier().step()


def test_ours_from_a_registry_is_set_aside_only_if_the_operator_says_so(site, monkeypatch):
    monkeypatch.setattr(foreign, "last_met", {})
    framed = b"\0\0\0\0\7" + site.config.wire().encode("alerts", example(Alert))[10:]
    record = Record("alerts", 2, 9, "k", framed, 0.0)
    kafka = KafkaSettings(brokers=("never-contacted",))
    with pytest.raises(LogError, match=r'none is configured.*add "alerts:2:9" to kafka.foreign_records'):
        foreign.read_own(replace(site.config, kafka=kafka), record)
    assert foreign.read_own(replace(site.config, kafka=replace(kafka, foreign_records=("alerts:2:9",))), record) is None
    metrics = {family.name: family for family in Monitor(site.runtime, [], threading.Event()).collect()}
    met = {each.labels["topic"] for each in metrics["cupstream_foreign_record_timestamp_seconds"].samples if each.value}
    assert met == {"alerts"}


def test_a_decision_that_kafka_could_not_store_is_a_dead_letter_and_changes_nothing(monkeypatch):
    g = Grid(settings={"kafka": {"brokers": ["never-contacted"]}})
    monkeypatch.setattr(sizes, "record_bytes", lambda _: sizes._MARGIN + 10_000)
    papers = [{"url": f"https://example.org/{number}/{'a' * 200}"} for number in range(50)]
    assert g.send(A, "R1") == "A R1 02"
    assert g.decide("claim_closed", A, "R1", result="01", documents=papers) == "dead too_large"
    assert g.decide("claim_closed", A, "R1", result="01") == "A R1 05"
