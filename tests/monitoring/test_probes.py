import logging
import socket
import threading
import time

import pytest
from msgspec.structs import replace

from connectors.monitoring import endpoint, role
from connectors.monitoring.monitor import Monitor
from connectors.monitoring.worker import WorkerMonitor
from streams.config import ConfigError, KafkaSettings
from streams.metric_counts import CASES, PartitionCounts
from streams.status import WorkerStatus
from tests.monitoring.service import http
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
