"""Putting right what the back office or a crew recorded by mistake."""

from __future__ import annotations

from typing import Annotated, Literal

from msgspec import Meta

from schemas.office.base import Comment, PointEvent, Request, Retailer, about

TASK = "TASK"  # The `process` of a task's case record.
Retractable = Literal["work_started", "work_done", "work_failed", "work_incident", "close_case", "contract_closed"]


class ReportRetracted(PointEvent, frozen=True, kw_only=True, tag="report_retracted"):
    """The point's latest report or closure was a mistake, and is undone."""

    told = ("retracts the latest report or closure", "retira el último parte o cierre")

    text: Annotated[str, Meta(pattern=r"\S", max_length=4000), about("Why, in up to 4,000 characters.")]
    report: Annotated[
        Retractable | None, about("The `type` of the event to retract. If the latest is another, nothing is done.")
    ] = None


class TaskClosed(PointEvent, frozen=True, kw_only=True, tag="task_closed"):
    """The retailer has been told what a task says."""

    told = ("closes the task", "cierra la tarea")

    retailer: Retailer
    request_code: Annotated[Request, about("The task's own code.")]
    text: Comment = ""
