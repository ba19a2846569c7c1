"""F1 and Q1 in bulk, from the billing system's folder to the retailer's."""

import json
import re
import subprocess
import sys
from contextlib import closing
from datetime import UTC, datetime, timedelta
from decimal import Decimal

import pytest

from connectors.replay import MessageEntry, OfficeEntry, Player
from streams.processor import Processor
from streams.runtime import drain
from tests.billing import backlog
from tests.billing.backlog import bill
from tests.connectors.inputs import DISTRIBUTOR, NEW, OLD, cups, supply_point, switch, zipped
from tests.support import REPOSITORY, wait_until

MONDAY = datetime(2026, 3, 2, 9, tzinfo=UTC)


def amount(xml):
    return Decimal(re.search(rb"<ImporteTotal>(.*?)<", xml)[1].decode())


def typed_invoices(site):
    with closing(site.runtime.reader(["invoices"])) as reader:
        return [(each.key, *site.config.wire().decode_message("invoices", each.value)) for each in drain(reader)]


def test_invoices_reach_their_retailer_once_and_a_payment_overtakes_a_backlog(either_site):
    site = either_site
    backlog.start_with_cut_points(site)
    # Spellings that any parsing and writing would lose.
    windows = b"\xef\xbb\xbf" + bill(site.config, "F1", 1, "000000900001").replace(b"><", b">\r\n<") + b"<!-- x -->"
    readings, other = bill(site.config, "Q1", 2, "000000900002"), bill(site.config, "F1", 3, "000000900003")
    stranger = bill(site.config, "F1", 4, "000000900004", retailer=NEW)
    site.drop("one.xml", windows, DISTRIBUTOR)
    members = {"again.xml": windows, "q1.xml": readings, "f1.xml": other, "f1 copy.xml": other, "no.xml": stranger}
    site.drop("more.zip", zipped(members | {"invalid.xml": other.replace(b"TipoMoneda", b"Moneda")}), DISTRIBUTOR)

    wait_until(lambda: len(site.letters()) == 2, "the two refusals")
    site.runtime.settle()
    site.wait_for_outbox(3)
    assert sorted(letter.reason for letter in site.letters()) == ["invalid", "wrong_recipient"]
    assert sorted(path.read_bytes() for path in site.outbox(OLD)) == sorted([windows, readings, other])
    published = {key: (envelope, document) for key, envelope, document in typed_invoices(site)}
    assert len(typed_invoices(site)) == 3
    assert [published[cups(number)][0].original for number in (1, 2, 3)] == [windows, readings, other]
    assert published[cups(1)][1].body["Facturas"]["RegistroFin"]["ImporteTotal"] == amount(windows)
    assert sorted(event.cups for event in site.read("billing") if event.kind == "invoice_delivered") == [
        cups(1),
        cups(3),
    ]

    count, billing = 6000, site.stack.enter_context(closing(site.runtime.reader(["billing"], "end")))
    (backlog.prepare(site, count, as_files=False) / "night.zip").rename(site.config.inbox / DISTRIBUTOR / "night.zip")
    wait_until(lambda: billing.poll(1, 0.1), "the night's first invoice")
    with closing(site.runtime.reader(["orders"], "end")) as orders:
        backlog.pay(site, orders, 1)
    # Counted in invoices, since seconds depend on the machine's load.
    (order,) = site.read("orders")
    assert sum(event.at < order.at for event in site.read("billing")) < count / 2


class Rows(dict):
    put, delete = dict.__setitem__, lambda self, key: self.pop(key, None)

    def scan(self, start, stop, limit):
        return sorted(row for row in self.items() if start <= row[0] < stop)[:limit]


