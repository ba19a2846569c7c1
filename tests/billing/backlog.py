"""How long a reconnection request waits behind a night's invoices, in a running service.

python -m tests.billing.backlog [--invoices 400000] [--files] [--kafka HOST:PORT]
"""

import argparse
import json
import os
import statistics
import tempfile
import time
import uuid
import zipfile
from contextlib import ExitStack, closing
from datetime import date, datetime
from pathlib import Path

from connectors.traffic.invoices import billing_message
from connectors.traffic.messages import Wishes, retailer_message
from connectors.traffic.population import Point
from tests.connectors.conftest import Site
from tests.connectors.inputs import DISTRIBUTOR, OLD, cups, supply_point
from tests.support import wait_until

CODE = "999999999999"
POINTS = 200


def bill(config, process, number, code=CODE, retailer=OLD):
    """A month's F1 or Q1. Each point's has another amount."""
    point = Point(
        number=number,
        cups=cups(number),
        traits=7919**9 * number,
        retailer=retailer,
        holder="00000001R",
        company=False,
        powers_w=(4600, 4600),
        essential=False,
        cau=None,
        read_on=date(2026, 2, 1),
    )
    sent_at = datetime(2026, 3, 2)
    return config.formats().write(billing_message(process, point, sender=DISTRIBUTOR, code=code, sent_at=sent_at))


def prepare(site, count, as_files):
    """In a folder beside the inbox, so that all arrive at one moment."""
    folder = site.folder / "night"
    folder.mkdir()
    forms = [bill(site.config, "F1", number) for number in range(1, min(count, POINTS) + 1)]
    invoices = ((f"{n}.xml", forms[n % len(forms)].replace(CODE.encode(), b"%012d" % n)) for n in range(count))
    if as_files:
        for name, xml in invoices:
            (folder / name).write_bytes(xml)
    else:
        with zipfile.ZipFile(folder / "night.zip", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
            for name, xml in invoices:
                archive.writestr(name, xml)
    return folder


def start_with_cut_points(site):
    rows = (supply_point(number, suspension={"request_code": CODE}) for number in range(1, POINTS + 1))
    (site.folder / "points.jsonl").write_text("".join(json.dumps(row) + "\n" for row in rows))
    service = site.start("--role=intake", "--role=worker", "--role=delivery")  # One process, whose CPU time is read.
    result = site.cli("import", str(site.folder / "points.jsonl"), "--wait")
    assert result.exit_code == 0, result.output
    return service


def processor_seconds(process):
    user, system = Path(f"/proc/{process.pid}/stat").read_text().rpartition(")")[2].split()[11:13]
    return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")


def pay(site, orders, number):
    """Seconds from the cancellation's arrival in the inbox until its order can be read."""
    paid = retailer_message("B1", "03", Wishes(), sender=OLD, code=CODE, cups=cups(number), sent_at=datetime.now())
    site.drop(f"paid-{number}.xml", site.config.formats().write(paid), OLD)
    started = time.monotonic()
    (record,) = wait_until(lambda: orders.poll(1, 0.1), "the order to reconnect")
    waited = time.monotonic() - started
    order = site.config.wire().decode("orders", record.value)
    assert (order.cups, order.action) == (cups(number), "reconnect")
    return waited


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--invoices", type=int, default=400_000)
    parser.add_argument("--files", action="store_true", help="a file for each invoice, instead of one ZIP")
    parser.add_argument("--kafka", metavar="HOST:PORT")
    parser.add_argument("--requests", type=int, default=20, choices=range(1, POINTS), metavar="N")
    options = parser.parse_args()
    kafka = f'[kafka]\nbrokers = ["{options.kafka}"]\nprefix = "backlog-{uuid.uuid4().hex[:8]}."'
    with tempfile.TemporaryDirectory() as scratch, ExitStack() as stack:
        defaults = {"quiet_seconds": 0.25, "tick_seconds": 5}
        site = Site(Path(scratch) / "site", stack, kafka if options.kafka else "", defaults)
        if options.kafka:
            site.runtime.admin.create()
            stack.callback(site.runtime.admin.delete)
        night = prepare(site, options.invoices, options.files)
        service = start_with_cut_points(site)
        orders = stack.enter_context(closing(site.runtime.reader(["orders"], "end")))
        pay(site, orders, POINTS)  # The first message compiles its XSD.
        night.rename(site.config.inbox / DISTRIBUTOR)
        waits, work, left = [], [], options.requests
        for number in range(1, POINTS):
            before = processor_seconds(service)
            waits.append(pay(site, orders, number))
            work.append(processor_seconds(service) - before)
            time.sleep(0.3)
            # Those sent while the folder is being listed, or the ZIP opened, are extra.
            if not (left := left - (site.config.outbox / OLD).exists()):
                break
        # On a machine that is busy with other things, the service's own work is the better guide.
        for name, seconds in (("Wait", waits), ("The service's processor time during it", work)):
            print(f"{name}: median {statistics.median(seconds):.1f} s, longest {max(seconds):.1f} s")
            print(" ", *(f"{each:.1f}" for each in seconds))
        print(f"Load average: {os.getloadavg()[0]:.0f}")
        print(f"{len(site.outbox()):,} of {options.invoices:,} invoices were delivered meanwhile")


if __name__ == "__main__":
    main()
