"""The date on which a supply's essential status last changed."""

import pytest

from tests.rules.driver import B, Grid, day
from tests.rules.openings import asked


@pytest.mark.parametrize(("electrodependent", "code"), [(False, "01"), (False, "02"), (True, "01"), (True, "02")])
def test_a_c1_does_not_move_the_date_of_an_essential_status(electrodependent, code):
    g = Grid(essential=True)
    g.register(
        contract=g.point()["contract"] | {"essential_changed_on": "2020-02-03", "electrodependent": electrodependent}
    )
    g.send(B, "C1", essential=code)
    message = g.run("06-02")["B C1 05"]
    assert message["FechaUltimoMovimientoIndEsencial"] == "2020-02-03"
    assert message["IndEsencial"] == ("01" if electrodependent else code)


def test_a_c1_that_brings_the_status_brings_its_date():
    g = asked(
        B, "C1", {"essential": "02", "xml": {"DatosSolicitud/FechaUltimoMovimientoIndEsencial": day("2020-02-03")}}
    )
    assert g.run("06-02")["B C1 05"]["FechaUltimoMovimientoIndEsencial"] == "2020-02-03"