def test_invoices_leave_a_points_state_as_it_was(site):
    rows = Rows()
    processor = Processor(site.config, rows)
    with closing(Player(site.runtime)) as player, closing(site.runtime.reader(["journal"])) as journal:

        def state_at(moment):
            player.advance(moment)
            for record in drain(journal):
                processor.apply(record.value)
            while processor.busy:
                processor.sweep()
            return {key: value for key, value in rows.items() if cups(1).encode() in key}

        player.play(OfficeEntry(MONDAY, json.dumps(supply_point(1))))
        before = state_at(MONDAY)
        for number in range(40):
            xml = bill(site.config, "F1", 1, f"{number:012}")
            player.play(MessageEntry(MONDAY + timedelta(hours=1), DISTRIBUTOR, "f1.xml", xml))
        meanwhile = state_at(MONDAY + timedelta(days=89))
        assert len(typed_invoices(site)) == 40
        assert before.items() < meanwhile.items()  # Only their identities and their book are added.
        later = state_at(MONDAY + timedelta(days=91))
        assert later.pop(b"f" + cups(1).encode()) and later == before


# With None in its place, importing any package of ours fails.
WITHOUT_CUPSTREAM = (
    "import runpy, sys; sys.modules.update(dict.fromkeys(['schemas', 'streams', 'connectors', 'lxml', 'msgspec']));"
    "sys.argv.pop(0); runpy.run_path(sys.argv[0], run_name='__main__')"
)


@pytest.mark.parametrize("either_site", [pytest.param("kafka", marks=pytest.mark.kafka)], indirect=True)
def test_the_example_subscriber_totals_invoices_and_follows_contracts(either_site):
    site, thursday = either_site, MONDAY + timedelta(days=3)
    site.start("--role", "worker")
    invoices = [(OLD, bill(site.config, "F1", number, f"{number:012}")) for number in range(1, 9)]
    invoices += [(NEW, bill(site.config, "F1", number, f"{number + 10:012}", NEW)) for number in (1, 2)]
    credit = re.sub(rb"(<(?:ImporteTotal|ImporteTotalFactura)>)", rb"\1-", bill(site.config, "F1", 8, "000000000099"))
    invoices.append((OLD, credit))
    with closing(Player(site.runtime)) as player:
        for number in range(1, 9):
            player.play(OfficeEntry(MONDAY, json.dumps(supply_point(number))))
        for number in (1, 2):
            player.play(MessageEntry(MONDAY, NEW, "c1.xml", switch(number)))
        player.play(OfficeEntry(thursday, json.dumps({"type": "contract_closed", "cups": cups(2), "motive": "01"})))
        for xml in [xml for _, xml in invoices] + [invoices[0][1], bill(site.config, "Q1", 3)]:
            player.play(MessageEntry(thursday, DISTRIBUTOR, "bill.xml", xml))
        player.advance(thursday)
    assert site.letters() == []

    kafka = site.config.kafka
    arguments = [kafka.brokers[0], REPOSITORY / "schemas" / "avro", "--prefix", kafka.prefix]
    command = [sys.executable, "-c", WITHOUT_CUPSTREAM, REPOSITORY / "examples" / "billing" / "consumer.py", *arguments]
    report = json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE, timeout=120).stdout)

    assert amount(credit) < 0
    totals = {who: str(sum(amount(xml) for to, xml in invoices if to == who)) for who in (OLD, NEW)}
    assert report["invoiced"] == totals
    assert {point: (each["retailer"], each["on"]) for point, each in report["contracts"].items()} == {
        cups(1): (NEW, "2026-03-03")
    }


def test_the_embedded_feed_is_read_on_from_a_position(site):
    with closing(Player(site.runtime)) as player:
        player.play(OfficeEntry(MONDAY, json.dumps(supply_point(1))))
        player.play(MessageEntry(MONDAY, NEW, "c1.xml", switch(1)))
        player.advance(MONDAY + timedelta(days=1))
    ended, started = map(json.loads, site.cli("tail", "billing").stdout.splitlines())
    assert [(each["value"]["kind"], each["value"]["on"]) for each in (ended, started)] == [
        ("contract_ended", "2026-03-02"),
        ("contract_started", "2026-03-03"),
    ]
    assert json.loads(site.cli("tail", "billing", "--from", ended["next"]).stdout) == started
