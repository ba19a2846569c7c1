"""From release 0.1.0's layout, which only SQLite had: adds what searches, figures and the list of actions need."""

from alembic import op
from msgspec import json
from sqlalchemy import Boolean, Column, Integer, Text, false, text

from connectors.view import search
from schemas.register import SupplyPoint

revision = "0001"
down_revision = None

_FIELD = "json_extract(CAST(record AS TEXT), '$.{}')".format


def upgrade() -> None:
    op.execute("CREATE TABLE IF NOT EXISTS point_deadlines (key TEXT PRIMARY KEY, record BLOB NOT NULL) WITHOUT ROWID")
    op.execute("CREATE TABLE last_inputs (key TEXT PRIMARY KEY, at INTEGER, digest INTEGER) WITHOUT ROWID")
    op.create_index("work_by_action", "work", ["action", "due_at", "id"])
    for table, name in (("cases", "process"), ("cases", "status"), ("requests", "process")):
        op.create_index(f"{table}_by_retailer_{name}", table, ["retailer", name, "received_at", "id"])
    _entries()
    _points()
    _requests()
    _dead_letters()


def _add(table: str, kind: type[Text | Integer], *names: str) -> None:
    for name in names:
        op.add_column(table, Column(name, kind()))


def _entries() -> None:
    _add("entries", Text, "shelf", "actor", "person", "letter")
    op.drop_index("entries_by_hand")
    actor = _FIELD("actor")
    op.execute(
        f"UPDATE entries SET shelf = iif({_FIELD('what')} = 'supply_point', 'imports', 'actions'), actor = {actor},"
        f" person = substr({actor}, instr({actor}, char(58)) + 1), letter = {_FIELD('answers')}"
        " WHERE kind IN ('office', 'resolution')"
    )
    op.execute("CREATE INDEX entries_by_shelf ON entries (shelf, at, number) WHERE shelf IS NOT NULL")
    op.execute("CREATE INDEX entries_by_person ON entries (shelf, person, at, number) WHERE shelf IS NOT NULL")
    op.execute("CREATE INDEX entries_by_letter ON entries (letter) WHERE letter IS NOT NULL")


def _points() -> None:
    _add("points", Integer, "number", "at")
    _add("points", Text, "province", "words")
    connection, last = op.get_bind(), 0
    batch = text("SELECT rowid, record FROM points WHERE rowid > :last ORDER BY rowid LIMIT 5000")
    fill = text("UPDATE points SET number = rowid, at = 0, province = :province, words = :words WHERE rowid = :row")
    while rows := connection.execute(batch, {"last": last}).all():
        points = {row: json.decode(record, type=SupplyPoint) for row, record in rows}
        values = [
            {"row": row, "province": p.address.province, "words": search.words_of(p)} for row, p in points.items()
        ]
        connection.execute(fill, values)
        last = rows[-1][0]
    op.create_index("points_by_number", "points", ["number"])
    search.create_index(connection)


def _requests() -> None:
    _add("requests", Integer, "activated_at", "cancelled_at")
    _add("requests", Text, "key", "province")
    ended = "(SELECT at FROM cases WHERE cases.id = requests.id AND status = '{}')".format
    op.execute(
        f"UPDATE requests SET activated_at = {ended('activated')}, cancelled_at = {ended('cancelled')},"
        " key = upper(substr(trim(cups), 1, 20)),"
        " province = (SELECT province FROM points WHERE key = upper(substr(trim(requests.cups), 1, 20)))"
    )
    op.create_index("requests_by_key", "requests", ["key"])


def _dead_letters() -> None:
    _add("dead_letters", Text, "request_code")
    op.add_column("dead_letters", Column("expired", Boolean(), server_default=false()))
    connection = op.get_bind()
    letters = connection.execute(text("SELECT id, content FROM dead_letters"))
    if codes := [{"id": name, "code": search.request_code_in(content)} for name, content in letters]:
        connection.execute(text("UPDATE dead_letters SET request_code = :code WHERE id = :id"), codes)
    op.create_index("dead_letters_by_code", "dead_letters", ["request_code"])
    op.create_index("dead_letters_to_expire", "dead_letters", ["expired", "status", "at"])
