"""The back office's events are withheld, and must be worked out from what was sent."""

import pytest

from tests.compare.archives import OldGrid, moved, name_of, text_of, with_text
from tests.rules.driver import CAU, COLLECTIVE, COR, MORE_POWER, A, B, entry

PANELS = {"cau": CAU, "type": "12", "subsection": "21"}
PANELS["generators"] = [{"power_w": 3000, "installation": "01", "technology": "b11", "scheme": "A"}]


def under_other_codes():
    """The old system's own cases bear codes that the engine would never give."""

    def recode(xml):
        code = text_of(xml, "CodigoDeSolicitud")
        return with_text(xml, "CodigoDeSolicitud", code[::-1]) if name_of(xml)[:2] in ("T1", "D1", "M2", "B2") else xml

    return {"received": recode, "sent": recode}


def more_power(**options):
    old = OldGrid(**options)
    old.send(A, "M1", modification="N", powers_w=MORE_POWER)
    return old


def test_work_with_an_incident_and_a_late_report(tmp_path):
    old = more_power()
    old.on("06-02").crew("incident", "modify", "01")
    old.send(A, "M1 13")
    assert old.on("06-09").crew("done", "modify", on="06-04") == "A M1 05"
    result = old.compare(tmp_path)
    assert (result.found, result.inferred) == ([], ["work_incident", "work_done"])
    assert result.tally.missed == {("M1", "activation_notice"): 1}


@pytest.mark.parametrize(
    ("day", "found"), [("2026-06-03", []), ("9999-12-31", ["C2 06 effective_on 9999-12-31 2026-06-03"])]
)
def test_the_other_retailers_message_shows_work_whose_activation_is_missing(tmp_path, day, found):
    old = OldGrid()
    old.send(B, "C2", modification="N", powers_w=MORE_POWER)
    old.on("06-04").crew("done", "modify")
    spoil = {"C2 05": lambda xml: None, "C2 06": lambda xml: with_text(xml, "FechaActivacion", day)}
    result = old.compare(tmp_path, sent=lambda xml: spoil.get(name_of(xml), str)(xml), until=old.now.date())
    assert sorted(each.strip("()") for each in result.found) == ["C2 05 message None sent", *found]


@pytest.mark.parametrize(("read_on", "inferred"), [("06-20", ["meter_reading"]), ("06-19", [])])
def test_a_subrogation_shows_a_reading_only_on_the_cycles_day(tmp_path, read_on, inferred):
    old = OldGrid()
    old.on("06-25").office("meter_reading", read_on=read_on, readings={"AE": {"91": 900}})
    old.send(A, "M1", modification="S", administrative="S")
    result = old.compare(tmp_path)
    assert result.inferred == inferred
    assert result.found == ([] if inferred else ["M1 02 planned_on 2026-06-19 2026-05-20"])


def test_a_held_claim_and_a_notice_that_is_stopped(tmp_path):
    old = OldGrid(settings={"review": ["R1"]})
    old.send(A, "R1")
    old.on("06-02").decide("approve", A, "R1")
    old.office("change_notice", motive="04", self_consumption=PANELS)
    assert old.decide("close_case", A, "D1", reason="99") == "A D1 10"
    result = old.compare(tmp_path, **under_other_codes())
    assert (result.found, result.inferred) == ([], ["approve", "change_notice", "close_case"])


def test_a_notice_to_one_member_is_not_its_collectives(tmp_path):
    old = OldGrid(self_consumption=COLLECTIVE)
    old.register(2, self_consumption=COLLECTIVE)
    old.office("change_notice", motive="08")
    old.run("06-20")
    result = old.compare(tmp_path, **under_other_codes())
    assert (result.found, result.inferred) == ([], ["change_notice"])


def test_work_that_had_started_and_failed(tmp_path):
    old = more_power()
    old.crew("started", "modify")
    assert old.cancel(A, "M1") == "A M1 07 !42"
    old.crew("failed", "modify", "31")
    result = old.compare(tmp_path)
    assert (result.found, result.inferred) == ([], ["work_started", "work_failed"])


def test_an_incident_that_runs_out_is_left_to_our_timer(tmp_path):
    old = more_power()
    old.crew("incident", "modify", "01")
    assert "A M1 04 !A1" in old.run("07-10")
    assert old.compare(tmp_path).found == []
    hasty = old.compare(
        tmp_path,
        sent=lambda xml: moved(moved(xml, days=-9), "FechaRechazo", days=-9) if name_of(xml) == "M1 04" else xml,
        until=old.now.date(),
    )
    assert hasty.found == ["M1 04 dated 2026-06-23 2026-07-02"]


