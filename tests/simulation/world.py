"""A few points, their retailers and a back office, making random but mostly sensible moves."""

import json
from datetime import UTC, datetime, timedelta
from functools import cache
from zoneinfo import ZoneInfo

from msgspec.structs import replace

from connectors.intake.admission import Admission, Admitted, Arrival
from connectors.traffic.messages import Wishes, invented_cups, invented_nif, retailer_message
from schemas.records import JournalEvent, Tick
from streams import topics
from streams.config import Config
from streams.journal_settings import write_settings
from streams.keys import EVERY_PARTITION
from streams.rules.core.settings import DeadlineSettings, ReviewCondition
from tests.cluster import Cluster
from tests.simulation import bars, books, mistakes
from tests.simulation.observer import Observer

COR, RETAILERS = "0900", ("0701", "0702", "0703")
POINTS = [invented_cups(number) for number in range(1, 6)]
MEMBERS = POINTS[2:]
CAU = f"{POINTS[2]}0FA000"
ADDRESS = {"province": "28", "municipality": "28079", "postcode": "28001"}
MADRID = ZoneInfo("Europe/Madrid")
CANCELLATIONS = {"C1": "08", "C2": "08", "E1": "08", "E2": "08", "M1": "06", "A3": "06", "B1": "03", "R1": "08"}
PROTECTIONS = ({"essential": True}, {"no_cut": "83"}, {"no_cut": "34"}, {"social_bonus": True})
FAILURES = {"B1": ("32", "83", "64"), "C1": ("C2",), "C2": ("60",), "M1": ("60",), "A3": ("60",)}


@cache
def configuration(version, review, profile):
    policy = review == ("M1", "B1")
    return Config(
        distributor=("0999",),
        reference_retailer=COR,
        format=version,
        review=review,
        review_when=(ReviewCondition(above_w=6000),) if policy else (),
        review_checks=("changed_lately", "nobody_to_call", "sharing_changed_lately") if policy else (),
        deadlines=DeadlineSettings(profile=profile),
    )


