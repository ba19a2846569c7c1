import json
import re
from contextlib import closing
from datetime import UTC, datetime

import pytest

from connectors.replay import MessageEntry, OfficeEntry, Player
from streams.config import load_config
from streams.kafka.clients import new_producer
from streams.runtime import open_runtime
from tests.connectors.inputs import NEW, OLD, as_json, cups, invoice, supply_point, switch
from tests.monitoring.service import Service, configure, register, total, wait_for
from tests.support import wait_until

only_kafka = pytest.mark.parametrize("either_site", [pytest.param("kafka", marks=pytest.mark.kafka)], indirect=True)


def test_each_role_counts_its_work_and_the_gauges_survive_a_kill(either_site):
    site = either_site
    configure(site, 'review = ["C1"]')
    register(site, 4)
    services = intake, worker, delivery = [Service(site, role) for role in ("intake", "worker", "delivery")]
    wait_for([worker], 4, "office_events_total", outcome="processed")
    wait_for([intake], 0, "open_dead_letters", reason="rule_error")
    assert total([worker], "open_deadlines", deadline="reconnection", level="breached") == 0

    for number in range(4):
        site.drop(f"{number}.xml", switch(number))
    site.drop("again.xml", switch(0))
    site.drop("unknown.xml", switch(77))
    site.drop("junk.xml", switch(3, Identificador="12345678Z", IndActivacion="Benedicta 612345678"))
    site.drop("invoice.xml", invoice(point=1), sender="0999")
    (site.config.inbox / NEW / "Benedicta.xml").symlink_to(site.path)
    wait_for([worker], 4, "open_cases", process="C1", status="held")
    decision = {"type": "reject", "cups": cups(3), "retailer": NEW, "request_code": f"{3:012}", "reason": "99"}
    site.submit("office", as_json(decision))
    site.submit("office", as_json(decision))  # By now it fits no case.

    expected = [
        (4, "messages_total", {"process": "C1", "step": "01", "outcome": "processed"}),
        (1, "messages_total", {"process": "C1", "outcome": "duplicate"}),
        (1, "messages_total", {"process": "C1", "outcome": "rejected"}),
        (1, "messages_total", {"process": "F1", "outcome": "processed"}),
        (1, "office_events_total", {"outcome": "dead_letter"}),
        (1, "rejections_total", {"process": "C1", "reason": "01"}),
        (1, "rejections_total", {"process": "C1", "reason": "99"}),
        (2, "replies_total", {}),
        (3, "deliveries_total", {}),
        (2, "receipt_to_delivery_seconds_count", {"kind": "reply"}),
        (1, "receipt_to_delivery_seconds_count", {"kind": "invoice"}),
        (13, "inputs_total", {"outcome": "admitted"}),
        (1, "inputs_total", {"outcome": "refused"}),
        (2, "dead_letters_total", {}),
        (0, "oldest_undelivered_age_seconds", {}),
        (0, "consumer_lag_records", {"topic": "replies"}),
        (3, "role_ready", {}),
    ]
    gauges = [
        (3, "open_cases", {}),
        (3, "open_deadlines", {"deadline": "answer", "level": "running"}),
        (1, "open_dead_letters", {"reason": "invalid"}),
        (1, "open_dead_letters", {"reason": "no_such_case"}),
    ]
    for value, name, labels in expected + gauges:
        wait_for(services, value, name, **labels)
    assert 0 < total([delivery], "receipt_to_delivery_seconds_sum") < 600
    assert 0 < total([intake], "last_tick_age_seconds") < 60
    assert any("Benedicta" in letter.detail for letter in site.letters())
    for service in services:
        shown = service.get("/metrics").text + service.log.read_text()
        assert not re.search(r"ES0999|Benedicta|12345678Z|\b612345678\b|B00000000|Cañaveral", shown)
        assert service.lines()
        service.process.kill()
        service.process.wait()

    again = [Service(site, "intake", "worker", "delivery")]
    for value, name, labels in gauges:
        wait_for(again, value, name, **labels)
    assert total(again, "messages_total") == 0
    site.cli("dead-letters", "discard", site.letters()[0].id)
    wait_for(again, 1, "open_dead_letters")
    again[0].stop()
    assert again[0].lines()[-1]["message"] == "stopped"


@only_kafka
def test_gauges_follow_their_partitions_and_an_aborted_transaction_counts_for_nothing(either_site):
    site, now = either_site, datetime.now(UTC)
    configure(site, 'review = ["C1"]')
    first = Service(site, "worker")
    with closing(open_runtime(load_config(site.path))) as runtime, closing(Player(runtime)) as player:
        for number in range(12):
            player.play(OfficeEntry(now, json.dumps(supply_point(number))))
        player.settle()
        first.wait_until_ready()
        for number in range(3):  # With no intake there are no ticks, so what fails next holds switches.
            new_producer(site.config, f"worker-{number}").init_transactions(60)
        for number in range(12):
            player.play(MessageEntry(now, NEW, f"{number}.xml", switch(number)))
        player.settle()
    wait_for([first], 12, "open_cases")
    assert total([first], "transaction_failures_total") >= 1
    assert total([first], "messages_total") == 12

    both = [first, second := Service(site, "worker")]
    wait_until(lambda: total([second], "open_cases"), "the second worker to take a partition")
    wait_for(both, 12, "open_cases")
    wait_until(
        lambda: sorted(s.labels["partition"] for e in both for s in e.samples("cupstream_anomalies")) == list("012"),
        "each partition to be reported once",
    )
    first.stop()
    wait_for([second], 12, "open_cases")
    wait_for([second], 12, "open_deadlines", deadline="answer")
    assert total([second], "messages_total") == 0


def test_a_broken_outbox_makes_delivery_unready_but_not_dead(site):
    site.config.outbox.mkdir()
    (site.config.outbox / OLD).write_text("a file, where the folder should be")
    register(site, 1)
    site.submit("message", switch(0), sender=NEW)
    service = Service(site, "intake", "worker", "delivery")
    wait_until(lambda: total([service], "oldest_undelivered_age_seconds") > 1, "the message to age")
    ready = service.get("/readyz")
    assert (ready.status_code, ready.json()["worker"], service.get("/livez").status_code) == (503, "ok", 200)
    assert "cannot write to the outbox" in ready.json()["delivery"]
    (site.config.outbox / OLD).unlink()
    service.wait_until_ready()
    wait_for([service], 0, "oldest_undelivered_age_seconds")
    assert service.get("/").status_code == 404
