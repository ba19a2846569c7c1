import fcntl
import os
import sys
import threading
import time
from contextlib import closing, contextmanager
from datetime import timedelta
from itertools import pairwise

import pytest

from connectors.intake import archives
from connectors.intake.admission import Admission
from connectors.intake.dead_letters import resolution
from connectors.intake.journal import JournalWriter
from connectors.intake.taken_files import TakenFiles
from schemas.records import DeadLetter, Release, Tick
from streams.ports import LogError, Output
from streams.runtime import drain, submit
from tests.connectors.inputs import DISTRIBUTOR, NEW, OLD, as_json, cups, invoice, supply_point, switch, zipped


class Crash(Exception):
    pass


@contextmanager
def crashing_at(owner, method):
    def crash(*_):
        raise Crash

    with pytest.MonkeyPatch.context() as patch, pytest.raises(Crash):
        patch.setattr(owner, method, crash)
        yield


def partitions(site):
    found = {partition: [] for partition in range(site.runtime.partitions)}
    with closing(site.runtime.reader(["journal"])) as reader:
        for record in drain(reader):
            found[record.partition].append(site.config.wire().decode("journal", record.value))
    return list(found.values())


def assert_time_is_kept(site):
    for events in partitions(site):
        for before, after in pairwise(events):
            assert after.at > before.at if isinstance(before.payload, Tick) else after.at >= before.at


def test_after_an_outage_every_source_enters_in_order_of_receipt_and_before_any_tick(either_site):
    site = either_site
    first = site.drop("z.xml", switch(1))
    arrived = first.stat().st_ctime
    os.utime(first, (0, 0))  # Backdating is a change too.
    time.sleep(0.03)
    site.submit("message", switch(2), sender=NEW)
    time.sleep(0.03)
    site.drop("a.xml", switch(3, CodigoREEEmpresaEmisora=OLD), OLD)
    time.sleep(0.03)
    site.runtime.append(
        [Output("back-office", "", as_json({"type": "contract_closed", "cups": cups(4), "motive": "01"}))]
    )
    started = site.clock.now()
    site.take_in()
    events = site.events()
    assert [event.key for event in events] == [cups(n) for n in (1, 2, 3, 4)]
    assert all(event.at == event.received_at < started for event in events)
    assert events[0].received_at.timestamp() >= arrived - 0.001
    with closing(site.runtime.reader(["in.c1"])) as reader:
        assert len(list(drain(reader))) == 3
    assert not list(site.config.inbox.glob("*/*"))
    assert_time_is_kept(site)


def test_a_late_submission_keeps_its_receipt_but_acts_after_the_tick(either_site):
    site = either_site
    intake = site.intake()
    site.step_until(intake, lambda: all(partitions(site)))
    late = site.clock.now() - timedelta(hours=1)
    site.submit("message", switch(), sender=NEW, received_at=late)
    site.submit("message", switch(2), sender=NEW, received_at=late + timedelta(days=9))
    site.step_until(intake, lambda: len(site.events()) == 2)
    behind, ahead = site.events()
    assert behind.received_at == late < behind.at - timedelta(minutes=50)
    assert ahead.at < site.clock.now()
    assert_time_is_kept(site)


def test_a_disqualification_reaches_every_partition(either_site):
    event = {"type": "retailer_disqualified", "retailer": OLD, "transfer_on": "2099-01-01"}
    either_site.submit("office", as_json(event), id="once")
    either_site.take_in()
    for events in partitions(either_site):
        assert [event.id for event in events].count("once") == 1


def test_nothing_passes_a_file_that_is_waiting_to_be_quiet(new_site):
    site = new_site(quiet_seconds=1.5)
    intake = site.intake()
    site.drop("a.xml", switch(1))
    time.sleep(0.03)
    site.submit("message", switch(2), sender=NEW)
    site.take_in(intake)
    assert [(event.key, event.at == event.received_at) for event in site.events()] == [(cups(1), True), (cups(2), True)]


@pytest.mark.parametrize("whole", [switch(), switch().decode().encode("utf-16"), zipped({"a": switch()})], ids=len)
def test_a_file_written_in_pieces_is_read_only_when_whole(site, whole):
    intake = site.intake()
    for size in (0, 1, 3, 30, 60, 500, len(whole) - 5):
        path = site.drop("a.xml", whole[:size])
        site.take_in(intake)
        assert path.exists()
    site.drop("a.xml", whole)
    site.take_in(intake)
    assert (len(site.events()), site.letters()) == (1, [])


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux tells")
def test_a_file_that_is_open_for_writing_is_left_alone(site):
    path = site.drop("a.xml", switch())
    with path.open("ab"):
        intake = site.take_in()
        assert path.exists()
    site.take_in(intake)
    assert len(site.events()) == 1


def test_where_every_lease_is_refused_as_on_nfs_no_file_waits(site, monkeypatch):
    really = fcntl.fcntl

    def without_a_delegation(descriptor, command, *rest):
        if command == fcntl.F_SETLEASE:
            raise BlockingIOError
        return really(descriptor, command, *rest)

    monkeypatch.setattr(fcntl, "fcntl", without_a_delegation)
    site.drop("a.xml", switch())
    site.drop("b.xml", switch(2)[:500])
    site.take_in()
    assert (len(site.events()), site.letters()) == (1, [])


