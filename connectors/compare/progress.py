"""How a comparison says how far it has got."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager

# Given a stage's name and its amount of work, it yields the function to call with each amount done.
Progress = Callable[[str, int], AbstractContextManager[Callable[[int], object]]]


@contextmanager
def silently(stage: str, amount: int) -> Iterator[Callable[[int], object]]:
    yield lambda done: None
