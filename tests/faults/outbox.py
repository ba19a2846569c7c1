"""The outbox on a small file system of its own, and the retailers who collect from it."""

import hashlib
import os
import subprocess
from collections import Counter
from contextlib import contextmanager, suppress

from tests.faults.launcher import NO_SPACE


def digest(content):
    return hashlib.blake2b(content, digest_size=12).digest()


def as_root(*command):
    with suppress(FileNotFoundError):
        sudo = ["sudo", "-n"] if os.geteuid() else []
        return subprocess.run([*sudo, *map(str, command)], capture_output=True, check=False).returncode == 0
    return False


class Outbox:
    def __init__(self, site, notice=lambda path, content: None):
        self._site, self._notice, self.folder = site, notice, site.folder / "outbox"
        self.collected = Counter()  # By recipient, name and digest.
        self.folder.mkdir()
        self.mounted = as_root("mount", "-t", "tmpfs", "-o", f"size=128m,uid={os.geteuid()}", "tmpfs", self.folder)

    def collect(self):
        """Takes every file away, so one that is delivered again shows as a second. Returns how many."""
        files = list(self.folder.glob("[!.]*/*"))
        for path in files:
            self._notice(path, content := path.read_bytes())
            self.collected[path.parent.name, path.name, digest(content)] += 1
            path.unlink()
        return len(files)

    @contextmanager
    def full(self):
        """Where nothing can be mounted, the launcher raises the error in the disk's place."""
        ballast = self.folder / ".ballast" if self.mounted else self._site.traps / NO_SPACE
        with ballast.open("wb", buffering=0) as file, suppress(OSError):
            while self.mounted:
                file.write(bytes(2**20))
        try:
            yield
        finally:
            ballast.unlink()

    def close(self):
        if self.mounted:
            as_root("umount", "--lazy", self.folder)
