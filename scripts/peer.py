"""Other people's libraries, each in an environment of its own, for the tests and the benchmarks.

gestionatr, which retailers use, is GPL and pins an old lxml. Quix Streams pins another confluent-kafka.
"""

from __future__ import annotations

import fcntl
import hashlib
import subprocess
import sys
from pathlib import Path

GESTIONATR = Path(__file__).resolve().parent / "peer-requirements.txt"
QUIX = GESTIONATR.with_name("quix-requirements.txt")
CACHE = Path(__file__).resolve().parent.parent / ".cache" / "peer"


def ensure_peer(requirements: Path = GESTIONATR) -> Path:
    """The Python that has them. They are installed once for each version of the file."""
    CACHE.mkdir(parents=True, exist_ok=True)
    home = CACHE / hashlib.sha256(requirements.read_bytes() + sys.version.encode()).hexdigest()[:12]
    python, installed = home / "bin" / "python", home / "installed"
    with (CACHE / "lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not (installed.exists() and python.exists()):
            _run(sys.executable, "-m", "venv", "--clear", home)
            _run(python, "-m", "pip", "install", "-q", "--disable-pip-version-check", "--no-deps", "-r", requirements)
            installed.touch()
    return python


def _run(*command: str | Path) -> None:
    run = subprocess.run(command, capture_output=True, text=True, check=False)
    if run.returncode:
        raise RuntimeError(f"the peer could not be installed:\n{run.stdout[-1000:]}{run.stderr[-3000:]}")


if __name__ == "__main__":
    print(ensure_peer())
