"""`cupstream resend`."""

from __future__ import annotations

from contextlib import closing
from pathlib import Path
from typing import Any

import click
import msgspec

from connectors.cli.options import actor, config_option, opened_runtime
from connectors.resending.resend import Resending, resend
from connectors.resending.selection import Selection
from connectors.view.follower import catch_up
from connectors.view.queries import View
from connectors.web.errors import Refusal

_NAMED = 10


@click.command("resend")
@click.argument("ids", nargs=-1, metavar="[ID]...")
@click.option("--cups", help="Only this point's.")
@click.option("--retailer", metavar="CODE", help="Only those to this retailer.")
@click.option("--since", metavar="YYYY-MM-DD", help="The first day.")
@click.option("--until", metavar="YYYY-MM-DD", help="The last day.")
@click.option("--kind", type=click.Choice(["reply", "invoice"]), help="Both, by default.")
@click.option("--most", type=int, default=10_000, show_default=True, help="If more match, none is sent.")
@click.option("--dry-run", is_flag=True, help="Only count.")
@config_option
def resend_command(config_path: Path, **conditions: Any) -> None:
    """Send replies and invoices again, byte for byte, to the outboxes and the HTTP lists.

    It reaches back view.message_days for replies and view.invoice_days for invoices. If some of what is asked for is
    older or unknown, it sends the rest and exits with 1.
    """
    try:
        selection = msgspec.convert(conditions, Selection)
    except msgspec.ValidationError as error:
        raise click.UsageError(str(error).replace("`$.", "`--")) from None
    with opened_runtime(config_path) as runtime, closing(View(runtime.config)) as view:
        catch_up(runtime)
        try:
            result = resend(runtime, view, selection, actor())
        except Refusal as refusal:
            raise click.ClickException(refusal.detail) from None
    verb = "Would be sent" if selection.dry_run else "Sent"
    click.echo(f"{verb} again: replies {result.replies:,}, invoices {result.invoices:,}.")
    reach = f"Replies are kept from {result.replies_kept_since}, and invoices from {result.invoices_kept_since}."
    if not result.complete:
        raise click.ClickException(" ".join([*_left_out(result), reach, "Nothing older can be sent."]))
    click.echo(reach)


def _left_out(result: Resending) -> list[str]:
    return [
        f"{why} ({len(ids):,}): {', '.join(ids[:_NAMED])}{', ...' * (len(ids) > _NAMED)}."
        for why, ids in (("Too old", result.expired), ("Not found", result.unknown))
        if ids
    ]
