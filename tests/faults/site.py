"""One installation under test: its processes, its clock, and waiting for things to happen in it."""

import itertools
import multiprocessing
import os
import signal
import threading
import time
import uuid
from contextlib import closing, contextmanager, suppress
from datetime import UTC, datetime, timedelta

from streams.config import load_config
from streams.ports import LogError
from streams.runtime import drain, open_runtime
from tests.faults import launcher

PATIENCE_SECONDS = 300
FORKS = multiprocessing.get_context("forkserver")
FORKS.set_forkserver_preload([launcher.__name__])


class Broken(AssertionError):
    """The product did not keep a guarantee."""


class Process:
    def __init__(self, name, role, data, log, child):
        self.name, self.role, self.data, self._log, self._child = name, role, data, log, child
        self.pid = child.pid
        self.may_exit = False
        self._lock = threading.Lock()  # The status can be read from the fork server only once.

    @property
    def log(self):
        return self._log.read_text(errors="replace")

    @property
    def assignments(self):
        return self.log.count("Running partitions")

    @property
    def status(self):
        with self._lock:
            return self._child.exitcode

    def signal(self, number):
        if self.status is None:
            with suppress(ProcessLookupError):
                os.kill(self.pid, number)

    def kill(self):
        self.signal(signal.SIGKILL)
        while self.status is None:
            time.sleep(0.005)


