"""Open matters of the previous system that belong to no one point. Any other comes in its point's row."""

from __future__ import annotations

from datetime import date
from typing import Annotated

from msgspec import Meta

from schemas.handover import MemberInChange, OpenClaim
from schemas.office.base import CollectiveEvent, Imported, Motive, NewSelfConsumption, about
from schemas.register import Cups


class ClaimTakenOver(Imported, frozen=True, kw_only=True, tag="open_claim"):
    """A claim about no point is taken over from the previous system."""

    told = ("loads an open claim", "carga una reclamación abierta")

    claim: Annotated[OpenClaim, about("The claim, as in the `claims` of a register row.")]


class ChangeTakenOver(CollectiveEvent, Imported, frozen=True, kw_only=True, tag="open_collective_change"):
    """A collective's change is taken over from the previous system."""

    told = ("loads a collective's open change", "carga un cambio en curso de un colectivo")

    motive: Motive
    sent_on: Annotated[date, about("The day on which its D1s were sent.")]
    refuse_by: Annotated[date | None, about("The last day to refuse it. By default, the 10th business day.")] = None
    started_by: Annotated[
        Cups | None, about("The member whose M1 began it. Leave it out if the representative announced it.")
    ] = None
    self_consumption: NewSelfConsumption = None
    members: Annotated[
        tuple[MemberInChange, ...], Meta(min_length=1), about("Every member, so that all take it over or none does.")
    ]

    def __post_init__(self) -> None:
        asked = {each.cups[:20].upper(): each.asked for each in self.members}
        if len(asked) < len(self.members):
            raise ValueError("a point is among the `members` twice")
        if self.started_by and not asked.get(self.started_by[:20].upper()):
            raise ValueError("`started_by` must be one of the `members`, with `asked`")
