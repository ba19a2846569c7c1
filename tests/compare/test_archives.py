"""Archives as real systems keep them."""

import io
import json
import re
import zipfile
from datetime import UTC, datetime
from pathlib import Path

import pytest
from click.testing import CliRunner

from connectors.cli.main import main
from connectors.compare import OldSystem, compare
from connectors.register.exporting import write_csv
from tests.compare.archives import OldGrid, Result, as_rejection, moved, name_of, run, text_of, with_text
from tests.rules.driver import MADRID, MORE_POWER, STRANGER, B, C, entry
from tests.support import SHARED, needs_shared

pytestmark = pytest.mark.long


@pytest.fixture(scope="module")
def old():
    """Its order matters: the rival comes a minute after B, and B's second request a minute after its cancellation."""
    old = OldGrid()
    for number in (2, 3):
        old.register(number)
    for number in (1, 2, 3):
        old.send(B, "C1", point=number)
        assert old.send(C, "C1", point=number).messages[0].reason == "38"
    old.cancel(B, "C1", point=3, code=text_of(old.received[4], "CodigoDeSolicitud"))
    old.send(B, "C2", point=3, modification="N", powers_w=MORE_POWER)
    old.run("06-03")
    old.crew("done", "modify", point=3)
    old.send(C, "P0")
    return old


def in_utc(xml):
    local = datetime.fromisoformat(text_of(xml, "FechaSolicitud")).replace(tzinfo=MADRID)
    return with_text(xml, "FechaSolicitud", f"{local.astimezone(UTC):%Y-%m-%dT%H:%M:%S}.000Z")


def clock_of(retailer, **span):
    return lambda xml: moved(xml, **span) if text_of(xml, "CodigoREEEmpresaEmisora") == retailer else xml


HABITS = {
    "none": {},
    "replies in UTC": {"sent": in_utc},
    "requests in UTC": {"received": in_utc},
    "a clock ahead": {"received": clock_of(B, minutes=7)},
    "a clock behind": {"received": clock_of(C, hours=-2)},
    "a clock years ahead": {"received": clock_of(B, days=4000)},
    "a clock years behind": {"received": clock_of(C, days=-4000)},
    "a slow system": {"sent": lambda xml: moved(xml, hours=30)},
    "UTF-16": {"sent": lambda xml: xml.encode("utf-16"), "received": lambda xml: xml.encode("utf-16")},
    "a longer CUPS": {"sent": lambda xml: with_text(xml, "CUPS", text_of(xml, "CUPS") + "0F")},
    "several reasons": {"sent": lambda xml: as_rejection(xml, "99", "38") if "CodigoMotivo>38" in xml else xml},
}


@pytest.mark.parametrize("habit", HABITS)
def test_a_habit_is_no_difference(old, tmp_path, habit):
    result = old.compare(tmp_path, **HABITS[habit])
    assert (result.found, result.unread, result.tally.points) == ([], [], 3)


def test_repeats_are_no_difference(old, tmp_path):
    once = [*old.received, *old.sent]
    resent = [moved(xml, minutes=5) for xml in once if name_of(xml) != "C1 08"]
    result = run(tmp_path, [*once, *once, *(xml + "\n" for xml in once), *resent], old.rows, old.config)
    assert (result.found, result.tally.repeated) == ([], 2 * len(once))


def test_an_answer_still_to_come_is_no_difference(tmp_path):
    old = OldGrid()
    old.register(2)
    old.send(B, "C1", customer_id=STRANGER)
    old.on("06-03").send(B, "C1", point=2, customer_id=STRANGER)
    first = old.sent[0]
    result = old.compare(tmp_path, sent=lambda xml: moved(xml, days=3) if xml == first else None)
    assert (result.found, result.tally.awaited) == ([], 1)


def test_a_late_answer_is_a_missed_deadline_and_no_difference(tmp_path):
    old = OldGrid()
    old.send(B, "C1", customer_id=STRANGER)
    for days, missed in ((7, {}), (8, {("C1", "answer"): 1})):
        result = old.compare(
            tmp_path, sent=lambda xml, days=days: moved(moved(xml, days=days), "FechaRechazo", days=days)
        )
        assert (result.found, result.tally.missed) == ([], missed)


def test_the_register_can_be_a_sips_file(old, tmp_path):
    archive, register = old.compare(tmp_path).out.parent / "archive", tmp_path / "sips.csv"
    with register.open("w", encoding="utf-8", newline="") as file:
        write_csv([(json.dumps(row), False) for row in old.rows], file)
    result = Result(compare(OldSystem([archive], [register]), old.config, tmp_path / "out"), tmp_path / "out")
    assert (result.found, result.unread, result.tally.registered) == ([], [], 3)


