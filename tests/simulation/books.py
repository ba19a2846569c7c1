"""The distributor's own side of a simulation: rights, charges, readings, notices and coefficients."""

import io
from collections import defaultdict
from datetime import date, timedelta

from lxml import etree

from connectors.register.exporting import Exported, write_csv
from connectors.register.rows import read_rows
from streams import topics
from tests.rules.invoices import invoice_xml

CHANGES = ("contract_started", "contract_changed", "contract_ended")


class Books:
    """What must always be true of it."""

    def __init__(self):
        self.requests, self.unbilled, self.concepts = {}, {}, set()
        self._first_rights, self._access_charged = {}, defaultdict(int)
        self._charged, self._promised, self._read, self._void = set(), set(), set(), set()
        self._notices, self._told_outgoing = defaultdict(list), defaultdict(list)
        self._shares = defaultdict(dict)
        self._terms, self._entries, self._look_ups, self._to_verify = {}, {}, [], set()
        self._exported = {}
        self.checked = set()  # The rarer invariants that have had something to check.

    def take(self, topic, record):
        if topic == topics.BILLING:
            self._on_billing(record)
        elif topic == topics.READING_REQUESTS:
            last = self.requests.get(record.request)
            assert (record.state == "requested") != (last is not None and last.state == "requested"), record
            self.requests[record.request] = record
        elif topic == topics.CONSUMER_NOTICES:
            assert record.contacts, record
            self._notices[record.case].append((record.kind, record.at))
        elif topic == topics.REPLIES and record.process in ("C1", "C2"):
            kinds = {"11": "accepted", "06": "activated", "10": "cancelled", "12": "cancelled"}
            if record.step in kinds:
                self._told_outgoing[record.case].append((f"switch_{kinds[record.step]}", record.at))
        elif topic == topics.REPLIES and record.process == "P0" and not record.rejection:
            self._look_ups.append(record)
        elif topic == topics.ORDERS and record.state == "issued":
            self._on_order(record)
        elif topic == topics.POINTS:
            self.unbilled[record.cups] = record.unbilled
            self._exported[record.cups] = Exported(record.json, record.suspended)
            for each in record.unbilled:
                if each.deadline:  # It runs out at the end of the 21st day after the switch, in Madrid.
                    assert each.deadline.due_at.date() == each.last_day + timedelta(days=22), each
                    self.checked.add("21 days")

    def check(self, entries):
        assert self._notices == self._told_outgoing, "the consumer hears when the outgoing retailer does"
        assert self._promised == self.requests.keys()
        answered = {name for name, each in self.requests.items() if each.state == "answered"}
        assert answered - self._void <= self._read <= answered
        assert all(sum(members.values()) <= 10**6 for members in self._shares.values()), self._shares
        while self._look_ups:
            reply = self._look_ups.pop()
            self._check_look_up(reply, entries[reply.cups])
        for cups, entry in entries.items():
            first = self._first_rights.setdefault(cups, entry.rights)
            assert (first is None) == (entry.rights is None)
            if first and entry.contract and entry.contract.type == "01":
                assert max(entry.contract.powers_w) <= min(entry.rights.access_w, entry.rights.extension_w), entry
            assert not first or entry.contract or entry.rights.expires_on, "rights with no contract must lapse"
            # No run is long enough for rights to lapse.
            assert self._access_charged[cups] == (entry.rights.access_w - first.access_w if first else 0)
            for share in entry.shares:
                assert self._shares[share.applies_on][cups] == share.coefficients[0] * 10**6

    def check_export(self):
        """SIPS, read again, gives the register that it came from."""
        out = io.StringIO()
        write_csv(self._exported.values(), out)
        lines = enumerate(out.getvalue().removeprefix("\ufeff").splitlines(keepends=True), 1)
        for row, (cups, exported) in zip(read_rows(lines, date(2030, 1, 1)), self._exported.items(), strict=True):
            assert _in_sips(row.event.point) == _in_sips(self._entries[cups]), row
            assert bool(row.event.handover) == exported.suspended, row

    def note_entry(self, entry):
        old, self._entries[entry.cups] = self._entries.get(entry.cups), entry
        was, now = old and old.contract, entry.contract
        same_holder = was and now and was.holder.id == now.holder.id
        if same_holder and was.essential and now.essential and was.retailer != now.retailer:
            assert was.essential_changed_on == now.essential_changed_on, entry
            self.checked.add("essential")

    def _check_look_up(self, reply, entry):
        if entry.rights:
            root = etree.fromstring(reply.xml)
            told = [int(root.findtext(f".//{{*}}{name}")) for name in ("DerechoAcceso", "DerechosExtension")]
            assert told == [entry.rights.access_w, entry.rights.extension_w], reply
            self.checked.add("look-up")

    def _on_order(self, order):
        entry = self._entries[order.cups]
        assert order.contacts, order
        if order.process in ("C2", "M1") and entry.contract and not entry.contract.powers_before_minimum_w:
            old = entry.supplied_since is not None and entry.supplied_since.year < 2000
            if old and max(order.powers_w) > max(entry.contract.powers_w):
                assert order.verify and order.site_visit, order
                self.checked.add("verification")
        if order.verify:
            self._to_verify.add(order.case)

    def _follow_terms(self, event):
        """Billing can keep each contract from its events alone. Coefficients have events of their own."""
        known = self._terms.get(event.cups)
        if event.before and known:
            assert _priced(event.before) == _priced(known), event
            self.checked.add("terms")
        if event.kind in CHANGES:
            assert bool(event.before) == (event.kind != "contract_started"), event
            assert bool(event.after) == (event.kind != "contract_ended"), event
            assert (event.after or event.before).powers_w == event.powers_w, event
            self._terms[event.cups] = event.after

    def _on_billing(self, event):
        self._follow_terms(event)
        if event.retracts:
            self._on_compensation(event)
        elif event.kind == "charge":
            assert (event.case, event.concept) not in self._charged, "charged twice"
            assert bool(event.watts) == (event.concept in ("02", "03", "88", "89")), event
            assert event.concept != "05" or event.case in self._to_verify, "charged for a visit never ordered"
            self._charged.add((event.case, event.concept))
            self.concepts.add(event.concept)
            self._access_charged[event.cups] += event.watts if event.concept in ("03", "89") else 0
        elif event.kind == "closing_reading":
            assert event.reading_request not in self._read and event.read_on >= event.on - timedelta(days=1)
            self._read.add(event.reading_request)
        elif event.kind == "sharing_changed":
            self._shares[event.on][event.cups] = event.share.millionths[0]
        elif event.kind in CHANGES:
            repriced = event.kind != "contract_changed" or event.before.powers_w != event.after.powers_w
            assert not repriced or event.reading_request or event.read_on >= event.on, "no reading, and none asked for"
            self._promised |= {event.reading_request} - {None}

    def _on_compensation(self, event):
        if event.kind == "charge_cancelled":
            self._charged.remove((event.case, event.concept))
            self._access_charged[event.cups] -= event.watts if event.concept in ("03", "89") else 0
        elif event.kind == "closing_reading_cancelled":
            self._read.remove(event.reading_request)
            self._void.add(event.reading_request)


