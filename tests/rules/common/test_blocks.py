import pytest

from tests.rules.driver import ADDRESS, POWERS, A, B, C, Grid
from tests.rules.openings import PAPERWORK, TECHNICAL, TRANSFER, answer, asked, collective, switched, switching

CODES = {"ruling": "!09", "inspection": "!28", "fraud": "!B2", "danger": "!A3"}


def blocked(cause, **grid):
    g = Grid(**grid)
    assert g.office("point_blocked", cause=cause) == ""
    return g


def bar(g, retailer, cause, **fields):
    return g.office("retailer_blocked", point=None, retailer=retailer, cause=cause, **fields)


@pytest.mark.parametrize("cause", CODES)
@pytest.mark.parametrize(
    ("sender", "process", "wishes"),
    [(B, "C2", TECHNICAL), (A, "M1", TECHNICAL), (A, "M1", TRANSFER), (B, "A3", {"powers_w": POWERS})],
)
def test_a_barred_point_rejects_until_it_is_lifted(cause, sender, process, wishes):
    g = blocked(cause, **{"contract": None} if process == "A3" else {})
    g.restart()
    assert answer(g, sender, process, **wishes) == CODES[cause]
    assert g.office("point_unblocked", cause=cause) == ""
    assert answer(g, sender, process, **wishes) == "accepted"


@pytest.mark.parametrize("cause", CODES)
def test_a_block_meets_only_the_processes_that_have_its_code(cause):
    assert answer(blocked(cause), B, "C1") == ("accepted" if cause == "ruling" else CODES[cause])
    assert answer(blocked(cause), A, "B1", motive="01") == "accepted"


def test_a_barred_point_can_still_be_declared_essential():
    g = blocked("fraud")
    assert answer(g, A, "M1", **PAPERWORK, essential="01") == "accepted"
    assert g.point()["contract"]["essential"]


@pytest.mark.parametrize(("process", "wishes"), [("E1", {}), ("E2", {"motive": "01"})])
def test_a_block_bars_the_undoing_of_an_activated_switch(process, wishes):
    g = switched()
    g.office("point_blocked", cause="fraud")
    assert answer(g, B, process, undoes="C1", **wishes) == "!B2"


def test_a_request_in_flight_goes_on_with_an_anomaly_and_can_be_withdrawn():
    g = switching()
    assert g.office("point_blocked", cause="fraud") == "anomaly"
    assert "B E1 05" in g.send(B, "E1", undoes="C1")


def test_a_danger_stops_a_connection_under_way():
    g = asked(B, "A3", {"powers_w": POWERS}, contract=None)
    assert g.office("point_blocked", cause="danger") == "B A3 04 !A3, -connect, anomaly"


def test_approval_does_not_pass_a_block_set_meanwhile():
    g = switching(settings={"review": ["C1"]})
    assert bar(g, B, "precautionary") == ""
    assert g.decide("approve", B, "C1") == "B C1 02 !C3"


@pytest.mark.parametrize(
    ("cause", "motive"), [("ruling", "07"), ("inspection", "05"), ("fraud", "05"), ("danger", "02")]
)
def test_a_look_up_tells_of_it(cause, motive):
    told = blocked(cause).send(B, "P0")["B P0 02"]
    assert (told["Contratable"], told["Motivo"]) == ("N", motive)


def test_blocks_are_lifted_one_by_one():
    g = blocked("fraud")
    g.office("point_blocked", cause="inspection")
    assert g.office("point_unblocked", cause="danger") == "dead no_such_case"
    g.office("point_unblocked", cause="fraud")
    assert answer(g, B, "C1") == "!28"
    assert g.office("point_blocked", point=9, cause="fraud") == "dead no_such_case"


def test_an_import_brings_the_blocks_of_a_new_point_and_changes_no_others():
    g = Grid(blocks=blocked("fraud").point()["blocks"])
    assert (g.register(), g.register(blocks=[])) == ("", "anomaly")
    assert answer(g, B, "C1") == "!B2"


def test_a_barred_retailer_wins_no_point_and_keeps_its_own():
    g = Grid(partitions=3)
    g.register(2, contract=None)
    assert (bar(g, A, "precautionary"), bar(g, B, "precautionary")) == ("", "")
    g.restart()
    assert (answer(g, B, "C1"), answer(g, B, "A3", point=2, powers_w=POWERS)) == ("!C3", "!C3")
    assert answer(g, A, "M1", **PAPERWORK) == "accepted"
    assert g.office("retailer_unblocked", point=None, retailer=B, cause="territory") == "dead no_such_case"
    assert g.office("retailer_unblocked", point=None, retailer=B, cause="precautionary") == ""
    assert answer(g, B, "C1") == "accepted"


def test_a_territory_is_barred_by_province():
    g = Grid()
    g.register(2, address=ADDRESS | {"province": "35", "municipality": "35016", "postcode": "35001"})
    bar(g, B, "territory", provinces=["35", "38"])
    assert (answer(g, B, "C1", point=2), answer(g, C, "C1", point=2)) == ("!B4", "accepted")
    assert answer(g, B, "C1") == "accepted"


def test_a_block_and_a_disqualification_do_not_undo_each_other():
    g = collective()
    assert g.disqualify(B, "06-25") == "COR@2 T1 01"
    assert bar(g, B, "precautionary") == ""
    assert answer(g, B, "C1") == "!70"
    g.reinstate(B)
    assert answer(g, B, "C1") == "!C3"
