"""Copies of the embedded store."""

from __future__ import annotations

import fcntl
import os
import shutil
import sqlite3
import tempfile
import time
from collections.abc import Collection, Iterator
from contextlib import closing, contextmanager
from datetime import UTC, datetime
from pathlib import Path

from schemas.catalog import MESSAGE_TOPICS, RECORD_TOPICS
from streams import topics
from streams.embedded.database import FILE_NAME, OPEN_LOCK, Database, store_version
from streams.ports import LogError


def back_up(folder: Path, target: Path, derived: Collection[str] = ()) -> list[Path]:
    """One moment of the store, whether or not the service is running. The file appears whole, or not at all.

    `derived` names databases in the folder that follow the store, but remember more. Each gets a file beside it.
    """
    source = folder / FILE_NAME
    if not source.is_file():
        raise LogError(f"there is no store in {folder} to back up")
    copies = {name: _beside(target, name) for name in derived} | {FILE_NAME: target}
    if taken := [path for path in copies.values() if path.exists()]:
        raise LogError(f"{taken[-1]} already exists, and a backup overwrites nothing")
    if not target.parent.is_dir():
        raise LogError(f"there is no folder {target.parent}")
    with (
        tempfile.TemporaryDirectory(prefix=".cupstream-backup-", dir=target.parent) as scratch,
        (folder / OPEN_LOCK).open("ab") as lock,
    ):
        fcntl.flock(lock, fcntl.LOCK_SH)
        drafts = {name: Path(scratch) / name for name in copies if (folder / name).is_file()}
        for name, draft in drafts.items():  # The store last, so that no other copy is ahead of it.
            draft.touch(mode=0o600)
            with _opened(folder / name, "rw") as connection:
                connection.execute("VACUUM INTO ?", (str(draft),))
        with _opened(source, "rw") as connection:
            store_version(connection, source)
        examine(drafts[FILE_NAME])
        for name, draft in drafts.items():
            _move_durably(draft, copies[name])
    return [copies[name] for name in drafts]


def examine(backup: Path) -> datetime | None:
    """Raises `LogError` unless this release can use it. Returns when its last record was written."""
    if Path(f"{backup}-wal").exists():
        raise LogError(f"{backup} is a store in use, or one that did not close: copy it with `cupstream backup`")
    with _opened(backup, "ro&immutable=1") as connection:
        if not store_version(connection, backup):
            raise LogError(f"{backup} is empty, not a cupstream store")
        if (verdict := connection.execute("PRAGMA quick_check(1)").fetchone()[0]) != "ok":
            raise LogError(f"{backup} is damaged: {verdict}")
        last = connection.execute("SELECT timestamp FROM log ORDER BY id DESC LIMIT 1").fetchone()
    return datetime.fromtimestamp(last[0], UTC) if last else None


def restore(backup: Path, folder: Path, derived: Collection[str] = ()) -> Path | None:
    """The caller has examined the backup. Returns the folder in which the store that it replaces is kept."""
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    with (folder / OPEN_LOCK).open("ab") as lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise LogError(f"the store in {folder} is in use: stop the service, and any other command") from None
        with tempfile.TemporaryDirectory(prefix=".restore-", dir=folder) as scratch:
            copies = {name: _beside(backup, name) for name in derived} | {FILE_NAME: backup}
            drafts = [Path(scratch) / name for name, path in copies.items() if path.exists()]
            for draft in drafts:
                shutil.copyfile(copies[draft.name], draft)
                draft.chmod(0o600)
            _skip_offsets(Path(scratch))
            replaced = _set_aside(folder, copies)
            for draft in drafts:
                _move_durably(draft, folder / draft.name)
    return replaced


def _beside(backup: Path, name: str) -> Path:
    return backup.with_name(f"{backup.name}.{Path(name).stem}")


def _skip_offsets(folder: Path) -> None:
    """A subscriber may have read past the backup's end, and would miss records that took the same offsets again."""
    names = {*RECORD_TOPICS, *MESSAGE_TOPICS} - {topics.JOURNAL}  # The worker's place is in the store itself.
    with closing(Database(folder)) as database, database.transaction() as connection:
        connection.executemany(
            "INSERT INTO topics (name, next_offset) VALUES (?, ?)"
            " ON CONFLICT (name) DO UPDATE SET next_offset = max(next_offset, excluded.next_offset)",
            [(name, time.time_ns() // 1000) for name in names],
        )


def _set_aside(folder: Path, names: Collection[str]) -> Path | None:
    files = [path for name in names for end in ("", "-wal", "-shm") if (path := folder / f"{name}{end}").exists()]
    if not files:
        return None
    aside = Path(tempfile.mkdtemp(prefix=f"replaced-{datetime.now(UTC):%Y%m%dT%H%M%SZ}-", dir=folder))
    for path in files:
        path.rename(aside / path.name)
    _flush(aside)
    return aside


@contextmanager
def _opened(path: Path, mode: str) -> Iterator[sqlite3.Connection]:
    try:
        with closing(sqlite3.connect(f"{path.absolute().as_uri()}?mode={mode}", uri=True, timeout=60)) as connection:
            yield connection
    except sqlite3.Error as error:
        raise LogError(f"cannot copy {path}: {error}") from error


def _move_durably(draft: Path, target: Path) -> None:
    _flush(draft)
    draft.rename(target)
    _flush(target.parent)


def _flush(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
