"""Serves /metrics, /livez and /readyz, on a port apart from the API's."""

from __future__ import annotations

import errno
import json
import logging
import socket
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler
from socketserver import ThreadingTCPServer
from typing import Any

from prometheus_client import CollectorRegistry
from prometheus_client.exposition import CONTENT_TYPE_PLAIN_0_0_4, generate_latest

from connectors.monitoring.combined import Combined
from connectors.monitoring.monitor import Monitor
from connectors.web.listener import Listener
from streams.config import ConfigError

log = logging.getLogger(__name__)

USUAL_PORT = 9464
_MOST_CONNECTIONS = 64


class _Server(ThreadingTCPServer):
    allow_reuse_address = True
    daemon_threads = True
    request_queue_size = 1024

    def __init__(self, host: str, port: int, monitor: Monitor | Combined) -> None:
        self.address_family = socket.AF_INET6 if ":" in host else socket.AF_INET
        self.monitor, self.registry = monitor, CollectorRegistry()
        self.registry.register(monitor)
        super().__init__((host, port), _Handler)
        self.socket = Listener(self.socket, _MOST_CONNECTIONS)

    def handle_error(self, request: Any, client_address: Any) -> None:
        if not isinstance(sys.exception(), ConnectionError):  # Else the caller left, or was displaced.
            log.exception("a request for metrics or health failed")


class _Handler(BaseHTTPRequestHandler):
    server: _Server
    timeout = 10

    def do_GET(self) -> None:
        match self.path.partition("?")[0]:
            case "/metrics":
                self._answer(200, CONTENT_TYPE_PLAIN_0_0_4, generate_latest(self.server.registry))
            case "/livez":
                self._answer_probe(self.server.monitor.liveness())
            case "/readyz":
                self._answer_probe(self.server.monitor.readiness())
            case _:
                self._answer(404, "text/plain", b"Here are /metrics, /livez and /readyz.\n")

    def log_message(self, format: str, *args: Any) -> None:
        """A line for each probe would drown the log."""

    def _answer_probe(self, faults: dict[str, str | None]) -> None:
        body = json.dumps({role: fault or "ok" for role, fault in faults.items()}) + "\n"
        self._answer(503 if any(faults.values()) else 200, "application/json", body.encode())

    def _answer(self, status: int, kind: str, body: bytes) -> None:
        self.send_response(status)
        self.send_header("Content-Type", kind)
        self.send_header("Content-Length", str(len(body)))
        try:
            self.end_headers()
            self.wfile.write(body)
        except OSError:
            pass  # The caller gave up waiting.


@contextmanager
def serving(monitor: Monitor | Combined, host: str, port: int | None) -> Iterator[None]:
    with _listen(monitor, host, port) as server:
        threading.Thread(target=server.serve_forever, args=(0.1,), name="monitoring", daemon=True).start()
        url = f"http://{f'[{host}]' if ':' in host else host}:{server.server_address[1]}"
        log.info("metrics are at %s/metrics", url, extra={"monitoring_url": url})
        try:
            yield
        finally:
            server.shutdown()


def _listen(monitor: Monitor | Combined, host: str, port: int | None) -> _Server:
    """A port that was asked for is a promise to whoever scrapes it. The usual one is only a preference."""
    try:
        return _Server(host, USUAL_PORT if port is None else port, monitor)
    except OSError as error:
        if port is None and error.errno == errno.EADDRINUSE:
            log.warning("port %d is taken, so metrics go on another; --metrics-port fixes one", USUAL_PORT)
            return _listen(monitor, host, 0)
        raise ConfigError(
            f"cannot serve metrics on {host} port {USUAL_PORT if port is None else port}: {error.strerror}; "
            "see monitoring.host, monitoring.port and --metrics-port"
        ) from None
