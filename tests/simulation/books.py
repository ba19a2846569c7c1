"""The distributor's own side of a simulation: rights, charges, readings, notices and coefficients."""

from collections import defaultdict
from datetime import timedelta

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
        elif topic == topics.POINTS:
            self.unbilled[record.cups] = record.unbilled

    def check(self, entries):
        assert self._notices == self._told_outgoing, "the consumer hears when the outgoing retailer does"
        assert self._promised == self.requests.keys()
        answered = {name for name, each in self.requests.items() if each.state == "answered"}
        assert answered - self._void <= self._read <= answered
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

    def _on_billing(self, event):
        if event.retracts:
            self._on_compensation(event)
        elif event.kind == "charge":
            assert (event.case, event.concept) not in self._charged, "charged twice"
            assert bool(event.watts) == (event.concept in ("02", "03", "88", "89")), event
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


def _is_member(entry):
    return entry.contract and entry.contract.collective_cau
