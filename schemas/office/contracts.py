"""What the distributor does to a contract unasked."""

from __future__ import annotations

from typing import Annotated, Literal

from schemas.office.base import Comment, PointEvent, about


class ContractClosed(PointEvent, frozen=True, kw_only=True, tag="contract_closed"):
    """The distributor ends a contract (B2)."""

    told = ("ends the contract", "da de baja el contrato")

    motive: Annotated[Literal["01", "02", "03", "04", "05"], about("The B2's motive, `01` to `05`.")]
    text: Comment = ""
