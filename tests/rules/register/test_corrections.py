"""News that comes late, or corrects what was known."""

from tests.rules.driver import COLLECTIVE, MORE_POWER, POWERS, A, B, Grid
from tests.rules.openings import PAPERWORK, SHARING, TECHNICAL, asked


def test_a_corrected_end_date_stops_the_b2():
    g = Grid(type="02", ends_on="2026-06-02")
    g.run("06-02")
    assert "-disconnect" in g.register(type="02", ends_on="2026-12-31")


def test_the_crews_closing_reading_survives_a_later_one():
    g = asked(B, "C2", TECHNICAL).on("06-04")
    g.office("meter_reading", read_on="06-04", readings={"AE": {"91": 790, "92": 890}})
    news = g.crew("done", "modify", on="06-03", readings={"AE": {"91": 750, "92": 850}})
    assert news["A C2 06"].all("UltimaLecturaFirme") == ["750.00", "850.00"]
    assert g.point()["meter"]["read_on"] == "2026-06-04"


def test_an_incident_survives_a_change_of_order():
    g = asked(A, "B1", {"motive": "03"})
    g.send(B, "C2", **TECHNICAL)
    g.crew("incident", "modify", "01")
    g.on("06-02").crew("done", "cut")
    assert (g.send(B, "C2 13").lines, g.cancel(B, "C2").lines) == ([], ["B C2 09 !42"])


def test_one_member_cannot_withdraw_from_a_collectives_change():
    g = Grid(self_consumption=COLLECTIVE)
    g.register(2, retailer=B, self_consumption=COLLECTIVE)
    g.send(A, "M1", **SHARING)
    first = g.codes["M1"]
    g.send(B, "M1", point=2, **SHARING)
    g.run("06-02")
    assert g.send(A, "E1", reference=first) == "A E1 02 !E2"


def test_a_second_disqualification_moves_the_transfer():
    g = Grid()
    g.disqualify(A, "06-10")
    assert g.disqualify(A, "06-10").lines == []
    news = g.disqualify(A, "06-20")
    assert news["COR T1 01"]["FechaPrevistaAccion"] == "2026-06-20"
    assert "COR T1 10" in news
    assert g.run("06-19").lines == []


def test_a_stale_import_does_not_undo_an_extension():
    g = Grid(type="02", ends_on="2026-06-12")
    g.send(A, "M1", modification="S", administrative="F", powers_w=POWERS, contract_type="02", ends_on="09-20")
    g.register(type="02", ends_on="2026-06-12")
    assert g.run("06-13").orders == []


def test_an_import_lifts_a_protection_only_once_it_has_known_of_it():
    g = Grid(essential=False)
    g.send(A, "M1", essential="01", **PAPERWORK)
    g.register(essential=False)
    assert g.send(A, "B1", motive="03") == "A B1 02 !32"
    g.register(essential=True)
    g.register(essential=False)
    assert "+cut" in " ".join(g.send(A, "B1", motive="03").lines)


def test_a_stale_import_is_seen_behind_a_later_activation():
    g = asked(A, "M1", TECHNICAL)
    g.on("06-02").crew("done", "modify")
    g.send(A, "M1", **PAPERWORK)
    g.register()
    assert g.point()["contract"]["powers_w"] == list(MORE_POWER)


def test_a_stale_import_keeps_what_an_m2_set():
    g = Grid(self_consumption=None)
    g.office("change_notice", motive="04", self_consumption=COLLECTIVE)
    g.run("06-16")
    g.register(self_consumption=None)
    assert g.point()["contract"]["self_consumption"]["cau"] == COLLECTIVE["cau"]


def test_an_annual_contract_cannot_be_imported_as_ended():
    assert Grid().register(ends_on="2025-01-01") == "dead invalid"


def test_a_crews_document_may_be_a_bare_address():
    news = asked(A, "M1", TECHNICAL).crew("failed", "modify", "60", documents=["https://example.org/parte.pdf"])
    assert (news["A M1 04"]["TipoDocAportado"], news["A M1 04"]["DireccionUrl"]) == (
        "08",
        "https://example.org/parte.pdf",
    )
