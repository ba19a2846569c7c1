"""A played history in an embedded store, and the view of it."""

from contextlib import closing
from datetime import datetime, timedelta

import pytest

from connectors.delivery.courier import Courier
from connectors.replay import Player
from connectors.replay.timeline import MessageEntry, OfficeEntry
from connectors.traffic.messages import Wishes, retailer_message
from connectors.view.follower import catch_up
from connectors.view.queries import View
from streams.config import load_config
from streams.embedded.runtime import EmbeddedRuntime
from tests.connectors.inputs import OLD, as_json, cups, supply_point

MONDAY = datetime.fromisoformat("2026-03-02T10:00:00+01:00")


class History:
    def __init__(self, folder, tables=""):
        folder.mkdir(exist_ok=True)
        (folder / "c.toml").write_text(
            'distributor = ["0999"]\nreference_retailer = "0900"\nreview = ["M1"]\n' + tables
        )
        self.config, self.now = load_config(folder / "c.toml"), MONDAY
        self.runtime = EmbeddedRuntime(self.config, durable=False)
        self.player, self._view = Player(self.runtime), View(self.config)

    def event(self, kind, number, **fields):
        self.player.play(OfficeEntry(self.now, as_json({"type": kind, "cups": cups(number), **fields}).decode()))

    def points(self, *numbers, **fields):
        for number in numbers:
            self.player.play(OfficeEntry(self.now, as_json(supply_point(number, **fields)).decode()))

    def send(self, sender, content):
        self.player.play(MessageEntry(self.now, sender, "file.xml", content))

    def request(self, process, number, sender=OLD, step="01", **wishes):
        header = {"sender": sender, "code": f"{number:012}", "cups": cups(number), "sent_at": self.now}
        message = retailer_message(process, step, Wishes(customer_id="B00000000", company=True, **wishes), **header)
        self.send(sender, self.config.formats().write(message))

    def wait(self, **length):
        self.now += timedelta(**length)
        self.player.advance(self.now - timedelta(seconds=1))

    def view(self):
        self.player.settle()
        with closing(Courier(self.runtime, self.config.outbox, None)) as courier:
            courier.drain()
        assert catch_up(self.runtime)
        return self._view

    def delete_view(self):
        self._view.close()
        for file in self.config.data_dir.glob("view.db*"):
            file.unlink()
        self._view = View(self.config)
        return self._view

    def close(self):
        self._view.close()
        self.player.close()
        self.runtime.close()


@pytest.fixture
def history(tmp_path):
    with closing(History(tmp_path)) as made:
        yield made
