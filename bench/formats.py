"""Reading and writing one message, beside gestionatr and beside lxml alone."""

from __future__ import annotations

import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import cache, partial

from lxml import etree

from bench.figures import Figure, ratios
from bench.journal import BASE, request
from bench.peer import Peer
from bench.setting import Setting
from bench.stores import OPENING, ordinary_numbers, processed, registration
from connectors.traffic.invoices import billing_message
from connectors.traffic.plan import Plan
from connectors.traffic.population import Point, point_of
from schemas.shapes import root_shape
from schemas.values import Document
from schemas.xsd import locate
from streams import topics


def _home() -> Point:
    return next(point for number in ordinary_numbers() if not (point := point_of(Plan(), number)).company)


def _request(process: str, **wishes: object) -> bytes:
    content = request(process, _home().cups, 1, OPENING, customer_id=_home().holder, **wishes).content
    assert isinstance(content, bytes)
    return content


def sample_switch() -> tuple[bytes, list[Document]]:
    """A C1 01, and the 02 and 11 with which the engine answers it."""
    point = _home()
    _, sent = processed([registration(point.number), request("C1", point.cups, 1, OPENING, customer_id=point.holder)])
    replies = [BASE.wire().decode(each.topic, each.value or b"") for each in sent if each.topic == topics.REPLIES]
    return _request("C1"), [BASE.formats().read(reply.xml) for reply in replies]


def sample_messages() -> dict[str, bytes]:
    invoice = billing_message("F1", _home(), sender=Plan.distributor, code="000000000001", sent_at=OPENING)
    return {
        "C1": _request("C1"),
        "M1": _request("M1", modification="N", powers_w=(5750, 5750), comment="Aumento de potencia."),
        "F1": b"".join(line.lstrip() for line in BASE.formats().write(invoice).splitlines()),
    }


def cpu_microseconds(work: Callable[[], object], seconds: float) -> float:
    work()
    start, count = time.process_time(), 0
    while (spent := time.process_time() - start) < seconds or not count:
        for _ in range(10):
            work()
        count += 10
    return spent / count * 1e6


def _to_avro(xml: bytes) -> bytes:
    return BASE.formats().read_encoded(xml).avro


@cache
def _xsd(version: str, name: str) -> etree.XMLSchema:
    return etree.XMLSchema(file=str(locate(None) / version / name))


def floor_of(xml: bytes) -> Callable[[], object]:
    document = BASE.formats().read(xml)
    shape = root_shape(document.version, document.root)
    assert shape is not None
    schema = _xsd(document.version, shape.xsd)
    return lambda: schema.assertValid(etree.fromstring(xml))


def reading(setting: Setting) -> Iterator[Figure]:
    seconds = setting.sizes.round_ms / 1000
    with Peer() as peer:
        for process, xml in sample_messages().items():
            floor, spent = floor_of(xml), defaultdict[str, list[float]](list)
            theirs = partial(peer.time, seconds, process=process, xml=xml)
            for _ in range(3 * setting.sizes.rounds):
                spent["shipped"].append(theirs(cached=False, values=True) * 1e6)
                spent["floor"].append(cpu_microseconds(floor, seconds))
                spent["ours"].append(cpu_microseconds(partial(_to_avro, xml), seconds))
                spent["cached"].append(theirs(cached=True, values=True) * 1e6)
                spent["parsing"].append(theirs(cached=True) * 1e6)
            name, ours = f"{process} 01", spent["ours"]
            yield Figure(f"read.{process}", f"{name} of {len(xml):,} bytes, to validated Avro", "µs", ours)
            for key, label, target in (
                ("shipped", "speed against gestionatr as shipped", 20),
                ("cached", "against it with the XSD cached", 2.5),
                ("parsing", "against it cached, only parsing and validating", None),
                ("floor", "against the floor, lxml parsing and validating", 0.25),
            ):
                yield Figure(f"read.{process}.{key}", f"{name}: {label}", "×", ratios(spent[key], ours), target)


def writing(setting: Setting) -> Iterator[Figure]:
    seconds, acceptance = setting.sizes.round_ms / 1000, sample_switch()[1][0]
    ours, cached, shipped = [], [], []
    with Peer() as peer:
        for _ in range(3 * setting.sizes.rounds):
            shipped.append(peer.time(seconds, cached=False, replies=[acceptance]) * 1e6)
            ours.append(cpu_microseconds(partial(BASE.formats().write, acceptance), seconds))
            cached.append(peer.time(seconds, cached=True, replies=[acceptance]) * 1e6)
    yield Figure("write", "A validated C1 02", "µs", ours)
    yield Figure("write.shipped", "Speed against gestionatr as shipped", "×", ratios(shipped, ours))
    yield Figure("write.cached", "Against it with the XSD cached", "×", ratios(cached, ours), at_least=50)
