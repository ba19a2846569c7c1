"""Settings come through the journal."""

import msgspec
import pytest

from streams.journal_settings import read_settings, settings_of, write_settings
from streams.ports import LogError
from tests.cluster import Cluster
from tests.rules.driver import CAU, COR, A, B, Grid, short
from tests.rules.openings import collective


def held(limit):
    return {"review": ["C1"], "deadlines": {"limits": {"answer": limit}}}


@pytest.mark.parametrize("partitions", [1, 3])
def test_a_shorter_limit_reaches_idle_points(partitions):
    g = Grid(partitions=partitions)
    g.register(2)
    g.reconfigure(**held("15 bd"))
    assert (g.send(B, "C1"), g.send(B, "C1", point=2)) == ("", "")
    g.on("06-05").restart()
    assert g.reconfigure(**held("1 bd")).alerts == ["breached answer 06-05 10:00"] * 2
    g.restart()
    assert g.reconfigure(**held("15 bd")).alerts == ["resolved answer 06-05 10:00"] * 2


def test_a_new_holiday_moves_an_idle_deadline():
    g = Grid()
    g.reconfigure(**held("2 bd"))
    g.send(B, "C1")
    g.reconfigure(**held("2 bd"), holidays=["2026-06-02"])
    assert g.run("06-30").alerts == ["at_risk answer 06-04", "breached answer 06-05"]


def test_the_same_settings_again_change_nothing():
    g = Grid()
    g.reconfigure(**held("2 bd"))
    g.send(B, "C1")
    before = g.cluster.stores[0][b"r"]
    g.reconfigure(**held("2 bd"))
    assert g.cluster.stores[0][b"r"] == before


def test_the_format_changes_with_them():
    g = Grid(settings={"format": "3.1"})
    g.reconfigure(format="3.0")
    assert g.config.formats().read(g.send(B, "C1")["B C1 02"].reply.xml).version == "3.0"


def test_a_collective_keeps_the_journal_s_calendar():
    g = collective(partitions=3)
    g.reconfigure(holidays=["2026-06-02"])
    news = g.office("collective_change", point=None, cau=CAU, motive="22")
    assert {short(message["FechaMaximaRechazo"]) for message in news.messages} == {"06-16"}
    g.reconfigure(zone="Atlantic/Canary")
    assert {each.date for each in g.on("06-17", "00:59").run("06-17", "01:00").messages} == {"06-17"}


def test_a_new_reference_retailer_takes_a_disqualified_one_s_idle_points():
    g = Grid(retailer=COR)
    assert g.disqualify(COR, "06-20") == ""
    assert g.reconfigure(reference_retailer=A) == "A T1 01"


def test_a_processor_can_ignore_them():
    g = Grid()
    g.cluster = Cluster(g.config, 1, ignore_journal_settings=True)
    g.register()
    g.reconfigure(**held("2 bd"))
    assert "B C1 02" in g.send(B, "C1")


def test_every_key_travels_and_a_newer_release_s_stops_the_worker():
    config = Grid(settings=held("2 bd") | {"areas": {"35": {"not_holidays": ["2026-12-08"]}}}).config
    assert read_settings(write_settings(config)) == settings_of(config)
    with pytest.raises(LogError, match="newer release"):
        read_settings(msgspec.json.encode(msgspec.to_builtins(settings_of(config)) | {"novel": 1}).decode())
