"""How the intake shares its time between senders, and when it ticks."""

import time
from datetime import timedelta

from connectors.intake import service
from connectors.intake.journal import JournalWriter
from tests.connectors.inputs import NEW, OLD, cups, switch, zipped
from tests.connectors.test_intake import assert_time_is_kept

SLOW = "limits.inbox_burst = 5\nlimits.inbox_per_second = 10"


def test_a_flood_waits_its_turn_in_order_and_whole_even_across_a_restart(new_site, caplog):
    site = new_site(SLOW)
    for number in range(25):
        site.drop(f"{number:02}.xml", switch(number))
    time.sleep(0.02)
    site.drop("other.xml", switch(99, CodigoREEEmpresaEmisora=OLD), OLD)
    flooded_by = site.clock.now()
    site.step_until(site.intake(), lambda: len(site.events()) >= 8)
    site.step_until(site.intake(), lambda: len(site.events()) == 26)
    events = site.events()
    (other,) = [event for event in events if event.key == cups(99)]
    flood = [event for event in events if event is not other]
    assert (other.at, events.index(other) < 25) == (other.received_at, True)
    assert [event.key for event in flood] == [cups(number) for number in range(25)]
    assert all(event.received_at < flooded_by for event in flood)
    assert [event.at for event in flood[:5]] == [event.received_at for event in flood[:5]]
    assert flood[-1].at - flood[0].at >= timedelta(seconds=1.999)
    assert (site.letters(), f"sender {NEW} is over" in caplog.text) == ([], True)
    assert_time_is_kept(site)


def test_a_zip_counts_by_its_members_and_a_held_sender_stops_no_tick(new_site):
    site = new_site("limits.inbox_burst = 5\nlimits.inbox_per_second = 0.01")
    site.drop("a.zip", zipped({f"{number}": switch(number) for number in range(6)}))
    held = site.drop("b.xml", switch(6))
    intake = site.take_in()
    site.drop("other.xml", switch(99, CodigoREEEmpresaEmisora=OLD), OLD)
    now = site.clock.now()
    site.step_until(intake, lambda: intake.last_tick > now)
    assert [event.key for event in site.events()] == [cups(number) for number in (*range(6), 99)]
    assert held.exists()


def test_what_came_slowly_during_an_outage_is_no_flood(new_site):
    site = new_site("limits.inbox_burst = 2\nlimits.inbox_per_second = 40")
    for number in range(10):
        site.drop(f"{number}.xml", switch(number))
        time.sleep(0.05)
    site.take_in()
    assert [event.at == event.received_at for event in site.events()] == [True] * 10


def test_a_tick_follows_input_without_waiting_for_the_idle_one(new_site):
    site = new_site(tick_seconds=3600)
    intake = site.intake()
    for number in (1, 2):
        site.submit("message", switch(number), sender=NEW)
        site.step_until(intake, lambda n=number: sum(each.at <= intake.last_tick for each in site.events()) == n)
    last = intake.last_tick
    time.sleep(0.3)
    assert (intake.step(), intake.last_tick) == (False, last)
    assert_time_is_kept(site)


def test_batches_grow_when_commits_are_slow(site, monkeypatch):
    commit = JournalWriter.commit

    def slowly(journal):
        time.sleep(0.5)
        commit(journal)

    monkeypatch.setattr(service, "_SLICE_SECONDS", 0)  # As if each request took a whole slice.
    monkeypatch.setattr(JournalWriter, "commit", slowly)
    for number in range(20):
        site.submit("message", switch(number), sender=NEW)
    intake, taken = site.intake(), []
    site.step_until(intake, lambda: taken.append(intake.counts[""]) or taken[-1] == 20)
    assert len(set(taken)) < 10
