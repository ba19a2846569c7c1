"""Going live on 1 June, with a collective's change that the previous system began on 26 May."""

import pytest

from connectors.traffic.messages import invented_cups
from tests.rules.driver import CAU, COLLECTIVE, A, B, C, Grid
from tests.rules.openings import SHARING, TECHNICAL

M1_CODE = "202600000009"
D1_CODES = {1: "700000000001", 2: "700000000002", 3: "700000000003"}
WAITING_M1 = {
    "process": "M1",
    "request_code": M1_CODE,
    "retailer": A,
    "received_at": "2026-05-26T12:00:00+02:00",
    "planned_on": "2026-06-03",
    "changes": {"modification": "S", "administrative": "R"},
}
TOLD = [{"cups": invented_cups(number), "request_code": code} for number, code in D1_CODES.items()]
ASKED = {"cups": invented_cups(1), "asked": True}
STARTED = {"motive": "06", "started_by": invented_cups(1), "members": [ASKED, *TOLD[1:]]}


def load_points(g, cases=()):
    news = [
        g.register(number, retailer=retailer, self_consumption=COLLECTIVE, cases=cases if retailer == A else ())
        for number, retailer in enumerate((A, B, C), 1)
    ]
    assert news == [""] * 3
    return g


def load_change(g, **fields):
    change = {"cau": CAU, "motive": "22", "sent_on": "05-26", "members": TOLD} | fields
    return g.office("open_collective_change", point=None, **change)


def grid(cases=()):
    return load_points(Grid(self_consumption=COLLECTIVE, partitions=3), cases)


def started():
    g = grid([WAITING_M1])
    assert load_change(g, **STARTED) == ""
    return g


def test_an_announced_change_reaches_all_on_its_original_day_and_only_once(version):
    g = load_points(Grid(self_consumption=COLLECTIVE, partitions=3, settings=version))
    assert load_change(g) == ""
    assert load_change(load_points(g)) == ""
    assert g.send(B, "M1", point=2, **TECHNICAL) == "B@2 M1 02 !I8"
    news = g.dawn("06-10")
    assert news == "A M2 05, B@2 M2 05, C@3 M2 05"
    assert sorted(message.code for message in news.messages) == list(D1_CODES.values())
    assert load_change(load_points(g)) == ""
    g.on("12-31")


def test_a_change_whose_day_has_passed_reaches_all_today():
    news = load_change(grid(), sent_on="05-04")
    assert news == "A M2 05, B@2 M2 05, C@3 M2 05"
    assert {message.date for message in news.messages} == {"06-01"}


def test_a_refusal_under_the_original_code_calls_it_off_for_all():
    g = grid([WAITING_M1])
    load_change(g, members=[TOLD[0] | ASKED, *TOLD[1:]], refuse_by="2026-06-04")
    news = g.on("06-04").send(B, "D1 02", point=2, code=D1_CODES[2], refusal="F1")
    assert news == "A D1 10, A M1 04 !F1, C@3 D1 10"
    assert news["A M1 04"].code == M1_CODE
    assert load_change(load_points(g, [WAITING_M1])) == ""
    g.on("12-31")


def test_a_members_m1_waits_for_the_others_past_its_own_day():
    g = started()
    assert g.on("06-08").send(C, "M1", point=3, **SHARING) == "C@3 M1 02, C@3 M1 03"
    assert g.send(B, "M1", point=2, **SHARING) == "B@2 M1 02"
    assert g.dawn("06-09") == "A M1 05, B@2 M1 05, C@3 M1 05"


def test_the_thirty_days_count_from_the_original_request():
    assert started().dawn("06-26") == "A M1 04 !E9, B@2 M2 02 !99, C@3 M2 02 !99"


def test_an_m1_whose_change_never_comes_does_not_act_alone_and_is_reported():
    g = grid([WAITING_M1])
    assert g.dawn("06-03") == "anomaly"
    assert g.on("12-31").case("M1").status == "waiting"


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"members": TOLD[:2]}, f"{invented_cups(3)} belongs to the collective"),
        ({"members": [*TOLD, ASKED | {"cups": invented_cups(4)}]}, f"{invented_cups(4)} has no contract"),
        ({"members": [*TOLD, ASKED]}, "twice"),
        ({"members": [{"cups": invented_cups(1)}, *TOLD[1:]]}, "a member needs"),
        ({"started_by": invented_cups(1)}, "`started_by` must be"),
        ({"sent_on": "06-02"}, "still to come"),
    ],
)
def test_a_change_that_does_not_add_up_reaches_no_member(fields, cause):
    g = grid()
    (letter,) = load_change(g, **fields).dead
    assert cause in letter.detail
    g.on("12-31")


def test_it_cannot_displace_a_change_that_the_engine_began():
    g = grid()
    g.office("collective_change", point=None, cau=CAU, motive="22")
    assert load_change(g) == "dead invalid"
    assert g.dawn("06-16") == "A M2 05, B@2 M2 05, C@3 M2 05"
