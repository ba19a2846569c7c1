import threading
from contextlib import closing

import pytest
from click.testing import CliRunner
from confluent_kafka import KafkaError, KafkaException
from confluent_kafka.admin import AdminClient, NewTopic

from connectors.cli.main import main
from scripts.broker import free_port
from streams.config import load_config
from streams.kafka import admin
from streams.kafka.runtime import KafkaRuntime
from streams.ports import LogError


def topics(site, *arguments):
    return CliRunner().invoke(main, ["topics", *arguments, "--config", str(site.path)])


def make(broker, name, partitions, **settings):
    client = AdminClient({"bootstrap.servers": broker.address})
    client.create_topics([NewTopic(name, partitions, config=settings)])[name].result()


def test_create_makes_them_once(bare_site):
    refused = topics(bare_site, "check")
    assert refused.exit_code == 1
    assert "run `cupstream topics create`" in refused.output
    created = topics(bare_site, "create")
    assert created.exit_code == 0
    assert f"created {bare_site.prefix}in.c1\n" in created.output
    ready = f"All {len(bare_site.runtime.admin.specs)} topics are ready.\n"
    assert topics(bare_site, "create").output == topics(bare_site, "check").output == ready
    lines = [" ".join(line.split()) for line in topics(bare_site, "describe").output.splitlines()]
    assert f"{bare_site.prefix}journal 3 everything, for 30 days" in lines
    assert f"{bare_site.prefix}state 3 the latest of each key, for ever" in lines


def test_a_worker_refuses_wrong_settings_until_they_are_updated(bare_site, broker):
    make(broker, bare_site.prefix + "state", 3)
    make(broker, bare_site.prefix + "journal", 3, **{"retention.ms": "3600000"})
    assert topics(bare_site, "create").exit_code == 1
    with pytest.raises(LogError) as refusal:
        bare_site.runtime.run_worker(threading.Event())
    assert "state: cleanup.policy is delete, and should be compact" in str(refusal.value)
    assert "journal: retention.ms is 3600000, and should be 2592000000" in str(refusal.value)
    assert "journal: max.message.bytes is" in str(refusal.value)
    assert topics(bare_site, "create", "--update").exit_code == 0
    assert bare_site.runtime.admin.faults() == []


def test_every_role_refuses_a_journal_of_another_width(bare_site, broker):
    make(broker, bare_site.prefix + "journal", 2)
    assert topics(bare_site, "create", "--update").exit_code == 1
    for use in (lambda: bare_site.runtime.run_worker(threading.Event()), lambda: bare_site.runtime.ledger("intake")):
        with pytest.raises(LogError, match="journal: has 2 partitions, and should have 3"):
            use()


def test_a_shorter_retention_in_the_configuration_is_a_warning_until_applied(site):
    site.path.write_text(site.path.read_text() + "[retention]\nlog_days = 7\n")
    checked = topics(site, "check")
    assert checked.exit_code == 0
    assert "journal: retention.ms is 2592000000, and should be 604800000" in checked.output
    assert "warning" not in topics(site, "create", "--update").output


def test_an_unreachable_broker_is_named(new_site, monkeypatch):
    monkeypatch.setattr(admin, "CONNECT_SECONDS", 0.5)
    address = f"127.0.0.1:{free_port()}"
    result = topics(new_site(address), "check")
    assert result.exit_code == 1
    assert f"cannot reach Kafka at {address}" in result.output
    assert "Connection refused" in result.output


def test_too_few_copies_are_refused_by_every_role(site):
    site.path.write_text(site.path.read_text() + "replication = 3\n")
    checked = topics(site, "check")
    assert checked.exit_code == 1
    assert "state: has 1 copy, and kafka.replication is 3" in checked.output
    with closing(KafkaRuntime(load_config(site.path))) as runtime, pytest.raises(LogError, match="has 1 copy"):
        runtime.ledger("intake")


def test_a_cap_on_records_names_the_setting_to_lower_and_its_value(bare_site, broker):
    make(broker, bare_site.prefix + "journal", 3, **{"max.message.bytes": str(8 * 2**20), "retention.ms": "-1"})
    assert "lower limits.message_bytes to 3670016" in topics(bare_site, "create").output
    bare_site.path.write_text(bare_site.path.read_text() + "[limits]\nmessage_bytes = 3670016\n")
    assert topics(bare_site, "check").exit_code == 0


@pytest.mark.parametrize(
    ("code", "said", "advised"),
    [
        (KafkaError.POLICY_VIOLATION, "Not allowed", True),
        (KafkaError.INVALID_CONFIG, "max.message.bytes is over the cluster's limit", True),
        (KafkaError.INVALID_REPLICATION_FACTOR, "Only 1 broker is registered", False),
    ],
)
def test_so_does_a_managed_service_s_refusal_of_a_topic(code, said, advised):
    with pytest.raises(LogError, match=said) as refusal, admin._setting("create journal"):
        raise KafkaException(KafkaError(code, said))
    assert ("lower limits.message_bytes to 3670016" in str(refusal.value)) == advised
