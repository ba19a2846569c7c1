"""Files that the intake has taken from the inboxes, until their events are committed."""

from __future__ import annotations

import os
import re
import shutil
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO, NamedTuple

from connectors.durability.disk import flush
from connectors.intake.admission import short_id

TAKEN, REFUSED = ".claimed", ".refused"
_TAKEN_NAME = re.compile(r"(\d+)-(\d+)-([0-9A-Za-z]{4})-(.+)", re.DOTALL)
_NAME_BYTES = 200  # With what goes before it, within the usual limit of 255.


class InboxFile(NamedTuple):
    """They sort in order of receipt."""

    ctime_ns: int
    sender: str
    name: str
    inode: int
    taken: bool = False

    @property
    def taken_name(self) -> str:
        """Its name once taken. A rename resets the ctime, so the name has to carry it."""
        name = self.name[:_NAME_BYTES]
        while not name.isascii() and len(os.fsencode(name)) > _NAME_BYTES:
            name = name[:-1]
        return f"{self.ctime_ns}-{self.inode}-{self.sender}-{name}"

    @property
    def id(self) -> str:
        return short_id(self.taken_name)


class TakenFiles:
    """They sit beside the retailers' folders, where no retailer can forge a time of receipt."""

    def __init__(self, inbox: Path, committed: list[str]) -> None:
        """`committed` has the ids of files that an earlier intake got in, and may not have removed."""
        self._inbox, self._folder = inbox, f"{inbox}/{TAKEN}"
        os.makedirs(self._folder, mode=0o700, exist_ok=True)
        self._in_hand: set[str] = set()
        self._unflushed = True
        ids = set(committed)
        self.finished = [file for file in self.abandoned() if file.id in ids]  # Then, those of the coming commit.
        self.remove_finished()

    def path(self, file: InboxFile) -> str:
        return f"{self._folder}/{file.taken_name}"

    def abandoned(self) -> list[InboxFile]:
        """Those of an intake that died, or was fenced off, before its commit."""
        matches = filter(None, map(_TAKEN_NAME.fullmatch, set(os.listdir(self._folder)) - self._in_hand))
        return [InboxFile(int(match[1]), match[3], match[4], int(match[2]), True) for match in matches]

    def take(self, file: InboxFile) -> None:
        if not file.taken:
            os.rename(f"{self._inbox}/{file.sender}/{file.name}", self.path(file))
            self._unflushed = True
        self._in_hand.add(file.taken_name)

    def remove_finished(self) -> None:
        """After the commit."""
        for file in self.finished:
            with suppress(FileNotFoundError):  # It was set aside, or a later intake has removed it.
                os.unlink(self.path(file))
            self._in_hand.discard(file.taken_name)
            self._unflushed = True
        self.finished = []

    def flush(self) -> None:
        """Before a commit, which names the files last taken and forgets those removed."""
        if self._unflushed:
            flush(self._folder)
            self._unflushed = False

    def set_aside(self, file: InboxFile) -> str:
        """Moves away what cannot be read, and says where."""
        kept = self._inbox / REFUSED / file.id
        kept.parent.mkdir(mode=0o700, exist_ok=True)
        os.rename(self.path(file), kept)
        return str(kept)

    def keep(self, name: str, content: BinaryIO) -> str:
        """Saves what is too large for a dead letter, and says where."""
        kept = self._inbox / REFUSED / name
        if not kept.exists():
            kept.parent.mkdir(mode=0o700, exist_ok=True)
            try:
                os.link(content.name, kept, follow_symlinks=False)
            except (AttributeError, OSError):  # It is in memory, or the file system has no links.
                draft = kept.with_name(f".{name}")
                content.seek(0)
                with draft.open("wb") as copy:
                    shutil.copyfileobj(content, copy)
                draft.rename(kept)
            for path in (kept, kept.parent, self._inbox):
                flush(path)
        return str(kept)
