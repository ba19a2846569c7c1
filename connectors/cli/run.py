"""`cupstream run`."""

from __future__ import annotations

import logging
import signal
import threading
from pathlib import Path
from types import FrameType

import click

from connectors.cli.options import config_option, opened_runtime
from connectors.service import ROLES, serve

log = logging.getLogger(__name__)


@click.command()
@config_option
@click.option(
    "--role",
    "roles",
    multiple=True,
    type=click.Choice([*ROLES, "all"]),
    help="Run only this role. It may be repeated. Default: all.",
)
def run(config_path: Path, roles: tuple[str, ...]) -> None:
    """Run the service until SIGTERM or Ctrl-C.

    It reads INBOX/<sender's REE code>/ and writes OUTBOX/<recipient's REE code>/.
    """
    logging.basicConfig(level=logging.WARNING, format="%(asctime)s %(levelname)s %(message)s")
    for package in ("connectors", "streams"):
        logging.getLogger(package).setLevel(logging.INFO)
    chosen = [name for name in ROLES if name in roles or "all" in roles or not roles]
    stop = threading.Event()
    _stop_on_signals(stop)
    with opened_runtime(config_path) as runtime:
        log.info("starting %s, %s", ", ".join(chosen), "embedded" if runtime.config.embedded else "on Kafka")
        serve(runtime, chosen, stop)
    log.info("stopped")


def _stop_on_signals(stop: threading.Event) -> None:
    def handle(number: int, _: FrameType | None) -> None:
        signal.signal(number, signal.SIG_DFL)  # A second one does not wait, and loses nothing either.
        # From another thread, since this one may have been interrupted while it held the event's lock.
        threading.Thread(target=stop.set).start()

    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, handle)
