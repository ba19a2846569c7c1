"""A plain `cupstream run` has a process for each role, and is still one service to its operator."""

import os
import signal
from pathlib import Path

import pytest

from connectors.monitoring.combined import Report
from tests.connectors.inputs import switch
from tests.monitoring.service import Service, register, total, wait_for
from tests.support import wait_until


def children(service):
    pid = service.process.pid
    return [int(each) for each in Path(f"/proc/{pid}/task/{pid}/children").read_text().split()]


def has_ended(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] == "Z"
    except (FileNotFoundError, ProcessLookupError):
        return True


def series(service):
    lines = service.get("/metrics").text.splitlines()
    return sorted(line if line.startswith("#") else line.rpartition(" ")[0] for line in lines)


@pytest.fixture
def service(site):
    started = Service(site)
    started.wait_until_ready()
    return started


def test_it_shows_the_series_that_one_process_shows(new_site):
    found = []
    for roles in ((), ("intake", "worker", "delivery")):
        site = new_site()
        service = Service(site, *roles)
        service.wait_until_ready()
        assert len(children(service)) == (0 if roles else 2)
        register(site, 2)
        site.drop("switch.xml", switch(1))
        site.drop("a.pdf", b"%PDF")
        wait_for([service], 2, "deliveries_total")
        wait_for([service], 1, "dead_letters_total")
        wait_for([service], 1, "open_dead_letters")
        wait_for([service], 0, "consumer_lag_records", topic="journal")
        assert total([service], "build_info") == 1
        found.append(series(service))
        service.stop()
    assert found[0] == found[1]


def test_killing_the_first_process_ends_them_all(service):
    others = children(service)
    service.process.kill()
    wait_until(lambda: all(map(has_ended, others)), "the other processes to end")


def test_a_role_that_is_killed_ends_the_service(service):
    others = children(service)
    os.kill(others[0], signal.SIGKILL)
    assert service.process.wait(60) == 1
    assert "signal 9 ended the process of the intake" in service.lines()[-1]["message"]
    assert all(map(has_ended, others))


def test_a_signal_to_every_process_stops_it_cleanly(service):
    for pid in (*children(service), service.process.pid):
        os.kill(pid, signal.SIGINT)
    assert service.process.wait(60) == 0


def test_a_frozen_role_shows_as_stalled_and_the_probes_still_answer(service):
    frozen = children(service)[1]
    os.kill(frozen, signal.SIGSTOP)
    try:
        wait_until(lambda: total([service], "role_stalled_seconds", role="delivery") > 1, "the stall to show")
        assert service.get("/livez").status_code == 200
    finally:
        os.kill(frozen, signal.SIGCONT)
    wait_until(lambda: total([service], "role_stalled_seconds", role="delivery") < 1, "it to answer again")


def test_a_long_silence_fails_the_probes():
    healthy = Report("delivery", None, None, [])
    assert healthy.after_silence(5)[1:3] == (None, None)
    assert healthy.after_silence(30)[1:3] == (None, "its process has not answered for 30 s")
    assert healthy.after_silence(400).why_dead == "its process has not answered for 400 s"
