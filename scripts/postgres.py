"""A real PostgreSQL on loopback, from Debian's package, for tests and the benchmark."""

from __future__ import annotations

import itertools
import os
import secrets
import shutil
import socket
import subprocess
import tempfile
from pathlib import Path


def programs() -> Path | None:
    found = shutil.which("initdb") or max(Path("/usr/lib/postgresql").glob("*/bin/initdb"), default=None)
    return Path(found).resolve().parent if found else None


class Postgres:
    def __init__(self, settings: str = "-c fsync=off") -> None:
        self._settings, self._numbers, self._password = settings, itertools.count(), secrets.token_hex(8)
        self._user = "nobody" if os.geteuid() == 0 else None  # It refuses to run as root.

    def __enter__(self) -> Postgres:
        self.folder = Path(tempfile.mkdtemp(prefix="cupstream-postgres-"))
        (self.folder / "password").write_text(self._password)
        if self._user:
            shutil.chown(self.folder, self._user)
        with socket.create_server(("127.0.0.1", 0)) as free:
            self._port = free.getsockname()[1]
        access = ("--username=cupstream", "--pwfile=password", "--auth=scram-sha-256")
        self._run("initdb", "--pgdata=data", "--encoding=UTF8", "--locale=C.UTF-8", "--no-sync", *access)
        self.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()
        shutil.rmtree(self.folder)

    def start(self) -> None:
        options = f"-h 127.0.0.1 -p {self._port} -k '' {self._settings}"
        self._run("pg_ctl", "start", "--pgdata=data", "--log=log", "--timeout=300", "-o", options)

    def stop(self) -> None:
        self._run("pg_ctl", "stop", "--pgdata=data", "--mode=immediate", "--timeout=300")

    def database(self) -> str:
        """The address of a new, empty one."""
        import psycopg

        server, name = f"postgresql://cupstream:{self._password}@127.0.0.1:{self._port}", f"view{next(self._numbers)}"
        with psycopg.connect(f"{server}/postgres", autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE {name}".encode())
        return f"{server}/{name}"

    def _run(self, program: str, *arguments: str) -> None:
        command = [f"{programs()}/{program}", *arguments]
        done = subprocess.run(command, cwd=self.folder, user=self._user, capture_output=True, text=True)
        if done.returncode:
            raise RuntimeError(f"{program} failed: {done.stderr}")
