"""One partition's RocksDB: a copy of its changelog, which never holds anything uncommitted."""

from __future__ import annotations

import shutil
import threading
import time
from collections.abc import Iterable, Iterator
from pathlib import Path

import msgspec
from rocksdict import BlockBasedOptions, Cache, Options, Rdict, ReadOptions, WriteBatch, WriteBufferManager

from streams.config import MIB
from streams.kafka.clients import log
from streams.kafka.layout import TOMBSTONE_MS

_MARK = b"\0mark"  # Local only. The processor's keys start with a letter.
# A copy this far behind may have missed deletions that the broker has since forgotten, and would revive timers.
STALE_SECONDS = TOMBSTONE_MS / 1000 / 2
_WARMED_AT_ONCE = 128  # Closing waits for these.


class _Mark(msgspec.Struct):
    changelog: str  # The topic's id, which a topic made again under the same name does not share.
    offset: int = -1  # The last one applied.
    written_at: float = 0.0  # When the record there was written.


def shared_options(memory_bytes: int) -> Options:
    """Every partition opened with these draws on one cache, which holds write buffers, indexes and filters too."""
    cache = Cache(memory_bytes)
    table = BlockBasedOptions()
    table.set_block_cache(cache)
    table.set_bloom_filter(10, False)
    table.set_cache_index_and_filter_blocks(True)
    table.set_pin_l0_filter_and_index_blocks_in_cache(True)
    table.set_block_size(16 * 1024)
    options = Options(raw_mode=True)
    options.create_if_missing(True)
    options.set_block_based_table_factory(table)
    options.set_write_buffer_manager(
        WriteBufferManager.new_write_buffer_manager_with_cache(memory_bytes // 2, False, cache)
    )
    options.set_write_buffer_size(16 * MIB)
    options.set_advise_random_on_open(False)  # So that the kernel reads ahead of a sweep.
    options.set_max_open_files(256)
    options.set_keep_log_file_num(2)
    options.add_compact_on_deletion_collector_factory(10_000, 5_000, 0.5)
    return options


def remove_abandoned(copies: Iterable[Path]) -> None:
    """Of copies that are not open, those too old to be of use. They hold personal data."""
    for path in copies:
        if time.time() - max((each.stat().st_mtime for each in path.iterdir()), default=0) > STALE_SECONDS:
            shutil.rmtree(path)


class LocalRows:
    def __init__(self, path: Path, options: Options, changelog_id: str) -> None:
        self._path, self._options, self._changelog_id = path, options, changelog_id
        self._mark = _Mark(changelog_id)
        self._warming = threading.Lock()  # rocksdict refuses to close under a read.
        try:
            self._open()
        except Exception as error:  # rocksdict has no class of its own for these.
            if "Corruption" not in str(error) and "No such file" not in str(error):
                raise
            log.warning("Rebuilding %s from the changelog: %s", path, error)
            shutil.rmtree(path)
            self._open()

    @property
    def offset(self) -> int:
        return self._mark.offset

    def get(self, key: bytes) -> bytes | None:
        value: bytes | None = self._db.get(key)
        return value

    def warm(self, keys: list[bytes]) -> None:
        """Reads them into the cache, from any thread. rocksdict lets go of the GIL only for a list of keys."""
        for start in range(0, len(keys), _WARMED_AT_ONCE):
            with self._warming:
                self._db.get([*keys[start : start + _WARMED_AT_ONCE]])

    def between(self, start: bytes, stop: bytes) -> Iterator[tuple[bytes, bytes]]:
        bounds = ReadOptions()
        bounds.set_iterate_upper_bound(stop)
        rows = self._db.iter(bounds)
        rows.seek(max(start, b"\1"))
        while rows.valid() and (key := rows.key()) < stop:
            yield key, rows.value()
            rows.next()
        rows.status()  # A read error must not pass for the end.

    def write(self, changes: Iterable[tuple[bytes, bytes | None]], offset: int, written_at: float | None) -> None:
        """The rows and their place in the changelog move together. It need not be synced: the changelog is."""
        batch = WriteBatch(raw_mode=True)
        for key, value in changes:
            if value is None:
                batch.delete(key)
            else:
                batch.put(key, value)
        mark = _Mark(self._changelog_id, offset, written_at or self._mark.written_at)
        batch.put(_MARK, msgspec.json.encode(mark))
        self._db.write(batch)
        self._mark = mark

    def wipe_if_stale(self) -> None:
        foreign = self._mark.changelog != self._changelog_id
        if foreign or (self.offset >= 0 and time.time() - self._mark.written_at > STALE_SECONDS):
            why = "it is a copy of another topic" if foreign else "it is too old to catch up safely"
            log.warning("Rebuilding %s from the changelog: %s", self._path, why)
            self.close()
            shutil.rmtree(self._path)
            self._open()

    def close(self) -> None:
        with self._warming:
            self._db.close()

    def _open(self) -> None:
        self._db = Rdict(str(self._path), self._options)
        mark = self.get(_MARK)
        self._mark = msgspec.json.decode(mark, type=_Mark) if mark else _Mark(self._changelog_id)
