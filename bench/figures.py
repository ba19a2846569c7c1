"""What a section reports, and the file of results."""

from __future__ import annotations

import os
import platform
import re
import subprocess
from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path
from statistics import median

from msgspec import Struct

REPOSITORY = Path(__file__).resolve().parent.parent


class Figure(Struct, frozen=True, omit_defaults=True):
    key: str
    label: str
    unit: str
    samples: list[float]  # One a round.
    at_least: float | None = None
    at_most: float | None = None
    extrapolated: bool = False

    @property
    def value(self) -> float:
        return median(self.samples)

    @property
    def met(self) -> bool | None:
        """None where there is no target."""
        if self.at_least is not None:
            return self.value >= self.at_least
        return None if self.at_most is None else self.value <= self.at_most


class Section(Struct, kw_only=True):
    figures: list[Figure]
    error: str | None  # What stopped it. The figures before that stand.
    sizes: dict[str, int]
    seconds: float
    day: str
    commit: str
    machine: str


Results = dict[str, Section]


def ratios(above: Sequence[float], below: Sequence[float]) -> list[float]:
    """Round by round, so that a slow moment weighs on both sides."""
    return [one / other for one, other in zip(above, below, strict=True)]


def percentile(values: Sequence[float], share: float) -> float:
    return sorted(values)[min(int(len(values) * share), len(values) - 1)]


def machine() -> str:
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 2**30
    cores = f"{len(os.sched_getaffinity(0))} cores of {model[1] if model else platform.machine()}"
    return f"{cores}, {memory:.0f} GiB of memory, Linux, Python {platform.python_version()}, lxml {version('lxml')}"


def commit() -> str:
    command = ["git", "describe", "--always", "--dirty"]
    try:
        return subprocess.run(command, cwd=REPOSITORY, capture_output=True, text=True, check=True).stdout.strip()
    except (OSError, subprocess.CalledProcessError):
        return "unknown"
