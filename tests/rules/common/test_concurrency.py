import pytest

from tests.rules.driver import COR, HOLDER, POWERS, STRANGER, A, B, C, Grid
from tests.rules.openings import (
    PAPERWORK,
    SUBROGATION,
    TECHNICAL,
    TRANSFER,
    asked,
    consulting,
    cut,
    disqualified,
    ending,
    refused_by_reference_retailer,
    switched,
)


def withdrawing():
    g = switched()
    g.send(B, "E1", undoes="C1")
    return g


def withdrawing_into_a_transfer():
    g = switched("C2", TRANSFER)
    assert "COR T1 01" in g.send(B, "E1", undoes="C2", customer_id=STRANGER)
    return g


def reversing_into_a_transfer():
    g = consulting()
    assert g.send(A, "E2 15", refusal="J1") == "COR T1 01"
    return g


def expiring():
    g = Grid(type="02", ends_on="2026-06-02")
    assert g.dawn("06-02") == "+disconnect 06-02"
    return g


IN_FLIGHT = {
    "C1": lambda: asked(B, "C1", {"when": "06-25"}),
    "C2": lambda: asked(B, "C2", TECHNICAL),
    "M1": lambda: asked(A, "M1", TECHNICAL),
    "B1-01": lambda: ending("01"),
    "B1-04": lambda: ending("04"),
    "B1-02": lambda: ending("02"),
    "T1-03": disqualified,
    "T1-E1": withdrawing_into_a_transfer,
    "T1-E2": reversing_into_a_transfer,
    "E1": withdrawing,
    "E2": consulting,
    "B2": expiring,
    "uncut": lambda: ending("03"),
    "cut": cut,
}
COLUMNS = ("C1", "C2", "M1", "B1-01", "B1-02", "B1-03", "B1-04")
TABLE = """
C1     !38       !38       !38  !38       !38  !38  !38
C2     !39       !39       !39  !39       !39  !39  !39
M1     !40       !40       !40  !40       !40  !40  !40
B1-01  outranks  outranks  !B5  !B5       !B5  !B5  !B5
B1-04  outranks  outranks  !B8  !B8       !B8  !B8  !B8
B1-02  outranks  outranks  !B6  outranks  !B6  !B6  !B6
T1-03  outranks  outranks  !I8  outranks  !I8  !I8  !I8
T1-E1  outranks  outranks  !I8  outranks  !I8  !I8  !I8
T1-E2  outranks  outranks  !I8  outranks  !I8  !I8  !I8
E1     !D7       !D7       !D7  beside    !D7  !D7  !D7
E2     !I7       !I7       !I7  !I7       !I7  !I7  !I7
B2     !08       !08       !I8  !I8       !I8  !I8  !I8
uncut  beside    beside    !B7  replaces  !B7  !B7  replaces
cut    beside    beside    !12  beside    !B7  !35  beside
"""
CELLS = [
    (row, column, cell)
    for row, *cells in map(str.split, TABLE.strip().splitlines())
    for column, cell in zip(COLUMNS, cells, strict=True)
]


@pytest.mark.parametrize(("row", "column", "cell"), CELLS)
def test_each_cell(row, column, cell):
    g = IN_FLIGHT[row]()
    old = g.case("B1" if row.endswith("cut") else row[:2])
    contract = g.point()["contract"]
    process, _, motive = column.partition("-")
    wishes = {"C1": {}, "B1": {"motive": motive}}.get(process, PAPERWORK)
    sender = C if process in ("C1", "C2") else contract["retailer"]

    news = g.send(sender, process, when="06-30", customer_id=contract["holder"]["id"], **wishes)

    (answer,) = (
        message for message in news.messages if message.code == g.codes[process] and message.reply.step == "02"
    )
    status = [case.status for case in g.history.of("cases") if case.id == old.id][-1]
    if cell.startswith("!"):
        assert (news.lines, status) == ([f"{answer.name} {cell}"], old.status)
    else:
        assert answer.reason is None
        assert status == {"outranks": "paused", "replaces": "rejected", "beside": old.status}[cell]


def test_of_several_cases_the_upper_row_decides():
    g = cut()
    g.send(A, "B1", motive="01", when="06-25")
    assert g.send(A, "B1", motive="03") == "A B1 02 !B5"
    g.send(B, "C1", when="06-20")
    assert g.send(A, "B1", motive="03") == "A B1 02 !38"


@pytest.mark.parametrize(
    ("row", "plan"), [("B1-01", "06-25 B1"), ("B1-02", "06-25 B2"), ("B1-04", "06-25 B4"), ("T1-03", "06-25 T1")]
)
def test_a_switch_takes_the_earlier_date_of_what_it_outranks(row, plan):
    assert IN_FLIGHT[row]().send(B, "C1", when="06-29")["B C1 02"].plan == plan
    assert IN_FLIGHT[row]().send(B, "C1", when="06-12")["B C1 02"].plan == "06-12 F0"
    assert IN_FLIGHT[row]().send(B, "C1", when="06-25")["B C1 02"].plan == "06-25 F0"


def test_an_overdue_termination_moves_a_switch_no_earlier_than_tomorrow():
    assert ending("01").on("06-26").send(B, "C1", when="07-10")["B C1 02"].plan == "06-27 B1"


@pytest.mark.parametrize("opening", [lambda: ending("01"), lambda: ending("04"), refused_by_reference_retailer])
def test_started_work_cannot_be_outranked(opening):
    g = opening().on("06-25")
    g.crew("started", "disconnect")
    assert g.send(B, "C1") == "B C1 02 !B9"
    assert g.crew("done", "disconnect") == "A B1 05"


