import json
import os
import subprocess
import tempfile

import yaml

from tests.programs import program
from tests.support import REPOSITORY

CHART = REPOSITORY / "helm/cupstream"
MINIMAL, FULL = CHART / "ci/minimal-values.yaml", CHART / "ci/full-values.yaml"


def helm(*arguments, input=None, kubeconfig=os.devnull):
    """It sees nothing of the user's own clusters."""
    with tempfile.TemporaryDirectory() as home:
        command, env = [program("helm"), *map(str, arguments)], {"KUBECONFIG": str(kubeconfig), "HOME": home}
        return subprocess.run(command, input=input, env=env, capture_output=True, text=True, timeout=300)


def template(base, values=None, namespace="atr"):
    return helm("template", "cupstream", CHART, "-n", namespace, "-f", base, "-f", "-", input=json.dumps(values or {}))


def render(base, values=None, namespace="atr"):
    """By kind and name."""
    result = template(base, values, namespace)
    assert result.returncode == 0, result.stderr
    return {(each["kind"], each["metadata"]["name"]): each for each in yaml.safe_load_all(result.stdout) if each}


def workloads(manifests):
    """By role."""
    found = [each for each in manifests.values() if each["kind"] in ("StatefulSet", "Deployment", "Job")]
    return {each["metadata"]["labels"]["app.kubernetes.io/component"]: each for each in found}
