"""`cupstream demo`."""

from __future__ import annotations

import shutil
import tomllib
from pathlib import Path
from zoneinfo import ZoneInfo

import click

from connectors.replay import replay
from connectors.story import Story
from streams.config import load_config

INPUTS = Path(__file__).resolve().parents[2] / "examples" / "demo"
_MARKER = ".cupstream-demo"


@click.command()
@click.option(
    "--out",
    type=click.Path(file_okay=False, path_type=Path),
    default="demo-output",
    show_default=True,
    help="Where to write the results. An earlier demo's are replaced.",
)
def demo(out: Path) -> None:
    """Play a month of an invented distributor, with no broker, and tell what happens."""
    _make_room(out)
    config, timeline = load_config(INPUTS / "cupstream.toml"), INPUTS / "timeline.jsonl"
    script = tomllib.loads((INPUTS / "story.toml").read_text(encoding="utf-8"))
    summary = replay(timeline, config, script["until"], out)
    story = Story(timeline, out, config.formats(), ZoneInfo(config.zone))
    click.echo(f"{script['until']:%B %Y} at the invented distributor {config.distributor[0]}.")
    click.echo(f"Four-digit codes are retailers; {config.reference_retailer} is the reference retailer.")
    for number, (cups, title) in enumerate(script["titles"].items(), 1):
        click.secho(f"\n{number}. {title} ({cups})", bold=True)
        for line in story.of_point(cups):
            click.echo(f"   {line}")
    click.echo(
        f"\nThe {summary.delivered} XML replies are in {click.format_filename(out / 'outbox')}, a folder a retailer."
    )
    click.echo(f"Orders, billing events and alerts are beside it. The inputs are in {click.format_filename(INPUTS)}.")


def _make_room(out: Path) -> None:
    if (out / _MARKER).exists():
        shutil.rmtree(out)
    elif out.exists() and any(out.iterdir()):
        raise click.ClickException(f"{click.format_filename(out)} holds other files; name a new folder with --out")
    out.mkdir(parents=True, exist_ok=True)
    (out / _MARKER).touch()
