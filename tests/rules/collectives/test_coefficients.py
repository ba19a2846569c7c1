"""A collective's sharing coefficients."""

import pytest

from connectors.traffic.messages import invented_cups
from tests.rules.driver import CAU, COLLECTIVE, A, B, C, Grid, short
from tests.rules.openings import SHARING, collective

HOURS = 8760


def agree(g, *coefficients, **fields):
    by_cups = {invented_cups(number): each for number, each in enumerate(coefficients, 1)}
    return g.office("sharing_agreement", point=None, cau=CAU, coefficients=by_cups, **fields)


def told(news):
    events = sorted((each for each in news.of("billing") if each.share), key=lambda each: each.cups)
    return [(short(each.on), *each.share.millionths[:2]) for each in events]


def changes(news):
    events = sorted((each for each in news.of("billing") if each.kind == "contract_changed"), key=lambda e: e.cups)
    return [[share.millionths[0] for share in (*each.before.shares, *each.after.shares)] for each in events]


def test_each_member_keeps_its_coefficients_by_date_and_billing_gets_them():
    g = collective()
    news = agree(g, 0.5, 0.3, 0.2, applies_on="01-01")
    assert told(news) == [("01-01", 500_000), ("01-01", 300_000), ("01-01", 200_000)]
    assert agree(g, 0.5, 0.3, 0.2, applies_on="01-01").billing == []
    agree(g, "0.333334", "0.333333", "0.333333", applies_on="07-01")
    kept = [(each["applies_on"], each["coefficients"]) for each in g.point(2)["shares"]]
    assert kept == [("2026-01-01", ["0.3"]), ("2026-07-01", ["0.333333"])]
    g.send(C, "C1", point=2)
    assert [each.millionths for each in g.run("06-02").of("billing")[1].after.shares] == [[300_000]]


def test_they_may_be_hourly():
    news = agree(collective(), [0.6, 0.1] * (HOURS // 2), [0.2, 0.7] * (HOURS // 2), 0.2, applies_on="01-01")
    assert told(news) == [("01-01", 600_000, 100_000), ("01-01", 200_000, 700_000), ("01-01", 200_000)]
    assert max(len(each.share.millionths) for each in news.of("billing")) == HOURS


@pytest.mark.parametrize(
    ("coefficients", "cause"),
    [
        ((0.5, 0.3, 0.1), "add up to 0.9, not to 1"),
        (([0.5] * HOURS, [0.5] * 99 + [0.4] + [0.5] * (HOURS - 100)), "of hour 100 add up to 0.9"),
        (([0.5] * 24, [0.5] * 24), "8,760 hours, not 24"),
        (([0.5] * HOURS, [0.5] * (HOURS + 24)), "differ in length"),
        ((1.5, -0.5), "from 0 to 1"),
        (("NaN", 1), "from 0 to 1"),
        (("0.5000001", "0.4999999"), "at most 6 decimals"),
    ],
    ids=range(7),
)
def test_they_must_add_up_to_one(coefficients, cause):
    (letter,) = agree(Grid(), *coefficients, applies_on="01-01").dead
    assert cause in letter.detail


def test_with_no_date_they_apply_with_the_representatives_change():
    g = collective()
    agree(g, 0.5, 0.3, 0.2, applies_on="01-01")
    assert agree(g, 0.1, 0.1, 0.8) == "dead no_such_case"
    g.office("collective_change", point=None, cau=CAU, motive="06")
    assert agree(g, 0.1, 0.1, 0.8).billing == []
    news = g.run("06-16")
    assert changes(news) == [[500_000, 100_000], [300_000, 100_000], [200_000, 800_000]]
    assert told(news)[0] == ("06-16", 100_000)


def test_or_with_the_members_own_requests():
    g = collective()
    g.send(A, "M1", **SHARING)
    agree(g, 0.1, 0.1, 0.8)
    g.send(B, "M1", point=2, **SHARING)
    g.send(C, "M1", point=3, **SHARING)
    assert changes(g.run("06-02")) == [[100_000], [100_000], [800_000]]


def test_they_go_with_a_change_that_is_called_off():
    g = collective()
    g.office("collective_change", point=None, cau=CAU, motive="06")
    agree(g, 0.1, 0.1, 0.8)
    g.send(C, "D1 02", point=3, refusal="F1", code=g.history["C@3 D1 01"].code)
    assert g.run("07-01").billing == []


def test_they_wait_for_a_point_that_is_not_yet_a_member():
    g = Grid(partitions=3)
    assert agree(g, 0.75, 0.25, applies_on="01-01") == ""
    g.restart()
    assert told(g.register(2, self_consumption=COLLECTIVE)) == [("01-01", 250_000)]
    assert told(g.register(3, self_consumption=COLLECTIVE)) == []
    g.office("collective_change", point=None, cau=CAU, motive="18")
    news = g.register(1, self_consumption=COLLECTIVE)
    assert (news, told(news)) == ("A D1 01", [("01-01", 750_000)])


def test_a_member_that_is_left_out_gets_nothing_and_an_anomaly():
    news = agree(collective(), 0.5, 0.5, applies_on="01-01")
    assert (news, told(news)[-1]) == ("anomaly", ("01-01", 0))
