"""Every release's store opens, and its cases end as they should. A newer store is refused."""

import gzip
import json
import subprocess
from contextlib import closing

import pytest

from connectors.delivery.courier import Courier
from connectors.intake.admission import Admission, Arrival
from connectors.replay import MessageEntry, Player
from connectors.replay.output import read_topic
from schemas.catalog import RELEASED_DIR
from streams.embedded import database
from streams.embedded.runtime import EmbeddedRuntime
from streams.ports import LogError, Output
from streams.processing import rows
from tests.connectors.conftest import either_site  # noqa: F401
from tests.connectors.inputs import DISTRIBUTOR, NEW, OLD, cups, invoice
from tests.stored import story
from tests.stored.story import FIXTURES, at, code, office, sent
from tests.support import CUPSTREAM


def unpacked(fixture, folder):
    (folder / database.FILE_NAME).write_bytes(gzip.decompress(fixture.read_bytes()))
    return closing(EmbeddedRuntime(story.config(folder)))


def after():
    yield sent(11, NEW, "C1", "01", story.SWITCHED)  # These two were seen before.
    yield MessageEntry(at(11), DISTRIBUTOR, "f1.xml", invoice(1, story.INVOICED))
    for number in (story.WITH_CHANGES, story.MODIFICATION, story.WITHDRAWAL):
        yield office(11, "work_done", number, action="modify")
    yield sent(11, OLD, "E2", "15", story.REVERSAL, code(110))
    yield office(11, "work_done", story.NEW_CONTRACT, action="connect")
    yield office(11, "work_done", story.SUSPENSION, action="cut")
    yield office(11, "reject", story.REVIEWED, retailer=NEW, request_code=code(story.REVIEWED), reason="99", text="No.")
    yield office(11, "claim_closed", story.CLAIM, retailer=OLD, request_code=code(story.CLAIM), result="01")
    yield office(11, "claim_closed", retailer=OLD, request_code=code(111), result="01")
    yield from (office(17, "work_done", number, action="disconnect") for number in (story.TERMINATION, story.EXPIRY))


# By point: the day in March, the recipient and the step of all that is delivered after the store is opened.
EXPECTED = {
    story.SWITCH: "20 0701 C1 05, 20 0700 C1 06",
    story.WITH_CHANGES: "11 0701 C2 05, 11 0700 C2 06",
    story.MODIFICATION: "11 0700 M1 05",
    story.NEW_CONTRACT: "11 0701 A3 05",
    story.TERMINATION: "17 0700 B1 05",
    story.SUSPENSION: "11 0700 B1 02",
    story.EXPIRY: "17 0700 B2 05",
    story.TRANSFER: "20 0900 T1 05, 20 0705 T1 06",
    story.WITHDRAWAL: "11 0701 E1 05, 11 0700 E1 06",
    story.REVERSAL: "11 0701 E2 02, 12 0700 E2 05, 12 0701 E2 06",
    story.CLAIM: "11 0700 R1 05",
    None: "11 0700 R1 05",
    story.NOTICE: "24 0700 M2 05",
    story.REVIEWED: "11 0701 A3 02",
    story.HELD: "25 0701 C1 09, 25 0700 C1 10",
    story.INVOICED: "10 0700 P0 02, 10 0701 C1 02, 10 0700 C1 11, 11 0701 C1 05, 11 0700 C1 06",
    story.MEMBERS[0]: "17 0700 M2 05",
    story.MEMBERS[1]: "10 0700 M1 02, 17 0700 M1 05",
    story.MEMBERS[2]: "17 0700 M2 05",
}
FIRST, *LATER = sorted(FIXTURES.glob("*.db.gz"))
# Its M1 R was still undecided, and lacks its agreement.
EXPECTED_OF_FIRST = EXPECTED | {story.MEMBERS[1]: "10 0700 M1 02, 17 0700 M2 05"}


@pytest.mark.parametrize("fixture", [FIRST, *LATER], ids=lambda path: path.name)
def test_a_stored_release_carries_on(fixture, tmp_path):
    with unpacked(fixture, tmp_path) as runtime, closing(Player(runtime)) as player:
        player.played = 1000
        for entry in after():
            player.play(entry)
        player.advance(at(25))
        held, *refused = read_topic(runtime, "dead-letters")
        assert [letter.detail for letter in refused] == []
        again = Arrival(id="retry", received_at=held.received_at, sender=held.sender, retry_of=held.id)
        player._journal.add(Admission(runtime.config).message(again, held.content))
        player.advance(at(31))
        with closing(Courier(runtime, tmp_path / "outbox", None)) as courier:
            courier.drain()
        delivered = {path.stem.split("_", 3)[3] for path in tmp_path.glob("outbox/*/*.xml")}
        found = {}
        for reply in (each for each in read_topic(runtime, "replies") if each.id in delivered):
            number = int(reply.cups[6:18]) if reply.cups else None
            day = reply.at.astimezone(at(1).tzinfo).day
            found.setdefault(number, []).append(f"{day} {reply.recipient} {reply.process} {reply.step}")
        expected = EXPECTED_OF_FIRST if fixture == FIRST else EXPECTED
        assert {number: ", ".join(steps) for number, steps in found.items()} == expected
        assert len(delivered) == sum(map(len, found.values()))
        assert list(read_topic(runtime, "dead-letters")) == [held]
        holders = {each.cups: each.retailer for each in read_topic(runtime, "points")}
        points = story.SWITCH, story.TERMINATION, story.TRANSFER, story.REVERSAL, story.HELD
        assert [holders[cups(number)] for number in points] == [NEW, None, story.REFERENCE, OLD, OLD]


