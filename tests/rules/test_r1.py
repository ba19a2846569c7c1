"""R1."""

import pytest

from streams.rules import engine
from tests.rules.driver import A, B, Grid
from tests.rules.openings import asked, switching

NUMBER = "CodigoReclamacionDistribuidora"


@pytest.mark.parametrize("point", [1, None])
@pytest.mark.parametrize("kind", ["01", "02", "03", "04"])
def test_any_retailer_s_claim_runs_to_its_close(point, kind, version):
    g = Grid(settings=version)
    number = g.send(B, "R1", point=point)["B R1 02"][NUMBER]
    update = g.decide("claim_update", B, "R1", point=point, kind=kind, text="Envíe la factura")["B R1 03"]
    assert (update[NUMBER], update["TipoComunicacion"]) == (number, kind)
    if kind in ("01", "04"):
        assert g.send(B, "R1 04", point=point) == ""
    closing = g.decide("claim_closed", B, "R1", point=point, result="02")["B R1 05"]
    assert (closing[NUMBER], closing["ResultadoReclamacion"]) == (number, "02")
    assert g.cancel(B, "R1", point=point) == "B R1 09 !43"
    assert g.decide("claim_closed", B, "R1", point=point, result="02") == "dead no_such_case"


def test_a_named_point_must_exist():
    assert Grid().send(A, "R1", point=9) == "A@9 R1 02 !01"


def test_only_the_sender_s_own_open_claim_makes_a_repeat():
    g = asked(A, "R1")
    first = g.codes["R1"]
    assert g.send(A, "R1") == "A R1 02 !84"
    others = g.send(A, "R1", comment="Otro asunto")["A R1 02"], g.send(B, "R1")["B R1 02"]
    assert len({claim[NUMBER] for claim in others} - {None}) == 2
    assert g.cancel(A, "R1", code=first) == "A R1 09"
    assert g.send(A, "R1") == "A R1 02"


def test_an_unknown_claim():
    g = asked(A, "R1")
    assert g.cancel(B, "R1") == "B R1 09 !G3"
    assert g.send(B, "R1 04") == "dead no_such_case"
    assert g.decide("claim_update", B, "R1", kind="02") == "dead no_such_case"


def test_a_claim_blocks_nothing_and_outlives_the_contract():
    g = asked(A, "R1")
    assert g.send(B, "C1") == "B C1 02, A C1 11"
    assert g.dawn("06-02") == "B C1 05, A C1 06"
    assert g.decide("claim_closed", A, "R1", result="01") == "A R1 05"
    assert switching().send(A, "R1") == "A R1 02"


def test_deadlines_that_fall_together_take_one_decision(monkeypatch):
    g, decisions, decide = Grid(), [], engine.decide
    for number in range(30):
        g.send(f"{1100 + number}", "R1")
    monkeypatch.setattr(engine, "decide", lambda *given: decisions.append(given) or decide(*given))
    assert [alert.split()[0] for alert in g.run("07-31").alerts] == ["at_risk"] * 30 + ["breached"] * 30
    assert len(decisions) == 2
