"""A retraction and a held invoice, through the running service and the command line."""

from datetime import date

import pytest

from tests.connectors.inputs import DISTRIBUTOR, OLD, as_json, cups, supply_point
from tests.rules.invoices import invoice_xml
from tests.support import wait_until

pytestmark = pytest.mark.long
SITE_SETTINGS = "hold_invoices = true\n"


def test_a_closure_is_retracted_and_held_invoices_are_released_or_discarded(either_site):
    site = either_site
    site.start()
    mistake = ({"type": "contract_closed", "motive": "02"}, {"type": "report_retracted", "text": "Era otro punto."})
    for event in (supply_point(), *mistake):
        site.submit("office", as_json({"cups": cups()} | event))
    wait_until(lambda: any(each.task for each in site.read("cases")), "the task")
    assert [each.kind for each in site.read("billing")] == ["contract_ended", "contract_started"]

    invoices = [invoice_xml(site.config, OLD, date.today(), number, cups=cups()) for number in (1, 2)]
    for number, content in enumerate(invoices):
        site.drop(f"{number}.xml", content, DISTRIBUTOR)
    wait_until(lambda: len(site.letters()) == 2, "two held invoices")
    released, discarded = site.letters()
    assert {released.reason, discarded.reason} == {"held_invoice"}
    for action, letter in (("discard", discarded), ("retry", released)):
        assert site.cli("dead-letters", action, letter.id).exit_code == 0
    site.wait_for_outbox(2)
    assert [path.read_bytes() for path in site.outbox() if "_F1_" in path.name] == [released.content]
