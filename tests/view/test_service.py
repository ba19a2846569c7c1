"""Real processes, whose view fails or is shared."""

import re
from contextlib import closing

import pytest

from tests.api.site import Site
from tests.connectors.inputs import NEW, cups, supply_point, switch
from tests.support import wait_until

pytestmark = pytest.mark.long


def monitoring(site, server, path):
    return site.http.get(wait_until(lambda: re.search('"monitoring_url": ?"([^"]+)', server.log), "its port")[1] + path)


def failing(site, server):
    return "cupstream_view_failing 1.0" in monitoring(site, server, "/metrics").text


def is_served_without_lists(site, server, number):
    wait_until(lambda: failing(site, server), "the metric")
    wait_until(lambda: monitoring(site, server, "/readyz").is_success, "readiness")
    assert site.post(NEW, "/v1/messages", switch(number), url=server.url).status_code == 202
    wait_until(lambda: list(site.folder.glob(f"outbox/{NEW}/*C1_02*")), "the reply")
    refused = site.get("auditor", "/v1/office/work", server.url)
    return (refused.status_code, refused.json()["reason"]) == (503, "unavailable")


def test_a_damaged_view_stops_nothing_else_and_is_left_as_it_is(tmp_path):
    with closing(Site(tmp_path)) as site:
        (tmp_path / "data").mkdir(exist_ok=True)
        (tmp_path / "data" / "view.db").write_bytes(damaged := b"SQLite format 3\0" + bytes(9000))
        server = site.start()
        assert is_served_without_lists(site, server, 1)
        assert (server.stop(), (tmp_path / "data" / "view.db").read_bytes()) == (0, damaged)


def test_replicas_share_postgresql_outlive_its_outage_and_take_over_its_writing(tmp_path, postgres):
    (tmp_path / "address").write_text(postgres.database())
    with closing(Site(tmp_path, more='[view]\npostgres = { file = "address" }')) as site:
        site.start("intake", "worker", "delivery")
        first = site.start("api")
        site.url = first.url
        (one,) = site.new_points()
        second = site.start("api")
        site.url = second.url
        first.process.kill()
        (two,) = site.new_points()
        postgres.stop()
        try:
            assert is_served_without_lists(site, second, one)
        finally:
            postgres.start()
        wait_until(lambda: site.office("cases"), "the case")
        assert [len(site.office(f"points/{cups(each)}/timeline")) > 1 for each in (one, two)] == [True, False]
        assert not (tmp_path / "data" / "view.db").exists()

        assert [each["cups"] for each in site.office("points", holder="canaveral")] == [cups(one), cups(two)]
        (look_up,) = wait_until(lambda: site.office("activity", show="look_ups"), "the look-up")
        assert (look_up["actor"], look_up["comment"]) == ("api:auditor", "canaveral")
        (figures,) = site.get("auditor", "/v1/office/figures", by="province").json()
        assert (figures["group"], figures["received"]) == ("28", 1)
        assert site.get("auditor", "/v1/office/requests", count=True).json()["total"] == 1
        (again,) = site.event(supply_point(two))
        wait_until(lambda: site.get("auditor", f"/v1/office/events/{again}").is_success, "the unchanged row's outcome")
        assert len(site.office("activity", show="imports")) == 2
