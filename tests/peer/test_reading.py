"""gestionatr, which retailers use, reads what we write: it parses each message, and every accessor is called."""

import json
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
from lxml import etree

from scripts.peer import ensure_peer
from tests.connectors.inputs import switch
from tests.support import CUPSTREAM, SHARED, need, needs_shared

NO_CHILD = "AttributeError: no such child: {http://localhost/elegibilidad}"
# Accessors that raise on a valid message. Each assumes an element that the official XSD of that message does not
# have. The exception is let pass only where the message really lacks the element.
KNOWN_EXCEPTIONS = {
    # Two header fields of messages to the regions, which no retailer's message has.
    "get_codi_ccaa_emissora": (NO_CHILD + "CodigoEmpresaEmisora", "CodigoEmpresaEmisora"),
    "get_codi_ccaa_desti": (NO_CHILD + "CodigoEmpresaDestino", "CodigoEmpresaDestino"),
    # One class reads all the steps of a process, and these are for another step: a rejection, W1 01 and D1 01.
    "rechazos": (NO_CHILD + "Rechazos", "Rechazos"),
    "lecturas_aportadas": (NO_CHILD + "LecturaAportada", "LecturaAportada"),
    "notificacion_cambios_atr_desde_distribuidor": (
        "TypeError: 'bool' object is not iterable",
        "NotificacionCambiosATRDesdeDistribuidor",
    ),
    # A message that ends a contract gives only its code.
    "contrato.potencias_contratadas": (NO_CHILD + "CondicionesContractuales", "Contrato/{*}CondicionesContractuales"),
}
HEADER = {
    "get_codi_emisor": "CodigoREEEmpresaEmisora",
    "get_codi_destinatari": "CodigoREEEmpresaDestino",
    "codi_sollicitud": "CodigoDeSolicitud",
    "cups": "CUPS",
}


@pytest.fixture(scope="module")
def peer():
    try:
        return ensure_peer()
    except RuntimeError as error:
        return need(False, str(error))


def read_all(peer, folder):
    """Returns the kinds of message that were read."""
    paths = sorted(folder.rglob("outbox/*/*.xml"))
    command = [peer, "-I", Path(__file__).with_name("reader.py")]
    run = subprocess.run(command, input="".join(f"{path}\n" for path in paths), capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    faults = []
    for path, line in zip(paths, run.stdout.splitlines(), strict=True):
        faults += [f"{path.name}: {fault}" for fault in faults_of(json.loads(line), etree.parse(path))]
    assert faults == []
    return {" ".join(path.name.split("_")[1:3]) for path in paths}


def faults_of(seen, xml):
    for accessor, error in seen["errors"].items():
        known, element = KNOWN_EXCEPTIONS.get(accessor, (None, None))
        if error != known or xml.find(f".//{{*}}{element}") is not None:
            yield f"{accessor} raised {error}"
    for accessor, element in HEADER.items():
        if seen["values"].get(accessor) != xml.findtext(f".//{{*}}{element}"):
            yield f"{accessor} is {seen['values'].get(accessor)}"
    reason = xml.findtext(".//{*}CodigoMotivo")
    if reason and reason not in [value for name, value in seen["values"].items() if name.endswith("codigo_motivo")]:
        yield f"no accessor gives the reason {reason}"


def test_the_demos_messages(peer, tmp_path):
    subprocess.run([CUPSTREAM, "demo", "--out", tmp_path / "demo"], check=True, capture_output=True)
    assert {"C1 02", "C1 05", "C1 06", "C1 11", "B1 02", "M1 05", "T1 01", "R1 02"} <= read_all(peer, tmp_path)


@needs_shared
def test_the_conformance_scenarios_messages(peer, tmp_path):
    options = ["--command", shlex.quote(CUPSTREAM), "--format", "3.1", "--keep", tmp_path / "kept"]
    run = subprocess.run([sys.executable, SHARED / "conformance" / "run.py", *options], capture_output=True, text=True)
    assert run.returncode == 0, run.stdout + run.stderr
    assert len({kind.split()[0] for kind in read_all(peer, tmp_path)}) >= 15


def test_a_message_that_it_cannot_parse_is_noticed(peer, tmp_path):
    path = tmp_path / "outbox" / "0701" / "1_C1_01_x.xml"
    path.parent.mkdir(parents=True)
    path.write_bytes(switch(IndActivacion="Z"))
    with pytest.raises(AssertionError, match="parse_xml raised except_f1"):
        read_all(peer, tmp_path)
