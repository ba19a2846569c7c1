"""`cupstream import` and `cupstream export`."""

from __future__ import annotations

import io
import os
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from datetime import date
from pathlib import Path
from typing import TextIO

import click

from connectors.cli.options import actor, config_option, encoding_option, month_first_option, opened_runtime
from connectors.register import exporting
from connectors.register.files import FileError, RegisterFile
from connectors.register.importing import Import
from connectors.register.rows import NotARegister, read_rows
from streams.clock import Clock
from streams.config import load_config

_PATIENCE_SECONDS = 15


@click.command("import")
@click.argument("files", nargs=-1, required=True, type=click.Path(exists=True, dir_okay=False, path_type=Path))
@config_option
@click.option("--dry-run", is_flag=True, help="Check and count the rows, as a first import, and change nothing.")
@click.option("--wait", is_flag=True, help="Stay until the service has applied the rows, and report its refusals.")
@month_first_option
@encoding_option
def import_register(
    files: tuple[Path, ...], config_path: Path, dry_run: bool, wait: bool, month_first: bool, encoding: str | None
) -> None:
    """Load or update supply points from FILES: JSON Lines or SIPS CSV, plain or zipped.

    A bad row is reported and stops nothing; the exit status is then 1. Nothing is sent to retailers.
    """
    config, wait = load_config(config_path), wait and not dry_run
    today = Clock(config.clock_offset_seconds).now().date()
    with ExitStack() as stack:
        runtime = None if dry_run else stack.enter_context(opened_runtime(config_path))
        job = stack.enter_context(closing(Import(config, runtime, _say, actor=actor(), follow=wait)))
        unread = sum(_read(RegisterFile(path, encoding), job, today, month_first) for path in files)
        job.finish()
        if wait:
            _wait(job)
    if job.taken or job.bad:
        _summarise(job, "would be imported" if dry_run else "applied" if wait else "handed over")
    if job.taken and not (dry_run or wait):
        click.echo("They are stored, and take effect as `cupstream run` gets to them. --wait stays until then.")
    if unread or job.bad or job.refused:
        sys.exit(1)


def _read(file: RegisterFile, job: Import, today: date, month_first: bool) -> int:
    """Returns how many files could not be read to their end."""
    rows, unread, size = 0, 0, file.path.stat().st_size
    with click.progressbar(
        length=size, label=_printable(file.path.name), file=sys.stderr, hidden=_no_terminal()
    ) as bar:
        try:
            for source in file.sources():
                try:
                    for row in read_rows(source.lines, today, month_first=month_first):
                        job.add(source.name, row)
                        rows += 1
                        if rows % 500 == 0:
                            bar.update(max(file.bytes_read - bar.pos, 0))
                except FileError as error:
                    harmless = source.archived and isinstance(error, NotARegister)
                    unread += not harmless
                    _say(f"{source.name}: {'skipped: ' if harmless else ''}{error}")
            if not (rows or unread):
                raise FileError("it holds no supply point")
        except FileError as error:
            unread += 1
            _say(f"{file.path.name}: {error}")
        bar.update(size - bar.pos)
    return unread


def _wait(job: Import) -> None:
    remind_at = time.monotonic() + _PATIENCE_SECONDS
    with click.progressbar(length=job.taken, label="Applying", file=sys.stderr, hidden=_no_terminal()) as bar:
        for entered in job.follow():
            bar.update(entered)
            if not bar.pos and time.monotonic() > remind_at:
                remind_at = float("inf")
                _say("No row has been taken yet: is `cupstream run` running? Ctrl-C ends the wait, not the import.")


def _summarise(job: Import, outcome: str) -> None:
    for line in job.totals.lines():
        click.echo(line)
    for warning, count in job.warnings.most_common():
        click.echo(f"{_rows(count)} with a warning: {warning}")
    refused = f", {job.refused:,} refused by the engine" if job.refused else ""
    click.echo(f"{_rows(job.taken - job.refused)} {outcome}, {job.bad:,} bad{refused}.")


def _rows(count: int) -> str:
    return f"{count:,} row{'' if count == 1 else 's'}"


def _no_terminal() -> bool:
    return not sys.stderr.isatty()


def _say(text: str) -> None:
    click.echo(("" if _no_terminal() else "\r\033[K") + _printable(text), err=True)


def _printable(text: str) -> str:
    """A file's text must not steer the terminal."""
    return "".join(character if character.isprintable() else ascii(character)[1:-1] for character in text)


@click.command("export")
@click.argument("file", default="-", type=click.Path(dir_okay=False, allow_dash=True, path_type=Path))
@config_option
@click.option(
    "--format",
    "kind",
    type=click.Choice(["jsonl", "csv", "shares"]),
    help="jsonl holds every field, csv the SIPS supply-point file, and shares its file of sharing coefficients."
    " By default, FILE's ending decides.",
)
@click.option("--retailer", metavar="CODE", help="Only the points that this retailer holds.")
def export_register(file: Path, config_path: Path, kind: str | None, retailer: str | None) -> None:
    """Write the register to FILE, or to standard output, in a form that `cupstream import` reads."""
    if file.suffix.lower() in (".zip", ".gz", ".xlsx", ".xls"):
        raise click.BadParameter("the export is plain text: name a .jsonl or .csv file", param_hint="FILE")
    writers = {"jsonl": exporting.write_json_lines, "csv": exporting.write_csv, "shares": exporting.write_shares}
    write = writers[kind or ("csv" if file.suffix.lower() == ".csv" else "jsonl")]
    with opened_runtime(config_path) as runtime, _output(file) as out, exporting.snapshot(runtime, retailer) as points:
        write(points.entries(), out)
        count = len(points)
    hint = "" if count or retailer else " An import shows here once `cupstream run` has applied it."
    click.echo(f"Exported {count:,} point{'' if count == 1 else 's'}.{hint}", err=True)


@contextmanager
def _output(path: Path) -> Iterator[TextIO]:
    """A file appears whole, and for its owner's eyes only."""
    if str(path) == "-":
        out = io.TextIOWrapper(sys.stdout.buffer, "utf-8", newline="")
        try:
            yield out
        finally:
            out.detach()
    elif path.exists() and not path.is_file():  # A pipe or a device cannot be replaced.
        with path.open("w", encoding="utf-8", newline="") as out:
            yield out
    else:
        if not path.parent.is_dir():
            raise click.BadParameter(f"there is no folder {path.parent}", param_hint="FILE")
        descriptor, draft = tempfile.mkstemp(dir=path.resolve().parent, prefix=f".{path.name}.")
        try:
            with open(descriptor, "w", encoding="utf-8", newline="") as out:
                yield out
            os.replace(draft, path.resolve())
        finally:
            Path(draft).unlink(missing_ok=True)
