"""Delivery on a volume that is absent, replaced, or back again."""

import json
import os
import shutil

import pytest

from connectors.delivery.courier import Courier
from tests.connectors.inputs import NEW, OLD, switch, zipped
from tests.connectors.test_delivery import delivered, invoices, reply, staged
from tests.connectors.test_intake import crashing_at, letter


def names(site):
    return sorted(path.stem.rpartition("_")[2] for path in site.outbox())


def swap(site, away, back=None):
    site.config.outbox.rename(site.folder / away)
    (site.folder / back).rename(site.config.outbox) if back else site.config.outbox.mkdir()


def queue_behind_a_broken_folder(site):
    """r1 and r4 are delivered. r2 is staged, and r3 and an invoice are on lists behind it."""
    courier = site.courier()
    reply(site, "r1", OLD)
    courier.drain()
    shutil.rmtree(site.config.outbox / OLD)
    (site.config.outbox / OLD).touch()
    for name, recipient in (("r2", OLD), ("r3", OLD), ("r4", NEW)):
        reply(site, name, recipient)
        while not courier.step(0.1):
            pass
    invoices(site, 1)
    while courier.step(0.1) or any(courier.lags().values()):
        pass
    (site.config.outbox / OLD).unlink()


def as_release_0_1_0_left_it(site):
    ledger = site.runtime.ledger("delivery")
    old = {key: json.loads(ledger.checkpoint)[key] for key in ("version", "staged", "shelves")}
    ledger.commit([], ledger.position, json.dumps(old).encode())
    (site.config.outbox / ".volume").unlink()


@pytest.mark.parametrize("old_release", [False, True])
def test_without_its_volume_it_waits_and_then_delivers_all(site, old_release):
    queue_behind_a_broken_folder(site)
    if old_release:
        as_release_0_1_0_left_it(site)
    swap(site, "volume")
    for _ in range(2):
        courier = site.courier()
        with pytest.raises(OSError, match="not the volume"):
            courier.drain()
    assert (delivered(site), os.listdir(site.config.outbox), bool(courier.oldest_waiting())) == (["r1", "r4"], [], True)
    swap(site, "bare", "volume")
    courier.drain()
    assert (names(site), staged(site)) == (["f0", "r2", "r3", "r4"], [])
    assert delivered(site) == ["f0", "r1", "r2", "r3", "r4"]


def test_an_adopted_volume_gets_what_the_lost_one_held_even_across_a_crash(either_site):
    site = either_site
    queue_behind_a_broken_folder(site)
    swap(site, "lost")
    (site.config.outbox / ".adopt").touch()
    with crashing_at(Courier, "_save"):
        site.courier()
    site.courier()
    reply(site, "r5", NEW)
    site.courier().drain()
    assert (names(site), staged(site)) == (["f0", "r2", "r3", "r5"], [])
    assert delivered(site) == ["f0", "r1", "r2", "r3", "r4", "r5"]
    assert not (site.config.outbox / ".adopt").exists()


@pytest.mark.parametrize("old_release", [False, True])
def test_it_resumes_in_an_empty_outbox_and_makes_up_the_old_one_if_that_returns(site, old_release):
    courier = site.courier()
    reply(site, "r1")
    courier.drain()
    site.outbox()[0].unlink()
    if old_release:
        as_release_0_1_0_left_it(site)
    swap(site, "volume")
    courier = site.courier() if old_release else courier
    reply(site, "r2")
    courier.drain()
    assert names(site) == ["r2"]
    swap(site, "stand-in", "volume")
    reply(site, "r3")
    site.courier().drain()
    assert names(site) == ["r2", "r3"]


def test_a_bare_mount_point_is_never_written_to(site, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(os.path, "ismount", lambda path: str(path) in ("/", str(site.config.outbox)))
        site.courier().drain()
    swap(site, "volume")
    reply(site, "r1")
    with pytest.raises(OSError, match="not mounted"):
        site.courier().drain()
    assert (delivered(site), os.listdir(site.config.outbox)) == ([], [])


def test_a_sender_is_told_once_of_each_refusal_from_when_the_switch_is_on(new_site):
    site = new_site("refusal_notices = true\nlimits.message_bytes = 3000")
    letter(site, kind="message", sender=NEW, reason="invalid")
    site.courier()
    letter(site, kind="message", sender=NEW)  # Our own bug.
    site.drop("march.zip", zipped({"a.xml": switch(), "b.pdf": b"%PDF", "c.xml": b" " * 4000}))
    site.take_in()
    site.courier().drain()
    paths = sorted(site.config.outbox.glob(f"{NEW}/*_refused_*.json"))
    assert [[json.loads(path.read_text())[key] for key in ("file", "reason", "detail")] for path in paths] == [
        ["march.zip/b.pdf", "malformed", "this is a PDF, not XML"],
        ["march.zip/c.xml", "too_large", "the member is over the limit of 3000 bytes"],
    ]
    for path in paths:
        path.unlink()
    site.courier().drain()
    assert (list(site.config.outbox.glob("*/*")), delivered(site)) == ([], [])


def test_by_default_nobody_is_told(site):
    courier = site.courier()
    site.drop("a.pdf", b"%PDF")
    site.take_in()
    courier.drain()
    assert (len(site.letters()), list(site.config.outbox.glob("*/*"))) == (1, [])
