"""The checks on C1, C2, M1, A3 and B1. Where a request has two faults, the test names the one that comes first."""

import pytest

from tests.rules.driver import COR, HOLDER, MISTYPED, MORE_POWER, POWERS, STRANGER, A, B, C, Grid
from tests.rules.openings import (
    OWN_NAME,
    PAPERWORK,
    SUBROGATION,
    TECHNICAL,
    TRANSFER,
    answer,
    asked,
    connecting,
    cut,
    ending,
    switching,
)

REQUESTS = {"C1": {}, "C2": PAPERWORK, "M1": PAPERWORK, "A3": {"powers_w": POWERS}, "B1": {"motive": "01"}}
HIGH = {"voltage": "17", "tariff": "020", "powers_w": [50_000] * 6, "max_power_w": 100_000}


@pytest.mark.parametrize("process", REQUESTS)
def test_an_unknown_point_comes_first(process):
    g = Grid()
    g.disqualify(B, "06-25")
    assert answer(g, B, process, point=9, customer_id=MISTYPED, **REQUESTS[process]) == "!01"


@pytest.mark.parametrize("process", ["C1", "C2", "A3"])
@pytest.mark.parametrize("point", [{}, {"contract": None}])
def test_disqualification_comes_before_the_contract(process, point):
    g = Grid(**point)
    g.disqualify(B, "06-25")
    assert answer(g, B, process, **REQUESTS[process]) == "!70"
    g.reinstate(B)
    assert answer(g, B, process, **REQUESTS[process]) != "!70"


def test_a_new_contract_needs_a_free_point():
    assert answer(Grid(), B, "A3", powers_w=POWERS, customer_id=MISTYPED) == "!21"
    assert answer(connecting(), C, "A3", powers_w=POWERS, customer_id=MISTYPED) == "!37"


@pytest.mark.parametrize("process", ["C1", "C2", "M1", "B1"])
def test_the_others_need_a_contract(process):
    assert answer(connecting(), C, process, customer_id=MISTYPED, **REQUESTS[process]) == "!02"


@pytest.mark.parametrize(("sender", "process"), [(A, "C1"), (A, "C2"), (B, "M1"), (B, "B1")])
def test_the_wrong_retailer_comes_before_the_id(sender, process):
    assert answer(Grid(), sender, process, customer_id=MISTYPED, **REQUESTS[process]) == "!11"


def test_the_reference_retailer_cannot_pass_a_point_to_itself():
    assert answer(Grid(retailer=COR), COR, "B1", motive="02") == "!11"
    assert answer(Grid(retailer=COR), COR, "B1", motive="01") == "accepted"


@pytest.mark.parametrize(
    ("holder", "id_type", "written", "expected"),
    [
        ("00000815X", "NI", "00000815X", "accepted"),
        ("00000815X", "NI", "0000815x", "accepted"),
        ("00000815X", "NI", "00 000 815-X", "accepted"),
        ("815-x", "NI", "00000815X", "accepted"),
        ("00000815X", "NI", "00000815Y", "!36"),
        ("00000815X", "NI", HOLDER, "!03"),
        ("X1234567L", "NE", "x-1234567-l", "accepted"),
        ("X1234567L", "NE", "X1234567A", "!36"),
        ("B12345674", "NI", "b12345674", "accepted"),
        ("B12345674", "NI", "B12345670", "!36"),
        ("PAX123456", "PS", "pax123456", "accepted"),
        ("PAX123456", "PS", "PAX123457", "!03"),
    ],
)
def test_ids(holder, id_type, written, expected):
    g = Grid(holder={"id": holder, "id_type": id_type})
    assert answer(g, B, "C1", customer_id=written, id_type=id_type) == expected


@pytest.mark.parametrize(("sender", "process"), [(B, "C2"), (A, "M1")])
@pytest.mark.parametrize(
    ("kind", "customer", "expected"),
    [
        ("T", STRANGER, "accepted"),
        ("S", STRANGER, "accepted"),
        ("C", STRANGER, "accepted"),
        ("C", HOLDER, "accepted"),
        ("D", STRANGER, "accepted"),
        (None, STRANGER, "!56"),
        (None, HOLDER, "!56"),
        ("A", STRANGER, "!03"),
        ("T", HOLDER, "!55"),
        ("S", HOLDER[1:].lower(), "!55"),
        ("T", MISTYPED, "!36"),
    ],
)
def test_who_may_name_another_holder(sender, process, kind, customer, expected):
    assert (
        answer(Grid(), sender, process, modification="S", administrative=kind, customer_id=customer, xml=OWN_NAME)
        == expected
    )


