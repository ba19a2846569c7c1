"""A small processor that uses all that a runtime offers, and a worker process to run it in."""

import logging
import signal
import sys
import threading

from streams.config import load_config
from streams.kafka.runtime import KafkaRuntime
from streams.ports import Output


class Counter:
    """Journal records are words: `count KEY`, `forward KEY HOPS`, `timer KEY DUE`, `tick NOW` or `crash`."""

    def __init__(self, config, store, *, partition, partitions):
        self.store, self.partition, self.partitions = store, partition, partitions

    def apply(self, value):
        match value.decode().split():
            case ["count", key]:
                count = int(self.store.get(b"c" + key.encode()) or 0) + 1
                self.store.put(b"c" + key.encode(), b"%d" % count)
                return [Output("replies", key, b"%d" % count)]
            case ["forward", key, "0"]:
                return [Output("replies", key, b"arrived")]
            case ["forward", key, hops]:
                onward = f"forward {key} {int(hops) - 1}".encode()
                return [Output("journal", key, onward, (self.partition + 1) % self.partitions)]
            case ["timer", key, due]:
                self.store.put(b"t%08d%s" % (int(due), key.encode()), key.encode())
            case ["tick", now]:
                self.store.put(b"now", b"%08d" % (int(now) + 1))
            case _:
                self.store.put(b"chalf", b"41")
                raise RuntimeError("a record that no rule knows")
        return []

    def sweep(self):
        due = self._due(50)
        for key, _ in due:
            self.store.delete(key)
        return [Output("alerts", value.decode(), b"fired") for _, value in due]

    @property
    def busy(self):
        return bool(self._due(1))

    def _due(self, limit):
        return self.store.scan(b"t", b"t" + (self.store.get(b"now") or b""), limit)


if __name__ == "__main__":
    logging.basicConfig(format="%(process)d %(asctime)s %(message)s")
    logging.getLogger("streams").setLevel("INFO")
    stop = threading.Event()
    signal.signal(signal.SIGTERM, lambda *_: stop.set())
    config = load_config(sys.argv[1])
    (KafkaRuntime(config) if sys.argv[2] == "rules" else KafkaRuntime(config, Counter)).run_worker(stop)
