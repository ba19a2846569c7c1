"""What the processes share: reports from the field, incidents, cancellation and closing by the back office."""

from typing import NamedTuple

import pytest

from tests.rules.driver import A, B, Grid
from tests.rules.openings import (
    PAPERWORK,
    SUBROGATION,
    TECHNICAL,
    TRANSFER,
    asked,
    connecting,
    cut,
    ending,
    switched,
    switching,
)


def withdrawing():
    g = switched("C2", TECHNICAL)
    assert g.send(B, "E1", undoes="C2") == "B E1 02, A E1 11, +modify 06-03"
    return g


def reversing():
    g = switched("C2", TECHNICAL)
    g.send(B, "E2", undoes="C2")
    assert g.send(A, "E2 15") == "B E2 02, +modify 06-03"
    return g


class Job(NamedTuple):
    opening: object
    sender: str
    process: str
    action: str
    incident: str
    answer: str
    rejection: str
    cancelled: str


JOBS = [
    Job(lambda: asked(B, "C2", TECHNICAL), B, "C2", "modify", "B C2 03", "13", "A C2 12, B C2 04", "A C2 10, B C2 09"),
    Job(lambda: asked(A, "M1", TECHNICAL), A, "M1", "modify", "A M1 03", "13", "A M1 04", "A M1 07"),
    Job(connecting, B, "A3", "connect", "B A3 03", "13", "B A3 04", "B A3 07"),
    Job(lambda: ending("01"), A, "B1", "disconnect", "A B1 06", "16", "A B1 07", "A B1 04"),
    Job(withdrawing, B, "E1", "modify", "B E1 03", "13", "A E1 12, B E1 04", "A E1 10, B E1 09"),
    Job(reversing, B, "E2", "modify", "B E2 03", "13", "A E2 12, B E2 04", "A E2 10, B E2 09"),
]
each_job = pytest.mark.parametrize("job", JOBS, ids=lambda job: job.process)


@each_job
def test_failed_work_ends_the_case_with_the_crew_s_reason_and_documents(job):
    g = job.opening()
    documents = [{"url": "https://docs.example/acta"}]
    news = g.crew("failed", job.action, "99", text="No se puede acceder <a> & b", documents=documents)
    assert news == f"{job.rejection} !99"
    (rejection,) = (message for message in news.messages if message.reason)
    assert (rejection["Comentarios"], rejection["DireccionUrl"]) == ("No se puede acceder <a> & b", documents[0]["url"])
    assert not g.case(job.process).in_flight


@each_job
def test_a_cancellation_before_the_work_cancels_the_order(job):
    assert job.opening().cancel(job.sender, job.process) == f"{job.cancelled}, -{job.action}"


@each_job
@pytest.mark.parametrize("report", [("started", None), ("incident", "01")])
def test_started_work_or_an_incident_prevents_cancelling(job, report):
    g = job.opening()
    g.crew(report[0], job.action, report[1])
    assert g.cancel(job.sender, job.process) == f"{job.cancelled.split(', ')[-1]} !42"


@each_job
def test_an_incident_runs_out_after_thirty_days_whatever_follows_it(job):
    g = job.opening().on("06-03")
    assert g.crew("incident", job.action, "01") == job.incident
    assert g.on("06-20").crew("incident", job.action, "08") == job.incident
    contact = g.send(job.sender, f"{job.process} {job.answer}", fixed=False)
    assert (contact, [(o.state, o.contact_phone[-9:]) for o in contact.orders]) == ("", [("updated", "600000000")])
    assert g.dawn("07-04") == f"{job.rejection} !A1, -{job.action}"


@each_job
def test_a_fixed_incident_does_not_run_out(job):
    g = job.opening()
    g.crew("incident", job.action, "01")
    assert g.send(job.sender, f"{job.process} {job.answer}") == ""
    g.on("09-01").crew("done", job.action)
    assert g.case(job.process).status == "activated"


@each_job
def test_the_back_office_closes_a_case_with_its_field_rejection(job):
    news = job.opening().decide("close_case", job.sender, job.process, reason="99")
    assert news == f"{job.rejection} !99, -{job.action}"


def test_closing_a_case_that_has_had_no_answer_rejects_it():
    assert ending("03").decide("close_case", A, "B1", reason="99") == "A B1 02 !99, -cut"


def test_closing_a_switch_resumes_what_it_paused():
    g = ending("01")
    g.send(B, "C1")
    assert g.decide("close_case", B, "C1", reason="99") == "B C1 04 !99, A C1 12, +disconnect 06-25"


