"""What may concern any point: a retailer's disqualification or block, its lifting, or new settings.

Every partition holds the same list, and each point knows its place in it.
"""

from __future__ import annotations

import re
from bisect import bisect_left
from datetime import date, datetime

import msgspec

from schemas.office import RetailerBlocked, RetailerDisqualified, RetailerEvent, RetailerUnblocked
from streams.journal_settings import JournalSettings, read_settings
from streams.ports import Store
from streams.processing import rows
from streams.rules.core.context import Disqualification, NotProcessed, RetailerBlocks
from streams.rules.core.state import Stored

# Names of stored fields, in MessagePack. Each is left out while it is empty.
_HAS_SOMETHING_OPEN = re.compile(rb"\xa6due_at|\xa5cases|\xa6claims|\xa6orders|\xa7notices|\xa3cau")
_RETAILER = b"\xa8retailer\xa4"  # Then a code.


class BlockChange(Stored, kw_only=True):
    retailer: str
    cause: str
    provinces: tuple[str, ...] | None = None  # None lifts it.


class GeneralChange(Stored, kw_only=True):
    at: datetime
    retailer: str = ""
    transfer_on: date | None = None  # None reinstates.
    settings: str | None = None
    disqualified: list[str] = []  # When the settings changed. They name who takes those retailers' points.
    block: BlockChange | None = None  # It meets later requests alone, so no point is swept for it.

    def may_concern(self, row: bytes | msgspec.Raw) -> bool:
        """From a point's bytes, so that a sweep need not decode the millions that it does not."""
        data = bytes(row)
        if self.settings is None:
            return not self.block and _names(data, self.retailer)
        return bool(_HAS_SOMETHING_OPEN.search(data)) or any(_names(data, code) for code in self.disqualified)


def _names(data: bytes, retailer: str) -> bool:
    return _RETAILER + retailer.encode() in data


def retailers_named(state: bytes) -> bytes:
    """All of a point's bytes that `may_concern` looks at for a disqualification."""
    return b"".join(sorted({_RETAILER + rest[:4] for rest in state.split(_RETAILER)[1:]}))


class _Row(Stored, kw_only=True):
    changes: list[GeneralChange] = msgspec.field(default_factory=list, name="rulings")
    swept: int = 0  # How many of them every point has seen.
    cursor: bytes = rows.POINT
    linked_swept: int = 0  # And every linked point, which go first.
    linked_cursor: bytes = rows.LINKED


_CODEC = rows.Codec(_Row)


