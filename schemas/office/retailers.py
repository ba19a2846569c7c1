"""A retailer's standing in the market."""

from __future__ import annotations

from datetime import date
from typing import Annotated

from schemas.office.base import RetailerEvent, about


class RetailerDisqualified(RetailerEvent, frozen=True, kw_only=True, tag="retailer_disqualified"):
    """A retailer's points go to the reference retailer. The API asks for no confirmation."""

    told = ("disqualifies the retailer", "inhabilita a la comercializadora")

    transfer_on: Annotated[date, about("The day of the transfer.")]


class RetailerReinstated(RetailerEvent, frozen=True, kw_only=True, tag="retailer_reinstated"):
    """A disqualification is undone."""

    told = ("reinstates the retailer", "rehabilita a la comercializadora")
