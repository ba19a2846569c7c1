"""The pages with forms. Each posts to its own address, and comes back with what was typed if there is a mistake."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

from fastapi import APIRouter
from starlette.responses import Response

from connectors.console import forms
from connectors.console.documents import fields, readable
from connectors.console.forms import Mistake, Reading
from connectors.console.pages import MOST_AT_ONCE
from connectors.console.queries import key_of_case
from connectors.console.recording import Recorder
from connectors.console.timeline import protections
from connectors.console.visits import OperatorPost, Posted, Reader, Visit, go_to, link
from connectors.intake.dead_letters import can_retry
from connectors.vocabulary.terms import TERMS
from schemas.records import CaseRecord, DeadLetter, OrderEvent

router = APIRouter()


@router.get("/case")
def case_page(visit: Reader) -> Response:
    return _case_page(visit)


@router.post("/case")
def decide_case(posted: OperatorPost) -> Response:
    case = _case(posted.visit)

    def act(recorder: Recorder, form: Reading) -> None:
        recorder.record(
            [form.claim(case)]
            if case.process == "R1" and case.status != "held"
            else form.decisions([case], _decisions(case))
        )

    return _acting(posted, [case.id], act, _case_page)


@router.get("/review")
def review_page(visit: Reader) -> Response:
    return _review_page(visit)


@router.post("/review")
def decide_several(posted: OperatorPost) -> Response:
    cases = _selected(posted.visit)
    offered = ("approve", "reject") if cases and all(case.status == "held" for case in cases) else ()
    return _acting(
        posted,
        [case.id for case in cases] or [""],
        lambda recorder, form: recorder.record(form.decisions(cases, offered)),
        _review_page,
    )


@router.get("/order")
def order_page(visit: Reader) -> Response:
    return _order_page(visit)


@router.post("/order")
def report_order(posted: OperatorPost) -> Response:
    visit = posted.visit
    order, case = _order(visit)
    meter, today = forms.registers(visit.view.point(order.cups), order), visit.now.astimezone(visit.t.zone).date()
    return _acting(
        posted,
        [visit.parameter("id")],
        lambda recorder, form: recorder.record([form.report(order, case, meter, today)]),
        _order_page,
    )


@router.get("/dead-letter")
def letter_page(visit: Reader) -> Response:
    return _letter_page(visit)


@router.post("/dead-letter")
def resolve_letter(posted: OperatorPost) -> Response:
    letter = _letter(posted.visit)

    def act(recorder: Recorder, form: Reading) -> None:
        recorder.resolve("retry" if form.action(_resolutions(letter)) == "retry" else "discard", letter)

    return _acting(posted, [letter.id], act, _letter_page)


def _acting(
    posted: Posted, targets: Sequence[str], act: Callable[[Recorder, Reading], None], page: Callable[..., Response]
) -> Response:
    recorder = Recorder(posted, targets)
    try:
        if not recorder.is_repeat():
            act(recorder, Reading(posted.form, posted.visit.t))
    except Mistake as mistake:
        if not recorder.is_repeat():  # Else what has changed is this form's own doing.
            return page(posted.visit, status=422, form=posted.form, error=str(mistake))
    return go_to(recorder.outcome_page)


def _case_page(visit: Visit, **more: Any) -> Response:
    view, case = visit.view, _case(visit)
    request, point = view.request_of(case), view.point(case.cups) if case.cups else None
    content = view.content("received", request.id) if request else None
    return visit.page(
        "case",
        section="cases",
        case=case,
        protections=protections(point, visit.t) if point else [],
        orders=[
            item.order for item in view.work(cups=key_of_case(case)).items if item.order and item.order.case == case.id
        ],
        request=request,
        asked=fields(content) if content else [],
        decisions=_decisions(case),
        reasons=forms.shared_reasons([case]),
        verifiable=forms.can_verify(case),
        terms=TERMS,
        **more,
    )


def _review_page(visit: Visit, **more: Any) -> Response:
    selected = _selected(visit)
    held = [case for case in selected if case.status == "held"]
    return visit.page(
        "review",
        section="work",
        cases=held,
        gone=len(selected) - len(held),
        address=link("review", case=[case.id for case in held]),
        reasons=forms.shared_reasons(held),
        verifiable=any(map(forms.can_verify, held)),
        **more,
    )


def _order_page(visit: Visit, **more: Any) -> Response:
    order, case = _order(visit)
    point = visit.view.point(order.cups)
    return visit.page(
        "order",
        section="work",
        order=order,
        case=case,
        protections=protections(point, visit.t) if point else [],
        results=forms.order_results(order, case),
        registers=forms.registers(point, order),
        failures=forms.failure_reasons(order),
        incidents=forms.incident_reasons(order, case),
        first_day=order.issued_at.astimezone(visit.t.zone).date(),
        today=visit.now.astimezone(visit.t.zone).date(),
        **more,
    )


def _letter_page(visit: Visit, **more: Any) -> Response:
    letter = _letter(visit)
    values: dict[str, Any] = {"letter": letter, "text": readable(letter.content), "resolutions": _resolutions(letter)}
    return visit.page("dead_letter", section="dead-letters", **values, **more)


def _decisions(case: CaseRecord) -> tuple[str, ...]:
    if case.status == "held":
        return ("approve", "reject")
    return ("close_case",) if forms.can_close(case) else ()


def _resolutions(letter: DeadLetter) -> tuple[str, ...]:
    if letter.status != "open":
        return ()
    return ("retry", "discard") if can_retry(letter) else ("discard",)


def _case(visit: Visit) -> CaseRecord:
    if (case := visit.view.case(visit.parameter("id"))) is None:
        raise visit.missing()
    return case


def _selected(visit: Visit) -> list[CaseRecord]:
    names = list(dict.fromkeys(visit.request.query_params.getlist("case")))[:MOST_AT_ONCE]
    return [case for name in names if (case := visit.view.case(name))]


def _order(visit: Visit) -> tuple[OrderEvent, CaseRecord | None]:
    if (order := visit.view.order(visit.parameter("id"))) is None:
        raise visit.missing()
    return order, visit.view.case(order.case) if order.case else None


def _letter(visit: Visit) -> DeadLetter:
    if (letter := visit.view.dead_letter(visit.parameter("id"))) is None:
        raise visit.missing()
    return letter
