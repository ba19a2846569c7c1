"""Connection settings for both client libraries, and their errors in an operator's words."""

from __future__ import annotations

import logging
import ssl
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from confluent_kafka import KafkaError, KafkaException, Producer

from streams.config import Config, ConfigError, Tls
from streams.ports import LogError, Output
from streams.sizes import record_bytes

REQUEST_SECONDS = 30.0
# Also how long a dead producer's open transaction can hold readers back, if nobody takes its place.
TRANSACTION_SECONDS = 60.0
OUTAGE_SECONDS = 60.0  # How long a role other than a worker waits for the cluster.
# A cluster takes some ten seconds to drop a dead broker. These keep a client from adding much to that.
ANSWER_SECONDS = 4.0  # For one request. After it, a broker may be frozen, so the client asks who leads now.
METADATA_SECONDS = 2.0  # librdkafka does not always ask by itself after losing a broker.
STEP_SECONDS = 15.0  # For a fencing or a commit. After it, a new producer takes over.

# Trying again would fail the same way.
PERMANENT = (
    KafkaError.MSG_SIZE_TOO_LARGE,
    KafkaError.INVALID_RECORD,
    KafkaError.TOPIC_AUTHORIZATION_FAILED,
    KafkaError.GROUP_AUTHORIZATION_FAILED,
    KafkaError.CLUSTER_AUTHORIZATION_FAILED,
    KafkaError.TRANSACTIONAL_ID_AUTHORIZATION_FAILED,
    KafkaError.INVALID_TRANSACTION_TIMEOUT,
    KafkaError._UNKNOWN_TOPIC,
    KafkaError._UNKNOWN_PARTITION,
)

log = logging.getLogger("streams.kafka")


def client_settings(config: Config) -> dict[str, Any]:
    """For any confluent-kafka client. They hold the passwords."""
    tls, sasl = config.kafka.tls, config.kafka.sasl
    settings: dict[str, Any] = {
        "bootstrap.servers": ",".join(config.kafka.brokers),
        "client.id": "cupstream",
        "security.protocol": ("SASL_" if sasl else "") + ("SSL" if tls else "PLAINTEXT"),
        "allow.auto.create.topics": False,
        "socket.keepalive.enable": True,
        "socket.nagle.disable": True,
        "socket.timeout.ms": int(ANSWER_SECONDS * 1000),
        "socket.connection.setup.timeout.ms": int(ANSWER_SECONDS * 1000),
        "topic.metadata.refresh.interval.ms": int(METADATA_SECONDS * 1000),
        "metadata.max.age.ms": 900_000,  # Its usual value, which would otherwise follow the interval down.
        "reconnect.backoff.max.ms": 2000,
        # After bootstrapping again, librdkafka can wait for ever on a coordinator that it has forgotten.
        "metadata.recovery.strategy": "none",
        "retry.backoff.ms": 20,
        "enable.metrics.push": False,
        "logger": log,
        "log_level": 4,
    }
    if tls:
        tls_context(tls)  # Its errors name the file.
        files = {"ca": tls.ca_file, "certificate": tls.cert_file, "key": tls.key_file or tls.cert_file}
        settings |= {f"ssl.{name}.location": str(path) for name, path in files.items() if path}
        if tls.key_password:
            settings["ssl.key.password"] = tls.key_password.reveal()
    if sasl:
        settings["sasl.mechanism"] = sasl.mechanism
        settings["sasl.username"] = sasl.username
        settings["sasl.password"] = sasl.password.reveal()
    return settings


def tls_context(tls: Tls) -> ssl.SSLContext:
    """For aiokafka. Like librdkafka, it checks the broker's certificate and its host name."""
    if tls.key_file and not tls.cert_file:
        raise ConfigError("kafka.tls.key_file needs kafka.tls.cert_file")
    try:
        context = ssl.create_default_context(cafile=tls.ca_file)
    except OSError as error:
        raise ConfigError(f"cannot use kafka.tls.ca_file {tls.ca_file}: {error.strerror}") from None
    context.verify_flags &= ~ssl.VERIFY_X509_STRICT  # Python 3.13 would refuse private CAs that librdkafka takes.
    if tls.cert_file:
        try:
            context.load_cert_chain(tls.cert_file, tls.key_file, tls.key_password.reveal() if tls.key_password else "")
        except OSError as error:
            what = f"kafka.tls.cert_file {tls.cert_file} with its key and key_password"
            raise ConfigError(f"cannot use {what}: {error.strerror}") from None
    return context


def new_producer(config: Config, transactional_id: str | None = None, seconds: float = TRANSACTION_SECONDS) -> Producer:
    settings = client_settings(config) | {
        "enable.idempotence": True,
        "partitioner": "murmur2",
        "compression.type": "lz4",
        "linger.ms": 5,
        "message.max.bytes": record_bytes(config),
        "message.timeout.ms": int(seconds * 1000),
    }
    if transactional_id:
        settings["transactional.id"] = config.kafka.prefix + transactional_id
        settings["transaction.timeout.ms"] = int(seconds * 1000)
    return Producer(settings)


def learn_topics(producer: Producer) -> None:
    """Else each topic's first use waits a second."""
    with suppress(KafkaException):
        producer.list_topics(timeout=ANSWER_SECONDS)


def fence(producer: Producer) -> None:
    """Ends the open transaction of the earlier holder of its id, and that holder's right to begin another."""
    learn_topics(producer)
    producer.init_transactions(STEP_SECONDS)


def discard(producer: Producer) -> None:
    """Drops what it still holds. Its `close` would wait on the broker; the next holder's fencing does as well.

    librdkafka purges in the background, and frees memory twice if a request fails while the producer is destroyed.
    So this waits until every record has come back.
    """
    deadline = time.monotonic() + ANSWER_SECONDS
    while len(producer) and time.monotonic() < deadline:
        with suppress(KafkaException), unmasked():
            producer.purge()
            producer.flush(0.05)


def produce(producer: Producer, topic: str, key: bytes, value: bytes | None, **options: Any) -> None:
    while True:
        try:
            return producer.produce(topic, value, key, **options)
        except BufferError:
            producer.poll(0.05)


def produce_output(producer: Producer, prefix: str, output: Output, **options: Any) -> None:
    if output.partition is not None:
        options["partition"] = output.partition
    produce(producer, prefix + output.topic, output.key.encode(errors="backslashreplace"), output.value, **options)


def error_of(exception: KafkaException) -> KafkaError:
    error: KafkaError = exception.args[0]
    return error


@contextmanager
def unmasked() -> Iterator[None]:
    """If a callback runs after a fatal error in the same call, confluent-kafka wraps that error in a SystemError."""
    try:
        yield
    except SystemError as error:
        cause: BaseException | None = error
        while cause and not isinstance(cause, KafkaException):
            cause = cause.__cause__ or cause.__context__
        if cause is None:
            raise
        raise KafkaException(*cause.args) from None


@contextmanager
def explained(doing: str) -> Iterator[None]:
    try:
        with unmasked():
            yield
    except KafkaException as exception:
        error = error_of(exception)
        fenced = "another process has taken over this role: " if error.code() == KafkaError._FENCED else ""
        raise LogError(f"cannot {doing}: {fenced}{described(error)}") from exception


def described(error: KafkaError) -> str:
    if error.code() == KafkaError.MSG_SIZE_TOO_LARGE:
        return f"{error.str()}. Kafka must take records of twice limits.message_bytes plus 1 MiB"
    return error.str()
