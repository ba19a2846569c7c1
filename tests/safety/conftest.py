import json
import subprocess
import sys
import uuid
from contextlib import ExitStack, contextmanager
from datetime import UTC, datetime, timedelta

import pytest

from streams.clock import Clock
from tests.connectors.conftest import Site, either_site, new_site, site  # noqa: F401
from tests.connectors.inputs import as_json, cups
from tests.safety import bugs
from tests.safety.traffic import message
from tests.support import REPOSITORY, wait_until


class Market(Site):
    """The real intake and worker, on a clock that the test moves. Tests share it, each with points of its own."""

    def open(self):
        self.clock = Clock((datetime(2026, 3, 2, 9, tzinfo=UTC) - datetime.now(UTC)).total_seconds())
        self._intake = self.intake()

    def settle(self):
        self.take_in(self._intake)
        through = max(self._intake._journal.checkpoint.latest, self.clock.now() - timedelta(seconds=5))
        self.step_until(self._intake, lambda: self._intake.last_tick >= through)
        self.runtime.settle()

    def wait(self, days):
        self.clock._offset += timedelta(days=days)
        self.settle()

    def office(self, *events):
        for event in events:
            self.submit("office", as_json(event))
        self.settle()

    def send(self, sender, *arguments, **wishes):
        self.submit("message", message(sender, *arguments, **wishes), sender=sender)
        self.settle()

    def steps(self, *numbers):
        replies = self.read("replies")
        found = [[f"{r.process} {r.step}" for r in replies if r.cups[:20] == cups(number)] for number in numbers]
        return found if len(numbers) > 1 else found[0]

    def open_letters(self):
        return [json.loads(line) for line in self.cli("dead-letters", "list", "--json").stdout.splitlines()]

    def resolve(self, action):
        (letter,) = self.open_letters()
        assert self.cli("dead-letters", action, letter["id"]).exit_code == 0

        def taken_in():  # The command dates its request by a clock of its own, so one round may not reach it.
            self.settle()
            return all(each["id"] != letter["id"] for each in self.open_letters())

        wait_until(taken_in, f"the {action}")
        self.settle()

    @contextmanager
    def bug(self, name, number):
        (self.folder / name).write_text(cups(number))
        try:
            yield
        finally:
            (self.folder / name).unlink()


@pytest.fixture(scope="module", params=["embedded", pytest.param("kafka", marks=pytest.mark.kafka)])
def market(request, tmp_path_factory):
    settings = ""
    if request.param == "kafka":
        address, prefix = request.getfixturevalue("broker").address, f"test-{uuid.uuid4().hex[:8]}."
        settings = f'[kafka]\nbrokers = ["{address}"]\nprefix = "{prefix}"\npartitions = 3\nsession_seconds = 45'
    with ExitStack() as stack:
        made = Market(tmp_path_factory.mktemp("market") / "site", stack, settings, {})
        if settings:
            made.runtime.admin.create()
            worker = subprocess.Popen([sys.executable, "-m", "tests.safety.bugs", made.path], cwd=REPOSITORY)
            stack.callback(worker.wait)
            stack.callback(worker.kill)
            waiting = made.runtime.wait_for_workers
            made.runtime.wait_for_workers = lambda: pytest.fail("the worker ended") if worker.poll() else waiting()
        else:
            bugs.inject(stack.enter_context(pytest.MonkeyPatch.context()), made.folder)
        made.open()
        yield made
