"""The manifests on a real kube-apiserver. It has no nodes and no controllers, so no pod starts."""

import json
import secrets
import ssl
import subprocess
from contextlib import ExitStack, suppress

import httpx
import pytest

from tests.helm.chart import CHART, FULL, MINIMAL, helm, render, workloads
from tests.programs import free_ports, program, start
from tests.support import wait_until


class Cluster:
    def __init__(self, stack, folder):
        etcd, apiserver, openssl = program("etcd"), program("kube-apiserver"), program("openssl")
        client, peer, secure = free_ports(3)
        store, url, token = f"http://127.0.0.1:{client}", f"https://127.0.0.1:{secure}", secrets.token_hex()
        key, certificate, tokens = folder / "key.pem", folder / "certificate.pem", folder / "tokens.csv"
        tokens.write_text(f"{token},admin,admin,system:masters\n")
        request = "req -x509 -newkey rsa:2048 -nodes -subj /CN=test -addext subjectAltName=IP:127.0.0.1"
        subprocess.run([openssl, *request.split(), "-keyout", key, "-out", certificate], check=True)
        etcd_options = {
            "data-dir": folder / "etcd",
            "listen-client-urls": store,
            "advertise-client-urls": store,
            "listen-peer-urls": f"http://127.0.0.1:{peer}",
            "initial-advertise-peer-urls": f"http://127.0.0.1:{peer}",
            "initial-cluster": f"default=http://127.0.0.1:{peer}",
        }
        options = {
            "etcd-servers": store,
            "bind-address": "127.0.0.1",
            "advertise-address": "127.0.0.1",
            "secure-port": secure,
            "endpoint-reconciler-type": "none",
            "tls-cert-file": certificate,
            "tls-private-key-file": key,
            "token-auth-file": tokens,
            "authorization-mode": "RBAC",
            "service-account-issuer": url,
            "service-account-key-file": key,
            "service-account-signing-key-file": key,
            "service-cluster-ip-range": "10.96.0.0/24",
            "disable-admission-plugins": "ServiceAccount",  # No controller makes the default account.
        }
        for name, binary, flags in (("etcd", etcd, etcd_options), ("apiserver", apiserver, options)):
            command = [binary, *(f"--{flag}={value}" for flag, value in flags.items())]
            self._process = start(stack, command, folder / f"{name}.log", env={})
        trust, headers = ssl.create_default_context(cafile=certificate), {"Authorization": f"Bearer {token}"}
        self.http = stack.enter_context(
            httpx.Client(base_url=url, headers=headers, verify=trust, trust_env=False, timeout=60)
        )
        self.kubeconfig = folder / "kubeconfig"
        access = {
            "clusters": [{"name": "test", "cluster": {"server": url, "certificate-authority": str(certificate)}}],
            "users": [{"name": "test", "user": {"token": token}}],
            "contexts": [{"name": "test", "context": {"cluster": "test", "user": "test"}}],
            "current-context": "test",
        }
        self.kubeconfig.write_text(json.dumps(access))
        wait_until(self._ready, "kube-apiserver", 240)

    def _ready(self):
        assert self._process.poll() is None
        with suppress(httpx.TransportError):
            return self.http.get("/readyz").status_code == 200

    def path(self, version, kind, namespace):
        """None until the server knows the kind."""
        base = "/api/v1" if version == "v1" else f"/apis/{version}"
        listing = self.http.get(base)
        for each in listing.json()["resources"] if listing.status_code == 200 else ():
            if each["kind"] == kind and "/" not in each["name"]:
                scope = f"/namespaces/{namespace}" if each["namespaced"] else ""
                return f"{base}{scope}/{each['name']}"
        return None

    def post(self, manifest, namespace=None):
        path = wait_until(lambda: self.path(manifest["apiVersion"], manifest["kind"], namespace), manifest["kind"])
        return self.http.post(path, json=manifest, params={"fieldValidation": "Strict"})

    def create(self, manifest, namespace=None):
        answer = self.post(manifest, namespace)
        assert (answer.status_code, answer.headers.get("Warning")) == (201, None), answer.text

    def add_namespace(self, name):
        labels = {f"pod-security.kubernetes.io/{mode}": "restricted" for mode in ("enforce", "warn")}
        self.create({"apiVersion": "v1", "kind": "Namespace", "metadata": {"name": name, "labels": labels}})


