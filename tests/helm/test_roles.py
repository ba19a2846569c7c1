"""Each container's own command, configuration and probes, as a process on the real broker."""

import os
import re
import uuid
from contextlib import ExitStack, suppress
from hashlib import sha256
from pathlib import Path

import httpx
import pytest

from connectors.web.credentials import User, file_content
from schemas import xsd
from tests.connectors.inputs import NEW, OLD, supply_point, switch
from tests.helm.chart import MINIMAL, render, workloads
from tests.monitoring.service import http
from tests.programs import free_ports, start
from tests.support import CUPSTREAM, wait_until


class Pod:
    """What the kubelet would do, with a folder for a root and a loopback address of its own."""

    def __init__(self, stack, folder, manifests, workload, address):
        spec, self.address = workload["spec"]["template"]["spec"], address
        [self.container] = spec["containers"]
        self._root = folder / workload["metadata"]["name"]
        self._root.mkdir()
        (self._root / "unmounted").touch()  # A file, so that nothing can be made under it.
        volumes = {volume["name"]: volume for volume in spec["volumes"]}
        self._mounts = {}
        for mount in self.container["volumeMounts"]:
            volume = volumes.get(mount["name"], {})
            shared = volume.get("persistentVolumeClaim", {}).get("claimName") or volume.get("secret", {}).get(
                "secretName"
            )
            self._mounts[mount["mountPath"]] = place = folder / shared if shared else self._root / mount["name"]
            place.mkdir(exist_ok=True)
        for mount in self.container["volumeMounts"]:
            if source := volumes.get(mount["name"], {}).get("configMap"):
                for name, text in manifests["ConfigMap", source["name"]]["data"].items():
                    text = re.sub(r'"(/[^"]*)"', lambda path: f'"{self._inside(path[1])}"', text)
                    (self._mounts[mount["mountPath"]] / name).write_text(text.replace("0.0.0.0", address))
        self.image = self._root / "image"
        self.image.mkdir()
        env = {each["name"]: self._inside(each["value"]) for each in self.container["env"]} | {
            "PATH": f"{Path(CUPSTREAM).parent}{os.pathsep}{os.defpath}",
            "HOME": str(self.image),
            "TMPDIR": self._inside("/tmp"),
            "CUPSTREAM_XSD_DIR": str(xsd.locate()),  # As the Dockerfile sets it.
        }
        command = self.container["command"] + self.container["args"]
        self.process = start(stack, command, self._root.with_suffix(".log"), env=env, cwd=self.image)

    def _inside(self, path):
        for mount, place in self._mounts.items():
            if Path(path).is_relative_to(mount):
                return str(place / Path(path).relative_to(mount))
        return f"{self._root}/unmounted{path}"

    def url(self, port_name):
        ports = {port["name"]: port["containerPort"] for port in self.container["ports"]}
        return f"http://{self.address}:{ports[port_name]}"

    def passes(self, probe):
        assert self.process.poll() is None
        target = self.container[probe]["httpGet"]
        with suppress(httpx.ConnectError):
            return http.get(self.url(target["port"]) + target["path"]).status_code == 200


@pytest.fixture
def stack():
    with ExitStack() as made:
        yield made


def test_the_rendered_roles_answer_a_switch_and_stop_cleanly(broker, tmp_path, stack):
    metrics_port, api_port = free_ports(2)
    kafka = {"brokers": [broker.address], "prefix": f"test-{uuid.uuid4().hex[:8]}.", "partitions": 2}
    config = {"kafka": kafka, "monitoring": {"port": metrics_port}, "api": {"port": api_port}}
    manifests = render(MINIMAL, {"config": config, "converter": {"replicas": 1}})
    roles = workloads(manifests)
    tokens = {NEW: uuid.uuid4().hex, "office": uuid.uuid4().hex}
    users = [
        User(name=NEW, role="retailer", code=NEW, sha256=sha256(tokens[NEW].encode()).hexdigest()),
        User(name="office", role="operator", sha256=sha256(tokens["office"].encode()).hexdigest()),
    ]
    (tmp_path / "cupstream-credentials").mkdir()
    (tmp_path / "cupstream-credentials/credentials.json").write_bytes(file_content(users))

    assert Pod(stack, tmp_path, manifests, roles.pop("topics"), "127.0.0.1").process.wait(120) == 0
    pods = {role: Pod(stack, tmp_path, manifests, roles[role], f"127.0.0.{n}") for n, role in enumerate(roles, 1)}
    assert pods.keys() == {"intake", "worker", "delivery", "api", "converter"}
    for role, pod in pods.items():
        for probe in ("startupProbe", "readinessProbe", "livenessProbe"):
            wait_until(lambda pod=pod, probe=probe: pod.passes(probe), f"the {probe} of {role}")

    def call(who, method, path, **options):
        headers = {"Authorization": f"Bearer {tokens[who]}"}
        return http.request(method, pods["api"].url("http") + path, headers=headers, **options).raise_for_status()

    call("office", "POST", "/v1/office/events", json=supply_point(1))
    (tmp_path / "cupstream-inbox" / NEW).mkdir()
    (tmp_path / "cupstream-inbox" / NEW / "switch.xml").write_bytes(switch(1))
    wait_until(lambda: list(tmp_path.glob(f"cupstream-outbox/{OLD}/*_C1_11_*.xml")), "the old retailer to be told")
    wait_until(lambda: call(NEW, "GET", "/v1/replies").json()["items"], "the API to list the acceptance")
    answered = re.search(
        r'http_requests_total\{status="2xx"\} (\d+)', http.get(pods["api"].url("metrics") + "/metrics").text
    )
    assert int(answered[1]) >= 1

    for pod in pods.values():
        pod.process.terminate()
    assert [pod.process.wait(45) for pod in pods.values()] == [0] * 5
    assert [path for pod in pods.values() for path in pod.image.iterdir()] == []  # It is read-only in the cluster.
