"""Times replies as a retailer would: from a file in its inbox to the answer in its outbox."""

import math
import re
import threading
import time

from connectors.traffic.population import point_of
from tests.faults.launcher import STAGED_POINTS

RETAILER = "0798"
PAUSE_SECONDS = 1.0
_FIRST_POINT = STAGED_POINTS + 500_000  # Not in the register, so each request is rejected at once.


class Probes:
    def __init__(self, site, feed):
        self._site, self._feed = site, feed
        self._sent, self._answered = [], {}  # Times, by the request's code.
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._run, daemon=True)

    def start(self):
        self._thread.start()

    def stop(self):
        self._stop.set()
        if self._thread.is_alive():
            self._thread.join()

    def notice(self, path, content):
        """A file that is about to be collected. Its ctime is that of its renaming into the outbox."""
        if path.parent.name == RETAILER:
            self._answered[int(re.search(rb"CodigoDeSolicitud>(\d+)", content)[1])] = path.stat().st_ctime

    def all_answered(self, sent_before):
        return all(code in self._answered for code, at in enumerate(self._sent) if at < sent_before)

    def longest_wait(self, since=0.0, until=math.inf):
        """Of the requests sent between those times, and answered."""
        spans = ((self._sent[code], at) for code, at in list(self._answered.items()))
        return max((answered - sent for sent, answered in spans if since <= sent <= until), default=0.0)

    def _run(self):
        feed = self._feed
        try:
            while not self._stop.wait(PAUSE_SECONDS):
                code = len(self._sent)
                point = point_of(feed.plan, _FIRST_POINT + code)
                request = feed.market.send(RETAILER, "C1 01", point, f"{code:012}")
                self._sent.append(time.time())
                feed.upload(request)
        except Exception as error:
            self._site.trouble = error
