"""Reports that are retracted and invoices that are wrong: the moves, and what must be true after each."""

from datetime import timedelta

import msgspec

from schemas.office import TASK
from streams import topics
from streams.processing.point_rows import POINT_ROWS, point_row_key
from tests.rules.invoices import invoice_xml
from tests.simulation import books

# What goes on through a retraction, by design.
MOVES_ON = ("serial", "side_serial", "deadlines", "tasks", "latest_report", "replaced", "cancelled_orders")
PUBLISHING = ("published", "revision", "last_change")


class Mistakes:
    def __init__(self):
        self.billed, self.refused, self.retractions = [], 0, 0
        self._ids, self._standing = set(), {}

    def take(self, topic, record):
        if topic in (topics.BILLING, topics.REPLIES, topics.ORDERS, topics.ALERTS):
            assert record.id not in self._ids, f"an id repeats: {record}"
            self._ids.add(record.id)
        if topic == topics.DEAD_LETTERS:
            self.refused += 1
        elif topic == topics.BILLING:
            self.billed.append(record)
            if record.retracts:
                assert self._standing.pop(record.retracts).cups == record.cups, "each is compensated once"
            else:
                self._standing[record.id] = record


def misreport(world, random):
    """A report or a closure, perhaps something else, and the retraction."""
    seen = world.seen
    order = random.choice(seen.open_orders() or [None])
    cups = order.cups if order else random.choice(sorted(seen.entries))
    before, today, refused = _state(world, cups), world.today, seen.mistakes.refused
    first_bill, first_reply = len(seen.mistakes.billed), len(seen.replies)
    case = seen.cases.get(order.case) if order else None
    reports = [("contract_closed", {"motive": "04"})]
    if order:
        failure = {"order": order.order, "reason": "99", "text": "Sin acceso"}
        reports += [("work_done", {"order": order.order})] * 4 + [("work_failed", failure)]
    if case:
        reports += [("close_case", {"retailer": case.retailer, "request_code": case.request_code, "reason": "99"})]
    kind, fields = random.choice(reports)
    world.office(kind, cups=cups, **fields)
    if seen.mistakes.refused > refused:
        return
    told = {reply.recipient for reply in seen.replies[first_reply:] if reply.cups == cups}
    meanwhile = random.choice([None, None, None, type(world).look_up, type(world).switch, books.read_meter, _a_day])
    if meanwhile:
        meanwhile(world, random)
    refused, tasks = seen.mistakes.refused, {each.id for each in open_tasks(world)}
    world.office("report_retracted", cups=cups, text="Era otro punto")
    if seen.mistakes.refused > refused:
        assert meanwhile or world.today != today or _has_been_a_member(world, cups, before), "nothing built on it"
        return
    seen.mistakes.retractions += 1
    if world.today == today and meanwhile is not books.read_meter:
        assert _state(world, cups) == before
        bills = [each for each in seen.mistakes.billed[first_bill:] if each.cups == cups]
        assert [each.retracts for each in bills if each.retracts] == [e.id for e in reversed(bills) if not e.retracts]
        assert {each.retailer for each in open_tasks(world) if each.id not in tasks} == told


def close_tasks(world, random=None):
    for task in open_tasks(world):
        world.office("task_closed", cups=task.cups, retailer=task.retailer, request_code=task.request_code)


def open_tasks(world):
    return [case for case in world.seen.in_flight() if case.process == TASK]


def misbill(world, random):
    """A right invoice passes and leaves the point's row alone. One that repeats its number does not pass."""
    month_ago = world.today - timedelta(days=32)
    settled = [e for e in world.seen.entries.values() if e.contract and e.contract.starts_on < month_ago]
    if not settled:
        return
    entry, number = random.choice(settled), f"S{len(world.journal)}"
    right = {"cups": entry.cups, "holder": entry.contract.holder.id, "CodigoFiscalFactura": number}
    for repeated in (False, True):
        first, today, row = len(world.seen.alerts), world.today, _row(world, entry.cups).open()
        yesterday = today - timedelta(days=1)
        world.invoice(invoice_xml(world.config, entry.contract.retailer, yesterday, len(world.journal), **right))
        found = [alert.detail for alert in world.seen.alerts[first:] if alert.process == "F1"]
        assert len(found) == repeated and all("repeats" in each for each in found), found
        if not (repeated or row.closings or row.latest_report) and world.today == today:
            after = _row(world, entry.cups).open()
            assert after == row or after.deadlines != row.deadlines


def _a_day(world, random):
    world.pass_days(1)


def _has_been_a_member(world, cups, before):
    own = (before["entry"].get("contract") or {}).get("self_consumption")
    return own or _row(world, cups).cau or any(case.get("collective") for case in before.get("cases", ()))


def _row(world, cups):
    cluster = world.cluster
    return POINT_ROWS.decode(cluster.stores[cluster.partition_of(cups)][point_row_key(cups)])


def _state(world, cups):
    state = {
        name: value for name, value in msgspec.to_builtins(_row(world, cups).open()).items() if name not in MOVES_ON
    }
    for name in ("cases", "orders", "notices", "claims"):
        for each in state.get(name, ()):
            for field in PUBLISHING:
                each.pop(field, None)
    return state
