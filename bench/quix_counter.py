"""`python -m bench.quix_counter BROKERS PREFIX FOLDER`: the counting job on Quix Streams, in its own environment."""

from __future__ import annotations

import sys
from typing import Any

from quixstreams import Application


def count(_: bytes, state: Any) -> bytes:
    total = state.get("count", 0) + 1
    state.set("count", total)
    return b"%d" % total


def main(brokers: str, prefix: str, folder: str) -> None:
    app = Application(
        brokers,
        consumer_group=f"{prefix}quix",
        auto_offset_reset="earliest",
        processing_guarantee="exactly-once",
        commit_interval=1,
        state_dir=folder,
        loglevel="WARNING",
    )
    journal = app.topic(f"{prefix}journal", value_deserializer="bytes")
    app.dataframe(journal).apply(count, stateful=True).to_topic(app.topic(f"{prefix}replies", value_serializer="bytes"))
    app.run()


if __name__ == "__main__":
    main(*sys.argv[1:])
