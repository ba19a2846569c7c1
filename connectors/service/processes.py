"""A role in a process of its own, which the first process starts, asks after and stops through a pipe."""

from __future__ import annotations

import logging
import multiprocessing
import os
import threading
import time
from collections.abc import Callable
from contextlib import closing, suppress
from multiprocessing.connection import Connection
from typing import Self

from connectors.monitoring.combined import Report
from connectors.monitoring.logs import exiting_on_failure
from connectors.monitoring.monitor import Monitor
from streams.config import Config
from streams.ports import Runtime
from streams.runtime import open_runtime

log = logging.getLogger(__name__)

_ASK, _PLAY, _STOP = "ask", "play", "stop"
_ANSWER_SECONDS = 0.25  # All of them together must fit within a probe's usual second.


class RoleProcess:
    def __init__(
        self,
        config: Config,
        role: str,
        play: Callable[[Runtime, threading.Event, Monitor], None],
        stop: threading.Event,
    ) -> None:
        """The child's own copy of `stop` is still set by the signals that set the parent's."""
        self.role = role
        self._lock = threading.Lock()
        self._last = Report.starting(role)
        self._asked_at: float | None = None
        self._pipe, theirs = multiprocessing.Pipe()

        def child() -> None:
            self._pipe.close()
            _obey(config, role, play, stop, theirs)

        self._process = multiprocessing.get_context("fork").Process(target=child, name=role)
        self._process.start()
        theirs.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._send(_STOP)
        self._process.join()

    def play(self, _: Runtime, stop: threading.Event, monitor: Monitor) -> None:
        self._send(_PLAY)
        while self._process.is_alive() and not stop.wait(0.05):
            if self.role == "api" and not monitor.api.listening.is_set() and self.report().listening:
                monitor.api.listening.set()
        self.__exit__()
        if (code := self._process.exitcode or 0) < 0:
            raise ChildProcessError(f"signal {-code} ended the process of the {self.role}")
        if code:
            raise SystemExit(code)  # It has logged why.

    def report(self) -> Report:
        """The last one, if the process is slow to answer."""
        with self._lock, suppress(OSError, EOFError):
            if self._asked_at is not None and self._pipe.poll():
                self._last, self._asked_at = self._pipe.recv(), None
            if self._asked_at is None:
                self._asked_at = time.monotonic()
                self._pipe.send(_ASK)
                if self._pipe.poll(_ANSWER_SECONDS):
                    self._last, self._asked_at = self._pipe.recv(), None
        asked_at = self._asked_at
        return self._last if asked_at is None else self._last.after_silence(time.monotonic() - asked_at)

    def _send(self, order: str) -> None:
        with self._lock, suppress(OSError):
            self._pipe.send(order)


def _obey(
    config: Config,
    role: str,
    play: Callable[[Runtime, threading.Event, Monitor], None],
    stop: threading.Event,
    pipe: Connection,
) -> None:
    def order() -> str:
        try:
            return str(pipe.recv())
        except (EOFError, OSError):  # The first process was killed, and the service ends with it.
            os._exit(1)

    # By its first order the parent has opened the store, and migrated it if need be.
    if (first := order()) == _STOP:
        return
    with exiting_on_failure(), closing(open_runtime(config)) as runtime:
        monitor, released = Monitor(runtime, [role], stop), threading.Event()

        def listen(heard: str) -> None:
            while True:
                if heard == _ASK:
                    with suppress(OSError):
                        pipe.send(_report(role, monitor))
                else:
                    if heard == _STOP:
                        stop.set()
                    released.set()
                heard = order()

        threading.Thread(target=listen, args=(first,), name="orders", daemon=True).start()
        with monitor.journal:
            released.wait()
            if not stop.is_set():
                play(runtime, stop, monitor)


def _report(role: str, monitor: Monitor) -> Report:
    try:
        return Report.of(role, monitor)
    except Exception:  # The thread must live to hear the order to stop.
        log.exception("a request for metrics or health failed")
        return Report(role, None, "its metrics have failed", [])
