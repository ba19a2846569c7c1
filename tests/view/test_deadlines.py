"""The deadline of a reconnection that has no case is the engine's own figure."""

from contextlib import closing
from datetime import datetime

from msgspec.structs import replace

from connectors.view import projection
from connectors.view.projection import Projection
from tests.view.conftest import History


def reconnection_ordered_on_tuesday(history):
    history.points(1)
    history.request("B1", 1, motive="03")
    history.wait(days=1)
    history.request("B1", 1, step="03")
    history.event("work_done", 1, action="cut")  # The crew had not heard of the cancellation.


def due(history):
    (item,) = history.view().work().items
    return item.deadline.due_at, item.deadline.level


def test_it_counts_the_holidays_of_the_points_area(tmp_path):
    areas = "".join(f"[areas.{province:02}]\nholidays = [2026-03-04]\n" for province in range(1, 53))
    with closing(History(tmp_path, f'[deadlines.limits]\nreconnection = "1 bd"\n{areas}')) as history:
        reconnection_ordered_on_tuesday(history)
        assert due(history) == (datetime.fromisoformat("2026-03-06T00:00+01:00"), "running")


def test_the_first_releases_records_give_the_planned_day_and_then_the_alerts_figure(history, monkeypatch):
    def without_deadlines(self, record, point):
        Projection._point(self, record, replace(point, deadlines=[]))

    monkeypatch.setitem(projection._HANDLERS, "points", without_deadlines)
    reconnection_ordered_on_tuesday(history)
    assert due(history) == (datetime.fromisoformat("2026-03-04T00:00+01:00"), "running")
    history.wait(hours=20)
    assert due(history) == (datetime.fromisoformat("2026-03-04T10:00+01:00"), "at_risk")
