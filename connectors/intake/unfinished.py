"""Tells whether a file in an inbox is still being written."""

from __future__ import annotations

import fcntl
import os
import re
import signal
import sys
from contextlib import suppress

from connectors.intake.archives import ZIP_SIGNATURES, significant

# What upload tools and editors call a file until it is whole.
_TEMPORARY_SUFFIXES = (".tmp", ".temp", ".part", ".partial", ".filepart", ".crdownload", "~")
_NETWORKED = ("nfs", "cifs", "smb")
_TRIAL = ".lease-trial"
_WINDOW = 4096
_ZIP_END = b"PK\x05\x06"
_ZIP_END_WINDOW = 65535 + 22  # The end record, and the longest comment.
_ROOT = re.compile(rb"(?:\s++|<\?.*?\?>|<!--.*?-->)*+<([^\s<>/?]++)[^>]*+>", re.DOTALL)


def has_temporary_name(name: str) -> bool:
    return name.startswith(".") or name.lower().endswith(_TEMPORARY_SUFFIXES)


def leases_tell(folder: str) -> bool:
    """Whether a refused lease means a writer there. NFSv4 refuses one on any file that it holds no delegation for."""
    if sys.platform != "linux":
        return False
    device = os.stat(folder).st_dev
    with suppress(OSError), open("/proc/self/mountinfo", errors="replace") as mounts:
        for mount in mounts:  # Where delegations come and go, a trial would prove nothing.
            ours = mount.split()[2] == f"{os.major(device)}:{os.minor(device)}"
            if ours and mount.partition(" - ")[2].startswith(_NETWORKED):
                return False
    with suppress(OSError):
        trial = os.open(f"{folder}/{_TRIAL}", os.O_RDONLY | os.O_CREAT, 0o600)
        try:
            return not open_for_writing(trial)
        finally:
            os.close(trial)
            with suppress(OSError):
                os.unlink(f"{folder}/{_TRIAL}")
    return False


def open_for_writing(descriptor: int) -> bool:
    """Linux refuses a read lease on such a file. It tells only the file's owner, or a holder of CAP_LEASE."""
    if sys.platform != "linux":
        return False
    try:
        # A writer that came during the lease would raise SIGIO, which kills. SIGURG is ignored.
        fcntl.fcntl(descriptor, fcntl.F_SETSIG, signal.SIGURG)
        fcntl.fcntl(descriptor, fcntl.F_SETLEASE, fcntl.F_RDLCK)
    except BlockingIOError:
        return True
    except OSError:
        return False
    fcntl.fcntl(descriptor, fcntl.F_SETLEASE, fcntl.F_UNLCK)
    return False


def cut_short(descriptor: int, size: int) -> bool:
    """Whether it is empty, XML whose root has not closed, or a ZIP with no directory yet."""
    start = os.pread(descriptor, _WINDOW, 0)
    if any(signature.startswith(start[:4]) for signature in ZIP_SIGNATURES):
        end = _end(descriptor, size, _ZIP_END_WINDOW)
        return not 0 <= end.rfind(_ZIP_END) <= len(end) - 22
    text = significant(start).replace(b"\0", b"")  # Enough to read the tags of UTF-16.
    if not text.startswith(b"<"):
        return not text
    root = _ROOT.match(text)
    if root is None:
        return True
    if root[1] == b"!DOCTYPE" or root[0].endswith(b"/>"):  # No more bytes could make a message of it.
        return False
    end = (start if size <= _WINDOW else _end(descriptor, size, _WINDOW)).replace(b"\0", b"")
    _, closing, rest = end.rpartition(b"</" + root[1])
    return not (closing and rest.lstrip().startswith(b">"))


def _end(descriptor: int, size: int, length: int) -> bytes:
    return os.pread(descriptor, length, max(size - length, 0))
