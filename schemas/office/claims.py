"""The back office's answers to a claim (R1)."""

from __future__ import annotations

from decimal import Decimal
from typing import Annotated, Literal

from msgspec import Meta

from schemas.office.base import ClaimEvent, about


class ClaimUpdated(ClaimEvent, frozen=True, kw_only=True, tag="claim_update"):
    """An R1 03 is to be sent."""

    told = ("writes about the claim", "informa sobre la reclamación")

    kind: Annotated[
        Literal["01", "02", "03", "04"],
        about("`01` asks for information, `02` reports progress, `03` retypes the claim, and `04` asks in order to."),
    ]
    information: Annotated[
        Literal["01", "02", "03", "04", "05", "06"], about("The CNMC's code for what kind `01` asks for.")
    ] = "06"
    claim_type: Annotated[
        Annotated[str, Meta(pattern=r"^0[1-7]\Z")] | None,
        about("The new type in kinds `03` and `04`, from table 81."),
    ] = None
    claim_subtype: Annotated[
        Annotated[str, Meta(pattern=r"^[0-9]{3}\Z")] | None, about("The new subtype, from table 82.")
    ] = None
    irreversible: Annotated[bool, about("Whether work has begun that bars cancelling the claim from now on.")] = False


class ClaimClosed(ClaimEvent, frozen=True, kw_only=True, tag="claim_closed"):
    """A claim is resolved."""

    told = ("closes the claim", "cierra la reclamación")

    result: Annotated[Literal["01", "02", "03", "05"], about("From table 80, except `04`, which no XSD takes.")]
    compensation: Annotated[Decimal | None, about("The amount paid, in euros.")] = None
    detail: Annotated[
        Annotated[str, Meta(pattern=r"^[0-9]{7}\Z")] | None, about("The detailed result, from table 73.")
    ] = None
