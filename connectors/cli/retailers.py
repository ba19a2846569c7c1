"""`cupstream disqualify` and `cupstream reinstate`."""

from __future__ import annotations

import re
import uuid
from datetime import date, datetime
from pathlib import Path
from zoneinfo import ZoneInfo

import click

from connectors.cli.options import actor, config_option, opened_runtime
from connectors.register.exporting import snapshot
from schemas.office import OfficeError, RetailerDisqualified, RetailerReinstated, office_json, parse_office_event
from schemas.records import Submission
from streams.clock import Clock
from streams.config import Config
from streams.ports import Runtime
from streams.runtime import submit


def _ree_code(_context: click.Context, _argument: click.Parameter, code: str) -> str:
    if not re.fullmatch("[0-9]{4}", code):
        raise click.BadParameter("a retailer's REE code has four digits, such as 0701")
    return code


_code = click.argument("code", callback=_ree_code)


@click.command()
@_code
@click.option("--transfer-on", required=True, type=click.DateTime(["%Y-%m-%d"]), help="The day that the ruling sets.")
@click.option("--yes", "-y", is_flag=True, help="Do not ask.")
@config_option
def disqualify(code: str, transfer_on: datetime, yes: bool, config_path: Path) -> None:
    """Transfer every point of retailer CODE to the reference retailer, and refuse its new contracts."""
    with opened_runtime(config_path) as runtime:
        config, day = runtime.config, transfer_on.date()
        with snapshot(runtime, code) as points:
            count = len(points)
        late = " That day is not in the future, so they move tomorrow." if day <= _today(config) else ""
        click.echo(f"Retailer {code} holds {count:,} point{'' if count == 1 else 's'}.")
        if code in {config.reference_retailer, *(area.reference_retailer for area in config.areas.values())}:
            click.echo("It is a reference retailer, and keeps the points of the areas where it is one.")
        click.echo(f"Each gets a T1 at once, to move to its reference retailer on {day}.{late}")
        click.echo("Its switches and new contracts in flight are rejected.")
        if not yes:
            click.confirm(f"Disqualify {code}?", abort=True)
        _hand_over(runtime, RetailerDisqualified(retailer=code, transfer_on=day))
    click.echo(f"The disqualification of {code} is stored, and acts as soon as an intake is running.")


@click.command()
@_code
@config_option
def reinstate(code: str, config_path: Path) -> None:
    """Lift the disqualification of retailer CODE. Transfers in flight are called off; those done stay."""
    with opened_runtime(config_path) as runtime:
        _hand_over(runtime, RetailerReinstated(retailer=code))
    click.echo(f"The reinstatement of {code} is stored, and acts as soon as an intake is running.")


def _today(config: Config) -> date:
    return Clock(config.clock_offset_seconds).now().astimezone(ZoneInfo(config.zone)).date()


def _hand_over(runtime: Runtime, event: RetailerDisqualified | RetailerReinstated) -> None:
    content = office_json(event).encode()
    try:
        parse_office_event(content)
    except OfficeError as error:
        raise click.ClickException(str(error)) from None
    now = Clock(runtime.config.clock_offset_seconds).now()
    submit(runtime, [Submission(id=uuid.uuid4().hex, received_at=now, kind="office", content=content, actor=actor())])
