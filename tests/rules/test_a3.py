from tests.rules.driver import HOLDER, POWERS, STRANGER, A, B, C, Grid
from tests.rules.openings import connecting, ending


def test_a_connection_is_always_a_visit_and_ignores_the_reading_day(version):
    g = Grid(contract=None, settings=version)
    news = g.send(B, "A3", powers_w=POWERS, when="L")
    assert (news, news["B A3 02"].plan, news.orders[0].site_visit) == ("B A3 02, +connect 06-02", "06-02 C0", True)
    news = g.on("06-04").crew("done", "connect")
    assert (news, news["B A3 05"].date, news.billing) == ("B A3 05", "06-04", ["contract_started B 06-04"])
    assert g.send(C, "C1", customer_id=HOLDER) == "C C1 02, B C1 11"


def test_a_cancelled_connection_frees_the_point():
    g = connecting()
    assert g.cancel(B, "A3") == "B A3 07, -connect"
    assert g.send(C, "A3", powers_w=POWERS) == "C A3 02, +connect 06-02"


def test_a_point_is_contracted_again_after_a_termination():
    g = ending("01", essential=True, social_bonus=True)
    g.on("06-25").crew("done", "disconnect")
    g.send(A, "A3", powers_w=POWERS, customer_id=STRANGER)
    assert g.on("06-26").crew("done", "connect") == "A A3 05"
    contract = g.point()["contract"]
    assert (contract["holder"]["id"], contract.get("social_bonus", False)) == (STRANGER, False)
    assert contract["code"] != "701"
