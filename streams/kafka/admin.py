"""Creates, checks and deletes the topics."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import TypeVar

from confluent_kafka import (
    KafkaError,
    KafkaException,
    TopicCollection,
)
from confluent_kafka.admin import (
    AdminClient,
    AlterConfigOpType,
    ClusterMetadata,
    ConfigEntry,
    ConfigResource,
    ResourceType,
    TopicMetadata,
)
from confluent_kafka.cimpl import NewTopic

from streams.config import MIB, Config, ConfigError
from streams.kafka.clients import ANSWER_SECONDS, REQUEST_SECONDS, client_settings, error_of, explained
from streams.kafka.layout import IN_SYNC, SAFE_COPIES, Fault, copy_faults, setting_faults, smaller_records, topic_specs
from streams.kafka.offsets import Offsets
from streams.ports import LogError

CONNECT_SECONDS = 15.0
_REFUSALS = (KafkaError._AUTHENTICATION, KafkaError._SSL)
_BROKERS_OWN = {"__consumer_offsets", "__transaction_state"}
_MANAGED_RECORD_BYTES = 8 * MIB  # A usual cap of managed services.

Answer = TypeVar("Answer")


class Admin:
    """Any thread may call it. Topics are named without their prefix."""

    def __init__(self, config: Config) -> None:
        if config.embedded:
            raise ConfigError("kafka.brokers is not set, and the embedded runtime has no topics to manage")
        self._prefix = config.kafka.prefix
        self._kafka = config.kafka
        self.specs = topic_specs(config)
        self.offsets = Offsets(config)
        self._errors: list[KafkaError] = []
        errors = self._errors

        def remember(error: KafkaError) -> None:
            if error.code() != KafkaError._ALL_BROKERS_DOWN:
                errors[:] = [error]

        settings = client_settings(config)
        settings.update(error_cb=remember, log_level=0)
        with explained("set up the Kafka client"):
            self._client = AdminClient(settings)

    def partition_counts(self) -> dict[str, int]:
        """Of the topics that exist."""
        return {name: len(topic.partitions) for name, topic in self._own(self._cluster()).items()}

    def _own(self, cluster: ClusterMetadata) -> dict[str, TopicMetadata]:
        names = (spec.name for spec in self.specs if self._prefix + spec.name in cluster.topics)
        return {name: cluster.topics[self._prefix + name] for name in names}

    def _cluster(self) -> ClusterMetadata:
        deadline = time.monotonic() + CONNECT_SECONDS
        patience = 0.5
        while True:
            try:
                return self._client.list_topics(timeout=patience)
            except KafkaException as exception:
                self._client.poll(0)
                cause = self._errors[-1] if self._errors else error_of(exception)
                if cause.code() in _REFUSALS or time.monotonic() > deadline:
                    raise LogError(f"cannot reach Kafka at {', '.join(self._kafka.brokers)}: {cause.str()}") from None
                patience = min(2 * patience, 4.0)

    def settings(self, names: Iterable[str]) -> dict[str, dict[str, str]]:
        resources = [ConfigResource(ResourceType.TOPIC, self._prefix + name) for name in names]

        def ask() -> dict[str, dict[str, str]]:
            answers = self._client.describe_configs(resources, request_timeout=ANSWER_SECONDS) if resources else {}
            return {
                resource.name.removeprefix(self._prefix): {key: entry.value for key, entry in answer.result().items()}
                for resource, answer in answers.items()
            }

        return _of_any_broker("read the topics' settings", ask)

    def faults(self, *, settings: bool = True) -> list[Fault]:
        cluster = self._cluster()
        own, brokers = self._own(cluster), len(cluster.brokers)
        found = self.settings(own) if settings else {}
        faults = []
        for spec in self.specs:
            topic = self._prefix + spec.name
            if spec.name not in own:
                faults.append(Fault(topic, "does not exist"))
                continue
            if spec.exact and (count := len(own[spec.name].partitions)) != spec.partitions:
                faults.append(Fault(topic, f"has {count} partitions, and should have {spec.partitions}"))
            actual = found.get(spec.name, {})
            in_sync = int(actual[IN_SYNC]) if IN_SYNC in actual else None
            faults += setting_faults(topic, spec.settings, actual)
            faults += copy_faults(topic, _copies(own[spec.name]), in_sync, self._kafka.replication, brokers)
        for topic in _BROKERS_OWN & cluster.topics.keys():
            faults += copy_faults(topic, _copies(cluster.topics[topic]), None, None, brokers)
        return faults

    def require(self, *, settings: bool = True) -> list[Fault]:
        """Raises `LogError` unless the topics are safe to use. Returns the lesser faults."""
        faults = self.faults(settings=settings)
        fatal = [fault for fault in faults if fault.fatal]
        if len(fatal) == len(self.specs) and not self.partition_counts():
            raise LogError(f"there are no topics with the prefix {self._prefix!r}: run `cupstream topics create`")
        if fatal:
            raise LogError(
                "the topics are not as the configuration needs them:\n"
                + "".join(f"  {fault}\n" for fault in fatal)
                + "`cupstream topics create --update` adds missing topics and corrects settings. "
                "It cannot change a number of partitions: `kafka.partitions` must stay as it first was. "
                "Nor can it add copies: Kafka's own kafka-reassign-partitions does."
            )
        return faults

    def create(self) -> list[str]:
        """Makes the topics that are missing, and returns their names once they can be used."""
        cluster = self._cluster()
        missing = [spec for spec in self.specs if spec.name not in self._own(cluster)]
        if not missing:
            return []
        copies = self._kafka.replication or min(len(cluster.brokers), SAFE_COPIES)
        new = [
            NewTopic(self._prefix + spec.name, spec.partitions, copies, config=spec.settings_for(copies))
            for spec in missing
        ]
        for topic, answer in self._client.create_topics(new, request_timeout=2 * REQUEST_SECONDS).items():
            with _setting(f"create {topic}"):
                error = answer.exception()
                if error and error.args[0].code() != KafkaError.TOPIC_ALREADY_EXISTS:
                    raise error
        self._wait_for_leaders([spec.name for spec in missing])
        return [spec.name for spec in missing]

    def update(self) -> list[str]:
        """Sets what differs from the configuration, and returns the names of the topics changed."""
        own = self._own(self._cluster())
        wanted = {spec.name: spec.settings_for(_copies(own[spec.name])) for spec in self.specs if spec.name in own}

        def differing() -> list[str]:
            found = self.settings(wanted)
            return [name for name in wanted if any(setting_faults("", wanted[name], found[name]))]

        wrong = differing()
        for name in wrong:
            change = AlterConfigOpType.SET
            entries = [ConfigEntry(key, value, incremental_operation=change) for key, value in wanted[name].items()]
            resource = ConfigResource(ResourceType.TOPIC, self._prefix + name, incremental_configs=entries)
            with _setting(f"change the settings of {resource.name}"):
                answers = self._client.incremental_alter_configs([resource], request_timeout=REQUEST_SECONDS)
                answers[resource].result()
        deadline = time.monotonic() + CONNECT_SECONDS
        while wrong and differing() and time.monotonic() < deadline:  # Brokers learn of it after the controller.
            time.sleep(0.05)
        return wrong

    def delete(self) -> None:
        """Every topic under the prefix. The broker then drops the workers' offsets, and their empty group."""
        names = [self._prefix + name for name in self.partition_counts()]
        with explained("delete the topics"):
            for answer in (
                self._client.delete_topics(names, request_timeout=REQUEST_SECONDS) if names else {}
            ).values():
                answer.result()

    def topic_id(self, name: str) -> str:
        topic = self._prefix + name

        def ask() -> str:
            answers = self._client.describe_topics(TopicCollection([topic]), request_timeout=ANSWER_SECONDS)
            return str(answers[topic].result().topic_id)

        return _of_any_broker(f"describe {topic}", ask)

    def _wait_for_leaders(self, names: list[str]) -> None:
        deadline = time.monotonic() + REQUEST_SECONDS
        while not set(names) <= (counts := self.partition_counts()).keys():
            if time.monotonic() > deadline:
                raise LogError("the topics were created, but the brokers do not list them")
            time.sleep(0.02)
        self.offsets.ends([(name, number) for name in names for number in range(counts[name])])


def _copies(topic: TopicMetadata) -> int:
    """Assigned, whether or not their brokers are up."""
    return min((len(partition.replicas) for partition in topic.partitions.values()), default=0)


def _of_any_broker(doing: str, ask: Callable[[], Answer]) -> Answer:
    """The one that is asked first may be frozen."""
    deadline = time.monotonic() + REQUEST_SECONDS
    with explained(doing):
        while True:
            try:
                return ask()
            except KafkaException as exception:
                if "AUTHORIZATION" in error_of(exception).name() or time.monotonic() > deadline:
                    raise
                time.sleep(0.2)


@contextmanager
def _setting(doing: str) -> Iterator[None]:
    try:
        with explained(doing):
            yield
    except LogError as error:
        if "max.message.bytes" not in str(error) and "POLICY_VIOLATION" not in str(error.__cause__):
            raise
        raise LogError(f"{str(error).rstrip('.')}.{smaller_records(_MANAGED_RECORD_BYTES)}") from error
