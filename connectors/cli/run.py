"""`cupstream run`."""

from __future__ import annotations

import logging
import signal
import threading
from contextlib import closing
from pathlib import Path
from types import FrameType

import click

from connectors.cli.options import config_option
from connectors.monitoring.logs import configure_logs, exiting_on_failure
from connectors.service.roles import ROLES, processes_for, serve, usual_roles
from streams.config import load_config
from streams.runtime import open_runtime

log = logging.getLogger(__name__)


@click.command()
@config_option
@click.option(
    "--role",
    "roles",
    multiple=True,
    type=click.Choice([*ROLES, "all"]),
    help="Run only this role. If it is repeated, the roles share one process. Default: all, in a process each; "
    "the API only if the configuration has [api], and a converter only with kafka.converters.",
)
@click.option(
    "--metrics-port",
    type=click.IntRange(0, 65535),
    help="Serve metrics and probes on this port, instead of monitoring.port. 0 takes any free one.",
)
def run(config_path: Path, roles: tuple[str, ...], metrics_port: int | None) -> None:
    """Run the service until SIGTERM or Ctrl-C.

    It reads INBOX/<sender's REE code>/ and writes OUTBOX/<recipient's REE code>/.
    """
    stop = threading.Event()
    _stop_on_signals(stop)
    config = load_config(config_path)
    usual = usual_roles(config) if "all" in roles or not roles else []
    chosen = [name for name in ROLES if name in roles or name in usual]
    configure_logs(config.monitoring)
    with (
        exiting_on_failure(),
        processes_for(config, chosen if usual else [], stop) as apart,
        closing(open_runtime(config)) as runtime,
    ):
        log.info("starting %s, %s", ", ".join(chosen), "embedded" if config.embedded else "on Kafka")
        serve(runtime, chosen, stop, metrics_port, apart)
    log.info("stopped")


def _stop_on_signals(stop: threading.Event) -> None:
    def handle(number: int, _: FrameType | None) -> None:
        signal.signal(number, signal.SIG_DFL)  # A second one does not wait, and loses nothing either.
        # From another thread, since this one may have been interrupted while it held the event's lock.
        threading.Thread(target=stop.set).start()

    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, handle)
