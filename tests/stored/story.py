"""What a stored fixture holds, and how it is made: `python -m tests.stored.story` writes this release's.

Once a version is released its fixture is never written again, and `_before` may only grow by new points.
"""

import gzip
import json
import sqlite3
import tempfile
from contextlib import closing
from datetime import date, datetime
from pathlib import Path

import pytest

from connectors.delivery.courier import Courier
from connectors.replay import MessageEntry, OfficeEntry, Player
from streams.config import Config
from streams.embedded.backup import back_up
from streams.embedded.runtime import EmbeddedRuntime
from tests.connectors.inputs import DISTRIBUTOR, NEW, OLD, cups, invoice
from tests.safety import bugs
from tests.safety.traffic import cau, message, point
from tests.support import project_version

FIXTURES = Path(__file__).parent / "fixtures"
BARRED, REFERENCE = "0705", "0900"
LATER = date(2026, 3, 20)
MORE_POWER = {"modification": "N", "powers_w": [5750, 5750]}
SWITCH, WITH_CHANGES, MODIFICATION, NEW_CONTRACT, TERMINATION, SUSPENSION, EXPIRY, TRANSFER = range(1, 9)
WITHDRAWAL, REVERSAL, CLAIM, NOTICE, REVIEWED, HELD, SWITCHED, INVOICED = range(9, 17)
MEMBERS = (21, 22, 23)
BLOCKED, CUT, MISREPORTED, COVETED = range(31, 35)  # From release 0.2.0 on.
SHUT_OUT = "0706"


def config(folder):
    return Config(distributor=(DISTRIBUTOR,), reference_retailer=REFERENCE, review=("A3",), data_dir=folder)


def at(day, hour=9):
    return datetime.fromisoformat(f"2026-03-{day:02}T{hour:02}:00+01:00")


def office(day, kind, number=None, **fields):
    return OfficeEntry(at(day), json.dumps({"type": kind, **({"cups": cups(number)} if number else {}), **fields}))


def sent(day, sender, *arguments, **wishes):
    return MessageEntry(at(day), sender, "in.xml", message(sender, *arguments, **wishes))


def code(number):
    return f"{number:012}"


def _before():
    retailers = {TRANSFER: BARRED}
    for number in range(1, 17):
        vacant = {"contract": None} if number in (NEW_CONTRACT, REVIEWED) else {}
        event = point(number, retailers.get(number, OLD))
        event["contract"] |= {"type": "02", "ends_on": "2026-03-09"} if number == EXPIRY else {}
        yield OfficeEntry(at(1), json.dumps(event | vacant))
    yield from (OfficeEntry(at(1), json.dumps(point(number, collective=MEMBERS[0]))) for number in MEMBERS)
    yield from (sent(2, NEW, "C1", "01", number) for number in (REVERSAL, SWITCHED))
    yield sent(2, NEW, "C2", "01", WITHDRAWAL, **MORE_POWER)
    yield MessageEntry(at(2), DISTRIBUTOR, "f1.xml", invoice(1, INVOICED))
    yield office(2, "collective_change", cau=cau(MEMBERS[0]), motive="22")
    yield office(3, "work_done", WITHDRAWAL, action="modify")
    yield from (sent(9, NEW, "C1", "01", number, when=LATER) for number in (SWITCH, HELD))
    yield sent(9, NEW, "C2", "01", WITH_CHANGES, **MORE_POWER)
    yield sent(9, OLD, "M1", "01", MODIFICATION, **MORE_POWER)
    yield from (sent(9, NEW, "A3", "01", number, powers_w=[4600, 4600]) for number in (NEW_CONTRACT, REVIEWED))
    yield office(9, "approve", NEW_CONTRACT, retailer=NEW, request_code=code(NEW_CONTRACT))
    yield sent(9, OLD, "B1", "01", TERMINATION, motive="01")
    yield sent(9, OLD, "B1", "01", SUSPENSION, motive="03")
    yield office(9, "retailer_disqualified", retailer=BARRED, transfer_on=f"{LATER}")
    yield sent(9, NEW, "E1", "01", WITHDRAWAL, code(109), reference=code(WITHDRAWAL))
    yield sent(9, NEW, "E2", "01", REVERSAL, code(110), reference=code(REVERSAL))
    yield sent(9, OLD, "R1", "01", CLAIM)
    yield sent(9, OLD, "R1", "01", None, code(111))
    yield office(9, "change_notice", NOTICE, motive="04")
    yield from (OfficeEntry(at(9), json.dumps(point(number))) for number in (BLOCKED, CUT, MISREPORTED, COVETED))
    yield office(9, "point_blocked", BLOCKED, cause="inspection")
    yield office(9, "retailer_blocked", retailer=SHUT_OUT, cause="precautionary")
    for number in (CUT, MISREPORTED):
        yield office(9, "cut_ordered", number, urgent=True, text="Fraude.")
        yield office(9, "work_done", number, action="cut")
    shares = dict(zip(map(cups, MEMBERS), ("0.5", "0.3", "0.2"), strict=True))
    yield office(9, "sharing_agreement", cau=cau(MEMBERS[0]), coefficients=shares)


def write(target):
    with tempfile.TemporaryDirectory() as scratch, pytest.MonkeyPatch.context() as patch:
        folder = Path(scratch)
        bugs.inject(patch, folder)
        with closing(EmbeddedRuntime(config(folder))) as runtime, closing(Player(runtime)) as player:
            for entry in _before():
                player.play(entry)
            player.advance(at(9, 10))
            with closing(Courier(runtime, folder / "outbox", None)) as courier:
                courier.drain()
            (folder / "decide").write_text(cups(HELD))
            player.play(sent(10, NEW, "C1", "08", HELD))
            player.play(sent(10, OLD, "M1", "01", MEMBERS[1], modification="S", administrative="R"))
            player.play(sent(10, OLD, "P0", "01", INVOICED))  # Its reply is left undelivered.
            player.settle()  # With no tick after it, the member's request stays parked.
            player.play(sent(10, NEW, "C1", "01", INVOICED))
            player._commit()  # And this one stays in the journal.
        back_up(folder, folder / "copy.db")
        with closing(sqlite3.connect(folder / "copy.db")) as connection:
            assert connection.execute("SELECT count(*) FROM state WHERE substr(key, 1, 1) = x'6b'").fetchone()[0]
        target.write_bytes(gzip.compress((folder / "copy.db").read_bytes(), mtime=0))


if __name__ == "__main__":
    FIXTURES.mkdir(exist_ok=True)
    write(FIXTURES / f"{project_version()}.db.gz")
