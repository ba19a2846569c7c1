"""What the topics get on three brokers, and what is said of those that have less."""

import uuid

import pytest
from confluent_kafka.admin import AdminClient, NewTopic
from msgspec.structs import replace

from streams.config import Config, KafkaSettings
from streams.kafka.admin import Admin
from tests.support import wait_until

pytestmark = pytest.mark.kafka


def test_topics_get_three_copies_and_weaker_ones_are_found(reach):
    kafka = KafkaSettings(brokers=(reach.cluster.address,), prefix=f"test-{uuid.uuid4().hex[:8]}.", partitions=1)
    config = Config(distributor=("0999",), reference_retailer="0900", kafka=kafka)
    usual, strict = Admin(config), Admin(replace(config, kafka=replace(kafka, replication=3)))
    settings = {spec.name: spec.settings for spec in usual.specs}
    weak = [NewTopic(kafka.prefix + name, 1, n, config=settings[name]) for name, n in (("state", 1), ("journal", 3))]
    client = AdminClient({"bootstrap.servers": reach.cluster.address})
    for answer in client.create_topics(weak).values():
        answer.result()
    usual.create()

    def faults(admin):
        return {(fault.topic.removeprefix(kafka.prefix), fault.text[:24], fault.fatal) for fault in admin.faults()}

    one_in_sync, one_copy = ("journal", "min.insync.replicas is 1"), ("state", "has 1 copy, and kafka.re", True)
    wait_until(lambda: faults(strict) == {(*one_in_sync, True), one_copy}, "every broker to list the topics")
    assert faults(usual) == {(*one_in_sync, False), ("state", "has 1 copy on 3 brokers,", False)}
    assert strict.update() == ["journal"]
    wait_until(lambda: faults(strict) == {one_copy}, "the new setting")
    usual.delete()
