"""What each case owes, by table 103, and the terms that billing gets with a change."""

import pytest

from tests.rules.driver import CAU, COR, MORE_POWER, POWERS, A, B, Grid
from tests.rules.openings import TECHNICAL, TRANSFER, asked, certificate, connecting, cut, panels, switched, switching

RIGHTS = {"access_w": 4600, "extension_w": 9200}


def done(g, action="modify"):
    return g.on("06-02").crew("done", action)


@pytest.mark.parametrize(
    ("rights", "charges"),
    [
        (RIGHTS, ["A 03 1150", "A 08"]),
        ({"access_w": 6900, "extension_w": 9200}, ["A 08"]),
        ({"access_w": 2300}, ["A 03 2450", "A 08"]),  # The contract shows that it held 3,300.
        ({"extension_w": 9200}, ["A 08"]),
        (None, ["A 08"]),
    ],
)
def test_a_rise_owes_access_above_the_rights_that_are_known(rights, charges):
    news = done(asked(A, "M1", TECHNICAL, rights=rights))
    assert news.charges == charges
    assert {(str(each.on), each.case) for each in news.of("billing")} == {("2026-06-02", news.orders[0].case)}


def test_what_is_owed_goes_by_the_rights_held_at_activation():
    g = asked(A, "M1", TECHNICAL, rights={"access_w": 4600, "extension_w": 9200, "expires_on": "2026-06-01"})
    assert done(g).charges == ["A 02 2450", "A 03 2450", "A 08"]
    assert g.point()["rights"] == {"access_w": 5750, "extension_w": 5750}


def test_no_extension_is_owed_where_the_applicant_pays_for_the_works():
    rights = {"access_w": 90_000, "extension_w": 120_000, "expires_on": "2026-06-01"}
    wishes = {"modification": "N", "tariff": "019", "powers_w": (110_000,) * 6}
    g = asked(A, "M1", wishes, rights=rights, voltage="06", tariff="019", powers_w=(90_000,) * 6, max_power_w=None)
    assert done(g).charges == ["A 03 20000", "A 08"]


def test_a_first_contract_owes_access_and_connection():
    assert done(connecting(rights={"extension_w": 9200}), "connect").charges == ["B 03 3300", "B 04"]
    assert done(connecting(), "connect").charges == ["B 04"]


def test_a_new_contract_within_the_last_ones_rights_owes_only_connection():
    g = Grid(rights=RIGHTS)
    g.office("contract_closed", motive="04")
    g.send(B, "A3", powers_w=POWERS)
    assert done(g, "connect").charges == ["B 04"]


def test_a_temporary_contract_owes_no_access_and_gains_none():
    wishes = {"powers_w": POWERS, "contract_type": "02", "ends_on": "08-01"}
    g = asked(B, "A3", wishes, contract=None, rights={"extension_w": 9200})
    assert done(g, "connect").charges == ["B 04"]
    assert "access_w" not in g.point()["rights"]


def test_a_switch_and_a_new_holder_are_free_but_a_c2s_changes_are_not():
    assert switching(rights=RIGHTS).run("06-18").charges == []
    assert asked(A, "M1", TRANSFER, rights=RIGHTS).run("06-02").charges == []
    assert switched("C2", TECHNICAL, rights=RIGHTS).history.charges == ["B 03 1150", "B 08"]


@pytest.mark.parametrize(
    ("papers", "xml", "charges"),
    [(None, None, ["A 05", "A 08"]), ({"power_w": 5750}, None, ["A 08"]), (None, certificate(9200), ["A 08"])],
)
def test_verifying_is_free_up_to_the_certificates_power(papers, xml, charges):
    g = asked(A, "M1", TECHNICAL | {"xml": xml}, starts_on="1990-01-01", certificate=papers)
    assert done(g).charges == charges


def test_a_reconnection_after_payment_is_charged():
    g = cut()
    g.cancel(A, "B1")
    news = g.crew("done", "reconnect")
    assert (news.charges, news.billing[-1]) == (["A 13"], "reconnection_fee A 06-02")


def test_a_waived_concept_is_waived_for_all_and_the_rights_still_follow():
    g = asked(A, "M1", TECHNICAL, rights=RIGHTS, settings={"waived_charges": ["03"]})
    assert (done(g).charges, g.point()["rights"]["access_w"]) == (["A 08"], 5750)
    g = cut(settings={"waived_charges": ["13"]})
    g.cancel(A, "B1")
    assert [each.kind for each in g.crew("done", "reconnect").of("billing")] == ["supply_restored"]


@pytest.mark.parametrize(("asker", "other", "motive"), [(B, A, "01"), (A, B, "03")])
def test_a_reversal_is_billed_to_the_retailer_that_wrongly_won_the_point(asker, other, motive):
    g = switched()
    g.send(asker, "E2", undoes="C1", motive=motive)
    g.send(other, "E2 15")
    assert g.run("06-03").charges == ["B 19"]


def test_a_reversals_work_takes_the_codes_that_may_not_be_passed_on():
    g = switched("C2", {"modification": "N", "powers_w": (2300, 2300)}, rights={"access_w": 3300, "extension_w": 3300})
    g.register(retailer=B, powers_w=(2300, 2300), rights={"access_w": 2300, "extension_w": 2300})
    g.send(B, "E2", undoes="C2", motive="01")
    g.send(A, "E2 15")
    assert g.on("06-03").crew("done", "modify").charges == ["B 88 1000", "B 89 1000", "B 91", "B 19"]


def test_a_reversal_through_the_reference_retailer_is_billed_alike():
    g = switched()
    g.send(B, "E2", undoes="C1", motive="01")
    g.send(A, "E2 15", refusal="J1")
    news = g.run("07-01")
    assert (news.charges, g.point()["contract"]["retailer"]) == (["B 19"], COR)


def test_a_withdrawal_from_a_switch_that_has_activated_is_a_reversal():
    g = switched()
    g.send(B, "E1", undoes="C1")
    assert g.run("06-03").charges == ["B 19"]


def test_a_change_carries_the_terms_before_and_after():
    news = done(asked(A, "M1", TECHNICAL | {"xml": panels(collective="N", PotInstaladaGen=4000)}))
    event = news.of("billing")[0]
    assert (event.kind, event.before.powers_w, event.after.powers_w) == ("contract_changed", [*POWERS], [*MORE_POWER])
    (own,) = event.after.self_consumption
    assert (event.before.self_consumption, own.cau, own.type, own.generators_w) == ([], CAU, "12", [4000])
