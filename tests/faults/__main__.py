"""`make faults`: a long run of faults under traffic, which fails if anything is lost or repeated."""

import argparse
import logging
import shutil
import sys
import tempfile
from contextlib import nullcontext
from functools import partial
from pathlib import Path

from scripts.broker import missing_tools
from tests.faults.network import network
from tests.faults.run import FAILOVER_SECONDS, Run


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.faults", description=__doc__)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--faults", type=int, default=200, help="at least this many (default: %(default)s)")
    parser.add_argument("--messages", type=int, default=100_000, help="at least this many (default: %(default)s)")
    parser.add_argument("--rate", type=int, default=130, help="inputs a second (default: %(default)s)")
    parser.add_argument("--workers", type=int, default=3, help="on Kafka (default: %(default)s)")
    parser.add_argument("--embedded", action="store_true", help="try the embedded runtime instead of Kafka")
    parser.add_argument("--without", metavar="GUARD", help="leave one of the worker's guards out")
    options = vars(parser.parse_args())
    if options["workers"] < 2 or options["rate"] < 10:
        parser.error("it takes at least 2 workers, and a rate of at least 10")
    if not (embedded := options.pop("embedded")) and (missing := missing_tools()):
        sys.exit(f"The broker needs Java 17 or later and Maven. Not on PATH: {', '.join(missing)}")
    logging.getLogger("streams.kafka").setLevel(logging.CRITICAL)  # The suite's own clients meet each fault too.
    folder = Path(tempfile.mkdtemp(prefix="cupstream-faults-"))
    print(f"Working in {folder}, which is kept if the run fails.", flush=True)
    with nullcontext() if embedded else network(folder / "kafka") as reach:
        report = Run(folder / "site", reach, say=partial(print, flush=True), **options).play()
    if report.longest_failover <= FAILOVER_SECONDS:
        shutil.rmtree(folder)
    for table in (dict(sorted(report.faults.items())), report.figures):
        print("", *(f"{count:9,}  {name}" for name, count in table.items()), sep="\n")
    print("\nThe full disk was", "a tmpfs." if report.real_disk else "simulated: this user cannot mount a tmpfs.")
    print("Nothing was lost or repeated, and no timer was missed.")
    print(f"The longest wait for a reply, under any fault: {report.longest_wait:.1f} s.")
    if not embedded:
        print(f"The longest wait for a reply, with one broker lost: {report.longest_failover:.1f} s.")
    if report.longest_failover > FAILOVER_SECONDS:
        sys.exit(f"That is over the {FAILOVER_SECONDS} s allowed.")


if __name__ == "__main__":
    main()
