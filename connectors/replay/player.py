"""Plays history through the live service's own code, on a clock that follows the events."""

from __future__ import annotations

import tempfile
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, closing, contextmanager
from datetime import UTC, date, datetime, time, timedelta
from io import BytesIO
from pathlib import Path
from typing import NamedTuple
from zoneinfo import ZoneInfo

from msgspec.structs import replace

from connectors.delivery.courier import Courier
from connectors.delivery.volume import MARK, STAGING
from connectors.intake.admission import Admission, Arrival, Verdict
from connectors.intake.archives import unpack
from connectors.intake.journal import INSTANT, JournalWriter
from connectors.replay import output
from connectors.replay.timeline import Entry, OfficeEntry, ReplayError, read_timeline
from streams.config import Config, KafkaSettings
from streams.embedded.database import FILE_NAME
from streams.embedded.runtime import EmbeddedRuntime
from streams.ports import Runtime

_BATCH = 500


class Summary(NamedTuple):
    played: int
    left_out: int  # Events after the last day.
    delivered: int  # Replies and invoices.
    lines: dict[str, int]  # By topic.


def replay(
    timeline: Path | Iterable[Entry],
    config: Config,
    until: date,
    out: Path,
    *,
    kafka: str | None = None,
    keep_store: Path | None = None,
) -> Summary:
    """Plays up to the end of `until`, from empty state, and writes the results under `out`.

    `kafka` names brokers to go through. `keep_store` is a folder in which to leave the embedded store, which a
    configuration can then name as its `data_dir`. The configured folders and brokers are never touched.
    """
    if used := [name for name in output.NAMES if (out / name).exists()]:
        raise ReplayError(f"{out} already holds {used[0]}; give a new folder, so that two runs are not mixed")
    if keep_store and kafka:
        raise ReplayError("only an embedded replay can keep its store")
    if keep_store and (keep_store / FILE_NAME).exists():
        raise ReplayError(f"{keep_store} already holds a store, and a replay starts from empty state")
    if not 1971 <= until.year < 9000:
        raise ReplayError(f"cannot replay until the year {until.year}")
    if isinstance(timeline, Path):
        for _ in read_timeline(timeline):  # A bad last line should not cost a whole run.
            pass
        timeline = read_timeline(timeline)
    end, left_out = end_of_day(until, config), 0
    out.mkdir(parents=True, exist_ok=True)
    with _on_kafka(config, kafka) if kafka else _embedded(config, keep_store) as runtime:
        with closing(Player(runtime)) as player:
            for entry in timeline:
                if entry.at <= end:
                    player.play(entry)
                else:
                    left_out += 1
            player.advance(end)
        with closing(Courier(runtime, out / "outbox", clock=None)) as courier:
            courier.drain()
        (out / "outbox" / STAGING).rmdir()
        (out / "outbox" / MARK).unlink()
        lines = output.write_topics(runtime, out)
    return Summary(player.played, left_out, sum(1 for _ in out.glob("outbox/*/*.xml")), lines)


def end_of_day(day: date, config: Config) -> datetime:
    return datetime.combine(day + timedelta(days=1), time(), ZoneInfo(config.zone)).astimezone(UTC) - INSTANT


class Player:
    """The intake of a replay. Everything enters in the order given, bulk included, and ids count the entries."""

    def __init__(self, runtime: Runtime) -> None:
        self.played = 0
        self._runtime = runtime
        self._zone = ZoneInfo(runtime.config.zone)
        self._admission = Admission(runtime.config)
        self._journal = JournalWriter(runtime)
        self._day: date | None = None
        self._uncommitted = 0

    def play(self, entry: Entry) -> None:
        day = entry.at.astimezone(self._zone).date()
        if self._day and day > self._day:  # Quiet partitions keep up, as they do under the live intake's ticks.
            self._journal.tick(entry.at.astimezone(UTC) - INSTANT)
        self._day = day
        self.played += 1
        for verdict in self._verdicts(entry, f"e{self.played:07}"):
            self._journal.add(verdict)
            self._uncommitted += 1
            if self._uncommitted >= _BATCH or self._journal.full:
                self._commit()

    def settle(self) -> None:
        """Returns once all that was played has been processed."""
        self._commit()
        self._runtime.settle()

    def advance(self, through: datetime) -> None:
        """Fires the timers due up to and including `through`, and settles. Later entries act after it."""
        self._journal.tick(through)
        self.settle()

    def close(self) -> None:
        self._journal.close()

    def _commit(self) -> None:
        self._journal.commit()
        self._uncommitted = 0

    def _verdicts(self, entry: Entry, name: str) -> Iterator[Verdict]:
        at = entry.at.astimezone(UTC)
        if isinstance(entry, OfficeEntry):
            yield self._admission.office(Arrival(id=name, received_at=at, source=entry.source), entry.json.encode())
            return
        arrival = Arrival(id=name, received_at=at, source=entry.name, sender=entry.sender)
        with entry.content.open("rb") if isinstance(entry.content, Path) else BytesIO(entry.content) as file:
            yield from unpack(self._admission, arrival, file, lambda: arrival.source)


@contextmanager
def _embedded(config: Config, keep_store: Path | None) -> Iterator[Runtime]:
    with tempfile.TemporaryDirectory(prefix="cupstream-replay-") as scratch:
        own = replace(config, data_dir=keep_store or Path(scratch), kafka=KafkaSettings())
        with closing(EmbeddedRuntime(own, durable=keep_store is not None)) as runtime:
            yield runtime


def _on_kafka(config: Config, brokers: str) -> AbstractContextManager[Runtime]:
    from connectors.replay.kafka import replay_runtime  # Slow to load.

    return replay_runtime(config, brokers)
