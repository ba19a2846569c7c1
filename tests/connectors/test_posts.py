"""A ZIP keeps its place in time while the API is still writing its members."""

import time
from datetime import timedelta

from connectors.intake.posts import BEGUN, ENDED
from tests.connectors.inputs import NEW, cups, switch
from tests.connectors.test_intake import assert_time_is_kept


class Post:
    def __init__(self, site, name, seconds_ago=0):
        self.site, self.name, self.at = site, name, site.clock.now() - timedelta(seconds=seconds_ago)
        site.submit(BEGUN, id=name, received_at=self.at)

    def member(self, number):
        self.site.submit("message", switch(number), id=f"{self.name}.{number}", received_at=self.at, sender=NEW)

    def end(self):
        self.site.submit(ENDED, id=self.name, received_at=self.at)


def idle(intake, seconds=0.3):
    deadline = time.monotonic() + seconds
    while time.monotonic() < deadline:
        intake.step() or time.sleep(0.01)


def test_no_tick_or_later_input_passes_a_post_and_restarts_repeat_nothing(either_site, monkeypatch):
    monkeypatch.setattr("connectors.intake.posts._SILENCE", timedelta(hours=1))
    site = either_site
    first, second = Post(site, "a", 3), Post(site, "b", 2)
    second.member(4)
    first.member(1)
    site.submit("message", switch(6), sender=NEW)
    site.drop("later.xml", switch(7))
    first.member(2)
    intake = site.intake()
    site.step_until(intake, lambda: len(site.events()) >= 2)
    idle(intake)
    assert (len(site.events()), intake.last_tick <= first.at) == (2, True)
    first.member(3)
    first.end()
    site.step_until(site.intake(), lambda: len(site.events()) >= 4)
    second.member(5)
    second.end()
    site.take_in()
    site.take_in()
    events = site.events()
    assert sorted(event.key for event in events) == sorted(cups(number) for number in range(1, 8))
    assert [event.id[0] for event in events[:5]] == list("aaabb")
    assert all(event.at - event.received_at < timedelta(milliseconds=1) for event in events)
    assert (site.letters(), b'"posts":{}' in site.runtime.ledger("intake").checkpoint) == ([], True)
    assert_time_is_kept(site)


def test_a_post_whose_server_fell_silent_holds_nothing_for_long_and_loses_nothing(site, monkeypatch, caplog):
    monkeypatch.setattr("connectors.intake.posts._SILENCE", timedelta(seconds=0.2))
    post = Post(site, "a")
    post.member(1)
    site.submit("message", switch(2), sender=NEW)
    site.take_in()
    post.member(3)
    post.end()
    site.step_until(site.intake(), lambda: len(site.events()) >= 3)
    assert [event.key for event in site.events()] == [cups(1), cups(2), cups(3)]
    assert (site.letters(), "without the rest of post a" in caplog.text) == ([], True)
