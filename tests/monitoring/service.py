"""A running `cupstream run`, as its operator sees it."""

import json
import uuid

import httpx
from prometheus_client.parser import text_string_to_metric_families

from tests.connectors.inputs import as_json, supply_point
from tests.programs import start
from tests.support import CUPSTREAM, REPOSITORY, wait_until

FILES = REPOSITORY / "helm/cupstream/files"
http = httpx.Client(trust_env=False, timeout=30)


class Service:
    def __init__(self, site, *roles, port=0):
        self.log = site.folder / f"{'-'.join(roles)}-{uuid.uuid4().hex[:4]}.log"
        options = [f"--role={role}" for role in roles] + ([] if port is None else [f"--metrics-port={port}"])
        self.process = start(site.stack, [CUPSTREAM, "run", "--config", site.path, *options], self.log)
        self._url = None

    @property
    def url(self):
        def announced():
            assert self.process.poll() is None
            return next((line["monitoring_url"] for line in self.lines() if "monitoring_url" in line), None)

        self._url = self._url or wait_until(announced, "the endpoint")
        return self._url

    def lines(self):
        return [json.loads(line) for line in self.log.read_text().split("\n")[:-1]]

    def get(self, path):
        return http.get(self.url + path)

    def wait_until_ready(self):
        wait_until(lambda: self.get("/readyz").status_code == 200, "readiness")

    def samples(self, name):
        wanted = "".join(line for line in self.get("/metrics").text.splitlines(True) if line.startswith(name))
        return [each for family in text_string_to_metric_families(wanted) for each in family.samples]

    def stop(self):
        self.process.terminate()
        assert self.process.wait(60) == 0


def total(services, name, **labels):
    """None if there is no such series."""
    name = f"cupstream_{name}"
    samples = [sample for service in services for sample in service.samples(name) if sample.name == name]
    values = [sample.value for sample in samples if labels.items() <= sample.labels.items()]
    return sum(values) if values else None


def wait_for(services, value, name, **labels):
    wait_until(lambda: total(services, name, **labels) == value, f"{name} {labels} to be {value}")


def register(site, count):
    for number in range(count):
        site.submit("office", as_json(supply_point(number)))


def configure(site, line):
    site.path.write_text(f"{line}\n{site.path.read_text()}")