def definition(kind):
    """Stands in for the Prometheus operator's, and checks nothing inside `spec`."""
    plural, schema = f"{kind.lower()}s", {"type": "object", "x-kubernetes-preserve-unknown-fields": True}
    return {
        "apiVersion": "apiextensions.k8s.io/v1",
        "kind": "CustomResourceDefinition",
        "metadata": {"name": f"{plural}.monitoring.coreos.com"},
        "spec": {
            "group": "monitoring.coreos.com",
            "scope": "Namespaced",
            "names": {"kind": kind, "plural": plural},
            "versions": [{"name": "v1", "served": True, "storage": True, "schema": {"openAPIV3Schema": schema}}],
        },
    }


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with ExitStack() as stack:
        started = Cluster(stack, tmp_path_factory.mktemp("cluster"))
        for kind in ("ServiceMonitor", "PrometheusRule"):
            started.create(definition(kind))
            wait_until(lambda kind=kind: started.path("monitoring.coreos.com/v1", kind, "default"), kind)
        yield started


def pod_of(workload):
    template, claims = workload["spec"]["template"], workload["spec"].get("volumeClaimTemplates", ())
    names = [claim["metadata"]["name"] for claim in claims]
    volumes = template["spec"]["volumes"] + [{"name": n, "persistentVolumeClaim": {"claimName": n}} for n in names]
    metadata = template["metadata"] | {"name": workload["metadata"]["name"]}
    return {"apiVersion": "v1", "kind": "Pod", "metadata": metadata, "spec": template["spec"] | {"volumes": volumes}}


@pytest.mark.parametrize("values", [MINIMAL, FULL], ids=lambda path: path.stem)
def test_every_manifest_and_pod_is_accepted_in_a_restricted_namespace(cluster, values):
    namespace = values.stem
    cluster.add_namespace(namespace)
    manifests = render(values, namespace=namespace)
    for manifest in manifests.values():
        cluster.create(manifest, namespace)
    for workload in workloads(manifests).values():
        cluster.create(pod_of(workload), namespace)

    def selected(labels):
        selector = ",".join(f"{name}={value}" for name, value in labels.items())
        pods = cluster.http.get(f"/api/v1/namespaces/{namespace}/pods", params={"labelSelector": selector}).json()
        return {pod["spec"]["containers"][0]["name"] for pod in pods["items"]}

    assert selected(manifests["Service", "cupstream-api"]["spec"]["selector"]) == {"api"}
    assert selected(manifests["Service", "cupstream-metrics"]["spec"]["selector"]) == workloads(manifests).keys()
    assert selected(manifests["PodDisruptionBudget", "cupstream-worker"]["spec"]["selector"]["matchLabels"]) == {
        "worker"
    }


def test_the_server_refuses_a_misspelt_field_and_a_root_pod(cluster):
    cluster.add_namespace("wrong")
    as_root = render(MINIMAL, {"podSecurityContext": {"runAsNonRoot": False, "runAsUser": 0}}, "wrong")
    assert cluster.post(pod_of(workloads(as_root)["worker"]), "wrong").status_code == 403
    misspelt = render(MINIMAL, {"securityContext": {"readOnlyRootFileSystem": True}}, "wrong")
    assert cluster.post(workloads(misspelt)["worker"], "wrong").status_code == 400


def test_helm_installs_upgrades_and_uninstalls_and_the_mailboxes_stay(cluster):
    cluster.add_namespace("live")
    release = "a-release-whose-name-is-as-long-as-helm-lets-it-be-xy"
    for action in (
        ["install", release, CHART, "-f", MINIMAL],
        ["upgrade", release, CHART, "-f", MINIMAL, "--set", "worker.replicas=5,prometheusRule.enabled=true"],
        ["uninstall", release],
    ):
        result = helm(*action, "-n", "live", "--no-hooks", kubeconfig=cluster.kubeconfig)  # No node would run the job.
        assert result.returncode == 0, result.stderr
    claims = cluster.http.get("/api/v1/namespaces/live/persistentvolumeclaims").json()["items"]
    kept = [each["metadata"]["name"] for each in claims if "deletionTimestamp" not in each["metadata"]]
    assert [name.rpartition("-")[2] for name in kept] == ["inbox", "outbox"]
