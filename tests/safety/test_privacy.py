"""Who may act as whom, what the logs give away, and that a sender's text stays text."""

import json
import re
import signal
import subprocess
import unicodedata

from lxml import etree

from connectors.traffic.messages import invented_nif
from tests.connectors.inputs import NEW, OLD, as_json, cups, zipped
from tests.safety.traffic import HOLDER, message, point
from tests.support import CUPSTREAM, wait_until

STEERING = "\x1b]0;x\x07\x1b[2J\x9b2J\x9d0;x\x9c\u202e\r\nforged"


def test_a_retailer_acts_and_is_answered_only_as_itself(site):
    other = "0702"
    site.submit("office", as_json(point(1)))
    site.drop("own.xml", message(NEW, "C1", "01", 1))
    intake = site.take_in()
    site.drop("as-another.xml", message(NEW, "C1", "08", 1), other)
    site.drop("in-a.zip", zipped({f"../{NEW}/a.xml": message(NEW, "C1", "08", 1)}), other)
    site.drop("anothers-case.xml", message(other, "C1", "08", 1), other)
    site.drop("anothers-contract.xml", message(other, "B1", "01", 1, motive="01"), other)
    site.take_in(intake)
    site.runtime.settle()
    site.courier().drain()
    assert [(letter.reason, letter.sender) for letter in site.letters()] == [("sender_mismatch", other)] * 2
    assert [(case.retailer, case.in_flight) for case in site.read("cases") if case.retailer != other] == [(NEW, True)]
    assert [bool(reply.rejection) for reply in site.read("replies") if reply.recipient == other] == [True, True]
    assert {path.parent.name for path in site.outbox()} == {OLD, NEW, other}
    for path in site.outbox():
        assert etree.parse(path).findtext(".//{*}CodigoREEEmpresaDestino") == path.parent.name
    assert not [path for path in site.outbox(other) if HOLDER["surname"].encode() in path.read_bytes()]


def test_the_log_holds_no_name_id_or_phone_under_mixed_and_faulty_traffic(either_site):
    site, nif = either_site, invented_nif(7_654_001)
    private = f"{HOLDER['first_name']} {HOLDER['surname']} {nif} {HOLDER['phone']}"
    request = message(NEW, "C1", "01", 1, comment=private)
    files = [
        request,
        message(NEW, "C1", "01", 1, comment=f"{private}, otra vez"),
        message(NEW, "R1", "01", 1, comment=private),
        message(NEW, "C2", "13", 2),
        message(OLD, "P0", "01", 1, check_holder=True),
        request.replace(b"<IndActivacion>A", f"<IndActivacion>{private}".encode()),
        request.replace(nif.encode(), f"{nif} & {private}".encode()),
        zipped({f"{private}.pdf": b"%PDF" + private.encode()}),
    ]
    events = [point(1), point(2, reading_day=private), point(3, **{private: 1}), {"type": private, "cups": private}]
    for event in events:
        site.submit("office", as_json(event), source=private)
    for number, content in enumerate(files):
        site.drop(f"{private} {number}.xml", content)
    (site.config.inbox / NEW / f"{private}.lnk").symlink_to(site.path)
    (site.config.inbox / NEW / private).mkdir()
    (site.config.inbox / private).mkdir()
    site.config.outbox.mkdir()
    (site.config.outbox / OLD).touch()
    log = site.folder / "log"
    with log.open("wb") as output:
        service = subprocess.Popen([CUPSTREAM, "run", "--config", site.path], stdout=output, stderr=output)
    site.stack.callback(service.kill)
    wait_until(lambda: len(site.letters()) >= 9 and "cannot deliver" in log.read_text(), "every fault")
    service.send_signal(signal.SIGTERM)
    assert (service.wait(), "leaving" in log.read_text()) == (0, True)
    assert re.findall("|".join([*private.split(), HOLDER["email"]]), log.read_text(), re.IGNORECASE) == []


def test_a_senders_text_cannot_steer_a_terminal_or_forge_a_line(site):
    site.drop(f"a{STEERING}.xml", f"<a>{STEERING}</a>".encode())
    site.submit("office", as_json({"type": "work_done", "cups": STEERING, STEERING: 1}))
    site.take_in()
    ids = [letter.id for letter in site.letters()]
    commands = [("dead-letters", "list"), ("dead-letters", "list", "--json"), ("tail", "dead-letters")]
    results = [site.cli(*command) for command in (*commands, *(("dead-letters", "show", each) for each in ids))]
    results.append(site.cli("submit", "-", input=as_json({"type": "work_done", "cups": cups(), STEERING: 1})))
    for result in results:
        assert "forged" in result.output
        assert not re.search("^forged", result.output, re.MULTILINE)
        assert {each for each in result.output if unicodedata.category(each) in ("Cc", "Cf")} == {"\n"}
    assert f"a{STEERING}.xml" in [json.loads(line)["value"]["file"] for line in results[2].stdout.splitlines()]


def test_the_back_offices_text_stays_text_in_a_reply(site):
    text = "</Comentarios><X/> ]]> &amp; <!-- \"'"
    site.submit("office", as_json(point(1)))
    site.submit("message", message(OLD, "R1", "01", 1), sender=OLD)
    closing = {"type": "claim_closed", "cups": cups(), "retailer": OLD, "request_code": f"{1:012}", "result": "01"}
    site.submit("office", as_json(closing | {"text": text + "\x00\x1b"}))
    site.take_in()
    site.runtime.settle()
    tree = etree.fromstring(site.read("replies")[-1].xml)
    assert (site.letters(), tree.find(".//{*}X")) == ([], None)
    assert text in [each.strip() for each in tree.itertext()]
