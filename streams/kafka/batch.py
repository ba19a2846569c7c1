"""The unit in which records travel from the consumer, through Faust, to a partition or its rows."""

from __future__ import annotations

from typing import Any, NamedTuple


class Batch(NamedTuple):
    """What one fetch gave for one partition. Faust carries it as one message, at a fraction of the cost."""

    seek: int  # Which of the consumer's seeks it follows.
    start: int  # Where the batch before it ended, so that a loss in between shows.
    end: int  # The offset to read next, past any transaction markers.
    records: list[Any]
