"""One installation under test: its configuration, its folders and its processes."""

from __future__ import annotations

import os
import re
import subprocess
import sys
import time
import uuid
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager
from datetime import datetime
from pathlib import Path
from typing import Self

import msgspec

from bench import stores
from bench.figures import REPOSITORY
from bench.journal import PARTITIONS
from bench.role import Status
from connectors.intake.taken_files import TAKEN
from connectors.replay.timeline import MessageEntry
from connectors.traffic.plan import Plan
from schemas.records import Tick
from streams import topics
from streams.config import Config, load_config
from streams.kafka.layout import STATE
from streams.kafka.runtime import KafkaRuntime
from streams.keys import EVERY_PARTITION
from streams.ports import Reader
from streams.runtime import open_runtime


class Process:
    def __init__(self, log: Path, *arguments: object, python: Path | str = sys.executable) -> None:
        self.log, self.status_file = log, log.with_suffix(".status")
        with log.open("wb") as output:
            command = [str(python), "-m", *map(str, arguments)]
            self.child = subprocess.Popen(command, cwd=REPOSITORY, stdout=output, stderr=output)

    @property
    def status(self) -> Status:
        exists = self.status_file.exists()
        return msgspec.json.decode(self.status_file.read_bytes(), type=Status) if exists else Status()

    @property
    def cpu_seconds(self) -> float:
        """With that of its children."""
        own = self.child.pid
        family = [own, *Path(f"/proc/{own}/task/{own}/children").read_text().split()]
        times = (Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[11:13] for pid in family)
        return sum(int(user) + int(system) for user, system in times) / os.sysconf("SC_CLK_TCK")

    @property
    def peak_mib(self) -> float:
        return int(re.findall(r"VmHWM:\s*(\d+)", Path(f"/proc/{self.child.pid}/status").read_text())[0]) / 1024


