"""A second import."""

import pytest

from tests.connectors.inputs import NEW, OLD, cups, supply_point
from tests.register.distributor import contract
from tests.register.samples import home, sips

CODE = "202600000001"
SHARING = {"cau": f"{cups(1)}0FA000", "type": "12", "subsection": "21"}


@pytest.mark.parametrize(
    "cells", [{}, {"codigoComercializadorVigente": NEW}, {"idTitular": "00000002W"}], ids=["same", "retailer", "holder"]
)
def test_sips_takes_away_nothing_that_it_does_not_know(live, cells):
    protected = contract(OLD, code="77", no_cut="83", essential=True, self_consumption=SHARING)
    live.load(supply_point(1, cups=f"{cups(1)}0F", contract=protected))
    before = live.point
    live.load(sips(home(**cells)))
    after = live.point
    assert (after.contract.powers_w, after.address.street) == ((4600, 5750), "Peñalara")
    assert after.contract.retailer == cells.get("codigoComercializadorVigente", OLD)
    assert (after.contract.no_cut, after.contract.essential) == ("83", True)
    assert after.contract.self_consumption == before.contract.self_consumption
    assert (after.cups, after.meter, after.reading_day) == (before.cups, before.meter, 15)


def test_json_lifts_a_protection_by_naming_it(live):
    live.load(supply_point(1, contract=contract(OLD, no_cut="83", essential=True)))
    live.load(supply_point(1, contract=contract(OLD, no_cut=None, essential=False)))
    assert (live.point.contract.no_cut, live.point.contract.essential) == (None, False)


def test_a_switch_outlives_imports_before_and_after_its_activation(live):
    live.load(sips(home()))
    assert live.receive(NEW, "C1 01", CODE) == [f"{NEW} C1 02", f"{OLD} C1 11"]
    assert live.load(sips(home(viaPS="Nueva"))) == live.load(sips(home(codigoComercializadorVigente="0000"))) == []
    assert live.until(3, 3) == [f"{NEW} C1 05", f"{OLD} C1 06"]
    won = live.point.contract
    assert live.load(sips(home())) == live.load(sips(home(codigoComercializadorVigente=NEW))) == []
    assert live.point.contract == won
    assert [alert.detail[:19] for alert in live.site.read("alerts")] == ["an import disagrees"] * 2


def test_a_file_from_before_two_modifications_undoes_neither(live):
    live.load(sips(home()))
    live.receive(OLD, "M1 01", CODE, modification="S", administrative="T", customer_id="00000002W")
    live.until(3, 3)
    live.receive(OLD, "M1 01", "202600000002", modification="N", powers_w=[6900, 6900], customer_id="00000002W")
    live.until(3, 4)
    assert live.office("work_done", action="modify") == [f"{OLD} M1 05"]
    live.load(sips(home()))
    assert (live.point.contract.holder.id, live.point.contract.powers_w) == ("00000002W", (6900, 6900))


def test_an_import_that_protects_a_supply_calls_off_its_cut(live):
    live.load(sips(home()))
    live.receive(OLD, "B1 01", CODE, motive="03")
    assert list(live.open_orders.values()) == ["cut"]
    assert live.load(sips(home(suministroEsencial="S"))) == [f"{OLD} B1 07 32"]
    assert live.open_orders == {}


def test_an_older_reading_does_not_replace_a_newer_one(live):
    live.load(supply_point(1))
    live.office("meter_reading", read_on="2026-03-01", readings={"AE": {"91": 1100, "92": 1100, "93": 1100}})
    live.load(supply_point(1))
    assert live.point.meter.readings["AE"]["91"] == 1100
