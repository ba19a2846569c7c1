import time
from contextlib import closing

import pytest

from connectors.intake import dead_letters
from streams.embedded.database import FILE_NAME
from streams.embedded.pruning import Pruner
from streams.ports import LogError, Output
from streams.runtime import drain, submit
from tests.connectors.test_embedded import journal, opened, values
from tests.connectors.test_intake import letter
from tests.support import wait_until


def age(runtime, days):
    with runtime._database.transaction() as connection:
        connection.execute("UPDATE log SET timestamp = timestamp - ?", (days * 86400,))


def prune(runtime):
    pruner = Pruner(runtime._database, 30)
    while pruner.step():
        pass


def test_an_old_record_goes_only_once_its_role_has_passed_it(tmp_path):
    names = ("journal", "replies", "invoices", "submissions", "submissions-bulk", "back-office", "alerts")
    with opened(tmp_path) as runtime:
        runtime.append([Output(name, "k", b"passed") for name in names])
        runtime.settle()
        runtime.append([Output(name, "k", b"waiting") for name in names])
        runtime.ledger("delivery").commit([], {("replies", 0): 1}, b"")
        runtime.ledger("intake").commit([], {("submissions", 0): 1}, b"")
        age(runtime, 2)
        runtime.append([Output("alerts", "k", b"young")])
        age(runtime, 29)
        prune(runtime)
        for name in ("journal", "replies", "submissions"):
            assert values(runtime, name) == [b"waiting"]
        for name in ("invoices", "submissions-bulk", "back-office"):
            assert values(runtime, name) == [b"passed", b"waiting"]
        assert values(runtime, "alerts") == [b"young"]
        runtime.settle()
        assert values(runtime, "billing") == [b"2 waiting"]


def test_a_compacted_topic_keeps_each_keys_latest_and_what_is_young(tmp_path):
    def write(*pairs):
        runtime.append([Output("cases", key, value) for key, value in pairs])

    with opened(tmp_path) as runtime:
        write(("a", b"a1"), ("b", b"b1"), ("c", b"c1"), ("a", b"a2"), ("b", None))
        age(runtime, 31)
        write(("c", b"c2"), ("a", None))
        prune(runtime)
        assert values(runtime, "cases") == [b"c1", b"a2", b"c2", None]
        age(runtime, 31)
        prune(runtime)
        assert values(runtime, "cases") == values(runtime, "cases", start={("cases", 0): 1}) == [b"c2"]


def test_a_reader_is_told_when_it_has_missed_records(tmp_path):
    with opened(tmp_path) as runtime:
        runtime.append([Output("billing", "k", b"old")] * 2)
        age(runtime, 31)
        prune(runtime)
        assert values(runtime, "billing") == values(runtime, "billing", start={("billing", 0): 2}) == []
        with pytest.raises(LogError, match="retention has deleted records that were never read"):
            runtime.reader(["billing"], {("billing", 0): 1})


def test_pruning_gives_the_space_back_and_leaves_no_copy(tmp_path):
    with opened(tmp_path) as runtime:
        runtime.append([Output("billing", "k", b"Zubizarreta" * size) for size in (1, 100, 1000) * 1000])
        age(runtime, 31)
        runtime.append(journal(b"young"))
        assert sum(path.stat().st_size for path in tmp_path.iterdir()) > 10_000_000
        prune(runtime)
        assert (tmp_path / FILE_NAME).stat().st_size < 200_000
        assert not [path.name for path in tmp_path.iterdir() if b"Zubi" in path.read_bytes()]


def test_the_running_service_prunes_by_the_configured_days(new_site):
    site = new_site("retention.log_days = 3")
    site.runtime.append([Output("billing", "k", b"old")])
    age(site.runtime, 2)
    site.runtime.append([Output("billing", "k", b"young")])
    age(site.runtime, 2)
    site.start("--role", "worker")
    wait_until(lambda: values(site.runtime, "billing") == [b"young"], "the old record to go")


def test_a_resolved_dead_letter_expires_and_an_open_one_never_does(either_site, monkeypatch):
    def latest():
        with closing(site.runtime.reader(["dead-letters"])) as reader:
            return {record.key: record.value is not None for record in drain(reader)}

    site, real_time = either_site, time.time
    monkeypatch.setattr(dead_letters, "_LOOK_SECONDS", 0.0)
    resolved = letter(site, kind="timer")
    site.submit("office", b"{}", id="open")
    submit(site.runtime, [dead_letters.resolution("discard", resolved, site.clock, "test")])
    intake = site.take_in()
    assert latest() == {"d1": True, "open": True}
    later = type("Time", (), {"time": lambda: real_time() + 401 * 86400, "monotonic": time.monotonic})
    monkeypatch.setattr(dead_letters, "time", later)
    site.step_until(intake, lambda: latest() == {"d1": False, "open": True})
