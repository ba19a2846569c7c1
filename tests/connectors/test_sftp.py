"""The manual's SFTP set-up, run as written with a real sshd.

It needs root. Accounts, mounts and processes are made in namespaces of their own, so the machine is left as it was.
"""

import os
import pwd
import re
import shutil
import subprocess
import sys
import sysconfig
from contextlib import ExitStack
from pathlib import Path

import httpx
import pytest

from schemas.xsd import locate
from tests.connectors.inputs import NEW, OLD, switch
from tests.programs import free_ports, start
from tests.support import REPOSITORY, need, wait_until

SSHD = "/usr/sbin/sshd"
HOME = Path("/srv/cupstream")


@pytest.mark.long
def test_the_manual_s_set_up(tmp_path):
    need(os.path.exists(SSHD) and shutil.which("sftp"), "OpenSSH's server and client are not installed")
    apart = [*(["sudo", "-n"] if os.geteuid() else []), "unshare", "--mount", "--pid", "--mount-proc", "--kill-child"]
    allowed = shutil.which(apart[0]) and subprocess.run([*apart, "true"], capture_output=True).returncode == 0
    need(allowed, "it needs root, and namespaces for mounts and processes")
    command = [*apart, sys.executable, "-B", "-m", __name__, tmp_path, locate()]
    result = subprocess.run(command, cwd=REPOSITORY, capture_output=True, text=True, timeout=240)
    assert result.returncode == 0, result.stdout + result.stderr


def shell(script):
    subprocess.run(["bash", "-euc", script], check=True)


def make_a_machine_of_our_own(scratch, xsd):
    shell(f"mount -t tmpfs tmpfs {scratch}; cp -a /etc {scratch}/etc; mount --bind {scratch}/etc /etc")
    shell("for each in /srv /run /var/log; do mount -t tmpfs -o mode=755 tmpfs $each; done; mkdir /run/sshd")
    # The service's account may have no way to where these are installed.
    installed = {"python": sys.base_prefix, "packages": sysconfig.get_path("purelib"), "code": REPOSITORY}
    for name, folder in installed.items():
        shell(f"mkdir /srv/{name}; mount --bind -o ro '{folder}' /srv/{name}")
    shell(f"cp -r '{xsd}' /srv/xsd; chmod -R a+rX /srv/xsd")
    os.chdir(scratch)


def follow_the_manual(stack, port):
    section = (REPOSITORY / "docs/security.md").read_text().partition("### SFTP")[2].partition("\n#")[0]
    once, match, for_each = re.findall(r"```\w+\n(.*?)```", section, re.DOTALL)
    shell(once)
    for name in ("host", NEW, OLD):
        shell(f"ssh-keygen -q -t ed25519 -N '' -f {name}")
    ours = f"ListenAddress 127.0.0.1:{port}\nHostKey {Path.cwd()}/host\nPidFile none\n"
    Path("sshd_config").write_text(f"{ours}UsePAM yes\nSubsystem sftp /usr/lib/openssh/sftp-server\n{match}")
    Path("known_hosts").write_text(f"[127.0.0.1]:{port} {Path('host.pub').read_text()}")
    for code in (NEW, OLD):
        shell(for_each.replace("0701", code))
    start(stack, [SSHD, "-D", "-e", "-f", Path.cwd() / "sshd_config"], Path("sshd.log"))
    wait_until(lambda: "Server listening" in Path("sshd.log").read_text(), "sshd", 30)


def start_the_service(stack, port):
    shell(f"install -d -o cupstream {HOME}/data")
    (HOME / "cupstream.toml").write_text('distributor = ["0999"]\nreference_retailer = "0900"\nxsd_dir = "/srv/xsd"\n')
    account = pwd.getpwnam("cupstream")
    python = f"/srv/python/bin/python{sysconfig.get_python_version()}"
    command = [python, "-c", "from connectors.cli.main import main; main()", "run", "--metrics-port", port]
    places = {"PYTHONPATH": "/srv/code:/srv/packages", "LD_LIBRARY_PATH": "/srv/python/lib", "HOME": str(HOME)}
    who = {"user": account.pw_uid, "group": account.pw_gid, "extra_groups": []}
    start(stack, command, Path("service.log"), cwd=HOME, env=places, **who)


def exchange_files(stack):
    ssh_port, metrics_port = free_ports(2)
    follow_the_manual(stack, ssh_port)
    start_the_service(stack, metrics_port)
    options = ["-F", "none", f"-oPort={ssh_port}", "-oUserKnownHostsFile=known_hosts", "-oBatchMode=yes"]

    def sftp(commands, key=NEW):
        command = ["sftp", *options, "-i", key, "-b", "-", f"r{NEW}@127.0.0.1"]
        return subprocess.run(command, input=commands, text=True).returncode == 0

    def unreadable():
        text = httpx.get(f"http://127.0.0.1:{metrics_port}/metrics", trust_env=False).text
        return float(re.search(r"^cupstream_inbox_unreadable_files (\S+)", text, re.MULTILINE)[1])

    def answered(count):
        wait_until(lambda: len(list(HOME.glob(f"outbox/{NEW}/*_C1_02_*"))) == count, f"{count} replies", 60)

    for number in (1, 2, 3):
        Path(f"{number}.xml").write_bytes(switch(number))
        Path(f"{number}.xml").chmod(0o600)
    assert sftp("put 1.xml inbox/\nput -p 2.xml inbox/2.tmp\nrename inbox/2.tmp inbox/2.xml")
    answered(2)
    assert sftp("get outbox/*.xml\nrm outbox/*.xml")
    assert (len(list(Path().glob("*_C1_02_*"))), os.listdir(HOME / "outbox" / NEW)) == (2, [])

    for refused in (f"put 1.xml inbox/../{OLD}/", f"ls {HOME}", "ls inbox/../.claimed", "ln -s / inbox/link"):
        assert not sftp(refused), refused
    assert not sftp("ls", key=OLD)
    login = subprocess.run(["ssh", *options, "-i", NEW, f"r{NEW}@127.0.0.1", "id"], capture_output=True, input=b"")
    assert b"uid=" not in login.stdout

    foreign = Path(shutil.copy("3.xml", HOME / "inbox" / NEW))  # As another file server would leave it.
    wait_until(lambda: unreadable() == 1, "the file to be counted", 30)
    foreign.chmod(0o644)
    answered(1)
    wait_until(lambda: unreadable() == 0, "the count to clear", 30)


if __name__ == "__main__":
    assert os.getpid() == 1, "this changes accounts and mounts, so only the test may run it, in its namespaces"
    make_a_machine_of_our_own(*sys.argv[1:])
    with ExitStack() as processes:
        exchange_files(processes)
