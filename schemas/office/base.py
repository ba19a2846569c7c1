"""What all events share, and the bases that say what an event is about."""

from __future__ import annotations

from typing import Annotated, Any, ClassVar

from msgspec import Meta, Struct

from schemas.handover import NoticeMotive
from schemas.messages import Attachment
from schemas.register import Cau, Cups, ReeCode, RequestCode, SelfConsumption


def about(description: str) -> Meta:
    """A field's description, for the OpenAPI document and the manual."""
    return Meta(description=description)


Reason = Annotated[str, Meta(pattern=r"^[0-9A-Z]{2}\Z"), about("A rejection reason, from the CNMC's table 27.")]
Comment = Annotated[str, Meta(max_length=4000), about("Free text, up to 4,000 characters.")]
Documents = Annotated[tuple[Attachment, ...], Meta(max_length=50), about("Up to 50 documents, each with its `url`.")]
Retailer = Annotated[ReeCode, about("The retailer's REE code.")]
Request = Annotated[RequestCode, about("The code of the retailer's request.")]
Motive = Annotated[NoticeMotive, about("The D1's motive, from table 109.")]
NewSelfConsumption = Annotated[SelfConsumption | None, about("The self-consumption, as it is after the change.")]
Seen = Annotated[
    int | None, about("The `revision` of the case or order as you saw it. If it has changed, the event is refused.")
]

_declared: list[type[Event]] = []


class Event(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True, omit_defaults=True, tag_field="type"):
    # What its sender does, in English and Spanish, for a point's timeline.
    told: ClassVar[tuple[str, str]]

    id: Annotated[
        Annotated[str, Meta(max_length=200)] | None,
        about("Your own id. A second event with this id for the same point is ignored."),
    ] = None

    def __init_subclass__(cls, **options: Any) -> None:
        _declared.append(cls)


OfficeEvent = Event


def declared_events() -> dict[str, type[Event]]:
    """By `type`. A class that names no tag is only a base, and msgspec tags it with its own name."""
    events: dict[str, type[Event]] = {}
    for cls in _declared:
        tag = str(cls.__struct_config__.tag)
        if tag != cls.__name__ and events.setdefault(tag, cls) is not cls:
            raise TypeError(f"{events[tag].__name__} and {cls.__name__} both have the tag {tag}")
    return events


class PointEvent(Event, frozen=True, kw_only=True):
    cups: Annotated[Cups, about("The supply point.")]
    seen: Seen = None


class ClaimEvent(Event, frozen=True, kw_only=True):
    retailer: Retailer
    request_code: Request
    cups: Annotated[Cups | None, about("Required if the claim named a point.")] = None
    text: Comment = ""
    documents: Documents = ()
    seen: Seen = None


class CollectiveEvent(Event, frozen=True, kw_only=True):
    cau: Annotated[Cau, about("The code of the collective self-consumption.")]


class RetailerEvent(Event, frozen=True, kw_only=True):
    """About all of a retailer's points, so it goes to every partition."""

    retailer: Retailer


class Imported(Event, frozen=True, kw_only=True):
    """A row of an import. These come by the million, and so may wait their turn."""
