"""Migrations, the move to PostgreSQL, and replicas that share a view."""

import gzip
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import psycopg
import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from click.testing import CliRunner
from sqlalchemy import Engine, event

from connectors.cli.main import main
from connectors.view import layout
from connectors.view.follower import catch_up, follower_if_free
from connectors.view.model import ViewError
from connectors.view.queries import View, every
from connectors.view.tables import metadata
from streams.config import ConfigError
from tests.connectors.inputs import NEW, OLD, cups, switch
from tests.stored import story
from tests.view.conftest import History

# What `cupstream show` of release 0.1.0 made of that release's stored fixture.
RELEASED = Path(__file__).parent / "fixtures" / "0.1.0.view.db.gz"


def released(folder, view=True):
    (folder / "data").mkdir(parents=True)
    (folder / "data" / "cupstream.db").write_bytes(gzip.decompress((story.FIXTURES / "0.1.0.db.gz").read_bytes()))
    if view:
        (folder / "data" / "view.db").write_bytes(gzip.decompress(RELEASED.read_bytes()))
    return folder


def everything(view):
    entries = list(every(view.entries))
    lists = [list(every(query)) for query in (view.work, view.cases, view.requests, view.points, view.dead_letters)]
    contents = {(each.kind, each.id): view.content(each.kind, each.id) for each in entries}
    actions = {show: {each.id for each in every(view.actions, show=show)} for show in ("actions", "imports")}
    searches = view.points(holder="mayor").items, view.figures("province"), view.mail(NEW, "reply")
    return sorted(map(repr, entries)), lists, contents, actions, searches


@pytest.fixture(scope="module")
def expected(tmp_path_factory):
    with closing(History(released(tmp_path_factory.mktemp("rebuilt"), view=False))) as history:
        assert catch_up(history.runtime)
        found = everything(history._view)
    assert all(found) and all(found[1]) and all(found[3].values()) and all(found[4])
    return found


def test_the_first_releases_view_is_migrated_whole_without_its_log(tmp_path, expected):
    (released(tmp_path) / "data" / "cupstream.db").unlink()
    with closing(View(story.config(tmp_path / "data"))) as view:
        assert everything(view) == expected
        with view.database.reading() as connection:
            differences = compare_metadata(MigrationContext.configure(connection), metadata)
    # A changed type or constraint comes as a list, and SQLite's earlier ones hold the same values.
    missing = [each for each in differences if each[0] in ("add_table", "add_column", "add_index", "remove_column")]
    assert missing == []


def test_a_migrated_view_goes_on_from_where_it_was(tmp_path, expected, caplog):
    with closing(History(released(tmp_path))) as history:
        assert catch_up(history.runtime)
        assert (everything(history._view), caplog.text) == (expected, "")


def test_it_moves_to_postgresql_once_and_is_not_left_behind(tmp_path, postgres, expected):
    with closing(History(released(tmp_path), address=postgres.database())) as history:
        with pytest.raises(ViewError, match="cupstream view move"):
            catch_up(history.runtime)
        results = [CliRunner().invoke(main, ["view", "move", "--config", str(tmp_path / "c.toml")]) for _ in range(2)]
        assert [each.exit_code for each in results] == [0, 1] and "overwrites nothing" in results[1].output
        assert everything(history._view) == expected
        assert catch_up(history.runtime)
        assert everything(history._view) == expected


def test_a_later_layout_is_applied_whole_or_not_at_all_and_this_release_then_refuses_it(history, tmp_path, monkeypatch):
    history.points(1)
    history.view()
    last = max(path.name[:4] for path in layout.MIGRATIONS.glob("versions/0*.py"))
    later = shutil.copytree(layout.MIGRATIONS, tmp_path / "migrations")
    monkeypatch.setattr(layout, "MIGRATIONS", later)
    script = f'from alembic import op\nrevision, down_revision = "9999", "{last}"\ndef upgrade():\n'
    script += '    op.execute("CREATE TABLE later (a integer)")\n'
    (later / "versions" / "9999_later.py").write_text(f'{script}    op.execute("not SQL")\n')
    with closing(View(history.config)) as view, pytest.raises(ViewError, match="syntax"):
        view.progress()
    (later / "versions" / "9999_later.py").write_text(script)
    with closing(View(history.config)) as view:
        assert len(view.timeline(cups(1)).items) == 1
    monkeypatch.undo()
    with closing(View(history.config)) as view, pytest.raises(ViewError, match="upgrade cupstream"):
        view.progress()


def test_a_log_read_again_keeps_the_history_and_repeats_none(history):
    history.points(1)
    history.send(NEW, switch(1))
    before = sorted(map(repr, every(history.view().entries)))
    with history.writing() as connection:
        connection.exec_driver_sql("UPDATE positions SET next = next + 1000")
    assert sorted(map(repr, every(history.view().entries))) == before
    assert len(history.view().mail(OLD, "reply").items) == 1


def test_a_writer_that_has_lost_its_session_is_replaced_and_writes_no_more(tmp_path, postgres):
    with closing(History(tmp_path, address=postgres.database())) as history:
        history.points(1)
        history.player.settle()
        with follower_if_free(history.runtime) as first:
            assert first and not catch_up(history.runtime)
            with psycopg.connect(history.address) as connection:
                connection.execute(
                    "SELECT pg_terminate_backend(pid, 60000) FROM pg_locks JOIN pg_database d ON d.oid = database"
                    " WHERE locktype = 'advisory' AND datname = current_database()"
                )
            assert catch_up(history.runtime)
            with pytest.raises(ViewError):
                first.step()
        assert len(history.view().timeline(cups(1)).items) == 1


@pytest.mark.parametrize("address", [None])
def test_a_full_view_loses_nothing_once_it_has_room(history):
    def no_room(connection, _):
        connection.execute("PRAGMA max_page_count = 1")

    history.view()
    history.points(*range(1, 31))
    history.player.settle()
    event.listen(Engine, "connect", no_room)
    try:
        with pytest.raises(ViewError, match="full"):
            catch_up(history.runtime)
    finally:
        event.remove(Engine, "connect", no_room)
    assert len(history.view().points().items) == len(history.view().actions(imports=True).items) == 30


def test_another_programs_tables_are_left_alone(tmp_path):
    with closing(sqlite3.connect(tmp_path / "view.db")) as connection:
        connection.execute("CREATE TABLE points (a)")
    with closing(View(story.config(tmp_path))) as view, pytest.raises(ViewError, match="not a cupstream view"):
        view.progress()


def test_a_bad_address_is_not_quoted(tmp_path):
    with pytest.raises(ConfigError, match="postgresql://USER") as refused:
        History(tmp_path, address="postgres:/me:hunter2@db")
    assert "hunter2" not in str(refused.value)