class Site:
    """With no `network` it is embedded. `options` go to the launcher for every worker."""

    def __init__(self, folder, network=None, *, partitions=6, standbys=1, converters=False, **options):
        self.folder, self.network, self._options = folder, network, options
        self._converters = converters
        self.traps = folder / "traps"
        for each in (self.traps, folder / "logs"):
            each.mkdir(parents=True)
        self.prefix = f"faults-{uuid.uuid4().hex[:8]}."
        self.outage = False  # Of all the brokers, which intake and delivery need not outlast.
        self.offset = 0.0
        self.processes = []
        self.trouble = None  # An exception of one thread, which ends the waits of all.
        self._kafka = (
            f'prefix = "{self.prefix}"\npartitions = {partitions}\nstandbys = {standbys}\nsession_seconds = 4\n'
        )
        self._kafka += f"replication = {len(network.cluster.brokers)}\n" if network else ""
        self._numbers, self._lock = itertools.count(1), threading.RLock()
        self.config = load_config(self._configure("suite", "data", network and network.cluster.address))
        self.runtime = open_runtime(self.config)
        if network:
            self.runtime.admin.create()

    @property
    def client(self):
        return {"bootstrap.servers": self.network.cluster.address, "metadata.recovery.strategy": "none"}

    def now(self):
        return datetime.now(UTC) + timedelta(seconds=self.offset)

    def set_clock(self, moment):
        """A process reads it when it starts."""
        self.offset = (moment - datetime.now(UTC)).total_seconds()

    def start(self, role, data=None, **options):
        name = f"{role}-{next(self._numbers)}"
        own_state = self.network and role == "worker"
        data = data or self.folder / (f"state-{name}" if own_state else "data")
        address = self.network and (self.network.relay if own_state else self.network.cluster).address
        log = self.folder / "logs" / f"{name}.log"
        log.touch()
        arguments = (role, self._configure(name, data, address), log, self.traps)
        child = FORKS.Process(target=launcher.launch, args=arguments, kwargs=self._options | options)
        with self._lock:
            child.start()
            self.processes.append(process := Process(name, role, data, log, child))
        return process

    def restart(self, process):
        process.kill()
        return self.start(process.role, process.data)

    def stop(self, process):
        self.wait(lambda: "starting" in process.log, f"{process.name} to start")
        process.signal(signal.SIGTERM)
        self.wait(lambda: process.status is not None, f"{process.name} to stop")

    def running(self, role=None):
        return [each for each in list(self.processes) if role in (None, each.role) and each.status is None]

    def arm(self, gap, action):
        draft = self.traps / f".{gap}"
        draft.write_text(action)
        draft.rename(self.traps / gap)

    def caught(self, gap):
        """Waits for a trap to spring, and returns the process in it."""
        sprung = self.wait(lambda: next(self.traps.glob(f"{gap}.*"), None), f"a process to reach the gap {gap}")
        with self._lock:
            process = next(each for each in reversed(self.processes) if sprung.suffix == f".{each.pid}")
        if sprung.read_text() == "kill":
            self.wait(lambda: process.status is not None, f"{process.name} to die")
        return process

    def release(self, gap):
        for sprung in self.traps.glob(f"{gap}.*"):
            sprung.unlink()

    def passes(self, gap):
        process = self.caught(gap)
        self.release(gap)
        return process

    def kill_at(self, gap):
        self.arm(gap, "kill")
        return self.passes(gap)

    def read(self, topic):
        with closing(self.runtime.reader([topic])) as reader:
            yield from drain(reader)

    def wait(self, condition, what, progress=lambda: None):
        """Returns the first true result. It gives up only when `progress()` has long stood still."""
        seen, deadline = None, time.monotonic() + PATIENCE_SECONDS
        while self._check_processes() or not (result := condition()):
            if (now := progress()) != seen:
                seen, deadline = now, time.monotonic() + PATIENCE_SECONDS
            if time.monotonic() > deadline:
                raise Broken(f"waited in vain for {what}; the logs are in {self.folder / 'logs'}")
            time.sleep(0.05)
        return result

    @contextmanager
    def interruptible(self):
        try:
            yield
        except BaseException as error:
            self.trouble = self.trouble or error
            raise

    def pause(self, seconds):
        until = time.monotonic() + seconds
        self.wait(lambda: time.monotonic() >= until, "time to pass")

    def wait_for_every_partition(self):
        """Until each has committed something more."""
        before = self.wait(self._offsets, "the workers' offsets")

        def all_moved():
            now = self._offsets()
            return now and all(new > old for new, old in zip(now, before, strict=True))

        self.wait(all_moved, "every partition to move on")

    def settle(self):
        def done():
            return self.runtime.admin.offsets.progress() == (0, False) if self.network else not self.runtime.backlog()

        self.wait(done, "the workers to catch up", self._offsets)

    def close(self):
        for process in self.running():
            process.kill()
        if self.network:
            self.network.relay.round_trip, self.network.relay.mute = 0.0, False
        self.runtime.close()

    def _offsets(self):
        if not self.network:
            return self.runtime._database.numbers("SELECT next_offset FROM worker")
        with suppress(LogError):
            return [each.offset for each in self.runtime.admin.offsets.committed()]

    def _check_processes(self):
        """None may end by itself, unless it is excused; then it is started again, as a supervisor would."""
        if self.trouble:
            raise self.trouble
        with self._lock:
            for process in [each for each in self.processes if each.status not in (None, 0, -signal.SIGKILL)]:
                if not process.may_exit:
                    raise Broken(f"{process.name} exited with status {process.status}:\n{process.log[-3000:]}")
                self.processes.remove(process)
                if process.role != "worker" and not self.running(process.role):
                    self.start(process.role).may_exit = self.outage

    def _configure(self, name, data, address):
        path = self.folder / "logs" / f"{name}.toml"
        # Some intakes do without, so that each way of reading takes up a ZIP that the other left half done.
        converters = self._converters and not (name.startswith("intake") and name[-1] in "13579")
        path.write_text(
            f'distributor = ["0999"]\nreference_retailer = "0900"\nclock_offset_seconds = {self.offset}\n'
            f'data_dir = "{self.folder / data}"\ninbox = "../inbox"\noutbox = "../outbox"\n'
            "[intake]\ntick_seconds = 0.5\n[monitoring]\nport = 0\nlog_format = 'text'\n"
            + (f"[kafka]\nbrokers = {address.split(',')}\n{self._kafka}" if address else "")
            + ("converters = true\n" if converters else "")
        )
        return path
