"""All the rules' modules, and what they declare. Importing it registers every process and event handler."""

from __future__ import annotations

import importlib
import pkgutil
from types import ModuleType
from typing import TypeVar

from streams import rules
from streams.rules.core.limits import Limit
from streams.rules.core.process import PROCESSES, Process, process_named

Declared = TypeVar("Declared")

# The modules that put the rules to work, and declare none.
_ABOVE = ("engine", "follow_up", "timers", "catalogue", "validation")
MODULES: list[ModuleType] = [
    importlib.import_module(each.name)
    for each in pkgutil.walk_packages(rules.__path__, f"{rules.__name__}.")
    if each.name.removeprefix(f"{rules.__name__}.") not in _ABOVE
]


def declared(kind: type[Declared], modules: list[ModuleType] = MODULES) -> list[Declared]:
    values = (value for module in modules for value in vars(module).values())
    found = (each for value in values for each in (value.values() if isinstance(value, dict) else (value,)))
    return list({id(each): each for each in found if isinstance(each, kind)}.values())


def contracting_process(code: str, motive: str | None) -> Process | None:
    return process_named(code, motive) if code in PROCESSES else None


LIMITS = {limit.name: limit for limit in declared(Limit)}