def test_the_holder_comes_before_the_date():
    assert answer(Grid(), B, "C1", customer_id=STRANGER, when="F") == "!03"
    assert answer(Grid(), A, "B1", motive="01", customer_id=STRANGER, when="F") == "!03"
    assert answer(Grid(), A, "M1", customer_id=HOLDER, when="F", **SUBROGATION) == "!55"


@pytest.mark.parametrize(("sender", "process"), [(B, "C1"), (B, "C2"), (A, "M1"), (A, "B1"), (B, "A3")])
@pytest.mark.parametrize(
    ("when", "expected"),
    [("F", "!85"), ("05-31", "!46"), ("06-01", "accepted"), ("07-01", "accepted"), ("07-02", "!C5")],
)
def test_fixed_dates(sender, process, when, expected):
    g = Grid(contract=None) if process == "A3" else Grid()
    assert answer(g, sender, process, when=when, **REQUESTS[process]) == expected


def test_the_date_comes_before_the_technical_checks_and_they_before_concurrency():
    g = switching()
    assert answer(g, C, "C2", modification="N", powers_w=(9900, 9900), when="05-31") == "!46"
    assert answer(g, C, "C2", modification="N", powers_w=(9900, 9900)) == "!14"
    assert answer(g, C, "C2", **TECHNICAL) == "!38"


@pytest.mark.parametrize(("sender", "process"), [(B, "C2"), (A, "M1"), (B, "A3")])
@pytest.mark.parametrize(
    ("point", "terms", "expected"),
    [
        ({}, {"tariff": "020", "powers_w": [1000]}, "!17"),
        (HIGH, {"tariff": "018", "powers_w": [1000]}, "!17"),
        (HIGH, {"tariff": "019", "powers_w": [20_000] * 6}, "!17"),
        ({}, {"powers_w": [4000]}, "!52"),
        ({}, {"powers_w": [6, 5, 4, 3, 2, 1]}, "!52"),
        ({}, {"powers_w": [4000, 15_001]}, "!52"),
        ({}, {"tariff": "019", "powers_w": [20_000] * 2}, "!52"),
        ({}, {"tariff": "019", "powers_w": [15_000] * 6}, "!52"),
        (HIGH, {"tariff": "020", "powers_w": [20_000] * 5}, "!52"),
        ({}, {"tariff": "019", "powers_w": [20_000] * 5 + [19_999]}, "!15"),
        ({}, {"powers_w": [9200, 4000]}, "accepted"),
        ({"max_power_w": 20_000}, {"powers_w": [15_000] * 2}, "accepted"),
        ({"max_power_w": 20_000, "voltage": "06"}, {"tariff": "019", "powers_w": [9000] * 5 + [15_001]}, "accepted"),
        ({}, {"powers_w": [4000, 9201], "contract_type": "02"}, "!14"),
        (HIGH, {"tariff": "020", "powers_w": [100_001] * 6, "contract_type": "02"}, "!A9"),
        (HIGH, {"tariff": "020", "powers_w": [100_000] * 6}, "accepted"),
        *(({}, {"powers_w": MORE_POWER, "contract_type": kind}, "!08") for kind in ("02", "03", "09", "10")),
        ({}, {"powers_w": MORE_POWER, "contract_type": "02", "ends_on": "06-01"}, "!08"),
        ({}, {"powers_w": MORE_POWER, "contract_type": "02", "ends_on": "06-02"}, "accepted"),
        ({}, {"powers_w": MORE_POWER, "contract_type": "07"}, "accepted"),
        ({}, {"powers_w": MORE_POWER, "contract_type": "03", "ends_on": "2027-06-01"}, "accepted"),
        ({}, {"powers_w": MORE_POWER, "contract_type": "03", "ends_on": "2027-06-02"}, "!08"),
        ({}, {"powers_w": MORE_POWER, "contract_type": "10", "ends_on": "2027-06-02"}, "accepted"),
        ({}, {"powers_w": MORE_POWER, "contract_type": "08"}, "!85"),
        (HIGH | {"voltage": "30"}, {"tariff": "021", "powers_w": [60_000] * 6}, "!17"),
        (HIGH | {"voltage": "31"}, {"tariff": "020", "powers_w": [60_000] * 6}, "!17"),
        (HIGH | {"voltage": "35"}, {"tariff": "026", "powers_w": [60_000] * 6}, "accepted"),
        (HIGH | {"voltage": "37"}, {"tariff": "022", "powers_w": [60_000] * 6}, "accepted"),
        (HIGH | {"voltage": "37"}, {"tariff": "023", "powers_w": [60_000] * 6}, "!17"),
        ({"voltage": "99"}, {"powers_w": MORE_POWER}, "accepted"),
        ({"voltage": "99"}, {"powers_w": [9300] * 2}, "!14"),
        ({}, {"powers_w": MORE_POWER, "voltage": "02"}, "!D4"),
        ({}, {"powers_w": MORE_POWER, "xml": {"DatosSolicitud/CNAE": "0000"}}, "!23"),
    ],
)
def test_technical_checks(sender, process, point, terms, expected):
    g = Grid(**point, **{"contract": None} if process == "A3" else {})
    assert answer(g, sender, process, modification="N", **terms) == expected