def zipped(members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, member in members.items():
            archive.writestr(name, member)
    return content.getvalue()


def test_zips_are_opened_and_bad_files_stop_nothing(old, tmp_path):
    archive, request = tmp_path / "archive", old.received[0]
    (archive / "año 2026").mkdir(parents=True)
    (archive / "loop").symlink_to(archive)
    (archive / "gone").symlink_to(tmp_path / "nowhere")
    sent = zipped({f"out/.{n}": xml for n, xml in enumerate(old.sent)} | {"letter.pdf": b"%PDF-1.4"})
    files = {
        "año 2026/all.bin": zipped({"inner": sent} | {f"{n}.XML": xml for n, xml in enumerate(old.received)}),
        "short.zip": sent[:300],
        "empty.xml": b"",
        "broken.xml": request[:400].encode(),
        "another.xml": with_text(request, "CodigoREEEmpresaDestino", "0021").encode(),
        "invalid.xml": with_text(old.sent[0], "FechaAceptacion", "ayer").encode(),
        "ancient.xml": with_text(request, "FechaSolicitud", "0001-01-01T00:00:00").encode(),
    }
    for name, content in files.items():
        (archive / name).write_bytes(content)
    register = tmp_path / "register.jsonl"
    register.write_text("\n".join([*map(json.dumps, old.rows), '{"cups": "x"}']))
    out = archive / "out"
    result = Result(compare(OldSystem([archive], [register]), old.config, out), out)
    assert (result.found, result.tally.points) == ([], 3)
    assert {row["file"].removeprefix(f"{archive}/"): row["reason"] for row in result.unread} == {
        "año 2026/all.bin/inner/letter.pdf": "malformed",
        "short.zip": "malformed",
        "empty.xml": "malformed",
        "broken.xml": "malformed",
        "another.xml": "wrong_destination",
        "invalid.xml": "invalid",
        "ancient.xml": "invalid",
        "gone": "unreadable",
        "register.jsonl, line 4": "bad_row",
    }
    assert "this is a PDF, not XML" in result.report
    assert len(list(out.iterdir())) == 4, "the scratch database is gone"


@needs_shared
def test_other_peoples_messages_are_all_read_or_listed(old, tmp_path):
    files = [*(SHARED / "samples" / "gisce").iterdir(), *(SHARED / "samples" / "field").iterdir()]
    messages = [re.sub(rb"(EmpresaEmisora>)\d+", rb"\g<1>0999", path.read_bytes()) for path in files]
    result = run(tmp_path, messages, old.rows, old.config)
    assert result.tally.sent > 50
    assert result.tally.sent + result.tally.repeated + len(result.unread) == len(files)
    assert [reason for _, reason in result.tally.dead_letters if reason == "rule_error"] == []


def test_the_command_says_what_is_wrong(old, tmp_path, monkeypatch):
    monkeypatch.chdir(old.compare(tmp_path, register=[entry(1, retailer=C), *old.rows[1:]]).out.parent)
    settings = 'distributor = ["0999"]\nreference_retailer = "0900"\n'
    Path("cupstream.toml").write_text(settings)
    Path("bad.jsonl").write_text('{"cups": "x"}')
    Path("other.toml").write_text(settings.replace("0999", "0021"))
    for arguments, status, text in (
        ("archive --out a", 2, "give ARCHIVE and --register"),
        ("archive --register register.jsonl --out out", 1, "already holds a comparison"),
        ("archive --register archive/0.dat --out a", 1, "neither JSON Lines nor a CSV"),
        ("archive --register bad.jsonl --out a", 1, "bad.jsonl, line 1: Expected"),
        ("--topics --out a", 1, "kafka.brokers is not set"),
        ("archive --register register.jsonl --config other.toml --out a", 1, "no message sent by 0021"),
        ("archive --register register.jsonl --until 2020-01-01 --out a", 1, "starts on 2026-06-01"),
        ("--backup register.jsonl --out a", 1, "not a database"),
        ("archive --register register.jsonl --out a", 0, "Points with no difference: 2 of 3 (66.66%)"),
        ("archive --register register.jsonl --out b --check --language es", 3, "2 de 3"),
    ):
        done = CliRunner().invoke(main, ["compare", *arguments.split()])
        assert (done.exit_code, text in done.output) == (status, True), (arguments, done.output)
