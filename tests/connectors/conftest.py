import subprocess
import time
import uuid
from contextlib import ExitStack, closing

import pytest
from click.testing import CliRunner

from connectors.cli.main import main
from connectors.delivery.courier import Courier
from connectors.intake.service import Intake
from connectors.replay.output import read_topic
from schemas.records import Submission, Tick
from streams.clock import Clock
from streams.config import load_config
from streams.runtime import open_runtime, submit
from tests.connectors.inputs import NEW
from tests.support import CUPSTREAM, wait_until


class Site:
    """A configuration in a folder of its own. Its roles are stepped by hand, or started as processes."""

    def __init__(self, folder, stack, settings, intake):
        folder.mkdir()
        self.folder, self.path, self.stack = folder, folder / "cupstream.toml", stack
        timing = {"quiet_seconds": 0, "tick_seconds": 0.05} | intake
        self.path.write_text(
            f'distributor = ["0999"]\nreference_retailer = "0900"\n{settings}\n[intake]\n'
            + "".join(f"{key} = {value}\n" for key, value in timing.items())
        )
        self.config = load_config(self.path)
        self.runtime = stack.enter_context(closing(open_runtime(self.config)))
        self.clock = Clock(self.config.clock_offset_seconds)

    def intake(self):
        return self.stack.enter_context(closing(Intake(self.runtime, self.clock)))

    def courier(self):
        return self.stack.enter_context(closing(Courier(self.runtime, self.config.outbox, self.clock)))

    def start(self, *options):
        process = subprocess.Popen([CUPSTREAM, "run", "--config", self.path, *options])
        self.stack.callback(process.wait)
        self.stack.callback(process.kill)
        return process

    def cli(self, *arguments, input=None):
        return CliRunner().invoke(main, [*arguments, "--config", str(self.path)], input=input, catch_exceptions=False)

    def drop(self, name, content, sender=NEW):
        path = self.config.inbox / sender / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)
        return path

    def submit(self, kind, content=b"", *, bulk=False, **fields):
        fields = {"id": uuid.uuid4().hex, "received_at": self.clock.now()} | fields
        submit(self.runtime, [Submission(kind=kind, content=content, **fields)], bulk=bulk)

    def step_until(self, intake, condition):
        deadline = time.monotonic() + 60
        while not condition():
            assert time.monotonic() < deadline, "the intake never got there"
            if not intake.step():
                time.sleep(0.01)

    def take_in(self, intake=None):
        """Steps until all that has arrived is in, bulk aside."""
        intake = intake or self.intake()
        until = self.clock.now()
        self.step_until(intake, lambda: intake.complete_through >= until)
        return intake

    def read(self, topic):
        return list(read_topic(self.runtime, topic))

    def events(self):
        """The journal without its ticks, in order of time."""
        events = [event for event in self.read("journal") if not isinstance(event.payload, Tick)]
        return sorted(events, key=lambda event: event.at)

    def letters(self):
        return self.read("dead-letters")

    def outbox(self, recipient="*"):
        return sorted(self.config.outbox.glob(f"{recipient}/*.xml"))

    def wait_for_outbox(self, count):
        wait_until(lambda: len(self.outbox()) >= count, f"{count} files in the outboxes")


@pytest.fixture
def new_site(tmp_path):
    with ExitStack() as stack:
        yield lambda settings="", **intake: Site(tmp_path / uuid.uuid4().hex[:6], stack, settings, intake)


@pytest.fixture
def site(new_site):
    return new_site()


@pytest.fixture(params=["embedded", pytest.param("kafka", marks=pytest.mark.kafka)])
def either_site(request, tmp_path):
    settings = ""
    if request.param == "kafka":
        address, prefix = request.getfixturevalue("broker").address, f"test-{uuid.uuid4().hex[:8]}."
        settings = f'[kafka]\nbrokers = ["{address}"]\nprefix = "{prefix}"\npartitions = 3'
    with ExitStack() as stack:
        made = Site(tmp_path / "site", stack, getattr(request.module, "SITE_SETTINGS", "") + settings, {})
        if settings:
            made.runtime.admin.create()
        yield made
