"""The audit notices each kind of harm, when it is done to a clean run."""

import shutil
import sqlite3
from collections import Counter
from contextlib import closing
from datetime import timedelta
from itertools import islice

import pytest

from connectors.delivery.courier import Courier
from connectors.replay import Player
from connectors.traffic.generator import Traffic
from connectors.traffic.plan import Plan
from streams.embedded.database import FILE_NAME
from tests.faults.audit import Audit
from tests.faults.feed import fingerprint
from tests.faults.outbox import Outbox
from tests.faults.site import Broken, Site

FIRST = "(SELECT min(id) FROM log WHERE topic = '{}')"
AGAIN = "INSERT INTO log SELECT NULL, topic, 9999, key, value, timestamp FROM log WHERE id = " + FIRST
HARMS = {
    "replies: 1 keys differ": "DELETE FROM log WHERE id = " + FIRST.format("replies"),
    "cases: 1 keys differ": AGAIN.format("cases"),
    "inputs in the journal: 1 lost": "DELETE FROM log WHERE id = " + FIRST.format("journal") + " + 1",
    "topics: 0 lost and 1 repeated": AGAIN.format("in.c1"),
    "deliveries: 0 lost and 1 repeated": AGAIN.format("deliveries"),
    "stored timers: [1-9]": "DELETE FROM state WHERE key >= x'74' AND key < x'75'",
}


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    entries = list(islice(Traffic(Plan(points=50, days=3, mix={"C1": 5, "R1": 5})).timeline(), 200))
    with closing(Site(tmp_path_factory.mktemp("clean"))) as site, closing(Outbox(site)) as outbox:
        with closing(Player(site.runtime)) as player:
            for entry in entries:
                player.play(entry)
            player.advance(entries[-1].at + timedelta(seconds=1))
        with closing(Courier(site.runtime, outbox.folder, None)) as courier:
            courier.drain()
        outbox.collect()
    return site.config.data_dir, Counter(map(fingerprint, entries)), outbox.collected


def audit(clean, folder, harm="", again=()):
    data, sent, collected = clean
    shutil.copytree(data, folder / "data")
    with closing(sqlite3.connect(folder / "data" / FILE_NAME)) as store:
        store.executescript(harm)
    with closing(Site(folder)) as site:
        return Audit(site, sent, collected + Counter(again)).run()


def test_a_clean_run_passes(clean, tmp_path):
    assert audit(clean, tmp_path).figures["replies from timers"] > 0


@pytest.mark.parametrize("finding", HARMS)
def test_harm_to_the_log_is_found(finding, clean, tmp_path):
    with pytest.raises(Broken, match=finding):
        audit(clean, tmp_path, HARMS[finding])


def test_a_file_delivered_twice_is_found(clean, tmp_path):
    with pytest.raises(Broken, match="outboxes: 0 lost and 1 repeated"):
        audit(clean, tmp_path, again=[next(iter(clean[2]))])
