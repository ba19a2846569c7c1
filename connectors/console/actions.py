"""The pages of a case and of an order. Each posts its forms to its own address."""

from __future__ import annotations

from typing import Any

from fastapi import APIRouter
from starlette.responses import Response

from connectors.console import forms, next_steps
from connectors.console.acting import Item, acting, drafted
from connectors.console.events import for_case, for_order
from connectors.console.forms import Reading
from connectors.console.outcomes import MOST_AT_ONCE
from connectors.console.queries import key_of_case
from connectors.console.recording import Recorder
from connectors.console.story import claim_details, story_of
from connectors.console.timeline import protections
from connectors.console.visits import TEMPLATES, OperatorPost, Reader, Visit, link
from schemas.records import CaseRecord, OrderEvent

router = APIRouter()

TEMPLATES.globals.update(steps=next_steps)


@router.get("/case")
def case_page(visit: Reader) -> Response:
    return _case_page(visit, **drafted(visit))


@router.post("/case")
def decide_case(posted: OperatorPost) -> Response:
    case = _case(posted.visit)

    def act(recorder: Recorder, form: Reading) -> None:
        if _is_open_claim(case):
            recorder.record([form.claim(case, _claim_details(posted.visit, case))])
        else:
            recorder.record(form.decisions([case], _decisions(case)))

    return acting(posted, [Item.of_case(case)], act, _case_page)


@router.get("/review")
def review_page(visit: Reader) -> Response:
    return _review_page(visit)


@router.post("/review")
def decide_several(posted: OperatorPost) -> Response:
    cases = _selected(posted.visit)
    offered = ("approve", "reject") if cases and all(case.status == "held" for case in cases) else ()
    return acting(
        posted,
        [Item.of_case(case) for case in cases] or [Item("")],
        lambda recorder, form: recorder.record(form.decisions(cases, offered)),
        _review_page,
    )


@router.get("/order")
def order_page(visit: Reader) -> Response:
    return _order_page(visit, **drafted(visit))


@router.post("/order")
def report_order(posted: OperatorPost) -> Response:
    visit = posted.visit
    order, case = _order(visit)
    meter = forms.registers(visit.view.point(order.cups), order)
    return acting(
        posted,
        [Item.of_order(order)],
        lambda recorder, form: recorder.record([form.report(order, case, meter, visit.today)]),
        _order_page,
    )


def _case_page(visit: Visit, **more: Any) -> Response:
    view, case = visit.view, _case(visit)
    key, point = key_of_case(case), view.point(case.cups) if case.cups else None
    orders = [item.order for item in view.work(cups=key).items if item.order and item.order.case == case.id]
    return visit.page(
        "case",
        section="cases",
        case=case,
        point=point,
        seen={case.id: case.revision},
        protections=protections(point, visit.t) if point else [],
        orders=orders,
        story=story_of(visit, key, case, point),
        decisions=_decisions(case),
        open_claim=_is_open_claim(case),
        details=_claim_details(visit, case),
        reasons=forms.shared_reasons([case]),
        verifiable=forms.can_verify(case),
        others=for_case(visit, case),
        **more,
    )


def _review_page(visit: Visit, **more: Any) -> Response:
    selected = _selected(visit)
    held = [case for case in selected if case.status == "held"]
    return visit.page(
        "review",
        section="work",
        cases=held,
        seen={case.id: case.revision for case in held},
        gone=len(selected) - len(held),
        address=link("review", case=[case.id for case in held]),
        reasons=forms.shared_reasons(held),
        verifiable=any(map(forms.can_verify, held)),
        **more,
    )


def _order_page(visit: Visit, **more: Any) -> Response:
    order, case = _order(visit)
    point = visit.view.point(order.cups)
    item = next((each for each in visit.view.work(cups=order.cups).items if each.id == visit.parameter("id")), None)
    return visit.page(
        "order",
        section="work",
        order=order,
        case=case,
        own_deadline=item.deadline if item and not case else None,
        seen={order.order: order.revision},
        protections=protections(point, visit.t) if point else [],
        results=forms.order_results(order, case),
        registers=forms.registers(point, order),
        dials=point.meter.dials if point and point.meter else None,
        failures=forms.failure_reasons(order),
        incidents=forms.incident_reasons(order, case),
        first_day=order.issued_at.astimezone(visit.t.zone).date(),
        others=for_order(visit, order),
        **more,
    )


def _claim_details(visit: Visit, case: CaseRecord) -> dict[str, str]:
    return claim_details(visit, case.motive[3:]) if case.process == "R1" and case.motive else {}


def _is_open_claim(case: CaseRecord) -> bool:
    return case.process == "R1" and case.in_flight and case.status != "held"


def _decisions(case: CaseRecord) -> tuple[str, ...]:
    if case.status == "held":
        return ("approve", "reject")
    return ("close_case",) if forms.can_close(case) else ()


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
