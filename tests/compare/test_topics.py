"""What a change would do to an installation on Kafka."""

from contextlib import closing
from datetime import date, timedelta

import pytest
from confluent_kafka import TopicPartition
from confluent_kafka.admin import AdminClient
from msgspec.structs import replace

from connectors.compare import CompareError, Topics, compare
from connectors.compare.snapshots import take_snapshot
from connectors.replay import Player, end_of_day
from connectors.replay.kafka import replay_runtime
from connectors.replay.output import read_topic
from connectors.traffic.generator import Traffic
from connectors.traffic.plan import Plan
from streams import topics
from tests.compare.archives import Result

MIX = {"T1": 0.5, "collective": 0.4, "F1": 1, "P0": 1}


def test_the_journal_is_replayed_from_its_start_or_from_a_snapshot(broker, tmp_path):
    traffic = Traffic(Plan(points=100, days=16, pace=50, mix=MIX, collective_every=25))
    midway, snapshot = end_of_day(traffic.plan.start + timedelta(days=6), traffic.config()), tmp_path / "snapshot"
    with replay_runtime(traffic.config(), broker.address) as runtime, closing(Player(runtime)) as player:
        config = runtime.config
        for entry in traffic.timeline():
            if entry.at > midway and not snapshot.exists():
                player.advance(midway)
                take_snapshot(config, snapshot)
            player.play(entry)
        player.advance(end_of_day(traffic.plan.last_day, config))
        every_topic = [spec.name for spec in runtime.admin.specs]
        before = runtime.extents(every_topic)

        def replayed(name, since, **settings):
            return Result(compare(Topics(since), replace(config, **settings), tmp_path / name), tmp_path / name)

        whole, part = replayed("whole", None), replayed("part", snapshot)
        assert (whole.found, part.found) == ([], [])
        assert whole.tally.dead_letters.total() == len(list(read_topic(runtime, topics.DEAD_LETTERS)))
        assert part.tally.dead_letters <= whole.tally.dead_letters
        assert whole.tally.sent > part.tally.sent > 50
        assert {"D1", "F1"} <= set(part.tally.by_process)
        changed = replayed("holiday", snapshot, holidays=(date(2026, 3, 18),))
        assert changed.tally.diverged
        assert {cause.field for cause in changed.tally.causes} <= {"planned_on", "applies_on", "refuse_by"}
        assert runtime.extents(every_topic) == before

        admin = AdminClient({"bootstrap.servers": broker.address})
        for deletion in admin.delete_records([TopicPartition(config.kafka.prefix + topics.JOURNAL, 0, 9)]).values():
            deletion.result()
        with pytest.raises(CompareError, match="give a snapshot as --since"):
            replayed("expired", None)
        assert replayed("again", snapshot).found == []
