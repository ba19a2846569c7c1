"""The few pieces of SQL that SQLite and PostgreSQL spell differently."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping
from typing import Any

from sqlalchemy import ColumnElement, Connection, Select, Table, case, select
from sqlalchemy.dialects import postgresql, sqlite
from sqlalchemy.ext.compiler import compiles
from sqlalchemy.sql.compiler import SQLCompiler
from sqlalchemy.sql.functions import FunctionElement

from connectors.view.tables import facts

Row = dict[str, Any]
Query = Select[*tuple[Any, ...]]
Merge = Callable[[Any, Any], Mapping[str, Any]]  # From the stored row's columns and the new one's, what to set.


def upsert(connection: Connection, table: Table, rows: Collection[Row], merge: Merge | None = None) -> None:
    """Without `merge`, a row replaces the one that has its key."""
    if not rows:
        return
    insert = (sqlite if connection.dialect.name == "sqlite" else postgresql).insert(table)
    if merge:
        values = merge(table.c, insert.excluded)
    else:
        values = {name: insert.excluded[name] for name in next(iter(rows)) if not table.c[name].primary_key}
    if values:
        insert = insert.on_conflict_do_update(index_elements=list(table.primary_key), set_=values)
    connection.execute(insert if values else insert.on_conflict_do_nothing(), list(rows))


def greater(one: Any, other: Any) -> ColumnElement[Any]:
    return case((one > other, one), else_=other)


def read_facts(connection: Connection) -> dict[str, int]:
    return dict(connection.execute(select(facts.c.name, facts.c.value)).all())


class _Unindexed(FunctionElement[Any]):
    inherit_cache = True


def unindexed(column: ColumnElement[Any]) -> ColumnElement[Any]:
    """Keeps SQLite, which has no statistics, from an index that would give it far more rows than another."""
    wrapped = _Unindexed(column)
    wrapped.type = column.type
    return wrapped


@compiles(_Unindexed)
def _spell(element: _Unindexed, compiler: SQLCompiler, **options: Any) -> str:
    return ("+" if compiler.dialect.name == "sqlite" else "") + compiler.process(element.clauses, **options)
