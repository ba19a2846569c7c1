"""What tests need from the machine that they run on."""

import os
import sys
import time
import tomllib
from pathlib import Path

import pytest

REPOSITORY = Path(__file__).resolve().parent.parent
SHARED = REPOSITORY.parent / "shared"
CUPSTREAM = str(Path(sys.executable).with_name("cupstream"))

# The reference folder is no part of the repository, so its absence is a plain skip even under CI.
needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="the reference folder ../shared is absent")


def need(condition, why):
    """Skips the test when something is missing. CI must have everything, so there it fails."""
    if condition:
        return
    if os.environ.get("CI"):
        pytest.fail(f"CI may not skip: {why}", pytrace=False)
    pytest.skip(why)


def wait_until(condition, what, seconds=90):
    """Returns the first true result of `condition()`."""
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        if time.monotonic() > deadline:
            pytest.fail(f"waited {seconds} s for {what}")
        time.sleep(0.05)
    return result


def project_version():
    """From the source, since an editable install keeps the version that it was installed with."""
    return tomllib.loads((REPOSITORY / "pyproject.toml").read_text(encoding="utf-8"))["project"]["version"]
