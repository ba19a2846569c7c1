"""What a worker shows of itself to metrics and probes."""

from __future__ import annotations

from dataclasses import dataclass, field

from streams.metric_counts import WorkerCounts


@dataclass
class WorkerStatus:
    """Any thread may read it: the worker replaces a collection, and never changes one."""

    ready: bool = False  # It has joined the group, and every partition that it was given is running.
    assigned: frozenset[int] = frozenset()
    standbys: frozenset[int] = frozenset()
    lag: dict[int, int] = field(default_factory=dict)  # By running partition: journal offsets not yet committed.
    offsets: dict[int, int] = field(default_factory=dict)  # By running partition: the first of those.
    recovery_remaining: dict[int, int] = field(default_factory=dict)  # By partition: changelog offsets to restore.
    records: int = 0  # Journal records committed since the start.
    transactions: int = 0
    transaction_failures: int = 0
    rebalances: int = 0
    last_loop_at: float = 0.0  # In seconds since the epoch. It stands still if the event loop is stuck.
    last_commit_at: float = 0.0
    counts: WorkerCounts = field(default_factory=WorkerCounts)
