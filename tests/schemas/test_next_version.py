"""An invented format 3.2 is added to a copy of schemas/, by the manual's steps, and nothing else changes."""

import os
import pickle
import re
import shutil
import subprocess
import sys
from datetime import date
from decimal import Decimal
from io import BytesIO

import avro.io
import avro.schema
import pytest
from fastavro import schemaless_reader

from schemas.bodies import encode_body
from schemas.catalog import MESSAGE_TOPICS, RELEASED_DIR, load_schema
from schemas.fitting import fit_to_body
from schemas.values import Document
from schemas.versions import BY_NAME, IN_BODY
from schemas.xsd import locate
from tests.schemas.messages import generate
from tests.schemas.test_schema_files import breaks
from tests.support import REPOSITORY

FIRST_RELEASE = RELEASED_DIR / "0.1.0"
EVERY_RECORD = """
import pickle, sys
from schemas.wire import Wire
from tests.schemas.events import every_message
wire, records = Wire(), []
for topic, envelope, document, body in every_message():
    data = wire.encode_message(topic, envelope, body)
    assert wire.decode_message(topic, data) == (envelope, document)
    records.append((topic, document.version, document.body, data))
pickle.dump(records, sys.stdout.buffer)
"""


def edit(path, pattern, replacement):
    text, count = re.subn(pattern.encode(), replacement.encode(), path.read_bytes(), count=1, flags=re.DOTALL)
    assert count, pattern
    path.write_bytes(text)


def python(tree, *arguments):
    """The copy comes first on the path, since it is in the working folder."""
    environment = os.environ | {"CUPSTREAM_XSD_DIR": str(tree / "xsd"), "PYTHONPATH": str(REPOSITORY)}
    done = subprocess.run([sys.executable, *arguments], cwd=tree, env=environment, capture_output=True, check=False)
    assert done.returncode == 0, done.stderr.decode()
    return done.stdout


@pytest.fixture(scope="module")
def tree(tmp_path_factory):
    """In 3.2 a header gains an element, and an invoice's total changes its name."""
    tree = tmp_path_factory.mktemp("next")
    shutil.copytree(REPOSITORY / "schemas", tree / "schemas")
    shutil.copytree(locate(), tree / "xsd")
    xsds = shutil.copytree(tree / "xsd" / "3.1", tree / "xsd" / "3.2")
    channel = '<xs:element name="Canal" type="X4" minOccurs="0"/>'
    edit(xsds / "TiposComplejos.xsd", r'(complexType name="Cabecera">.*?)(</xs:sequence>)', rf"\1{channel}\2")
    edit(xsds / "Facturacion.xsd", 'name="ImporteTotal"', 'name="ImporteFinal"')
    edit(tree / "schemas" / "versions.py", r"in \(V3_0, V3_1\)", 'in (V3_0, V3_1, replace(V3_1, name="3.2"))')
    python(tree, "-m", "schemas.generate")
    return tree


@pytest.fixture(scope="module")
def records(tree):
    return pickle.loads(python(tree, "-c", EVERY_RECORD))


def texts(tree, topic):
    return [(folder / f"{topic}.avsc").read_text("utf-8") for folder in (FIRST_RELEASE, tree / "schemas" / "avro")]


def test_every_schema_stays_compatible_with_the_first_release(tree):
    assert '"body_v3_2"' in texts(tree, "invoices")[1]
    assert [fault for path in FIRST_RELEASE.glob("*.avsc") for fault in breaks(*texts(tree, path.stem))] == []


@pytest.mark.parametrize("topic", MESSAGE_TOPICS)
def test_a_subscriber_of_the_first_release_reads_every_record(tree, records, topic):
    old, new = texts(tree, topic)
    apache = avro.io.DatumReader(avro.schema.parse(new), avro.schema.parse(old))
    ours = [record for record in records if record[0] == topic]
    assert {version for _, version, _, _ in ours} == {"3.0", "3.1", "3.2"}
    for _, version, body, data in ours:
        resolved = apache.read(avro.io.BinaryDecoder(BytesIO(data[10:])))
        unresolved = schemaless_reader(BytesIO(data[10:]), load_schema(old))
        exact = schemaless_reader(BytesIO(data[10:]), load_schema(new))
        assert resolved["envelope"] == unresolved["envelope"] == exact["envelope"]
        assert exact["body_v3_2"] == (body if version == "3.2" else None)
        if version == "3.2":
            body.get("Cabecera", {}).pop("Canal", None)
            if total := body.get("Facturas", {}).get("RegistroFin"):
                total["ImporteTotal"] = total.pop("ImporteFinal") * 0
        assert unresolved["body"] == body


def test_the_engine_answers_in_it(tree):
    demo = shutil.copytree(REPOSITORY / "connectors" / "cli" / "demo_inputs", tree / "demo")
    edit(demo / "cupstream.toml", "^", 'format = "3.2"\n')
    command = ("-c", "from connectors.cli.main import main; main()")
    options = ("--config", "demo/cupstream.toml", "--until", "2026-04-30", "--out", "out")
    python(tree, *command, "replay", "demo/timeline.jsonl", *options)
    replies = sorted((tree / "out").rglob("*.xml"))
    verdicts = python(tree, *command, "validate", "--prefer", "3.2", *replies).decode().splitlines()
    assert len(replies) > 10
    assert [line.endswith("format 3.2") for line in verdicts] == [True] * len(replies)


def test_values_that_change_their_type_are_fitted():
    end = {"ImporteTotal": Decimal("1.006"), "TotalRecibos": "many", "FechaValor": [date(2026, 3, 2)]}
    later = Document("3.2", "MensajeFacturacion", {"Facturas": {"RegistroFin": end}})
    fitted = fit_to_body("invoices", later)
    end = fitted.body["Facturas"]["RegistroFin"]
    assert (end["ImporteTotal"], end["TotalRecibos"], end["FechaValor"]) == (Decimal("1.01"), 0, date(2026, 3, 2))
    assert encode_body(fitted)


def test_a_new_root_keeps_its_header(formats):
    header = formats.read(generate("3.1", "MensajeRechazo", 1).encode()).body["Cabecera"]
    fitted = fit_to_body("in.c1", Document("3.2", "MensajeNuevo", {"Cabecera": header, "Nuevo": {}}))
    assert (fitted.version, fitted.root in MESSAGE_TOPICS["in.c1"]) == (IN_BODY[-1], True)
    assert fitted.body["Cabecera"] == header
    assert encode_body(fitted)


def test_no_other_module_knows_a_version_by_its_number():
    number = re.compile("|".join(f"[\"']{re.escape(name)}[\"']" for name in BY_NAME))
    sources = [path for top in ("schemas", "streams", "connectors") for path in (REPOSITORY / top).rglob("*.py")]
    assert [path.name for path in sources if number.search(path.read_text("utf-8"))] == ["versions.py"]
