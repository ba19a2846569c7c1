"""Creates, checks and deletes the topics."""

from __future__ import annotations

import time
from collections.abc import Iterable

from confluent_kafka import (
    KafkaError,
    KafkaException,
    TopicCollection,
)
from confluent_kafka.admin import (
    AdminClient,
    AlterConfigOpType,
    ConfigEntry,
    ConfigResource,
    ResourceType,
)
from confluent_kafka.cimpl import NewTopic

from streams.config import Config, ConfigError
from streams.kafka.clients import REQUEST_SECONDS, client_settings, error_of, explained
from streams.kafka.layout import Fault, setting_faults, topic_specs
from streams.kafka.offsets import Offsets
from streams.ports import LogError

CONNECT_SECONDS = 15.0
_REFUSALS = (KafkaError._AUTHENTICATION, KafkaError._SSL)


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
        deadline = time.monotonic() + CONNECT_SECONDS
        patience = 0.5
        while True:
            try:
                found = self._client.list_topics(timeout=patience).topics
                break
            except KafkaException as exception:
                self._client.poll(0)
                cause = self._errors[-1] if self._errors else error_of(exception)
                if cause.code() in _REFUSALS or time.monotonic() > deadline:
                    raise LogError(f"cannot reach Kafka at {', '.join(self._kafka.brokers)}: {cause.str()}") from None
                patience = min(2 * patience, 4.0)
        names = (spec.name for spec in self.specs if self._prefix + spec.name in found)
        return {name: len(found[self._prefix + name].partitions) for name in names}

    def settings(self, names: Iterable[str]) -> dict[str, dict[str, str]]:
        resources = [ConfigResource(ResourceType.TOPIC, self._prefix + name) for name in names]
        with explained("read the topics' settings"):
            answers = self._client.describe_configs(resources, request_timeout=REQUEST_SECONDS) if resources else {}
            return {
                resource.name.removeprefix(self._prefix): {key: entry.value for key, entry in answer.result().items()}
                for resource, answer in answers.items()
            }

    def faults(self, *, settings: bool = True) -> list[Fault]:
        counts = self.partition_counts()
        found = self.settings(counts) if settings else {}
        faults = []
        for spec in self.specs:
            topic = self._prefix + spec.name
            if spec.name not in counts:
                faults.append(Fault(topic, "does not exist"))
                continue
            if spec.exact and counts[spec.name] != spec.partitions:
                faults.append(Fault(topic, f"has {counts[spec.name]} partitions, and should have {spec.partitions}"))
            faults += setting_faults(topic, spec.settings, found.get(spec.name, {}))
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
                "It cannot change a number of partitions: `kafka.partitions` must stay as it first was."
            )
        return faults

    def create(self) -> list[str]:
        """Makes the topics that are missing, and returns their names once they can be used."""
        existing = self.partition_counts()
        missing = [spec for spec in self.specs if spec.name not in existing]
        if not missing:
            return []
        replicas = self._kafka.replication or -1
        new = [NewTopic(self._prefix + spec.name, spec.partitions, replicas, config=spec.settings) for spec in missing]
        for topic, answer in self._client.create_topics(new, request_timeout=2 * REQUEST_SECONDS).items():
            with explained(f"create {topic}"):
                error = answer.exception()
                if error and error.args[0].code() != KafkaError.TOPIC_ALREADY_EXISTS:
                    raise error
        self._wait_for_leaders([spec.name for spec in missing])
        return [spec.name for spec in missing]

    def update(self) -> list[str]:
        """Sets what differs from the configuration, and returns the names of the topics changed."""
        found = self.settings(self.partition_counts())
        wrong = [spec for spec in self.specs if any(setting_faults("", spec.settings, found.get(spec.name, {})))]
        for spec in wrong:
            change = AlterConfigOpType.SET
            entries = [ConfigEntry(key, value, incremental_operation=change) for key, value in spec.settings.items()]
            resource = ConfigResource(ResourceType.TOPIC, self._prefix + spec.name, incremental_configs=entries)
            with explained(f"change the settings of {resource.name}"):
                self._client.incremental_alter_configs([resource])[resource].result()
        deadline = time.monotonic() + CONNECT_SECONDS
        while wrong and time.monotonic() < deadline:  # Brokers learn of a change a moment after the controller.
            found = self.settings(spec.name for spec in wrong)
            if not any(any(setting_faults("", spec.settings, found[spec.name])) for spec in wrong):
                break
            time.sleep(0.05)
        return [spec.name for spec in wrong]

    def delete(self) -> None:
        """Every topic under the prefix. The broker then drops the workers' offsets, and their empty group."""
        names = [self._prefix + name for name in self.partition_counts()]
        with explained("delete the topics"):
            for answer in (self._client.delete_topics(names) if names else {}).values():
                answer.result()

    def topic_id(self, name: str) -> str:
        topic = self._prefix + name
        with explained(f"describe {topic}"):
            answers = self._client.describe_topics(TopicCollection([topic]), request_timeout=REQUEST_SECONDS)
            return str(answers[topic].result().topic_id)

    def _wait_for_leaders(self, names: list[str]) -> None:
        deadline = time.monotonic() + REQUEST_SECONDS
        while not set(names) <= (counts := self.partition_counts()).keys():
            if time.monotonic() > deadline:
                raise LogError("the topics were created, but the brokers do not list them")
            time.sleep(0.02)
        self.offsets.ends([(name, number) for name in names for number in range(counts[name])])
