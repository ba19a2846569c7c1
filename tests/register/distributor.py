"""One point on a clock that the test moves, fed by the import's own reader."""

import json
from datetime import datetime, time
from zoneinfo import ZoneInfo

import msgspec

from connectors.replay import MessageEntry, OfficeEntry, Player
from connectors.traffic.messages import Wishes, retailer_message
from schemas.office import office_json
from schemas.register import SupplyPoint
from tests.connectors.inputs import cups
from tests.register.samples import rows_of, write

HOLDER = "00000001R"


def contract(retailer, **fields):
    holder = {"id": HOLDER, "first_name": "Begoña", "surname": "Ibáñez"}
    return {"retailer": retailer, "holder": holder, "tariff": "018", "powers_w": [4600, 4600]} | fields


class Distributor:
    """Each action returns the messages that it caused, as "recipient process step", with any rejection's code."""

    def __init__(self, site):
        self.site, self.player, self._seen = site, Player(site.runtime), 0
        site.stack.callback(self.player.close)
        self.now = datetime.combine(datetime(2026, 3, 2), time(10), ZoneInfo("Europe/Madrid"))

    def load(self, content):
        (row,) = rows_of(write(self.site.folder, content if isinstance(content, str) else json.dumps(content)))
        assert not row.fault
        return self._play(OfficeEntry(self.now, office_json(row.event)))

    def office(self, kind, **fields):
        return self._play(OfficeEntry(self.now, json.dumps({"type": kind, "cups": cups(1)} | fields)))

    def receive(self, sender, step, code, **wishes):
        message = retailer_message(
            *step.split(), Wishes(**wishes), sender=sender, code=code, cups=cups(1), sent_at=self.now
        )
        return self.take(sender, self.site.config.formats().write(message))

    def take(self, sender, xml):
        return self._play(MessageEntry(self.now, sender, "message.xml", xml))

    def until(self, month, day):
        self.now = self.now.replace(month=month, day=day)
        self.player.advance(self.now)
        return self._news()

    @property
    def point(self):
        return msgspec.json.decode(self.site.read("points")[-1].json, type=SupplyPoint)

    @property
    def open_orders(self):
        latest = {each.order: each for each in self.site.read("orders")}
        return {name: each.action for name, each in latest.items() if each.status in ("open", "started", "incident")}

    @property
    def refusals(self):
        return [letter.detail for letter in self.site.letters()]

    def _play(self, entry):
        self.player.play(entry)
        self.player.settle()
        return self._news()

    def _news(self):
        replies = self.site.read("replies")
        news, self._seen = replies[self._seen :], len(replies)
        return [" ".join(filter(None, (each.recipient, each.process, each.step, each.rejection))) for each in news]
