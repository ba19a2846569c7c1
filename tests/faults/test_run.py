"""The short runs: every kind of fault once, under light traffic."""

import pytest

from tests.faults.run import FAILOVER_SECONDS, Run


def assert_it_proved_something(report):
    figures = report.figures
    assert figures["replies from timers"] > 20
    assert figures["timers still waiting"] > 0
    assert figures["words between processors"] > 0
    assert figures["files"] > figures["messages"] / 2


@pytest.mark.kafka
@pytest.mark.timeout(1800)
def test_nothing_is_lost_or_repeated_on_kafka(reach, tmp_path):
    report = Run(tmp_path, reach, seed=1, messages=500, rate=25).play()
    assert_it_proved_something(report)
    assert report.figures["aborted outputs, hidden"] > 0
    assert 1 < report.longest_failover < FAILOVER_SECONDS


def test_nothing_is_lost_or_repeated_embedded(tmp_path):
    assert_it_proved_something(Run(tmp_path, None, seed=1, messages=400, rate=40).play())
