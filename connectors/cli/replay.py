"""`cupstream replay`."""

from __future__ import annotations

import signal
import sys
from datetime import datetime
from pathlib import Path

import click

from connectors import replay as player
from connectors.cli.options import config_option
from streams import topics
from streams.config import load_config

_folder = click.Path(file_okay=False, path_type=Path)


@click.command()
@click.argument("timeline", type=click.Path(dir_okay=False, path_type=Path))
@config_option
@click.option("--until", required=True, type=click.DateTime(["%Y-%m-%d"]), metavar="DATE", help="The last day to play.")
@click.option("--out", required=True, type=_folder, help="A new folder for the results.")
@click.option("--kafka", metavar="HOST:PORT", help="Go through this broker, under a topic prefix of its own.")
@click.option("--keep-store", type=_folder, help="Leave the embedded store in this folder.")
def replay(
    timeline: Path, config_path: Path, until: datetime, out: Path, kafka: str | None, keep_store: Path | None
) -> None:
    """Play TIMELINE from empty state, up to the end of DATE, and write what comes out.

    TIMELINE holds one JSON event a line, in order of time. Dead letters are results, not errors.
    """
    config = load_config(config_path)
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))  # So that scratch and topics are deleted.
    try:
        summary = player.replay(timeline, config, until.date(), out, kafka=kafka, keep_store=keep_store)
    except player.ReplayError as error:
        raise click.ClickException(str(error)) from error
    click.echo(
        f"Events played: {summary.played}. Messages delivered: {summary.delivered}. "
        f"Dead letters: {summary.lines[topics.DEAD_LETTERS]}. Results are in {click.format_filename(out)}."
    )
    if summary.left_out:
        click.echo(f"Events after {until.date()}, not played: {summary.left_out}.")
