"""A distributor set up by `cupstream init`, and the real processes that serve it on loopback."""

import itertools
import json
import re
import subprocess
import uuid
from datetime import datetime

import httpx
from click.testing import CliRunner

from connectors.cli.main import main
from connectors.traffic.messages import Wishes, retailer_message
from streams.config import load_config
from tests.connectors.inputs import NEW, OLD, cups, supply_point
from tests.support import CUPSTREAM, wait_until

OTHER = "0702"
_numbers = itertools.count(1)


def command(*arguments, **options):
    return CliRunner().invoke(main, [str(each) for each in arguments], catch_exceptions=False, **options)


class Server:
    def __init__(self, path, *roles):
        self._log = path.with_name(f"{uuid.uuid4().hex}.log")
        arguments = [CUPSTREAM, "run", "--config", path, "--metrics-port", "0", *(f"--role={role}" for role in roles)]
        with self._log.open("wb") as log:
            self.process = subprocess.Popen(arguments, stderr=log)

    @property
    def log(self):
        return self._log.read_text()

    @property
    def url(self):
        def listening():
            assert self.process.poll() is None, self.log
            return re.search(r"API is listening on (https?://[\d.:]+)", self.log)

        return wait_until(listening, "the API to listen")[1]

    def stop(self):
        self.process.terminate()
        try:
            return self.process.wait(60)
        finally:
            self.process.kill()


class Site:
    def __init__(self, folder, brokers=None, api="", more=""):
        self.folder, self.path = folder, folder / "cupstream.toml"
        options = ["--distributor=0999", "--reference-retailer=0900", "--profile=formats", "--port=0", "--json"]
        made = command("init", "--config", self.path, *options, *(f"--retailer={each}" for each in (OLD, NEW, OTHER)))
        self.tokens = json.loads(made.stdout)
        self.tokens["auditor"] = self.command("credentials", "add", "auditor", "--role=read-only").stdout.strip()
        text = self.path.read_text().replace("review = []", 'review = ["M1"]')
        text += f"{api}\n[intake]\ntick_seconds = 0.5\n{more}\n"
        if brokers:
            text += f'[kafka]\nbrokers = ["{brokers}"]\nprefix = "api-{uuid.uuid4().hex[:8]}."\npartitions = 3\n'
        self.path.write_text(text)
        if brokers:
            assert self.command("topics", "create").exit_code == 0
        self.servers, self.url = [], None
        self.http = httpx.Client(timeout=60, trust_env=False)

    def command(self, *arguments):
        return command(*arguments, "--config", self.path)

    def start(self, *roles, data_dir=None):
        path = self.path
        if data_dir:
            path = self.folder / f"{data_dir}.toml"
            path.write_text(f'data_dir = "{data_dir}"\n{self.path.read_text()}')
        self.servers.append(Server(path, *roles))
        return self.servers[-1]

    def call(self, method, user, route, url=None, headers=(), **options):
        headers = {"Authorization": f"Bearer {self.tokens[user]}", **dict(headers)}
        return self.http.request(method, (url or self.url) + route, headers=headers, **options)

    def get(self, user, route, url=None, **parameters):
        given = {name: value for name, value in parameters.items() if value is not None}
        return self.call("GET", user, route, url, params=given)

    def post(self, user, route, content=None, **options):
        return self.call("POST", user, route, content=content, **options)

    def office(self, route, **parameters):
        """The items of a list, which are none while the view is being built."""
        response = self.get("auditor", f"/v1/office/{route}", **parameters)
        assert response.status_code in (200, 503), response.text
        return response.json().get("items", [])

    def event(self, event):
        response = self.post("operator", "/v1/office/events", json=event)
        assert response.status_code == 202, response.text
        return response.json()["ids"]

    def new_points(self, count=1, **fields):
        """Registers points that no other test has, and returns their numbers."""
        numbers = [next(_numbers) for _ in range(count)]
        self.event([supply_point(number, **fields) for number in numbers])
        for number in numbers:
            route = f"/v1/office/points/{cups(number)}"
            wait_until(lambda route=route: self.get("auditor", route).is_success, "the point")
        return numbers

    def mail(self, user, kind="replies", after=None, url=None, limit=1000):
        """All that is listed past a cursor, and the cursor after that."""
        items = []
        while True:
            page = self.get(user, f"/v1/{kind}", url, after=after, limit=limit).raise_for_status().json()
            items, after = items + page["items"], page["next"]
            if not page["more"]:
                return items, after

    def reply(self, user, number, step):
        def found():
            return [each for each in self.mail(user)[0] if (each["cups"], each["step"]) == (cups(number), step)]

        return wait_until(found, f"step {step}")[0]

    def message(self, process, number, sender=NEW, step="01", **wishes):
        header = {"sender": sender, "code": f"{number:012}", "cups": cups(number), "sent_at": datetime(2026, 3, 2)}
        return load_config(self.path).formats().write(retailer_message(process, step, Wishes(**wishes), **header))

    def close(self):
        self.http.close()
        for server in self.servers:
            server.stop()
