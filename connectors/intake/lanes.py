"""What the intake asks of each source of input."""

from __future__ import annotations

from collections.abc import Callable, Generator
from datetime import datetime
from typing import NamedTuple, Protocol

from connectors.intake.admission import Unread, Verdict

Item = Verdict | Unread  # Bulk is left unread, for a converter to read if there is one.


class Parcel(NamedTuple):
    """One file or submission. A ZIP may take several commits, and a restart, to get in."""

    id: str
    received_at: datetime  # Or, for a file that had to wait its turn, when that came.
    items: Callable[[int], Generator[Item, None, None]]  # Given how many of them are in already.
    finish: Callable[[], None]  # Called once the last is added, before the commit.
    slow_to_open: bool = False  # A huge ZIP, whose directory takes seconds to read.


Step = tuple[Parcel, Item | None]  # None ends the parcel.


class Lane(Protocol):
    """Input in order of receipt."""

    def refill(self) -> None:
        """Looks for more, if it has run out."""
        ...

    def head(self) -> datetime | None:
        """When the next that it knows of was received."""
        ...

    def horizon(self) -> datetime:
        """It knows of all that was received up to this moment."""
        ...

    def take(self) -> Parcel | None:
        """Removes the head. None if that turns out not to be ready."""
        ...

    def close(self) -> None: ...
