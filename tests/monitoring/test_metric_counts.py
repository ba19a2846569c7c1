"""The processor's counts, against what it published."""

import json
from collections import Counter
from contextlib import closing
from datetime import UTC, datetime

from connectors.cli.demo import INPUTS as DEMO
from connectors.replay import MessageEntry, OfficeEntry, Player
from connectors.replay.output import read_topic
from connectors.replay.timeline import read_timeline
from streams import metric_counts
from streams.config import load_config
from streams.embedded.runtime import EmbeddedRuntime
from streams.rules import engine
from tests.connectors.inputs import NEW, supply_point, switch


def stored_standing(runtime):
    """As a new worker finds it."""
    with runtime.worker() as worker:
        worker.step()
        return dict(worker.counts.standing)


def test_the_standing_matches_the_published_cases_after_each_event_of_the_demo(tmp_path):
    (tmp_path / "cupstream.toml").write_text((DEMO / "cupstream.toml").read_text())
    seen = Counter()
    with (
        closing(EmbeddedRuntime(load_config(tmp_path / "cupstream.toml"), durable=False)) as runtime,
        closing(Player(runtime)) as player,
    ):
        for entry in read_timeline(DEMO / "timeline.jsonl"):
            player.play(entry)
            player.settle()
            cases = [case for case in {c.id: c for c in read_topic(runtime, "cases")}.values() if case.in_flight]
            expected = Counter((metric_counts.CASES, case.process, case.status) for case in cases)
            expected.update(
                (metric_counts.DEADLINES, each.name, each.level) for case in cases for each in case.deadlines
            )
            for alert in read_topic(runtime, "alerts"):
                expected[metric_counts.BREACHES, alert.deadline] += alert.level == "breached"
                expected[metric_counts.ANOMALIES,] += alert.level == "anomaly"
            assert stored_standing(runtime) == +expected
            seen += expected
    assert {series[0] for series in seen} >= {metric_counts.CASES, metric_counts.DEADLINES, metric_counts.BREACHES}


def test_a_rule_that_fails_half_way_counts_as_an_error_and_opens_no_case(site, monkeypatch):
    decide, now = engine.decide, datetime.now(UTC)

    def failing(ctx, event):
        decide(ctx, event)
        assert not ctx.point.cases

    monkeypatch.setattr(engine, "decide", failing)
    with closing(Player(site.runtime)) as player, site.runtime.worker() as worker:
        player.play(OfficeEntry(now, json.dumps(supply_point(1))))
        player.play(MessageEntry(now, NEW, "a.xml", switch(1)))
        monkeypatch.setattr(site.runtime, "settle", lambda: None)
        player.settle()
        counts = metric_counts.WorkerCounts()
        while worker.step():
            counts.add(0, worker.counts)
    assert counts.partitions[0].standing == {}
    assert counts.events == {
        (metric_counts.OFFICE_EVENTS, "processed"): 1,
        (metric_counts.MESSAGES, "C1", "01", "dead_letter"): 1,
        (metric_counts.DEAD_LETTERS, "rule_error"): 1,
    }
