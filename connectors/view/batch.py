"""What a batch of records changes, gathered so that each table is written with a few statements."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection
from typing import Any

from sqlalchemy import Connection, Table, case, func, select

from connectors.view import tables
from connectors.view.columns import NEVER
from connectors.view.imports import Input, unchanged
from connectors.view.statements import Row, greater, read_facts, upsert
from connectors.view.tables import bodies, dead_letters, entries, points, requests


class Batch:
    def __init__(self) -> None:
        self.latest: defaultdict[Table, dict[str, Row | None]] = defaultdict(dict)  # By key. None deletes.
        self.unbilled: dict[str, list[Row]] = {}  # All that each of these points now has.
        self.entries: list[tuple[Row, bytes | None]] = []
        self.inputs: list[Input] = []
        self.answers: list[Row] = []
        self.requests: list[Row] = []
        self.deliveries: list[Row] = []
        self.forgotten_letters: set[str] = set()
        self.touched: set[str] = set()  # The keys whose work may have changed.
        self.as_of = 0

    def write(self, connection: Connection) -> None:
        new_points = self._number_points(connection)
        for table, rows in self.latest.items():
            self._write_latest(connection, table, rows)
        self._write_unbilled(connection)
        self._write_entries(connection)
        self._forget_letters(connection)
        self._write_requests(connection, new_points)
        upsert(connection, tables.deliveries, self.deliveries, lambda old, new: {})
        if self.as_of:
            row = {"name": "as_of", "value": self.as_of}
            upsert(connection, tables.facts, [row], lambda old, new: {"value": greater(old.value, new.value)})

    def _number_points(self, connection: Connection) -> list[str]:
        rows = {key: row for key, row in self.latest[points].items() if row}
        if not rows:
            return []
        found = connection.execute(select(points.c.key, points.c.number).where(points.c.key.in_(rows)))
        known = dict(found.all())
        for number, (key, row) in enumerate(rows.items(), _next_number(connection, points)):
            row["number"] = known.get(key, number)
        return [key for key in rows if key not in known]

    def _write_latest(self, connection: Connection, table: Table, rows: dict[str, Row | None]) -> None:
        upsert(connection, table, [row for row in rows.values() if row])
        if gone := [name for name, row in rows.items() if row is None]:
            (name,) = table.primary_key
            keys = connection.scalars(table.delete().where(name.in_(gone)).returning(table.c.key))
            self.touched.update(keys.all())

    def _write_unbilled(self, connection: Connection) -> None:
        if self.unbilled:
            table = tables.unbilled
            gone = connection.scalars(table.delete().where(table.c.key.in_(self.unbilled)).returning(table.c.key))
            self.touched.update(gone.all(), (key for key, rows in self.unbilled.items() if rows))
            upsert(connection, table, [row for rows in self.unbilled.values() for row in rows])

    def _write_entries(self, connection: Connection) -> None:
        for each in unchanged(connection, self.inputs):
            # Whoever posted it was given its id, and may yet ask what became of it.
            each.row.update(kind="receipt" if each.posted else None, key="", shelf=None)
        if letters := self.latest[dead_letters]:  # Each has one entry, as it now is.
            _delete_entries(connection, [("dead_letter", name) for name in letters])
        last = {row["id"]: row for row, _ in self.entries if row["kind"] == "dead_letter"}
        kept = [
            (row, content)
            for row, content in self.entries
            if row["kind"] and (row["kind"] != "dead_letter" or last[row["id"]] is row)
        ]
        if not kept:
            return
        first = _next_number(connection, entries)
        if earlier := read_facts(connection).get("earlier_log"):
            _delete_entries(connection, [(row["kind"], row["id"], row["at"]) for row, _ in kept], earlier)
        contents = []
        for number, (row, content) in enumerate(kept, first):
            row["number"] = number
            if content is not None and row["kind"] != "receipt":
                invoice = row["kind"] == "invoice"
                contents.append({"number": number, "at": row["at"], "invoice": invoice, "content": content})
        connection.execute(entries.insert(), [row for row, _ in kept])
        if contents:
            connection.execute(bodies.insert(), contents)

    def _forget_letters(self, connection: Connection) -> None:
        """A closed one says what became of an action, so only its content goes."""
        if self.forgotten_letters:
            named = dead_letters.c.id.in_(self.forgotten_letters)
            still_open = dead_letters.delete().where(named, dead_letters.c.status == "open")
            gone = connection.scalars(still_open.returning(dead_letters.c.id)).all()
            _delete_entries(connection, [("dead_letter", name) for name in gone])
            connection.execute(dead_letters.update().where(named).values(expired=True, content=b""))

    def _write_requests(self, connection: Connection, new_points: list[str]) -> None:
        def first_answer(old: Any, new: Any) -> Row:
            return {name: func.coalesce(old[name], new[name]) for name in ("reply", "answered_at")} | {
                "due_at": case((old.reply.is_(None), func.coalesce(new.due_at, old.due_at)), else_=old.due_at),
                "rejection": case((old.reply.is_(None), new.rejection), else_=old.rejection),
            }

        def progress(old: Any, new: Any) -> Row:
            latest = ("received_at", "activated_at", "cancelled_at")  # A retraction can take an ending back.
            return {name: new[name] for name in latest} | {"due_at": func.coalesce(old.due_at, new.due_at)}

        upsert(connection, requests, self.answers, first_answer)
        upsert(connection, requests, self.requests, progress)
        if keys := {*new_points, *(row["key"] for row in self.answers + self.requests)} - {None}:
            province = select(points.c.province).where(points.c.key == requests.c.key).scalar_subquery()
            unplaced = requests.update().where(requests.c.key.in_(keys), requests.c.province.is_(None))
            connection.execute(unplaced.values(province=province))


def _next_number(connection: Connection, table: Table) -> int:
    """There is one writer, so no sequence is needed."""
    return int(connection.scalar(select(func.max(table.c.number))) or 0) + 1


def _delete_entries(connection: Connection, names: Collection[tuple[object, ...]], up_to: int = NEVER) -> None:
    """Each name is a kind and an id, and may go on to a moment."""
    query = select(entries.c.number, entries.c.kind, entries.c.id, entries.c.at)
    found = connection.execute(query.where(entries.c.id.in_({name[1] for name in names})))
    wanted = set(names)
    if numbers := [row[0] for row in found if row[0] <= up_to and wanted & {tuple(row[1:3]), tuple(row[1:])}]:
        for table in (entries, bodies):
            connection.execute(table.delete().where(table.c.number.in_(numbers)))