@pytest.mark.parametrize("motive", ["01", "04"])
def test_an_outranked_termination_ends_when_the_switch_activates(motive):
    g = ending(motive)
    assert g.send(B, "C1", when="06-10") == "B C1 02, A C1 11, -disconnect"
    assert g.dawn("06-10") == "B C1 05, A C1 06, A B1 07 !C1"
    g.on("12-31")


def test_a_paused_case_resumes_with_its_own_date():
    g = ending("01")
    g.send(B, "C1", when="06-10")
    assert g.cancel(B, "C1") == "B C1 09, A C1 10, +disconnect 06-25"


def test_a_paused_case_whose_date_has_passed_resumes_the_next_day():
    g = ending("01")
    g.send(B, "C2", **TECHNICAL)
    assert g.on("06-29").crew("failed", "modify", "60") == "B C2 04 !60, A C2 12, +disconnect 06-30"


def test_a_paused_transfer_does_not_activate_and_resumes_the_next_day():
    g = ending("02")
    g.send(B, "C2", **TECHNICAL)
    assert g.on("06-29").cancel(B, "C2") == "B C2 09, A C2 10, -modify"
    assert g.dawn("06-30") == "COR T1 05, A T1 06, A B1 07 !C1"


def test_a_paused_case_can_be_cancelled():
    g = ending("01")
    g.send(B, "C1", when="06-29")
    assert g.cancel(A, "B1") == "A B1 04"
    assert g.dawn("06-25") == "B C1 05, A C1 06"


def test_a_switch_outranks_a_termination_that_outranks_a_transfer():
    g = ending("02")
    g.send(A, "B1", motive="01", when="06-17")
    assert g.send(B, "C1", when="06-30")["B C1 02"].plan == "06-17 B1"
    assert g.cancel(B, "C1") == "B C1 09, A C1 10, +disconnect 06-17"
    assert g.case("T1").status == "paused"
    g.send(C, "C1", when="06-30")
    assert g.dawn("06-17") == "C C1 05, A C1 06, A B1 07 !C1, A B1 07 !C1, COR T1 10"


def test_a_refusal_that_arrives_during_a_pause_counts_on_resuming():
    g = ending("02")
    g.send(B, "C1", when="06-20")
    assert g.send(COR, "T1 02", refusal="E4") == ""
    assert g.cancel(B, "C1") == "B C1 09, A C1 10, +disconnect 06-25"


@pytest.mark.parametrize("motive", ["01", "04"])
def test_a_termination_replaces_a_pending_suspension(motive):
    g = ending("03")
    suspension = g.codes["B1"]
    news = g.send(A, "B1", motive=motive, when="06-16")
    assert news == "A B1 02 !C8, A B1 02, -cut, +disconnect 06-16"
    assert [message.code for message in news.messages if message.reason] == [suspension]


def test_a_pending_cut_goes_ahead_under_a_switch_which_then_reconnects():
    g = ending("03")
    assert g.send(B, "C1", when="06-29") == "B C1 02, A C1 11"
    assert g.on("06-25").crew("done", "cut") == "A B1 02, +reconnect 06-29"
    news = g.on("06-30").crew("done", "reconnect")
    assert news == "B C1 05, A C1 06, A B1 07 !C1"
    assert sorted(line.split()[0] for line in news.billing) == ["contract_ended", "contract_started", "supply_restored"]


def test_a_switch_that_comes_first_calls_off_the_pending_cut():
    g = ending("03")
    g.send(B, "C1", when="06-10")
    assert g.dawn("06-10") == "B C1 05, A C1 06, A B1 07 !C1, -cut"


def test_the_two_months_wait_for_the_case_beside_them():
    g = cut()
    g.on("07-30").send(B, "C1")
    news = g.on("08-10").crew("failed", "reconnect", "C2")
    assert news == "B C1 04 !C2, A C1 12, A B1 05"
    assert news["A B1 05"].date == "08-10"


@pytest.mark.parametrize("motive", ["01", "04"])
def test_one_activation_closes_a_termination_and_the_suspension(motive):
    g = cut()
    assert g.send(A, "B1", motive=motive, when="06-16") == "A B1 02"
    news = g.dawn("06-16")
    assert (news, news["A B1 05"].code) == ("A B1 05", g.codes["B1"])
    g.on("12-31")


def test_a_termination_needs_its_order_once_the_point_is_reconnected():
    g = cut()
    suspension = g.codes["B1"]
    g.send(A, "B1", motive="01", when="06-16")
    g.cancel(A, "B1", code=suspension)
    assert g.crew("done", "reconnect") == "A B1 04, +disconnect 06-16"
    assert g.on("06-17").crew("done", "disconnect") == "A B1 05"


def test_a_transfer_reconnects_a_cut_point():
    g = cut()
    assert g.send(A, "M1", **TRANSFER) == "A M1 02, +reconnect 06-03"
    news = g.on("06-03").crew("done", "reconnect")
    assert news == "A M1 05, A B1 04"
    assert {"reconnection_fee A 06-03", "supply_restored A 06-03"} < set(news.billing)
    g.on("12-31")


def test_a_subrogation_leaves_the_point_cut():
    g = cut()
    assert g.send(A, "M1", **SUBROGATION) == "A M1 02"
    assert g.point()["contract"]["holder"]["id"] == STRANGER
    assert g.dawn("08-02") == "A B1 05"


def test_no_technical_change_on_a_cut_point():
    assert cut().send(A, "M1", **TECHNICAL) == "A M1 02 !12"


def test_a_cut_point_still_has_a_contract():
    assert cut().send(B, "A3", powers_w=POWERS, customer_id=HOLDER) == "B A3 02 !21"