def read_meter(world, random):
    if waiting := [each for each in world.seen.books.requests.values() if each.state == "requested"]:
        request = random.choice(waiting)
        read_on = random.choice([request.on, request.on, world.today])
        world.office("meter_reading", cups=request.cups, read_on=read_on, readings={"AE": {"91": 2500}})


def send_final_invoices(world, random=None):
    for cups, contracts in list(world.seen.books.unbilled.items()):
        for each in contracts:
            if random is None or random.random() < 0.6:
                xml = invoice_xml(world.config, each.retailer, each.last_day, len(world.journal), cups=cups)
                world.invoice(xml)


def agree_on_shares(world, random):
    members = sorted(cups for cups, entry in world.seen.entries.items() if entry.contract)
    cau = next((each.contract.collective_cau for each in world.seen.entries.values() if _is_member(each)), None)
    if cau and len(members) > 1:
        first, second = random.sample(members, 2)
        applies_on = random.choice([None, world.today + timedelta(days=random.randrange(-20, 20))])
        world.office("sharing_agreement", cau=cau, coefficients={first: 0.25, second: 0.75}, applies_on=applies_on)


def _in_sips(entry):
    contract = entry.contract
    terms = contract and (contract.retailer, contract.holder.id, contract.powers_w, contract.essential)
    return entry.rights, entry.supplied_since, entry.last_change_on, entry.not_contractable, terms


def _priced(terms):
    return terms.holder_id, terms.type, terms.tariff, terms.powers_w, terms.self_consumption


def _is_member(entry):
    return entry.contract and entry.contract.collective_cau