def test_a_cut_held_for_review_and_a_late_reconnection(tmp_path):
    old = OldGrid(settings={"review": ["B1"]})
    old.send(A, "B1", motive="03")
    old.decide("approve", A, "B1")
    old.on("06-03").crew("done", "cut")
    old.cancel(A, "B1")
    old.on("06-05").crew("done", "reconnect")
    result = old.compare(tmp_path)
    assert (result.found, result.inferred) == ([], ["approve", "work_done", "work_done"])
    assert result.tally.missed == {("B1", "reconnection"): 1}


def test_a_clerks_rejection_is_inferred_only_where_we_would_ask_a_clerk(tmp_path):
    old = OldGrid(settings={"review": ["C1"]})
    old.send(B, "C1")
    old.on("06-10").decide("reject", B, "C1", reason="99")
    result = old.compare(tmp_path)
    assert (result.found, result.inferred, result.tally.missed) == ([], ["reject"], {("C1", "answer"): 1})
    unreviewed = old.compare(tmp_path, config=OldGrid().config)
    assert (unreviewed.found[0], unreviewed.inferred) == ("C1 02 outcome rejected accepted", [])


def test_a_cut_that_only_they_refuse_is_no_failed_work(tmp_path):
    old = OldGrid(essential=True)
    old.send(A, "B1", motive="03")
    result = old.compare(tmp_path, register=[entry()])
    assert (result.found, result.rows[0]["their_reason"]) == (["B1 02 message sent None"], "32")


def test_claims_closures_and_notices(tmp_path):
    old = OldGrid()
    old.send(A, "R1")
    claim = {"retailer": A, "request_code": old.codes["R1"]}
    old.office("claim_update", kind="01", text="Una foto.", **claim)
    old.send(A, "R1 04")
    old.office("claim_update", kind="03", claim_type="02", claim_subtype="009", **claim)
    old.office("claim_closed", result="02", **claim)
    old.send(B, "C1", when="06-20")
    old.decide("close_case", B, "C1", reason="99")
    old.office("change_notice", motive="01", applies_on="07-01")
    old.office("contract_closed", motive="02")
    result = old.compare(tmp_path, **under_other_codes())
    assert result.found == []
    assert result.inferred == [*["claim_update"] * 2, "claim_closed", "close_case", "change_notice", "contract_closed"]


def test_a_closure_told_the_next_day(tmp_path):
    old = OldGrid()
    old.office("contract_closed", motive="02")
    result = old.compare(tmp_path, sent=lambda xml: moved(xml, days=1))
    assert (result.found, result.inferred) == ([], ["contract_closed"])


def test_a_refused_transfer_bears_the_old_systems_code(tmp_path):
    old = OldGrid()
    old.send(A, "B1", motive="02")
    old.send(COR, "T1 02", refusal="E4")
    assert old.on("06-23").crew("done", "disconnect") == "A B1 05"
    result = old.compare(tmp_path, **under_other_codes())
    assert (result.found, result.inferred, result.tally.dead_letters) == ([], ["work_done"], {})


@pytest.mark.parametrize("refusal", [None, "F1"])
def test_an_answer_to_a_notice_bears_the_old_systems_code(tmp_path, refusal):
    old = OldGrid()
    old.office("change_notice", motive="04", self_consumption=PANELS)
    old.send(A, "D1 02", refusal=refusal)
    assert old.run("06-20") == ("" if refusal else "A M2 05")
    result = old.compare(tmp_path, **under_other_codes(), until=old.now.date())
    assert (result.found, result.tally.dead_letters) == ([], {})


def test_a_collectives_change_is_inferred_once(tmp_path):
    old = OldGrid(self_consumption=COLLECTIVE)
    old.register(2, self_consumption=COLLECTIVE)
    old.office("collective_change", point=None, cau=CAU, motive="04")
    assert old.run("06-20") == "A M2 05, A@2 M2 05"
    result = old.compare(tmp_path, **under_other_codes())
    assert (result.found, result.inferred) == ([], ["collective_change"])


def test_a_disqualification_is_inferred_once(tmp_path):
    old = OldGrid()
    old.register(2)
    old.disqualify(A, "06-15")
    old.send(A, "C1", point=2)
    assert "COR@2 T1 05" in old.run("06-20")
    result = old.compare(tmp_path, **under_other_codes())
    assert (result.found, result.inferred) == ([], ["retailer_disqualified"])
