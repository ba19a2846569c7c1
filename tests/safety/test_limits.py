"""What ZIPs and events cost, past the limits and under them. A message's own are in tests/schemas/test_limits.py."""

import json
import struct
import subprocess
import sys
import time
import zipfile
from io import BytesIO

import pytest

from connectors.intake.admission import Admission
from streams.config import MIB, Config
from tests.connectors.inputs import DISTRIBUTOR, as_json, cups, supply_point, switch, zipped
from tests.connectors.test_admission import opened
from tests.support import REPOSITORY

# The cap is on address space, over what the process has once it has read an ordinary message.
CAPPED = """
import json, resource, sys, time
from tests.safety.test_limits import *
from connectors.intake.archives import unpack
from tests.connectors.test_admission import arrival
admission = default_admission()
opened(admission, switch())
cap = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize() + 256 * MIB
resource.setrlimit(resource.RLIMIT_AS, (cap, cap))
for path in sys.argv[1:]:
    started = time.process_time()
    with open(path, "rb") as file:
        if path.endswith(".json"):
            letters = [admission.office(arrival(), file.read())]
        else:
            letters = list(unpack(admission, arrival(), file, lambda: "KEPT"))
    print(json.dumps([{each.reason: each.detail for each in letters}, time.process_time() - started]))
"""


def default_admission():
    return Admission(Config(distributor=(DISTRIBUTOR,), reference_retailer="0900"))


def blank_zip(members, mebibytes):
    buffer = BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for number in range(members):
            with archive.open(str(number), "w") as member:
                for _ in range(mebibytes):
                    member.write(b" " * MIB)
    return buffer.getvalue()


def understated(archive):
    """Its directory says that the only member has 100 bytes."""
    size = archive.rindex(b"PK\x01\x02") + 24
    return archive[:size] + struct.pack("<I", 100) + archive[size + 4 :]


def repeated_directory(times):
    """Every entry points at the same member, which is how the densest bombs are made."""
    archive = blank_zip(1, 7)
    start, end = archive.rindex(b"PK\x01\x02"), archive.rindex(b"PK\x05\x06")
    directory = archive[start:end] * times
    count = times % 65536
    return (
        archive[:start]
        + directory
        + struct.pack("<4s4H2IH", b"PK\x05\x06", 0, 0, count, count, len(directory), start, 0)
    )


@pytest.mark.skipif(sys.platform != "linux", reason="the cap is set from /proc")
@pytest.mark.long
def test_past_a_limit_the_refusal_is_quick_and_clear_under_a_memory_cap(tmp_path):
    large = blank_zip(1, 300)
    cases = {
        "sparse.xml": (b"<", "too_large", "8388608 bytes"),
        "expands.zip": (large, "too_large", "268435456 bytes"),
        "member.zip": (blank_zip(1, 9), "too_large", "8388608 bytes"),
        "lies.zip": (understated(large), "malformed", "damaged"),
        "members.zip": (blank_zip(10_001, 0), "too_large", "10000 members"),
        "overlaps.zip": (repeated_directory(1000), "too_large", "268435456 bytes"),
        "directory.zip": (repeated_directory(1_000_000), "too_large", "10000 members"),
        "nested.zip": (zipped({"inner.zip": large}), "malformed", "inside a ZIP"),
        "deep.json": (b"[" * MIB, "invalid", ""),
        "large.json": (b" " * 2 * MIB, "too_large", "1048576 bytes"),
        "wide.json": (b'{"type": "work_done", "text": [' + b"{}," * 340_000 + b"1]}", "invalid", "text"),
        "fields.json": (as_json(supply_point(**{"x" * 60_000: 1})), "invalid", "unknown field"),
    }
    for name, (content, _, _) in cases.items():
        (tmp_path / name).write_bytes(content)
    with (tmp_path / "sparse.xml").open("r+b") as file:
        file.truncate(64 * 1024 * MIB)
    command = [sys.executable, "-c", CAPPED, *(tmp_path / name for name in cases)]
    lines = subprocess.run(command, cwd=REPOSITORY, stdout=subprocess.PIPE, check=True).stdout.splitlines()
    for (name, (_, reason, cause)), (found, seconds) in zip(cases.items(), map(json.loads, lines), strict=True):
        assert (list(found), cause in found.get(reason, ""), seconds < 2) == ([reason], True, True), (name, seconds)


def test_a_zips_cost_grows_in_line_with_its_members():
    def cost(members):
        archive = zipped(dict.fromkeys(map(str, range(members)), content))
        started = time.process_time()
        assert [outcome.key for outcome in opened(admission, archive)] == [cups()] * members
        return (time.process_time() - started) / members

    admission, content = default_admission(), switch()
    cost(10)
    assert cost(5000) < 4 * cost(250)


def test_no_member_is_written_anywhere_and_none_is_taken_for_a_link(site):
    secret, buffer = site.folder / "secret.xml", BytesIO()
    secret.write_bytes(switch(9))
    link = zipfile.ZipInfo("link.xml")
    link.external_attr = 0o120777 << 16
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr(link, str(secret))
        for number, name in enumerate(("../../up.xml", f"{site.folder}/absolute.xml", "..\\back.xml"), 1):
            archive.writestr(name, switch(number))
    site.drop("a.zip", buffer.getvalue())
    site.take_in()
    assert [event.key for event in site.events()] == [cups(1), cups(2), cups(3)]
    assert [(letter.reason, letter.content) for letter in site.letters()] == [("malformed", str(secret).encode())]
    assert list(site.folder.parent.rglob("*.xml")) == [secret]
