"""Actions, with two API replicas and an engine that can be stopped."""

from contextlib import closing
from copy import copy

import pytest
from lxml import html

from connectors.console.lists import ROWS
from schemas.tables import REJECTION_REASONS
from tests.api.site import Server, Site
from tests.connectors.inputs import NEW, OLD, cups
from tests.console.clients import Client, ask, text_of, wait_for_view
from tests.support import wait_until

ENGINE = ("intake", "worker", "delivery")
MORE_POWER = {"modification": "N", "powers_w": [5000, 5000]}


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    with closing(Site(tmp_path_factory.mktemp("site"), api="requests_per_second = 10000")) as made:
        made.engine = made.start(*ENGINE)
        made.url, made.replica = made.start("api").url, made.start("api").url
        wait_for_view(made.url, made.tokens["operator"])
        yield made


@pytest.fixture
def client(site):
    return Client(site.url, "operator", site.tokens["operator"])


def test_with_the_engine_down_it_is_only_recorded_and_then_acts_once(site, client):
    number = ask(site, "M1", **MORE_POWER)
    address = client.task(cups(number), "held")
    approval, rejection = client.form(address, "approve"), client.form(address, "reject")
    elsewhere = copy(client)
    elsewhere.url = site.replica
    assert site.engine.stop() == 0
    try:
        first, second = client.send(approval), elsewhere.send(approval)
        too_late = client.send(rejection, reason="57")
        assert first.headers["location"] == second.headers["location"]
        waiting = elsewhere.text(first.headers["location"])
        assert "Recorded" in waiting
        assert "Applied" not in waiting
    finally:
        site.engine = site.start(*ENGINE)

    assert "Applied operator (console) approves the request" in client.outcome(first)
    refused = client.outcome(too_late)
    assert "Refused" in refused
    assert "approve came first" in refused
    assert client.send(approval).headers["location"] == first.headers["location"]
    assert "Something else came first" in text_of(client.send(approval, nonce="another"))
    done = [row for row in client.rows("activity.csv?user=operator") if row["CUPS"] == cups(number)]
    assert [(row["What"][:7], row["Outcome"]) for row in done] == [("rejects", "Refused"), ("approve", "Applied")]
    assert len(site.office("dead-letters", cups=cups(number))) == 1
    assert client.text(f"point?cups={cups(number)}").count("approves the request") == 1


def test_verifying_a_subrogation_orders_a_visit(site, client):
    numbers = [ask(site, "M1", modification="S", administrative="S", customer_id="12345678Z") for _ in "ab"]
    plain, verified = (client.form(client.task(cups(number), "held"), "approve") for number in numbers)
    client.outcome(client.send(plain))
    client.outcome(client.send(verified, verify="on"))
    wait_until(lambda: site.office("cases", cups=cups(numbers[0]), status="activated"), "the one not verified")
    order = client.task(cups(numbers[1]), "order")
    assert "is under way" in client.outcome(client.send(client.form(order, "started")))
    assert client.page(order).xpath("//details/@id") == ["done", "incident", "failed"]


def test_approving_in_bulk_leaves_out_what_was_decided_meanwhile(site, client):
    numbers = [ask(site, "M1", **MORE_POWER) for _ in range(3)]
    addresses = [client.task(cups(number), "held") for number in numbers]
    form = client.form("review?" + "&".join(f"case={each.partition('id=')[2]}" for each in addresses), "approve")
    client.outcome(client.send(client.form(addresses[0], "reject"), reason="57"))
    wait_until(lambda: "Rejected" in client.text(addresses[0]), "the rejection")
    assert "left out: 1" in text_of(client.send(form))
    assert client.outcome(client.send(client.form(form[0], "approve"))).count("Applied") == 2
    assert [site.reply(OLD, number, "02")["rejection"] for number in numbers] == ["57", None, None]


def test_closing_a_case_takes_only_the_reasons_of_its_process(site, client):
    number = ask(site, "C2", NEW, **MORE_POWER)
    order = client.task(cups(number), "order")
    assert "The date must be from" in text_of(client.send(client.form(order, "done"), on="2999-01-01"))
    (case,) = client.page(order).xpath("//a[starts-with(@href, '/console/case?')]/@href")
    assert set(client.page(case).xpath("//select[@name='reason']/option/@value")) == REJECTION_REASONS["C2"] | {""}
    form = client.form(case, "close_case")
    assert "Choose a reason" in text_of(client.send(form, reason="35"))
    assert "Applied" in client.outcome(client.send(form, reason="A4", text="=1+1"))
    assert site.reply(NEW, number, "04")["comment"] == "=1+1"
    assert client.rows("activity.csv")[0]["Comment"] == "'=1+1"


def test_a_cut_done_after_its_cancellation_can_be_reported(site, client):
    number = ask(site, "B1", motive="03")
    order = client.task(cups(number), "order")
    site.post(OLD, "/v1/messages", site.message("B1", number, OLD, "03"))
    wait_until(lambda: "must not be carried out" in client.text(order), "the cancellation")
    form = client.form(order, "done")
    (token,) = html.fromstring(client.send(form).text).xpath("//input[@name='confirmed']/@value")  # It is early.
    assert "Applied" in client.outcome(client.send(form, confirmed=token))
    wait_until(lambda: "Order to reconnect" in client.text(f"point?cups={cups(number)}"), "the reconnection")


def test_a_long_list_is_paged_and_exported_whole(site, client):
    site.new_points(ROWS + 1)
    first = client.page("points")
    second = client.page(first.xpath("//a[@rel='next']/@href")[0])
    shown = [each for page in (first, second) for each in page.xpath("//tbody//a/text()")]
    assert shown == [row["CUPS"] for row in client.rows("points.csv")]
    assert len(set(shown)) > ROWS


def test_a_notice_says_when_the_data_are_behind_the_clock(site, client):
    site.new_points()
    later = site.folder / "later.toml"
    later.write_text(f"clock_offset_seconds = 3600\n{site.path.read_text()}")
    site.servers.append(Server(later, "api"))
    client.url = site.servers[-1].url
    assert "These data are behind" in client.text("")


def test_an_order_shows_the_comments_every_contact_and_the_verification(site, client):
    (number,) = site.new_points(supplied_since="1990-01-01")
    message = site.message("M1", number, OLD, customer_id="B00000000", company=True, **MORE_POWER)
    end = b"</ModificacionDeATR>"
    site.post(OLD, "/v1/messages", message.replace(end, b"<Comentarios>Hay perro.</Comentarios>" + end))
    client.task(cups(number), "held")
    site.event({"type": "approve", "cups": cups(number), "retailer": OLD, "request_code": f"{number:012}"})
    text = client.text(client.task(cups(number), "order"))
    assert [each for each in ("Hay perro.", "Verify the installation", "S.L. · 600000000") if each not in text] == []
