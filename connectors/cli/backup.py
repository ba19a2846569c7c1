"""`cupstream backup` and `cupstream restore`."""

from __future__ import annotations

from pathlib import Path
from zoneinfo import ZoneInfo

import click

from connectors.cli.options import config_option
from connectors.view import FILE_NAME as VIEW_FILE
from streams.config import Config, load_config
from streams.embedded import backup as copies

_CONSEQUENCES = """\
The engine will forget all that it received, decided and delivered after that. Retailers keep what they were sent:
  - Input received since then must be sent again, in its first order.
  - Messages that were waiting then, and those of timers due since, will be delivered again under the same names.
  - Input that is sent again is answered again, and its orders and billing events are issued again."""


@click.command()
@click.argument("file", type=click.Path(dir_okay=False, path_type=Path))
@config_option
def backup(file: Path, config_path: Path) -> None:
    """Copy the embedded store to FILE, as it is at one moment. The service may be running.

    The history that the API and the console show, if there is any, goes to FILE.view. Keep the two together.
    """
    config = _embedded(config_path)
    for path in copies.back_up(config.data_dir, file, [] if config.view.postgres else [VIEW_FILE]):
        click.echo(f"Wrote {click.format_filename(path)}, {path.stat().st_size:,} bytes. It holds personal data.")


@click.command()
@click.argument("file", type=click.Path(exists=True, dir_okay=False, path_type=Path))
@config_option
@click.option("--yes", is_flag=True, help="Do not ask first.")
def restore(file: Path, config_path: Path, yes: bool) -> None:
    """Put the backup FILE in the place of the embedded store. The service must be stopped.

    The store that it replaces is kept in a folder beside it.
    """
    config = _embedded(config_path)
    last = copies.examine(file)
    moment = f"{last.astimezone(ZoneInfo(config.zone)):%Y-%m-%d %H:%M:%S %Z}" if last else "before its first record"
    click.echo(f"This takes the store in {config.data_dir} back to {moment}.\n{_CONSEQUENCES}")
    if not yes:
        click.confirm("Restore?", abort=True)
    replaced = copies.restore(file, config.data_dir, [VIEW_FILE])
    click.echo("Restored.")
    if replaced:
        click.echo(f"The replaced store is in {replaced}. It holds personal data: delete it once you have reconciled.")


def _embedded(config_path: Path) -> Config:
    config = load_config(config_path)
    if not config.embedded:
        raise click.ClickException("this is for the embedded store; on Kafka the state is in the broker's topics")
    return config
