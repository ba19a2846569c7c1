"""Finding things by what a caller says, however it is spelt. Holders are found with each store's own text index."""

from __future__ import annotations

import re
import unicodedata

from sqlalchemy import Connection, column, false, literal_column, select, table, text
from stdnum.es import cups as cups_number

from connectors.view.statements import Query
from connectors.view.tables import points
from schemas.register import SupplyPoint
from streams.keys import point_key

MOST_FOUND = 1000
_SHORTEST_START = 4  # A shorter word must match whole, since too many begin with it.
# Said with an address or a name, but kept as a code or not at all.
_FILLER = re.compile(
    r"c|cl|calle|carrer|rua|av|avda|avenida|pz|pza|plaza|paseo|camino|ctra|carretera|n|no|num|numero|piso|puerta"
    r"|de|del|el|la|las|los|y"
)
_REQUEST_CODE = re.compile(rb'(?:CodigoDeSolicitud>|"request_code"\s*:\s*")\s*([0-9A-Za-z]{1,12})\s*[<"]')
_WORDS = "array_to_tsvector(string_to_array(words, ' '))"
_ADD = "INSERT INTO point_words (rowid, words) VALUES (new.number, new.words);"
_REMOVE = "INSERT INTO point_words (point_words, rowid, words) VALUES ('delete', old.number, old.words);"
_INDEX = {
    "postgresql": [f"CREATE INDEX points_by_words ON points USING gin ({_WORDS})"],
    "sqlite": [
        "CREATE VIRTUAL TABLE point_words USING fts5"
        " (words, content=points, content_rowid=number, detail=none, columnsize=0, tokenize=ascii)",
        "INSERT INTO point_words (point_words) VALUES ('rebuild')",
        f"CREATE TRIGGER point_added AFTER INSERT ON points BEGIN {_ADD} END",
        f"CREATE TRIGGER point_removed AFTER DELETE ON points BEGIN {_REMOVE} END",
        f"CREATE TRIGGER point_changed AFTER UPDATE ON points WHEN old.words != new.words BEGIN {_REMOVE} {_ADD} END",
    ],
}


def key_of(name: str) -> str:
    """The journal key for a CUPS in any spelling. A claim's or a collective's key stays as it is."""
    if ":" in name:
        return name
    key = start_of_key(name)
    return key + cups_number.calc_check_digits(key) if re.fullmatch("ES[0-9]{16}", key) else key


def start_of_key(start: str) -> str:
    bare = re.sub(r"[\W_]", "", start)
    return point_key(f"ES{bare}" if bare[:1].isdigit() else bare)


def code_of(typed: str) -> str:
    """A request code, which a spreadsheet or a caller gives without its leading zeros."""
    bare = re.sub(r"[\s.-]", "", typed)
    return bare.zfill(12) if bare.isdigit() else typed.strip()


def request_code_in(content: bytes) -> str | None:
    """Of a dead letter, which may be too broken to parse."""
    found = _REQUEST_CODE.search(content)
    return code_of(found[1].decode()) if found else None


def words_of(point: SupplyPoint) -> str:
    place = point.address
    said: list[str | None] = [place.street, place.number, place.floor, place.door, place.clarifier, place.postcode]
    if contract := point.contract:
        holder = contract.holder
        name = "".join(_words(holder.id))
        said += [name, name[:-1] if re.fullmatch("[0-9]{8}[a-z]", name) else None, holder.name]
        for each in (holder, contract.contact):
            if each and each.phone:
                said += [each.phone, f"{each.phone_prefix}{each.phone}" if each.phone_prefix != "34" else None]
    return " ".join(dict.fromkeys(_words(" ".join(filter(None, said)))))


def create_index(connection: Connection) -> None:
    for statement in _INDEX[connection.dialect.name]:
        connection.exec_driver_sql(statement)


def holders(connection: Connection, typed: str) -> Query:
    """The keys of the points that have every word typed, in no order."""
    query, words = select(points.c.key), _wanted(typed)
    starts = [word.isalpha() and len(word) >= _SHORTEST_START for word in words]
    if not words:
        return query.where(false())
    if connection.dialect.name == "sqlite":
        index = table("point_words", column("rowid"))
        match = " ".join(f'"{word}"{"*" * start}' for word, start in zip(words, starts, strict=True))
        # The + makes the text index the outer loop, whatever else is asked.
        joined = query.join_from(index, points, points.c.number == literal_column("+point_words.rowid"))
        return joined.where(text("point_words MATCH :match").bindparams(match=match))
    # Given a limit, the planner would bet on finding enough early in the table, and lose on a rare name.
    connection.execute(text("SET LOCAL enable_seqscan = off"))
    connection.execute(text("SET LOCAL work_mem = '64MB'"))  # With less, it forgets which rows of a page matched.
    match = " & ".join(f"{word}{':*' * start}" for word, start in zip(words, starts, strict=True))
    return query.where(text(f"{_WORDS} @@ CAST(:match AS tsquery)").bindparams(match=match))


def _wanted(typed: str) -> list[str]:
    words = _words(typed)[:20]
    joined = "".join(words)
    if phone := re.fullmatch("(?:(?:00)?34)?([0-9]{9})|(?:00)?([0-9]{10,15})", joined):
        return [phone[1] or phone[2]]
    if identity := re.fullmatch("(?:es)?([a-z][0-9]{7}[0-9a-z]|[0-9]{8}[a-z]?|[0-9]{7}[a-z])", joined):
        return [identity[1] if identity[1].isdigit() else identity[1].zfill(9)]
    return [word for word in words if not _FILLER.fullmatch(word)] or words


def _words(said: str) -> list[str]:
    plain = unicodedata.normalize("NFKD", re.sub("[ºª]", " ", said).casefold())
    plain = re.sub(r"[\u0300-\u036f·]|(?<=\b[a-z])\.(?=[a-z]\b)", "", plain)  # Accents, l·l, and S.L.
    return [word[:40] for word in re.findall(r"[^\W_]+", plain)]
