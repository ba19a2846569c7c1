"""What a change would do to a live installation."""

import gzip
import json
import sqlite3
from contextlib import closing
from datetime import date, datetime

import pytest
from msgspec.structs import replace

from connectors.cli.demo import INPUTS
from connectors.compare import Backups, CompareError, compare
from connectors.replay import OfficeEntry, Player, end_of_day, replay
from connectors.replay.output import read_topic
from connectors.replay.timeline import read_timeline
from streams import topics
from streams.config import load_config
from streams.embedded.backup import back_up
from streams.embedded.runtime import EmbeddedRuntime
from streams.ports import Output
from tests.compare.archives import Result, lines
from tests.stored import story
from tests.support import REPOSITORY

pytestmark = pytest.mark.long
CONFIG = load_config(INPUTS / "cupstream.toml")
MIDWAY = datetime.fromisoformat("2026-03-05T12:00:00+01:00")


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """The demo's month, backed up midway and at its end. Crews name their orders by id."""
    folder = tmp_path_factory.mktemp("site")
    with closing(EmbeddedRuntime(replace(CONFIG, data_dir=folder / "data"), durable=False)) as runtime:
        with closing(Player(runtime)) as player:
            for entry in read_timeline(INPUTS / "timeline.jsonl"):
                if entry.at > MIDWAY and not (folder / "earlier.db").exists():
                    player.advance(MIDWAY)
                    back_up(folder / "data", folder / "earlier.db")
                if isinstance(entry, OfficeEntry) and "action" in (event := json.loads(entry.json)):
                    player.settle()
                    *_, order = (each for each in read_topic(runtime, topics.ORDERS) if each.cups == event["cups"])
                    del event["action"]
                    entry = entry._replace(json=json.dumps(event | {"order": order.order}))
                player.play(entry)
            player.advance(end_of_day(date(2026, 3, 31), CONFIG))
        back_up(folder / "data", folder / "later.db")
    return folder


def replayed(out, backup, since=None, config=CONFIG, **settings):
    config = replace(config, data_dir=out / "live", outbox=out / "live", **settings)
    result = Result(compare(Backups(backup, since), config, out / "out"), out / "out")
    assert not (out / "live").exists()
    return result


def lost_reports(result):
    return [what for what, _ in result.tally.dead_letters if what.startswith("work_")]


def test_the_same_settings_change_nothing_and_touch_nothing(site, tmp_path):
    before = {path: path.read_bytes() for path in site.rglob("*") if path.is_file()}
    result = replayed(tmp_path, site / "later.db")
    assert (result.found, lost_reports(result)) == ([], [])
    assert result.tally.points >= 8
    assert {path: path.read_bytes() for path in site.rglob("*") if path.is_file()} == before


def test_a_new_holiday_moves_dates(site, tmp_path):
    result = replayed(tmp_path, site / "later.db", holidays=(date(2026, 3, 20),))
    assert result.found[0] == "B1 02 planned_on 2026-03-24 2026-03-25"
    assert (result.tally.diverged, result.rows[0]["source"]) == (1, "B1 §6")


def test_reports_find_their_orders_under_other_ids(site, tmp_path):
    """These limits raise more alerts, and each takes a number that an order would have had."""
    limits = replace(CONFIG.deadlines, limits={"disconnection": "1 hours", "reconnection": "1 hours"})
    result = replayed(tmp_path, site / "later.db", deadlines=limits)
    assert (result.found, lost_reports(result)) == ([], [])
    assert result.tally.missed["B1", "reconnection"] == 1


def test_an_event_that_was_refused_as_stale_stays_refused(tmp_path):
    entries = list(read_timeline(INPUTS / "timeline.jsonl"))
    *earlier, last = entries
    stale = last._replace(json=json.dumps(json.loads(last.json) | {"seen": 999_999}))
    replay([*earlier, stale], CONFIG, date(2026, 3, 31), tmp_path / "results", keep_store=tmp_path / "data")
    assert [letter["reason"] for letter in lines(tmp_path / "results" / "dead-letters.jsonl")] == ["stale"]
    back_up(tmp_path / "data", tmp_path / "backup.db")
    assert replayed(tmp_path, tmp_path / "backup.db").found == []


def test_other_systems_records_are_passed_over_as_the_service_passed_them(tmp_path):
    replay(INPUTS / "timeline.jsonl", CONFIG, date(2026, 3, 31), tmp_path / "results", keep_store=tmp_path / "data")
    with closing(EmbeddedRuntime(replace(CONFIG, data_dir=tmp_path / "data"))) as runtime:
        names = (topics.JOURNAL, topics.REPLIES, topics.INVOICES, topics.ORDERS, topics.DEAD_LETTERS)
        runtime.append([Output(name, "theirs", value) for name in names for value in (b"{}", None)])
        runtime.settle()
    back_up(tmp_path / "data", tmp_path / "backup.db")
    result = replayed(tmp_path, tmp_path / "backup.db")
    assert (result.found, result.tally.points >= 8) == ([], True)


def test_a_pruned_journal_starts_from_an_earlier_backup(site, tmp_path):
    pruned = tmp_path / "pruned.db"
    pruned.write_bytes((site / "later.db").read_bytes())
    with closing(sqlite3.connect(pruned)) as store, store:
        store.execute("DELETE FROM log WHERE topic = 'journal' AND offset < 12")
        store.execute("INSERT INTO pruned VALUES ('journal', 12)")
    with pytest.raises(CompareError, match="give an earlier backup as --since"):
        replayed(tmp_path / "a", pruned)
    with pytest.raises(CompareError, match="--since takes the earlier backup"):
        replayed(tmp_path / "b", site / "earlier.db", site / "later.db")
    same = replayed(tmp_path / "c", pruned, site / "earlier.db")
    assert (same.found, lost_reports(same), same.tally.span[0].day) == ([], [], 5)
    reviewed = replayed(tmp_path / "d", pruned, site / "earlier.db", review=("B1",))
    assert reviewed.found[0] == "B1 02 message sent None"


def test_a_backup_of_the_first_release_can_be_replayed(tmp_path):
    backup = tmp_path / "0.1.0.db"
    backup.write_bytes(gzip.decompress((REPOSITORY / "tests/stored/fixtures/0.1.0.db.gz").read_bytes()))
    result = replayed(tmp_path, backup, config=story.config(tmp_path))
    assert result.tally.points > result.tally.diverged
    assert [reason for _, reason in result.tally.dead_letters if reason == "rule_error"] == []
