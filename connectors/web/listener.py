"""A listening socket whose callers cannot use up the descriptors that the other roles need."""

from __future__ import annotations

import socket
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from typing import Any

_CLOSING_AT_ONCE = 16  # Told to go, and not yet closed by their server.


@dataclass
class _Connection:
    socket: socket.socket
    idle_since: float | None = field(default_factory=time.monotonic)  # None while a request is in hand.
    signed_in: Callable[[], bool] = lambda: False


class Listener(socket.socket):
    """Keeps `most` connections. A new one displaces the oldest that serves no signed-in caller.

    It counts from `accept`, so a TLS handshake that never ends is covered too. It belongs to the thread that accepts.
    """

    def __init__(self, listening: socket.socket, most: int) -> None:
        super().__init__(fileno=listening.detach())
        self._most = most
        self._open: dict[tuple[str, int], _Connection] = {}  # By the caller's address, the least recently used first.
        self._closing: list[socket.socket] = []

    def accept(self) -> tuple[socket.socket, Any]:
        self._closing = [each for each in self._closing if each.fileno() >= 0]
        if len(self._closing) >= _CLOSING_AT_ONCE:
            raise BlockingIOError  # The server closes those, and then asks again.
        accepted, address = super().accept()
        self._open[address[:2]] = _Connection(accepted)
        if len(self._open) > self._most:
            self._forget_closed()
        if len(self._open) > self._most:
            displaced = self._open.pop(next(key for key, each in self._open.items() if not each.signed_in())).socket
            self._closing.append(displaced)
            with suppress(OSError):
                displaced.shutdown(socket.SHUT_RDWR)
        return accepted, address

    @contextmanager
    def request(self, address: tuple[str, int], signed_in: Callable[[], bool]) -> Iterator[None]:
        if (connection := self._open.pop(address, None)) is None:
            yield
            return
        self._open[address] = connection
        connection.idle_since, connection.signed_in = None, signed_in
        try:
            yield
        finally:
            if connection.signed_in is signed_in:  # Else the next request has begun.
                connection.idle_since, connection.signed_in = time.monotonic(), lambda: False

    def end_idle(self, seconds: float) -> None:
        """Only their reading, so that an answer on its way out still arrives whole."""
        self._forget_closed()
        for each in self._open.values():
            if each.idle_since is not None and time.monotonic() - each.idle_since > seconds:
                with suppress(OSError):
                    each.socket.shutdown(socket.SHUT_RD)

    def _forget_closed(self) -> None:
        self._open = {key: each for key, each in self._open.items() if each.socket.fileno() >= 0}
