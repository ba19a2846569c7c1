"""A Kafka runtime that lasts for one replay: topics under a prefix of its own, and a worker in a child process."""

from __future__ import annotations

import pickle
import subprocess
import sys
import tempfile
import threading
import uuid
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from msgspec.structs import replace

from streams.config import Config, ConfigError
from streams.kafka.runtime import KafkaRuntime, rules_processor
from streams.ports import LogError, ProcessorFactory, Runtime

PARTITIONS = 3
STOP_SECONDS = 15


class _ReplayRuntime(KafkaRuntime):
    """Fails where it would wait for ever for a worker that has died."""

    def __init__(self, config: Config, worker: subprocess.Popen[bytes]) -> None:
        super().__init__(config)
        self._worker = worker

    def backlog(self) -> int:
        self._require_worker()
        return super().backlog()

    def wait_for_workers(self) -> None:
        self._require_worker()
        super().wait_for_workers()

    def _require_worker(self) -> None:
        if (code := self._worker.poll()) is not None:
            raise LogError(f"the replay's worker ended with status {code}")


@contextmanager
def replay_runtime(
    config: Config, brokers: str | Sequence[str], processor: ProcessorFactory = rules_processor
) -> Iterator[Runtime]:
    """Its topics and state are deleted on exit. TLS and SASL are the configuration's."""
    addresses = brokers.split(",") if isinstance(brokers, str) else brokers
    kafka = replace(
        config.kafka,
        brokers=tuple(address.strip() for address in addresses),
        prefix=f"{config.kafka.prefix}replay-{uuid.uuid4().hex[:12]}.",
        partitions=PARTITIONS,
        standbys=0,
        schema_registry=None,  # Its subjects would outlive the topics.
    )
    with ExitStack() as stack:
        folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="cupstream-replay-"))
        config = replace(config, kafka=kafka, data_dir=Path(folder))
        # It loads Faust while the topics are made. In a session of its own, Ctrl-C leaves its stopping to us.
        command = [sys.executable, "-P", "-m", __name__]
        worker = stack.enter_context(subprocess.Popen(command, stdin=subprocess.PIPE, start_new_session=True))
        stack.callback(worker.kill)
        runtime = _ReplayRuntime(config, worker)
        runtime.admin.partition_counts()  # With no broker, fail before there is anything to delete.
        stack.callback(runtime.admin.delete)
        stack.callback(runtime.close)
        stack.callback(_stop, worker)
        runtime.admin.create()
        assert worker.stdin is not None
        pickle.dump(sys.path, worker.stdin)
        pickle.dump((config, processor), worker.stdin)
        worker.stdin.flush()
        yield runtime


def _stop(worker: subprocess.Popen[bytes]) -> None:
    with suppress(subprocess.TimeoutExpired):
        worker.communicate(timeout=STOP_SECONDS)
    worker.kill()


def _work() -> None:
    """Runs until its input closes, which it also does if the parent is killed."""
    import streams.kafka.worker  # noqa: F401

    orders = open(0, "rb", closefd=False)  # noqa: SIM115  # Not sys.stdin, whose lock Python needs in order to exit.
    try:
        sys.path[:] = pickle.load(orders)
    except EOFError:
        return
    config, processor = pickle.load(orders)
    stop = threading.Event()

    def watch() -> None:
        orders.read()
        stop.set()

    threading.Thread(target=watch, daemon=True).start()
    try:
        KafkaRuntime(config, processor).run_worker(stop)
    except (ConfigError, LogError) as error:
        sys.exit(f"Error: {error}")


if __name__ == "__main__":
    _work()
