"""Invoices that converters read enter the journal exactly as those that the intake reads."""

import signal
import uuid
from contextlib import ExitStack

import pytest

from connectors.intake import converter
from connectors.intake.admission import Admission
from streams import topics
from streams.ports import Output
from tests.connectors.conftest import Site
from tests.connectors.inputs import DISTRIBUTOR, invoice, switch, zipped
from tests.monitoring.service import Service, wait_for
from tests.support import wait_until

GOOD = {f"{number}.xml": invoice(number, number % 7) for number in range(300)}
BAD = {
    "invalid.xml": invoice().replace(b"CodigoDePaso", b"Paso"),
    "a.pdf": b"%PDF",
    "not-ours.xml": invoice(CodigoREEEmpresaEmisora="0998"),
    "request.xml": switch(),
}
LARGE = {"large.xml": invoice(999) + b" " * 300_000}
MIXED = dict([*list(GOOD.items())[:150], *BAD.items(), *LARGE.items(), *list(GOOD.items())[150:]])


@pytest.fixture
def kafka_site(broker, tmp_path):
    with ExitStack() as stack:

        def make(converters="true"):
            name = f"test-{uuid.uuid4().hex[:8]}."
            kafka = f'brokers = ["{broker.address}"]\nprefix = "{name}"\npartitions = 4\nsession_seconds = 4'
            made = Site(tmp_path / name, stack, f"[kafka]\n{kafka}\nconverters = {converters}", {"bulk_batch": 10_000})
            made.runtime.admin.create()
            return made

        yield make


def start_converter(site):
    service = Service(site, "converter")
    wait_until(lambda: "has taken" in service.log.read_text(), "its partitions")
    return service


def take(site, intake, members, name="invoices.zip"):
    goal = sum(intake.counts.values()) + len(members)
    path = site.drop(name, zipped(members), DISTRIBUTOR)
    site.step_until(intake, lambda: sum(intake.counts.values()) == goal and not intake._bulk.head())
    assert not path.exists()


def until_converted(site, intake):
    """A converter that has just joined starts at the end, and may miss the first offers."""
    for number in range(20):
        before = intake.offers.counts["intake"]
        take(site, intake, GOOD, f"trial-{number}.zip")
        if intake.offers.counts["intake"] == before:
            return
    raise AssertionError("no converter takes the offers")


def results(site, name="invoices.zip"):
    """Records that share an instant are in different partitions, so they are put in order by their member's number."""

    def number(record):
        return int(record.id.rpartition(".")[2])

    events = sorted((each for each in site.events() if each.source.startswith(name)), key=number)
    letters = [each for each in site.letters() if each.file.startswith(name)]
    return (
        [
            (number(e), e.source, e.key, m.envelope.digest, m.envelope.original, m.envelope.format, m.body, m.invoice)
            for e in events
            for m in [e.payload]
        ],
        [(number(each), each.file, each.reason, each.detail, each.content) for each in letters],
    )


def test_two_converters_give_what_the_intake_gives_alone(kafka_site):
    plain, site = kafka_site("false"), kafka_site()
    take(plain, plain.intake(), MIXED)
    services, intake = [start_converter(site), start_converter(site)], site.intake()
    site.runtime.append([Output(topic, "other", b"junk") for topic in (topics.TO_CONVERT, topics.CONVERTED)])
    until_converted(site, intake)
    before = dict(intake.offers.counts)
    take(site, intake, MIXED)
    assert results(site) == results(plain)
    assert [len(each) for each in results(site)] == [301, 4]
    # The invalid one is read again for its dead letter, and the large one is never sent.
    assert intake.offers.counts == {"converter": before["converter"] + 302, "intake": before["intake"] + 2}
    for service in services:
        service.stop()


def test_the_intake_goes_on_without_a_converter_and_returns_to_it(kafka_site, caplog):
    site = kafka_site()
    service, intake = start_converter(site), site.intake()
    until_converted(site, intake)
    service.process.send_signal(signal.SIGSTOP)
    before = intake.offers.counts["converter"]
    take(site, intake, GOOD)
    assert intake.offers.counts["converter"] == before
    assert "the intake reads invoices itself" in caplog.text
    assert [source for _, source, *_ in results(site)[0]] == [f"invoices.zip/{name}" for name in GOOD]
    service.process.send_signal(signal.SIGCONT)
    until_converted(site, intake)


def test_a_request_does_not_wait_for_a_converter(kafka_site, monkeypatch):
    monkeypatch.setattr("connectors.intake.offers.PATIENCE_SECONDS", 3600)
    site = kafka_site()
    intake = site.intake()
    site.drop("invoices.zip", zipped(GOOD), DISTRIBUTOR)
    site.step_until(intake, intake.offers.head)
    site.drop("switch.xml", switch())
    site.take_in(intake)
    assert [event.source for event in site.events()] == ["switch.xml"]


@pytest.mark.parametrize("route", ["zip", "files", "posts"])
def test_what_was_offered_and_not_committed_enters_once_after_a_restart(kafka_site, route):
    site = kafka_site()
    start_converter(site)
    if route == "zip":
        site.drop("invoices.zip", zipped(GOOD), DISTRIBUTOR)
    for name, content in GOOD.items() if route != "zip" else ():
        if route == "files":
            site.drop(name, content, DISTRIBUTOR)
        else:
            site.submit("message", content, bulk=True, sender=DISTRIBUTOR)
    first = site.take_in()
    assert not first.counts
    wait_until(lambda: first._bulk.refill() or first._bulk.feed(40, site.clock.now(), 60), "some to be taken")
    first._commit()
    assert 0 < len(site.events()) < len(GOOD) and first.offers.head()
    second = site.intake()
    site.step_until(second, lambda: second.counts[""] + first.counts[""] >= len(GOOD) and not second._bulk.head())
    assert sorted(event.payload.envelope.original for event in site.events()) == sorted(GOOD.values())


def test_a_plain_run_has_a_converter_and_counts_its_work(kafka_site):
    site = kafka_site()
    service = Service(site)
    service.wait_until_ready()
    assert service.get("/livez").json().keys() == {"intake", "worker", "delivery", "converter"}
    wait_until(lambda: "has taken" in service.log.read_text(), "the converter's partitions")
    site.drop("invoices.zip", zipped(GOOD), DISTRIBUTOR)
    wait_for([service], len(GOOD), "conversions_total")
    service.stop()


def test_a_converter_with_other_settings_converts_nothing(new_site, caplog):
    ours, theirs = new_site().config, new_site('format = "3.0"').config
    offer = converter.write_offer(converter.terms(ours), [invoice(), b"<broken"])
    expected = [Admission(ours).convert(invoice()), None]
    assert converter.read_answer(converter.Converter(ours).answer(offer)) == expected
    assert converter.read_answer(converter.Converter(theirs).answer(offer)) == []
    assert "format 3.0" in caplog.text


def test_the_role_is_refused_where_nothing_is_offered(site):
    service = Service(site, "converter")
    assert service.process.wait(60) == 1
    assert "kafka.converters = true" in service.lines()[-1]["message"]
