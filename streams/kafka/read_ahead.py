"""Brings the rows that fetched records will need into memory, while the worker decides on earlier ones."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor

from streams.kafka.batch import Batch
from streams.kafka.rocks import LocalRows

RowKeys = Callable[[bytes], Iterable[bytes]]  # From a journal record's key.

_THREADS = 4


class ReadAhead:
    """A decision's own read holds the GIL for as long as the disk takes. Nothing depends on these succeeding."""

    def __init__(self, row_keys: RowKeys) -> None:
        self._row_keys = row_keys
        self._threads = ThreadPoolExecutor(_THREADS, "read-ahead")

    def start(self, rows: LocalRows, batch: Batch) -> None:
        keys = [key for record in batch.records if record.key for key in self._row_keys(record.key)]
        if keys:
            self._threads.submit(rows.warm, keys)

    def close(self) -> None:
        self._threads.shutdown(cancel_futures=True)
