"""W1."""

import pytest

from tests.rules.driver import A, B, Grid, entry

LARGE = {"tariff": "019", "powers_w": [15_001] * 6}


@pytest.mark.parametrize(
    ("sender", "point", "read_on", "readings", "code"),
    [
        (B, LARGE, "05-20", [100_000], "!72"),
        (A, {"contract": None}, "05-20", [100_000], "!72"),
        (A, LARGE, "05-20", [100_000], "!73"),
        (A, LARGE | {"several_contracts": True}, "05-20", [100_000], "!71"),
        (A, {"metering_points": [{"devices": [{"serial": "2"}]}]}, "05-20", [100_000], "!74"),
        (A, {"contract": entry()["contract"] | {"power_control": "2"}}, "05-20", [100_000], "!80"),
        (A, {}, "05-20", [100_000], "!75"),
        (A, {}, "05-20", [900, 900, 900], "!75"),
        (A, {"metering_points": [{"devices": [{"kind": "TI"}]}]}, "05-20", [1, 100_000], "!76"),
        (A, {}, "05-20", [1, 100_000], "!76"),
        (A, {}, "05-20", [1, 1], "!79"),
        (A, {}, "05-21", [900, 799], "!77"),
        (A, {}, "05-21", [800, 859], "!78"),
    ],
)
def test_the_checks_in_order(sender, point, read_on, readings, code):
    (line,) = Grid(**point).send(sender, "W1", read_on=read_on, readings=readings).lines
    assert line.endswith(f"W1 02 {code}")


def test_an_unknown_point_has_no_contract():
    assert Grid().send(A, "W1", point=9, readings=[1]) == "A@9 W1 02 !72"


def test_an_accepted_reading_is_billed_and_becomes_the_last(version):
    g = Grid(settings=version, powers_w=[15_000] * 2)
    news = g.send(A, "W1", read_on="05-28", readings=[700, 5_000])
    assert (news, news.billing) == ("A W1 02", ["self_reading A 05-28"])
    assert [reading.value for reading in news.of("billing")[0].readings] == [700, 5_000]
    assert g.send(A, "W1", read_on="05-28", readings=[701, 5_001]) == "A W1 02 !79"
    assert g.send(A, "W1", readings=[701, 799]) == "A W1 02 !77"


def test_the_distributor_s_readings_keep_the_last_one_current():
    g = Grid()
    assert g.office("meter_reading", read_on="05-31", readings={"AE": {"91": 750, "92": 850}}) == ""
    g.office("meter_reading", read_on="05-25", readings={"AE": {"91": 710, "92": 810}})
    assert g.send(A, "W1", readings=[749, 900]) == "A W1 02 !77"
    g.send(B, "C1")
    for event in g.dawn("06-02").of("billing"):
        assert (str(event.read_on), [reading.value for reading in event.readings]) == ("2026-05-31", [750, 850])


def test_up_to_twice_what_the_power_could_deliver():
    assert Grid().send(A, "W1", read_on="05-21", readings=[800, 858]) == "A W1 02"  # 3.3 kW give 79.2 kWh a day.


def test_a_register_given_twice():
    g = Grid(meter=None)
    assert g.receive(A, g.xml(A, "W1", readings=[1, 2]).replace(b">92<", b">91<")) == "A W1 02 !75"


def test_nothing_is_refused_for_a_meter_that_is_not_known():
    g = Grid(meter=None)
    assert g.send(A, "W1", readings=[50_000]) == "A W1 02"
    assert g.on("06-02").send(A, "W1", readings=[40_000, 1]) == "A W1 02"


def test_only_a_real_reading_is_a_floor():
    g = Grid()
    g.office("meter_reading", read_on="05-25", readings={"AE": {"91": 900, "92": 900}}, source="40")
    assert g.send(A, "W1", read_on="05-26", readings=[800, 850]) == "A W1 02"
    g.restart()
    assert g.send(A, "W1", read_on="05-27", readings=[750, 850]) == "A W1 02"
    assert g.send(A, "W1", read_on="05-28", readings=[699, 850]) == "A W1 02 !77"
    g.office("meter_reading", read_on="05-24", readings={"AE": {"91": 720}})  # Real, partial and late.
    assert g.send(A, "W1", read_on="05-28", readings=[719, 850]) == "A W1 02 !77"
    assert g.send(A, "W1", read_on="05-28", readings=[720, 800]) == "A W1 02"


def test_the_registers_of_an_earlier_tariff_are_not_asked_for():
    g = Grid(meter={"read_on": "2026-05-01", "readings": {"AE": {"A1": 5, "A6": 5}}})
    g.office("meter_reading", read_on="05-20", readings={"AE": {"91": 1, "92": 1}})
    assert g.send(A, "W1", readings=[2, 2]) == "A W1 02"


def held():
    g = Grid(settings={"review": ["W1"]})
    news = g.send(A, "W1", readings=[750, 850])
    assert (news, news.billing, g.case("W1").status) == ("", [], "held")
    g.restart()
    return g


def test_a_held_reading_is_billed_once_it_is_approved():
    g = held()
    assert g.run("06-09").alerts == ["at_risk answer 06-08", "breached answer 06-09"]
    news = g.decide("approve", A, "W1")
    assert (news, news.billing, g.case("W1").in_flight) == ("A W1 02", ["self_reading A 06-01"], False)
    assert g.decide("approve", A, "W1") == "dead no_such_case"


@pytest.mark.parametrize("event", ["reject", "close_case"])
def test_the_back_office_gives_any_reason_of_w1(event):
    g = held()
    assert g.decide(event, A, "W1", reason="99") == "dead invalid"
    news = g.decide(event, A, "W1", reason="70")
    assert (news, news.billing, g.case("W1").status) == ("A W1 02 !70", [], "rejected")


def test_an_approval_checks_again():
    g = held()
    g.send(B, "C1")
    g.dawn("06-02")
    assert g.decide("approve", A, "W1") == "A W1 02 !72"