def test_a_file_that_stays_cut_short_becomes_a_dead_letter(new_site):
    site = new_site(stalled_seconds=0.2)
    site.drop("a.xml", switch()[:500])
    site.step_until(site.intake(), site.letters)
    assert [(letter.reason, letter.content) for letter in site.letters()] == [("malformed", switch()[:500])]


def test_links_pipes_and_temporary_names_are_left_alone(site, caplog):
    elsewhere = site.folder / "elsewhere"
    elsewhere.mkdir()
    (elsewhere / "a.xml").write_bytes(switch())
    folder = site.drop("a.xml.part", switch()).parent
    site.drop(".hidden", switch())
    (folder / "link.xml").symlink_to(elsewhere / "a.xml")
    os.mkfifo(folder / "pipe.xml")
    (site.config.inbox / OLD).symlink_to(elsewhere)
    site.take_in()
    assert (site.events(), site.letters(), len(os.listdir(folder))) == ([], [], 4)
    assert f"inode {(folder / 'link.xml').lstat().st_ino} " in caplog.text
    assert "link.xml" not in caplog.text


@pytest.mark.parametrize("name", ["ñ" * 125, os.fsdecode(b"a\xf1o\n.xml")], ids=["long", "not-utf8"])
def test_any_file_name_will_do(site, name):
    site.drop(name, switch())
    site.take_in()
    assert len(site.events()) == 1


def test_a_file_too_large_for_a_dead_letter_is_kept_on_disk(new_site):
    site = new_site("limits.message_bytes = 1000")
    site.drop("a.xml", switch())
    site.take_in()
    (letter,), (kept,) = site.letters(), (site.config.inbox / ".refused").iterdir()
    assert (letter.reason, kept.read_bytes()) == ("too_large", switch())
    assert str(kept) in letter.detail


@pytest.mark.parametrize(("owner", "method"), [(JournalWriter, "commit"), (TakenFiles, "remove_finished")])
def test_a_crash_on_either_side_of_the_commit_enters_a_file_once(either_site, owner, method):
    site = either_site
    arrived = site.drop("a.xml", switch()).stat().st_ctime
    time.sleep(0.05)
    intake = site.intake()
    with crashing_at(owner, method):
        site.take_in(intake)
    site.take_in()
    assert [event.received_at.timestamp() for event in site.events()] == [pytest.approx(arrived, abs=1e-5)]
    assert not list(site.config.inbox.glob("*/*"))


def test_a_fenced_intake_loses_nothing_that_it_took(site):
    old, new = site.intake(), site.intake()
    site.drop("a.xml", switch())
    time.sleep(0.05)
    with pytest.raises(LogError):
        site.take_in(old)
    site.take_in(new)
    assert len(site.events()) == 1


@pytest.mark.parametrize("route", ["folder", "submission"])
def test_bulk_waits_for_the_worker_lets_requests_and_ticks_by_and_resumes_after_a_restart(new_site, route):
    site = new_site(bulk_batch=2, tick_seconds=0.3)
    archive = zipped({f"{n}.xml": invoice(n) for n in range(24)})
    if route == "folder":
        site.drop("night.zip", archive, DISTRIBUTOR)
    else:
        site.submit("message", archive, sender=DISTRIBUTOR)
    intake = site.intake()
    site.step_until(intake, lambda: site.runtime.backlog() > 5 * 2 + 4)
    waiting, tick = len(site.events()), intake.last_tick
    site.drop("a.xml", switch())
    site.step_until(site.take_in(intake), lambda: intake.last_tick > tick)
    assert len(site.events()) == waiting + 1 < 18
    intake = site.intake()
    site.step_until(intake, lambda: site.runtime.settle() or len(site.events()) >= 25)
    site.take_in(intake)
    envelopes = [event.payload.envelope for event in site.events()]
    assert [int(each.request_code) for each in envelopes if each.process == "F1"] == list(range(24))
    assert_time_is_kept(site)


def test_a_request_is_committed_without_waiting_for_a_whole_batch_of_bulk(new_site, monkeypatch):
    admit = Admission.message
    monkeypatch.setattr(Admission, "message", lambda *arguments: time.sleep(0.03) or admit(*arguments))
    monkeypatch.setattr("connectors.intake.service._LULL_SECONDS", 3600)
    site = new_site(bulk_batch=20)
    site.drop("a.xml", switch())
    site.drop("night.zip", zipped({f"{n}.xml": invoice(n) for n in range(20)}), DISTRIBUTOR)
    time.sleep(0.1)
    intake = site.intake()
    site.step_until(intake, site.events)
    assert site.events()[0].payload.envelope.process == "C1"
    assert len(site.events()) == 1
    site.step_until(intake, lambda: len(site.events()) > 1)
    assert len(site.events()) < 10
    site.step_until(intake, lambda: site.runtime.settle() or len(site.events()) == 21)


