"""gestionatr, the library that retailers use, in an environment of its own, for the tests and the benchmarks.

It is GPL and pins an old lxml, so it never shares an environment or a process with cupstream.
"""

from __future__ import annotations

import fcntl
import hashlib
import subprocess
import sys
from pathlib import Path

REQUIREMENTS = Path(__file__).resolve().parent / "peer-requirements.txt"
CACHE = Path(__file__).resolve().parent.parent / ".cache" / "peer"


def ensure_peer() -> Path:
    """The Python that has gestionatr. It is installed once for each version of the requirements."""
    CACHE.mkdir(parents=True, exist_ok=True)
    home = CACHE / hashlib.sha256(REQUIREMENTS.read_bytes() + sys.version.encode()).hexdigest()[:12]
    python, installed = home / "bin" / "python", home / "installed"
    with (CACHE / "lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not (installed.exists() and python.exists()):
            _run(sys.executable, "-m", "venv", "--clear", home)
            _run(python, "-m", "pip", "install", "-q", "--disable-pip-version-check", "--no-deps", "-r", REQUIREMENTS)
            installed.touch()
    return python


def _run(*command: str | Path) -> None:
    run = subprocess.run(command, capture_output=True, text=True, check=False)
    if run.returncode:
        raise RuntimeError(f"gestionatr could not be installed:\n{run.stdout[-1000:]}{run.stderr[-3000:]}")


if __name__ == "__main__":
    print(ensure_peer())