class GeneralChanges:
    def __init__(self, store: Store, own: JournalSettings, *, ignore_settings: bool) -> None:
        """`own` settings hold until the journal gives some, as one of release 0.1.0 never does."""
        self._store, self._own, self._ignore_settings = store, own, ignore_settings
        self._row = _CODEC.load(store, rows.GENERAL_CHANGES) or _Row()
        self.all = self._row.changes
        self._standings: dict[int, dict[str, Disqualification]] = {}
        self._blocks: dict[int, RetailerBlocks] = {}
        self._settings = [(n, read_settings(each.settings)) for n, each in enumerate(self.all) if each.settings]

    @property
    def unswept(self) -> GeneralChange | None:
        return self.all[self._row.swept] if self._row.swept < len(self.all) else None

    @property
    def unswept_for_linked(self) -> GeneralChange | None:
        swept = max(self._row.swept, self._row.linked_swept)
        return self.all[swept] if swept < len(self.all) else None

    @property
    def has_settings(self) -> bool:
        """From then on release 0.1.0 refuses this state, so it is safe to keep indexes that it would not."""
        return bool(self._settings)

    @property
    def linked_are_listed(self) -> bool:
        """The sweep for the first settings visits every linked point, and so lists those of an older state."""
        return self.has_settings_within(self._row.swept)

    def has_settings_within(self, seen: int) -> bool:
        return bool(self._settings) and self._settings[0][0] < seen

    def add_ruling(self, event: RetailerEvent, at: datetime) -> None:
        if isinstance(event, RetailerBlocked | RetailerUnblocked):
            self.all.append(self._block(event, at))
        else:
            self.all.append(self._disqualification(event, at))
        self._save()

    def _disqualification(self, event: RetailerEvent, at: datetime) -> GeneralChange:
        transfer_on = event.transfer_on if isinstance(event, RetailerDisqualified) else None
        if transfer_on is None and event.retailer not in self.standing(len(self.all)):
            raise NotProcessed("no_such_case", f"{event.retailer} is not disqualified")
        return GeneralChange(at=at, retailer=event.retailer, transfer_on=transfer_on)

    def _block(self, event: RetailerBlocked | RetailerUnblocked, at: datetime) -> GeneralChange:
        provinces = event.provinces if isinstance(event, RetailerBlocked) else None
        if provinces is None and (event.retailer, event.cause) not in self.blocks(len(self.all)):
            raise NotProcessed("no_such_case", f"{event.retailer} has no block with that cause")
        return GeneralChange(at=at, block=BlockChange(retailer=event.retailer, cause=event.cause, provinces=provinces))

    def add_settings(self, text: str, at: datetime) -> None:
        """Unless they are those in force."""
        settings = read_settings(text)
        if not self._settings or settings != self._settings[-1][1]:
            self._settings.append((len(self.all), settings))
            self.all.append(GeneralChange(at=at, settings=text, disqualified=sorted(self.standing(len(self.all)))))
            self._save()

    def standing(self, seen: int) -> dict[str, Disqualification]:
        """Who is disqualified after the first `seen` changes."""
        if seen not in self._standings:
            rulings = (change for change in self.all[:seen] if change.retailer)
            latest = {change.retailer: (number, change.transfer_on) for number, change in enumerate(rulings)}
            self._standings[seen] = {
                code: Disqualification(number, day) for code, (number, day) in latest.items() if day
            }
        return self._standings[seen]

    def blocks(self, seen: int) -> RetailerBlocks:
        """Those in force after the first `seen` changes."""
        if seen not in self._blocks:
            changes = (change.block for change in self.all[:seen] if change.block)
            latest = {(each.retailer, each.cause): each.provinces for each in changes}
            self._blocks[seen] = {key: provinces for key, provinces in latest.items() if provinces is not None}
        return self._blocks[seen]

    def settings(self, seen: int) -> JournalSettings:
        """After the first `seen` changes."""
        if self._ignore_settings:
            return self._own
        return next((settings for number, settings in reversed(self._settings) if number < seen), self._own)

    def settings_before(self, at: datetime) -> JournalSettings:
        return self.settings(bisect_left(self.all, at, key=lambda change: change.at))

    def next_points(self, scan: int, limit: int) -> list[str]:
        """Moves the sweep on, and returns the keys that it must visit in this same transaction."""
        row = self._row
        if change := self.unswept_for_linked:
            keys, cursor = self._concerned(change, row.linked_cursor, scan, limit)
            row.linked_swept = max(row.swept, row.linked_swept) + (cursor is None)
            row.linked_cursor = cursor or rows.LINKED
        elif change := self.unswept:
            keys, cursor = self._concerned(change, row.cursor, scan, limit)
            row.swept, row.cursor = row.swept + (cursor is None), cursor or rows.POINT
        else:
            return []
        self._save()
        return keys

    def _concerned(self, change: GeneralChange, start: bytes, scan: int, limit: int) -> tuple[list[str], bytes | None]:
        """With where to go on from, or None at the end."""
        keys, cursor = [], None
        for key, value in () if change.block else self._store.scan(start, rows.end_of(start), scan):
            cursor = key + b"\0"
            enough = key.startswith(rows.POINT) or change.retailer
            point = value if enough else self._store.get(rows.POINT + key[1:])
            if point and change.may_concern(point):
                keys.append(key[1:].decode())
                if len(keys) == limit:
                    break
        return keys, cursor

    def _save(self) -> None:
        self._store.put(rows.GENERAL_CHANGES, _CODEC.encode(self._row))