@pytest.mark.parametrize(("sender", "process"), [(B, "C2"), (A, "M1")])
def test_only_technical_types_need_the_terms(sender, process):
    assert answer(Grid(), sender, process, modification="N") == "!85"
    assert answer(Grid(), sender, process, modification="A", administrative="A") == "!85"
    assert answer(Grid(), sender, process, **PAPERWORK) == "accepted"


def test_only_an_m1_of_type_n_must_change_something():
    lately = {"powers_changed_on": "2026-05-01"}
    assert answer(Grid(**lately), A, "M1", modification="N", powers_w=POWERS) == "!J4"
    assert answer(Grid(**lately), A, "M1", modification="A", administrative="A", powers_w=POWERS) == "accepted"
    assert answer(Grid(**lately), B, "C2", modification="N", powers_w=POWERS) == "accepted"
    assert answer(Grid(**lately), A, "M1", modification="N", powers_w=POWERS, voltage="05") == "accepted"


def test_a_holder_changes_the_powers_once_in_twelve_months():
    g = asked(A, "M1", TECHNICAL)
    g.on("06-02").crew("done", "modify")
    assert answer(g.on("2027-06-01"), A, "M1", modification="N", powers_w=POWERS) == "!65"
    assert answer(g, B, "C2", modification="N", powers_w=POWERS) == "!65"
    assert answer(g.on("2027-06-02"), A, "M1", modification="N", powers_w=POWERS) == "accepted"


def test_the_twelve_months_follow_the_holder_and_not_the_retailer():
    lately = {"powers_changed_on": "2026-05-01"}
    assert answer(Grid(**lately), A, "M1", modification="A", administrative="T", powers_w=MORE_POWER) == "accepted"
    g = asked(B, "C1", **lately)
    g.run("06-02")
    assert answer(g, B, "M1", **TECHNICAL) == "!65"
    g.send(B, "M1", **SUBROGATION)
    assert answer(g, B, "M1", customer_id=STRANGER, **TECHNICAL) == "accepted"


@pytest.mark.parametrize("motive", ["03", "04"])
@pytest.mark.parametrize(
    ("point", "expected"),
    [
        ({"essential": True, "no_cut": "83"}, "!32"),
        ({"no_cut": "83"}, "!83"),
        ({"no_cut": "34"}, "!34"),
        ({"no_cut": "G4"}, "!G4"),
    ],
)
def test_protected_supplies_are_not_cut_for_non_payment(motive, point, expected):
    assert answer(Grid(**point), A, "B1", motive=motive) == expected
    assert answer(Grid(**point), A, "B1", motive="01") == "accepted"
    assert answer(switching(**point), A, "B1", motive=motive) == "!38"


@pytest.mark.parametrize("process", ["C1", "C2"])
def test_a_conditional_switch(process):
    wary = REQUESTS[process] | {"despite_non_payment": False, "despite_social_bonus": False}
    both = cut()
    assert answer(both, B, process, **wary) == "!B7"
    both.send(A, "B1", motive="04")
    assert answer(both, B, process, **wary) == "!B8"
    assert answer(ending("03"), B, process, **wary) == "!B7"
    assert answer(ending("01"), B, process, **wary) == "accepted"
    assert answer(Grid(social_bonus=True), B, process, **wary) == "!D1"
    assert answer(switching(social_bonus=True), C, process, **wary) == "!38"


def test_started_work_comes_before_the_switch_s_own_condition():
    g = ending("04")
    g.crew("started", "disconnect")
    assert answer(g, B, "C1", despite_non_payment=False) == "!B9"


@pytest.mark.parametrize("change", [TRANSFER, SUBROGATION])
def test_a_new_holder_has_no_social_bonus_to_lose(change):
    assert answer(Grid(social_bonus=True), B, "C2", despite_social_bonus=False, **change) == "accepted"
