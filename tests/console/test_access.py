"""Who gets in, and which requests are taken."""

import time

import pytest

from connectors.console import sessions
from connectors.console.app import PARTS
from connectors.traffic.messages import invented_cups as cups
from connectors.web.credentials import Credentials
from streams.config import load_config
from tests.api.site import command
from tests.console.clients import Client, text_of

ROUTES = [(method, route.path) for part in PARTS for route in part.router.routes for method in route.methods]


def new_user(demo, name):
    return command("credentials", "add", name, "--role=operator", "--config", demo.config).stdout.strip()


def test_nothing_is_shown_or_done_before_signing_in(demo):
    assert len(ROUTES) > 20
    for method, path in ROUTES:
        response = Client(demo.url).request(method, f"/console{path}", data={"do": "approve"})
        assert (response.status_code, response.headers["location"][:16]) == (303, "/console/sign-in"), path


def test_a_page_may_load_nothing_from_elsewhere(demo):
    response = Client(demo.url).sign_in("operator", demo.tokens["operator"])
    assert all(word in response.headers["set-cookie"] for word in ("HttpOnly", "SameSite=lax", "Path=/console"))
    assert demo.tokens["operator"] not in response.headers["set-cookie"]
    headers = demo.client().get("").headers
    sources = {word for part in headers["content-security-policy"].split(";") for word in part.split()[1:]}
    assert (sources, headers["cache-control"]) == ({"'none'", "'self'"}, "no-store")


def test_the_cookie_is_secure_behind_a_proxy_with_tls(demo):
    client = Client(demo.url)
    origin = {"Origin": demo.url.replace("http:", "https:")}
    response = client.send(client.form("sign-in"), origin, name="operator", token=demo.tokens["operator"])
    assert "Secure" in response.headers["set-cookie"]


@pytest.mark.parametrize(("user", "token_of"), [("0702", "0702"), ("operator", "auditor"), ("nobody", "operator")])
def test_only_the_back_office_signs_in(demo, user, token_of):
    client = Client(demo.url)
    assert client.sign_in(user, demo.tokens[token_of]).status_code == 403
    assert client.get("").status_code == 303


def test_after_five_wrong_tokens_a_user_must_wait(demo):
    client, token = Client(demo.url), new_user(demo, "forgetful")
    assert [client.sign_in("forgetful", "wrong").status_code for _ in range(6)] == [403] * 5 + [429]
    assert "Too many tries" in text_of(client.sign_in("forgetful", token))
    assert client.sign_in("operator", demo.tokens["operator"]).status_code == 303


def test_the_wait_ends(monkeypatch):
    attempts, who, now = sessions.Attempts(), ("127.0.0.1", "ana"), time.monotonic()
    assert [bool(attempts.begin(who)) for _ in range(6)] == [False] * 5 + [True]
    monkeypatch.setattr(time, "monotonic", lambda: now + sessions.PAUSE_SECONDS + 30)
    assert attempts.begin(who) == 0


def test_signing_in_leads_back_only_to_the_console(demo):
    for wanted, given in (("/console/cases?retailer=0702",) * 2, ("//elsewhere.invalid/console/", "/console/")):
        response = Client(demo.url).sign_in("auditor", demo.tokens["auditor"], f"sign-in?next={wanted}")
        assert response.headers["location"] == given


def test_a_form_needs_its_own_session_and_an_operator(demo):
    operator, auditor = demo.client(), demo.client("auditor")
    address = operator.task(cups(9), "held")
    form = operator.form(address, "approve")
    assert operator.send(form, csrf="").status_code == 403
    assert operator.send(form, {"Sec-Fetch-Site": "same-site"}).status_code == 403
    assert demo.client().send(form).status_code == 403
    assert Client(demo.url).send(Client(demo.url).form("sign-in"), name="operator", token="x").status_code == 403
    (secret,) = auditor.page("").xpath("//input[@name='csrf']/@value")
    for method, path in ROUTES:
        if method == "POST":
            assert "read-only" in text_of(auditor.send((f"/console{path}", form[1]), csrf=secret))
    assert operator.send(form, text="x" * 200_000).status_code == 413
    assert operator.rows("activity.csv?user=operator") == []
    assert "Applied" in operator.outcome(operator.send(form))


def test_rotating_a_token_ends_its_sessions(demo):
    client = Client(demo.url, "leaver", new_user(demo, "leaver"))
    form = client.form(client.task(cups(10), "held"), "approve")
    command("credentials", "rotate", "leaver", "--config", demo.config)
    assert "the form was not recorded" in client.text(client.send(form).headers["location"])


def test_a_session_needs_the_token_and_runs_out(demo, monkeypatch):
    credentials = Credentials(load_config(demo.config))
    user = credentials.find("operator")
    cookie = sessions.seal(user, demo.tokens["operator"])
    assert sessions.unseal(credentials, cookie).user == user
    for wrong in (sessions.seal(user, user.sha256), cookie[:-5], "", "zz.ñ", cookie.split(".")[0] + ".ñ"):
        assert sessions.unseal(credentials, wrong) is None
    later = time.time() + sessions.LIFE_SECONDS + 60
    monkeypatch.setattr(time, "time", lambda: later)
    assert sessions.unseal(credentials, cookie) is None