class Site:
    """With no `brokers` it is embedded. `kafka` has more keys for that table."""

    def __init__(self, folder: Path, brokers: str | None = None, **kafka: int | str) -> None:
        folder.mkdir(parents=True)
        self.folder, self._path = folder, folder / "cupstream.toml"
        self._running: list[Process] = []
        self._readers: list[Reader] = []
        self._started = 0
        self._tables = "[limits]\ninbox_burst = 100_000_000\n"  # A day's requests come at once.
        self._tables += "[api]\nport = 0\n" if brokers else ""  # It runs only if it is started by name.
        if brokers:
            self._tables += f'[kafka]\nbrokers = ["{brokers}"]\nprefix = "bench-{uuid.uuid4().hex[:8]}."\n'
            self._tables += "".join(f"{key} = {value}\n" for key, value in ({"partitions": PARTITIONS} | kafka).items())
        self.config = self.set_clock(stores.OPENING.replace(hour=9))
        self.runtime = open_runtime(self.config)
        if brokers:
            self.kafka.admin.create()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for process in list(self._running):
            self.kill(process)
        for reader in self._readers:
            reader.close()
        self.runtime.close()

    @property
    def kafka(self) -> KafkaRuntime:
        assert isinstance(self.runtime, KafkaRuntime)
        return self.runtime

    def set_clock(self, now: datetime) -> Config:
        """For the processes that start from now on."""
        codes = f'distributor = ["{Plan.distributor}"]\nreference_retailer = "{Plan.reference_retailer}"\n'
        self._path.write_text(f"{codes}clock_offset_seconds = {now.timestamp() - time.time()}\n{self._tables}")
        return load_config(self._path)

    def worker_folder(self, number: int = 0) -> Path:
        return self.config.data_dir / f"worker-{number}"

    def install(self, store: Path, workers: int = 1) -> None:
        for number in range(workers):
            stores.install(store, self.worker_folder(number), self.kafka.admin.topic_id(STATE))

    def start(self, *roles: str) -> Process:
        self._started += 1
        log = self.folder / f"{'-'.join(roles)}-{self._started}.log"
        return self.watch(Process(log, "bench.role", self._path, log.with_suffix(".status"), *roles))

    def watch(self, process: Process) -> Process:
        self._running.append(process)
        return process

    def start_workers(self, count: int = 1) -> list[Process]:
        workers = [self.start("worker") for _ in range(count)]
        self.wait_until_shared(workers)
        return workers

    def wait_until_shared(self, workers: list[Process]) -> None:
        def shared() -> bool:
            statuses = [worker.status for worker in workers]
            return all(each.ready and each.assigned == PARTITIONS // len(workers) for each in statuses)

        self.wait(shared, "the workers to take their partitions")

    def start_intake(self, now: datetime | None = None) -> Process:
        """Returns at its first tick."""
        if now:
            self.set_clock(now)
        with self.until_a_tick():
            return self.start("intake")

    @contextmanager
    def until_a_tick(self) -> Iterator[None]:
        """Leaving it waits for a tick written since it was entered."""
        wire = self.config.wire()
        with closing(self.runtime.reader([topics.JOURNAL], "end")) as journal:

            def ticked() -> bool:
                values = (record.value or b"" for record in journal.poll(1000) if record.key == EVERY_PARTITION)
                return any(isinstance(wire.decode(topics.JOURNAL, value).payload, Tick) for value in values)

            yield
            self.wait(ticked, "a tick")

    def stop(self, process: Process) -> None:
        process.child.terminate()
        process.child.wait(60)
        self._running.remove(process)

    def kill(self, process: Process) -> None:
        process.child.kill()
        process.child.wait()
        self._running.remove(process)

    def follow(self, topic: str) -> Reader:
        self._readers.append(self.runtime.reader([topic], "end"))
        return self._readers[-1]

    def check(self) -> None:
        for process in self._running:
            if process.child.poll() is not None:
                raise RuntimeError(f"{process.log.stem} ended:\n{process.log.read_text()[-2000:]}")

    def wait(self, condition: Callable[[], object], what: str, seconds: float = 240, every: float = 0.02) -> None:
        deadline = time.monotonic() + seconds
        while not condition():
            self.check()
            if time.monotonic() > deadline:
                raise TimeoutError(f"waited {seconds:.0f} s for {what}")
            time.sleep(every)

    def has_taken(self, senders: set[str]) -> bool:
        """Whether the intake has committed all the files of these senders. A file that it takes leaves its folder."""
        for sender in senders:
            with os.scandir(self.config.inbox / sender) as entries:
                if any(entries):
                    return False
        return not any(name.split("-")[2] in senders for name in os.listdir(self.config.inbox / TAKEN))

    def settled(self) -> bool:
        return self.kafka.admin.offsets.progress() == (0, False)

    def require_no_dead_letters(self) -> None:
        reader = self.runtime.reader([topics.DEAD_LETTERS])
        self._readers.append(reader)
        if reader.lag() and (records := reader.poll(1, 2)):
            letter = self.config.wire().decode(topics.DEAD_LETTERS, records[0].value or b"")
            raise RuntimeError(f"the run made a dead letter, so it proves nothing: {letter.reason}: {letter.detail}")


class Count:
    """How many records a reader has given."""

    def __init__(self, reader: Reader) -> None:
        self._reader, self.seen = reader, 0

    def now(self) -> int:
        while records := self._reader.poll(10_000):
            self.seen += len(records)
        return self.seen

    def final(self) -> int:
        """Once nothing more is being written."""
        while self._reader.lag():
            self.seen += len(self._reader.poll(10_000, 0.05))
        return self.seen


def drop(inbox: Path, entries: Iterable[MessageEntry], first: int = 0) -> None:
    """As a sender should: under a temporary name, then renamed. Names sort in order of sending."""
    for number, entry in enumerate(entries, first):
        assert isinstance(entry.content, bytes)
        folder = f"{inbox}/{entry.sender}"
        if not os.path.isdir(folder):
            os.makedirs(folder)
        with open(f"{folder}/.upload", "wb") as file:
            file.write(entry.content)
        os.rename(f"{folder}/.upload", f"{folder}/{number:09}_{entry.name}")
