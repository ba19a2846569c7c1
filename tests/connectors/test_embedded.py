import sqlite3
import threading
from contextlib import closing

import pytest

from streams.config import Config
from streams.embedded.database import FILE_NAME, VERSION
from streams.embedded.runtime import EmbeddedRuntime
from streams.ports import LogError, Output
from streams.runtime import drain


class Tally:
    """Counts what it is given. `echo` derives a record, `later` leaves work to a sweep, and `boom` is fatal."""

    def __init__(self, store):
        self.store = store

    def apply(self, value):
        count = int(self.store.get(b"count") or 0) + 1
        self.store.put(b"count", b"%d" % count)
        if value == b"boom":
            raise RuntimeError("boom")
        if value == b"later":
            self.store.put(b"due%d" % count, b"")
        derived = [Output("journal", "k", b"derived")] if value == b"echo" else []
        return [Output("billing", "k", b"%d %s" % (count, value)), *derived]

    def sweep(self):
        ((key, _),) = self.store.scan(b"due", b"duf", 1)
        self.store.delete(key)
        return [Output("alerts", "k", key)]

    @property
    def busy(self):
        return bool(self.store.scan(b"due", b"duf", 1))


def opened(folder, processor=Tally):
    config = Config(distributor=("0999",), reference_retailer="0900", data_dir=folder)
    return closing(EmbeddedRuntime(config, make_processor=processor))


def journal(*values):
    return [Output("journal", "k", value) for value in values]


def values(runtime, *topics, start=None):
    with closing(runtime.reader(topics, start)) as reader:
        return [record.value for record in drain(reader)]


def test_settling_finishes_derived_records_and_sweeps(tmp_path):
    with opened(tmp_path) as runtime:
        runtime.append(journal(b"later", b"later", b"later", b"echo"))
        assert runtime.backlog() == 4
        runtime.settle()
        assert values(runtime, "billing")[-2:] == [b"4 echo", b"5 derived"]
        assert values(runtime, "alerts") == [b"due1", b"due2", b"due3"]
        assert runtime.backlog() == 0


def test_a_failed_batch_leaves_nothing_and_state_outlives_a_restart(tmp_path):
    class Mended(Tally):
        def apply(self, value):
            return super().apply(value.replace(b"boom", b"mended"))

    with opened(tmp_path) as runtime:
        runtime.append(journal(b"a"))
        runtime.settle()
        runtime.append(journal(b"boom", b"b"))
        with pytest.raises(RuntimeError):
            runtime.settle()
    with opened(tmp_path, Mended) as runtime:
        runtime.settle()
        assert values(runtime, "billing") == [b"1 a", b"2 mended", b"3 b"]


def test_others_write_while_the_worker_decides(tmp_path):
    class Overtaken(Tally):
        def apply(self, value):
            if value == b"slow":
                writer = threading.Thread(target=runtime.append, args=(journal(b"meanwhile"),))
                writer.start()
                writer.join(30)
                assert not writer.is_alive()
            return super().apply(value)

    with opened(tmp_path, Overtaken) as runtime:
        runtime.append(journal(b"slow"))
        runtime.settle()
        assert values(runtime, "billing") == [b"1 slow", b"2 meanwhile"]


def test_a_worker_whose_lock_file_was_deleted_cannot_repeat_a_batch(tmp_path):
    with opened(tmp_path) as runtime, runtime.worker() as first:
        runtime.append(journal(b"a"))
        (tmp_path / "worker.lock").unlink()
        runtime.settle()
        with pytest.raises(LogError, match="another worker has written"):
            first.step()
        assert values(runtime, "billing") == [b"1 a"]


def test_a_reader_keeps_order_across_topics_and_starts_where_told(tmp_path):
    with opened(tmp_path) as runtime, opened(tmp_path) as other:
        runtime.append([Output("a", "", b"1"), Output("b", "", b"2"), Output("a", "", None)])
        with closing(other.reader(["a"], "end")) as late:
            assert late.poll(10, 0.01) == []
            runtime.append([Output("a", "", b"4")])
            assert late.lag() == 1
            assert [(record.offset, record.value) for record in late.poll(10, 5)] == [(2, b"4")]
        assert values(other, "a", "b") == [b"1", b"2", None, b"4"]
        assert values(other, "a", "b", start={("a", 0): 2}) == [b"2", b"4"]


def test_a_new_ledger_fences_off_the_old_one(tmp_path):
    with opened(tmp_path) as runtime, opened(tmp_path) as other:
        old = runtime.ledger("intake")
        old.commit(journal(b"kept"), {("submissions", 0): 7}, b"note")
        new = other.ledger("intake")
        with pytest.raises(LogError, match="another intake has started"):
            old.commit(journal(b"refused"), {}, b"")
        assert (new.position, new.checkpoint) == ({("submissions", 0): 7}, b"note")
        assert values(runtime, "journal") == [b"kept"]


def test_there_is_one_worker_and_others_wait_for_it(tmp_path):
    stop = threading.Event()
    with opened(tmp_path) as runtime, opened(tmp_path) as other, runtime.worker() as worker:
        with pytest.raises(LogError, match="another worker is running"):
            other.run_worker(stop)
        other.append(journal(b"later"))
        waiter = threading.Thread(target=other.settle)
        waiter.start()
        waiter.join(0.2)
        assert waiter.is_alive()
        while worker.step():
            pass
        waiter.join()
        assert values(other, "alerts") == [b"due1"]


@pytest.mark.parametrize(
    ("statement", "cause"),
    [(f"PRAGMA user_version = {VERSION + 1}", "upgrade cupstream"), ("PRAGMA application_id = 7", "not a cupstream")],
)
def test_a_newer_or_foreign_store_is_refused(tmp_path, statement, cause):
    with opened(tmp_path), closing(sqlite3.connect(tmp_path / FILE_NAME)) as connection:
        connection.execute(statement)
    with pytest.raises(LogError, match=cause):
        opened(tmp_path)


def test_a_file_that_is_no_database_is_refused_and_left_alone(tmp_path):
    (tmp_path / FILE_NAME).write_bytes(b"notes" * 100)
    with pytest.raises(LogError, match="not a database"):
        opened(tmp_path)
    assert (tmp_path / FILE_NAME).read_bytes() == b"notes" * 100


def test_an_old_sqlite_is_named_before_anything_is_written(tmp_path, monkeypatch):
    monkeypatch.setattr(sqlite3, "sqlite_version_info", (3, 34, 1))
    with pytest.raises(LogError, match=r"needs SQLite 3\.35 .* has 3\.34\.1"):
        opened(tmp_path)
    assert not (tmp_path / FILE_NAME).exists()
