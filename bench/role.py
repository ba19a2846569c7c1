"""`python -m bench.role CONFIG STATUS ROLE...`: the service, which also keeps writing its status to a file.

With no role, it is a plain `cupstream run`.
"""

from __future__ import annotations

import logging
import signal
import sys
import threading
import time
from contextlib import closing
from pathlib import Path

import msgspec

from connectors.cli.main import main as command_line
from connectors.service.roles import serve
from streams.config import load_config
from streams.kafka.runtime import KafkaRuntime
from streams.ports import Output, Runtime, Store
from streams.runtime import open_runtime

COUNTER = "counter"  # In place of the roles: a worker with the counting job.


class Status(msgspec.Struct):
    ready: bool = False
    assigned: int = 0
    standbys: int = 0
    rebalances: int = 0
    longest_stall: float = 0.0  # Of the worker's event loop while it was ready, in seconds.


class Counter:
    """What bench/stock_faust.py does, on our commit path."""

    busy = False

    def __init__(self, config: object, store: Store, *, partition: int, partitions: int) -> None:
        self._store = store

    def apply(self, value: bytes) -> list[Output]:
        count = b"%d" % (int(self._store.get(value) or 0) + 1)
        self._store.put(value, count)
        return [Output("replies", value.decode(), count)]

    def sweep(self) -> list[Output]:
        return []


def _report(runtime: Runtime, path: Path) -> None:
    status, draft, written = Status(), path.with_suffix(".draft"), b""
    while isinstance(runtime, KafkaRuntime):
        worker = runtime.status
        stall = round(time.time() - worker.last_loop_at, 2) if worker.ready and status.ready else 0.0
        longest = max(stall, status.longest_stall)
        status = Status(worker.ready, len(worker.assigned), len(worker.standbys), worker.rebalances, longest)
        if (text := msgspec.json.encode(status)) != written:
            draft.write_bytes(written := text)
            draft.rename(path)
        time.sleep(0.05)


def main(config_path: str, status_path: str, *roles: str) -> None:
    if not roles:
        command_line(["run", "--config", config_path, "--metrics-port", "0"])
    logging.basicConfig(format="%(asctime)s %(name)s %(message)s")
    stop = threading.Event()
    signal.signal(signal.SIGTERM, lambda *_: threading.Thread(target=stop.set).start())
    config = load_config(config_path)
    with closing(KafkaRuntime(config, Counter) if COUNTER in roles else open_runtime(config)) as runtime:
        threading.Thread(target=_report, args=(runtime, Path(status_path)), daemon=True).start()
        serve(runtime, ["worker"] if COUNTER in roles else roles, stop, metrics_port=0)


if __name__ == "__main__":
    main(*sys.argv[1:])
