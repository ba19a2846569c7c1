"""`cupstream compare`."""

from __future__ import annotations

import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path

import click

from connectors import compare as shadow_run
from connectors.cli.options import config_option, encoding_option, month_first_option
from connectors.compare.report import FILE_NAME, Wording
from connectors.compare.snapshots import take_snapshot
from connectors.compare.tally import UNREAD
from connectors.vocabulary import LANGUAGES, Language, Words
from streams.config import load_config

_DIFFERENCES_FOUND = 3
_file = click.Path(exists=True, dir_okay=False, path_type=Path)


@click.command()
@click.argument("archive", nargs=-1, type=click.Path(exists=True, path_type=Path))
@click.option("--register", multiple=True, type=_file, help="As at the archive's start: JSON Lines or SIPS CSV.")
@click.option("--backup", type=_file, help="In place of an archive: replay this backup's journal.")
@click.option("--topics", is_flag=True, help="In place of an archive: replay the journal on the configured Kafka.")
@click.option("--since", type=_file, help="Start from the state in this earlier backup or, with --topics, snapshot.")
@config_option
@click.option("--out", required=True, type=click.Path(file_okay=False, path_type=Path), help="A new folder.")
@click.option("--language", type=click.Choice(LANGUAGES), default="en", show_default=True, help="Of the report.")
@click.option("--anonymous", is_flag=True, help="Leave all personal data out of the results.")
@click.option("--until", type=click.DateTime(["%Y-%m-%d"]), metavar="DATE", help="The archive's last day to compare.")
@click.option("--check", is_flag=True, help=f"Exit with status {_DIFFERENCES_FOUND} if anything differs.")
@month_first_option
@encoding_option
def compare(
    archive: tuple[Path, ...],
    register: tuple[Path, ...],
    backup: Path | None,
    topics: bool,
    since: Path | None,
    config_path: Path,
    out: Path,
    language: Language,
    anonymous: bool,
    until: datetime | None,
    check: bool,
    month_first: bool,
    encoding: str | None,
) -> None:
    """Play what another system received, and report where cupstream would have answered otherwise.

    ARCHIVE is folders and ZIPs of the XML messages that it received and sent. Nothing is sent, and nothing outside
    --out is changed.
    """
    other: shadow_run.OldSystem | shadow_run.Backups | shadow_run.Topics
    if bool(archive or register or until) + bool(backup) + topics > 1:
        raise click.UsageError("--backup or --topics takes the place of ARCHIVE, --register and --until")
    if backup or topics:
        other = shadow_run.Backups(backup, since) if backup else shadow_run.Topics(since)
    elif archive and register and not since:
        other = shadow_run.OldSystem(archive, register, month_first, encoding, until.date() if until else None)
    else:
        raise click.UsageError("give ARCHIVE and --register, or --backup, or --topics")
    config = load_config(config_path)
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))  # So that the scratch is deleted.
    try:
        tally = shadow_run.compare(other, config, out, language=language, anonymous=anonymous, progress=_bar)
    except shadow_run.CompareError as error:
        raise click.ClickException(str(error)) from error
    tell(tally, out, language)
    if check and tally.diverged:
        sys.exit(_DIFFERENCES_FOUND)


@click.command()
@click.argument("file", type=click.Path(dir_okay=False, path_type=Path))
@config_option
def snapshot(file: Path, config_path: Path) -> None:
    """Copy the state on Kafka to FILE, for a later `cupstream compare --topics --since FILE`.

    The service may be running. A snapshot is no backup: nothing restores it.
    """
    try:
        take_snapshot(load_config(config_path), file)
    except shadow_run.CompareError as error:
        raise click.ClickException(str(error)) from error
    click.echo(f"Wrote {click.format_filename(file)}, {file.stat().st_size:,} bytes. It holds personal data.")


def tell(tally: shadow_run.Tally, out: Path, language: Language) -> None:
    t = Words(language, tally.zone)
    say, same = Wording(t, tally.anonymous, of_journal=False), tally.points - tally.diverged
    rows = {
        t("Points with no difference", "Puntos sin diferencias"): (
            f"{say.number(same)} {t('of', 'de')} {say.number(tally.points)} ({say.share(same, tally.points)})"
        ),
        t("Causes of difference", "Causas de diferencia"): say.number(len(tally.causes)),
        t("Deadlines missed", "Plazos incumplidos"): say.number(tally.missed.total()),
    }
    if unread := tally.unread_reasons.total():
        rows[t("Files and rows left out", "Ficheros y filas descartados")] = f"{say.number(unread)} ({UNREAD})"
    if faults := sum(count for (_, reason), count in tally.dead_letters.items() if reason == "rule_error"):
        rows[t("Failures in a rule", "Fallos en una regla")] = say.number(faults)
    rows[t("Report", "Informe")] = click.format_filename(out / FILE_NAME)
    for label, value in rows.items():
        click.echo(f"{label}: {value}")


@contextmanager
def _bar(stage: str, amount: int) -> Iterator[Callable[[int], object]]:
    hidden, step = not sys.stderr.isatty(), max(amount // 1000, 1)
    with click.progressbar(
        length=amount, label=f"{stage:21}", file=sys.stderr, hidden=hidden, update_min_steps=step
    ) as bar:
        yield bar.update
        bar.update(amount)
