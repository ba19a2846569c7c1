"""A header has the time by its sender's clock. This moves retailers' messages to the old system's."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from datetime import timedelta
from itertools import groupby
from typing import NamedTuple

from connectors.compare.processes import STARTED_BY_DISTRIBUTOR, STEPS
from connectors.compare.scratch import Scratch

LONGEST_WAIT = timedelta(days=90)  # A request dated further before its answer has a wrong date.

_SECOND = 1_000_000
_STEADY = 60 * _SECOND
_LARGEST_OFFSET = 3 * 3600 * _SECOND  # Local time taken for UTC is two hours out.
_MONTH = 30 * 86_400 * _SECOND
_FEWEST = 3
_THREADS = """
SELECT key, process, code, at, step, sequence, sender, id FROM timeline WHERE rank = 0 AND process NOT IN ('F1', 'Q1')
UNION ALL SELECT key, process, code, at, step, sequence, NULL, NULL FROM sent WHERE process NOT IN ('F1', 'Q1')
ORDER BY 1, 2, 3, 4, 5
"""


class _Message(NamedTuple):
    at: int
    step: str
    sequence: str
    sender: str | None  # None for the old system.
    id: int | None


def set_clocks(scratch: Scratch) -> timedelta:
    """Returns the time within which the old system answers 99% of requests."""
    scratch.execute("CREATE TABLE lags (sender TEXT, month INTEGER, lag INTEGER, prompt INTEGER)")
    scratch.execute("CREATE TABLE bounds (id INTEGER PRIMARY KEY, earliest INTEGER, latest INTEGER)")
    for (_, process, _), rows in groupby(scratch.execute(_THREADS), lambda row: row[:3]):
        for message, earliest, latest in _bounds(process, [_Message(*row[3:]) for row in rows]):
            scratch.execute("INSERT OR IGNORE INTO bounds VALUES (?, ?, ?)", (message.id, earliest, latest))
            if message.step == "01" and latest is not None:
                # A cut's answer waits for the crew, and a look-up's never waits.
                row = message.sender, message.at // _MONTH, latest - message.at, process not in ("B1", "P0")
                scratch.execute("INSERT INTO lags VALUES (?, ?, ?, ?)", row)
    _shift_steady_clocks(scratch)
    scratch.execute(
        "UPDATE timeline SET at = CASE WHEN at > latest OR at < latest - ? THEN latest ELSE earliest END FROM bounds"
        " WHERE bounds.id = timeline.id AND (at > latest OR at < latest - ? OR at < earliest)",
        (LONGEST_WAIT // timedelta(microseconds=1),) * 2,
    )
    # A member that has asked for a collective's change gets no D1 of it, so a D1 of the same second came first.
    scratch.execute(
        "UPDATE timeline SET at = at + 1 WHERE rank = 0 AND step = '01' AND process IN ('M1', 'C2') AND EXISTS ("
        " SELECT 1 FROM sent WHERE (key, ours, at, process, step) = (timeline.key, 0, timeline.at, 'D1', '01'))"
    )
    (count,) = scratch.execute("SELECT count(*) FROM lags WHERE prompt").fetchone()
    query = "SELECT lag FROM lags WHERE prompt ORDER BY lag LIMIT 1 OFFSET ?"
    usual = scratch.execute(query, (max(count * 99 // 100 - 1, 0),)).fetchone()
    return timedelta(microseconds=max(usual[0], 0) if usual else 0)


def _bounds(process: str, thread: list[_Message]) -> Iterator[tuple[_Message, int | None, int | None]]:
    """A retailer's message came after the one that it answers, and no later than the one that answers it."""
    steps = STEPS[process]
    theirs = [each for each in thread if each.sender is None]

    def times(step: str) -> list[int]:
        return [each.at for each in theirs if each.step == step]

    by_step = defaultdict(list)
    for each in thread:
        if each.sender is not None:
            by_step[each.step].append(each)
    for step, messages in by_step.items():
        if step == steps.request:
            for request in messages:
                replies = [each.at for each in theirs if len(messages) == 1 or each.sequence == request.sequence]
                yield request, None, min(replies, default=None)
        elif step == steps.cancellation:
            if len(answers := times(steps.cancellation_answer)) <= len(messages):  # An E1 can cause one too.
                yield from ((message, None, answer) for message, answer in zip(messages, answers, strict=False))
        else:
            prompt = steps.incident if step == steps.incident_answer else steps.question
            if asked := times(steps.request if process in STARTED_BY_DISTRIBUTOR else prompt):
                decided = [at for at in times(steps.answer) if at > asked[0]] if process == "E2" else []
                yield messages[0], asked[0] + 1, min(decided, default=None)


def _shift_steady_clocks(scratch: Scratch) -> None:
    """If a retailer's requests are all answered after the same short time, or before it, that is its clock's error."""
    scratch.execute(
        """
        CREATE TABLE offsets AS SELECT sender, month, min(lag) AS offset FROM (
            SELECT sender, month, lag, count(*) OVER own AS n, row_number() OVER (own ORDER BY lag) AS place
            FROM lags WINDOW own AS (PARTITION BY sender, month)
        ) WHERE n >= :fewest AND place > n / 4 AND place <= n - n / 4
        GROUP BY sender, month HAVING max(lag) - min(lag) < :steady AND abs(min(lag)) BETWEEN :steady AND :largest
        """,
        {"fewest": _FEWEST, "steady": _STEADY, "largest": _LARGEST_OFFSET},
    )
    scratch.execute("CREATE INDEX offsets_by_sender ON offsets (sender, month)")
    scratch.execute(
        "UPDATE timeline SET at = at + offset FROM offsets WHERE offsets.sender = timeline.sender AND month = at / ?",
        (_MONTH,),
    )
    scratch.execute(
        "UPDATE lags SET lag = lag - offset FROM offsets"
        " WHERE (offsets.sender, offsets.month) = (lags.sender, lags.month)"
    )
