"""Options that several commands share."""

from __future__ import annotations

import getpass
import os
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import click

if TYPE_CHECKING:
    from streams.ports import Runtime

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


def _encoding(_context: click.Context, _option: click.Parameter, name: str | None) -> str | None:
    try:
        "".encode(name or "utf-8")
    except LookupError:
        raise click.BadParameter(f"there is no text encoding {name}") from None
    return name


month_first_option = click.option("--month-first", is_flag=True, help="Read 03/04/2026 in a CSV as March 4.")
encoding_option = click.option(
    "--encoding", callback=_encoding, help="The register's encoding, if it is not recognised."
)


@contextmanager
def opened_runtime(config_path: Path) -> Iterator[Runtime]:
    from streams.config import load_config
    from streams.runtime import open_runtime

    with closing(open_runtime(load_config(config_path))) as runtime:
        yield runtime


def actor() -> str:
    """Who is at the command line, for the record of who did what."""
    try:
        return f"cli:{getpass.getuser()}"
    except (KeyError, OSError):  # A container's user may have no name.
        return f"cli:{os.getuid()}"
