import errno
import resource
import signal
import threading
from contextlib import closing, contextmanager
from datetime import UTC, datetime

import pytest

from connectors.delivery.courier import Courier
from connectors.intake.admission import Admission, Arrival
from schemas.records import Reply
from streams.ports import LogError, Output
from tests.connectors.inputs import DISTRIBUTOR, NEW, OLD, cups, invoice
from tests.connectors.test_intake import crashing_at
from tests.support import wait_until

AT = datetime(2026, 3, 2, 9, tzinfo=UTC)


def reply(site, name, recipient=NEW, xml=b"<a/>"):
    header = {"cups": cups(), "process": "C1", "step": "02", "request_code": "1"}
    record = Reply(id=name, at=AT, caused_at=AT, recipient=recipient, xml=xml, **header)
    site.runtime.append([Output("replies", cups(), site.config.wire().encode("replies", record))])


def invoices(site, count):
    admission, wire, outputs = Admission(site.config), site.config.wire(), []
    for number in range(count):
        arrival = Arrival(id=f"f{number}", received_at=AT, sender=DISTRIBUTOR)
        message = admission.message(arrival, invoice(number)).payload
        outputs.append(Output("invoices", cups(), wire.encode_message("invoices", message.envelope, message.body)))
    site.runtime.append(outputs)


def delivered(site):
    return sorted(delivery.id for delivery in site.read("deliveries"))


def staged(site):
    return list((site.config.outbox / ".staging").iterdir())


@contextmanager
def no_room_for_files_over(size):
    limits, handler = resource.getrlimit(resource.RLIMIT_FSIZE), signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        signal.signal(signal.SIGXFSZ, handler)


def test_replies_and_invoices_arrive_as_written_and_are_recorded(either_site):
    site = either_site
    reply(site, "r1")
    invoices(site, 1)
    site.courier().drain()
    assert {(path.parent.name, path.name, path.read_bytes()) for path in site.outbox()} == {
        (NEW, "20260302T090000Z_C1_02_r1.xml", b"<a/>"),
        (OLD, "20260302T090000Z_F1_01_f0.xml", invoice(0)),
    }
    assert (delivered(site), staged(site)) == (["f0", "r1"], [])


@pytest.mark.parametrize("gap", ["before the commit", "before the rename", "before the record"])
def test_a_crash_in_any_gap_delivers_once_though_the_retailer_collects_meanwhile(either_site, gap):
    site = either_site
    reply(site, "r1")
    courier = site.courier()
    if gap == "before the record":
        while not site.outbox():
            courier.step(0.1)
    else:
        with crashing_at(Courier, "_commit" if gap == "before the commit" else "_rename"):
            courier.drain()
    collected = [path.unlink() for path in site.outbox()]
    site.courier().drain()
    assert (len(collected + site.outbox()), delivered(site), staged(site)) == (1, ["r1"], [])


def test_a_fenced_courier_delivers_nothing(site):
    old, new = site.courier(), site.courier()
    reply(site, "r1")
    with pytest.raises(LogError):
        old.drain()
    assert site.outbox() == []
    new.drain()
    assert len(site.outbox()) == 1


def test_a_reply_does_not_queue_behind_invoices(new_site):
    site = new_site(bulk_batch=2)
    invoices(site, 10)
    reply(site, "r1")
    site.courier().step()
    assert (len(site.outbox(NEW)), len(site.outbox(OLD))) == (1, 2)


def test_a_trickle_of_invoices_waits_for_company_and_a_reply_does_not(site, monkeypatch):
    monkeypatch.setattr("connectors.delivery.courier._GATHER_SECONDS", 600)
    invoices(site, 1)
    stop = threading.Event()

    def deliver():
        with closing(Courier(site.runtime, site.config.outbox, site.clock)) as courier:
            courier.run(stop)

    (running := threading.Thread(target=deliver, daemon=True)).start()
    site.wait_for_outbox(1)
    assert delivered(site) == []
    reply(site, "r1")
    wait_until(lambda: delivered(site) == ["f0", "r1"], "both deliveries")
    stop.set()
    running.join()


def test_a_disk_with_no_room_loses_nothing_and_keeps_the_order(site):
    large = b"x" * 3_000_000
    reply(site, "r1")
    reply(site, "r2", xml=large)
    reply(site, "r3")
    courier = site.courier()
    courier._fetch(0)
    site.runtime._database._writer.execute("PRAGMA wal_checkpoint(TRUNCATE)")  # So that only the outbox lacks room.
    with no_room_for_files_over(2_000_000):
        courier.step()
        courier.step()
    assert (courier.fault.errno, delivered(site), staged(site)) == (errno.EFBIG, ["r1"], [])
    courier.drain()
    assert [path.read_bytes() for path in site.outbox()] == [b"<a/>", large, b"<a/>"]


def test_one_broken_outbox_stops_no_other_and_no_link_is_followed(site):
    courier = site.courier()
    (site.config.outbox / OLD).symlink_to(site.folder)
    reply(site, "r1", OLD)
    reply(site, "r2", NEW)
    courier.step()
    courier.step()
    assert (delivered(site), list(site.folder.glob("*.xml"))) == (["r2"], [])
    (site.config.outbox / OLD).unlink()
    site.courier().drain()
    assert (delivered(site), len(site.outbox(OLD))) == (["r1", "r2"], 1)


def test_no_recipient_or_id_leads_out_of_the_outbox(site):
    reply(site, "../../r", "../.")
    site.courier().drain()
    assert len(site.outbox()) == len(list(site.folder.rglob("*.xml"))) == 1


def test_a_long_queue_behind_a_broken_outbox_stops_no_other_and_comes_out_once_in_order(site):
    courier, wire = site.courier(), site.config.wire()
    (site.config.outbox / OLD).touch()
    header = {"cups": cups(), "process": "C1", "step": "02", "request_code": "1", "xml": b"<a/>"}
    names = [f"r{number:04}" for number in range(2600)]
    replies = [Reply(id=name, at=AT, caused_at=AT, recipient=OLD, **header) for name in names]
    site.runtime.append([Output("replies", cups(), wire.encode("replies", each)) for each in replies])
    reply(site, "other", NEW)
    while courier.step():
        pass
    assert delivered(site) == ["other"]
    assert len(site.runtime.ledger("delivery").checkpoint) < 100_000

    reply(site, "last", OLD)
    with crashing_at(Courier, "_commit"):
        site.courier().step()
    (site.config.outbox / OLD).unlink()
    for gap in ("_commit", "_drop"):
        courier = site.courier()
        with crashing_at(Courier, gap):
            courier.drain()
    site.courier().drain()
    assert [delivery.id for delivery in site.read("deliveries")] == ["other", *names, "last"]
    assert (len(site.outbox(OLD)), staged(site)) == (2601, [])


def test_a_new_outbox_is_closed_to_other_accounts(site):
    reply(site, "r1")
    site.courier().drain()
    assert [path.stat().st_mode & 0o007 for path in site.config.outbox.iterdir()] == [0, 0, 0]
