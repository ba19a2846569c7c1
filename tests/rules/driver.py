"""Plays real XML and back-office events through the admission and the processor, over a store in memory.

Every action returns the `News` that it caused, which compares with a comma-separated text, in any order:

    B C1 02        a message for retailer B            +cut 06-02    an order issued, and its planned date
    B C1 02 !38    a rejection, with its reason        -cut          an order cancelled
    A@2 D1 01      about point 2 instead of point 1    anomaly       dead no_such_case

Days are in 2026 unless written whole. A test starts at 10:00 on Monday 1 June, with no holiday for ten weeks: the
5th business day is 06-08, the 10th 06-15 and the 15th 06-22.
"""

import json
import re
from datetime import UTC, date, datetime, time, timedelta
from functools import cache
from itertools import count
from zoneinfo import ZoneInfo

import msgspec
from lxml import etree

from connectors.intake.admission import Admission, Arrival
from connectors.traffic.messages import Wishes, invented_cups, invented_nif, retailer_message
from schemas.records import DeadLetter, JournalEvent, Tick
from streams import topics
from streams.config import Config
from streams.journal_settings import write_settings
from streams.keys import EVERY_PARTITION
from tests.cluster import Cluster
from tests.rules.invoices import invoice_xml

A, B, C, COR, DISTRIBUTOR = "1001", "1002", "1003", "0900", "0999"
NAMES = {A: "A", B: "B", C: "C", COR: "COR"}
HOLDER, STRANGER, MISTYPED = invented_nif(4711), invented_nif(815), "00004711A"
FIRST_NAME, SURNAME, PHONE = "Remedios", "Peñalver", "655443322"
POWERS, MORE_POWER = (3300, 3300), (5750, 5750)
CAU = f"{invented_cups(1)}0FA000"
COLLECTIVE = {"cau": CAU, "type": "12", "subsection": "21", "collective": True}
ADDRESS = {"province": "28", "municipality": "28079", "postcode": "28012", "street": "Olmo", "number": "7"}
MADRID = ZoneInfo("Europe/Madrid")
INSTANT = timedelta(microseconds=1)
_CONTRACT_FIELDS = {"retailer", "holder", "type", "tariff", "powers_w", "essential", "no_cut", "social_bonus"}
_CONTRACT_FIELDS |= {"ends_on", "self_consumption", "powers_changed_on", "starts_on", "non_interruptible"}
_CONTRACT_FIELDS |= {"billing_period", "power_control", "minimum_supply_since", "sharing_changed_on", "waived_end"}
_CANCELLATIONS = {"M1": "06", "A3": "06", "B1": "03"}


def day(text):
    return date.fromisoformat(text if len(text) == 10 else f"2026-{text}")


def short(value):
    return str(value).removeprefix("2026-")


def entry(number=1, **changes):
    """A remotely managed home with retailer A. A field of the contract can be changed by its own name."""
    holder = {"id": HOLDER, "first_name": FIRST_NAME, "surname": SURNAME, "phone": PHONE}
    contract = {"code": f"70{number}", "retailer": A, "holder": holder, "tariff": "018", "powers_w": POWERS}
    contract |= {name: changes.pop(name) for name in _CONTRACT_FIELDS & set(changes)}
    meter = {"dials": 5, "serial": "OLD1", "read_on": "2026-05-20", "readings": {"AE": {"91": 700, "92": 800}}}
    point = {"cups": invented_cups(number), "address": ADDRESS, "voltage": "02", "max_power_w": 9200}
    return point | {"remote_managed": True, "reading_day": 20, "meter": meter, "contract": contract} | changes


@cache
def _config(settings):
    return msgspec.json.decode(settings, type=Config)


class Message:
    """A reply, read from its XML. `message["A/B"]` is the text of the first B in an A."""

    def __init__(self, reply):
        self.reply, self.root = reply, etree.fromstring(reply.xml)
        self.code, self.reason = self["CodigoDeSolicitud"], self["Rechazo/CodigoMotivo"]
        number = int(self["CUPS"][6:18]) if self["CUPS"] else 1
        who = NAMES.get(to := self["CodigoREEEmpresaDestino"], to) + (f"@{number}" if number != 1 else "")
        self.name = f"{who} {self['CodigoDelProceso']} {self['CodigoDePaso']}"

    def all(self, path):
        return [found.text for found in self.root.iterfind(".//{*}" + path.replace("/", "/{*}"))]

    def __getitem__(self, path):
        return next(iter(self.all(path)), None)

    def _day(self, *paths):
        return short(next(filter(None, (self[path] for path in paths))))

    @property
    def planned(self):
        return self._day("FechaActivacionPrevista", "FechaPrevistaAccion", "FechaPrevistaAplicacionCambioATR")

    @property
    def plan(self):
        return f"{self.planned} {self['TipoActivacionPrevista']}"

    @property
    def date(self):
        return self._day("DatosActivacion/Fecha", "FechaActivacion")

    @property
    def powers(self):
        return tuple(map(int, self.all("PotenciasContratadas/Potencia")))


