import json
from datetime import date

import pytest

from connectors.replay import replay
from tests.connectors.inputs import DISTRIBUTOR, NEW, OLD, cups, invoice, supply_point, switch

START = {"at": "2026-03-01T00:00:00+01:00"}
EVENTS = [
    START | supply_point(),
    START | supply_point(2, reading_day="soon"),
    START | {"type": "message", "sender": DISTRIBUTOR, "file": "in/f1.xml"},
    {"at": "2026-03-02T23:59:59+01:00", "type": "message", "sender": NEW, "file": "in\\año.xml"},
    {"at": "2026-03-02T23:59:59+01:00", "type": "message", "sender": OLD, "file": "in/año.xml"},
]
TEXT = "".join(json.dumps(event, ensure_ascii=False) + "\n" for event in EVENTS)


@pytest.fixture
def timeline(site):
    (site.folder / "in").mkdir()
    (site.folder / "in/año.xml").write_bytes(switch())
    (site.folder / "in/f1.xml").write_bytes(invoice())
    (site.folder / "timeline.jsonl").write_text(TEXT, encoding="utf-8")
    return site.folder / "timeline.jsonl"


def play(site, timeline, *options, until="2026-03-31", out="out"):
    return site.cli("replay", str(timeline), "--until", until, "--out", str(site.folder / out), *options)


def files(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def steps(out):
    return sorted((path.parent.name, *path.name.split("_")[1:3]) for path in out.glob("outbox/*/*"))


def rows(path):
    return [json.loads(line) for line in path.read_text(encoding="utf-8").splitlines()]


def test_a_switch_is_played_to_its_end(site, timeline):
    result, out = play(site, timeline), site.folder / "out"
    assert result.exit_code == 0, result.output
    assert steps(out) == [(OLD, "C1", "06"), (OLD, "C1", "11"), (OLD, "F1", "01"), (NEW, "C1", "02"), (NEW, "C1", "05")]
    assert all((out / row["file"]).is_file() for row in rows(out / "replies.jsonl"))
    assert {row["cups"] for row in rows(out / "billing.jsonl")} == {cups()}
    invalid, forged = rows(out / "dead-letters.jsonl")
    assert (invalid["reason"], invalid["cups"]) == ("invalid", cups(2))
    assert (forged["reason"], forged["file"], forged["at"]) == ("sender_mismatch", "in/año.xml", EVENTS[-1]["at"])
    assert (out / forged["kept"]).read_bytes() == switch()
    assert site.read("journal") == []


def test_it_stops_at_the_last_instant_of_the_day(site, timeline):
    summaries = [replay(timeline, site.config, date(2026, 3, day), site.folder / str(day)) for day in (1, 2, 3)]
    assert [(summary.left_out, summary.delivered) for summary in summaries] == [(2, 1), (0, 3), (0, 5)]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_a_timeline_as_editors_save_it_gives_the_same_bytes(site, timeline, encoding):
    play(site, timeline, out="clean")
    timeline.write_bytes(("\r\n" + TEXT.replace("\n", " \r\n\r\n").rstrip()).encode(encoding))
    play(site, timeline)
    assert files(site.folder / "out") == files(site.folder / "clean") != {}


@pytest.mark.quick  # The one path through a real broker that `make test` takes.
def test_kafka_gives_the_same_bytes(site, timeline, broker):
    play(site, timeline, out="embedded")
    assert play(site, timeline, "--kafka", broker.address).exit_code == 0
    assert files(site.folder / "out") == files(site.folder / "embedded") != {}


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("{", "not JSON"),
        ("[]", "one JSON object"),
        ("{}", "`at` is missing"),
        ('{"at": "03/04/2026"}', "ISO 8601"),
        ('{"at": "2026-03-04T10:00:00"}', "no offset"),
        ('{"at": "2026-03-02T10:00:00Z"}', "before the previous"),
        ('{"at": "2026-03-04T10:00:00Z", "type": "message", "sender": 701, "file": "x"}', "as text"),
        ('{"at": "2026-03-04T10:00:00Z", "type": "message", "sender": "0701", "file": "x"}', "no file 'x'"),
    ],
)
def test_a_bad_line_is_named_before_anything_is_written(site, timeline, line, cause):
    timeline.write_text(TEXT + line, encoding="utf-8")
    result = play(site, timeline)
    assert (result.exit_code, "line 6" in result.output, cause in result.output) == (1, True, True)
    assert not (site.folder / "out").exists()


def test_a_kept_store_can_be_read_and_nothing_is_overwritten(site, new_site, timeline):
    kept = site.folder / "kept"
    play(site, timeline, "--keep-store", str(kept))
    assert len(new_site(f"data_dir = '{kept}'").read("deliveries")) == 5
    assert "already holds outbox" in play(site, timeline).output
    assert "already holds a store" in play(site, timeline, "--keep-store", str(kept), out="other").output
