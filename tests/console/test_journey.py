"""A new user's first quarter of an hour, through the installed command, curl and Chromium."""

import json
import re
import subprocess
import uuid
from contextlib import ExitStack

import pytest
from playwright.sync_api import expect

from tests.console.clients import wait_for_view
from tests.programs import free_ports, program, start
from tests.support import CUPSTREAM, REPOSITORY, wait_until

INPUTS = REPOSITORY / "examples" / "quickstart"


@pytest.mark.parametrize("runtime", ["embedded", pytest.param("kafka", marks=pytest.mark.kafka)])
def test_from_init_to_the_activation_and_its_metrics(runtime, signed_in, request, tmp_path):
    def run(*command):
        done = subprocess.run(
            [str(part) for part in command], cwd=tmp_path, capture_output=True, text=True, check=False
        )
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    def curl(*arguments):
        return run(program("curl"), "--silent", "--show-error", "--fail", "--noproxy", "*", *arguments)

    brokers = ["--kafka", request.getfixturevalue("broker").address] if runtime == "kafka" else []
    port, metrics_port = free_ports(2)
    url = f"http://127.0.0.1:{port}"
    codes = ("--distributor", "0999", "--reference-retailer", "0900", "--retailer", "0702")
    tokens = json.loads(run(CUPSTREAM, "init", *codes, "--profile", "formats", "--port", port, "--json", *brokers))
    retailer = ("--user", f"0702:{tokens['0702']}")
    if brokers:
        with (tmp_path / "cupstream.toml").open("a") as file:  # Other tests share the broker.
            file.write(f'prefix = "journey-{uuid.uuid4().hex[:8]}."\npartitions = 2\n')
        run(CUPSTREAM, "topics", "create")

    with ExitStack() as stack:
        command = [CUPSTREAM, "run", "--metrics-port", metrics_port]
        service = start(stack, command, tmp_path / "service.log", cwd=tmp_path)
        run(CUPSTREAM, "import", "--wait", INPUTS / "register.jsonl")
        wait_for_view(url, tokens["operator"])
        assert json.loads(curl(*retailer, "--data-binary", f"@{INPUTS / 'c2.xml'}", f"{url}/v1/messages"))["accepted"]

        page = signed_in(url, "operator", tokens["operator"])
        order = page.get_by_role("link", name="Order to modify")
        wait_until(lambda: page.reload() and order.count(), "the order")
        order.click()
        page.get_by_label("AE P1").fill("1500")
        page.get_by_role("button", name="Report it done").click()
        expect(page.locator(".outcome .badge")).to_have_text("Applied")

        def replies():
            items = json.loads(curl(*retailer, f"{url}/v1/replies"))["items"]
            return items if len(items) > 1 else None

        acceptance, activation = wait_until(replies, "the activation")
        assert [(each["step"], each["rejection"]) for each in (acceptance, activation)] == [("02", None), ("05", None)]
        xml = curl(*retailer, f"{url}/v1/replies/{activation['id']}")
        assert all(
            text in xml for text in ("<MensajeActivacionCambiodeComercializadorConCambios", ">5750<", ">1500.00<")
        )

        def counted():
            metrics = curl(f"http://127.0.0.1:{metrics_port}/metrics")
            return set(re.findall(r'^cupstream_(\w+)_total\{process="C2",step="05"\} 1\.0$', metrics, re.MULTILINE))

        wait_until(lambda: counted() == {"replies", "deliveries"}, "the metrics")
        service.terminate()
        assert service.wait(60) == 0
    assert "operator (console) reports the work done." in run(CUPSTREAM, "show", activation["cups"])
