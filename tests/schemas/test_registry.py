"""Against a real server: Apicurio Registry, through its Confluent-compatible API."""

import json
import socket
import subprocess
import urllib.request
from io import BytesIO

import pytest
from confluent_kafka.schema_registry import Schema, SchemaRegistryClient
from confluent_kafka.schema_registry.avro import AvroDeserializer
from confluent_kafka.serialization import MessageField, SerializationContext
from fastavro import schemaless_writer
from msgspec.structs import asdict

from schemas import records
from schemas.catalog import MESSAGE_TOPICS, schema_text
from schemas.wire import _PATIENCE, RegistryError, Wire, WireError
from scripts.broker import free_port
from tests.schemas.events import every_record, example, message
from tests.schemas.maven import dependency_goal
from tests.support import wait_until

SERVER = "io.apicurio:apicurio-registry-app:2.3.1.Final:tar.gz:all"
ALERT = example(records.Alert)


@pytest.fixture(scope="module")
def registry(tmp_path_factory):
    """The client's settings."""
    folder, port = tmp_path_factory.mktemp("registry"), free_port()
    dependency_goal("unpack", f"-Dartifact={SERVER}", f"-DoutputDirectory={folder}", folder=folder)
    url = f"http://127.0.0.1:{port}/apis/ccompat/v6"
    options = ["-Xmx384m", "-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC", "-Dh2.bindAddress=127.0.0.1"]
    options += ["-Dquarkus.http.host=127.0.0.1", f"-Dquarkus.http.port={port}"]
    with (folder / "log").open("wb") as log:
        command = ["java", *options, "-jar", next(folder.glob("*-runner.jar"))]
        server = subprocess.Popen(command, cwd=folder, stdout=log, stderr=log)

    def answers():
        assert server.poll() is None, (folder / "log").read_text()[-3000:]
        try:
            return urllib.request.urlopen(f"{url}/subjects", timeout=30).read()
        except OSError:
            return None

    try:
        wait_until(answers, "the schema registry", 180)
        yield {"url": url}
    finally:
        server.kill()
        server.wait()


def framed(registry, subject, schema, payload):
    schema_id = SchemaRegistryClient(registry).register_schema(subject, Schema(json.dumps(schema), "AVRO"))
    return b"\0" + schema_id.to_bytes(4, "big") + payload


def test_every_record_is_framed_registered_and_read_by_another_process(registry):
    writer, reader = Wire(registry, "a."), Wire(registry, "a.")
    for topic, record in every_record():
        data = writer.encode(topic, record)
        assert reader.decode(topic, data) == record
        latest = SchemaRegistryClient(registry).get_latest_version(f"a.{topic}-value")
        assert data[:5] == b"\0" + latest.schema_id.to_bytes(4, "big")


def test_confluents_deserializer_reads_a_message_of_every_topic(registry, formats):
    wire, deserialize = Wire(registry, "b."), AvroDeserializer(SchemaRegistryClient(registry))
    for topic, roots in MESSAGE_TOPICS.items():
        envelope, document, body = message(formats, "3.1", roots[0])
        data = wire.encode_message(topic, envelope, body)
        found = deserialize(data, SerializationContext(f"b.{topic}", MessageField.VALUE))
        assert found == {"envelope": asdict(envelope), "body": document.body}
        assert Wire(registry, "b.").decode_message(topic, data) == (envelope, document)


def test_records_from_before_the_registry_was_configured_are_still_read(registry):
    assert Wire(registry).decode("alerts", Wire().encode("alerts", ALERT)) == ALERT


def test_a_newer_releases_record_is_read(registry):
    newer = json.loads(schema_text("alerts"))
    newer["fields"].insert(0, {"name": "added", "type": "string", "default": ""})
    out = BytesIO()
    schemaless_writer(out, newer, asdict(ALERT) | {"added": "x"})
    assert Wire(registry).decode("alerts", framed(registry, "c.alerts-value", newer, out.getvalue())) == ALERT


def test_a_newer_releases_message_is_read_with_its_names_split_as_java_spells_them(registry, formats):
    newer = json.loads(schema_text("in.w1"))
    newer["fields"][0]["type"]["fields"].insert(0, {"name": "added", "type": "string", "default": ""})
    for record in (newer, *newer["fields"][1]["type"]):
        record["namespace"], _, record["name"] = record["name"].rpartition(".")
    envelope, document, body = message(formats, "3.1", "MensajeSolicitudAportacionLectura")
    data = framed(registry, "d.in.w1-value", newer, b"\2x" + Wire().encode_message("in.w1", envelope, body)[10:])
    assert Wire(registry).decode_message("in.w1", data) == (envelope, document)


def test_an_unknown_id_or_another_topics_is_the_records_fault(registry):
    wire = Wire(registry, "e.")
    with pytest.raises(WireError, match="which the registry lacks"):
        wire.decode("alerts", b"\0\0\xff\xff\xff")
    with pytest.raises(WireError, match="is not one of orders"):
        wire.decode("orders", wire.encode("alerts", ALERT))


def test_a_subject_that_refuses_our_schema_is_named(registry):
    other = {"type": "record", "name": "cupstream.Alert", "fields": [{"name": "id", "type": "long"}]}
    framed(registry, "f.alerts-value", other, b"")
    SchemaRegistryClient(registry).set_compatibility("f.alerts-value", "FULL")
    with pytest.raises(RegistryError, match=r"cannot register f\.alerts-value"):
        Wire(registry, "f.").encode("alerts", ALERT)


def test_an_outage_is_never_taken_for_a_bad_record():
    wire = Wire({"url": f"http://127.0.0.1:{free_port()}", "max.retries": 0})
    with pytest.raises(RegistryError, match="cannot register alerts-value"):
        wire.encode("alerts", ALERT)
    with pytest.raises(RegistryError, match="cannot get schema 1"):
        wire.decode("alerts", b"\0\0\0\0\1")


def test_a_proxys_404_is_an_outage(registry):
    """The server answers a path that it does not know as a proxy would."""
    with pytest.raises(RegistryError, match="cannot get schema 1"):
        Wire({"url": registry["url"].replace("/apis/", "/elsewhere/")}).decode("alerts", b"\0\0\0\0\1")


def test_a_registry_that_hangs_is_an_outage(monkeypatch):
    monkeypatch.setitem(_PATIENCE, "timeout", 0.05)
    with socket.create_server(("127.0.0.1", 0)) as silent, pytest.raises(RegistryError, match="timed out"):
        Wire({"url": f"http://127.0.0.1:{silent.getsockname()[1]}", "max.retries": 0}).encode("alerts", ALERT)


def test_once_all_are_registered_the_registry_may_go(registry):
    written, running = Wire(registry, "g.").encode("alerts", ALERT), Wire(registry, "g.")
    running.register_all()
    running._registry = SchemaRegistryClient({"url": f"http://127.0.0.1:{free_port()}", "max.retries": 0})
    assert running.decode("alerts", written) == ALERT
    assert all(running.encode(topic, record) for topic, record in every_record())
