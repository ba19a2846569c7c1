"""P0."""

from tests.rules.driver import HOLDER, STRANGER, A, B, Grid
from tests.rules.openings import asked, cut, switching


def test_unknown_and_protected_points(version):
    assert Grid(settings=version).send(A, "P0", point=9) == "A@9 P0 02 !01"
    assert Grid(settings=version, protected=True).send(A, "P0") == "A P0 02 !E5"


def test_only_the_current_retailer_sees_the_customer():
    g = switching()
    assert g.send(A, "P0")["A P0 02"]["Cliente/IdCliente/Identificador"] == HOLDER
    assert HOLDER.encode() not in g.send(B, "P0", check_holder=True)["B P0 02"].reply.xml
    g.dawn("06-18")
    assert g.send(A, "P0")["A P0 02"].all("Cliente") == []


def test_an_id_is_compared_loosely():
    g, result = Grid(), "ResultadoValidacionCliente"
    assert g.send(B, "P0", check_holder=True, customer_id=HOLDER[1:].lower())["B P0 02"][result] == "S"
    assert g.send(B, "P0", check_holder=True, customer_id=STRANGER)["B P0 02"][result] == "N"
    assert g.send(B, "P0")["B P0 02"][result] is None


def test_the_state_of_the_point():
    def state(g):
        answer = g.send(B, "P0")["B P0 02"]
        return answer["EnVigor"], answer["ExisteSolicitudEnCurso"]

    assert state(Grid(contract=None)) == ("N", "N")
    assert state(asked(A, "R1")) == ("S", "N")
    assert state(switching()) == state(cut()) == ("S", "S")
