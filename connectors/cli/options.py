"""Options that several commands share."""

from __future__ import annotations

from pathlib import Path

import click

config_option = click.option(
    "--config",
    "config_path",
    type=click.Path(dir_okay=False, path_type=Path),
    default="cupstream.toml",
    envvar="CUPSTREAM_CONFIG",
    show_default=True,
    show_envvar=True,
    help="The configuration file.",
)
