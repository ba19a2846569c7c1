"""An archive that release 0.1.0 made shows the rules corrected since.

The fixture is that release's `generate --points 120 --days 21 --pace 60 --seed 2`, with a mix that leaves out invoices,
and the outbox of its `replay`.
"""

import tarfile
from pathlib import Path

from connectors.compare import OldSystem, compare
from streams.config import load_config
from tests.compare.archives import Result


def test_corrected_rules_are_grouped_under_their_sources(tmp_path):
    with tarfile.open(Path(__file__).with_name("fixtures") / "0.1.0.tar.xz") as fixture:
        fixture.extractall(tmp_path, filter="data")
    old = OldSystem([tmp_path / "received", tmp_path / "sent"], [tmp_path / "register.jsonl"])
    result = Result(compare(old, load_config(tmp_path / "cupstream.toml"), tmp_path / "out"), tmp_path / "out")
    causes = {(c.process, c.field, c.ours, c.source): points for c, points in result.tally.causes.items()}
    assert causes["R1", "outcome", "85", "Table 27; table 82"] == 10  # A claim lacks its subtype's fields.
    assert causes["M1", "outcome", "E7", "Table 53; table 27"] == 3
    assert causes["M1", "planned_on", "earlier", "M1 §4.2; table 53"] == 2  # A subrogation dates from the last reading.
    assert ("M2", "generators_w", "", "E2 fields; M2 fields") in causes
    assert result.tally.diverged < result.tally.points / 4
    assert result.unread == []
