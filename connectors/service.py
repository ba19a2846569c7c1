"""Runs any of the roles in one process, until it is told to stop or one of them fails."""

from __future__ import annotations

import logging
import threading
from collections.abc import Callable, Collection
from contextlib import closing

from streams.clock import Clock
from streams.embedded.runtime import EmbeddedRuntime
from streams.ports import Runtime

log = logging.getLogger(__name__)

Role = Callable[[Runtime, threading.Event], None]


def _intake(runtime: Runtime, stop: threading.Event) -> None:
    from connectors.intake.service import Intake

    with closing(Intake(runtime, Clock(runtime.config.clock_offset_seconds))) as intake:
        log.info("intake is watching %s", runtime.config.inbox)
        intake.run(stop)


def _worker(runtime: Runtime, stop: threading.Event) -> None:
    runtime.run_worker(stop)


def _delivery(runtime: Runtime, stop: threading.Event) -> None:
    from connectors.delivery import Courier

    config = runtime.config
    with closing(Courier(runtime, config.outbox, Clock(config.clock_offset_seconds))) as courier:
        log.info("delivery is writing to %s", config.outbox)
        courier.run(stop)


# Each returns soon after `stop` is set, having committed or dropped its work in hand.
ROLES: dict[str, Role] = {"intake": _intake, "worker": _worker, "delivery": _delivery}


def serve(runtime: Runtime, roles: Collection[str], stop: threading.Event) -> None:
    """The worker gets the calling thread, which Faust needs to be the main one. Raises the first failure."""
    failures: list[BaseException] = []
    if "worker" in roles and isinstance(runtime, EmbeddedRuntime):
        with runtime.worker():  # A second service must be refused before it fences off the first one's roles.
            pass

    def play(name: str) -> None:
        try:
            ROLES[name](runtime, stop)
        except BaseException as error:
            failures.append(error)
        finally:
            stop.set()  # Half a service would look alive and answer nobody.

    threads = [threading.Thread(target=play, args=(name,), name=name) for name in roles if name != "worker"]
    for thread in threads:
        thread.start()
    if "worker" in roles:
        play("worker")
    for thread in threads:
        thread.join()
    if failures:
        raise failures[0]
