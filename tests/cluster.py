"""The real processors over plain dictionaries, so that a test chooses which partition moves next."""

import zlib
from collections import defaultdict, deque

from streams import topics
from streams.keys import EVERY_PARTITION
from streams.processor import Processor

MOST_STEPS = 1_000_000


class Rows(dict):
    put = dict.__setitem__

    def delete(self, key):
        self.pop(key, None)

    def scan(self, start, stop, limit):
        return sorted(row for row in self.items() if start <= row[0] < stop)[:limit]


class Cluster:
    def __init__(self, config, partitions, **options):
        self.config, self._options = config, options
        self.stores = [Rows() for _ in range(partitions)]
        self.queues = [deque() for _ in range(partitions)]
        self.outputs = []
        self.stalled = set()  # Partitions that do not move.
        self.records_first = False  # As in a runtime, where a sweep does not hold them up.
        self.restart()

    def restart(self):
        self.processors = [self._start(number) for number in range(len(self.stores))]

    def append(self, key, value, partition=None):
        if partition is not None:
            self.queues[partition].append(value)
        for queue in self.queues if key == EVERY_PARTITION and partition is None else ():
            queue.append(value)
        if key != EVERY_PARTITION and partition is None:
            self.queues[self.partition_of(key)].append(value)

    def partition_of(self, key):
        return zlib.crc32(key.encode()) % len(self.queues)

    def settle(self, random=None):
        """With `random`, partitions race ahead of each other, sweep late and restart."""
        for _ in range(MOST_STEPS):
            ready = [n for n, queue in enumerate(self.queues) if queue or self.processors[n].busy]
            ready = [n for n in ready if n not in self.stalled]
            if not ready:
                return
            number = random.choice(ready) if random else ready[0]
            if random and random.random() < 0.1:
                self.processors[number] = self._start(number)
            processor, queue = self.processors[number], self.queues[number]
            for _ in range(random.choice((1, 3, 50)) if random else 1):
                if queue and self.records_first:
                    self._route(processor.apply(queue.popleft()))
                    self._route([] if queue else processor.sweep())
                elif processor.busy and not (queue and random and random.random() < 0.7):
                    self._route(processor.sweep())
                elif queue:
                    self._route(processor.apply(queue.popleft()))
        raise AssertionError("the processors never come to rest")

    def by_key(self):
        """A P0's answers are in order apart, since a member's may overtake an announcement."""
        found, wire = defaultdict(list), self.config.wire()
        for output in self.outputs:
            look_up = output.topic == topics.REPLIES and wire.decode(output.topic, output.value).process == "P0"
            found[output.topic, output.key, look_up].append(output.value)
        return dict(found)

    def _route(self, outputs):
        for output in outputs:
            if output.topic == topics.JOURNAL:
                self.append(output.key, output.value, output.partition)
            elif output.value is not None:  # A tombstone is housekeeping, and follows the sweep's pace.
                self.outputs.append(output)

    def _start(self, number):
        return Processor(
            self.config, self.stores[number], partition=number, partitions=len(self.stores), **self._options
        )
