"""The benchmark's sections, in the order in which they run."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

from bench import commit, day, formats, growth, invoices, latency, recovery, shadow_run, sweeps, switch, view
from bench.figures import Figure
from bench.setting import Setting


class Part(NamedTuple):
    title: str
    run: Callable[[Setting], Iterator[Figure]]
    prepare: Callable[[Setting], object] = lambda setting: None


SECTIONS = {
    "read": Part("Reading", formats.reading),
    "write": Part("Writing", formats.writing),
    "switch": Part("A whole switch, embedded", switch.switch),
    "commit": Part("The commit path", commit.commit_path),
    "invoices": Part("What an invoice costs", invoices.invoices, day.fixtures),
    "day": Part("The large distributor's day", day.day, day.fixtures),
    "day-api": Part("The same day with the API and its view", partial(day.day, api=True), day.fixtures),
    "latency": Part("Time to reply", latency.latency, day.fixtures),
    "growth": Part("Growth", growth.growth, growth.fixtures),
    "timers": Part("Timers", sweeps.timers, sweeps.fixtures),
    "disqualify": Part("A disqualification", sweeps.disqualification, sweeps.fixtures),
    "recovery": Part("Restore and takeover", recovery.recovery, recovery.fixture),
    "view": Part("The view in SQLite", view.in_sqlite, view.sample),
    "view-postgres": Part("The view in PostgreSQL", view.in_postgres, view.sample),
    "compare": Part("A shadow run", shadow_run.shadow_run, shadow_run.archives),
}
