"""A real Apache Kafka on loopback, of one node or three, for the tests, the benchmarks and `make broker`."""

from __future__ import annotations

import argparse
import base64
import contextlib
import fcntl
import hashlib
import os
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
import uuid
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Self

from confluent_kafka import KafkaException, Producer

POM = Path(__file__).parent / "kafka" / "pom.xml"
CACHE = Path(__file__).parent.parent / ".cache" / "kafka"
HOST = "127.0.0.1"
START_SECONDS = 600  # It takes five on an idle machine, and minutes on one that is overloaded.

EVERY_NODE = {
    "process.roles": "broker,controller",
    "controller.listener.names": "CONTROLLER",
    "inter.broker.listener.name": "PLAINTEXT",
    "auto.create.topics.enable": "false",
    "group.initial.rebalance.delay.ms": 0,
    "group.min.session.timeout.ms": 1000,
    "offsets.topic.num.partitions": 1,
    "transaction.state.log.num.partitions": 1,
    "log.cleaner.dedupe.buffer.size": 8 * 2**20,
    "log.index.size.max.bytes": 2**20,
}
ONE_NODE = {
    "offsets.topic.replication.factor": 1,
    "transaction.state.log.replication.factor": 1,
    "transaction.state.log.min.isr": 1,
    # A killed broker cannot register again until its old session has lapsed.
    "broker.heartbeat.interval.ms": 500,
    "broker.session.timeout.ms": 4000,
}
# It takes Kafka's usual time to notice a dead broker.
CLUSTER_NODE = {
    "offsets.topic.num.partitions": 3,
    "transaction.state.log.num.partitions": 3,
    "request.timeout.ms": 5000,  # How long a commit marker that was sent to a frozen broker holds readers back.
    "leader.imbalance.check.interval.seconds": 5,  # A broker that is back soon leads again.
}


def missing_tools() -> list[str]:
    return [tool for tool in ("java", "mvn") if not shutil.which(tool)]


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind((HOST, 0))
        return int(probe.getsockname()[1])


def classpath() -> str:
    """Has Maven resolve the jars, once for each version of the POM."""
    CACHE.mkdir(parents=True, exist_ok=True)
    listing = CACHE / f"classpath-{hashlib.sha256(POM.read_bytes()).hexdigest()[:12]}"
    with (CACHE / "lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not listing.exists() or not all(Path(jar).is_file() for jar in listing.read_text().split(os.pathsep)):
            goal = "org.apache.maven.plugins:maven-dependency-plugin:3.8.1:build-classpath"
            command = ["mvn", "-B", "-q", "-f", str(POM), goal, f"-Dmdep.outputFile={listing.resolve()}"]
            run = subprocess.run(command, capture_output=True, text=True, check=False)
            if run.returncode:
                raise RuntimeError(f"Maven could not resolve Kafka's jars:\n{run.stdout[-3000:]}{run.stderr[-1000:]}")
    return listing.read_text()


class Broker:
    """`stop` or `kill`, then `start`, brings it back on the same port with the same data.

    `settings` are added to the broker's own. Each of `listeners` (a name and its security protocol) gets a free port,
    found in `ports`. `advertised` gives a listener another port to announce, such as a proxy's. `node` is its number
    in a `Cluster`.
    """

    def __init__(
        self,
        folder: Path,
        settings: Mapping[str, object] | None = None,
        *,
        port: int | None = None,
        listeners: Mapping[str, str] | None = None,
        advertised: Mapping[str, int] | None = None,
        heap_mib: int = 512,
        quick_start: bool = True,
        node: int | None = None,
    ) -> None:
        self.folder = folder.resolve()
        self.log = self.folder / "broker.log"
        protocols = {"PLAINTEXT": "PLAINTEXT", "CONTROLLER": "PLAINTEXT", **(listeners or {})}
        self.ports = {name: free_port() for name in protocols} | ({"PLAINTEXT": port} if port else {})
        self.address = f"{HOST}:{self.ports['PLAINTEXT']}"
        announced = self.ports | dict(advertised or {})
        self.settings = {
            **EVERY_NODE,
            **(CLUSTER_NODE if node else ONE_NODE),
            "node.id": node or 1,
            "log.dirs": self.folder / "data",
            "controller.quorum.voters": f"1@{HOST}:{self.ports['CONTROLLER']}",
            "listeners": ",".join(f"{name}://{HOST}:{number}" for name, number in self.ports.items()),
            "advertised.listeners": ",".join(f"{name}://{HOST}:{number}" for name, number in announced.items()),
            "listener.security.protocol.map": ",".join(f"{name}:{kind}" for name, kind in protocols.items()),
            **(settings or {}),
        }
        self.cluster_id = base64.urlsafe_b64encode(uuid.uuid4().bytes).decode().rstrip("=")
        self._heap_mib, self._quick_start = heap_mib, quick_start
        self._process: subprocess.Popen[bytes] | None = None

    def __enter__(self) -> Self:
        self.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.kill()

    def start(self) -> None:
        self.folder.mkdir(parents=True, exist_ok=True)
        properties = self.folder / "server.properties"
        properties.write_text("".join(f"{key}={value}\n" for key, value in self.settings.items()))
        if not (self.folder / "data" / "meta.properties").exists():
            options = f"--cluster-id={self.cluster_id}", "-c", str(properties)
            if self._java("kafka.tools.StorageTool", "format", *options).wait():
                raise self._failure("could not format its storage")
        self._process = self._java("kafka.Kafka", str(properties))
        try:
            self._wait_until_ready(self._process)
        except BaseException:
            self.kill()
            raise

    def stop(self) -> None:
        if self._process:
            self._process.terminate()
            with contextlib.suppress(subprocess.TimeoutExpired):
                self._process.wait(60)
        self.kill()

    def kill(self) -> None:
        if self._process:
            self._process.kill()
            self._process.wait()
            self._process = None

    def signal(self, number: int) -> None:
        if self._process:
            self._process.send_signal(number)

    def wait(self) -> int:
        return self._process.wait() if self._process else 0

    def _java(self, *arguments: str) -> subprocess.Popen[bytes]:
        options = [f"-Xmx{self._heap_mib}m", "-XX:+UseSerialGC", "-XX:-UsePerfData"]
        options += ["-XX:TieredStopAtLevel=1"] if self._quick_start else []  # It starts sooner, and then runs slower.
        options += ["-Djava.net.preferIPv4Stack=true", "-Dorg.slf4j.simpleLogger.defaultLogLevel=warn"]
        with self.log.open("ab") as log:
            command = ["java", *options, "-cp", classpath(), *arguments]
            return subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=log, stderr=log)

    def _wait_until_ready(self, process: subprocess.Popen[bytes]) -> None:
        """Ready means able to open a transaction, which also makes the broker create its transaction log."""
        deadline = time.monotonic() + START_SECONDS
        quick = {"reconnect.backoff.max.ms": 200, "log_level": 0}
        probe = Producer({"bootstrap.servers": self.address, "transactional.id": f"readiness-{self.address}", **quick})
        while process.poll() is None and time.monotonic() < deadline:
            with contextlib.suppress(KafkaException):
                probe.init_transactions(1)
                return
        raise self._failure("did not start")

    def _failure(self, what: str) -> RuntimeError:
        return RuntimeError(f"Kafka {what}. It needs Java 17 or later. Its log ends:\n{self.log.read_text()[-3000:]}")


