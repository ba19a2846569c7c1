"""Times a restore of millions of keys from nothing, and checks that they came back."""

import argparse
import os
import tempfile
import time
from collections import Counter
from contextlib import closing
from pathlib import Path

from streams import topics
from streams.kafka.clients import new_producer, produce
from streams.kafka.layout import STATE
from streams.ports import Output
from tests.faults.audit import same
from tests.faults.network import network
from tests.faults.site import Site

VALUE_BYTES = 200
PROBES = 200


def restore(site, keys):
    """Returns the seconds from a worker's start until it runs every partition."""
    producer, partitions = new_producer(site.config), site.runtime.partitions
    probes = range(0, keys, keys // PROBES)
    for number in range(keys):
        value = b"%d" % number if number in probes else os.urandom(VALUE_BYTES)
        produce(producer, site.prefix + STATE, b"ck%d" % number, value, partition=number % partitions)
    assert producer.flush(300) == 0
    began, worker = time.monotonic(), site.start("worker")
    site.wait(lambda: worker.assignments, "the restore")
    seconds = time.monotonic() - began
    site.runtime.append([Output(topics.JOURNAL, "", b"count k%d" % number, number % partitions) for number in probes])
    site.settle()
    found = Counter(int(record.value) for record in site.read(topics.REPLIES))
    same("restored counts", found, Counter(number + 1 for number in probes))
    return seconds


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.faults.restore", description=__doc__)
    parser.add_argument("--keys", type=int, default=3_000_000, help="default: %(default)s")
    keys = max(parser.parse_args().keys, PROBES)
    with (
        tempfile.TemporaryDirectory(prefix="cupstream-restore-") as folder,
        network(Path(folder, "kafka"), size=1) as reach,
        closing(Site(Path(folder, "site"), reach, counting=True)) as site,
    ):
        site.stop(site.start("worker"))  # The first start also loads the code.
        print(f"{keys:,} keys of {VALUE_BYTES} bytes were restored in {restore(site, keys):.0f} seconds.")


if __name__ == "__main__":
    main()
