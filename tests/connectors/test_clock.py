"""A host's clock that is wrong, and settings that change with a restart."""

import time
from datetime import date, timedelta

import pytest

from connectors.intake import inbox
from connectors.monitoring.intake import IntakeMonitor
from connectors.monitoring.watches import BacklogWatch
from streams.clock import Clock
from streams.config import load_config
from streams.embedded import pruning
from streams.ports import LogError, Output
from streams.runtime import open_runtime
from tests.connectors.inputs import NEW, as_json, supply_point, switch
from tests.connectors.test_retention import age, prune
from tests.monitoring.service import configure
from tests.support import wait_until

YEAR = 365 * 86400


class HostClock(Clock):
    wrong_by = 0

    def now(self):
        return super().now() + timedelta(seconds=self.wrong_by)

    def host_time(self):
        return time.time() + self.wrong_by


def started(site):
    site.clock = HostClock()
    site.submit("office", as_json(supply_point(1)))
    intake = site.take_in()
    site.step_until(intake, lambda: intake.last_tick >= site.events()[0].at)
    return intake


@pytest.mark.parametrize("jump", [YEAR, -YEAR])
def test_a_jump_holds_time_still_until_the_clock_is_right(either_site, jump, caplog):
    site = either_site
    started(site)
    journal = site.read("journal")
    site.clock.wrong_by = jump
    site.submit("message", switch(1), sender=NEW)
    intake, monitor = site.intake(), IntakeMonitor(site.runtime, BacklogWatch(site.runtime))
    assert not (intake.step() or intake.step())
    assert len(site.read("journal")) == len(journal)
    assert caplog.text.count("clock has jumped") == 1
    monitor.observe(intake)
    assert "time is held still" in monitor.why_unready()
    (gauge,) = (each for each in monitor.metrics() if each.name == "cupstream_clock_jump_seconds")
    assert gauge.samples[0].value == pytest.approx(jump, abs=600)

    site.clock.wrong_by = 0
    site.take_in(intake)
    assert abs(site.events()[1].received_at - site.clock.now()) < timedelta(minutes=10)
    assert not intake.clock_guard.jump


def test_a_real_outage_is_confirmed_with_today_s_date(either_site):
    site = either_site
    site.clock = HostClock()
    site.clock.wrong_by = -20 * 86400
    site.step_until(intake := site.intake(), lambda: intake.last_tick.year > 1970)
    site.clock.wrong_by = 0
    site.submit("message", switch(1), sender=NEW)
    intake = site.intake()
    assert not intake.step()
    refused = site.cli("confirm-date", str(date.today() - timedelta(days=20)))
    assert (refused.exit_code, "correct the clock first" in refused.output, intake.step()) == (1, True, False)
    assert site.cli("confirm-date", str(date.today())).exit_code == 0
    site.take_in(intake)
    assert (len(site.events()), site.letters()) == (1, [])
    assert site.intake().clock_guard.trusts()


def test_a_confirmation_is_of_one_date_only(site):
    intake = started(site)
    site.cli("confirm-date", str(date.today()))
    site.clock.wrong_by = YEAR
    assert not intake.step()


def test_a_jump_within_a_step_commits_nothing(site):
    intake = started(site)
    journal, trusts = site.read("journal"), intake.clock_guard.trusts
    intake.clock_guard.trusts = lambda: trusts() and not setattr(site.clock, "wrong_by", YEAR)
    site.submit("message", switch(1), sender=NEW)
    time.sleep(0.1)
    with pytest.raises(LogError, match="clock jumped"):
        intake.step()
    assert site.read("journal") == journal


def test_an_offset_is_free_and_a_journal_ahead_is_reported(site, caplog):
    started(site)
    site.clock = Clock(YEAR)
    site.step_until(intake := site.intake(), lambda: intake.last_tick > site.clock.now() - timedelta(hours=1))
    site.clock = Clock()
    site.intake().step()
    assert "ahead of the clock" in caplog.text


def test_files_dated_in_the_future_enter_now_and_in_order(site, monkeypatch):
    for name, number in (("b.xml", 1), ("a.xml", 2)):
        site.drop(name, switch(number))
        time.sleep(0.02)
    real = time.time_ns
    monkeypatch.setattr(inbox.time, "time_ns", lambda: real() - YEAR * 10**9)
    intake = site.intake()
    site.step_until(intake, lambda: len(site.events()) == 2)
    assert [event.source for event in site.events()] == ["b.xml", "a.xml"]
    assert all(event.received_at < site.clock.now() - timedelta(days=364) for event in site.events())


def test_the_log_is_pruned_by_the_time_that_the_intake_believes(site, monkeypatch):
    started(site)
    site.runtime.settle()
    journal, real = site.read("journal"), time.time
    monkeypatch.setattr(pruning.time, "time", lambda: real() + YEAR)
    prune(site.runtime)
    site.runtime.append([Output("alerts", "k", b"misdated")])
    assert site.read("journal") == journal
    monkeypatch.undo()
    site.runtime.append([Output("alerts", "k", b"later")])
    age(site.runtime, 31)
    prune(site.runtime)
    assert site.runtime.extents(["alerts"]) == {("alerts", 0): (2, 2)}


def test_workers_go_by_the_intake_s_settings(either_site):
    site = either_site
    site.start("--role", "worker", "--metrics-port", "0")
    started(site)
    wait_until(lambda: site.read("points"), "the worker, which has read its file by then")
    configure(site, 'review = ["C1"]')
    site.runtime = open_runtime(load_config(site.path))
    site.stack.callback(site.runtime.close)
    site.submit("message", switch(1), sender=NEW)
    site.take_in()
    assert [case.status for case in wait_until(lambda: site.read("cases"), "the case")] == ["held"]