class News:
    def __init__(self, records):
        self._records = records
        self.messages = [Message(reply) for reply in self.of(topics.REPLIES)]
        self.orders = self.of(topics.ORDERS)
        self.dead = self.of(topics.DEAD_LETTERS)

    def of(self, topic):
        return [record for name, record in self._records if name == topic]

    def __getitem__(self, name):
        (message,) = (message for message in self.messages if message.name == name)
        return message

    @property
    def billing(self):
        """Less the charges."""
        events = (each for each in self.of(topics.BILLING) if each.kind != "charge")
        return [f"{e.kind} {NAMES.get(e.retailer, e.retailer)} {short(e.on)}" for e in events]

    @property
    def charges(self):
        """Each one's payer, concept and any watts."""
        charges = (each for each in self.of(topics.BILLING) if each.kind == "charge")
        return [f"{NAMES[e.retailer]} {e.concept}" + (f" {e.watts}" if e.watts else "") for e in charges]

    @property
    def alerts(self):
        """Those of deadlines, with the time in Madrid."""
        alerts = (alert for alert in self.of(topics.ALERTS) if alert.level != "anomaly")
        return [f"{a.level} {a.deadline} {a.at.astimezone(MADRID):%m-%d %H:%M}".removesuffix(" 00:00") for a in alerts]

    @property
    def lines(self):
        lines = [message.name + (f" !{message.reason}" if message.reason else "") for message in self.messages]
        lines += [f"+{order.action} {short(order.planned_on)}" for order in self.orders if order.state == "issued"]
        lines += [f"-{order.action}" for order in self.orders if order.state == "cancelled"]
        lines += ["anomaly" for alert in self.of(topics.ALERTS) if alert.level == "anomaly"]
        return sorted(lines + [f"dead {letter.reason}" for letter in self.dead])

    def __eq__(self, expected):
        return self.lines == sorted(filter(None, expected.split(", ")))

    def __contains__(self, line):
        return line in self.lines

    def __repr__(self):
        return repr(", ".join(self.lines + [letter.detail for letter in self.dead]))


