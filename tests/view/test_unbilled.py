"""Ended contracts with no final invoice, and the deadline of their closing reading."""

import json
from contextlib import closing
from datetime import date

from click.testing import CliRunner

from connectors.cli.main import main
from tests.connectors.inputs import NEW, OLD, cups
from tests.rules.invoices import invoice_xml
from tests.view.conftest import History


def test_they_are_listed_until_their_invoice_comes(tmp_path, address):
    with closing(History(tmp_path, '[deadlines]\nprofile = "rd-88-2026"\n', address)) as history:
        history.points(1, 2)
        history.request("C1", 2, NEW)
        history.wait(days=2)
        history.event("contract_closed", 1, motive="04")
        view = history.view()
        ended = [(each.cups, each.retailer, each.last_day) for each in view.unbilled().items]
        assert ended == [(cups(2), OLD, date(2026, 3, 2)), (cups(1), OLD, date(2026, 3, 4))]
        assert view.unbilled(retailer=NEW).items == []
        assert [(each.name, each.cups, each.retailer) for each in view.deadlines().items] == [
            ("closing_reading", cups(2), OLD)
        ]
        history.send("0999", invoice_xml(history.config, OLD, date(2026, 3, 2), 1, cups=cups(2)))
        assert history.view().deadlines().items == []
        listed = CliRunner().invoke(main, ["unbilled", "--config", str(tmp_path / "c.toml")], catch_exceptions=False)
        assert [json.loads(line)["cups"] for line in listed.stdout.splitlines()] == [cups(1)]
