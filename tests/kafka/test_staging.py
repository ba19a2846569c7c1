"""The staged store over a real RocksDB behaves as a sorted dictionary, whatever stage its commits are at."""

import tempfile
import time
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from streams.kafka.batch import Batch
from streams.kafka.read_ahead import ReadAhead
from streams.kafka.rocks import STALE_SECONDS, LocalRows, shared_options
from streams.staging import StagedStore

OPTIONS = shared_options(16 * 2**20)
keys = st.text("abc", min_size=1, max_size=2).map(str.encode)
steps = st.one_of(
    st.tuples(st.just("put"), keys, st.binary(max_size=2)),
    st.tuples(st.just("delete"), keys),
    st.tuples(st.just("scan"), st.sampled_from([b"", b"a", b"b"]), keys, st.integers(0, 4)),
    st.tuples(st.just("commit")),
)


@settings(max_examples=100, deadline=None)
@given(st.lists(steps, min_size=20, max_size=80))
def test_it_reads_like_a_sorted_dictionary(script):
    with tempfile.TemporaryDirectory() as folder:
        rows = LocalRows(Path(folder) / "rows", OPTIONS, "topic")
        store, model, in_flight = StagedStore(rows), {}, None
        for step in script:
            match step:
                case ("put", key, value):
                    store.put(key, value)
                    model[key] = value
                case ("delete", key):
                    store.delete(key)
                    model.pop(key, None)
                case ("scan", start, stop, limit):
                    expected = sorted(row for row in model.items() if start <= row[0] < stop)[:limit]
                    assert store.scan(start, stop, limit) == expected
                case _ if in_flight is None:
                    in_flight = store.take()
                case _:
                    rows.write(in_flight.items(), 1, time.time())
                    store.forget_taken()
                    in_flight = None
            assert all(store.get(key) == model.get(key) for key in (b"a", b"b", b"c", b"ab", b"cc"))
        rows.close()


@pytest.mark.parametrize(
    ("topic", "age", "kept"), [("same", 60, True), ("other", 60, False), ("same", STALE_SECONDS + 60, False)]
)
def test_a_copy_is_kept_only_if_it_can_catch_up(tmp_path, topic, age, kept):
    rows = LocalRows(tmp_path / "rows", OPTIONS, "same")
    rows.write([(b"timer", b"due")], 7, time.time() - age)
    rows.close()
    rows = LocalRows(tmp_path / "rows", OPTIONS, topic)
    rows.wipe_if_stale()
    assert (rows.get(b"timer"), rows.offset) == ((b"due", 7) if kept else (None, -1))
    rows.close()


def test_a_damaged_copy_starts_again_from_nothing(tmp_path):
    rows = LocalRows(tmp_path / "rows", OPTIONS, "same")
    rows.write([(b"timer", b"due")], 7, time.time())
    rows.close()
    (tmp_path / "rows" / "CURRENT").write_text("garbage")
    rows = LocalRows(tmp_path / "rows", OPTIONS, "same")
    assert (rows.get(b"timer"), rows.offset) == (None, -1)
    rows.close()


def test_a_copy_can_be_written_closed_and_opened_again_while_it_is_read_ahead(tmp_path):
    names = [b"%06d" % number for number in range(50_000)]
    batch = Batch(0, 0, 1, [SimpleNamespace(key=name) for name in (None, *names)])
    ahead = ReadAhead(lambda key: [b"p" + key])
    for turn in range(5):
        rows = LocalRows(tmp_path / "rows", OPTIONS, "same")
        assert rows.offset == turn - 1
        for _ in range(4):
            ahead.start(rows, batch)
        rows.write([(b"p" + name, b"%d" % turn) for name in names], turn, time.time())
        assert rows.get(b"p000007") == b"%d" % turn
        ahead.start(rows, batch)
        time.sleep(0.005)
        rows.close()
    ahead.close()
