"""The `api` role: the HTTP server of the API and the console, and the thread that keeps its view current."""

from __future__ import annotations

import logging
import resource
import socket
import ssl
import threading
from collections.abc import Callable
from contextlib import closing
from typing import Any

import uvicorn
from starlette.types import Receive, Scope, Send

from connectors.api.app import create_app
from connectors.console.app import mount_console
from connectors.view.follower import follow
from connectors.view.model import ViewError
from connectors.web.backend import Backend
from connectors.web.listener import Listener
from streams.config import ApiSettings, ConfigError
from streams.ports import Runtime

log = logging.getLogger("connectors.api.server")  # Operators filter by this name.

_GRACE_SECONDS = 10
_IDLE_SECONDS = 30
_MOST_CONNECTIONS = 2048


def serve_api(
    runtime: Runtime,
    stop: threading.Event,
    on_listening: Callable[[str], None] | None = None,
    on_step: Callable[[], None] = lambda: None,
    on_start: Callable[[Backend], None] = lambda _: None,
    on_view: Callable[[ViewError | None], None] = lambda _: None,
) -> None:
    """Until `stop` is set. `on_listening` is given the address, which tells the port when 0 is configured."""
    with closing(Backend(runtime, stop)) as backend, _listen(backend.settings) as listener:
        if not backend.credentials.users():
            log.warning("the API has no users: add them with `cupstream credentials add`")
        on_start(backend)
        server = _server(backend, listener)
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
            "view": lambda: follow(runtime, stop, on_view),
            "look-ups": lambda: backend.look_ups.run(served),
        }
        threads = [threading.Thread(target=guarded, args=(job,), name=name) for name, job in jobs.items()]
        for thread in threads:
            thread.start()
        try:
            log.info("the API is listening on %s", address)
            if on_listening:
                on_listening(address)
            while not stop.wait(0.2):  # Not in the view's thread, which a database may hold up for long.
                on_step()
        finally:
            stop.set()
            server.should_exit = True
            for thread in threads:
                thread.join()
        if failures:
            raise failures[0]


def _listen(settings: ApiSettings) -> Listener:
    try:
        family = socket.AF_INET6 if ":" in settings.host else socket.AF_INET
        listener = socket.create_server((settings.host, settings.port), family=family, backlog=1024)
    except OSError as error:
        cause = (error.strerror or str(error)).partition(" (while")[0]
        raise ConfigError(f"the API cannot listen on {settings.host}:{settings.port}: {cause}") from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)  # Else each answer's body waits for an ACK.
    # A quarter, since an upload has a file too, and the other roles need the rest.
    descriptors = resource.getrlimit(resource.RLIMIT_NOFILE)[0]
    return Listener(listener, min(descriptors // 4, _MOST_CONNECTIONS) if descriptors > 0 else _MOST_CONNECTIONS)


class _Server(uvicorn.Server):
    """uvicorn bounds neither its connections nor the wait for a request's head."""

    def __init__(self, config: uvicorn.Config, listener: Listener) -> None:
        super().__init__(config)
        self._listener, self._app = listener, config.loaded_app
        config.loaded_app = self._answer  # Outermost, where the address is still the socket's and not a proxy's word.

    async def on_tick(self, counter: int) -> bool:
        if counter % 10 == 0:
            self._listener.end_idle(_IDLE_SECONDS)
        return await super().on_tick(counter)

    async def _answer(self, scope: Scope, receive: Receive, send: Send) -> None:
        with self._listener.request(scope.get("client") or ("", 0), lambda: "caller" in scope["state"]):
            await self._app(scope, receive, send)


def _server(backend: Backend, listener: Listener) -> uvicorn.Server:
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
    return _Server(config, listener)
