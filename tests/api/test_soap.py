"""P0 over SOAP, against the running service."""

import json
import subprocess
from concurrent.futures import ThreadPoolExecutor

import pytest
from lxml import etree

from scripts.peer import ensure_peer
from streams.config import load_config
from tests.api.site import OTHER
from tests.connectors.inputs import NEW, OLD, cups, switch
from tests.support import wait_until

SOAP, OURS = "http://schemas.xmlsoap.org/soap/envelope/", "http://localhost/elegibilidad"

CLIENT = """
import base64, json, sys
from gestionatr import cli
from gestionatr.input.messages import P0
import requests, zeep
from lxml import etree

# The client calls a function that Python 3.9 removed, as Python 2 had it.
base64.encodestring = lambda text: base64.encodebytes(text.encode()).decode()
url, user, token, point, message = sys.argv[1:]
found = {}
for name, sender, cups in (("known", user, point), ("unknown", user, "ES0999000000999999ZZ"), ("other", "0702", point)):
    try:
        xml = cli.request_p0(url, user, token, params={"emisora": sender, "destino": "0999", "cups": cups})
        read = P0(xml)
        read.parse_xml()
        found[name] = [etree.QName(etree.fromstring(xml)).localname, read.cups]
    except cli.P0FaultError as error:
        found[name] = str(vars(error) or error)
session = requests.Session()
session.auth, session.trust_env = (user, token), False
client = zeep.Client(url + "?wsdl", transport=zeep.Transport(session=session))
answer = client.service.sync(Paso01={"_value_1": etree.fromstring(message.encode())})
found["wsdl"] = etree.QName(answer).localname
print(json.dumps(found))
"""


def envelope(message, step="Paso01", soap=SOAP):
    start = f'\n<s:Envelope xmlns:s="{soap}" xmlns:e="{OURS}"><s:Header/><s:Body><e:sync><{step}>\n'
    return start.encode() + message + f"</{step}></e:sync></s:Body></s:Envelope>".encode()


def ask(site, body, user=NEW, **headers):
    return site.http.post(f"{site.url}/Sync", content=body, headers=headers, auth=(user, site.tokens[user]))


def answer(site, response):
    assert response.status_code == 200, response.text
    (message,) = etree.fromstring(response.content).find(f"{{{SOAP}}}Body/{{{OURS}}}syncResponse/return")
    return load_config(site.path).formats().read(etree.tostring(message))


def fault(response):
    found = etree.fromstring(response.content).find(f"{{{SOAP}}}Body/{{{SOAP}}}Fault")
    return response.status_code, found.findtext("faultcode"), found.findtext("faultstring").partition(":")[0]


@pytest.mark.long
def test_gestionatr_s_client_gets_answers_that_it_can_read(site):
    (number,) = site.new_points()
    arguments = [f"{site.url}/Sync", NEW, site.tokens[NEW], cups(number), site.message("P0", number).decode()]
    run = subprocess.run(
        [ensure_peer(), "-c", CLIENT, *arguments], capture_output=True, text=True, env={"NO_PROXY": "127.0.0.1"}
    )
    assert run.returncode == 0, run.stderr
    found = json.loads(run.stdout)
    assert found["known"] == ["MensajeEnvioInformacionPS", cups(number)]
    assert found["unknown"][0] == "MensajeRechazoP0"
    assert "sender_mismatch" in found["other"]
    assert found["wsdl"] == "MensajeEnvioInformacionPS"


def test_each_of_three_envelopes_with_one_code_is_answered_and_none_is_delivered_again(site):
    (number,) = site.new_points()
    message = site.message("P0", number)
    tries = [("Paso01", {}), ("e:Paso01", {"SOAPAction": ""}), ("Paso01", {"SOAPAction": f"{OURS}/Sync/syncRequest"})]
    for step, headers in tries:
        assert answer(site, ask(site, envelope(message, step), **headers)).root == "MensajeEnvioInformacionPS"

    site.post(NEW, "/v1/messages", message)
    reply = site.reply(NEW, number, "02")
    files = wait_until(lambda: list(site.folder.glob(f"outbox/{NEW}/*{cups(number)}*")), "the outbox")
    assert [reply["id"] in file.name for file in files] == [True]
    assert [each for each in site.mail(NEW)[0] if each["cups"] == cups(number)] == [reply]
    route = f"points/{cups(number)}/timeline"
    wait_until(lambda: sum(bool(each["delivered_at"]) for each in site.office(route)) == 4, "four deliveries")


def test_callers_at_one_point_each_get_their_own_answer(site):
    (number,) = site.new_points()
    calls = [(user, envelope(site.message("P0", number, user))) for user in (OLD, NEW) * 4]
    with ThreadPoolExecutor(8) as pool:
        responses = list(pool.map(lambda call: ask(site, call[1], call[0]), calls))
    for (user, _), response in zip(calls, responses, strict=True):
        assert answer(site, response).body["Cabecera"]["CodigoREEEmpresaDestino"] == user
        assert ("Cañaveral" in response.text) == (user == OLD)


def test_a_conflict_with_an_earlier_look_up_is_a_fault_not_a_wait(site):
    (number,) = site.new_points()
    answer(site, ask(site, envelope(site.message("P0", number))))
    response = ask(site, envelope(site.message("P0", number, check_holder=True)))
    assert fault(response) == (500, "soap:Client", "conflicting_duplicate")


@pytest.mark.parametrize(
    ("make", "expected"),
    [
        (lambda p0: b"hello", (500, "soap:Client", "malformed")),
        (lambda p0: p0, (500, "soap:Client", "invalid")),
        (lambda p0: envelope(switch()), (500, "soap:Client", "invalid")),
        (lambda p0: envelope(p0.replace(b"<CodigoDePaso>01", b"<CodigoDePaso>x")), (500, "soap:Client", "invalid")),
        (lambda p0: envelope(p0.replace(b">0701<", b">0702<")), (500, "soap:Client", "sender_mismatch")),
        (lambda p0: b'<!DOCTYPE a [<!ENTITY b "c">]>' + envelope(p0), (500, "soap:Client", "malformed")),
        (
            lambda p0: envelope(p0, soap="http://www.w3.org/2003/05/soap-envelope"),
            (500, "soap:VersionMismatch", "soap_version"),
        ),
        (lambda p0: envelope(p0 + b" " * 300_000), (413, "soap:Client", "too_large")),
    ],
)
def test_bad_input_gets_a_fault(site, make, expected):
    assert fault(ask(site, make(site.message("P0", 1)))) == expected


def test_a_token_under_another_s_name_is_refused(site):
    response = site.http.post(f"{site.url}/Sync", content=b"x", auth=(OTHER, site.tokens[NEW]))
    assert fault(response) == (401, "soap:Client", "unauthorized")
    assert response.headers["WWW-Authenticate"].startswith("Basic")
