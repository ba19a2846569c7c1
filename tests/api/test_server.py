"""The server alone: its limits, TLS, credentials that change under it, and what a success promises."""

import io
import json
import re
import shutil
import socket
import ssl
import subprocess
import time
import zipfile
from contextlib import closing
from pathlib import Path

import httpx
import pytest

from tests.api.site import OTHER, Site
from tests.api.test_soap import ask, envelope, fault
from tests.connectors.inputs import NEW, invoice, supply_point, switch, zipped
from tests.support import need

MIB = 1024 * 1024
LIMITS = f"[limits]\nmessage_bytes = {MIB}\nzip_members = 5\nzip_expanded_bytes = {4 * MIB}"


@pytest.fixture(scope="module")
def alone(tmp_path_factory):
    api = "requests_per_second = 20\nlook_up_seconds = 0.3"
    with closing(Site(tmp_path_factory.mktemp("alone"), api=api, more=LIMITS)) as site:
        site.url = site.start("api").url
        yield site


def peak_memory(site):
    status = Path(f"/proc/{site.servers[0].process.pid}/status")
    need(status.exists(), "the peak of memory is read from Linux's /proc")
    return int(re.search(r"VmHWM:\s+(\d+)", status.read_text())[1]) * 1024


def begin_post(site, user, length, start=b""):
    address = httpx.URL(site.url)
    connection = socket.create_connection((address.host, address.port), timeout=30)
    head = f"POST /v1/messages HTTP/1.1\r\nHost: a\r\nAuthorization: Bearer {site.tokens[user]}\r\n"
    connection.sendall(f"{head}Content-Length: {length}\r\n\r\n".encode() + start)
    return connection


@pytest.mark.parametrize(("length", "start"), [(5 * MIB, b""), (2 * MIB, b"<Mensaje")])
def test_a_body_announced_as_too_large_is_refused_before_it_is_sent(alone, length, start):
    with begin_post(alone, NEW, length, start) as connection:
        assert connection.recv(12) == b"HTTP/1.1 413"


