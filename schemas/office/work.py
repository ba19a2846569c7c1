"""The crews' reports on orders."""

from __future__ import annotations

from datetime import date
from typing import Annotated

from msgspec import Meta

from schemas.handover import Action, OrderId
from schemas.office.base import Comment, Documents, NewSelfConsumption, PointEvent, Reason, about
from schemas.register import Meter, Readings, check_readings


class WorkReport(PointEvent, frozen=True, kw_only=True):
    order: Annotated[OrderId | None, about("The order's id. Give this or `action`.")] = None
    action: Annotated[
        Action | None, about("What the order asks for: `connect`, `reconnect`, `modify`, `cut` or `disconnect`.")
    ] = None
    text: Comment = ""

    def __post_init__(self) -> None:
        if self.order is None and self.action is None:
            raise ValueError("give `order` or `action`")


class WorkStarted(WorkReport, frozen=True, kw_only=True, tag="work_started"):
    """The crew has begun an order."""

    told = ("reports the work started", "informa del inicio del trabajo")


class WorkDone(WorkReport, frozen=True, kw_only=True, tag="work_done"):
    """The order is done."""

    told = ("reports the work done", "informa del trabajo ejecutado")

    on: Annotated[date | None, about("The day of the work.")] = None
    readings: Annotated[Readings, about("Of the meter that the crew found, as in `meter_reading`.")] = {}
    meters: Annotated[
        tuple[Meter, ...], Meta(max_length=20), about("The meters that the crew left, the main one first.")
    ] = ()
    self_consumption: NewSelfConsumption = None

    def __post_init__(self) -> None:
        super().__post_init__()
        check_readings(self.readings)


class WorkFailed(WorkReport, frozen=True, kw_only=True, tag="work_failed"):
    """The order cannot be done."""

    told = ("reports that the work failed", "informa de un trabajo fallido")

    reason: Reason
    documents: Documents = ()


class WorkIncident(WorkReport, frozen=True, kw_only=True, tag="work_incident"):
    """The order waits for the retailer."""

    told = ("reports an incident", "informa de una incidencia")

    reason: Annotated[Reason, about("An incident's reason, from table 28.")]
    documents: Documents = ()
    appointment_on: Annotated[date | None, about("The day agreed with the consumer. Give it with reason `08`.")] = None


class ReconnectionOrdered(PointEvent, frozen=True, kw_only=True, tag="reconnection_ordered"):
    """Orders the reconnection of a point that an E1 or E2 left cut, with no suspension to cancel."""

    told = ("orders a reconnection", "ordena un reenganche")
    text: Comment = ""