class Grid:
    """A distributor with one point, made by `entry(**point)`. `settings` are keys of the configuration."""

    def __init__(self, *, start="06-01", partitions=1, settings=None, **point):
        own = {"distributor": [DISTRIBUTOR], "reference_retailer": COR} | (settings or {})
        self.config = _config(json.dumps(own, sort_keys=True))
        self.now = datetime.combine(day(start), time(10), MADRID).astimezone(UTC)
        self.codes = {}  # The latest request code of each process, whoever began it.
        self._admission, self._wire = Admission(self.config), self.config.wire()
        self.cluster = Cluster(self.config, partitions)
        self._numbers, self._records = count(1), []
        assert self.register(**point) == ""

    def restart(self):
        self.cluster.restart()

    def reconfigure(self, **settings):
        """The intake restarts with other settings, and the workers keep their file."""
        own = {"distributor": [DISTRIBUTOR], "reference_retailer": COR} | settings
        self.config = _config(json.dumps(own, sort_keys=True))
        return self._tick(self.now, write_settings(self.config))

    def xml(self, sender, what, *, code=None, point=1, cups=None, header=None, sent_at=None, xml=None, **wishes):
        """`what` is "C1 08", or "C1" for its step 01. Later steps take the process's latest code.

        `xml` sets elements that `Wishes` lacks, by their path in the body: {"DatosSolicitud/CNAE": "0000"}.
        """
        process, step = (*what.split(), "01")[:2]
        if code is None:
            code = self.codes.get(process, "999999999999") if step != "01" else f"{next(self._numbers):012}"
        if step == "01":
            self.codes[process] = code
        if "undoes" in wishes:
            wishes["reference"] = self.codes[wishes.pop("undoes")]
        for name in ("when", "ends_on", "read_on"):
            if len(wishes.get(name, "")) > 1:
                wishes[name] = day(wishes[name])
        wishes.setdefault("customer_id", STRANGER if wishes.get("administrative") in ("T", "S") else HOLDER)
        document = retailer_message(
            process,
            step,
            Wishes(**wishes),
            sender=sender,
            code=code,
            cups=cups or (invented_cups(point) if point else None),
            sent_at=sent_at or self.now + timedelta(seconds=next(self._numbers)),
            **{"version": self.config.format} | (header or {}),
        )
        for path, value in (xml or {}).items():
            *parents, name = path.split("/")
            block = list(document.body.values())[-1]
            for parent in parents:
                block[parent] = dict(block.get(parent) or {})
                block = block[parent]
            block[name] = value
        return self.config.formats().write(document)

    def send(self, sender, what, **details):
        return self.receive(sender, self.xml(sender, what, **details))

    def cancel(self, sender, process, **details):
        return self.send(sender, f"{process} {_CANCELLATIONS.get(process, '08')}", **details)

    def invoice(self, retailer, last_day, process="F1", kind="N"):
        """For the 30 days up to that one."""
        return self.receive(
            DISTRIBUTOR, invoice_xml(self.config, retailer, day(last_day), next(self._numbers), process, kind)
        )

    def receive(self, sender, content):
        return self._admit(self._admission.message(self._arrival(sender=sender), content))

    def office(self, event, /, *, point=1, **fields):
        fields = {name: day(v) if re.search(r"(^|_)on$", name) and v else v for name, v in fields.items()}
        content = {"type": event} | ({"cups": invented_cups(point)} if point else {}) | fields
        return self._admit(self._admission.office(self._arrival(), msgspec.json.encode(content)))

    def register(self, number=1, **changes):
        return self.office("supply_point", point=None, **entry(number, **changes))

    def crew(self, result, action, reason=None, **fields):
        return self.office(f"work_{result}", action=action, **({"reason": reason} if reason else {}) | fields)

    def decide(self, event, retailer, process, *, code=None, **fields):
        return self.office(event, retailer=retailer, request_code=code or self.codes[process], **fields)

    def disqualify(self, retailer, transfer_on):
        return self.office("retailer_disqualified", point=None, retailer=retailer, transfer_on=transfer_on)

    def reinstate(self, retailer):
        return self.office("retailer_reinstated", point=None, retailer=retailer)

    def retry(self, letter):
        arrival = self._arrival(sender=letter.sender, retry_of=letter.id, received_at=letter.received_at)
        admit = self._admission.message if letter.kind == "message" else self._admission.office
        return self._admit(admit(arrival, letter.content))

    def run(self, until, hour="10:00"):
        """Lets time pass, up to and including that moment in Madrid."""
        return self._tick(datetime.combine(day(until), time.fromisoformat(hour), MADRID))

    def on(self, until, hour="10:00"):
        """The same, where nothing but alerts of deadlines may happen meanwhile."""
        news = self.run(until, hour)
        assert news == "", f"before {until} {hour}: {news}"
        return self

    def dawn(self, of):
        """What happens at 00:00 of a day, where nothing may happen earlier. The clock then stands at 10:00."""
        early = self._tick(datetime.combine(day(of), time(), MADRID) - INSTANT)
        assert early == "", f"before {of}: {early}"
        news = self.run(of, "00:00")
        self.on(of)
        return news

    @property
    def history(self):
        return News(self._records)

    def case(self, process):
        """The latest record of the process's latest case."""
        cases = {case.id: case for case in self.history.of(topics.CASES) if case.process == process}
        return list(cases.values())[-1]

    def point(self, number=1):
        records = [record for record in self.history.of(topics.POINTS) if record.cups[:20] == invented_cups(number)]
        return json.loads(records[-1].json)

    def _arrival(self, **fields):
        return Arrival(**{"id": f"e{next(self._numbers)}", "received_at": self.now} | fields)

    def _tick(self, through, source=""):
        at = through.astimezone(UTC)
        assert at >= self.now - INSTANT, "time does not go back"
        self.now = at + INSTANT
        return self._play(
            JournalEvent(id="tick", key=EVERY_PARTITION, at=at, received_at=at, source=source, payload=Tick())
        )

    def _admit(self, outcome):
        if isinstance(outcome, DeadLetter):
            self._records.append((topics.DEAD_LETTERS, outcome))
            return News(self._records[-1:])
        arrival = outcome.arrival
        origin = {"id": arrival.id, "received_at": arrival.received_at, "retry_of": arrival.retry_of}
        news = self._play(JournalEvent(key=outcome.key, at=self.now, payload=outcome.payload, **origin))
        later = self._tick(self.now)  # A collective acts only once every partition has passed the moment.
        return News(news._records + later._records)

    def _play(self, event):
        first = len(self._records)
        self.cluster.append(event.key, self._wire.encode(topics.JOURNAL, event))
        self.cluster.settle()
        for output in self.cluster.outputs:
            self._record(output)
        self.cluster.outputs.clear()
        return News(self._records[first:])

    def _record(self, output):
        if output.topic == topics.INVOICES:
            self._records.append((output.topic, output.value))
        else:
            record = self._wire.decode(output.topic, output.value)
            self._records.append((output.topic, record))
            if output.topic == topics.REPLIES:
                self._check(record)

    def _check(self, reply):
        """What holds for every reply of every test."""
        assert self.config.formats().read(reply.xml).version == self.config.format
        message = Message(reply)
        assert message["CodigoREEEmpresaEmisora"] in self.config.distributor
        assert (message["CodigoREEEmpresaDestino"], message.reason) == (reply.recipient, reply.rejection)
        if message.reason:
            assert re.search(r"(?i)\b(el|la|los|las|un|una|de|en|no|se|ya)\b", message["Comentarios"]), "not Spanish"
            assert not [secret for secret in (HOLDER, FIRST_NAME, SURNAME, PHONE) if secret in reply.xml.decode()]
        if reply.step == "01":
            self.codes[reply.process] = message.code
