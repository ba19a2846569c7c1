"""Callers that connect and then say nothing."""

import re
import resource
import socket
import subprocess
import sys
import time
from contextlib import ExitStack, closing

import httpx
import pytest

from connectors.web.listener import Listener
from tests.api.test_server import begin_post
from tests.connectors.inputs import NEW, switch
from tests.support import CUPSTREAM, wait_until

WITH_FEW_DESCRIPTORS = "import os, resource, sys; resource.setrlimit(resource.RLIMIT_NOFILE, (256, 256)); "


@pytest.mark.long
def test_idle_callers_on_both_ports_stop_no_role_and_shut_nobody_out(new_site):
    site = new_site()
    assert resource.getrlimit(resource.RLIMIT_NOFILE)[0] > 700
    log = site.folder / "log"
    with ExitStack() as stack:
        launch = [sys.executable, "-c", WITH_FEW_DESCRIPTORS + "os.execv(sys.argv[1], sys.argv[1:])"]
        command = [*launch, CUPSTREAM, "run", "--config", site.path, "--metrics-port", "0"]
        process = stack.enter_context(subprocess.Popen(command, stderr=stack.enter_context(log.open("wb"))))
        stack.callback(process.kill)
        site.url = wait_until(lambda: re.search(r"listening on (http://[\d.:]+)", log.read_text()), "the API")[1]
        metrics = re.search(r"metrics are at (http://[\d.:]+)", log.read_text())[1]
        (number,) = site.new_points()
        message = switch(number)
        upload = stack.enter_context(begin_post(site, NEW, len(message), message[:10]))
        site.mail(NEW)
        for url in map(httpx.URL, (site.url, metrics)):
            for each in range(300):
                idle = stack.enter_context(socket.create_connection((url.host, url.port), 30))
                idle.sendall(b"GET /health HTTP/1.1\r\nHo"[: each % 30])
        assert httpx.get(f"{metrics}/livez", trust_env=False, timeout=30).status_code == 200
        site.http.close()
        site.http = httpx.Client(timeout=60, trust_env=False)
        assert site.get(NEW, "/v1/replies").status_code == 200
        upload.sendall(message[10:])
        assert upload.recv(12) == b"HTTP/1.1 202"
        wait_until(lambda: list(site.folder.glob("outbox/*/*C1_02*")), "the reply")
        assert '"error"' not in log.read_text().lower()


def test_a_connection_ends_when_it_has_long_had_no_request_in_hand():
    with ExitStack() as stack:
        listener = stack.enter_context(closing(Listener(socket.create_server(("127.0.0.1", 0)), 10)))
        callers = [stack.enter_context(socket.create_connection(listener.getsockname())) for _ in range(2)]
        (idle, _), (busy, address) = listener.accept(), listener.accept()
        with idle, busy, listener.request(address, lambda: False):
            time.sleep(0.02)
            listener.end_idle(0.01)
            assert idle.recv(1) == b""
            idle.sendall(b"the rest of an answer")
            assert callers[0].recv(8) == b"the rest"
            with pytest.raises(BlockingIOError):
                busy.recv(1, socket.MSG_DONTWAIT)