@pytest.mark.parametrize("fixture", LATER, ids=lambda path: path.name)
def test_its_blocks_cuts_reports_and_coefficients_still_hold(fixture, tmp_path):
    with unpacked(fixture, tmp_path) as runtime, closing(Player(runtime)) as player:
        player.played, stored = 1000, len(list(read_topic(runtime, "orders")))
        player.play(sent(11, NEW, "C1", "01", story.BLOCKED))
        player.play(sent(11, story.SHUT_OUT, "C1", "01", story.COVETED))
        player.play(sent(11, NEW, "C1", "01", story.COVETED))
        player.play(office(11, "cut_lifted", story.CUT))
        player.play(office(11, "report_retracted", story.MISREPORTED, text="Era otro punto."))
        player.advance(at(18))
        answers = (each for each in read_topic(runtime, "replies") if (each.process, each.step) == ("C1", "02"))
        assert [(each.cups, each.recipient, bool(each.rejection)) for each in answers][-3:] == [
            (cups(story.BLOCKED), NEW, True),
            (cups(story.COVETED), story.SHUT_OUT, True),
            (cups(story.COVETED), NEW, False),
        ]
        orders = {(each.cups, each.action, each.state) for each in list(read_topic(runtime, "orders"))[stored:]}
        assert {(cups(story.CUT), "reconnect", "issued"), (cups(story.MISREPORTED), "cut", "issued")} <= orders
        shares = {each.cups: each.share.millionths for each in read_topic(runtime, "billing") if each.share}
        assert [shares[cups(number)] for number in story.MEMBERS] == [[500_000], [300_000], [200_000]]
        assert len(list(read_topic(runtime, "dead-letters"))) == 1  # The one that it was stored with.


def test_every_release_has_both_a_store_and_its_schemas():
    stores = {path.name.removesuffix(".db.gz") for path in FIXTURES.glob("*.db.gz")}
    assert stores == {path.name for path in RELEASED_DIR.iterdir()}, "see Changing a schema in docs/formats.md"


def test_an_upgrade_of_the_file_is_applied_once_and_whole_or_not_at_all(tmp_path, monkeypatch):
    def release_with(*statements):
        monkeypatch.setattr(database, "_UPGRADES", (*released, statements))
        monkeypatch.setattr(database, "VERSION", len(released) + 1)

    released = database._UPGRADES
    release_with("CREATE TABLE later (a)", "not SQL")
    with pytest.raises(LogError):
        unpacked(min(FIXTURES.iterdir()), tmp_path)
    release_with("CREATE TABLE later (a)", "INSERT INTO later VALUES (1)")
    for _ in range(2):
        with closing(database.Database(tmp_path)) as upgraded:
            assert upgraded.numbers("SELECT count(*), (SELECT count(*) > 0 FROM state) FROM later") == (1, 1)
    monkeypatch.undo()
    with pytest.raises(LogError, match="upgrade cupstream"):
        database.Database(tmp_path)


@pytest.mark.parametrize("row", [rows.CLOCK, rows.POINT + cups().encode()], ids=["at-start", "on-first-use"])
def test_a_worker_stops_at_a_row_of_a_newer_format_and_loses_nothing(either_site, row):  # noqa: F811
    site, value = either_site, bytes([rows.STATE_VERSION + 1]) + b"\x80"
    if site.config.embedded:
        with site.runtime._database.transaction() as connection:
            connection.execute("INSERT INTO state VALUES (?, ?)", (row, value))
    else:
        site.runtime.append([Output("state", row.decode(), value, number) for number in range(3)])
    site.submit("office", json.dumps({"type": "contract_closed", "cups": cups(), "motive": "01"}).encode())
    site.take_in()
    command = [CUPSTREAM, "run", "--role", "worker", "--config", site.path]
    worker = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert (worker.returncode, "Traceback" in worker.stderr) == (1, False), worker.stderr
    assert "run the newer release that wrote it" in worker.stderr
    assert (site.runtime.backlog() > 0, site.letters()) == (True, [])
