"""Other people's programs that tests run."""

import os
import shutil
import socket
import subprocess

from tests.support import REPOSITORY, need


def program(name):
    found = shutil.which(name, path=f"{REPOSITORY / '.cache/tools/bin'}{os.pathsep}{os.environ['PATH']}")
    need(found, f"{name} is missing; `make tools` fetches it")
    return found


def free_ports(count):
    sockets = [socket.create_server(("127.0.0.1", 0)) for _ in range(count)]
    ports = [each.getsockname()[1] for each in sockets]
    for each in sockets:
        each.close()
    return ports


def start(stack, command, log, **options):
    """Its output goes to the file `log`, and is shown if the test fails. It is killed when `stack` closes."""
    with log.open("wb") as file:
        process = subprocess.Popen([str(part) for part in command], stdout=file, stderr=file, **options)
    stack.callback(lambda: print(f"--- {log.name}\n{log.read_text()[-4000:]}"))
    stack.callback(process.wait)
    stack.callback(process.kill)
    return process