def test_closing_needs_a_case_in_flight_and_a_reason_of_its_process():
    assert switched().decide("close_case", B, "C1", reason="99") == "dead no_such_case"
    assert switching().decide("close_case", A, "C1", reason="99") == "dead no_such_case"
    assert switching().decide("close_case", B, "C1", reason="83") == "dead invalid"


def test_work_can_be_done_while_its_incident_is_open():
    g = asked(A, "M1", TECHNICAL)
    g.crew("incident", "modify", "01")
    assert g.on("06-10").crew("done", "modify") == "A M1 05"
    g.on("12-31")


def test_an_answer_needs_an_open_incident_of_the_sender():
    g = asked(B, "C2", TECHNICAL)
    assert g.send(B, "C2 13") == "dead no_such_case"
    g.crew("incident", "modify", "01")
    assert g.send(A, "C2 13") == "dead no_such_case"


def test_a_report_needs_an_order():
    g = asked(A, "M1", TECHNICAL)
    assert g.crew("done", "cut") == "dead no_such_case"
    assert g.crew("done", "modify", point=9) == "dead no_such_case"
    assert g.office("work_done", order=g.history.orders[0].order) == "A M1 05"
    assert g.crew("done", "modify") == "dead no_such_case"


@pytest.mark.parametrize("on", ["05-31", "06-04"])
def test_work_is_dated_between_its_order_and_today(on):
    g = asked(A, "M1", TECHNICAL).on("06-03")
    assert g.crew("done", "modify", on=on) == "dead invalid"
    assert g.crew("done", "modify", on="06-01")["A M1 05"].date == "06-01"


def test_a_failure_needs_a_reason_that_the_process_allows():
    g = asked(A, "M1", TECHNICAL)
    assert g.crew("failed", "modify", "83") == "dead invalid"
    assert g.case("M1").in_flight


def test_the_reconnection_of_a_plain_switch_has_no_incident_message():
    g = cut()
    g.send(B, "C1")
    assert g.crew("incident", "reconnect", "01").messages == []


@pytest.mark.parametrize(("motive", "action"), [("03", "cut"), ("04", "disconnect")])
def test_only_a_cessation_has_an_incident_message(motive, action):
    assert ending(motive).crew("incident", action, "01").messages == []


@pytest.mark.parametrize(("motive", "action"), [("03", "cut"), ("01", "disconnect")])
def test_cancelled_work_done_all_the_same_is_undone_quietly(motive, action):
    g = ending(motive)
    g.cancel(A, "B1")
    news = g.on("06-25").crew("done", action)
    assert (news, news.billing) == ("anomaly, +reconnect 06-25", [])
    assert g.send(A, "M1", **PAPERWORK) == "A M1 02"
    news = g.crew("done", "reconnect")
    assert (news, news.billing) == ("", [])


def test_cancelled_work_on_a_point_without_contract_is_only_an_anomaly():
    g = ending("03")
    g.office("contract_closed", motive="04")
    assert g.crew("done", "cut") == "anomaly"


def objecting():
    g = ending("01").on("06-25")
    g.crew("started", "disconnect")
    assert g.crew("incident", "disconnect", "13") == "A B1 06"
    return g


def test_an_objection_counts_as_work_not_started():
    assert objecting().cancel(A, "B1") == "A B1 04, -disconnect"
    assert objecting().send(B, "C1") == "B C1 02, A C1 11, -disconnect"


def test_a_subrogation_during_an_objection_ends_the_termination():
    assert objecting().send(A, "M1", **SUBROGATION) == "A M1 02, A B1 07 !A4, -disconnect"


def test_a_transfer_during_an_objection_ends_the_termination_only_on_activating():
    g = objecting()
    assert g.send(A, "M1", **TRANSFER) == "A M1 02, -disconnect"
    assert g.run("06-30") == "A M1 05, A B1 07 !C1"
    g = objecting()
    g.send(A, "M1", **TRANSFER)
    assert [line.split()[0] for line in g.cancel(A, "M1").lines] == ["+disconnect", "A"]


def test_an_objection_lapses_after_two_business_days():
    g = objecting().on("06-30", "00:00")
    assert g.send(A, "M1", **TRANSFER) == "A M1 02 !B5"
    assert g.on("09-01").crew("done", "disconnect") == "A B1 05"


def test_an_event_with_a_known_id_has_no_effect():
    g = asked(A, "M1", TECHNICAL)
    assert g.crew("incident", "modify", "01", id="x") == "A M1 03"
    assert g.crew("incident", "modify", "01", id="x") == ""
    assert Grid().crew("done", "modify", id="x") == "dead no_such_case"
