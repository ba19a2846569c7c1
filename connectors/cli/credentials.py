"""`cupstream credentials`."""

from __future__ import annotations

from pathlib import Path

import click

from connectors.cli.options import config_option
from connectors.web.credentials import ROLES, Role, User, editing, make_user, new_token, read_users
from streams.config import Config, load_config


@click.group()
def credentials() -> None:
    """List, add, rotate or remove the users of the API and the console. A running service sees changes at once."""


@credentials.command("list")
@config_option
def list_users(config_path: Path) -> None:
    """List the users. Their tokens are kept nowhere, and cannot be shown."""
    settings = load_config(config_path).api
    path = settings.credentials_file if settings else None
    rows = [(user.name, user.role, user.code, "file") for user in (read_users(path) if path else [])]
    rows += [
        (name, user.role, user.code, "configuration") for name, user in (settings.users if settings else {}).items()
    ]
    if not rows:
        click.echo("No users.", err=True)
        return
    width = max(4, *(len(row[0]) for row in rows))
    for name, role, code, place in [("NAME", "ROLE", "CODE", "KEPT IN"), *rows]:
        click.echo(f"{name:{width}}  {role:9}  {code or '-':4}  {place}")


@credentials.command()
@click.argument("name")
@click.option("--role", type=click.Choice(ROLES), required=True, help="The last two are the back office's.")
@click.option("--code", help="A retailer's REE code, if that is not NAME; for billing, one of the distributor's.")
@config_option
def add(name: str, role: Role, code: str | None, config_path: Path) -> None:
    """Add a user, and print its token, this once."""
    config, token = load_config(config_path), new_token()
    with editing(_file(config, name)) as users:
        if any(user.name == name for user in users):
            raise click.ClickException(f"there is already a user {name}; `credentials rotate` gives it a new token")
        users.append(make_user(config, name, role, code, token))
    _show(name, token)


@credentials.command()
@click.argument("name")
@config_option
def rotate(name: str, config_path: Path) -> None:
    """Give a user a new token, and print it. The old one stops working."""
    config, token = load_config(config_path), new_token()
    with editing(_file(config, name)) as users:
        old = _find(users, name)
        users[users.index(old)] = make_user(config, name, old.role, old.code, token)
    _show(name, token)


@credentials.command()
@click.argument("name")
@config_option
def remove(name: str, config_path: Path) -> None:
    """Remove a user."""
    with editing(_file(load_config(config_path), name)) as users:
        users.remove(_find(users, name))
    click.echo(f"{name} is removed.", err=True)


def _file(config: Config, name: str) -> Path:
    if config.api and name in config.api.users:
        raise click.ClickException(f"{name} is under [api.users] in the configuration: change it there, and restart")
    if not config.api or not config.api.credentials_file:
        raise click.ClickException('the configuration needs credentials_file = "credentials.json" in an [api] table')
    return config.api.credentials_file


def _find(users: list[User], name: str) -> User:
    for user in users:
        if user.name == name:
            return user
    raise click.ClickException(f"there is no user {name}; see `cupstream credentials list`")


def _show(name: str, token: str) -> None:
    click.echo(f"The token of {name}, which cannot be shown again:", err=True)
    click.echo(token)
