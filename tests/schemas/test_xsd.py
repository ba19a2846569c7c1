"""The lookup, against a package index of our own on loopback."""

import hashlib
import io
import tarfile
import threading
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace

import pytest
from click.testing import CliRunner

from connectors.cli.main import main
from schemas import xsd
from schemas.documents import Formats
from schemas.values import NAMESPACE
from schemas.xsd import XsdError, locate
from tests.schemas.messages import REQUEST

SCHEMA = f'<schema targetNamespace="{NAMESPACE}"/>'.encode()
MEMBERS = {
    "p/data/TiposSencillos.xsd": SCHEMA,
    "../../Outside.xsd": SCHEMA,
    "p/data/Gas.xsd": b'<schema targetNamespace="gas"/>',
    "p/setup.py": SCHEMA,
}
KEPT = ["3.0/Outside.xsd", "3.0/TiposSencillos.xsd", "3.1/Outside.xsd", "3.1/TiposSencillos.xsd"]


def files_in(folder):
    return sorted(str(path.relative_to(folder)) for path in folder.rglob("*") if path.is_file())


@pytest.fixture
def index(tmp_path, monkeypatch):
    project = tmp_path / "index" / "gestionatr"
    project.mkdir(parents=True)
    for version, (release, _) in list(xsd.ARCHIVES.items()):
        archive = project / f"gestionatr-{release}.tar.gz"
        with tarfile.open(archive, "w:gz") as tar:
            for name, content in MEMBERS.items():
                member = tarfile.TarInfo(name)
                member.size = len(content)
                tar.addfile(member, io.BytesIO(content))
        monkeypatch.setitem(xsd.ARCHIVES, version, (release, hashlib.sha256(archive.read_bytes()).hexdigest()))
    requests = []

    class Handler(SimpleHTTPRequestHandler):
        def log_message(self, *_):
            requests.append(self.path)

    with ThreadingHTTPServer(("127.0.0.1", 0), partial(Handler, directory=project.parent)) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        monkeypatch.setenv("PIP_INDEX_URL", f"http://user:hunter2@127.0.0.1:{server.server_port}/")
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
        monkeypatch.delenv("CUPSTREAM_XSD_DIR", raising=False)
        yield SimpleNamespace(project=project, requests=requests, cache=tmp_path / "cache" / "cupstream" / "xsd")
        server.shutdown()


def test_first_use_keeps_only_the_message_schemas_and_the_next_asks_nothing(index):
    assert locate() == index.cache
    assert files_in(index.cache.parent.parent) == [f"cupstream/xsd/{name}" for name in KEPT]
    index.requests.clear()
    assert locate() == locate(download=False) == index.cache
    assert index.requests == []


def test_several_first_uses_at_once_all_succeed(index, monkeypatch):
    together, install = threading.Barrier(4), xsd._install

    def install_together(*arguments):
        together.wait(60)
        install(*arguments)

    monkeypatch.setattr(xsd, "_install", install_together)
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(lambda _: locate(), range(4))) == [index.cache] * 4
    assert files_in(index.cache) == KEPT


def test_nothing_is_downloaded_when_that_is_off_or_a_folder_is_named(index, tmp_path, monkeypatch):
    with pytest.raises(XsdError, match="`cupstream xsd fetch` puts them there"):
        Formats(download=False)
    with pytest.raises(XsdError, match=r"--xsd-dir .*mine"):
        locate(tmp_path / "mine")
    monkeypatch.setenv("CUPSTREAM_XSD_DIR", str(tmp_path / "theirs"))
    with pytest.raises(XsdError, match="theirs lacks the XSDs"):
        locate()
    assert index.requests == []


def test_an_archive_with_another_hash_is_refused(index):
    (index.project / "gestionatr-4.22.1.tar.gz").write_bytes(b"other")
    with pytest.raises(XsdError, match=f"has sha256 {hashlib.sha256(b'other').hexdigest()}"):
        locate()
    assert files_in(index.cache) == []


def test_the_command_fills_a_named_folder(index, tmp_path):
    result = CliRunner().invoke(main, ["xsd", "fetch", "--xsd-dir", str(tmp_path / "image")])
    assert (result.exit_code, result.stdout) == (0, f"{tmp_path / 'image'}\n")
    assert files_in(locate(tmp_path / "image")) == KEPT


@pytest.mark.parametrize(
    ("listing", "cause"),
    [("", "does not offer gestionatr 4.22.1"), ('<a href="gone/gestionatr-4.22.1.tar.gz">x</a>', "cannot download")],
)
def test_a_failed_download_says_what_to_do_and_shows_no_password(index, listing, cause, caplog):
    (index.project / "index.html").write_text(listing)
    result = CliRunner().invoke(main, ["xsd", "fetch"], catch_exceptions=False)
    assert result.exit_code == 1
    assert cause in result.stderr
    assert "PIP_INDEX_URL" in result.stderr
    assert "hunter2" not in result.output + caplog.text


def test_a_folder_that_cannot_be_written_is_named(index, tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(XsdError, match=r"cannot write the XSDs to .*file/xsd/3.1"):
        xsd.fetch(tmp_path / "file" / "xsd")


def test_an_incomplete_folder_is_the_installations_fault_not_the_messages(index):
    with pytest.raises(XsdError, match=r"cannot load .*CambiodeComercializadorSinCambios.xsd"):
        Formats().read(REQUEST.encode())
