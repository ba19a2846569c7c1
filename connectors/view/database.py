"""Connections to the view, which is a SQLite file or a PostgreSQL database, and the right to write it."""

from __future__ import annotations

import fcntl
import sqlite3
import time
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import msgspec
from sqlalchemy import Connection, Engine, QueuePool, create_engine, event, text
from sqlalchemy.exc import SQLAlchemyError

from connectors.view import FILE_NAME, layout
from connectors.view.model import ViewError
from streams.config import Config, ConfigError

_PATIENCE_SECONDS = 5
_REST_SECONDS = 2.0  # After a failure to connect, so that waiting requests do not use up the server's threads.
# The server ends the session of a writer that is silent for this long, which lets another take over.
WRITER_SILENCE_SECONDS = 60


class Database:
    """Nothing is opened until it is used, and whatever goes wrong then is a `ViewError`."""

    def __init__(self, config: Config, file: Path | None = None) -> None:
        secret = None if file else config.view.postgres
        self.shared, self.path = secret is not None, file or config.data_dir / FILE_NAME
        self.failed_at: float | None = None
        self._engine = _postgres(secret.reveal()) if secret else _sqlite(self.path)
        self._laid_out = False
        self._unreachable: tuple[float, str] = (0.0, "")

    @contextmanager
    def reading(self) -> Iterator[Connection]:
        """One snapshot."""
        with self.explained(), self._connect() as connection:
            yield connection

    @contextmanager
    def writer_if_free(self) -> Iterator[Connection | None]:
        """The one connection that may write, or None if another has it. Give it up after any error."""
        with self.explained():
            connection = self._connect().execution_options(writes=True)
        try:
            with self._postgres_lock(connection) if self.shared else self._file_lock(connection) as mine:
                yield connection if mine else None
        finally:
            connection.close()

    @contextmanager
    def explained(self) -> Iterator[None]:
        try:
            yield
        except (SQLAlchemyError, zlib.error, msgspec.DecodeError) as error:
            # Only the driver's first line, since the rest may quote a row.
            raise self._failure(str(getattr(error, "orig", error)).partition("\n")[0]) from error

    def close(self) -> None:
        self._engine.dispose()

    def _failure(self, cause: str) -> ViewError:
        self.failed_at, self._laid_out = time.monotonic(), False  # It may come back as an earlier backup.
        return ViewError(f"cannot use the view {'in PostgreSQL' if self.shared else self.path}: {cause}")

    def _connect(self) -> Connection:
        until, cause = self._unreachable
        if time.monotonic() < until:
            raise self._failure(cause)
        try:
            if not self._laid_out:
                with self._engine.connect() as connection:
                    layout.bring_up_to_date(connection)
                self._laid_out = True
            return self._engine.connect()
        except (SQLAlchemyError, OSError, layout.LayoutError) as error:
            cause = str(getattr(error, "orig", error)).partition("\n")[0]
            self._unreachable = (time.monotonic() + _REST_SECONDS * self.shared, cause)
            raise self._failure(cause) from error

    @contextmanager
    def _file_lock(self, connection: Connection) -> Iterator[bool]:
        try:
            lock = self.path.with_suffix(".lock").open("ab")
        except OSError as error:
            raise self._failure(str(error)) from error
        with lock:
            try:
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                mine = False
            else:
                mine = True
            yield mine

    @contextmanager
    def _postgres_lock(self, connection: Connection) -> Iterator[bool]:
        """The lock belongs to the session that writes, so a writer that has lost it can commit nothing."""
        with self.explained():
            connection.execution_options(isolation_level="READ COMMITTED")
            with connection.begin():
                mine = connection.scalar(text("SELECT pg_try_advisory_lock(hashtext(current_schema()), 1)"))
                if mine:
                    connection.exec_driver_sql(
                        f"SET idle_session_timeout = '{WRITER_SILENCE_SECONDS}s'; SET statement_timeout = 0;"
                        f" SET idle_in_transaction_session_timeout = '{WRITER_SILENCE_SECONDS}s'"
                    )
        try:
            yield bool(mine)
        finally:
            if mine and not connection.invalidated:
                try:  # At once: the server takes a moment to notice that a session has ended.
                    connection.rollback()
                    connection.execute(text("SELECT pg_advisory_unlock_all()"))
                except SQLAlchemyError:
                    pass
                connection.invalidate()


def _sqlite(path: Path) -> Engine:
    def connect() -> sqlite3.Connection:
        path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        if not path.exists():  # Closing a descriptor of a file in use would drop SQLite's locks on it.
            path.touch(mode=0o600)
        connection = sqlite3.connect(path, timeout=_PATIENCE_SECONDS, isolation_level=None, check_same_thread=False)
        try:
            # A power cut may undo the last commits, each with its position, and they are then read again.
            connection.executescript(
                "PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL; PRAGMA secure_delete = ON;"
                " PRAGMA journal_size_limit = 67108864"
            )
        except BaseException:
            connection.close()
            raise
        return connection

    engine = create_engine("sqlite://", creator=connect, poolclass=QueuePool, max_overflow=-1, hide_parameters=True)

    @event.listens_for(engine, "begin")
    def begin(connection: Connection) -> None:
        if connection.get_execution_options().get("writes"):
            connection.exec_driver_sql("PRAGMA cache_size = -32768")
            connection.exec_driver_sql("BEGIN IMMEDIATE")
        else:
            connection.exec_driver_sql("BEGIN")

    return engine


def _postgres(address: str) -> Engine:
    import psycopg

    try:
        given = psycopg.conninfo.conninfo_to_dict(address)
    except psycopg.Error:  # Its text would quote the password.
        raise ConfigError("the secret `view.postgres` must be like postgresql://USER:PASSWORD@HOST/DATABASE") from None
    usual = {"connect_timeout": _PATIENCE_SECONDS, "keepalives_idle": 10, "tcp_user_timeout": 20_000}
    settings: dict[str, Any] = {"application_name": "cupstream", "client_encoding": "utf8", **usual, **given}

    def connect() -> psycopg.Connection[Any]:
        connection = psycopg.connect(**settings)
        # A plan made while a table was small would stay in use as it grows.
        connection.execute("SET statement_timeout = '60s'; SET jit = off; SET plan_cache_mode = force_custom_plan")
        connection.commit()
        return connection

    return create_engine(
        "postgresql+psycopg://",
        creator=connect,
        isolation_level="REPEATABLE READ",
        pool_pre_ping=True,
        pool_timeout=_PATIENCE_SECONDS,
        hide_parameters=True,
    )
