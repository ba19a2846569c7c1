import json
import signal

import pytest

from streams.ports import Output
from tests.connectors.inputs import NEW, OLD, as_json, cups, supply_point, switch
from tests.support import wait_until


def register(site, count):
    result = site.cli("submit", "-", input=b"\n".join(as_json(supply_point(n)) for n in range(count)))
    assert result.exit_code == 0, result.output


@pytest.mark.parametrize("roles", [["all"], ["intake", "worker", "delivery"]], ids=["together", "apart"])
def test_the_roles_answer_a_switch_and_stop_cleanly(either_site, roles):
    site = either_site
    processes = [site.start("--role", role) for role in roles]
    register(site, 1)
    wait_until(site.events, "the point")
    site.drop("a.xml", switch(0))
    site.wait_for_outbox(2)
    for process in processes:
        process.send_signal(signal.SIGTERM)
    assert [process.wait(60) for process in processes] == [0] * len(roles)
    assert {(each.recipient, each.step) for each in site.read("deliveries")} >= {(NEW, "02"), (OLD, "11")}


def test_kills_lose_and_repeat_nothing_while_the_retailers_collect(site):
    count, collected = 150, []
    register(site, count)
    site.take_in()

    def collect():
        for path in site.outbox():
            collected.extend([path.name] if "_02_" in path.name or "_11_" in path.name else [])
            path.unlink()
        return len(collected)

    for batch in range(3):
        process = site.start()
        before = collect()
        for number in range(batch + 1, count, 3):
            site.drop(f"{number}.xml", switch(number))
        wait_until(lambda before=before: collect() > before, "a reply")
        process.kill()
        process.wait()
    process = site.start()
    site.drop("0.xml", switch(0))
    wait_until(lambda: collect() >= 2 * count, "every reply")
    process.terminate()
    assert (process.wait(60), collect(), len(set(collected)), site.letters()) == (0, 2 * count, 2 * count, [])


def test_a_second_service_is_refused_and_the_first_goes_on(site):
    first = site.start()
    register(site, 1)
    wait_until(lambda: site.read("points"), "the point")
    assert site.start().wait(60) == 1
    site.drop("a.xml", switch(0))
    site.wait_for_outbox(2)
    assert first.poll() is None


@pytest.mark.parametrize(
    "content",
    [
        json.dumps([supply_point(1), supply_point(2)], indent=2).encode("utf-16"),
        f"{as_json(supply_point(1)).decode()}\r\n\r\n{json.dumps(supply_point(2), indent=1)}".encode("cp1252"),
    ],
    ids=["list", "one after another"],
)
def test_submit_takes_json_as_editors_save_it(site, content):
    ids = site.cli("submit", "-", input=content).stdout.split()
    site.take_in()
    assert [(event.id, event.key) for event in site.events()] == list(zip(ids, [cups(1), cups(2)], strict=True))
    assert "Cañaveral" in json.loads(site.events()[0].payload.json)["contract"]["holder"]["company"]


@pytest.mark.parametrize(("second", "cause"), [(b'{"type": "party"}', "type"), (b"<a/>", "inbox folder")])
def test_submit_sends_nothing_if_any_event_is_bad(site, second, cause):
    result = site.cli("submit", "-", input=as_json(supply_point()) + b"\n" + second)
    assert (result.exit_code, "line 2" in result.output, cause in result.output) == (1, True, True)
    assert site.read("submissions") == []


def test_dead_letters_are_listed_shown_retried_and_discarded(site):
    site.drop("a\x1b[2J.xml", b"junk")
    site.drop("b.xml", switch(CodigoREEEmpresaDestino="0998"))
    intake = site.take_in()
    listing = site.cli("dead-letters", "list").stdout
    assert "wrong_destination" in listing
    assert "a\\x1b[2J.xml" in listing
    junk, astray = (
        json.loads(site.cli("dead-letters", "list", "--json", "--reason", reason).stdout)["id"]
        for reason in ("malformed", "wrong_destination")
    )
    assert "addressed to 0998" in site.cli("dead-letters", "show", astray).stdout
    assert site.cli("dead-letters", "show", junk, "--content").stdout_bytes == b"junk"

    intake.close()
    site.path.write_text(site.path.read_text().replace('["0999"]', '["0999", "0998"]'))
    site.cli("dead-letters", "retry", astray)
    site.cli("dead-letters", "discard", junk)
    site.start("--role", "intake")
    wait_until(lambda: not site.cli("dead-letters", "list").stdout, "both to be closed")
    assert [event.retry_of for event in site.events()] == [astray]
    assert "already retried" in site.cli("dead-letters", "retry", astray).output
    assert "no dead letter nope" in site.cli("dead-letters", "show", "nope").output


def test_tail_goes_on_from_a_position(site):
    def tail(*arguments):
        return [json.loads(line) for line in site.cli("tail", *arguments).stdout.splitlines()]

    for number in (1, 2):
        site.submit("message", switch(number), sender=NEW)
    site.take_in()
    first, second = tail("in.c1")
    assert first["value"]["body"]["Cabecera"]["CUPS"] == cups(1)
    assert tail("in.c1", "--from", first["next"]) == [second]
    assert tail("in.c1", "--from", second["next"]) == tail("in.c1", "--from", "end") == []
    assert "MessageReceived" in {line["value"]["payload"]["type"] for line in tail("journal")}
    assert "did you mean billing" in site.cli("tail", "biling").output
    site.runtime.append([Output("billing", "", b"rubbish")])
    assert "cannot read 0:0" in site.cli("tail", "billing").output
