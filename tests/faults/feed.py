"""Sends generated traffic by every route, and remembers what it sent."""

import io
import itertools
import os
import threading
import time
import zipfile
from collections import Counter
from contextlib import contextmanager
from datetime import timedelta
from random import Random

from connectors.replay.timeline import MessageEntry
from connectors.traffic.generator import Traffic
from connectors.traffic.market import Market
from connectors.traffic.plan import Plan
from connectors.traffic.population import point_of, register_row
from schemas.office import office_json, parse_office_event
from schemas.records import Submission
from streams import topics
from streams.ports import Output
from streams.runtime import submit
from tests.faults.launcher import STAGED_POINTS
from tests.faults.outbox import digest

DAY_SECONDS = 15  # About how long a business day's traffic takes to send.
BATCH_SECONDS = 0.2
MOST_WAITING = 600  # Files in the inboxes. A slow machine gets less traffic, and not an endless queue.
# Each kind's share of a day's cases. It leans on those that set timers.
MIX = {"F1": 20, "Q1": 2, "C1": 22, "C2": 8, "M1": 8, "A3": 1, "B1": 4, "B2": 0.2, "T1": 1, "E1": 2, "E2": 1}
MIX |= {"D1": 1, "M2": 1, "collective": 1, "R1": 6, "W1": 4, "P0": 10}


def fingerprint(entry):
    """Of what the journal will hold."""
    if isinstance(entry, MessageEntry):
        return digest(entry.content)
    return digest(office_json(parse_office_event(entry.json)).encode())


class Feed:
    """It moves the site's clock to each new day of the traffic, and the intake follows when it next starts."""

    def __init__(self, site, seed, rate):
        daily = rate * DAY_SECONDS
        mix = {kind: share * daily / 100 for kind, share in MIX.items()}
        self.plan = Plan(points=int(daily * 4), days=3000, seed=seed, mix=mix, collective_every=40)
        self.market = Market(self.plan, site.config.formats())  # For the stories that faults stage.
        self.sent = Counter()  # By digest.
        self.messages = self.events = 0
        self._site, self._rate, self._dice = site, rate, Random(seed)
        self._traffic = Traffic(self.plan, site.config.formats())
        self._names, self._staged = itertools.count(), itertools.count(STAGED_POINTS, self.plan.collective_every)
        self._sending, self._noting, self._stop = threading.RLock(), threading.Lock(), threading.Event()
        self._thread = threading.Thread(target=self._run, daemon=True)
        site.set_clock(self.market.now + timedelta(hours=9))

    def register(self):
        self.submit(list(self._traffic.register()), bulk=True)

    def start(self):
        self._thread.start()

    def stop(self):
        self._stop.set()
        if self._thread.is_alive():
            self._thread.join()

    @contextmanager
    def paused(self):
        with self._sending:
            yield

    def new_points(self, places):
        """Registers points that the traffic leaves alone. Places 0 to 3 are the members of one collective."""
        first = next(self._staged)
        points = [point_of(self.plan, first + place) for place in places]
        self.submit([self.market.office("supply_point", **register_row(point)) for point in points])
        return points

    def submit(self, entries, bulk=False):
        """As the API and the command line do. All are received at the same moment."""
        now, submissions = self._site.now(), []
        with self._sending:
            for entry in entries:
                kind, sender = ("message", entry.sender) if isinstance(entry, MessageEntry) else ("office", None)
                name, content = f"input-{next(self._names)}", self._note(entry)
                submissions.append(Submission(id=name, received_at=now, kind=kind, content=content, sender=sender))
            submit(self._site.runtime, submissions, bulk=bulk)

    def upload(self, *entries):
        """One sender's. Several go in a ZIP."""
        folder, name = self._site.config.inbox / entries[0].sender, f"input-{next(self._names)}"
        contents = [self._note(entry) for entry in entries]
        if len(contents) > 1:
            with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
                for number, content in enumerate(contents):
                    archive.writestr(f"{number}.xml", content)
            contents = [buffer.getvalue()]
        folder.mkdir(parents=True, exist_ok=True)
        (folder / f".{name}").write_bytes(contents[0])
        (folder / f".{name}").rename(folder / name)

    def _note(self, entry):
        with self._noting:
            self.sent[fingerprint(entry)] += 1
            if isinstance(entry, MessageEntry):
                self.messages += 1
                return entry.content
            self.events += 1
            return entry.json.encode()

    def _run(self):
        entries, last = self._traffic.events(), time.monotonic()
        try:
            while not self._stop.wait(BATCH_SECONDS):
                seconds, last = min(time.monotonic() - last, 3), time.monotonic()
                if self._waiting() > MOST_WAITING:
                    continue
                batch = list(itertools.islice(entries, round(self._rate * seconds)))
                with self._sending:
                    morning = self.market.calendar.start_of(self.market.calendar.day_of(batch[-1].at))
                    if self._site.now() < morning:
                        self._site.set_clock(morning + timedelta(hours=9))
                    self._send(batch)
        except Exception as error:
            self._site.trouble = error

    def _waiting(self):
        folders = set(self._site.config.inbox.glob("[!.]*")) - {self._site.config.inbox / self.plan.distributor}
        return sum(len(os.listdir(folder)) for folder in folders)

    def _send(self, batch):
        submitted, invoices, on_topic = [], [], []
        for entry in batch:
            chance = self._dice.random()
            if not isinstance(entry, MessageEntry):
                (on_topic if chance < 0.3 and self._site.network else submitted).append(entry)
            elif chance < 0.005:  # A dead letter must come once too.
                self.upload(entry._replace(content=entry.content.replace(b"CodigoDePaso", b"Paso")))
            elif chance < 0.25:
                submitted.append(entry)
            elif entry.sender == self.plan.distributor and chance < 0.8:
                invoices.append(entry)
            else:
                self.upload(entry)
        if invoices:
            self.upload(*invoices)
        if submitted:
            self.submit(submitted)
        if on_topic:
            self._site.runtime.append([Output(topics.BACK_OFFICE, "", self._note(entry)) for entry in on_topic])
