"""Owners of a partition who fence one another in mid-commit. Run apart, since a failure aborts the process."""

import os
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from confluent_kafka import KafkaException

from streams.config import load_config
from streams.kafka.clients import error_of, unmasked
from streams.kafka.commit import CHECKPOINT, PartitionWriter, Transaction
from streams.ports import Output

TOPICS = ("alerts", "billing", "orders", "replies")  # Each partition's answer reports the fencing again.


def commit_until_fenced(writer):
    outputs = [Output(TOPICS[n % len(TOPICS)], str(n), os.urandom(50) * 30) for n in range(1200)]
    try:
        with unmasked():
            while True:
                writer.commit(Transaction(outputs, {CHECKPOINT: b""}, 0, False))
    except KafkaException as exception:
        writer.close()
        return error_of(exception)


def take_turns(config, partition, turns):
    endings = []
    with ThreadPoolExecutor() as owners:
        for _ in range(turns):
            writer = PartitionWriter(config, partition)
            writer.fence()
            endings.append(owners.submit(commit_until_fenced, writer))
            time.sleep(0.05)
        PartitionWriter(config, partition).fence()
    errors = [ending.result() for ending in endings]
    assert any(error.fatal() for error in errors), errors  # Not all: a commit may fail in another way first.
    return len(errors)


if __name__ == "__main__":
    config, turns = load_config(Path(sys.argv[1])), int(sys.argv[2])
    with ThreadPoolExecutor() as pool:
        print(sum(pool.map(lambda number: take_turns(config, number, turns), range(config.kafka.partitions))))
