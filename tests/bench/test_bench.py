"""Keeps the benchmark from rotting. Nothing here judges a time."""

import json
import os
import re
import shutil
import subprocess
import sys

import msgspec
import pytest

from bench import report, stores
from bench.figures import Figure, Results, Section
from bench.sections import SECTIONS
from bench.sizing import invoice_row_bytes
from connectors.traffic.population import VARIETIES
from tests.support import REPOSITORY

PAGE = REPOSITORY / "docs" / "performance.md"
# Most of a tiny run is waiting, so these go side by side.
GROUPS = (
    ("read", "write", "switch", "commit"),
    ("day", "latency", "compare"),
    ("timers", "disqualify", "view", "invoices"),
    ("growth", "recovery", "view-postgres", "day-api"),
)


def section(*figures, error=None, **sizes):
    return Section(figures=list(figures), error=error, sizes=sizes, seconds=1, day="d", commit="c", machine="a box")


def bench(folder, *arguments):
    command = [sys.executable, "-m", "bench", "--smoke", "--cache", folder, "--out", folder / "out.json", *arguments]
    environment = os.environ | {"BENCH_PARTITIONS": "2"}
    return subprocess.Popen(
        command, cwd=REPOSITORY, env=environment, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
    )


def test_every_section_runs_and_reports(broker, tmp_path):
    runs = [bench(tmp_path / group[0], "--kafka", broker.address, *group) for group in GROUPS]
    try:
        outputs = [run.communicate()[0] for run in runs]
    finally:
        for run in runs:
            run.terminate()
    assert [run.returncode for run in runs] == [0] * len(runs), "\n".join(outputs)
    results = {}
    for group in GROUPS:
        results |= msgspec.json.decode((tmp_path / group[0] / "out.json").read_bytes(), type=Results)
    assert results.keys() == SECTIONS.keys()
    page = shutil.copy(PAGE, tmp_path / "page.md")
    report.rewrite(page, results)
    assert all(each.figures and each.figures[0].label in page.read_text() for each in results.values())


def test_a_section_that_fails_is_recorded_and_the_next_still_runs(tmp_path):
    run = bench(tmp_path, "timers", "disqualify", "--due-timers", "999")
    run.communicate()
    assert run.returncode == 1
    results = json.loads((tmp_path / "out.json").read_text())
    assert all("cannot be more than --small-points" in results[name]["error"] for name in ("timers", "disqualify"))


def test_a_store_loaded_directly_holds_what_an_import_would():
    numbers = range(VARIETIES, VARIETIES + 120)
    loaded = set(stores.register_rows(numbers.stop))
    imported = {row for row in stores.processed(map(stores.registration, numbers))[0] if row[1].startswith(b"p")}
    assert len(imported) == len(numbers)
    assert imported <= loaded


def test_the_page_marks_what_is_met_missed_extrapolated_and_unfinished(tmp_path):
    page = tmp_path / "page.md"
    blocks = "".join(f"<!-- bench:{name} -->\nold\n<!-- /bench:{name} -->\n" for name in ("figures", "sizing"))
    page.write_text(f"before\n{blocks}after\n")
    fast = Figure("a", "Fast", "×", [19, 30, 21], at_least=20)
    large = Figure("b", "Large", "MiB", [1200.4], at_most=600, extrapolated=True)
    report.rewrite(page, {"read": section(fast), "growth": section(large, error="no broker")})
    text = page.read_text()
    assert "| Fast | 21× | 19 to 30 | ≥ 20× | met |" in text
    assert "| Large | 1,200 MiB (extrapolated) |  | ≤ 600 MiB | **missed** |" in text
    assert "Targets met: 1 of 2. Missed in: `growth`. Failed to finish: `growth`. Not run: `write`" in text
    assert "a box" in text
    assert "old" not in text.split()
    assert (text.split()[0], text.split()[-1]) == ("before", "after")

    page.write_text("no blocks")
    with pytest.raises(ValueError, match="has no block"):
        report.rewrite(page, {})


def test_sizing_scales_what_was_measured_and_says_so():
    day = ["seconds", "disk.kafka", "disk.state", "disk.outbox", "cpu.intake", "cpu.worker", "cpu.delivery"]
    results = {
        "day": section(*(Figure(f"day.{key}", "", "", [1024]) for key in day), invoices=200_000, large_points=6),
        "growth": section(Figure("growth.large.disk", "", "", [1024]), large_points=6_000_000),
        "recovery": section(
            Figure("restore", "", "", [15]), Figure("restore.changelog", "", "", [100]), small_points=1_000_000
        ),
    }
    text = report.sizing(results)
    assert "| RocksDB: the register | 2.0 GiB | Extrapolated" in text
    assert "| 60 GiB a copy |" in text
    invoices = invoice_row_bytes() * 12e6 / 2**30
    assert f"| RocksDB: invoice numbers | {invoices:.1f} GiB | Extrapolated" in text
    assert f"| Disk for a worker | {2 * (2 + 2 * 397 + invoices):.0f} GiB |" in text
    assert f"| RocksDB: invoice numbers | {invoices:.1f} GiB |" in PAGE.read_text()
    assert "3.0 minutes on one worker" in text
    assert "Measured" not in text


def test_one_section_s_results_join_the_page_and_the_others_stay(tmp_path):
    page = shutil.copy(PAGE, tmp_path / "page.md")
    measured = {"rate": 4000, "disk": 5, "lists": 80, "searches": 250}
    results = {
        "view": section(*(Figure(f"view.{key}", key, "", [n]) for key, n in measured.items()), view_points=10**6)
    }
    report.rewrite(page, results)
    text = page.read_text()
    others = re.sub(r"### The view in SQLite.*?(?=###)", "", PAGE.read_text(), flags=re.DOTALL).splitlines()
    changed = ("Measured on", "Targets met", "| The view in SQLite")
    assert [line for line in others if line not in text and not line.startswith(changed)] == []
    assert "| The view in SQLite, for each replica | 60 GiB after 90 days |" in text
    assert "the slowest search 250 ms" in text
    report.rewrite(page, results)
    assert page.read_text() == text
