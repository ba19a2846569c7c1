import json
import re
import subprocess
from pathlib import Path

import httpx
import pytest
import yaml

from tests.connectors.inputs import NEW, as_json, cups, supply_point, switch
from tests.monitoring.service import FILES, Service, configure, http, register
from tests.programs import free_ports, program, start
from tests.support import REPOSITORY, wait_until

CASES = Path(__file__).with_name("alert_cases.yaml")
RULES = [rule for group in yaml.safe_load((FILES / "alerts.yaml").read_text())["groups"] for rule in group["rules"]]
DASHBOARD = json.loads((FILES / "dashboard.json").read_text())
QUERIES = [rule["expr"] for rule in RULES] + [
    target["expr"].replace("$job", "cupstream").replace("$namespace", ".*").replace("$__rate_interval", "1m")
    for panel in DASHBOARD["panels"]
    for target in panel.get("targets", ())
]


@pytest.mark.long
def test_promtool_passes_every_case():
    result = subprocess.run([program("promtool"), "test", "rules", CASES], capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr


def test_each_alert_has_a_firing_case_a_silent_case_and_a_runbook_entry():
    checks = [check for case in yaml.safe_load(CASES.read_text())["tests"] for check in case["alert_rule_test"]]
    names = {rule["alert"] for rule in RULES}
    assert {check["alertname"] for check in checks if check["exp_alerts"]} == names
    assert {check["alertname"] for check in checks if not check["exp_alerts"]} == names
    assert set(re.findall(r"^### (\w+)$", (REPOSITORY / "docs/runbook.md").read_text(), re.MULTILINE)) == names
    assert all(rule["annotations"]["runbook"] == f"docs/runbook.md#{rule['alert'].lower()}" for rule in RULES)


class Prometheus:
    def __init__(self, site, port, targets):
        self.url, path = f"http://127.0.0.1:{port}/api/v1", site.folder / "prometheus.yaml"
        settings = {
            "global": {"scrape_interval": "1s", "evaluation_interval": "1s"},
            "rule_files": [str(FILES / "alerts.yaml")],
            "scrape_configs": [
                {"job_name": "cupstream", "static_configs": [{"targets": [f"127.0.0.1:{each}" for each in targets]}]}
            ],
        }
        path.write_text(yaml.safe_dump(settings))
        options = [f"--config.file={path}", f"--storage.tsdb.path={site.folder / 'tsdb'}"]
        command = [program("prometheus"), *options, f"--web.listen-address=127.0.0.1:{port}"]
        start(site.stack, command, site.folder / "prometheus.log")

    def query(self, expression):
        try:
            answer = http.get(f"{self.url}/query", params={"query": expression})
        except httpx.ConnectError:
            return []
        assert answer.status_code in (200, 503), f"{expression}: {answer.text}"
        return answer.json()["data"]["result"] if answer.status_code == 200 else []

    def firing(self):
        alerts = http.get(f"{self.url}/alerts").json()["data"]["alerts"]
        return {
            each["labels"]["alertname"]: each["annotations"]["summary"] for each in alerts if each["state"] == "firing"
        }


@pytest.mark.long
def test_prometheus_finds_every_metric_and_fires_on_a_breach(either_site):
    site, (own_port, *ports) = either_site, free_ports(5)
    prometheus = Prometheus(site, own_port, ports)
    configure(site, 'review = ["C1"]\napi = { port = 0 }')
    roles = zip(("intake", "worker", "delivery", "api"), ports, strict=True)
    intake, worker, *_ = [Service(site, role, port=port) for role, port in roles]

    # Before any traffic: a series that appears only with its first event would hide that event.
    selectors = {each for query in QUERIES for each in re.findall(r"\w+\{[^}]*\}", query)}
    assert {each for query in QUERIES for each in re.findall(r"cupstream_\w+", query)} <= {
        each.partition("{")[0] for each in selectors
    }
    for selector in sorted(selectors):
        wait_until(lambda selector=selector: prometheus.query(selector), selector)
    for query in QUERIES:
        prometheus.query(query)
    scraped = {each["metric"]["__name__"] for each in prometheus.query('{__name__=~"cupstream_.*"}')}
    documented = set(
        re.findall(r"^\| `(cupstream_\w+)`", (REPOSITORY / "docs/monitoring.md").read_text(), re.MULTILINE)
    )
    only_with_converters = {"cupstream_conversions_total"}
    assert {re.sub("_(bucket|sum|count)$", "", name) for name in scraped} == documented - only_with_converters
    linted = subprocess.run([program("promtool"), "check", "metrics"], input=worker.get("/metrics").content)
    assert linted.returncode == 0

    register(site, 2)
    site.submit("message", switch(0), sender=NEW)
    wait_until(lambda: prometheus.query('cupstream_open_deadlines{deadline="answer"} == 1'), "the held request")
    assert prometheus.firing() == {}

    intake.stop()
    configure(site, f"clock_offset_seconds = {20 * 86400}")  # Twenty days pass, and nobody reviews it.
    Service(site, "intake", port=ports[0])
    summary = wait_until(lambda: prometheus.firing().get("CupstreamDeadlineBreached"), "the breach to fire")
    assert summary == "Open cases past their answer deadline: 1."

    approval = {"type": "approve", "cups": cups(0), "retailer": NEW, "request_code": f"{0:012}"}
    site.submit("office", as_json(approval))
    site.submit("office", as_json(supply_point(9, suspension={})))  # Cut, and nobody knows under which request.
    wait_until(lambda: prometheus.firing().keys() == {"CupstreamAnomaly"}, "the breach to end, and an anomaly to fire")
