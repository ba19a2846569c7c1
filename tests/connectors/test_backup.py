import json
import sqlite3
import threading
from contextlib import closing

import pytest
from click.testing import CliRunner

from connectors.cli.main import main
from connectors.view.follower import catch_up
from streams.embedded.backup import back_up
from streams.embedded.database import FILE_NAME, VERSION
from streams.runtime import open_runtime
from tests.connectors.inputs import NEW, as_json, supply_point, switch
from tests.connectors.test_embedded import journal, opened, values


def ask(site, number):
    site.submit("office", as_json(supply_point(number)))
    site.submit("message", switch(number), sender=NEW)
    with closing(site.take_in()), closing(site.courier()) as courier:
        site.runtime.settle()
        courier.drain()
    assert catch_up(site.runtime)


def test_a_restored_store_goes_on_from_the_backup_and_no_subscriber_skips_a_record(site, caplog):
    backup = site.folder / "monday.db"
    ask(site, 1)
    assert site.cli("backup", str(backup)).exit_code == 0
    assert backup.stat().st_mode & 0o077 == 0
    ask(site, 2)
    position = json.loads(site.cli("tail", "cases").stdout.splitlines()[-1])["next"]
    collected = [path.unlink() for path in site.outbox()]
    assert "in use" in site.cli("restore", str(backup), "--yes").stderr
    site.runtime.close()

    declined = site.cli("restore", str(backup), input="n\n")
    assert (declined.exit_code, "must be sent again" in declined.stdout) == (1, True)
    assert site.cli("restore", str(backup), input="y\n").exit_code == 0
    assert {path.name for path in site.config.data_dir.glob("replaced-*/*.db")} == {FILE_NAME, "view.db"}

    site.runtime = site.stack.enter_context(closing(open_runtime(site.config)))
    assert (site.config.data_dir / "view.db").exists()
    assert site.runtime._database.numbers("PRAGMA auto_vacuum") == (2,)
    ask(site, 1)
    assert "rebuilt" not in caplog.text
    assert (len(collected), site.outbox()) == (4, [])  # It knows the first request, and what it had delivered.
    ask(site, 2)
    assert len(site.outbox()) == 2
    assert len(site.cli("tail", "cases", "--from", position).stdout.splitlines()) == 1


def test_a_backup_taken_under_load_is_one_moment(tmp_path):
    stop = threading.Event()

    def work():
        while not stop.is_set():
            runtime.append(journal(*[b"x" * 500] * 20))
            runtime.settle()

    with opened(tmp_path / "live") as runtime:
        writer = threading.Thread(target=work)
        writer.start()
        try:
            for number in range(5):
                runtime._database.wait(runtime._database.commits, 1)
                (tmp_path / str(number)).mkdir()
                back_up(tmp_path / "live", tmp_path / str(number) / FILE_NAME)
        finally:
            stop.set()
            writer.join()
    for number in range(5):
        with opened(tmp_path / str(number)) as copy:
            copy.settle()
            counts = [int(value.split()[0]) for value in values(copy, "billing")]
            assert counts == list(range(1, len(values(copy, "journal")) + 1))
    assert counts


def newer(path):
    with closing(sqlite3.connect(path)) as connection:
        connection.execute(f"PRAGMA user_version = {VERSION + 1}")


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (newer, "upgrade cupstream"),
        (lambda path: path.write_bytes(b""), "is empty"),
        (lambda path: path.write_bytes(b"notes" * 1000), "not a database"),
        (lambda path: path.write_bytes(path.read_bytes()[:10_000]), "malformed"),
        (lambda path: path.with_suffix(".db-wal").touch(), "copy it with `cupstream backup`"),
    ],
)
def test_a_bad_backup_replaces_nothing(site, spoil, cause):
    backup = site.folder / "b.db"
    site.cli("backup", str(backup))
    site.runtime.close()
    spoil(backup)
    result = site.cli("restore", str(backup), "--yes")
    assert (result.exit_code, cause in result.stderr) == (1, True), result.stderr
    assert not list(site.config.data_dir.glob("replaced-*"))


def test_a_backup_overwrites_nothing_and_needs_an_embedded_store(site):
    assert "already exists" in site.cli("backup", str(site.path)).stderr
    for setting, cause in [('data_dir = "typo"', "there is no store"), ('kafka.brokers = ["a:1"]', "on Kafka")]:
        other = site.folder / "other.toml"
        other.write_text(f"{setting}\n{site.path.read_text()}")
        assert cause in CliRunner().invoke(main, ["backup", str(site.folder / "b.db"), "--config", str(other)]).stderr
