"""`cupstream confirm-date`."""

from __future__ import annotations

from datetime import datetime
from pathlib import Path

import click

from connectors.cli.options import actor, config_option, opened_runtime
from connectors.intake.clock_guard import agrees, confirmation
from streams.clock import Clock
from streams.runtime import submit


@click.command()
@click.argument("today", metavar="TODAY", type=click.DateTime(["%Y-%m-%d"]))
@config_option
def confirm_date(today: datetime, config_path: Path) -> None:
    """Say that the date is TODAY (YYYY-MM-DD), so that an intake which doubts its clock goes on.

    Type it from a calendar, not from this host. All that fell due meanwhile then takes effect, for good.
    """
    with opened_runtime(config_path) as runtime:
        clock = Clock(runtime.config.clock_offset_seconds)
        if not agrees(today.date(), clock.host_time()):
            found = datetime.fromtimestamp(clock.host_time()).date()
            raise click.ClickException(f"this host's clock says {found}, not {today.date()}: correct the clock first")
        submit(runtime, [confirmation(today.date(), clock, actor())])
    click.echo(f"Confirmed. An intake whose clock also says {today.date()} goes on.")
