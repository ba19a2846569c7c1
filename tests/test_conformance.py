"""Plays every conformance scenario through the installed command."""

import re
import shlex
import subprocess
import sys

import pytest

from tests.support import CUPSTREAM, SHARED, needs_shared

pytestmark = [needs_shared, pytest.mark.parametrize("version", ["3.0", "3.1"])]


def play(*options):
    files = sorted(path for path in SHARED.glob("conformance/*/*.txt") if path.name != "preludes.txt")
    command = [sys.executable, SHARED / "conformance" / "run.py", "--command", shlex.quote(CUPSTREAM), *options, *files]
    run = subprocess.run(command, capture_output=True, text=True, check=False)
    assert run.returncode == 0, run.stdout + run.stderr
    assert re.search(r"^[1-9]\d* passed, 0 failed$", run.stdout, re.MULTILINE), run.stdout


def test_embedded(version):
    play("--format", version)


def test_on_kafka(version, broker):
    play("--format", version, "--kafka", broker.address)
