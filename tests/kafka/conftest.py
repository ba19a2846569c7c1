import subprocess
import sys
import uuid
from contextlib import closing

import pytest

from streams.config import load_config
from streams.kafka.runtime import KafkaRuntime
from streams.runtime import drain
from tests.kafka.jobs import Counter
from tests.support import REPOSITORY


class Site:
    """One configuration with a prefix of its own, and the worker processes started on it."""

    def __init__(self, folder, address, more=""):
        folder.mkdir(exist_ok=True)
        self.folder, self.path = folder, folder / "cupstream.toml"
        self.prefix = f"test-{uuid.uuid4().hex[:8]}."
        self.path.write_text(
            'distributor = ["0999"]\nreference_retailer = "0900"\n'
            f'[kafka]\nbrokers = ["{address}"]\nprefix = "{self.prefix}"\npartitions = 3\nsession_seconds = 4\n{more}'
        )
        self.config = load_config(self.path)
        self.runtime = KafkaRuntime(self.config, Counter)
        self.workers = []

    def start_worker(self, job="counter"):
        with (self.folder / "workers.log").open("ab") as log:
            command = [sys.executable, "-m", "tests.kafka.jobs", self.path, job]
            self.workers.append(subprocess.Popen(command, cwd=REPOSITORY, stderr=log))
        return self.workers[-1]

    @property
    def log(self):
        return (self.folder / "workers.log").read_text()

    def read(self, topic):
        with closing(self.runtime.reader([topic])) as reader:
            return list(drain(reader))

    def close(self):
        for worker in self.workers:
            worker.kill()
            worker.wait()
        if self.workers:
            print(self.log)
        self.runtime.close()


@pytest.fixture
def new_site(tmp_path):
    sites = []

    def make(address, more=""):
        sites.append(Site(tmp_path / f"site-{len(sites)}", address, more))
        return sites[-1]

    yield make
    for each in sites:
        each.close()


@pytest.fixture
def bare_site(broker, new_site):
    made = new_site(broker.address)
    yield made
    made.close()
    made.workers.clear()
    made.runtime.admin.delete()


@pytest.fixture
def site(bare_site):
    bare_site.runtime.admin.create()
    return bare_site
