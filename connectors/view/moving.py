"""Copies a view from its SQLite file to PostgreSQL."""

from __future__ import annotations

from contextlib import closing
from pathlib import Path

from sqlalchemy import select, text

from connectors.view.database import Database
from connectors.view.model import ViewError
from connectors.view.tables import metadata, positions
from streams.config import Config

_BATCH = 2000


def move(config: Config, file: Path) -> dict[str, int]:
    """Whole or not at all. Returns each table's rows. The file is migrated if it is old, and stays."""
    with (
        closing(Database(config, file)) as source,
        closing(Database(config)) as target,
        source.writer_if_free() as reading,
        target.writer_if_free() as writing,
    ):
        if reading is None or writing is None:
            raise ViewError(f"the view in {'PostgreSQL' if reading else file} is being written: stop the API first")
        counts = dict.fromkeys(metadata.tables, 0)
        with target.explained(), writing.begin():
            if writing.execute(select(positions)).first():
                raise ViewError(
                    "PostgreSQL already has a view, and a move overwrites nothing: give it an empty database"
                )
            for name, table in metadata.tables.items():
                writing.execute(table.delete())  # A follower that has read nothing may still have left a note.
                with source.explained():
                    rows = reading.execute(select(table)).mappings()
                while True:
                    with source.explained():
                        batch = [dict(row) for row in rows.fetchmany(_BATCH)]
                    if not batch:
                        break
                    writing.execute(table.insert(), batch)
                    counts[name] += len(batch)
            writing.execute(text(f"ANALYZE {', '.join(counts)}"))
        return counts