class World:
    def __init__(self, random):
        review = random.choice([(), (), ("M1", "B1"), ("C1", "C2", "M1", "A3", "B1")])
        self.config = configuration(random.choice(["3.0", "3.1"]), review, random.choice(["formats", "rd-88-2026"]))
        self.cluster = Cluster(self.config, partitions=3)
        self.seen = Observer(self.cluster)
        self.now = datetime(2026, 3, 2, 9, tzinfo=UTC) + timedelta(days=random.randrange(300))
        self.journal, self.story, self.sent, self.requests = [], [], [], []
        self._admission = Admission(self.config)
        # Most runs crowd onto a point or two, since the hard cases are where processes meet.
        self.busy = random.choice([POINTS[:1], POINTS[:1], POINTS[:2], MEMBERS, MEMBERS, POINTS])
        if random.random() < 0.8:  # Else it begins as a journal of release 0.1.0.
            self._write_settings(self.config)
        for cups in POINTS:
            self.office("supply_point", **_entry(random, cups, self.today))

    @property
    def today(self):
        return self.now.astimezone(MADRID).date()

    def reconfigure(self, random):
        limits = random.choice([{}, {"answer": "1 bd", "field_work": "3 days"}, {"claim_information": "30 hours"}])
        changes = {
            "deadlines": DeadlineSettings(profile=random.choice(["formats", "rd-88-2026"]), limits=limits),
            "holidays": tuple(self.today + timedelta(days=random.randrange(1, 15)) for _ in range(3)),
        }
        self.story.append(f"settings {changes}")
        self._write_settings(replace(self.config, **changes))
        self.cluster.settle()
        self.seen.catch_up()

    def _write_settings(self, config):
        self.now += timedelta(minutes=1)
        self._write("tick", EVERY_PARTITION, Tick(), write_settings(config))

    def switch(self, random):
        changes = random.choice([{}, {}, self._changes(random)])
        conditional = {"despite_non_payment": random.random() < 0.9, "despite_social_bonus": random.random() < 0.9}
        self.request(random, "C2" if changes else "C1", random.choice([*RETAILERS, COR]), **changes, **conditional)

    def modify(self, random):
        self.request(random, "M1", None, **self._changes(random))

    def share(self, random):
        sharing = {"modification": "S", "administrative": random.choice("RU"), "powers_w": (4600, 4600), "cau": CAU}
        process, sender = random.choice([("M1", None)] * 4 + [("C2", random.choice(RETAILERS))])
        self.request(random, process, sender, **sharing)

    def end_or_cut(self, random):
        self.request(random, "B1", None, motive=random.choice(["01", "02", "03", "03", "04"]))

    def contract(self, random):
        vacant = [cups for cups in POINTS if not self.seen.contract(cups)]
        temporary = {"contract_type": "02", "ends_on": self.today + timedelta(days=random.randrange(1, 40))}
        extra = random.choice([{}, {}, temporary, {"cau": CAU}])
        self.request(
            random, "A3", random.choice(RETAILERS), random.choice(vacant or POINTS), powers_w=(3450, 3450), **extra
        )

    def undo(self, random):
        status = random.choice(["activated", "activated", "accepted", "cancelled"])
        cases = [c for c in self.seen.cases.values() if c.process in ("C1", "C2", "M1", "A3") and c.status == status]
        if not cases:
            return
        process, sender, code, cups, customer = self.requests[int(cases[-1].request_code)]
        if process in ("M1", "A3") or random.random() < 0.4:
            self.request(random, "E1", sender, cups, reference=code, customer_id=customer)
        elif random.random() < 0.6:
            self.request(random, "E2", sender, cups, reference=code, motive="01")
        else:
            self.request(random, "E2", random.choice(RETAILERS), cups, reference=code, motive="03")

    def cancel(self, random):
        cases = [case for case in self.seen.in_flight() if case.process in CANCELLATIONS]
        if cases and random.random() < 0.85:
            case = random.choice(cases)
            self.send(case.process, CANCELLATIONS[case.process], case.retailer, case.request_code, case.cups)
        elif past := [each for each in self.requests if each[0] in CANCELLATIONS]:
            process, sender, code, cups, _ = random.choice(past)
            self.send(process, CANCELLATIONS[process], sender, code, cups)

    def answer(self, random):
        answers = {"T1 01": "02", "E2 14": "15", "D1 01": "02", "R1 03": "04", "B1 06": "16"}
        answers |= {f"{process} 03": "13" for process in ("C2", "M1", "A3", "E1", "E2")}
        questions = [reply for reply in self.seen.replies if f"{reply.process} {reply.step}" in answers]
        if questions:
            asked = random.choice(questions[-3:])
            refusals = {"T1": ("E4", "E4", None), "E2": ("J1", "J2", None, None), "D1": ("F1",)}
            step = answers[f"{asked.process} {asked.step}"]
            refusal = random.choice(refusals.get(asked.process, (None,))) if step != "13" else None
            wishes = {"refusal": refusal, "fixed": random.random() < 0.6}
            self.send(asked.process, step, asked.recipient, asked.request_code, asked.cups, **wishes)

    def field_work(self, random):
        late = [order for order in self.seen.orders.values() if order.status == "cancelled"]
        orders = late[-1:] if random.random() < 0.08 else self.seen.open_orders()
        if not orders:
            return
        order = random.choice(orders)
        named = {"cups": order.cups} | random.choice([{"order": order.order}, {"action": order.action}])
        kind = random.choice(["done"] * 5 + ["started", "failed", "incident"])
        if kind == "failed":
            process = "B1" if order.action == "disconnect" else order.process
            named["reason"] = random.choice(FAILURES.get(process, ("99",)))
        elif kind == "incident":
            named["reason"] = "13" if order.action == "disconnect" and random.random() < 0.6 else "09"
        elif kind == "done" and random.random() < 0.3:
            named |= {"on": self.today - timedelta(days=random.randrange(4)), "readings": {"AE": {"91": 2000.5}}}
            named |= random.choice([{}, {"meters": [{"serial": f"N{len(self.story)}", "readings": {"AE": {"91": 0}}}]}])
        self.office(f"work_{kind}", **named)

    def review(self, random):
        cases = [case for case in self.seen.in_flight() if case.status == "held"]
        kind = random.choice(["approve"] * 6 + ["reject"])
        if random.random() < 0.1:
            cases, kind = [case for case in self.seen.in_flight() if case.process not in ("R1", "D1")], "close_case"
        if cases:
            case = random.choice(cases)
            extra = {"verify": random.random() < 0.3} if kind == "approve" else {"reason": "99"}
            self.office(kind, cups=case.cups, retailer=case.retailer, request_code=case.request_code, **extra)

    def distributor(self, random):
        cups, retailer = random.choice(self.busy), random.choice(RETAILERS)
        protection = random.choice([*PROTECTIONS, *[{"essential": False, "no_cut": None, "social_bonus": False}] * 4])
        events = [
            (
                "retailer_disqualified",
                {"retailer": retailer, "transfer_on": self.today + timedelta(days=random.randrange(25))},
            ),
            ("retailer_reinstated", {"retailer": retailer}),
            ("retailer_reinstated", {"retailer": random.choice(RETAILERS)}),
            ("protection_changed", {"cups": cups} | protection),
            ("supply_point", self.marked(cups, random.choice(["02", None]))),
            ("reconnection_ordered", {"cups": cups}),
            ("contract_closed", {"cups": random.choice(POINTS), "motive": "04"}),
            ("change_notice", {"cups": cups, "motive": random.choice(["01", "05", "08", "21"])}),
            ("collective_change", {"cau": CAU, "motive": "22"}),
            ("collective_change", {"cau": CAU, "motive": random.choice(["18", "18", "23"])}),
        ]
        kind, fields = random.choice(events)
        self.office(kind, **fields)

    def marked(self, cups, cause):
        return {"cups": cups, "address": ADDRESS, "voltage": self.seen.entries[cups].voltage, "not_contractable": cause}

    def service(self, random):
        claims = [case for case in self.seen.in_flight() if case.process == "R1"]
        if claims and random.random() < 0.5:
            claim = random.choice(claims)
            named = {
                "cups": claim.cups,
                "retailer": claim.retailer,
                "request_code": claim.request_code,
                "text": "<Sí> & no",
            }
            if random.random() < 0.6:
                self.office("claim_update", kind=random.choice(["01", "02", "03", "04"]), **named)
            else:
                self.office("claim_closed", result="01", **named)
        else:
            process = random.choice(["R1", "W1", "P0"])
            self.request(random, process, None, readings=[random.randrange(900, 4000)], check_holder=True)

    def look_up(self, random):
        self.request(random, "P0", None, check_holder=True)

    def repeat(self, random):
        if self.sent:
            self._enter("again", self._admission.message, *random.choice(self.sent[-5:]))

    def wait(self, random):
        self.pass_days(random.choice([1, 1, 1, 1, 2, 3, 7, 12, 31, 62]))

    def pass_days(self, days):
        self.story.append(f"{days} days pass")
        self.now += timedelta(days=days)
        self._settle()

    def send(self, process, step, sender, code, cups, **wishes):
        message = retailer_message(
            process,
            step,
            Wishes(**wishes),
            sender=sender,
            code=code,
            cups=cups,
            sent_at=self.now,
            version=self.config.format,
        )
        self.sent.append((self.config.formats().write(message), sender))
        self._enter(f"{sender} {process} {step} {code} {cups} {wishes}", self._admission.message, *self.sent[-1])

    def office(self, kind, /, **fields):
        text = json.dumps({"type": kind} | fields, default=str)
        self._enter(text, self._admission.office, text.encode(), None)

    def invoice(self, xml):
        self._enter("an F1", self._admission.message, xml, self.config.distributor[0])

    def request(self, random, process, sender, cups=None, **wishes):
        cups = cups or random.choice(self.busy)
        contract = self.seen.contract(cups)
        sender = sender or (contract.retailer if contract else RETAILERS[0])
        new_holder = wishes.get("administrative") in ("T", "S") or contract is None
        wishes.setdefault("customer_id", invented_nif(random.randrange(1, 99)) if new_holder else contract.holder.id)
        when = random.choice(["A", "A", "L", self.today + timedelta(days=random.randrange(31))])
        code = f"{len(self.requests):012}"
        self.requests.append((process, sender, code, cups, wishes["customer_id"]))
        self.send(process, "01", sender, code, cups, when=when, **wishes)

    def _changes(self, random):
        powers = {"powers_w": (random.choice([3450, 5750, 6900, 6900, 6928, 4321, 9300]),) * 2}
        ends = {"contract_type": "02", "ends_on": self.today + timedelta(days=random.randrange(1, 40))}
        return random.choice(
            [
                {"modification": "N"} | powers,
                {"modification": "N", "voltage": "06"} | powers,
                {"modification": "N", "cau": CAU} | powers,
                {"modification": "A", "administrative": random.choice("TSU")} | powers,
                {"modification": random.choice("MB")} | powers,
                {"modification": "S", "administrative": "T"},
                {"modification": "S", "administrative": "S"},
                {"modification": "S", "administrative": "A", "essential": random.choice([None, "00", "01"])},
                {"modification": "S", "administrative": "F" if self.config.format == "3.1" else "P"} | powers | ends,
            ]
        )

    def _enter(self, telling, admit, content, sender):
        self.now += timedelta(minutes=7)
        self.story.append(f"{self.now.astimezone(MADRID):%a %F %R} {telling}")
        arrival = Arrival(id=f"e{len(self.journal)}", received_at=self.now, sender=sender)
        admitted = admit(arrival, content)
        assert isinstance(admitted, Admitted), admitted.detail
        self._write(arrival.id, admitted.key, admitted.payload)
        self._settle()

    def _settle(self):
        self._write("tick", EVERY_PARTITION, Tick())
        self.cluster.settle()
        self.seen.catch_up()

    def _write(self, event_id, key, payload, source=""):
        event = JournalEvent(id=event_id, key=key, at=self.now, received_at=self.now, source=source, payload=payload)
        self.journal.append((key, self.config.wire().encode(topics.JOURNAL, event), payload == Tick() and not source))
        self.cluster.append(*self.journal[-1][:2])


