"""`cupstream demo`."""

from __future__ import annotations

import fcntl
import heapq
import shutil
import socket
import tomllib
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, date, datetime, time, timedelta
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

import click

from connectors.cli.demo_comparison import show_comparison
from connectors.cli.run import run
from connectors.replay import replay
from connectors.replay.story import Story
from connectors.replay.timeline import read_timeline
from connectors.vocabulary import LANGUAGES, Language, Words
from streams.config import Config, load_config

INPUTS = Path(__file__).resolve().with_name("demo_inputs")
_MARKER = ".cupstream-demo"
_USUAL_PORT = 8080
_SERVING = """\
clock_offset_seconds = {offset}

[monitoring]
port = 0
log_level = "warning"

[api]
host = "127.0.0.1"
port = {port}
credentials_file = "credentials.json"
"""


@click.command()
@click.option(
    "--out",
    type=click.Path(file_okay=False, path_type=Path),
    default="demo-output",
    show_default=True,
    help="Where to write the results. An earlier demo's are replaced.",
)
@click.option("--serve", is_flag=True, help="Open the console on the demo's data, with some work left to do.")
@click.option("--compare", is_flag=True, help="Show a shadow run, against an invented old system with some faults.")
@click.option("--port", type=click.IntRange(0, 65535), help="For --serve. Default: 8080, or any free one.")
@click.option("--language", type=click.Choice(LANGUAGES), default="en", show_default=True, help="Of what is printed.")
def demo(out: Path, serve: bool, compare: bool, port: int | None, language: Language) -> None:
    """Play a month of an invented distributor, with no broker, and tell what happens."""
    if port is not None and not serve:
        raise click.UsageError("--port is for --serve")
    if serve and compare:
        raise click.UsageError("give --serve or --compare, not both")
    config, timeline = load_config(INPUTS / "cupstream.toml"), INPUTS / "timeline.jsonl"
    script = tomllib.loads((INPUTS / "story.toml").read_text(encoding="utf-8"))
    t = Words(language, ZoneInfo(config.zone))
    with _room(out):
        shutil.copyfile(INPUTS / "cupstream.toml", out / "cupstream.toml")
        if compare:
            show_comparison(INPUTS, config, script["until"], out, t)
        elif serve:
            entries = heapq.merge(read_timeline(timeline), read_timeline(INPUTS / "backlog.jsonl"), key=lambda e: e.at)
            replay(entries, config, script["until"], out, keep_store=out / "data")
            _serve(out, config, script["until"], _free_port(port), t)
        else:
            summary = replay(timeline, config, script["until"], out, keep_store=out / "data")
            _tell(Story(timeline, out, config.formats(), t), script, config, t)
            outbox, inputs = click.format_filename(out / "outbox"), click.format_filename(INPUTS)
            click.echo(
                t(
                    f"\nThe {summary.delivered} XML replies are in {outbox}, a folder a retailer.\n"
                    f"Orders, billing events and alerts are beside it. The inputs are in {inputs}.\n"
                    "To try the back office's console: cupstream demo --serve",
                    f"\nLas {summary.delivered} respuestas XML están en {outbox}, en una carpeta por comercializadora."
                    f"\nAl lado están las órdenes, la facturación y las alertas. Las entradas están en {inputs}.\n"
                    "Para probar la consola: cupstream demo --serve",
                )
            )


def _tell(story: Story, script: dict[str, Any], config: Config, t: Words) -> None:
    until, distributor, reference = script["until"], config.distributor[0], config.reference_retailer
    click.echo(
        t(
            f"{until:%B %Y} at the invented distributor {distributor}.\n"
            f"Four-digit codes are retailers; {reference} is the reference retailer.",
            f"Un mes de la distribuidora ficticia {distributor}, hasta el {t.day(until)}.\n"
            f"Los códigos de cuatro cifras son comercializadoras; {reference} es la de referencia (COR).",
        )
    )
    for number, (cups, titles) in enumerate(script["titles"].items(), 1):
        click.secho(f"\n{number}. {t(*titles)} ({cups})", bold=True)
        for line in story.of_point(cups):
            click.echo(f"   {line}")


def _serve(out: Path, config: Config, until: date, port: int, t: Words) -> None:
    from connectors.web.credentials import Role, file_content, make_user, new_token, write_private

    roles: dict[str, Role] = {"operator": "operator", "auditor": "read-only", "0702": "retailer"}
    tokens = {name: new_token() for name in roles}
    users = [make_user(config, name, role, None, tokens[name]) for name, role in roles.items()]
    write_private(out / "credentials.json", file_content(users))
    morning = datetime.combine(until + timedelta(days=1), time(9), t.zone)
    with (out / "cupstream.toml").open("a", encoding="utf-8") as file:
        file.write(_SERVING.format(offset=int((morning - datetime.now(UTC)).total_seconds()) + 1, port=port))
    click.echo(f"{t('The console is at', 'La consola está en')} http://127.0.0.1:{port}/console/\n")
    heading = t("USER ROLE TOKEN", "USUARIO PERFIL CLAVE").split()
    for user, role, token in (heading, *((name, roles[name], tokens[name]) for name in roles)):
        click.echo(f"{user:10}{role:11}{token}")
    click.echo(
        t(
            f"\n0702 is for the HTTP API. The clock runs on from {t.moment(morning)}. Ctrl-C stops it.",
            f"\n0702 es para la API HTTP. El reloj sigue desde el {t.moment(morning)}. Se detiene con Ctrl-C.",
        )
    )
    click.get_current_context().invoke(run, config_path=out / "cupstream.toml")


def _free_port(wanted: int | None) -> int:
    try:
        with socket.create_server(("127.0.0.1", _USUAL_PORT if wanted is None else wanted)) as probe:
            return int(probe.getsockname()[1])
    except OSError as error:
        if wanted is None:
            return _free_port(0)
        raise click.ClickException(f"cannot listen on port {wanted}: {error.strerror}") from None


@contextmanager
def _room(out: Path) -> Iterator[None]:
    """Empties the folder if an earlier demo made it, and keeps other demos out of it."""
    marker, name = out / _MARKER, click.format_filename(out)
    if not marker.exists() and out.exists() and any(out.iterdir()):
        raise click.ClickException(f"{name} holds other files; name a new folder with --out")
    out.mkdir(parents=True, exist_ok=True)
    with marker.open("ab") as lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise click.ClickException(f"a demo is running in {name}; stop it, or name another --out") from None
        for each in out.iterdir():
            if each.is_dir() and not each.is_symlink():
                shutil.rmtree(each)
            elif each != marker:
                each.unlink()
        yield
