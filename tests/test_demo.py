import re
import shutil
import subprocess
import sys
import zipfile
from contextlib import closing

import pytest

from schemas.documents import Formats
from tests.console.clients import Demo
from tests.support import CUPSTREAM, REPOSITORY, need


def run(*command, cwd):
    done = subprocess.run([str(part) for part in command], cwd=cwd, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def test_it_tells_who_asked_what_and_why(tmp_path):
    story = run(CUPSTREAM, "demo", cwd=tmp_path)
    for line in (
        "0702 sends C1 01: asks for the switch.",
        "0702 gets  C1 02: the switch is rejected, reason 36.",
        "«El carácter de control del NIF o NIE no es correcto.»",
        "0701 gets  B1 07: the termination ends without taking effect, reason C1.",
        "0701 gets  R1 05",
        "Order: cut on Mon 09 Mar, remotely.",
        "Billing: supply restored, 0701, Wed 11 Mar.",
        "Billing: charge 03, access rights (1150 W), 0701, Fri 20 Mar.",
        "The back office retracts that report: «El parte era de otro portal.»",
        "0701 was sent B1 05 (202600000031) by mistake",
        "Alert: the field_work deadline is BREACHED.",
    ):
        assert line in story
    assert re.findall(r", reason (\w\w)\.", story) == ["36", "38", "C1", "32", "C1"]  # Each is its story's point.
    replies = list((tmp_path / "demo-output" / "outbox").glob("*/*.xml"))
    assert f"The {len(replies)} XML replies" in story
    assert {Formats().read(path.read_bytes()).version for path in replies} == {"3.1"}
    assert run(CUPSTREAM, "demo", cwd=tmp_path) == story


def test_it_speaks_spanish_and_leaves_a_store_to_look_into(tmp_path):
    story = run(CUPSTREAM, "demo", "--language", "es", cwd=tmp_path)
    assert "Orden: cortar el lun 09/03, a distancia." in story
    shown = run(CUPSTREAM, "show", "ES0999000000000005QC", "--config", "demo-output/cupstream.toml", cwd=tmp_path)
    assert "essential, electrodependent" in shown
    assert "0701 gets B1 02: the cut for non-payment is rejected, reason 32 (Essential supply)." in shown


def test_it_leaves_other_files_alone(tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    done = subprocess.run([CUPSTREAM, "demo", "--out", tmp_path], capture_output=True, text=True, check=False)
    assert (done.returncode, "holds other files" in done.stderr) == (1, True)
    assert (tmp_path / "notes.txt").read_text() == "mine"


@pytest.fixture(scope="module")
def fresh_environment(tmp_path_factory):
    """A fresh one, so that a dependency missing from pyproject.toml shows."""
    folder = tmp_path_factory.mktemp("environment")
    run(sys.executable, "-m", "venv", folder, cwd=folder)
    return folder / "bin"


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_it_runs_from_an_installed_copy(source, fresh_environment, tmp_path):
    need(shutil.which("git") and (REPOSITORY / ".git").exists(), "installing from git needs git and a clone")
    package = f"git+{REPOSITORY.as_uri()}"
    if source == "wheel":
        run("git", "clone", "--quiet", REPOSITORY, "clone", cwd=tmp_path)
        run(sys.executable, "-m", "build", "--wheel", "--outdir", tmp_path, "clone", cwd=tmp_path)
        (package,) = tmp_path.glob("*.whl")
        shutil.rmtree(tmp_path / "clone")
        with zipfile.ZipFile(package) as wheel:
            installed = {name.split("/")[0] for name in wheel.namelist() if ".dist-info/" not in name}
        assert installed == {"connectors", "schemas", "streams"}
    run(fresh_environment / "pip", "uninstall", "--yes", "cupstream", cwd=tmp_path)
    run(
        fresh_environment / "pip",
        "install",
        "--no-compile",
        "--constraint",
        REPOSITORY / "constraints.txt",
        package,
        cwd=tmp_path,
    )
    story = run(fresh_environment / "cupstream", "demo", cwd=tmp_path)
    assert "A switch outranks a termination" in story
    assert str(fresh_environment.parent) in story
    with closing(Demo(tmp_path, fresh_environment / "cupstream")) as served:
        served.wait()
        client = served.client()
        assert "Held request" in client.text("")
        assets = client.page("").xpath("//link/@href | //script/@src")
        assert [client.get(each).status_code for each in assets] == [200] * 3
