"""A played history in an embedded store, and the view of it."""

from contextlib import closing, contextmanager
from datetime import datetime, timedelta

import psycopg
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
    def __init__(self, folder, tables="", address=None):
        folder.mkdir(exist_ok=True)
        if address:
            (folder / "address").write_text(address)
            tables = 'view.postgres = { file = "address" }\n' + tables
        self.address = address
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

    def deliver(self):
        self.player.settle()
        with closing(Courier(self.runtime, self.config.outbox, None)) as courier:
            courier.drain()

    def view(self):
        self.deliver()
        assert catch_up(self.runtime)
        return self._view

    def delete_view(self):
        self._view.close()
        for file in self.config.data_dir.glob("view.db*"):
            file.unlink()
        if self.address:
            with psycopg.connect(self.address) as connection:
                connection.execute("DROP SCHEMA public CASCADE; CREATE SCHEMA public")
        self._view = View(self.config)
        return self._view

    @contextmanager
    def writing(self):
        with self._view.database.writer_if_free() as connection, connection.begin():
            yield connection

    def close(self):
        self._view.close()
        self.player.close()
        self.runtime.close()


@pytest.fixture(params=["sqlite", pytest.param("postgres", marks=pytest.mark.long)])
def address(request):
    """Of a new PostgreSQL database, or None for SQLite."""
    return request.getfixturevalue("postgres").database() if request.param == "postgres" else None


@pytest.fixture
def history(tmp_path, address):
    with closing(History(tmp_path, address=address)) as made:
        yield made
