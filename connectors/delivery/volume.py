"""Tells the volume that delivery has been writing to from whatever else may be at its path."""

from __future__ import annotations

import os
import secrets
from pathlib import Path

from connectors.durability.disk import flush

STAGING = ".staging"
MARK = ".volume"  # Holds a random name, which delivery's checkpoint has too.
ADOPT = ".adopt"  # An operator makes it, to say that the former volume will not return.
UNMARKED = ""  # The name of an outbox that release 0.1.0 wrote.


class Volume:
    def __init__(self, outbox: Path) -> None:
        self._outbox, self.staging = outbox, outbox / STAGING

    def name(self) -> str | None:
        """None if no delivery has written here."""
        try:
            return (self._outbox / MARK).read_text(errors="replace").strip()
        except FileNotFoundError:
            return UNMARKED if self.staging.is_dir() else None

    def is_whole(self, name: str) -> bool:
        """Whether it is that volume, with its hidden files. A crash may part a first mark from its commit."""
        return self.staging.is_dir() and name in (UNMARKED, self.name())

    def mount_point(self) -> str:
        path = self._outbox.resolve()
        return str(next(each for each in (path, *path.parents) if os.path.ismount(each)))

    def is_unmounted(self, mount_point: str) -> bool:
        """Whether the outbox's path still leads through a place where nothing is mounted now."""
        return (
            bool(mount_point)
            and self._outbox.resolve().is_relative_to(mount_point)
            and not os.path.ismount(mount_point)
        )

    def is_offered(self) -> bool:
        return (self._outbox / ADOPT).exists()

    def mark(self) -> str:
        """Gives it a name, if it has none."""
        if name := self.name():
            return name
        name = secrets.token_hex(16)
        self._outbox.mkdir(parents=True, exist_ok=True)
        draft = self._outbox / f"{MARK}.new"
        draft.touch(mode=0o600)
        draft.write_text(name + "\n")
        flush(draft)
        draft.rename(self._outbox / MARK)
        flush(self._outbox)
        return name

    def open(self) -> None:
        """Only after the commit that names it, since `.staging` is what vouches for files that are gone from it."""
        self.staging.mkdir(mode=0o700, exist_ok=True)
        (self._outbox / ADOPT).unlink(missing_ok=True)
        flush(self._outbox)
