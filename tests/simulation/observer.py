"""What the topics show of a simulation, and what must always be true of it."""

from collections import defaultdict
from datetime import date, timedelta

import msgspec

from schemas.register import SupplyPoint
from schemas.tables import REJECTION_REASONS
from streams import topics
from streams.keys import collective_key
from streams.processing import rows
from streams.processing.collectives import CollectiveRow
from streams.processing.point_rows import POINT_ROWS, point_row_key
from streams.rules.common.publishing import open_threads
from tests.simulation.bars import Bars
from tests.simulation.books import Books
from tests.simulation.mistakes import Mistakes

# Rejections that pass on another's reason, which the engine does not choose.
RELAYED = {("E1", "04"): REJECTION_REASONS["B1"], ("E2", "04"): REJECTION_REASONS["B1"]}


class Observer:
    def __init__(self, cluster):
        self._cluster, self._read = cluster, 0
        self.entries, self.orders, self.cases, self.replies, self.alerts = {}, {}, {}, [], []
        self.books, self.mistakes, self.bars = Books(), Mistakes(), Bars()
        self._billed = {}  # By point: its last event that started or ended a contract.
        self._billed_before = {}
        self._told = {}  # By point: who has been told that it holds it.
        self._members_at, self._today = {}, date.min
        self._collective_requests = set()
        self._changed = defaultdict(set)  # By moment: the members that a collective's change reached.

    def contract(self, cups):
        return self.entries[cups].contract

    def in_flight(self):
        return [case for case in self.cases.values() if case.in_flight]

    def open_orders(self):
        return [order for order in self.orders.values() if order.status in ("open", "started", "incident")]

    def catch_up(self):
        wire, outputs = self._cluster.config.wire(), self._cluster.outputs
        fresh = [
            (each.topic, wire.decode(each.topic, each.value))
            for each in outputs[self._read :]
            if each.topic != topics.INVOICES
        ]
        self._read = len(outputs)
        handlers = {
            topics.REPLIES: self._on_reply,
            topics.BILLING: self._on_billing,
            topics.ORDERS: lambda order: self.orders.update({order.order: order}),
            topics.CASES: lambda case: self.cases.update({case.id: case}),
            topics.POINTS: self._on_entry,
            topics.ALERTS: self.alerts.append,
            **dict.fromkeys((topics.ACTIVITY, topics.READING_REQUESTS, topics.CONSUMER_NOTICES), lambda record: None),
            topics.DEAD_LETTERS: self._on_dead_letter,
        }
        for topic, record in sorted(fresh, key=lambda each: each[1].at):
            self._today = max(self._today, (record.at + timedelta(hours=2)).date())
            self._members_at.setdefault(record.at, self._members())
            self.bars.take(topic, record, self)
            handlers[topic](record)
            self.books.take(topic, record)
            self.mistakes.take(topic, record)
        self.books.check(self.entries)
        self.bars.check(self)
        self._check_one_retailer()
        self._check_protections()
        self._check_contracts_are_possible()
        self._check_nothing_is_stuck()
        for moment, reached in self._changed.items():
            assert reached == self._members_at[moment], f"the collective's change of {moment} reached only {reached}"

    def _members(self):
        return {cups for cups, entry in self.entries.items() if entry.contract and entry.contract.collective_cau}

    def _on_entry(self, record):
        entry = msgspec.json.decode(record.json, type=SupplyPoint)
        if record.cups not in self.entries:
            self._told[record.cups] = {entry.contract.retailer}
        self.entries[record.cups] = entry
        self.books.note_entry(entry)

    def _on_dead_letter(self, letter):
        assert letter.reason in ("no_such_case", "invalid"), letter.detail

    def _on_reply(self, reply):
        self.replies.append(reply)
        document = self._cluster.config.formats().read(reply.xml)
        assert document.version == self._cluster.config.format
        step, holders = (reply.process, reply.step), self._told[reply.cups]
        if reply.rejection:
            assert reply.rejection in REJECTION_REASONS[reply.process] | RELAYED.get(step, set()), reply
            return
        if step in (("M1", "02"), ("C2", "02")) and b"<TipoActivacionPrevista>C1<" in reply.xml:
            self._collective_requests.add(reply.case)
        if (reply.step == "05" and reply.case in self._collective_requests) or (
            step == ("M2", "05") and b"<Motivo>08<" not in reply.xml
        ):
            assert reply.cups not in self._changed[reply.at] or reply.process == "C2"  # Beside the old retailer's M1.
            self._changed[reply.at].add(reply.cups)
        if (reply.step == "05" and reply.process in ("C1", "C2", "A3", "T1", "E2")) or step == ("E1", "06"):
            holders.add(reply.recipient)
        elif reply.step == "06" and reply.process in ("C1", "C2", "T1", "E2"):
            if not (reply.recipient == self._cluster.config.reference_retailer and self._just_transferred(reply)):
                holders.discard(reply.recipient)
        elif step in (("B1", "05"), ("B2", "05")) or (step == ("E1", "05") and self._withdrawal_took_contract(reply)):
            holders.discard(reply.recipient)

    def _just_transferred(self, reply):
        """The reference retailer can be transferred its own point, and so lose it and win it at once."""
        return any((r.process, r.step, r.cups, r.at) == ("T1", "05", reply.cups, reply.at) for r in self.replies[-4:])

    def _withdrawal_took_contract(self, reply):
        if b"<ResultadoActivacion>03<" in reply.xml or b"<ResultadoActivacion>06<" in reply.xml:
            return False  # The T1's or the switch's own 06 says so.
        return b"<TipoMovimiento>B<" in reply.xml

    def _on_billing(self, event):
        if event.kind not in ("contract_started", "contract_ended"):
            return
        last = self._billed.get(event.cups)
        if event.retracts:  # A task tells the retailer.
            assert event.retracts == last.id
            self._billed[event.cups] = self._billed_before[last.id]
            self._told[event.cups] = {event.retailer} if event.kind == "contract_started" else set()
            return
        self._billed_before[event.id] = last
        assert event.kind != (last.kind if last else "contract_started"), f"two {event.kind} in a row"
        if last and event.kind == "contract_ended":
            assert (event.contract, event.retailer) == (last.contract, last.retailer)
            assert event.on >= last.on - timedelta(days=1), "a contract ends before it starts"
        elif last and last.case == event.case:
            assert event.on == last.on + timedelta(days=1), "a gap or an overlap at a switch"
        elif last:
            assert event.on >= last.on, "a new contract overlaps the last"
        self._billed[event.cups] = event

    def _check_one_retailer(self):
        for cups, entry in self.entries.items():
            assert self._told[cups] == ({entry.contract.retailer} if entry.contract else set()), cups
            if billed := self._billed.get(cups):
                assert (billed.kind == "contract_started") == (entry.contract is not None)

    def _check_protections(self):
        """Only the holder's own wish ends a protected supply: a B1 01, or a withdrawal from its A3."""
        for order in self.open_orders():
            entry, case = self.entries[order.cups], self.cases.get(order.case)
            if order.action in ("connect", "reconnect"):
                assert entry.not_contractable != "02", order
            wished = order.action == "disconnect" and (
                order.process == "E1" or (order.process, case.motive) == ("B1", "01")
            )
            if order.action in ("cut", "disconnect") and not wished:
                assert not self._is_protected(entry.contract), order
            if (order.action == "cut" and case) or (order.process == "B1" and case.motive == "04"):
                assert order.non_payment and order.planned_on.weekday() < 4, order

    def _is_protected(self, contract):
        since = contract.minimum_supply_since
        served = since is not None and (self._today - since).days >= 181  # The shortest six months.
        shielded = self._today <= self._cluster.config.social_shield_until
        vulnerable = contract.social_bonus and (shielded or not served)
        return contract.essential or contract.no_cut in ("34", "83") or vulnerable or (contract.no_cut and not served)

    def _check_contracts_are_possible(self):
        """The technical checks, worked out afresh for the two voltages and the one tariff that are played."""
        currents = (1.5, 3, 3.5, 5, 7.5, 10, 15, 20, 25, 30, 35, 40, 45, 50, 63)
        standard = {round(volts * amps) for volts in (230, 400 * 3**0.5) for amps in currents}
        for entry in self.entries.values():
            if contract := entry.contract:
                assert (contract.tariff, len(contract.powers_w)) == ("018", 2)
                assert max(contract.powers_w) <= entry.max_power_w, contract
                assert contract.ends_on or contract.type == "01", contract
                for power in contract.powers_w:
                    limited = power == self._cluster.config.minimum_supply_w
                    assert power in standard or limited or (entry.remote_managed and power and not power % 100), (
                        contract
                    )

    def _check_nothing_is_stuck(self):
        for cups in self.entries:
            row = POINT_ROWS.decode(self._cluster.stores[self._cluster.partition_of(cups)][point_row_key(cups)])
            point = row.open()
            assert not (row.holds or row.asked or row.has_queued)
            assert {each.id for each in open_threads(point)} == {
                case.id for case in self.in_flight() if case.cups == cups
            }
            if point.cut:
                reconnecting = point.reconnection_waits or any(order.action == "reconnect" for order in point.orders)
                assert point.case_of_kind("B1 03") or point.cut_code or reconnecting or not point.suspended
            for case in point.cases:
                assert self._will_move(row, point, case), case

    def _will_move(self, row, point, case, depth=0):
        """By an order, a deadline's alert or a timer: its own, or that of a case which it waits for."""
        if point.order_of(case) or any(deadline.thread == case.id for deadline in point.deadlines):
            return True
        if case.collective:
            key = collective_key(case.collective)
            collective_row = rows.Codec(CollectiveRow).load(
                self._cluster.stores[self._cluster.partition_of(key)], rows.COLLECTIVE + key.encode()
            )
            return collective_row.collective.change is not None and collective_row.indexed_at is not None
        awaited = [
            other
            for other in point.cases
            if other is not case
            and (
                other.id in (*case.paused_by, case.undoes)
                or (other.id == case.origin and point.order_of(other))
                or (case.transfer_motive and other.process == "T1")
                or case.cut_on
            )
        ]
        if awaited:
            return depth < 5 and any(self._will_move(row, point, other, depth + 1) for other in awaited)
        return row.indexed_at is not None and (case.cut_on or row.indexed_at.date() <= case.planned_on)
