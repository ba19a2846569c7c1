"""`cupstream unbilled`."""

from __future__ import annotations

from contextlib import closing
from pathlib import Path
from zoneinfo import ZoneInfo

import click

from connectors.cli.options import config_option, opened_runtime
from connectors.text.json_output import json_line
from connectors.view.follower import catch_up
from connectors.view.paging import every
from connectors.view.queries import View


@click.command()
@config_option
@click.option("--retailer", metavar="CODE", help="Only this retailer's contracts.")
def unbilled(config_path: Path, retailer: str | None) -> None:
    """Print the ended contracts that have no final invoice, the oldest first, as JSON lines."""
    with opened_runtime(config_path) as runtime, closing(View(runtime.config)) as view:
        catch_up(runtime)
        if not view.progress().complete:
            raise click.ClickException("the service is still building its view from the topics; try again soon")
        for contract in every(view.unbilled, retailer=retailer):
            click.echo(json_line(contract, ZoneInfo(runtime.config.zone)))
