"""`cupstream topics`."""

from __future__ import annotations

from pathlib import Path

import click

from connectors.cli.options import config_option
from streams.config import load_config
from streams.kafka.admin import Admin
from streams.kafka.layout import DAY_MS


@click.group()
def topics() -> None:
    """Manage the Kafka topics."""


@topics.command()
@config_option
@click.option(
    "--update", is_flag=True, help="Also correct existing topics' settings. A shorter retention deletes data."
)
def create(config_path: Path, update: bool) -> None:
    """Create the topics that are missing, then check them all."""
    config = load_config(config_path)
    admin = Admin(config)
    for name in admin.create():
        click.echo(f"created {config.kafka.prefix}{name}")
    for name in admin.update() if update else ():
        click.echo(f"updated {config.kafka.prefix}{name}")
    _check(admin)


@topics.command()
@config_option
def check(config_path: Path) -> None:
    """Fail if a worker would refuse to start on the topics."""
    _check(Admin(load_config(config_path)))


@topics.command()
@config_option
def describe(config_path: Path) -> None:
    """List the topics as they are on the broker."""
    config = load_config(config_path)
    admin = Admin(config)
    counts = admin.partition_counts()
    settings = admin.settings(counts)
    width = len(config.kafka.prefix) + max(len(spec.name) for spec in admin.specs)
    click.echo(f"{'TOPIC':{width}}  PARTITIONS  KEEPS")
    for spec in admin.specs:
        keeps = _keeps(settings[spec.name]) if spec.name in counts else "(missing)"
        click.echo(f"{config.kafka.prefix + spec.name:{width}}  {counts.get(spec.name, '-'):>10}  {keeps}")


def _check(admin: Admin) -> None:
    for fault in admin.require():
        click.echo(f"warning: {fault}", err=True)
    click.echo(f"All {len(admin.specs)} topics are ready.")


def _keeps(settings: dict[str, str]) -> str:
    policy, retention_ms = settings.get("cleanup.policy", "delete"), int(settings.get("retention.ms", -1))
    period = "for ever" if retention_ms < 0 or "delete" not in policy else f"for {retention_ms / DAY_MS:g} days"
    return f"{'the latest of each key' if 'compact' in policy else 'everything'}, {period}"
