"""Apache Avro's own Java library reads what we write, given only the .avsc files."""

import base64
import json
import shutil
import subprocess
from datetime import date, datetime
from decimal import Decimal
from pathlib import Path

import pytest
from msgspec import Struct
from msgspec.structs import asdict

from schemas.catalog import AVRO_DIR
from schemas.wire import Wire
from tests.schemas.events import every_message, every_record
from tests.schemas.maven import dependency_goal
from tests.support import need

JAVA = Path(__file__).parent / "java"


def as_java_prints(value):
    if isinstance(value, Struct):
        value = asdict(value)
    if isinstance(value, dict):
        return {key: as_java_prints(part) for key, part in value.items()}
    if isinstance(value, list):
        return list(map(as_java_prints, value))
    if isinstance(value, datetime):
        return (value - value.utcoffset()).replace(tzinfo=None).isoformat() + "Z"
    if isinstance(value, date):
        return value.isoformat()
    return value.decode("latin-1") if isinstance(value, bytes) else value


@pytest.mark.long
def test_java_decodes_every_record_and_message_to_the_same_values(tmp_path):
    need(shutil.which("javac"), "this needs a JDK; javac is not on PATH")
    dependency_goal("build-classpath", f"-Dmdep.outputFile={tmp_path / 'classpath'}", folder=JAVA)
    wire = Wire()
    events = [(topic, wire.encode(topic, record), record) for topic, record in every_record()]
    events += [
        (topic, wire.encode_message(topic, envelope, body), {"envelope": envelope, "body": document.body})
        for topic, envelope, document, body in every_message()
    ]
    lines = tmp_path / "events"
    lines.write_text("".join(f"{topic} {base64.b64encode(data).decode()}\n" for topic, data, _ in events))

    command = ["java", "-cp", (tmp_path / "classpath").read_text(), JAVA / "Decode.java", AVRO_DIR, lines]
    run = subprocess.run(command, capture_output=True, check=False)

    assert run.returncode == 0, run.stderr.decode()
    for line, (topic, _, expected) in zip(run.stdout.splitlines(), events, strict=True):
        assert json.loads(line, parse_float=Decimal) == as_java_prints(expected), topic
