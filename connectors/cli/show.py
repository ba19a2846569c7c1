"""`cupstream show`."""

from __future__ import annotations

import re
import textwrap
from contextlib import closing
from pathlib import Path
from zoneinfo import ZoneInfo

import click

from connectors.cli.options import config_option, opened_runtime
from connectors.console.documents import readable
from connectors.console.timeline import facts, tell
from connectors.view.follower import catch_up
from connectors.view.queries import View, every, key_of
from connectors.vocabulary import LANGUAGES, Language, Words

_COLOURS = {"bad": "red", "warn": "yellow", "good": "green"}
_MARGIN = " " * 18
_CONTROLS = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")  # A terminal would obey them.


@click.command()
@click.argument("cups")
@config_option
@click.option("--language", type=click.Choice(LANGUAGES), default="en", show_default=True)
@click.option("--xml", "with_xml", is_flag=True, help="Print each message under its line.")
def show(cups: str, config_path: Path, language: Language, with_xml: bool) -> None:
    """Print a point's contract, and its timeline of messages, orders and deadlines."""
    key = key_of(re.sub(r"[\s-]", "", cups))
    with opened_runtime(config_path) as runtime, closing(View(runtime.config)) as view:
        if not (runtime.config.embedded or view.progress().complete):
            click.echo("Building the view from the topics. It is quicker where the API runs.", err=True)
        catch_up(runtime)
        if not view.progress().complete:
            raise click.ClickException("the service is still building its view from the topics; try again soon")
        point, entries = view.point(key), list(every(view.timeline, key)) if key else []
        if point is None and not entries:
            raise click.ClickException(f"nothing is known of the point {_safe(cups)}")
        t = Words(language, ZoneInfo(runtime.config.zone))
        click.secho(_safe(point.cups if point else key), bold=True)
        for name, value in facts(point, t) if point else []:
            click.echo(f"{name:{len(_MARGIN)}}{_safe(value)}")
        if point is None:
            click.echo(t("It is not in the register.", "No figura en el registro de puntos."))
        click.echo()
        previous = None
        for entry, text, note, tone in tell(entries, every(view.cases, cups=key), t):
            when, previous = t.moment(entry.at) if entry.at != previous else "", entry.at
            click.echo(f"{when:{len(_MARGIN)}}{click.style(_safe(text), fg=_COLOURS.get(tone))}")
            if note:
                click.echo(textwrap.indent(textwrap.fill(f"«{_safe(note)}»", 90), f"{_MARGIN}  "))
            if with_xml and entry.step and (content := view.content(entry.kind, entry.id)):
                click.echo(textwrap.indent(_safe(readable(content)), f"{_MARGIN}  "))


def _safe(text: str) -> str:
    return _CONTROLS.sub(" ", text)
