import sys

import pytest

from streams.config import ConfigError, load_config
from streams.ports import LogError
from streams.rules import catalogue
from streams.rules.common import policy
from streams.rules.core.checks import Check
from tests.rules.driver import MORE_POWER, A, B, Grid
from tests.rules.openings import PAPERWORK, TECHNICAL, TRANSFER, answer

DOCUMENT = {"xml": {"RegistrosDocumento": {"RegistroDoc": [{"TipoDocAportado": "08", "DireccionUrl": "https://a/b"}]}}}
CLAIM = {"claim_type": "02", "claim_subtype": "009", "comment": "No cuadra"}
FEW_RIGHTS = {"rights": {"access_w": 3300, "extension_w": 4000}}
PACKAGE = """
from streams.checks import Request, check

@check("26", "Our connection rules", "Falta la memoria técnica de diseño.")
def no_design(r: Request) -> bool:
    return r.changes.terms is not None and max(r.changes.terms.powers_w) > 5000 and not r.changes.documents

@check("ZZ", "Nowhere", "Un código inventado.")
def invented(r): return True

def bare(r): return True
"""


@pytest.fixture
def package(tmp_path, monkeypatch):
    """As pip leaves it."""
    (tmp_path / "acme.py").write_text(PACKAGE, encoding="utf-8")
    (info := tmp_path / "acme-1.dist-info").mkdir()
    (info / "METADATA").write_text("Name: acme\nVersion: 1\n")
    names = ("no_design", "invented", "bare", "absent")
    lines = ["[cupstream.checks]", *(f"{name} = acme:{name}" for name in names), "unknown_point = acme:no_design"]
    (info / "entry_points.txt").write_text("\n".join(lines))
    monkeypatch.syspath_prepend(tmp_path)
    yield
    policy.own_check.cache_clear()
    sys.modules.pop("acme", None)


@pytest.mark.parametrize(
    ("condition", "process", "wishes", "held"),
    [
        ({"process": ["M1"]}, "M1", PAPERWORK, True),
        ({"process": ["C2"]}, "M1", PAPERWORK, False),
        ({"type": ["N", "A"]}, "M1", TECHNICAL, True),
        ({"type": ["N", "A"]}, "M1", PAPERWORK, False),
        ({"administrative": ["T"]}, "M1", TRANSFER, True),
        ({"administrative": ["T"]}, "M1", PAPERWORK, False),
        ({"process": ["B1"], "type": ["03"]}, "B1", {"motive": "03"}, True),
        ({"process": ["B1"], "type": ["03"]}, "B1", {"motive": "01"}, False),
        ({"process": ["R1"], "type": ["02"]}, "R1", CLAIM, True),
        ({"process": ["R1"], "type": ["05"]}, "R1", CLAIM, False),
        ({"voltage": "low"}, "M1", PAPERWORK, True),
        ({"voltage": "high"}, "M1", TECHNICAL, False),
        ({"above_w": 5749}, "M1", TECHNICAL, True),
        ({"above_w": 5750}, "M1", TECHNICAL, False),
        ({"above_w": 3000}, "W1", {"readings": [710, 810]}, True),
        ({"documents": True}, "M1", TECHNICAL | DOCUMENT, True),
        ({"documents": True}, "M1", TECHNICAL, False),
        ({"documents": True}, "R1", CLAIM | DOCUMENT, True),
        ({"documents": False, "above_w": 5000}, "M1", TECHNICAL, True),
        ({"documents": False, "above_w": 9000}, "M1", TECHNICAL, False),
    ],
)
def test_a_request_is_held_by_a_condition(condition, process, wishes, held):
    g = Grid(settings={"review_when": [{"process": ["A3"]}, condition]})
    news = g.send(A, process, **wishes)
    assert (news == "") == held and not any(each.reason for each in news.messages), news
    assert bool(g.decide("approve", A, process).dead) != held


def test_high_voltage_is_told_by_the_tariff():
    g = Grid(voltage="27", tariff="020", powers_w=[9000] * 6, settings={"review_when": [{"voltage": "high"}]})
    assert (g.send(B, "C1"), g.case("C1").status) == ("", "held")


