import pytest

from tests.rules.driver import HOLDER, MORE_POWER, POWERS, STRANGER, A, B, C, Grid
from tests.rules.openings import PAPERWORK, SUBROGATION, TECHNICAL, TRANSFER, asked, cut, switched, switching


def test_both_retailers_follow_a_switch_under_one_code(version):
    g = Grid(settings=version)
    accepted = g.send(B, "C1", when="06-13")
    assert (accepted, accepted["A C1 11"].planned) == ("B C1 02, A C1 11", "06-13")
    activated = g.dawn("06-13")
    assert activated == "B C1 05, A C1 06"
    assert (activated["B C1 05"].date, activated["A C1 06"].date) == ("06-13", "06-12")
    assert activated["B C1 05"]["FechaSolicitud"].startswith("2026-06-13T00:00:00")
    assert activated.billing == ["contract_ended A 06-12", "contract_started B 06-13"]
    assert {message.code for message in g.history.messages} == {g.codes["C1"]}


@pytest.mark.parametrize(
    ("today", "reading_day", "when", "plan"),
    [
        ("06-01", 20, "A", "06-02 A0"),
        ("06-05", 20, "A", "06-06 A0"),
        ("06-01", 20, "06-01", "06-02 F0"),
        ("06-19", 20, "L", "06-20 L0"),
        ("06-20", 20, "L", "07-20 L0"),
        ("06-01", 31, "L", "06-30 L0"),
        ("06-30", 31, "L", "07-31 L0"),
        ("12-28", 5, "L", "2027-01-05 L0"),
    ],
)
def test_the_wanted_date(today, reading_day, when, plan):
    assert Grid(start=today, reading_day=reading_day).send(B, "C1", when=when)["B C1 02"].plan == plan


def test_a_plain_switch_needs_nobody_on_site():
    news = Grid(remote_managed=False).send(B, "C1")
    assert (news, news["B C1 02"].plan, news["B C1 02"]["ActuacionCampo"]) == ("B C1 02, A C1 11", "06-02 A0", "N")


@pytest.mark.parametrize(
    ("remote", "voltage", "plan", "visit"),
    [(True, None, "F0", "N"), (False, None, "C0", "S"), (True, "05", "C0", "S")],
)
def test_when_an_order_is_a_site_visit(remote, voltage, plan, visit):
    news = Grid(remote_managed=remote).send(
        B, "C2", when="06-10", voltage=voltage, **TECHNICAL | {"powers_w": (4600, 4600)}
    )
    assert news == "B C2 02, A C2 11, +modify 06-10"
    assert (news["B C2 02"].plan, news["B C2 02"]["ActuacionCampo"]) == (f"06-10 {plan}", visit)
    assert news.orders[0].site_visit == (visit == "S")


@pytest.mark.parametrize("kind", ["N", "A"])
def test_a_technical_switch_activates_on_the_day_of_its_work(kind, version):
    g = asked(B, "C2", {"modification": kind, "powers_w": MORE_POWER}, settings=version)
    news = g.on("06-10").crew("done", "modify", on="06-09")
    assert news == "B C2 05, A C2 06"
    assert (news["B C2 05"].date, news["B C2 05"].powers, news["A C2 06"].date) == ("06-09", MORE_POWER, "06-08")
    assert news.billing == ["contract_ended A 06-08", "contract_started B 06-09"]
    assert [tuple(event.powers_w) for event in news.of("billing")[:2]] == [POWERS, MORE_POWER]


@pytest.mark.parametrize(("change", "holder"), [(TRANSFER, STRANGER), (SUBROGATION, STRANGER), (PAPERWORK, HOLDER)])
def test_an_administrative_change_takes_effect_with_the_switch(change, holder):
    g = asked(B, "C2", change | {"when": "06-10"})
    assert g.point()["contract"]["holder"]["id"] == HOLDER
    news = g.dawn("06-10")
    assert news == "B C2 05, A C2 06"
    assert [event.holder_id for event in news.of("billing")] == [HOLDER, holder]


def test_a_reconnection_includes_the_technical_changes():
    g = cut()
    news = g.send(B, "C2", **TECHNICAL)
    assert (news, tuple(news.orders[0].powers_w)) == ("B C2 02, A C2 11, +reconnect 06-03", MORE_POWER)
    assert g.on("06-03").crew("done", "reconnect")["B C2 05"].powers == MORE_POWER


def test_a_switch_drops_its_reconnection_when_the_customer_pays():
    g = cut()
    g.send(B, "C1", when="06-18")
    paid = g.cancel(A, "B1")
    (order,) = (order for order in paid.orders if order.state == "issued")
    assert g.office("work_done", order=order.order) == "A B1 04, -reconnect"
    assert g.dawn("06-18") == "B C1 05, A C1 06"


def test_a_technical_switch_changes_its_order_when_the_point_is_cut():
    g = asked(A, "B1", {"motive": "03"})
    g.send(B, "C2", when="06-18", **TECHNICAL)
    assert g.on("06-02").crew("done", "cut") == "A B1 02, -modify, +reconnect 06-18"


def test_a_cancellation_in_the_last_instant_is_in_time():
    g = switching().on("06-17", "23:59:59")
    assert g.cancel(B, "C1") == "B C1 09, A C1 10"
    g.on("12-31")


def test_a_timer_fires_before_an_event_of_the_same_moment():
    g = switching()
    g.now = g.now.replace(day=17, hour=22, microsecond=0)  # Midnight in Madrid, with no tick before it.
    assert g.cancel(B, "C1") == "B C1 05, A C1 06, B C1 09 !43"


def test_only_a_case_of_the_sender_can_be_cancelled():
    g = switching()
    assert g.cancel(A, "C1") == "A C1 09 !D2"
    assert g.cancel(B, "C2", code=g.codes["C1"]) == "B C2 09 !D2"
    assert g.cancel(B, "C1", point=9) == "B@9 C1 09 !D2"
    assert g.cancel(B, "C1") == "B C1 09, A C1 10"
    assert g.cancel(B, "C1") == "B C1 09 !D2"


def test_a_rejected_request_cannot_be_cancelled():
    g = Grid()
    g.send(B, "C1", customer_id=STRANGER)
    assert g.cancel(B, "C1") == "B C1 09 !D2"


def test_a_point_can_switch_again_on_the_same_day():
    g = switched()
    assert g.send(C, "C1") == "C C1 02, B C1 11"
    assert g.dawn("06-03").billing == ["contract_ended B 06-02", "contract_started C 06-03"]


def test_a_case_survives_a_restart():
    g = switching()
    g.restart()
    assert g.dawn("06-18") == "B C1 05, A C1 06"
    assert (g.case("C1").status, g.case("C1").in_flight) == ("activated", False)


@pytest.mark.parametrize(("when", "plan"), [("08-15", "08-02 B3"), ("08-02", "08-02 F0")])
def test_a_switch_cannot_wait_beyond_a_suspension_s_two_months(when, plan):
    assert cut().on("07-20").send(B, "C1", when=when)["B C1 02"].plan == plan