def test_less_bulk_goes_ahead_of_the_worker_while_requests_are_coming(new_site, monkeypatch):
    monkeypatch.setattr("connectors.intake.service._LULL_SECONDS", 3600)
    site = new_site(bulk_batch=10)
    site.drop("a.xml", switch())
    site.drop("night.zip", zipped({f"{n}.xml": invoice(n) for n in range(80)}), DISTRIBUTOR)
    intake = site.intake()
    site.step_until(intake, lambda: intake._workers_are_full)
    assert 1 < len(site.events()) <= 21


def test_requests_go_by_while_a_huge_zip_is_opened_and_it_resumes_after_a_restart(new_site, monkeypatch):
    opening, may_open, really_open = threading.Event(), threading.Event(), archives._open

    def open_slowly(*arguments):
        opening.set()
        assert may_open.wait(60)
        return really_open(*arguments)

    monkeypatch.setattr(archives, "_open", open_slowly)
    monkeypatch.setattr("connectors.intake.inbox._SLOW_TO_OPEN_BYTES", 0)
    site = new_site(bulk_batch=2)
    site.drop("night.zip", zipped({f"{n}.xml": invoice(n) for n in range(4)}), DISTRIBUTOR)
    intake = site.intake()
    site.step_until(intake, opening.is_set)
    site.drop("a.xml", switch())
    site.step_until(intake, site.events)
    assert [event.payload.envelope.process for event in site.events()] == ["C1"]
    may_open.set()
    site.step_until(intake, lambda: site.runtime.settle() or len(site.events()) > 1)
    site.step_until(site.intake(), lambda: site.runtime.settle() or not os.listdir(site.config.inbox / ".claimed"))
    assert [int(event.payload.envelope.request_code) for event in site.events()[1:]] == list(range(4))


def test_the_back_office_topic_takes_register_rows_as_bulk_and_survives_rubbish(site):
    site.runtime.append([Output("back-office", "", value) for value in (b"\xff{", None, as_json(supply_point()))])
    site.runtime.append([Output("submissions", "", b"rubbish")])
    site.step_until(site.intake(), site.events)
    assert [letter.reason for letter in site.letters()] == ["invalid"] * 3
    assert len(site.read("submissions-bulk")) == 1


def letter(site, **fields):
    then = site.clock.now() - timedelta(days=2)
    made = DeadLetter(id="d1", at=then, received_at=then, detail="", **{"key": cups(), "reason": "rule_error"} | fields)
    site.runtime.append([Output("dead-letters", made.id, site.config.wire().encode("dead-letters", made))])
    return made


def test_a_retry_keeps_its_receipt_acts_now_and_happens_once(either_site):
    site = either_site
    dead, asked = letter(site, kind="message", content=switch(), sender=NEW), site.clock.now()
    for actions in (["retry", "retry", "discard"], ["retry"]):  # The last is after a restart.
        submit(site.runtime, [resolution(action, dead, site.clock, "test") for action in actions])
        site.take_in()
    (event,) = site.events()
    assert (event.retry_of, event.received_at, event.payload.envelope.received_at) == ("d1", dead.at, dead.at)
    assert event.at >= asked
    assert [each.status for each in site.letters()] == ["open", "retried"]


@pytest.mark.parametrize(
    ("action", "kind", "statuses"),
    [("discard", "message", ["discarded"]), ("retry", "timer", ["retried"]), ("retry", "message", ["open", "retried"])],
)
def test_a_point_is_released_when_no_event_is_retried_on_it(site, action, kind, statuses):
    submit(site.runtime, [resolution(action, letter(site, kind=kind), site.clock, "test")])
    site.take_in()
    assert [(event.key, event.payload) for event in site.events()] == [(cups(), Release("d1"))]
    assert [each.status for each in site.letters()[1:]] == statuses


def test_a_newer_checkpoint_is_refused(site):
    site.runtime.ledger("intake").commit([], {}, b'{"version": 99}')
    with pytest.raises(LogError, match="upgrade cupstream"):
        site.intake()


@pytest.mark.parametrize("key", [cups(), "", "cau:ES0999000000000001QQ0FA000", "claim:0701:1"])
def test_the_processor_takes_a_release_for_any_key_quietly(site, key):
    submit(site.runtime, [resolution("discard", letter(site, kind="office", key=key), site.clock, "test")])
    site.take_in()
    site.runtime.settle()
    assert [each.status for each in site.letters()] == ["open", "discarded"]


def test_an_invoice_that_came_before_its_point_is_delivered_on_retry(site):
    site.drop("f1.xml", invoice(), DISTRIBUTOR)
    intake = site.intake()
    site.step_until(intake, lambda: site.runtime.settle() or site.letters())
    site.submit("office", as_json(supply_point()))
    submit(site.runtime, [resolution("retry", site.letters()[0], site.clock, "test")])
    site.take_in(intake)
    site.runtime.settle()
    site.courier().drain()
    assert [(each.reason, each.status) for each in site.letters()][-1] == ("wrong_recipient", "retried")
    assert [path.read_bytes() for path in site.outbox(OLD)] == [invoice()]
