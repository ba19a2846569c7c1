"""Puts bugs into the real rules, each switched on by a file. As a program, it is a Kafka worker that has them."""

import sys
import threading
from pathlib import Path

import pytest

from streams.config import load_config
from streams.rules import engine
from streams.rules.c1_c2 import Switch
from streams.rules.collectives import member
from streams.rules.collectives.collective import CollectiveRules
from streams.runtime import open_runtime

PRIVATE = "Eustaquia Zubizarreta"
TARGETS = {
    "decide": (engine, "decide"),
    "activate": (Switch, "activate"),
    "on_command": (member, "on_command"),
    **{name: (CollectiveRules, name) for name in ("on_representative", "on_news", "on_due", "due_at", "view_for")},
}


def inject(patch, flags):
    """A rule fails after it has done its work, if the file of its name holds its point, or its collective's first."""

    def buggy(name, rule):
        def run(*arguments):
            result = rule(*arguments)
            if (flags / name).exists() and (flags / name).read_text() in _subjects(arguments):
                raise KeyError(PRIVATE)
            return result

        return run

    for name, (owner, attribute) in TARGETS.items():
        patch.setattr(owner, attribute, buggy(name, getattr(owner, attribute)))


def _subjects(arguments):
    if isinstance(arguments[0], CollectiveRules):
        return arguments[0]._collective.members[:1]
    return [each.stem for each in arguments if hasattr(each, "stem")]


if __name__ == "__main__":
    path = Path(sys.argv[1])
    inject(pytest.MonkeyPatch(), path.parent)
    open_runtime(load_config(path)).run_worker(threading.Event())
