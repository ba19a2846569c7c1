"""Runs any of the roles, until it is told to stop or one of them fails."""

from __future__ import annotations

import logging
import threading
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager
from functools import partial

from connectors.monitoring.combined import Combined
from connectors.monitoring.endpoint import serving
from connectors.monitoring.monitor import Monitor
from connectors.service.processes import RoleProcess
from schemas.wire import RegistryError
from streams import topics
from streams.clock import Clock
from streams.config import Config, ConfigError
from streams.embedded.database import require_sqlite
from streams.embedded.runtime import EmbeddedRuntime
from streams.ports import Runtime

log = logging.getLogger("connectors.service")  # Operators filter by this name.

Role = Callable[[Runtime, threading.Event, Monitor], None]


def _intake(runtime: Runtime, stop: threading.Event, monitor: Monitor) -> None:
    from connectors.intake.service import Intake

    with closing(Intake(runtime, Clock(runtime.config.clock_offset_seconds))) as intake:
        log.info("intake is watching %s", runtime.config.inbox)
        with monitor.intake.letters:
            intake.run(stop, lambda: monitor.intake.observe(intake))


def _worker(runtime: Runtime, stop: threading.Event, monitor: Monitor) -> None:
    runtime.run_worker(stop)


def _delivery(runtime: Runtime, stop: threading.Event, monitor: Monitor) -> None:
    from connectors.delivery.courier import Courier

    config = runtime.config
    with closing(Courier(runtime, config.outbox, Clock(config.clock_offset_seconds))) as courier:
        log.info("delivery is writing to %s", config.outbox)
        courier.on_delivered = monitor.delivery.delivered
        courier.run(stop, lambda: monitor.delivery.observe(courier))


def _api(runtime: Runtime, stop: threading.Event, monitor: Monitor) -> None:
    from connectors.service.http_server import serve_api

    api = monitor.api
    serve_api(runtime, stop, lambda _: api.listening.set(), on_step=api.turn, on_start=api.attach, on_view=api.observe)


def _converter(runtime: Runtime, stop: threading.Event, monitor: Monitor) -> None:
    from connectors.intake.converter import Converter
    from streams.kafka.converters import answer_offers

    runtime.extents([topics.TO_CONVERT])  # It names any topic that is missing.
    answer_offers(runtime.config, Converter(runtime.config).answer, stop, monitor.converter.turn)


# Each returns soon after `stop` is set, having committed or dropped its work in hand.
ROLES: dict[str, Role] = {
    "intake": _intake,
    "worker": _worker,
    "delivery": _delivery,
    "api": _api,
    "converter": _converter,
}
_FENCING = ("intake", "delivery")


def usual_roles(config: Config) -> list[str]:
    return [name for name in ROLES if {"api": config.api, "converter": config.converters}.get(name, True)]


def serve(
    runtime: Runtime,
    roles: Collection[str],
    stop: threading.Event,
    metrics_port: int | None = None,
    apart: Collection[RoleProcess] = (),
) -> None:
    """The worker gets the calling thread, which Faust needs to be the main one. Raises the first failure.

    Each other role gets a thread, unless it is `apart`.
    """
    if "api" in roles:  # For its view, on Kafka too.
        require_sqlite()
    if "converter" in roles and not runtime.config.converters:
        raise ConfigError("the converter role needs kafka.brokers, and kafka.converters = true")
    if "worker" in roles and isinstance(runtime, EmbeddedRuntime):
        with runtime.worker():  # A second service must be refused before it fences off the first one's roles.
            pass
    players: dict[str, Role] = {process.role: process.play for process in apart}
    monitor, settings = (
        Monitor(runtime, [name for name in roles if name not in players], stop),
        runtime.config.monitoring,
    )
    shown = Combined(monitor, [process.report for process in apart], stop) if apart else monitor
    with serving(shown, settings.host, settings.port if metrics_port is None else metrics_port), monitor.journal:
        threading.Thread(target=_register_schemas, args=(runtime,), name="schemas", daemon=True).start()
        _play_all(runtime, {name: players.get(name, ROLES[name]) for name in roles}, stop, monitor)


@contextmanager
def processes_for(config: Config, roles: Collection[str], stop: threading.Event) -> Iterator[list[RoleProcess]]:
    """For `serve` to have apart. They are forked, so no thread may run yet, and no store be open."""
    with ExitStack() as stack:
        names = (name for name in roles if name != "worker")
        yield [stack.enter_context(RoleProcess(config, name, partial(_play_alone, name), stop)) for name in names]


def _play_alone(role: str, runtime: Runtime, stop: threading.Event, monitor: Monitor) -> None:
    threading.Thread(target=_register_schemas, args=(runtime,), name="schemas", daemon=True).start()
    ROLES[role](runtime, stop, monitor)


def _register_schemas(runtime: Runtime) -> None:
    """So that a registry which fails later stops nothing. A role that needs a missing schema asks again."""
    try:
        runtime.config.wire().register_all()
    except RegistryError as error:
        log.warning("%s", error)


def _play_all(runtime: Runtime, roles: Mapping[str, Role], stop: threading.Event, monitor: Monitor) -> None:
    failures: list[BaseException] = []

    def others_have_started() -> bool:
        """A process that cannot run must find that out before it takes the roles of one that can."""
        while ("api" in roles and not monitor.api.listening.is_set()) or (
            "worker" in roles and not runtime.status.last_loop_at
        ):
            if stop.wait(0.02):
                return False
        return not stop.is_set()

    def play(name: str) -> None:
        try:
            if name not in _FENCING or others_have_started():
                roles[name](runtime, stop, monitor)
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
