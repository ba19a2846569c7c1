"""The `api` role: the HTTP server of the API and the console, and the thread that keeps its view current."""

from __future__ import annotations

import logging
import socket
import ssl
import threading
from collections.abc import Callable
from contextlib import closing
from typing import Any

import uvicorn

from connectors.api.app import create_app
from connectors.console.app import mount_console
from connectors.view.follower import follow
from connectors.web.backend import Backend
from streams.config import ApiSettings, ConfigError
from streams.ports import Runtime

log = logging.getLogger("connectors.api.server")  # Operators filter by this name.

_GRACE_SECONDS = 10


def serve_api(
    runtime: Runtime,
    stop: threading.Event,
    on_listening: Callable[[str], None] | None = None,
    on_step: Callable[[], None] = lambda: None,
    on_start: Callable[[Backend], None] = lambda _: None,
) -> None:
    """Until `stop` is set. `on_listening` is given the address, which tells the port when 0 is configured."""
    with closing(Backend(runtime, stop)) as backend, _listen(backend.settings) as listener:
        if not backend.credentials.users():
            log.warning("the API has no users: add them with `cupstream credentials add`")
        on_start(backend)
        server = _server(backend)
        failures: list[BaseException] = []
        served = threading.Event()

        def guarded(job: Callable[[], None]) -> None:
            try:
                job()
            except BaseException as error:
                failures.append(error)
            finally:
                stop.set()

        def serve_http() -> None:
            try:
                server.run([listener])
            finally:
                served.set()  # Only now, since a look-up in hand still needs its answer.

        host, port = listener.getsockname()[:2]
        address = f"{'https' if backend.settings.tls else 'http'}://{f'[{host}]' if ':' in host else host}:{port}"
        jobs = {
            "http": serve_http,
            "view": lambda: follow(runtime, stop, on_step),
            "look-ups": lambda: backend.look_ups.run(served),
        }
        threads = [threading.Thread(target=guarded, args=(job,), name=name) for name, job in jobs.items()]
        for thread in threads:
            thread.start()
        try:
            log.info("the API is listening on %s", address)
            if on_listening:
                on_listening(address)
            stop.wait()
        finally:
            stop.set()
            server.should_exit = True
            for thread in threads:
                thread.join()
        if failures:
            raise failures[0]


def _listen(settings: ApiSettings) -> socket.socket:
    try:
        family = socket.AF_INET6 if ":" in settings.host else socket.AF_INET
        listener = socket.create_server((settings.host, settings.port), family=family, backlog=1024)
    except OSError as error:
        cause = (error.strerror or str(error)).partition(" (while")[0]
        raise ConfigError(f"the API cannot listen on {settings.host}:{settings.port}: {cause}") from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)  # Else each answer's body waits for an ACK.
    return listener


def _server(backend: Backend) -> uvicorn.Server:
    secure: dict[str, Any] = {}
    if tls := backend.settings.tls:
        # A wrong password, since with none OpenSSL would ask at the terminal.
        password = tls.key_password.reveal() if tls.key_password else "\0"
        secure = {"ssl_certfile": tls.cert_file, "ssl_keyfile": tls.key_file, "ssl_keyfile_password": password}
    app = create_app(backend)
    mount_console(app)
    config = uvicorn.Config(
        app,
        log_config=None,
        access_log=False,
        server_header=False,
        ws="none",
        timeout_graceful_shutdown=_GRACE_SECONDS,
        **secure,
    )
    try:
        config.load()
    except (OSError, ssl.SSLError) as error:
        if not tls:
            raise
        raise ConfigError(f"cannot use the certificate {tls.cert_file} with its key and password: {error}") from None
    return uvicorn.Server(config)