# Each as often as it is listed.
MOVES = (
    World.reconfigure,
    World.look_up,
    *[bars.bar_point, bars.cut_or_lift, bars.bar_retailer],
    *[books.read_meter, books.send_final_invoices, books.agree_on_shares],
    *[mistakes.misreport, mistakes.misreport, mistakes.close_tasks, mistakes.misbill],
    *[World.switch, World.end_or_cut, World.undo, World.review] * 3,
    *[World.field_work, World.wait, World.answer] * 5,
    *[World.modify, World.distributor, World.contract] * 2,
    *[World.share, World.cancel, World.service, World.repeat],
)


def _entry(random, cups, today):
    contract = {
        "retailer": random.choice(RETAILERS),
        "holder": {"id": invented_nif(100 + POINTS.index(cups))},
        "tariff": "018",
        "powers_w": [4600, 4600],
        "essential": random.random() < 0.1,
        "social_bonus": random.random() < 0.2,
        "starts_on": today - timedelta(days=400),
        "self_consumption": {"cau": CAU, "type": "12", "subsection": "21", "collective": True}
        if cups in MEMBERS
        else None,
    }
    if contract["social_bonus"] and random.random() < 0.8:
        contract["retailer"] = COR
    meter = {"dials": 6, "read_on": today - timedelta(days=10), "readings": {"AE": {"91": 1000, "92": 1000}}}
    return {
        "cups": cups,
        "address": ADDRESS,
        "voltage": "02",
        "max_power_w": 9200,
        "remote_managed": random.random() < 0.7,
        "meter": random.choice([meter, meter, None]),
        "contract": contract,
        "rights": random.choice([None, *[{"access_w": 4600, "extension_w": 9200}] * 2]),
        "supplied_since": random.choice([None, "1990-01-01"]),
    }
