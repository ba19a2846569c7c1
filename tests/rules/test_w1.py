"""W1."""

import pytest

from tests.rules.driver import A, B, Grid

LARGE = {"tariff": "019", "powers_w": [15_001] * 6}


@pytest.mark.parametrize(
    ("sender", "point", "read_on", "readings", "code"),
    [
        (B, LARGE, "05-20", [100_000], "!72"),
        (A, {"contract": None}, "05-20", [100_000], "!72"),
        (A, LARGE, "05-20", [100_000], "!73"),
        (A, {}, "05-20", [1, 100_000], "!76"),
        (A, {}, "05-20", [1], "!79"),
        (A, {}, "05-21", [900, 799], "!77"),
    ],
)
def test_the_checks_in_order(sender, point, read_on, readings, code):
    (line,) = Grid(**point).send(sender, "W1", read_on=read_on, readings=readings).lines
    assert line.endswith(f"W1 02 {code}")


def test_an_unknown_point_has_no_contract():
    assert Grid().send(A, "W1", point=9, readings=[1]) == "A@9 W1 02 !72"


def test_an_accepted_reading_is_billed_and_becomes_the_last(version):
    g = Grid(settings=version, powers_w=[15_000] * 2)
    news = g.send(A, "W1", read_on="05-28", readings=[700, 99_999])
    assert (news, news.billing) == ("A W1 02", ["self_reading A 05-28"])
    assert [reading.value for reading in news.of("billing")[0].readings] == [700, 99_999]
    assert g.send(A, "W1", read_on="05-28", readings=[701]) == "A W1 02 !79"
    assert g.send(A, "W1", readings=[701, 900]) == "A W1 02 !77"


def test_the_distributor_s_readings_keep_the_last_one_current():
    g = Grid()
    assert g.office("meter_reading", read_on="05-31", readings={"AE": {"91": 750, "92": 850}}) == ""
    g.office("meter_reading", read_on="05-25", readings={"AE": {"91": 710, "92": 810}})
    assert g.send(A, "W1", readings=[749]) == "A W1 02 !77"
    g.send(B, "C1")
    for event in g.dawn("06-02").of("billing"):
        assert (str(event.read_on), [reading.value for reading in event.readings]) == ("2026-05-31", [750, 850])