def test_large_bodies_take_little_memory(alone):
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w") as file:
        for number in range(150):
            file.writestr(f"{number}.xml", invoice(number) + b" " * (MIB // 2))
    assert alone.post("billing", "/v1/messages", invoice()).status_code == 202
    before = peak_memory(alone)
    endless = alone.post(NEW, "/v1/messages", (b"<" * MIB for _ in range(100)))
    assert (endless.status_code, str(MIB) in endless.json()["detail"]) == (413, True)
    assert alone.post("billing", "/v1/messages", archive.getvalue()).json()["accepted"] == 150
    assert peak_memory(alone) - before < 60 * MIB < len(archive.getvalue())


def test_a_zip_is_held_to_its_limits(alone):
    for members in ({str(each): switch(each) for each in range(6)}, {"bomb": b" " * (5 * MIB)}):
        assert alone.post(NEW, "/v1/messages", zipped(members)).status_code == 413
    receipt = alone.post(NEW, "/v1/messages", zipped({"large": b" " * (2 * MIB), "fine": switch()})).json()
    assert (receipt["accepted"], receipt["faults"][0]["detail"]) == (1, f"the member is over the limit of {MIB} bytes")


def test_a_sender_over_its_rate_is_told_when_to_return_and_holds_up_no_other(new_site):
    site = new_site(api="requests_per_second = 0.5")
    site.url = site.start("api").url
    responses = [site.get(NEW, "/v1/replies") for _ in range(10)]
    assert responses[0].status_code == 200
    refused = [each for each in responses if each.status_code == 429]
    assert len(refused) >= 5
    assert site.get(OTHER, "/v1/replies").status_code == 200
    time.sleep(int(refused[-1].headers["Retry-After"]))
    assert site.get(NEW, "/v1/replies").status_code == 200


def test_a_web_page_cannot_post_with_a_browser_s_remembered_credentials(alone):
    response = alone.post("operator", "/v1/office/events", json=supply_point(), headers={"Origin": "null"})
    assert response.status_code == 403


def test_a_look_up_with_no_worker_ends_in_a_fault(alone):
    assert fault(ask(alone, envelope(alone.message("P0", 1)))) == (500, "soap:Server", "timeout")


def test_changes_of_credentials_count_at_once(alone):
    def status(token):
        return alone.http.get(f"{alone.url}/v1/replies", auth=("second", token)).status_code

    first = alone.command("credentials", "add", "second", "--role=retailer", "--code=0703").stdout.strip()
    assert status(first) == 200
    second = alone.command("credentials", "rotate", "second").stdout.strip()
    assert (status(first), status(second)) == (401, 200)
    alone.command("credentials", "remove", "second")
    assert status(second) == 401


@pytest.mark.parametrize("header", ["Basic", "Basic !!!", "Basic /w==", "Bearer ", "Digest x", b"Bearer \xf1"])
def test_a_garbled_authorization_is_refused(alone, header):
    assert alone.http.get(f"{alone.url}/v1/replies", headers={"Authorization": header.strip()}).status_code == 401


@pytest.mark.parametrize("runtime", ["embedded", pytest.param("kafka", marks=pytest.mark.kafka)])
def test_what_was_accepted_outlives_a_kill(request, new_site, runtime):
    site = new_site(brokers=request.getfixturevalue("broker").address if runtime == "kafka" else None)
    server = site.start("api")
    site.url = server.url
    site.event(supply_point())
    assert site.post(NEW, "/v1/messages", switch()).status_code == 202
    server.process.kill()
    server.process.wait()
    site.url = site.start().url
    assert site.reply(NEW, 1, "02")["rejection"] is None


def test_tls(new_site, tmp_path):
    need(shutil.which("openssl"), "openssl is not on PATH")
    make = "openssl req -x509 -newkey rsa:2048 -days 2 -subj /CN=api -addext subjectAltName=IP:127.0.0.1"
    make += " -keyout key.pem -out cert.pem -passout pass:correct-horse"
    subprocess.run(make.split(), cwd=tmp_path, check=True, capture_output=True)
    site = new_site(api='[api.tls]\ncert_file = "cert.pem"\nkey_file = "key.pem"')
    locked = site.start("api")
    assert (locked.process.wait(60), "cannot use the certificate" in locked.log) == (1, True)

    (tmp_path / "password").write_text("correct-horse\n")
    site.path.write_text(site.path.read_text().replace('"key.pem"', '"key.pem"\nkey_password = { file = "password" }'))
    url = site.start("api").url
    trust = ssl.create_default_context(cafile=tmp_path / "cert.pem")
    assert url.startswith("https://127.0.0.1:")
    assert httpx.get(f"{url}/v1/replies", auth=(NEW, site.tokens[NEW]), verify=trust, trust_env=False).is_success


def test_a_port_in_use_is_named(alone, new_site):
    site, port = new_site(), httpx.URL(alone.url).port
    site.path.write_text(site.path.read_text().replace("port = 0", f"port = {port}"))
    server = site.start("api")
    assert (server.process.wait(60), f"cannot listen on 127.0.0.1:{port}" in server.log) == (1, True)


def test_zips_over_the_pace_are_refused_whole_and_hold_up_no_other_sender_or_lone_message(new_site):
    site = new_site(more="[limits]\ninbox_burst = 3\ninbox_per_second = 0.1")
    site.url = site.start("api").url
    flood = zipped({str(each): switch(each) for each in range(5)})
    first, second = (site.post(NEW, "/v1/messages", flood) for _ in range(2))
    assert (first.status_code, second.status_code, 0 < int(second.headers["Retry-After"]) <= 30) == (202, 429, True)
    assert site.post(NEW, "/v1/messages", switch(9)).status_code == 202
    assert site.post(OTHER, "/v1/messages", zipped({"a": switch(CodigoREEEmpresaEmisora=OTHER)})).status_code == 202
    kinds = [json.loads(line)["value"]["kind"] for line in site.command("tail", "submissions").stdout.splitlines()]
    assert kinds == ["post_begun", *["message"] * 5, "post_ended", "message", "post_begun", "message", "post_ended"]


@pytest.mark.parametrize("header", [{"X-Forwarded-Proto": "https, http"}, {"Forwarded": 'for=x;proto="https"'}])
def test_behind_a_tls_proxy_the_wsdl_says_https(alone, header):
    described = alone.call("GET", OTHER, "/Sync?wsdl", headers={"Host": "atr.example", **header})
    assert 'location="https://atr.example/Sync"' in described.text
    assert f'location="{alone.url}/Sync"' in alone.get(OTHER, "/Sync").text


def test_the_wsdl_gives_a_configured_address(new_site):
    site = new_site(api='public_url = "https://atr.example/cups/"')
    assert 'location="https://atr.example/cups/Sync"' in site.get(NEW, "/Sync", site.start("api").url).text
