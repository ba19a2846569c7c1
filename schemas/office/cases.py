"""The back office's decisions on a retailer's request."""

from __future__ import annotations

from typing import Annotated

from schemas.office.base import Comment, Documents, PointEvent, Reason, Request, Retailer, about
from schemas.register import Cups


class CaseDecision(PointEvent, frozen=True, kw_only=True):
    cups: Annotated[Cups | None, about("The supply point. Required, but for a claim that named none.")] = None  # type: ignore[assignment]
    retailer: Retailer
    request_code: Request
    process: Annotated[str | None, about("Needed only if the retailer used one code for two cases there.")] = None
    text: Comment = ""


class Approve(CaseDecision, frozen=True, kw_only=True, tag="approve"):
    """A held request is accepted."""

    told = ("approves the request", "aprueba la solicitud")

    verify: Annotated[bool, about("For an M1 that subrogates the contract: whether a crew must verify first.")] = False


class Reject(CaseDecision, frozen=True, kw_only=True, tag="reject"):
    """A held request is rejected."""

    told = ("rejects the request", "rechaza la solicitud")

    reason: Reason
    documents: Documents = ()


class CloseCase(CaseDecision, frozen=True, kw_only=True, tag="close_case"):
    """A case in flight is ended."""

    told = ("closes the case", "cierra el expediente")

    reason: Reason
    documents: Documents = ()
