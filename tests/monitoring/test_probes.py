import logging
import socket
import threading
import time

import pytest
from msgspec.structs import replace

from connectors.monitoring import delivery as delivery_monitor
from connectors.monitoring import endpoint, role
from connectors.monitoring import intake as intake_monitor
from connectors.monitoring.monitor import Monitor
from connectors.monitoring.worker import WorkerMonitor
from schemas.records import Reply
from streams.config import ConfigError, KafkaSettings
from streams.metric_counts import CASES, PartitionCounts
from streams.ports import Output
from streams.status import WorkerStatus
from tests.monitoring.service import http
from tests.schemas.events import example
from tests.support import wait_until


def test_a_role_is_ready_only_while_its_loop_turns_and_the_log_answers(site, monkeypatch):
    stop = threading.Event()
    monitor = Monitor(site.runtime, ["delivery"], stop)
    assert monitor.readiness() == {"delivery": "cannot reach the log"}
    with monitor.journal:
        wait_until(lambda: monitor.readiness() == {"delivery": "starting"}, "the log to answer")
        monitor.delivery.observe(site.courier())
        assert monitor.readiness() == monitor.liveness() == {"delivery": None}
        monkeypatch.setattr(role, "HELD_UP_SECONDS", 0)
        assert "held up" in monitor.readiness()["delivery"]
        assert monitor.liveness() == {"delivery": None}
        monkeypatch.setattr(role, "STUCK_SECONDS", 0)
        assert "stuck" in monitor.liveness()["delivery"]
        stop.set()
        assert monitor.readiness() == {"delivery": "stopping"}


def test_a_restoring_worker_is_alive_and_shows_its_progress(site):
    monitor, status = Monitor(site.runtime, ["worker"], threading.Event()), site.runtime.status
    status.last_loop_at, status.recovery_remaining = time.time(), {0: 700, 1: 50}
    with monitor.journal:
        wait_until(lambda: monitor.journal.reachable, "the log to answer")
        assert monitor.readiness() == {"worker": "restoring state, 750 records to go"}
    assert monitor.liveness() == {"worker": None}
    assert values(monitor.collect(), "cupstream_recovery_remaining_records") == [750]


def test_a_worker_fails_liveness_if_one_partition_stands_still_with_work_waiting(site, monkeypatch):
    monkeypatch.setattr(role, "STUCK_SECONDS", 0.05)
    status = WorkerStatus(ready=True)
    monitor = WorkerMonitor(site.config, status)

    def is_dead(offsets, ends):
        status.offsets = offsets
        time.sleep(0.06)
        status.last_loop_at = time.time() + 60  # Its loop turns throughout.
        monitor.compare(ends)
        return monitor.why_dead() is not None

    assert not is_dead({0: 5, 1: 5}, {0: 5, 1: 9})
    assert not is_dead({0: 5, 1: 6}, {0: 5, 1: 9}), "one is idle, and the other advances"
    assert is_dead({0: 7, 1: 6}, {0: 7, 1: 9})
    status.ready = False
    assert is_dead({}, {0: 7, 1: 9}), "rejoining is no progress"
    assert not is_dead({}, None), "the brokers are down"
    assert [is_dead({}, {0: 7, 1: 9}) for _ in range(2)] == [False, True], "it is given no partitions"
    for remaining, dead in ((900, False), (800, False), (800, True)):
        status.recovery_remaining = {0: remaining}
        assert is_dead({}, {0: 7, 1: 9}) == dead


def test_each_role_shows_a_stall_until_it_does_its_waiting_work(either_site, monkeypatch):
    site = either_site
    for module in (intake_monitor, delivery_monitor):
        monkeypatch.setattr(module, "SAMPLE_SECONDS", 0)
    monitor, intake, courier = Monitor(site.runtime, [], threading.Event()), site.intake(), site.courier()
    site.submit("office", b"no event")
    site.runtime.append([Output("replies", "k", site.config.wire().encode("replies", example(Reply)))])
    for watcher, watched in ((monitor.intake, intake), (monitor.delivery, courier)):
        watcher.observe(watched)
        time.sleep(0.1)
        watcher.observe(watched)
        assert watcher.stalled_seconds() >= 0.1
        site.step_until(watched, lambda watched=watched: not watched.waiting_work())
        watcher.observe(watched)
        assert watcher.stalled_seconds() < 0.1


def test_the_embedded_worker_is_compared_with_the_journal(site, monkeypatch):
    monkeypatch.setattr(role, "STUCK_SECONDS", 0.05)
    monitor, status = Monitor(site.runtime, ["worker"], threading.Event()), site.runtime.status
    site.runtime.append([Output("journal", "k", b"waiting")])
    status.ready, status.offsets, status.last_loop_at = True, {0: 0}, time.time() + 3600
    with monitor.journal:
        assert "stuck" in wait_until(lambda: monitor.liveness()["worker"], "the probe to fail")


def test_a_worker_stuck_past_its_session_stops_giving_gauges(site):
    status = WorkerStatus()
    monitor = WorkerMonitor(replace(site.config, kafka=KafkaSettings(brokers=("never-contacted",))), status)
    status.counts.add(0, PartitionCounts({}, {(CASES, "C1", "held"): 5}, site.clock.now()))
    status.last_loop_at = time.time()
    assert sum(values(monitor.metrics(), "cupstream_open_cases")) == 5
    status.last_loop_at -= 60
    assert values(monitor.metrics(), "cupstream_open_cases") == []


def test_only_the_usual_port_gives_way(site, monkeypatch, caplog):
    caplog.set_level(logging.INFO, "connectors")
    monitor = Monitor(site.runtime, ["delivery"], threading.Event())
    with socket.create_server(("127.0.0.1", 0)) as other:
        taken = other.getsockname()[1]
        monkeypatch.setattr(endpoint, "USUAL_PORT", taken)
        with endpoint.serving(monitor, "127.0.0.1", None):
            assert http.get(f"{caplog.records[-1].monitoring_url}/livez").json() == {"delivery": "ok"}
        with pytest.raises(ConfigError, match=f"port {taken}: .*--metrics-port"):
            endpoint.serving(monitor, "127.0.0.1", taken).__enter__()


def values(families, name):
    return [sample.value for family in families if family.name == name for sample in family.samples]
