import json
import re
import subprocess
from datetime import date

import pytest
import yaml

from streams.config import load_config
from tests.helm.chart import CHART, FULL, MINIMAL, helm, render, template, workloads
from tests.programs import program
from tests.support import REPOSITORY, project_version

OPTIONAL = {"ServiceMonitor", "PrometheusRule", "NetworkPolicy", "Ingress"}


@pytest.fixture(scope="module")
def full():
    return render(FULL)


@pytest.mark.parametrize("values", [CHART / "values.yaml", MINIMAL, FULL], ids=lambda path: path.stem)
def test_lint(values):
    result = helm("lint", "--strict", CHART, "-f", values)
    assert result.returncode == 0, result.stdout + result.stderr


def test_the_chart_runs_this_release():
    assert yaml.safe_load((CHART / "Chart.yaml").read_text())["appVersion"] == project_version()


def test_values_of_every_type_reach_the_configuration(full, tmp_path):
    (tmp_path / "c.toml").write_text(full["ConfigMap", "cupstream"]["data"]["cupstream.toml"])
    config = load_config(tmp_path / "c.toml")
    assert (config.kafka.partitions, config.limits.bulk_zip_expanded_bytes) == (24, 2**35)
    assert (config.intake.quiet_seconds, list(config.holidays)) == (0.5, [date(2026, 5, 15)])
    assert (config.areas["35"].zone, config.xsd_download) == ("Atlantic/Canary", False)
    assert config.kafka.tls is not None and config.converters
    for workload in workloads(full).values():
        mounts = workload["spec"]["template"]["spec"]["containers"][0]["volumeMounts"]
        assert str(config.kafka.sasl.password.file.parent) in {mount["mountPath"] for mount in mounts}


def test_only_the_api_is_given_the_views_address(tmp_path):
    (tmp_path / "values.yaml").write_text(MINIMAL.read_text().replace("\napi:\n", "\napi:\n  viewSecret: db\n"))
    rendered = render(tmp_path / "values.yaml")
    (tmp_path / "c.toml").write_text(rendered["ConfigMap", "cupstream"]["data"]["cupstream.toml"])
    assert str(load_config(tmp_path / "c.toml").view.postgres.file) == "/secrets/view/url"
    assert [role for role, each in workloads(rendered).items() if '"/secrets/view"' in json.dumps(each)] == ["api"]


def test_every_pod_is_confined_and_gets_only_its_own_secrets_and_mailbox(full):
    given = {}
    for role, workload in workloads(full).items():
        pod = workload["spec"]["template"]["spec"]
        [container] = pod["containers"]
        assert pod["securityContext"]["runAsNonRoot"] and container["securityContext"]["readOnlyRootFilesystem"]
        assert container["resources"]["limits"]["memory"]
        given[role] = {volume["name"] for volume in pod["volumes"]} - {"config", "tmp", "data", "secret-kafka"}
    api = {"credentials", "secret-tokens"}
    nothing = {role: set() for role in ("worker", "converter", "topics")}
    assert given == {"intake": {"inbox"}, "delivery": {"outbox"}, "api": api} | nothing
    assert "Secret" not in {kind for kind, _ in full}


def test_no_fs_group_rewrites_a_file_server_s_volume_and_the_secrets_stay_readable():
    rendered = render(MINIMAL, {"inbox": {"existingClaim": "sftp"}, "secrets": {"kafka": "kafka"}})
    pods = {role: each["spec"]["template"]["spec"] for role, each in workloads(rendered).items()}
    assert {role for role, pod in pods.items() if "fsGroup" not in pod["securityContext"]} == {"intake"}
    assert pods["intake"]["securityContext"]["supplementalGroups"] == [10001]
    assert [pods[role]["volumes"][-1]["secret"]["defaultMode"] for role in ("intake", "delivery")] == [0o444, 0o440]


def test_the_switches(full):
    minimal, no_api = render(MINIMAL), render(MINIMAL, {"api": {"enabled": False, "credentialsSecret": ""}})
    assert {kind for kind, _ in full.keys() - minimal.keys()} == OPTIONAL | {"ConfigMap", "Deployment"}
    assert {name for _, name in minimal.keys() - no_api.keys()} == {"cupstream-api"}
    assert json.loads(full["ConfigMap", "cupstream-dashboard"]["data"]["cupstream.json"])["uid"] == "cupstream"
    assert "ingress" not in render(MINIMAL, {"networkPolicy": {"enabled": True}})["NetworkPolicy", "cupstream"]["spec"]


def test_a_changed_configuration_restarts_the_pods(full):
    changed = workloads(render(FULL, {"config": {"region": "MD"}}))
    for role, workload in workloads(full).items():
        assert workload["spec"]["template"] != changed[role]["spec"]["template"]


def test_the_rules_see_only_their_own_release(full, tmp_path):
    rules = full["PrometheusRule", "cupstream"]["spec"]
    expressions = " ".join(rule["expr"] for group in rules["groups"] for rule in group["rules"])
    assert set(re.findall(r"\{([^,]*, [^,}]*)", expressions)) == {'job="cupstream", namespace="atr"'}
    (tmp_path / "rules.yaml").write_text(yaml.safe_dump(rules))
    assert subprocess.run([program("promtool"), "check", "rules", tmp_path / "rules.yaml"]).returncode == 0


def test_the_manuals_values_and_the_compose_files_configuration_load(tmp_path):
    [values] = re.findall(r"```yaml\n(.*?)```", (REPOSITORY / "docs/operations.md").read_text(), re.DOTALL)
    rendered = render(CHART / "values.yaml", yaml.safe_load(values))
    (tmp_path / "c.toml").write_text(rendered["ConfigMap", "cupstream"]["data"]["cupstream.toml"])
    assert load_config(tmp_path / "c.toml").kafka.replication == 3
    assert not load_config(REPOSITORY / "docker/cupstream.toml").xsd_download


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ({"config": {"kafka": {"brokers": []}}}, "config.kafka.brokers is required"),
        ({"config": {"distributor": [999]}}, "distributor"),
        ({"config": {"kafka": {"sasl": {"username": "a", "password": "in plain text"}}}}, "password"),
        ({"config": {"inbox": "/elsewhere"}}, "set by the chart"),
        ({"api": {"credentialsSecret": ""}}, "api.credentialsSecret is required"),
        ({"intake": {"replicas": 2}}, "replicas"),
        ({"workers": {"replicas": 3}}, "workers"),
        ({"ingress": {"enabled": True}}, "ingress.host is required"),
    ],
)
def test_bad_values_are_refused_by_name(values, cause):
    result = template(MINIMAL, values)
    assert (result.returncode, cause in result.stderr) == (1, True), result.stderr
