"""Makes a new view's tables, or migrates an earlier view's. Nothing here deletes history."""

from __future__ import annotations

from pathlib import Path

from sqlalchemy import Column, Connection, MetaData, String, Table, inspect, select, text

from connectors.view import search
from connectors.view.tables import metadata

MIGRATIONS = Path(__file__).with_name("migrations")
_APPLICATION_ID = int.from_bytes(b"CUPV", "big")
_REVISION = Table("alembic_version", MetaData(), Column("version_num", String(32), primary_key=True))


class LayoutError(Exception):
    """These tables are not this release's to use."""


def bring_up_to_date(connection: Connection) -> None:
    """Whole or not at all, and once, however many processes ask."""
    # From the files' names, since Alembic is slow to import and seldom needed.
    known = sorted(path.name[:4] for path in MIGRATIONS.glob("versions/[0-9]*.py"))
    with connection.begin():
        if _revision(connection, known) == known[-1]:
            return
    sqlite = connection.dialect.name == "sqlite"
    connection.execution_options(writes=True)
    if not sqlite:
        connection.execution_options(isolation_level="READ COMMITTED")
    with connection.begin():
        if not sqlite:
            connection.execute(text("SET LOCAL statement_timeout = 0"))
            connection.execute(text("SELECT pg_advisory_xact_lock(hashtext(current_schema()), 0)"))
        if _revision(connection, known) is None:
            metadata.create_all(connection, checkfirst=False)
            search.create_index(connection)
            _REVISION.create(connection)
            connection.execute(_REVISION.insert().values(version_num=known[-1]))
        else:
            _migrate(connection)
        if sqlite:  # Release 0.1.0 reads these, and so refuses the file.
            connection.exec_driver_sql(f"PRAGMA application_id = {_APPLICATION_ID}")
            connection.exec_driver_sql("PRAGMA user_version = 2")


def _revision(connection: Connection, known: list[str]) -> str | None:
    """None if there are no tables, and empty for release 0.1.0's."""
    tables = inspect(connection).get_table_names()
    if not tables:
        return None
    if {_REVISION.name, "entries"} <= set(tables):
        revision = str(connection.scalar(select(_REVISION)))
        if revision not in known:
            raise LayoutError(f"it has layout {revision}, and this release reads up to {known[-1]}: upgrade cupstream")
        return revision
    if connection.dialect.name == "sqlite" and connection.scalar(text("PRAGMA application_id")) == _APPLICATION_ID:
        return ""
    raise LayoutError(f"it is not a cupstream view, and has other tables, such as {tables[0]}")


def _migrate(connection: Connection) -> None:
    from alembic import command
    from alembic.config import Config

    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(MIGRATIONS).replace("%", "%%"))
    command.upgrade(config, "head")
