"""`python -m bench.stock_faust BROKERS PREFIX FOLDER`: the counting job on Faust as it comes."""

from __future__ import annotations

import sys
from typing import Any

import faust

from bench.journal import PARTITIONS


def main(brokers: str, prefix: str, folder: str) -> None:
    app: Any = faust.App(
        f"{prefix}stock",
        broker=f"kafka://{brokers}",
        store="rocksdb://",
        datadir=folder,
        topic_partitions=PARTITIONS,
        web_enabled=False,
    )
    raw = {"key_serializer": "raw", "value_serializer": "raw"}
    journal, replies = app.topic(f"{prefix}journal", **raw), app.topic(f"{prefix}replies", **raw)
    counts = app.Table("counts", default=int)

    async def count(keys: Any) -> None:
        async for key in keys:
            name = key.decode()
            counts[name] = total = counts[name] + 1
            await replies.send(key=key, value=b"%d" % total)

    app.agent(journal)(count)
    sys.argv[1:] = ["worker", "--without-web"]
    app.main()


if __name__ == "__main__":
    main(*sys.argv[1:])