def test_a_claim_with_no_point_meets_no_condition_on_one():
    g = Grid(settings={"review_when": [{"voltage": "low"}, {"voltage": "high"}, {"above_w": 0}]})
    assert [each.step for each in (m.reply for m in g.send(A, "R1", point=None, **CLAIM).messages)] == ["02"]


def test_a_named_check_holds_the_request_and_approval_overrides_it():
    assert answer(Grid(**FEW_RIGHTS), A, "M1", **TECHNICAL) == "!22"
    g = Grid(**FEW_RIGHTS, settings={"review_checks": ["above_extension_rights"]})
    assert (g.send(A, "M1", **TECHNICAL), g.case("M1").held_for) == ("", ["22"])
    g.restart()
    assert (g.decide("approve", A, "M1"), g.case("M1").held_for) == ("A M1 02, +modify 06-02", [])
    assert g.on("06-02").crew("done", "modify")["A M1 05"].powers == MORE_POWER


def test_the_checks_after_it_still_reject():
    g = Grid(**FEW_RIGHTS, settings={"review_checks": ["above_extension_rights"]})
    g.send(B, "C1", when="06-20")
    assert answer(g, A, "M1", **TECHNICAL) == "!38"


def test_every_name_that_may_be_overridden_is_one_check_with_one_code():
    found = [each.name for each in catalogue.declared(Check) if each.name in policy.OVERRIDABLE for _ in each.reasons]
    assert sorted(found) == sorted(policy.OVERRIDABLE)


def test_a_package_adds_a_check(package):
    settings = {"own_checks": ["no_design"]}
    news = Grid(settings=settings).send(A, "M1", **TECHNICAL)
    assert (news, news["A M1 02"]["Comentarios"]) == ("A M1 02 !26", "Falta la memoria técnica de diseño.")
    assert answer(Grid(settings=settings), A, "M1", **TECHNICAL | DOCUMENT) == "accepted"
    assert answer(Grid(), A, "M1", **TECHNICAL) == "accepted"
    g = Grid(settings=settings | {"review_checks": ["no_design"]})
    assert (g.send(A, "M1", **TECHNICAL), g.case("M1").held_for) == ("", ["26"])


def test_it_meets_no_process_that_lacks_its_code(package, monkeypatch):
    monkeypatch.setattr(policy.own_check("no_design"), "failure", lambda r: True)
    assert answer(Grid(settings={"own_checks": ["no_design"]}), B, "C1") == "!26"
    assert answer(Grid(settings={"own_checks": ["no_design"]}), A, "B1", motive="01") == "accepted"


def test_a_worker_without_the_package_stops_and_answers_nothing():
    g = Grid()
    g.reconfigure(own_checks=["no_design"])
    with pytest.raises(LogError, match="no installed package has `no_design`"):
        g.send(A, "M1", **TECHNICAL)
    assert g.cluster.outputs == []


@pytest.mark.parametrize(
    ("text", "told"),
    [
        ('review_checks = ["above_extension_right"]', "did you mean `above_extension_rights`"),
        ('review_checks = ["protected_supply"]', "`protected_supply` is no check that approval may override"),
        ('own_checks = ["other"]', "no installed package has `other`"),
        ('own_checks = ["invented"]', "`invented` gives ZZ, no code of table 27"),
        ('own_checks = ["bare"]', "must be a function under `@check"),
        ('own_checks = ["absent"]', "does not load: AttributeError"),
        ('own_checks = ["unknown_point"]', "the name of one of the engine's checks"),
        ("[[review_when]]", "a condition is empty"),
        ('[[review_when]]\ntype = ["3"]', '"3" is no type'),
        ("[[review_when]]\nabove_kw = 15", "did you mean `review_when.above_w`"),
    ],
)
def test_a_wrong_policy_stops_the_start(package, tmp_path, text, told):
    (path := tmp_path / "cupstream.toml").write_text(f'distributor = ["0999"]\nreference_retailer = "0900"\n{text}')
    with pytest.raises(ConfigError, match=told):
        load_config(path)