class Cluster:
    """Three brokers, each a controller too, so that any one may be lost."""

    def __init__(self, brokers: Sequence[Broker]) -> None:
        """Each was made with its `node`, from 1."""
        self.brokers = brokers
        self.address = ",".join(broker.address for broker in brokers)
        voters = ",".join(f"{each.settings['node.id']}@{HOST}:{each.ports['CONTROLLER']}" for each in brokers)
        for broker in brokers:
            broker.cluster_id, broker.settings["controller.quorum.voters"] = brokers[0].cluster_id, voters

    def __enter__(self) -> Self:
        try:
            self.start()
        except BaseException:
            self.kill()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        self.kill()

    def start(self) -> None:
        with ThreadPoolExecutor() as pool:  # None is ready without the others.
            list(pool.map(Broker.start, self.brokers))
        self.wait_until_whole()

    def kill(self) -> None:
        for broker in self.brokers:
            broker.kill()

    def wait_until_whole(self) -> None:
        """Until every broker is listed, and every copy is in sync."""
        deadline = time.monotonic() + START_SECONDS
        probes = [Producer({"bootstrap.servers": broker.address, "log_level": 0}) for broker in self.brokers]
        while not all(map(self._sees_it_whole, probes)):
            if time.monotonic() > deadline:
                raise RuntimeError(f"the brokers did not get in sync; see {self.brokers[0].log}")
            time.sleep(0.3)

    def _sees_it_whole(self, probe: Producer) -> bool:
        try:
            found = probe.list_topics(timeout=5)
        except KafkaException:
            return False
        partitions = (each for topic in found.topics.values() for each in topic.partitions.values())
        return len(found.brokers) == len(self.brokers) and all(len(p.isrs) == len(p.replicas) for p in partitions)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--port", type=int, default=9092, help="0 picks a free one")
    parser.add_argument("--data", type=Path, help="keep the topics in this folder (default: discard them)")
    parser.add_argument("settings", nargs="*", metavar="KEY=VALUE", help="more broker settings")
    arguments = parser.parse_args()
    if missing := missing_tools():
        sys.exit(f"The broker needs Java 17 or later and Maven. Not on PATH: {', '.join(missing)}")
    if malformed := [setting for setting in arguments.settings if "=" not in setting]:
        parser.error(f"not KEY=VALUE: {malformed[0]}")
    settings = dict(setting.split("=", 1) for setting in arguments.settings)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with (
        tempfile.TemporaryDirectory(prefix="kafka-") as scratch,
        Broker(arguments.data or Path(scratch), settings, port=arguments.port) as broker,
    ):
        print(f"Kafka is listening on {broker.address}. Ctrl-C stops it.", flush=True)
        try:
            return broker.wait()
        except KeyboardInterrupt:
            broker.stop()
            return 0


if __name__ == "__main__":
    sys.exit(main())
