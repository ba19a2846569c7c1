"""Zones, holidays and reference retailers, and the days on which clocks change."""

from datetime import UTC, datetime

import pytest

from streams.rules.core.settings import Area, Settings
from streams.rules.validation import check_settings, doubt_about_holidays
from tests.rules.driver import ADDRESS, COR, A, B, Grid, day
from tests.rules.openings import asked, ending

AREAS = {
    "holidays": ["2026-06-02"],
    "areas": {
        "35": {"zone": "Atlantic/Canary", "holidays": ["2026-06-03"], "reference_retailer": "0935"},
        "35016": {"holidays": ["2026-06-04"], "reference_retailer": "0916"},
    },
}


def at(municipality):
    return {"settings": AREAS, "address": ADDRESS | {"province": municipality[:2], "municipality": municipality}}


@pytest.mark.parametrize(
    ("municipality", "sixth_day", "reference"),
    [("28079", "06-10", "COR"), ("35004", "06-11", "0935"), ("35016", "06-12", "0916"), ("350167", "06-12", "0916")],
)
def test_the_narrowest_area_decides_and_holidays_add_up(municipality, sixth_day, reference):
    assert Grid(**at(municipality)).send(A, "B1", motive="01")["A B1 02"].planned == sixth_day
    assert Grid(**at(municipality)).send(A, "B1", motive="02") == f"A B1 02, {reference} T1 01"


def test_another_area_s_reference_retailer_is_an_ordinary_one():
    assert Grid(retailer=COR, **at("35004")).send(COR, "B1", motive="02") == "COR B1 02, 0935 T1 01"
    news = ending("02", **at("35004")).send(COR, "T1 02", refusal="E4")
    assert (news.orders, len(news.dead)) == ([], 1)


def test_a_local_holiday_and_its_eve_are_no_cut_days():
    g = Grid(settings={"areas": {"28079": {"holidays": ["2026-06-03"]}}})
    assert g.send(A, "B1", motive="03") == "+cut 06-04"


@pytest.mark.parametrize(("municipality", "cut_on"), [("28079", "06-23"), ("08001", "06-25"), ("08019", "06-23")])
def test_the_narrowest_area_adds_or_removes_a_holiday(municipality, cut_on):
    added, removed = {"holidays": ["2026-06-24"]}, {"not_holidays": ["2026-06-24"]}
    settings = {"region": "CT", "areas": {"08": added, "08019": removed}} | removed
    assert (
        Grid(start="06-22", **at(municipality) | {"settings": settings}).send(A, "B1", motive="03") == f"+cut {cut_on}"
    )


@pytest.mark.parametrize(
    ("added", "removed", "why"), [((), (day("06-06"),), "is a Saturday"), ((day("06-05"),), (day("06-05"),), "in both")]
)
def test_a_removal_that_cannot_hold_is_refused(added, removed, why):
    areas = {"28": Area(holidays=added, not_holidays=removed)}
    with pytest.raises(ValueError, match=why):
        check_settings(Settings(distributor=("0999",), reference_retailer=COR, areas=areas))


def test_a_year_that_nobody_has_confirmed_is_doubted_from_two_months_before():
    assert doubt_about_holidays(day("06-01"), 0) is None
    assert doubt_about_holidays(day("2060-10-15"), 2060) is None
    assert "holidays of 2061" in doubt_about_holidays(day("2060-11-15"), 2060)


def test_a_region_brings_its_holidays():
    assert Grid(start="06-22").send(A, "B1", motive="03") == "+cut 06-23"
    assert Grid(start="06-22", settings={"region": "CT"}).send(A, "B1", motive="03") == "+cut 06-25"


@pytest.mark.parametrize("municipality", ["35004", "35016"])
def test_the_islands_days_begin_an_hour_later(municipality):
    g = Grid(**at(municipality)).on("06-02", "00:30")
    assert g.send(B, "C1")["B C1 02"].planned == "06-02"
    assert g.on("06-02", "00:59").run("06-02", "01:00")["B C1 05"].date == "06-02"


@pytest.mark.parametrize(
    ("today", "when", "midnight"),
    [("03-27", "03-29", (3, 28, 23)), ("03-27", "03-30", (3, 29, 22)), ("10-23", "10-26", (10, 25, 23))],
)
def test_midnight_is_local_when_the_clocks_change(today, when, midnight):
    reply = asked(B, "C1", {"when": when}, start=today).dawn(when)["B C1 05"].reply
    assert reply.at == datetime(2026, *midnight, tzinfo=UTC)


@pytest.mark.parametrize(("paid_on", "breached"), [("03-28", "03-29 11:00"), ("10-24", "10-25 09:00")])
def test_twenty_four_hours_are_real_hours(paid_on, breached):
    g = asked(A, "B1", {"motive": "03"}, start=paid_on)
    g.crew("done", "cut")
    g.cancel(A, "B1")
    assert g.run("12-31").alerts[-1] == f"breached reconnection {breached}"
