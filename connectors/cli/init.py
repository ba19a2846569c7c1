"""`cupstream init`."""

from __future__ import annotations

import json
import os
import re
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click

from connectors.cli.options import config_option
from connectors.web.credentials import Role, file_content, make_user, new_token, write_private
from streams.config import Config, ConfigError, load_config

CREDENTIALS = "credentials.json"
_PROFILES = {
    "formats": "the limits that the CNMC's formats set",
    "rd-88-2026": "those, and Real Decreto 88/2026's limits on a whole switch or modification",
}
_TEMPLATE = """\
# Every key is described in docs/configuration.md. A relative path starts from this file's folder.
distributor = {distributor}
reference_retailer = {reference_retailer}
{region}
review = []  # Processes held for the back office, such as ["C2", "M1"].

[deadlines]
profile = {profile}

[api]
host = "127.0.0.1"  # To serve other machines, add [api.tls] or put a proxy with TLS in front.
port = {port}
credentials_file = {credentials}
"""


class _Code(click.ParamType):
    name = "code"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> str:
        if not re.fullmatch(r"[0-9]{4}", code := str(value).strip()):
            self.fail(f"an REE code is four digits, with its leading zeros, and {value!r} is not", param, ctx)
        return code


@click.command()
@config_option
@click.option("--distributor", "distributors", type=_Code(), multiple=True, help="Your REE code. It may be repeated.")
@click.option("--reference-retailer", type=_Code(), help="The REE code of the reference retailer (COR).")
@click.option("--profile", type=click.Choice(list(_PROFILES)), help="Which legal deadlines apply.")
@click.option("--retailer", "retailers", type=_Code(), multiple=True, help="Give it credentials. It may be repeated.")
@click.option("--region", help="The autonomous community whose holidays count, such as MD.")
@click.option("--port", type=click.IntRange(0, 65535), default=8080, show_default=True, help="The API's port.")
@click.option("--kafka", "brokers", multiple=True, metavar="HOST:PORT", help="Use this broker. It may be repeated.")
@click.option("--json", "as_json", is_flag=True, help="Print the tokens as a JSON object, by user.")
def init(
    config_path: Path,
    distributors: Sequence[str],
    reference_retailer: str | None,
    profile: str | None,
    retailers: Sequence[str],
    region: str | None,
    port: int,
    brokers: Sequence[str],
    as_json: bool,
) -> None:
    """Write a working configuration, and beside it fresh credentials, whose tokens are printed this once.

    It asks for --distributor, --reference-retailer and --profile if they are not given. It overwrites nothing.
    """
    folder = config_path.parent
    for path in (config_path, folder / CREDENTIALS):
        if os.path.lexists(path):
            raise click.ClickException(f"{click.format_filename(path)} exists already, and is left as it is")
    distributors = distributors or [_ask("--distributor", "The distributor's REE code", _Code())]
    reference = reference_retailer or _ask("--reference-retailer", "The reference retailer's REE code", _Code())
    text = _TEMPLATE.format(
        distributor=json.dumps(list(dict.fromkeys(distributors))),
        reference_retailer=json.dumps(reference),
        region=f"region = {json.dumps(region.upper())}" if region else '# region = "MD"  # Adds its holidays.',
        profile=json.dumps(profile or _ask_profile()),
        port=port,
        credentials=json.dumps(CREDENTIALS),
    )
    if brokers:
        text += f"\n[kafka]\nbrokers = {json.dumps([each for given in brokers for each in given.split(',')])}\n"
    roles: dict[str, Role] = {"operator": "operator", "billing": "billing"}
    roles |= dict.fromkeys((reference, *retailers), "retailer")
    tokens = {name: new_token() for name in roles}
    config = _checked(text)
    users = [make_user(config, name, role, None, tokens[name]) for name, role in roles.items()]
    folder.mkdir(parents=True, exist_ok=True)
    write_private(folder / CREDENTIALS, file_content(users))
    try:
        write_private(config_path, text.encode())
    except OSError:
        (folder / CREDENTIALS).unlink()  # Nobody has seen its tokens, and it would block the next try.
        raise
    _report(config_path, config, roles, tokens, as_json)


def _ask(option: str, question: str, kind: Any, default: str | None = None) -> str:
    try:
        return str(click.prompt(question, type=kind, default=default, err=True))
    except click.Abort:
        raise click.ClickException(f"nothing was written: answer the question, or give {option}") from None


def _ask_profile() -> str:
    for name, meaning in _PROFILES.items():
        click.echo(f"  {name:12}{meaning}", err=True)
    return _ask("--profile", "Which deadline profile applies", click.Choice(list(_PROFILES)), "formats")


def _checked(text: str) -> Config:
    with tempfile.TemporaryDirectory() as folder:
        draft = Path(folder, "draft.toml")
        draft.write_text(text, encoding="utf-8")
        try:
            return load_config(draft)
        except ConfigError as error:
            raise click.ClickException(str(error).removeprefix(f"{draft}: ")) from None


def _report(path: Path, config: Config, roles: dict[str, Role], tokens: dict[str, str], as_json: bool) -> None:
    name = click.format_filename(path)
    click.echo(f"Wrote {name} and {CREDENTIALS}. Keep these tokens, which cannot be shown again:\n", err=True)
    if as_json:
        click.echo(json.dumps(tokens, indent=2))
    else:
        for user, role, token in [("USER", "ROLE", "TOKEN"), *((each, roles[each], tokens[each]) for each in roles)]:
            click.echo(f"{user:10}{role:10}{token}")
    option = "" if path == Path("cupstream.toml") else f" --config {name}"
    click.echo(f"\nAdd a retailer:    cupstream credentials add CODE --role retailer{option}", err=True)
    if not config.embedded:
        click.echo(f"Make the topics:   cupstream topics create{option}", err=True)
    click.echo(f"Start the service: cupstream run{option}", err=True)
