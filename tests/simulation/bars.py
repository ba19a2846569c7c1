"""Blocks and the distributor's own cuts: the moves, and what must be true of them."""

from schemas.records import CaseRecord
from schemas.tables import REJECTION_REASONS
from streams import topics

POINT_CODES = {"ruling": "09", "inspection": "28", "fraud": "B2", "danger": "A3", "cut": "A2"}


class Bars:
    def __init__(self):
        self.cuts = 0
        self._supply_off = {}

    def take(self, topic, record, seen):
        """Before `seen` has it."""
        if topic == topics.BILLING:
            self._check_supply(record)
        elif topic == topics.ORDERS:
            self.cuts += (record.case, record.action, record.status) == (None, "cut", "done")
        elif isinstance(record, CaseRecord) and record.process in ("C1", "C2", "A3"):
            earlier = seen.cases.get(record.id)
            if record.status in ("accepted", "waiting") and (earlier is None or earlier.status == "held"):
                codes = {POINT_CODES[each.cause] for each in seen.entries[record.cups].blocks}
                assert not codes & REJECTION_REASONS[record.process], f"accepted though barred: {record}"

    def _check_supply(self, event):
        if event.kind in ("supply_suspended", "supply_restored"):
            last = self._supply_off.get(event.cups)
            assert last != (event.kind, event.contract), f"billing hears it twice: {event}"
            self._supply_off[event.cups] = event.kind, event.contract

    def check(self, seen):
        cutting = {order.cups for order in seen.open_orders() if (order.case, order.action) == (None, "cut")}
        for order in seen.open_orders():
            entry = seen.entries[order.cups]
            if order.action in ("connect", "reconnect"):
                assert not (entry.is_blocked_by("danger") or entry.is_blocked_by("cut") or order.cups in cutting), order
        for entry in seen.entries.values():
            assert entry.contract or not (entry.is_blocked_by("cut") or entry.cups in cutting), entry


def bar_point(world, random):
    cups = random.choice(world.busy)
    causes = [each.cause for each in world.seen.entries[cups].blocks if each.cause != "cut"]
    if causes or random.random() < 0.5:
        world.office("point_unblocked", cups=cups, cause=random.choice(causes or ["fraud"]))
    else:
        world.office("point_blocked", cups=cups, cause=random.choice(["ruling", "inspection", "fraud", "danger"]))


def cut_or_lift(world, random):
    cups = random.choice(world.busy)
    if world.seen.entries[cups].is_blocked_by("cut") or random.random() < 0.3:
        world.office("cut_lifted", cups=cups)
    else:
        world.office("cut_ordered", cups=cups, urgent=random.random() < 0.5, text="Fraude")


def bar_retailer(world, random):
    """A switch that it asks for meanwhile is never accepted."""
    retailer, cause = random.choice(["0701", "0702"]), random.choice(["precautionary", "territory"])
    world.office("retailer_blocked", retailer=retailer, cause=cause, provinces=random.choice([[], ["28", "35"]]))
    first = len(world.seen.replies)
    world.request(random, "C1", retailer)
    code = world.requests[-1][2]
    (answer,) = (each for each in world.seen.replies[first:] if each.request_code == code)
    assert answer.rejection in ("70", "02", "11", "C3" if cause == "precautionary" else "B4"), answer
    world.office("retailer_unblocked", retailer=retailer, cause=cause)


def lift_all(world):
    for cups, entry in list(world.seen.entries.items()):
        world.office("cut_lifted", cups=cups)
        for block in entry.blocks:
            if block.cause != "cut":
                world.office("point_unblocked", cups=cups, cause=block.cause)
