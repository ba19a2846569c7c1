"""One run: traffic, rounds of faults, a quiet ending, and the audit."""

import os
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from datetime import timedelta
from random import Random
from typing import NamedTuple

from streams import topics
from tests.faults.audit import Audit
from tests.faults.faults import Faults
from tests.faults.feed import Feed
from tests.faults.outbox import Outbox
from tests.faults.probes import Probes
from tests.faults.site import Broken, Site

FAILOVER_SECONDS = 30  # The longest that the loss of one broker may hold a reply up.
OUTAGE_ROUNDS = 6
LAST_LEAP = timedelta(days=20)  # Most timers then fall due together, and some are left waiting.


class Report(NamedTuple):
    faults: Counter  # By name.
    figures: dict
    real_disk: bool
    longest_wait: float  # For a reply, in seconds.
    longest_failover: float  # The same, of the requests sent while one broker was missing.


class Run:
    """It goes on until it has had every kind of fault, and at least `faults` of them, and `messages`."""

    def __init__(self, folder, network, *, seed, faults=0, messages=0, rate=40, workers=3, say=print, **options):
        self._site = Site(folder, network, converters=bool(network), **options)
        self._feed = Feed(self._site, seed, rate)
        self._probes = Probes(self._site, self._feed)
        self._outbox = Outbox(self._site, self._probes.notice)
        self._faults = Faults(self._site, self._feed, self._outbox, self._probes)
        self._seed, self._least_faults, self._least_messages = seed, faults, messages
        self._workers, self._say = workers if network else 1, say
        self._done, self._counting = Counter(), threading.Lock()
        self._began = time.monotonic()

    def play(self):
        site, feed, outbox = self._site, self._feed, self._outbox
        with ExitStack() as stack:
            for undo in (outbox.close, site.close, feed.stop, self._probes.stop):
                stack.callback(undo)
            for role in ("intake", "delivery", *["worker"] * self._workers, *["converter"] * bool(site.network)):
                site.start(role)
            feed.register()
            self._wait_for(topics.POINTS, feed.plan.points)
            feed.start()
            self._probes.start()
            self._inflict()
            self._probes.stop()
            feed.stop()
            self._wind_down()
            self._note("auditing")
            audit = Audit(site, feed.sent, outbox.collected).run()
        for expectation in self._faults.expectations:
            expectation(audit.replies)
        figures = {"faults": self._done.total(), "messages": feed.messages, "back-office events": feed.events}
        figures |= audit.figures | {"days": (site.now() - feed.market.now).days}
        figures["seconds"] = round(time.monotonic() - self._began)
        failover = max((self._probes.longest_wait(*loss) for loss in self._faults.broker_losses), default=0.0)
        return Report(self._done, figures, outbox.mounted, self._probes.longest_wait(), failover)

    def _inflict(self):
        """A round gives each role a fault at about the same time. Every few rounds, an outage follows."""
        by_role, outages = self._faults.by_role(), self._faults.outages()
        decks = [self._deck(role, faults) for role, faults in by_role.items()]
        outage = self._deck("all", outages)
        unseen = {name for faults in (*by_role.values(), outages) for name in faults}
        deck = max(map(len, by_role.values()))
        rounds = 0
        with ThreadPoolExecutor(len(decks)) as pool, self._site.interruptible():
            while (
                unseen - self._done.keys()
                or self._done.total() < self._least_faults
                or self._feed.messages < self._least_messages
            ):
                list(pool.map(self._apply, [next(deck) for deck in decks]))
                self._outbox.collect()
                rounds += 1
                if rounds % (deck // len(outages) if rounds <= deck else OUTAGE_ROUNDS) == 0:
                    self._apply(next(outage))

    def _deck(self, role, faults):
        """The seed fixes the order of the faults and their choices, though not the moment at which each lands."""
        dice = Random(f"{self._seed} {role}")
        while True:
            for name in dice.sample(sorted(faults), len(faults)):
                yield name, faults[name], Random(dice.random())

    def _apply(self, card):
        name, fault, dice = card
        began = time.time()
        try:
            fault(dice)
        except Exception as error:
            if not self._site.trouble:
                error.add_note(f"during the fault: {name}")
                self._site.trouble = error
            raise self._site.trouble from None
        with self._counting:
            self._done[name] += 1
            wait = f", longest wait {self._probes.longest_wait(began):.1f} s" if "one broker" in name else ""
            self._note(f"{name} ({time.time() - began:.1f} s{wait})")

    def _wind_down(self):
        site = self._site
        self._wait_for_intake()
        site.set_clock(end := site.now() + LAST_LEAP)
        with closing(site.runtime.reader([topics.JOURNAL], "end")) as journal:
            site.restart(*site.running("intake"))
            wire = site.config.wire()
            site.wait(
                lambda: any(wire.decode(topics.JOURNAL, each.value).at >= end for each in journal.poll(500)),
                "the last tick",
            )
        site.stop(*site.running("intake"))
        site.settle()
        for worker in site.running("worker"):
            site.stop(worker)
        if not site.network:
            site.runtime.settle()  # What the worker had still to sweep.
        self._wait_for(
            topics.DELIVERIES, sum(1 for topic in (topics.REPLIES, topics.INVOICES) for _ in site.read(topic))
        )
        site.stop(*site.running("delivery"))
        self._outbox.collect()
        if left := os.listdir(self._outbox.folder / ".staging"):
            raise Broken(f"{len(left)} files are left in the outbox's staging folder")

    def _wait_for_intake(self):
        """Every input ends as a journal record or a dead letter. One that is lost ends this wait in vain."""
        site, seen = self._site, Counter()
        wire, wanted = site.config.wire(), self._feed.sent.total()
        with closing(site.runtime.reader([topics.JOURNAL, topics.DEAD_LETTERS])) as reader:

            def all_in():
                self._outbox.collect()
                for record in reader.poll(20_000):
                    if record.key:
                        found = wire.decode(record.topic, record.value)
                        seen["inputs"] += bool(found.id) if record.topic == topics.JOURNAL else found.key is None
                    seen["records"] += bool(record.key)
                return seen["inputs"] >= wanted and not any(site.config.inbox.glob("*/*"))

            site.wait(all_in, f"all {wanted} inputs to enter the journal", lambda: seen["records"])

    def _wait_for(self, topic, wanted):
        seen = []
        with closing(self._site.runtime.reader([topic])) as reader:

            def enough():
                self._outbox.collect()
                seen.extend(record.offset for record in reader.poll(20_000))
                return len(seen) >= wanted

            self._site.wait(enough, f"{wanted} records on {topic}", lambda: len(seen))

    def _note(self, text):
        elapsed = time.monotonic() - self._began
        self._say(f"{elapsed:5.0f} s {self._done.total():4} faults {self._feed.messages:7} messages  {text}")
