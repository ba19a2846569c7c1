"""Where to go on reading, given that the log may have lost its start, or been replaced, since the view last ran."""

from __future__ import annotations

import logging
from contextlib import closing

from sqlalchemy import Connection, func, select

from connectors.view import tables
from connectors.view.projection import TOPICS
from connectors.view.retention import note_gap
from connectors.view.statements import upsert
from streams import topics
from streams.ports import Extents, Position, Runtime
from streams.runtime import drain

log = logging.getLogger(__name__)

_Stored = dict[tuple[str, int], tuple[int, float]]  # The offset to read next, and when the one before was written.


def resume(connection: Connection, runtime: Runtime) -> Position:
    """Within a transaction."""
    rows = connection.execute(select(tables.positions))
    stored: _Stored = {(topic, partition): (offset, written) for topic, partition, offset, written in rows}
    extents = runtime.extents(TOPICS)
    if not _is_same_log(runtime, stored, extents):
        log.warning("the view was made from another log, or a later state of this one, so it is being rebuilt")
        _forget_the_present(connection)
        stored = {}
    position = {}
    for place, (first, _) in extents.items():
        wanted = stored[place][0] if place in stored else 0
        # On Kafka a quiet topic's last record is followed by its commit marker, which expires with it.
        marker = int(place in stored and not runtime.config.embedded)
        if first > wanted + marker and place[0] not in topics.COMPACTED:
            note_gap(connection, "", *place, first)
            if place in stored:
                log.warning("the view lacks part of %s, which expired before it was read", place[0])
        position[place] = max(first, wanted)
    return position


def _forget_the_present(connection: Connection) -> None:
    """What happened stays. An entry that this log has too replaces its copy as it is read."""
    t = tables
    for table in (t.facts, t.positions, t.gaps, t.points, t.last_inputs, t.point_deadlines, t.loose_alerts, t.work):
        connection.execute(table.delete())
    connection.execute(t.deadlines.delete())
    connection.execute(t.cases.delete().where(t.cases.c.in_flight))
    connection.execute(t.orders.delete().where(t.orders.c.open))
    connection.execute(t.dead_letters.delete().where(t.dead_letters.c.status == "open"))
    connection.execute(
        t.requests.delete().where(t.requests.c.reply.is_(None), t.requests.c.id.not_in(select(t.cases.c.id)))
    )
    connection.execute(t.entries.update().where(t.LISTED).values(listed=False))
    last = connection.scalar(select(func.max(t.entries.c.number)))
    upsert(connection, t.facts, [{"name": "earlier_log", "value": last or 0}])


def _is_same_log(runtime: Runtime, stored: _Stored, extents: Extents) -> bool:
    if any(place not in extents or offset > extents[place][1] for place, (offset, _) in stored.items()):
        return False
    # A restored log may since have grown past the position, so the last record read is looked at again.
    place = (topics.JOURNAL, 0)
    if place not in stored or stored[place][0] <= extents[place][0]:
        return True
    offset, written = stored[place]
    start = {each: end for each, (_, end) in extents.items()} | {place: offset - 1}
    with closing(runtime.reader([topics.JOURNAL], start)) as reader:
        last = next((record for record in drain(reader) if record.partition == 0), None)
    return last is not None and (last.offset, last.timestamp) == (offset - 1, written)
