"""R1."""

import re

import pytest

from schemas import claim_subtypes
from streams.rules import engine
from tests.rules.driver import HOLDER, MISTYPED, STRANGER, A, B, C, Grid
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


def without(xml, element):
    return re.sub(f"<{element}>.*?</{element}>".encode(), b"", xml, flags=re.DOTALL)


@pytest.mark.parametrize(
    ("sender", "point", "wishes", "answer"),
    [
        (C, {}, {"claim_subtype": "003", "customer_id": MISTYPED}, " !36"),
        (C, {}, {"claim_subtype": "003", "customer_id": STRANGER}, " !03"),
        (A, {"former_holders": [STRANGER]}, {"customer_id": STRANGER}, ""),
        (A, {"holder": {"id": MISTYPED}}, {"customer_id": STRANGER}, ""),
        (A, {"contract": None}, {"claim_subtype": "003", "customer_id": STRANGER}, ""),
        (C, {}, {"claim_subtype": "003"}, " !11"),
        (C, {}, {"claim_subtype": "007"}, ""),
        (C, {"former_retailers": [C]}, {"claim_subtype": "003"}, ""),
        (A, {}, {"claim_type": "03", "claim_subtype": "009"}, " !85"),
        (A, {}, {"claim_subtype": "035", "reference": "ninguna"}, " !G3"),
        (A, {"connection_dossiers": [{"number": "7"}]}, {"claim_subtype": "030", "reference": "8"}, " !86"),
        (A, {"connection_dossiers": [{"number": "7"}]}, {"claim_subtype": "030", "reference": "007"}, ""),
        (A, {"fraud_dossiers": []}, {"claim_subtype": "057"}, " !C9"),
        (A, {"has_had_curve": False}, {"claim_subtype": "047"}, " !88"),
    ],
)
def test_the_checks_in_order(sender, point, wishes, answer):
    (line,) = Grid(**point).send(sender, "R1", **wishes).lines
    assert line.endswith(f"R1 02{answer}")


def test_former_holders_and_retailers_may_claim_and_so_may_an_applicant():
    g = asked(B, "C2", {"modification": "S", "administrative": "T"})
    assert g.send(B, "R1", customer_id=STRANGER) == "B R1 02"
    g.run("06-02")
    assert g.send(A, "R1", claim_subtype="003", customer_id=HOLDER) == "A R1 02"
    g.run("2027-08-01")  # By now the holder is forgotten, which is no reason to refuse.
    assert g.send(A, "R1", claim_subtype="009", customer_id=HOLDER) == "A R1 02"


def test_every_subtype_needs_its_own_fields():
    g = Grid()
    for subtype, needs in claim_subtypes.NEEDS.items():
        for element in set(needs) - {"Telefono"} if subtype in ("001", "036", "076") else needs[-1:]:
            if element != "Telefono":
                (reply,) = g.receive(A, without(g.xml(A, "R1", claim_subtype=subtype), element)).messages
                assert (reply.reason, f'"{element}"' in reply["Comentarios"]) == ("85", True)
        assert g.send(A, "R1", claim_subtype=subtype) == "A R1 02"
        assert g.cancel(A, "R1") == "A R1 09"
    assert g.receive(A, without(g.xml(A, "R1", claim_subtype="003"), "Contacto")) == "A R1 02 !85"


def test_work_that_cannot_be_undone_bars_a_cancellation():
    g = asked(A, "R1")
    g.decide("claim_update", A, "R1", kind="02", irreversible=True)
    g.decide("claim_update", A, "R1", kind="02")
    assert g.cancel(A, "R1") == "A R1 09 !42"
    assert g.decide("claim_closed", A, "R1", result="01") == "A R1 05"


def held(point=1):
    g = Grid(settings={"review": ["R1", "M1"]})
    assert g.send(A, "R1", point=point) == ""
    assert (g.case("R1").status, [each.name for each in g.case("R1").deadlines]) == ("held", ["answer"])
    g.restart()
    return g


@pytest.mark.parametrize("point", [1, None])
def test_a_held_claim_waits_for_approval(point):
    g = held(point)
    assert g.decide("claim_closed", A, "R1", point=point, result="01") == "dead no_such_case"
    assert g.decide("approve", A, "R1", point=point)["A R1 02"][NUMBER]
    assert [each.name for each in g.case("R1").deadlines] == ["claim_resolution"]
    assert g.decide("reject", A, "R1", point=point, reason="87") == "dead no_such_case"
    assert g.decide("close_case", A, "R1", point=point, reason="87") == "dead invalid"
    assert g.decide("claim_closed", A, "R1", point=point, result="01") == "A R1 05"


@pytest.mark.parametrize(("event", "code"), [("reject", "87"), ("reject", "G3"), ("close_case", "70")])
def test_the_back_office_gives_any_reason_of_r1(event, code):
    g = held()
    assert g.decide(event, A, "R1", reason="99") == "dead invalid"
    assert g.decide(event, A, "R1", reason=code) == f"A R1 02 !{code}"
    assert (g.case("R1").status, g.cancel(A, "R1")) == ("rejected", "A R1 09 !G3")


def test_a_held_claim_can_be_cancelled():
    assert held().cancel(A, "R1") == "A R1 09"


def test_a_code_that_a_request_shares_with_a_claim_names_the_request():
    g = held()
    g.send(A, "M1", code=g.codes["R1"], modification="S", administrative="S")
    assert g.decide("reject", A, "R1", reason="36") == "A M1 02 !36"
    assert g.decide("reject", A, "R1", reason="36") == "A R1 02 !36"


def test_a_closure_gives_its_detailed_result(version):
    g = asked(A, "R1", settings=version)
    for wrong in ("0020101", "0019999"):
        assert g.decide("claim_closed", A, "R1", result="01", detail=wrong) == "dead invalid"
    assert g.decide("claim_closed", A, "R1", result="01", detail="0010101")["A R1 05"]["DetalleResultado"] == "0010101"


def test_the_details_on_offer_are_table_73_s_and_can_be_sent():
    g = asked(A, "R1", {"claim_subtype": "083"})
    details = g.config.formats().claim_details
    for version, count in (("3.0", 447), ("3.1", 453)):
        texts = [text for subtype in claim_subtypes.TYPE_OF for text in details(version, subtype).values()]
        assert (len(texts), all(texts)) == (count, True)
    assert "0830101" in details("3.1", "083"), "the XSD has a space after it"
    assert g.decide("claim_closed", A, "R1", result="01", detail="0830101") == "A R1 05"


def test_the_point_s_retailer_gets_the_communication_parameters(version):
    link = {"link_address": "1", "password": "77"}
    routes = {"modem": {"phone": "910000000"}}, {"socket": {"ip": "192.0.2.1", "port": 102}}
    g = Grid(settings=version, former_retailers=[C], metering_points=[{"telemetry": link | each} for each in routes])

    def closure(sender, result):
        g.send(sender, "R1", claim_subtype="073")
        return g.decide("claim_closed", sender, "R1", result=result).messages[0]

    given = closure(A, "01")
    assert (given.all("ClaveAcceso"), given["TelefonoTelemedida"], given["PuertoEnlace"]) == (
        ["77"] * 2,
        "910000000",
        "102",
    )
    assert closure(A, "02")["ClaveAcceso"] is closure(C, "01")["ClaveAcceso"] is None
