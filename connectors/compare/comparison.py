"""A whole comparison: play, pair, and write the results."""

from __future__ import annotations

import sqlite3
import tempfile
from contextlib import closing
from datetime import timedelta
from pathlib import Path

from msgspec.structs import replace

from connectors.compare import report
from connectors.compare.archive_run import OldSystem, play_archive
from connectors.compare.backups import Backups
from connectors.compare.journal_run import play_journal
from connectors.compare.progress import Progress, silently
from connectors.compare.scratch import CompareError, Scratch
from connectors.compare.snapshots import Topics
from connectors.compare.tally import FILE_NAMES, Tally
from connectors.vocabulary import Language
from streams.config import Config, KafkaSettings


def compare(
    other: OldSystem | Backups | Topics,
    config: Config,
    out: Path,
    *,
    language: Language = "en",
    anonymous: bool = False,
    progress: Progress = silently,
) -> Tally:
    """Writes under `out`, and nowhere else."""
    if (out / report.FILE_NAME).exists():
        raise CompareError(f"{out} already holds a comparison; give a new folder")
    live, config = config, replace(config, kafka=KafkaSettings())
    out.mkdir(parents=True, exist_ok=True)
    for name in FILE_NAMES:
        (out / name).touch(mode=0o600)
    try:
        with (
            tempfile.TemporaryDirectory(prefix=".scratch-", dir=out) as folder,
            closing(Scratch(Path(folder))) as scratch,
            closing(Tally(out, config.zone, anonymous=anonymous)) as tally,
        ):
            grace = timedelta()
            if isinstance(other, OldSystem):
                grace = play_archive(other, config, scratch, tally, Path(folder), progress)
            else:
                with other.history(live, scratch, progress) as history:
                    play_journal(history, config, scratch, tally, progress)
            with progress("Comparing", scratch.count_sent()) as done:
                for key, theirs, ours in scratch.points():
                    done(len(theirs) + len(ours))
                    tally.compare_point(key, theirs, ours, scratch.breaches(key), grace)
    except sqlite3.OperationalError as error:
        raise CompareError(f"cannot work in {out}: {error}") from error
    report.write(tally, out, language, of_journal=not isinstance(other, OldSystem))
    return tally
