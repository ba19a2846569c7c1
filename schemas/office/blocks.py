"""What the distributor bars, and the supplies that it cuts on its own account."""

from __future__ import annotations

from typing import Annotated, Literal

from msgspec import Meta

from schemas.office.base import Comment, PointEvent, RetailerEvent, about
from schemas.register import BlockCause, Province

_PointCause = Annotated[BlockCause, about("`ruling`, `inspection`, `fraud` or `danger`.")]
_RetailerCause = Annotated[Literal["precautionary", "territory"], about("`precautionary` or `territory`.")]


class PointBlocked(PointEvent, frozen=True, kw_only=True, tag="point_blocked"):
    """Requests on a point are [barred](blocks.md#barring-a-point)."""

    told = ("blocks the point", "bloquea el punto")

    cause: _PointCause
    text: Comment = ""


class PointUnblocked(PointEvent, frozen=True, kw_only=True, tag="point_unblocked"):
    """A point's block is lifted."""

    told = ("lifts a block of the point", "levanta un bloqueo del punto")

    cause: _PointCause
    text: Comment = ""


class CutOrdered(PointEvent, frozen=True, kw_only=True, tag="cut_ordered"):
    """The distributor [cuts a supply on its own account](blocks.md#cutting-a-supply)."""

    told = ("orders a cut on the distributor's account", "ordena un corte de oficio")

    urgent: Annotated[bool, about("For fraud or danger: today, even if it is a day without cuts.")] = False
    text: Annotated[str, Meta(pattern=r"\S", max_length=4000), about("Why, in up to 4,000 characters.")]


class CutLifted(PointEvent, frozen=True, kw_only=True, tag="cut_lifted"):
    """That cut is called off, or its reconnection is ordered."""

    told = ("lifts the distributor's cut", "levanta el corte de oficio")

    text: Comment = ""


class RetailerBlocked(RetailerEvent, frozen=True, kw_only=True, tag="retailer_blocked"):
    """A retailer is [barred from winning points](blocks.md#barring-a-retailer), and keeps those that it has."""

    told = ("blocks the retailer", "bloquea a la comercializadora")

    cause: _RetailerCause
    provinces: Annotated[
        tuple[Province, ...], Meta(max_length=52), about("The INE codes of the provinces barred. None means all.")
    ] = ()
    text: Comment = ""


class RetailerUnblocked(RetailerEvent, frozen=True, kw_only=True, tag="retailer_unblocked"):
    """A retailer's block is lifted."""

    told = ("lifts a block of the retailer", "levanta un bloqueo de la comercializadora")

    cause: _RetailerCause
    text: Comment = ""
