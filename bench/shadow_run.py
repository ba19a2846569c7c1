"""`cupstream compare` on two archives, one ten times the other."""

from __future__ import annotations

import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import closing, suppress
from itertools import count, islice
from pathlib import Path
from statistics import mean

from msgspec.structs import replace

from bench.figures import Figure
from bench.setting import Setting
from connectors.replay import MessageEntry, Player, end_of_day
from connectors.replay.output import read_topic
from connectors.traffic.generator import Traffic
from connectors.traffic.plan import BILLING, Plan
from streams import topics
from streams.embedded.runtime import EmbeddedRuntime

_DAYS, _PACE, _MESSAGES_A_POINT = 40, 20, 7  # A fifth of the messages are then invoices, which cost the least.
_ZIP_MEMBERS = 10_000
_TARGET_MINUTES = 30


def archives(setting: Setting) -> list[Path]:
    messages = setting.sizes.archive_messages
    return [_cached(setting.cache, size) for size in (messages // 10, messages)]


def shadow_run(setting: Setting) -> Iterator[Figure]:
    peaks = []
    for name, folder in zip(("small", "large"), archives(setting), strict=True):
        messages = int((folder / "messages").read_text())
        seconds, cpu_seconds, peak_mib, load, agreement = _compare(folder, setting.scratch / name)
        peaks.append(peak_mib)
        label, key = f"{messages:,} messages", f"compare.{name}"
        yield Figure(f"{key}.minutes", f"{label}: elapsed time", "min", [seconds / 60], at_most=_TARGET_MINUTES)
        yield Figure(f"{key}.cpu", f"{label}: CPU time", "min", [cpu_seconds / 60])
        yield Figure(f"{key}.load", f"{label}: the machine's mean load meanwhile", "", [load])
        yield Figure(f"{key}.peak", f"{label}: peak memory", "MiB", [peak_mib])
        yield Figure(f"{key}.same", f"{label}: points with no difference", "%", [agreement], at_least=99.8)
    yield Figure("compare.memory", "Large against small: peak memory", "×", [peaks[1] / peaks[0]], at_most=1.3)


def _compare(folder: Path, out: Path) -> tuple[float, float, float, float, float]:
    command = [str(Path(sys.executable).with_name("cupstream")), "compare", "archive", "--register", "register.jsonl"]
    before, start, peak_kib, loads = os.times(), time.monotonic(), 0, []
    with subprocess.Popen([*command, "--out", out], cwd=folder, stdout=subprocess.PIPE, text=True) as child:
        try:
            while child.poll() is None:
                # Its own high-water mark: the one in its resource usage starts from this process's.
                mark = re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{child.pid}/status").read_text())
                peak_kib = int(mark[1]) if mark else peak_kib
                loads.append(os.getloadavg()[0])
                with suppress(subprocess.TimeoutExpired):
                    child.wait(0.25)
        finally:
            child.terminate()
        share = re.search(r"\(([\d.]+)%\)", child.communicate()[0])
    if child.returncode or not share:
        raise RuntimeError(f"cupstream compare ended with status {child.returncode}")
    cpu_seconds = sum(os.times()[2:4]) - sum(before[2:4])
    return time.monotonic() - start, cpu_seconds, peak_kib / 1024, mean(loads), float(share[1])


def _cached(cache: Path, messages: int) -> Path:
    folder = cache / f"archive-{messages}"
    if not (folder / "messages").exists():
        shutil.rmtree(folder, ignore_errors=True)
        (folder / "archive").mkdir(parents=True)
        written = _write(Traffic(Plan(points=messages // _MESSAGES_A_POINT, days=_DAYS, pace=_PACE)), folder)
        (folder / "messages").write_text(str(written))
    return folder


def _write(traffic: Traffic, folder: Path) -> int:
    """What the embedded service receives and sends, without its back-office events."""
    plan = traffic.plan
    settings = f'distributor = ["{plan.distributor}"]\nreference_retailer = "{plan.reference_retailer}"\n'
    (folder / "cupstream.toml").write_text(settings)
    with (
        tempfile.TemporaryDirectory(dir=folder) as store,
        closing(EmbeddedRuntime(replace(traffic.config(), data_dir=Path(store)), durable=False)) as runtime,
        closing(Player(runtime)) as player,
    ):
        with (folder / "register.jsonl").open("w", encoding="utf-8") as register:
            for row in traffic.register():
                register.write(f"{row.json}\n")
                player.play(row)
        received = _zip(_played(traffic, player), folder / "archive" / "received")
        player.advance(end_of_day(plan.last_day, runtime.config))
        return received + _zip((each.xml for each in read_topic(runtime, topics.REPLIES)), folder / "archive" / "sent")


def _played(traffic: Traffic, player: Player) -> Iterator[bytes]:
    """An invoice leaves as it came and changes no point, so it need not be played."""
    for entry in traffic.events():
        if not (isinstance(entry, MessageEntry) and entry.name.removeprefix("again_")[:2] in BILLING):
            player.play(entry)
        if isinstance(entry, MessageEntry):
            assert isinstance(entry.content, bytes)
            yield entry.content


def _zip(contents: Iterable[bytes], stem: Path) -> int:
    rest, total = iter(contents), 0
    for number in count():
        if not (batch := list(islice(rest, _ZIP_MEMBERS))):
            break
        with zipfile.ZipFile(f"{stem}-{number}.zip", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
            for place, content in enumerate(batch):
                archive.writestr(f"{place}.xml", content)
        total += len(batch)
    return total
