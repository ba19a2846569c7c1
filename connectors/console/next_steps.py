"""What happens next to a case, and when; and what each form will send."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from connectors.vocabulary import Words
from schemas.records import CaseRecord, OrderEvent
from streams.rules.catalogue import contracting_process


def has_paid(case: CaseRecord) -> bool:
    return case.process == "B1" and any(each.name == "reconnection" for each in case.deadlines)


def retailer_answered(case: CaseRecord | None) -> bool:
    """Whether the last thing to happen to it was the retailer's answer to a question or to an incident."""
    return case is not None and case.in_flight and case.last_change in ("R1 04", "B1 16", f"{case.process} 13")


def next_steps(case: CaseRecord, orders: Sequence[OrderEvent], t: Words) -> Iterator[str]:
    due = {each.name: t.due(each.due_at) for each in case.deadlines}
    day = t.day(case.planned_on)
    if not case.in_flight:
        return
    if case.task:
        yield t(case.task, case.task_es)
        return
    if has_paid(case):
        yield t("The customer has paid.", "El cliente ha pagado.")
    if retailer_answered(case):
        yield t("The retailer has answered.", "La comercializadora ha contestado.")
    for reason in (t.coded("reason", code) for code in case.held_for):
        yield t(
            f"It fails a check, which approving it overrides: {reason}.",
            f"No supera una comprobación, que se pasa por alto al aprobarla: {reason}.",
        )
    if case.status == "held":
        yield t(
            "It waits for the back office to approve or reject it.", "Espera a que la oficina la apruebe o la rechace."
        )
    elif case.status == "paused":
        yield t(
            "It is paused until another case of this point ends.",
            "Está en pausa hasta que termine otro expediente del punto.",
        )
    elif case.process == "R1" and case.status == "waiting":
        yield t(
            "It waits for the information asked of the retailer.", "Espera la información pedida a la comercializadora."
        )
    elif case.process == "R1":
        yield t("It waits for the back office's answer.", "Espera la respuesta de la oficina.")
    elif case.process == "D1":
        yield t(f"The retailer may refuse it until {day}.", f"La comercializadora puede rechazarlo hasta el {day}.")
    elif case.status == "waiting" and not orders:
        yield t(
            "It waits for another retailer, case or member of its collective.",
            "Espera a otra comercializadora, a otro expediente o al resto de su colectivo.",
        )
    elif (case.process, case.motive) == ("B1", "03") and not orders:
        yield t(
            f"The supply has been cut since {day}. Unless the retailer cancels, the contract ends after two months.",
            f"Está cortado desde el {day}. Si la comercializadora no anula, el contrato causa baja a los dos meses.",
        )
    elif not orders and day:
        yield t(f"It takes effect by itself on {day}.", f"Se activará solo el {day}.")
    for order in orders:
        yield _of_order(order, due, t)


def approval_sends(cases: Sequence[CaseRecord], t: Words) -> str:
    processes = [contracting_process(case.process, case.motive) for case in cases]
    later = [each for each in processes if each and not each.answers_at_once]
    at_once = t(
        "The retailer gets the acceptance, and the request goes ahead.",
        "La comercializadora recibe la aceptación, y la solicitud sigue su curso.",
    )
    of_cut = t(
        "A cut is only ordered: the retailer hears nothing until it is done.",
        "El corte solo se ordena: no se avisa a la comercializadora hasta que se ejecute.",
    )
    return " ".join([at_once] * (len(later) < len(cases)) + [of_cut] * bool(later))


def failure_is_sent(order: OrderEvent) -> bool:
    return not _is_ordered_again(order) and order.process != "T1"


def failure_does(order: OrderEvent, t: Words) -> str:
    if (order.case, order.action) == (None, "cut"):
        return t(
            "The cut is called off. Nothing is sent to the retailer.",
            "El corte queda sin efecto. No se envía nada a la comercializadora.",
        )
    if _is_ordered_again(order):
        return t(
            "The work is ordered again. Nothing is sent to the retailer.",
            "El trabajo se ordena de nuevo. No se envía nada a la comercializadora.",
        )
    if order.process == "T1":
        return t(
            "If a retailer's request led to this transfer, it is rejected with this reason.",
            "Si el traspaso viene de una solicitud, esta se rechaza con este motivo.",
        )
    return t(
        "The request is rejected, and the retailer gets this reason.",
        "La solicitud se rechaza, y la comercializadora recibe este motivo.",
    )


def closure_is_sent(case: CaseRecord) -> bool:
    return case.process not in ("B2", "T1")


def _is_ordered_again(order: OrderEvent) -> bool:
    return order.case is None or order.process == "B2" or (order.process, order.action) == ("B1", "reconnect")


def _of_order(order: OrderEvent, due: dict[str, str], t: Words) -> str:
    if limit := due.get("incident"):
        return t(
            f"An incident holds the work up. Unless it is solved by {limit}, the request is rejected.",
            f"Una incidencia detiene el trabajo. Si no se subsana antes del {limit}, la solicitud se rechaza.",
        )
    if limit := due.get("objection"):
        return t(
            f"The consumer objects. The order stands again on {limit}.",
            f"El consumidor se opone. La orden vuelve a estar en pie el {limit}.",
        )
    what, how, day = t.term("action", order.action), t.means(order.site_visit), t.day(order.planned_on)
    return t(f"The crew must {what}, {how}, from {day}.", f"La brigada debe {what}, {how}, a partir del {day}.")
