"""`cupstream generate`."""

from __future__ import annotations

from dataclasses import replace
from datetime import date, datetime
from pathlib import Path
from shlex import quote
from typing import Any

import click

from connectors.traffic.files import write_inboxes, write_timeline
from connectors.traffic.generator import Traffic
from connectors.traffic.plan import LARGE_DAY, PRESETS, PlanError
from schemas.documents import Formats
from schemas.versions import OLD

_KINDS = {kind.lower(): kind for kind in LARGE_DAY}


def _mix(ctx: click.Context, param: click.Parameter, values: tuple[str, ...]) -> dict[str, float]:
    mix = {}
    for value in values:
        kind, _, rate = (part.strip() for part in value.partition("="))
        try:
            mix[_KINDS.get(kind.lower(), kind)] = float(rate)
        except ValueError:
            raise click.BadParameter(f"{value!r} is not a kind and its cases a day, such as C1=200") from None
    return mix


@click.command()
@click.argument("out", type=click.Path(file_okay=False, path_type=Path))
@click.option(
    "--preset",
    type=click.Choice(list(PRESETS)),
    default="small",
    help="small, the default: 1,000 points for 30 days at pace 20. large-day: 12 million points for a day (10 GB).",
)
@click.option(
    "--layout",
    type=click.Choice(["timeline", "inbox"]),
    default="timeline",
    help="A timeline to replay, the default, or a register and inbox folders for a running service.",
)
@click.option("--points", type=int, help="Supply points in the register.")
@click.option("--days", type=int, help="Days of traffic. With the inbox layout, 1 unless given.")
@click.option("--start", type=click.DateTime(["%Y-%m-%d"]), metavar="DATE", help="2026-03-02, or today for inboxes.")
@click.option("--seed", type=int, help="The same seed and options give the same bytes.")
@click.option("--pace", type=float, help="Multiplies every kind but invoices; 1 is a real distributor's pace.")
@click.option("--mix", multiple=True, callback=_mix, metavar="KIND=N", help=f"Cases a day of: {', '.join(LARGE_DAY)}.")
@click.option("--mistakes", type=float, help="The share of requests that deserve a rejection (0.05).")
@click.option("--duplicates", type=float, help="The share of messages sent twice (0.01).")
@click.option("--old-format", type=float, help=f"The share of messages in format {OLD} (0.1).")
@click.option("--xsd-dir", type=click.Path(file_okay=False, path_type=Path), help="Holds the XSDs, by version.")
def generate(out: Path, preset: str, layout: str, start: datetime | None, xsd_dir: Path | None, **options: Any) -> None:
    """Invent a register and its traffic, and write them to the new folder OUT."""
    if out.exists() and any(out.iterdir()):
        raise click.ClickException(f"{click.format_filename(out)} is not empty; give a new folder")
    # A service receives it all now, so only what happens today can fit.
    changes: dict[str, Any] = {"days": 1, "start": date.today()} if layout == "inbox" else {}
    changes |= {name: value for name, value in options.items() if value is not None}
    if start:
        changes["start"] = start.date()
    try:
        plan = replace(PRESETS[preset], **changes)
    except PlanError as error:
        raise click.ClickException(str(error)) from error
    write = write_inboxes if layout == "inbox" else write_timeline
    counts = write(Traffic(plan, Formats(xsd_dir)), out)
    click.echo(f"Wrote {', '.join(f'{number:,} {kind}' for kind, number in sorted(counts.items()))}. Next:")
    click.echo(f"  cd {quote(click.format_filename(out))}")
    if layout == "inbox":
        click.echo("  mv inbox waiting; cupstream run &\n  cupstream submit register.jsonl")
        click.echo("  cp -r waiting/. inbox/           # once the register is in")
        click.echo("  cupstream submit office.jsonl    # once the inboxes are empty")
    else:
        click.echo(f"  cupstream replay timeline.jsonl --until {plan.last_day} --out results")
