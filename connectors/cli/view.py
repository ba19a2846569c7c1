"""`cupstream view`."""

from __future__ import annotations

from pathlib import Path

import click

from connectors.cli.options import config_option
from connectors.view import FILE_NAME
from streams.config import load_config


@click.group()
def view() -> None:
    """Manage the view, which the API and the console query."""


@view.command()
@click.argument("file", required=False, type=click.Path(dir_okay=False, path_type=Path))
@config_option
def move(file: Path | None, config_path: Path) -> None:
    """Copy the view in FILE, with its history, to the empty database that `view.postgres` names.

    FILE is by default the view in `data_dir`. It is not deleted.
    """
    from connectors.view import moving

    config = load_config(config_path)
    file = file or config.data_dir / FILE_NAME
    if config.view.postgres is None:
        raise click.ClickException(f"set `view.postgres` in {config_path} to say where the view goes")
    if not file.is_file():
        raise click.ClickException(f"there is no view at {file}")
    counts = moving.move(config, file)
    click.echo(f"Moved {counts['points']:,} points, {counts['cases']:,} cases and {counts['entries']:,} entries.")
    click.echo(f"{file} is no longer used. It holds personal data: delete it once PostgreSQL has been backed up.")
