"""All that an event needs is in its class."""

import pytest

from connectors.api.answers import COMPONENTS
from connectors.api.events import event_schema
from schemas import office
from schemas.office import EVENT_TYPES, base
from scripts import event_table

ROUTED = (office.PointEvent, office.ClaimEvent, office.CollectiveEvent, office.RetailerEvent)


@pytest.mark.parametrize("event", EVENT_TYPES.values(), ids=EVENT_TYPES)
def test_an_event_is_declared_whole(event):
    assert event.__doc__, "its docstring is its line in the manual"
    assert len(vars(event).get("told", ())) == 2, "`told` is its line in a timeline"
    assert [name for name, text in event_table.descriptions(event).items() if not text] == [], "add `about(...)`"
    assert issubclass(event, ROUTED) or event in (office.PointRegistered, office.ClaimTakenOver), "it has no key"
    assert getattr(office, event.__name__) is event


def test_the_manual_is_current():
    assert event_table.PAGE.read_text(encoding="utf-8") == event_table.current_page(), "run scripts/event_table.py"


def test_the_openapi_document_has_the_descriptions():
    assert len(event_schema()["oneOf"]) == len(EVENT_TYPES)
    assert COMPONENTS["WorkDone"]["description"] == office.WorkDone.__doc__
    assert COMPONENTS["WorkDone"]["properties"]["on"]["description"] == "The day of the work."


def test_a_class_with_a_tag_is_an_event_and_no_tag_serves_two(monkeypatch):
    monkeypatch.setattr(base, "_declared", [])

    class MeterEvent(office.PointEvent, frozen=True):
        pass

    class MeterSealed(MeterEvent, frozen=True, tag="meter_sealed"):
        pass

    assert office.declared_events() == {"meter_sealed": MeterSealed}

    class MeterOpened(MeterEvent, frozen=True, tag="meter_sealed"):
        pass

    with pytest.raises(TypeError, match="MeterSealed and MeterOpened both have the tag"):
        office.declared_events()
