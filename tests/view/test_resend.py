"""How far back resending reaches."""

from contextlib import closing

import pytest

from connectors.resending.resend import resend
from connectors.resending.selection import Selection
from connectors.view.cursors import read_cursor
from tests.connectors.inputs import DISTRIBUTOR, OLD, cups, invoice
from tests.view.conftest import MONDAY, History


@pytest.fixture
def history(tmp_path, address):
    with closing(History(tmp_path, "view.message_days = 10\nview.invoice_days = 5\n", address)) as made:
        made.points(1, 2)
        for number in (1, 2):
            made.request("P0", number)
            made.send(DISTRIBUTOR, invoice(number, number))
            made.wait(days=8)
        yield made


def again(history, **conditions):
    return resend(history.runtime, history.view(), Selection(**conditions), "test")


def test_what_is_too_old_is_named_and_the_rest_is_sent(history):
    old, recent = history.view().mail(OLD, "reply").items
    result = again(history, retailer=OLD, since=MONDAY.date())
    assert (result.replies, result.invoices, result.expired, result.complete) == (1, 0, [old.id], False)
    assert old.at.date() < result.replies_kept_since < recent.at.date() < result.invoices_kept_since
    assert not again(history, kind="invoice", since=recent.at.date()).complete
    assert again(history, kind="reply", since=recent.at.date(), until=recent.at.date(), dry_run=True).complete
    assert again(history, cups=cups(1), kind="reply").replies == 0


def test_a_cursor_of_release_0_1_0_goes_on_to_the_copies_a_page_at_a_time(history):
    page = history.view().mail(OLD, "reply")
    after = page.next
    assert len(read_cursor(after, list)) == 3
    for _ in range(2):
        again(history, ids=(page.items[1].id,))
    listed = []
    for _ in range(3):
        following = history.view().mail(OLD, "reply", after=after, limit=1)
        listed, after = [*listed, [each.id for each in following.items]], following.next
    assert listed == [[page.items[1].id], [page.items[1].id], []]
