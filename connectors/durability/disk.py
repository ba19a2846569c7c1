"""Making files durable without paying for one flush each."""

from __future__ import annotations

import ctypes
import os
from collections.abc import Sequence
from pathlib import Path

_FLUSH_EACH_UP_TO = 8
_syncfs = getattr(ctypes.CDLL(None, use_errno=True), "syncfs", None)  # Linux only.


def write_new(path: str, content: bytes) -> None:
    """As `open(path, "xb")` would, in half the system calls."""
    descriptor = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o666)
    try:
        while content:
            content = content[os.write(descriptor, content) :]
    finally:
        os.close(descriptor)


def flush(path: Path | str) -> None:
    """A file's content, or a folder's entries."""
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def flush_all(paths: Sequence[str], folder: Path) -> None:
    """`folder` and the `paths`, which are on its file system. For many, one flush of all of it is far cheaper."""
    if _syncfs is None or len(paths) <= _FLUSH_EACH_UP_TO:
        for path in paths:
            flush(path)
        flush(folder)
        return
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        if _syncfs(descriptor):
            code = ctypes.get_errno()
            raise OSError(code, os.strerror(code), str(folder))
    finally:
        os.close(descriptor)
